//! Every rank's side of a round: parsing blocks on all threads, into the engine's loader.

use gemel_engine::host::{Edges, Ids, Loader, Session, Stop};
use gemel_formats::{Batch, Error, InputBlock, ParsedIds, Tallies};
use rayon::prelude::*;

use super::messages::{gather, invalid};

pub(super) struct Parser<'a> {
    session: &'a Session<'a>,
    loader: &'a Loader,
    tallies: Tallies,
}

impl<'a> Parser<'a> {
    pub(super) fn new(session: &'a Session<'a>, loader: &'a Loader) -> Self {
        Self { session, loader, tallies: Tallies::default() }
    }

    /// Collective, and a checkpoint. Each block comes with its place among those of all ranks, so that the bad row
    /// which fails the load is the earliest one.
    pub(super) fn parse(&mut self, blocks: Vec<(u64, InputBlock)>) -> Result<(), Stop> {
        let loader = self.loader;
        let parse = |(place, block): (u64, InputBlock)| match block.parse() {
            Ok(batch) => add(loader, batch).map(Ok),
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

fn add(loader: &Loader, batch: Batch) -> Result<Tallies, Stop> {
    let tallies = Tallies::of(&batch);
    let (edges, vertices, range) = batch.into_parts();
    for gemel_formats::Edges { ends, weights, both_ways } in edges {
        loader.add_edges(Edges { ends: for_engine(ends), weights, both_ways })?;
    }
    if let Some(vertices) = vertices {
        loader.add_vertices(for_engine(vertices))?;
    }
    loader.add_range(range)?;
    Ok(tallies)
}

fn for_engine(ids: ParsedIds) -> Ids {
    match ids {
        ParsedIds::Small(ids) => Ids::Small(ids),
        ParsedIds::Unsigned(ids) => Ids::Unsigned(ids),
        ParsedIds::Signed(ids) => Ids::Signed(ids),
        ParsedIds::Text { bytes, ends } => Ids::Text { bytes, ends },
    }
}
