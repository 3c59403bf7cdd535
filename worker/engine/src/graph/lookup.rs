//! Whether a graph has given edges.

use foldhash::HashMap;

use super::export::export_edges;
use super::topology::Topology;
use crate::base::{Ordinal, Stop};
use crate::partition::Global;
use crate::runtime::Session;

/// Collective: all ranks give the same pairs, and get the same answers. A graph on disk is read once.
pub(crate) fn has_edges(graph: &Topology, session: &Session, pairs: &[[Ordinal; 2]]) -> Result<Vec<bool>, Stop> {
    let mut found = vec![0u8; pairs.len()];
    match graph.sides.first() {
        _ if pairs.is_empty() => {}
        Some(side) => {
            let (vertices, rows) = (&graph.vertices, &side.rows);
            let number = |source| vertices.chunks.start().0 + vertices.local(source).0;
            let mut sources: Vec<u32> =
                pairs.iter().map(|&[source, _]| if vertices.owns(source) { number(source) } else { 0 }).collect();
            session.all_reduce_array(&mut sources, u32::max)?;
            for ((found, &[_, target]), source) in found.iter_mut().zip(pairs).zip(sources) {
                let row = || &rows.neighbours[rows.arcs(Global(source))];
                *found = (vertices.owns(target) && row().binary_search(&vertices.local(target)).is_ok()).into();
            }
        }
        None => {
            let key = |[a, b]: [Ordinal; 2]| if graph.info.directed { [a, b] } else { [a.min(b), a.max(b)] };
            let mut seen: HashMap<_, _> = pairs.iter().map(|&pair| (key(pair), 0)).collect();
            export_edges(graph, session, |ends, _| {
                for &pair in ends.as_chunks().0 {
                    seen.entry(key(pair)).and_modify(|seen| *seen = 1);
                }
                Ok(())
            })?;
            found.iter_mut().zip(pairs).for_each(|(found, &pair)| *found = seen[&key(pair)]);
        }
    }
    session.all_reduce_array(&mut found, u8::max)?;
    Ok(found.into_iter().map(|found| found > 0).collect())
}
