//! Reading one plain file on all ranks at once, so that its bytes never cross between them.

use std::collections::BTreeMap;

use gemel_engine::host::{Session, Stop};
use gemel_formats::{Position, Span, Split};
use rayon::prelude::*;

use super::messages::{gather, invalid};
use super::parser::Parser;
use super::paths::Located;

/// Collective: parses splits up to the first that only the sequential reader can take, and returns where that starts.
///
/// Splits go round the ranks from `turn` on, so that a folder of small files is spread evenly too.
pub(super) fn read(
    session: &Session,
    parser: &mut Parser<'_>,
    located: &Located,
    span: &Span,
    splits_per_rank: usize,
    turn: u64,
    progress: &dyn Fn(Position),
) -> Result<Position, Stop> {
    let (rank, workers) = (session.rank() as u64, session.workers() as u64);
    let file = located.open().map_err(|stop| {
        Stop::new(stop.kind, format!("{stop} (on worker {rank}; every worker must see the same files)"))
    })?;
    if file.metadata().is_ok_and(|facts| facts.len() != span.end()) {
        let problem = format!("has another size on worker {rank}; it is changing, or the workers see different files");
        return Err(Stop::invalid(format!("{}: {problem}", located.name)));
    }
    let round_splits = splits_per_rank * session.workers();
    let mut position = span.start();
    for first in (0..span.splits()).step_by(round_splits) {
        let round = first..span.splits().min(first + round_splits as u64);
        let own: Vec<u64> = round.clone().filter(|index| (turn + index) % workers == rank).collect();
        let read = |index| span.read(&file, index).map(|split| Some((index, split?))).transpose();
        let own: Result<BTreeMap<u64, Split>, _> = session.install(|| own.into_par_iter().filter_map(read).collect());
        let mut own = own.map_err(invalid)?;

        // A split's first line is known only once all the splits before it have counted theirs.
        let extents: Vec<(u64, (u64, u64))> = own.iter().map(|(&index, split)| (index, split.extent())).collect();
        let extents: BTreeMap<_, _> = gather(session, &extents)?.into_iter().flatten().collect();
        let mut blocks = Vec::new();
        for (index, (bytes, lines)) in round.clone().map_while(|index| Some((index, extents.get(&index)?))) {
            blocks.extend(own.remove(&index).map(|split| (index, span.block(split, position.line))));
            position = Position { offset: position.offset + bytes, line: position.line + lines };
        }
        parser.parse(blocks)?;
        progress(position);
        if extents.len() < round.count() {
            break;
        }
    }
    Ok(position)
}
