//! Whether any route joins two vertices. A search that ignores lengths needs no priority queue, and finds that out in a
//! fraction of the time that Dijkstra's takes to run out of vertices.

use crate::base::{Pages, Stop};
use crate::graph::Side;
use crate::partition::{Global, Local};
use crate::runtime::Session;

/// The wish to stop is looked at after this many vertices.
const CHECKED_VERTICES: usize = 1 << 10;

/// A breadth-first search from one end.
struct Front {
    found: Vec<Local>,
    expanded: usize,
    crossed: usize,
}

/// Searches from both `ends` over their `sides`, until the two meet or one has seen all that it can.
pub(super) fn are_joined(session: &Session, sides: [&[Side]; 2], ends: [Local; 2], len: usize) -> Result<bool, Stop> {
    // Each vertex has a bit for each search.
    let (mut seen, mut held) = (Pages::<u8>::zeroed(session.budget(), len)?, session.reserve(0)?);
    let (seen, mut fronts) = (&mut *seen, ends.map(|end| Front { found: vec![end], expanded: 0, crossed: 0 }));
    (0..2).for_each(|end| seen[ends[end].index()] |= 1 << end);
    loop {
        let end = usize::from(fronts[1].crossed < fronts[0].crossed);
        let (Front { found, expanded, crossed }, own) = (&mut fronts[end], 1 << end);
        let Some(&from) = found.get(*expanded) else { return Ok(false) };
        *expanded += 1;
        for Side { rows, .. } in sides[end] {
            let row = rows.row(Global(from.0));
            *crossed += row.len();
            for &to in row {
                let marks = &mut seen[to.index()];
                if *marks != own {
                    if *marks != 0 {
                        return Ok(true);
                    }
                    *marks = own;
                    found.push(to);
                }
            }
        }
        if expanded.is_multiple_of(CHECKED_VERTICES) {
            session.check_cancelled()?;
            held.resize(fronts.iter().map(|front| 4 * front.found.capacity() as u64).sum())?;
        }
    }
}
