//! The spilled input once its ids are ordinals, and the rounds in which ranks go through it together.

use super::spill::Batch;
use crate::base::{IdKind, Stop};
use crate::graph::IdList;
use crate::runtime::Session;

pub(crate) struct Numbered {
    /// Of edges only, by ordinal.
    pub batches: Vec<Batch>,
    pub kind: IdKind,
    pub count: usize,
    pub ids: IdList,
}

/// Maps `items` in parallel, with a checkpoint after every few. Ranks may have different numbers of them.
pub(crate) fn in_rounds<I: Sync, R: Send>(
    session: &Session,
    items: &[I],
    work: impl Fn(&I) -> Result<R, Stop> + Sync,
) -> Result<Vec<R>, Stop> {
    let (mut rounds, mut results) = (items.chunks(32 * session.threads()), Vec::new());
    while session.any(rounds.len() > 0)? {
        results.extend(session.try_map(rounds.next().unwrap_or_default(), &work)?);
    }
    Ok(results)
}
