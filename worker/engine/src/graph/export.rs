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
    pub fn export_ids(&self, positions: Range<usize>) -> Ids {
        let vertices = &self.0.vertices;
        let mut ids = Ids::of_kind(vertices.kind);
        positions.for_each(|position| ids.push(vertices.key(vertices.first_ordinal() + position as u32)));
        ids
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
        let rows = &self.0.sides[0].rows;
        let (mut ends, mut weights) = (Vec::new(), Vec::new());
        for owner in 0..chunks.workers() {
            let _held = session.reserve(4 * chunks.globals(owner).len() as u64)?;
            let own = vertices.permutation.as_ref().filter(|_| owner == chunks.rank());
            let order = session.all_gather(own.map_or_else(Vec::new, |order| bytes_of(&order.ordinals)))?;
            let order = items_of::<u32>(&order[owner]);
            let mut arcs =
                chunks.globals(owner).zip(chunks.ordinals(owner)).enumerate().flat_map(|(local, (row, plain))| {
                    let source = order.get(local).copied().unwrap_or(plain);
                    rows.arcs(row).map(move |arc| (source, arc))
                });
            loop {
                let mut taken = 0;
                arcs.by_ref().take(4 * session.tuning().batch_items).for_each(|(source, arc)| {
                    let target = vertices.ordinal(rows.neighbours[arc]);
                    taken += 1;
                    // The parity picks one of an edge's two arcs, and spreads the picks over the ranks.
                    if info.directed || (source <= target) == ((source ^ target) & 1 == 0) {
                        ends.extend([source, target]);
                        weights.extend(info.weighted.then(|| rows.weights.get(arc)));
                    }
                });
                if !ends.is_empty() {
                    sink(&ends, info.weighted.then_some(&weights))?;
                    ends.clear();
                    weights.clear();
                }
                if !session.any(taken > 0)? {
                    break;
                }
            }
        }
        Ok(())
    }
}
