//! Every rank's side of a round: parsing blocks on all threads, into the engine's loader.

use gemel_engine::host::{Edges, Loader, Session, Stop};
use gemel_formats::{Batch, Error, InputBlock, Tallies};
use rayon::prelude::*;

use super::collector::Collector;
use super::messages::{for_engine, gather, invalid};

/// Where what is parsed goes.
#[derive(Clone, Copy)]
pub(super) struct Targets<'a> {
    pub loader: Option<&'a Loader>,
    pub collector: Option<&'a Collector>,
}

pub(super) struct Parser<'a> {
    session: &'a Session<'a>,
    targets: Targets<'a>,
    tallies: Tallies,
}

impl<'a> Parser<'a> {
    pub(super) fn new(session: &'a Session<'a>, targets: Targets<'a>) -> Self {
        Self { session, targets, tallies: Tallies::default() }
    }

    /// Collective, and a checkpoint. Each block comes with its place among those of all ranks, so that the bad row
    /// which fails the load is the earliest one.
    pub(super) fn parse(&mut self, blocks: Vec<(u64, InputBlock)>) -> Result<(), Stop> {
        let targets = self.targets;
        let parse = |(place, block): (u64, InputBlock)| match block.parse() {
            Ok(batch) => targets.add(batch).map(Ok),
            Err(error) => Ok(Err((place, error))),
        };
        let outcomes: Result<Vec<_>, Stop> =
            self.session.install(|| blocks.into_par_iter().with_max_len(1).map(parse).collect());
        let mut bad_rows: Vec<(u64, Error)> = Vec::new();
        for outcome in outcomes? {
            match outcome {
                Ok(tallies) => self.tallies.add(tallies),
                Err(bad_row) => bad_rows.push(bad_row),
            }
        }
        let earliest = gather(self.session, &bad_rows)?.into_iter().flatten().min_by_key(|(place, _)| *place);
        earliest.map_or(Ok(()), |(_, error)| Err(invalid(error)))
    }

    /// Collective: the counts of all ranks.
    pub(super) fn finish(self) -> Result<Tallies, Stop> {
        let mut total = Tallies::default();
        gather(self.session, &self.tallies)?.into_iter().for_each(|tallies| total.add(tallies));
        Ok(total)
    }
}

impl Targets<'_> {
    fn add(self, mut batch: Batch) -> Result<Tallies, Stop> {
        let (tallies, mut properties) = (Tallies::of(&batch), batch.take_properties());
        let (edges, vertices, range) = batch.into_parts();
        for edges in edges {
            let properties = std::mem::take(&mut properties[usize::from(edges.both_ways)]);
            self.collector.map_or(Ok(()), |collector| collector.add_edges(&edges, properties))?;
            let edges = Edges { ends: for_engine(edges.ends), weights: edges.weights, both_ways: edges.both_ways };
            self.loader.map_or(Ok(()), |loader| loader.add_edges(edges))?;
        }
        if let (Some(vertices), [.., properties]) = (vertices, properties) {
            self.collector.map_or(Ok(()), |collector| collector.add_vertices(&vertices, properties))?;
            self.loader.map_or(Ok(()), |loader| loader.add_vertices(for_engine(vertices)))?;
        }
        self.collector.map_or(Ok(()), |collector| collector.add_range(range.clone()))?;
        self.loader.map_or(Ok(()), |loader| loader.add_range(range))?;
        Ok(tallies)
    }
}
