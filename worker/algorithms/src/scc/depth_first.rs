//! Tarjan's search for strong components, on a stack of its own, for a rank that is alone.

use gemel_engine::{Column, Job, Ordinal, Stop};

/// The label of a vertex whose component is not known yet.
pub const OPEN: Ordinal = Ordinal::MAX;

/// The most that it takes for each vertex, on a chain.
pub const VERTEX_BYTES: u64 = 24;
/// The `low` of a vertex whose component is known.
const DONE: u32 = u32::MAX;
const STEP_VERTICES: u32 = 1 << 16;

/// A vertex on the search's path.
struct Visit {
    vertex: u32,
    /// Its place in the order of the search, from 1.
    place: u32,
    followed_arcs: u32,
}

/// Gives each open vertex the ordinal of one vertex of its component.
pub fn label_the_rest(job: &Job, known: Column<Ordinal>) -> Result<Column<Ordinal>, Stop> {
    let (rows, mut labels) = (job.adjacency(false)?, job.array::<Ordinal>(job.vertex_count() as usize)?);
    labels.copy_from_slice(job.values(&known)?);
    drop(known);
    // The earliest place that a vertex is known to reach among those that are not done; 0 until it is found.
    let mut lows = job.array::<u32>(labels.len())?;
    lows.iter_mut().zip(labels.iter()).for_each(|(low, &label)| *low = if label == OPEN { 0 } else { DONE });
    let (mut path, mut unfinished, mut held) = (Vec::<Visit>::new(), Vec::new(), job.reserve(0)?);
    let (mut found, mut arcs) = (0, 0);
    for root in rows.own() {
        let mut next = Some(root).filter(|&root| lows[root as usize] == 0);
        loop {
            if let Some(vertex) = next {
                found += 1;
                lows[vertex as usize] = found;
                path.push(Visit { vertex, place: found, followed_arcs: 0 });
                if found % STEP_VERTICES == 0 {
                    held.resize((size_of_val(&path[..]) + size_of_val(&unfinished[..])) as u64)?;
                    job.end_step(STEP_VERTICES.into(), std::mem::take(&mut arcs))?;
                }
            }
            let Some(Visit { vertex, place, followed_arcs }) = path.last_mut() else { break };
            let (row, mut low) = (rows.row(*vertex), lows[*vertex as usize]);
            // The arc to a new vertex is read again on the way back.
            let unread = &row[*followed_arcs as usize..];
            let is_new = |&other: &u32| match lows[other as usize] {
                0 => true,
                reached => {
                    low = low.min(reached);
                    false
                }
            };
            let at = unread.iter().position(is_new);
            (lows[*vertex as usize], next) = (low, at.map(|at| unread[at]));
            if let Some(at) = at {
                *followed_arcs += at as u32;
                continue;
            }
            arcs += row.len() as u64;
            unfinished.push(*vertex);
            if low == *place {
                let label = rows.ordinal(*vertex);
                while let Some(member) = unfinished.pop_if(|member| lows[*member as usize] >= low) {
                    (labels[member as usize], lows[member as usize]) = (label, DONE);
                }
            }
            path.pop();
        }
    }
    job.end_step((found % STEP_VERTICES).into(), arcs)?;
    job.column_from(labels)
}
