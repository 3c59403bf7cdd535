//! Reading one plain file on all ranks at once, so that its bytes never cross between them.

use std::collections::BTreeMap;

use gemel_engine::host::{Session, Stop};
use gemel_formats::{Position, Share, Span};
use rayon::prelude::*;

use super::parser::Parser;
use super::paths::Located;
use super::{gather, invalid};

/// Collective: parses shares up to the first that only the sequential reader can take, and returns where that starts.
///
/// Shares go round the ranks from `turn` on, so that a folder of small files is spread evenly too.
pub(super) fn read(
    session: &Session,
    parser: &mut Parser<'_>,
    located: &Located,
    span: &Span,
    shares_per_rank: usize,
    turn: u64,
    progress: &dyn Fn(Position),
) -> Result<Position, Stop> {
    let (rank, workers) = (session.rank() as u64, session.workers() as u64);
    let file = located.open().map_err(|stop| {
        Stop::new(stop.kind, format!("{stop} (on worker {rank}; every worker must see the same files)"))
    })?;
    let round_shares = shares_per_rank * session.workers();
    let mut position = span.start();
    for first in (0..span.shares()).step_by(round_shares) {
        let round = first..span.shares().min(first + round_shares as u64);
        let own: Vec<u64> = round.clone().filter(|index| (turn + index) % workers == rank).collect();
        let read = |index| span.read(&file, index).map(|share| Some((index, share?))).transpose();
        let own: Result<BTreeMap<u64, Share>, _> = session.install(|| own.into_par_iter().filter_map(read).collect());
        let mut own = own.map_err(invalid)?;

        // A share's first line is known only once all the shares before it have counted theirs.
        let extents: Vec<(u64, (u64, u64))> = own.iter().map(|(&index, share)| (index, share.extent())).collect();
        let extents: BTreeMap<_, _> = gather(session, &extents)?.into_iter().flatten().collect();
        let mut blocks = Vec::new();
        for (index, (bytes, lines)) in round.clone().map_while(|index| Some((index, extents.get(&index)?))) {
            blocks.extend(own.remove(&index).map(|share| (index, span.block(share, position.line))));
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
