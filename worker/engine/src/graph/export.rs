//! A graph's ids and merged edges, free of any layout, so that any fleet can load them again.

use std::ops::Range;

use super::Graph;
use crate::Stop;
use crate::fleet::Session;
use crate::fleet::payload::{bytes_of, items_of};
use crate::ids::Ids;

impl Graph {
    /// The number of vertices that this rank owns.
    pub fn own_vertices(&self) -> usize {
        self.0.chunks().len()
    }

    /// The ids at these positions among this rank's, which ascend. [`Loader::add_vertices`] takes them back.
    ///
    /// [`Loader::add_vertices`]: crate::host::Loader::add_vertices
    pub fn export_ids(&self, positions: Range<usize>) -> Result<Ids, Stop> {
        let (vertices, mut ids) = (&self.0.home, Ids::of_kind(self.0.home.kind));
        let ordinals: Vec<u32> = positions.map(|position| vertices.first_ordinal() + position as u32).collect();
        vertices.each_key(&ordinals, |key| ids.push(key)).map(|()| ids)
    }

    /// Collective, with checkpoints: hands `sink` this rank's share of the edges, in bounded batches.
    ///
    /// Each edge comes once, on one rank: its source and its target as places in id order, and its weight if the
    /// graph is weighted. [`Loader::add_exported_edges`] takes them back.
    ///
    /// [`Loader::add_exported_edges`]: crate::host::Loader::add_exported_edges
    pub fn export_edges(
        &self,
        session: &Session,
        mut sink: impl FnMut(&[u32], Option<&[f64]>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let (vertices, chunks, info) = (&self.0.vertices, self.0.chunks(), self.info());
        let (mut ends, mut weights) = (Vec::new(), Vec::new());
        for owner in 0..chunks.workers() {
            let _held =
                session.reserve(vertices.permutation.as_ref().map_or(0, |_| 4 * chunks.globals(owner).len() as u64))?;
            let own = vertices.permutation.as_ref().filter(|_| owner == chunks.rank());
            let order = session.all_gather(own.map_or_else(Vec::new, |order| bytes_of(&order.ordinals)))?;
            let (order, globals) = (items_of::<u32>(&order[owner]), chunks.globals(owner));
            let mut batches = self.arcs_from(owner, session.tuning().batch_items);
            loop {
                let batch = batches.next().transpose()?;
                for &(source, target, weight) in batch.iter().flatten() {
                    let local = source - globals.start;
                    let source = order.get(local as usize).copied().unwrap_or(chunks.ordinals(owner).start + local);
                    let target = vertices.ordinal(target);
                    // The parity picks one of an edge's two arcs, and spreads the picks over the ranks.
                    if info.directed || (source <= target) == ((source ^ target) & 1 == 0) {
                        ends.extend([source, target]);
                        weights.extend(info.weighted.then_some(weight));
                    }
                }
                if !ends.is_empty() {
                    sink(&ends, info.weighted.then_some(&weights))?;
                    ends.clear();
                    weights.clear();
                }
                if !session.any(batch.is_some())? {
                    break;
                }
            }
        }
        Ok(())
    }

    /// This rank's arcs out of a rank's vertices, about `size` at a time.
    fn arcs_from(&self, owner: usize, size: usize) -> Box<dyn Iterator<Item = Result<Vec<LocalArc>, Stop>> + '_> {
        let sources = self.0.chunks().globals(owner);
        let Some(stored) = &self.0.stored else {
            let rows = &self.0.sides[0].rows;
            let mut arcs = sources
                .flat_map(move |row| rows.arcs(row).map(move |arc| (row, rows.neighbours[arc], rows.weights.get(arc))));
            let batches = std::iter::repeat_with(move || arcs.by_ref().take(size).collect::<Vec<_>>());
            return Box::new(batches.take_while(|batch| !batch.is_empty()).map(Ok));
        };
        let (side, cuts, start) = (&stored.sides[0], stored.cuts, stored.cuts.paged_start(self.0.chunks(), owner));
        let paged = start..start + sources.len() as u32;
        let runs = side
            .partitions
            .iter()
            .enumerate()
            .flat_map(|(at, partition)| partition.blocks.chunks(16).map(move |run| (at, run)));
        Box::new(runs.map(move |(partition, run)| {
            let (wanted, mut arcs): (Vec<_>, _) =
                (run.iter().filter(|block| block.overlaps(&paged)).collect(), Vec::new());
            let (Some(first), Some(last)) = (wanted.first(), wanted.last()) else { return Ok(arcs) };
            let (span, first_target) =
                (side.shelf.read_span(first.extent.offset..last.extent.end())?, cuts.partition(partition).start as u32);
            for block in &wanted {
                let mut pairs = Vec::new();
                let block = block.open(&side.shelf, (&span, first.extent.offset), &mut pairs)?;
                let own = block.iter(cuts).filter(|arc| paged.contains(&arc.0));
                own.for_each(|(source, target, weight)| {
                    arcs.push((source - start + sources.start, first_target + target, weight))
                });
            }
            Ok(arcs)
        }))
    }
}

/// The source's global number, the target's local one, and the weight.
type LocalArc = (u32, u32, f64);
