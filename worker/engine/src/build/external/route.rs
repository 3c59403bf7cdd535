//! Sends each spilled edge, as arcs, to the ranks that own their far ends.

use std::sync::Mutex;

use super::numbered::in_rounds;
use super::spill::Batch;
use crate::base::{Stop, lock};
use crate::build::cutting::{cut, vertex_cost};
use crate::build::runs::Role;
use crate::partition::Chunks;
use crate::runtime::Session;

/// Degrees are counted for at most this many groups of vertices.
const MOST_GROUPS: usize = 1 << 14;

/// The source's global number above the target's local one; and in a weighted graph the weight's bits.
pub(crate) type ArcRecord<const N: usize> = [u64; N];

/// Collective: chunks that balance α·|V| + |E|.
pub(crate) fn balance(session: &Session, batches: &[Batch], count: usize) -> Result<Chunks, Stop> {
    let shift = count.div_ceil(MOST_GROUPS).next_power_of_two().ilog2();
    let degrees = Mutex::new(vec![0u64; count.div_ceil(1 << shift)]);
    in_rounds(session, if session.workers() > 1 { batches } else { &[] }, |batch| {
        let (contents, mut degrees) = (batch.read()?, lock(&degrees));
        contents.ordinals().iter().for_each(|&end| degrees[end as usize >> shift] += 1);
        Ok(())
    })?;
    let degrees = &mut *lock(&degrees);
    session.all_reduce_array(degrees, |a, b| a + b)?;
    let cost = |group: u32| (vertex_cost(session.workers()) << shift) + degrees[group as usize];
    let bounds = cut(0..degrees.len() as u32, &vec![1; session.workers()], cost);
    Ok(Chunks::new(
        session.rank(),
        bounds.into_iter().map(|group| count.min((group as usize) << shift) as u32).collect(),
    ))
}

pub(crate) struct Router<'a> {
    pub chunks: &'a Chunks,
    pub directed: bool,
    /// By ordinal, each vertex's local number on its rank; `None` where those follow id order.
    pub locals: Option<&'a [u32]>,
}

impl Router<'_> {
    /// Collective: calls `take` with the arcs of one side that end on this rank, some at a time.
    /// Returns this rank's number of input edges; one that goes both ways in a directed graph counts as two.
    pub fn deliver<const N: usize>(
        &self,
        session: &Session,
        batches: &[Batch],
        side: usize,
        mut take: impl FnMut(&mut [ArcRecord<N>]) -> Result<(), Stop>,
    ) -> Result<u64, Stop> {
        let (mut rounds, mut offered) = (batches.chunks(session.threads()), 0);
        while session.any(rounds.len() > 0)? {
            let mut by_owner = vec![Vec::new(); session.workers()];
            for (edges, mut arcs) in
                session.try_map(rounds.next().unwrap_or_default(), |batch| self.arcs::<N>(batch, side))?
            {
                offered += edges as u64;
                take(&mut std::mem::take(&mut arcs[session.rank()]))?;
                by_owner.iter_mut().zip(arcs).for_each(|(all, more)| all.extend(more));
            }
            session.exchange_items(by_owner)?.iter_mut().try_for_each(|arcs| take(arcs))?;
        }
        Ok(offered)
    }

    fn arcs<const N: usize>(&self, batch: &Batch, side: usize) -> Result<(usize, Vec<Vec<ArcRecord<N>>>), Stop> {
        let (chunks, both_ways) = (self.chunks, batch.role == Role::BothWays || !self.directed);
        let place = |ordinal: u32| {
            let owner = chunks.owner_of_ordinal(ordinal);
            (owner, self.locals.map_or(ordinal - chunks.ordinals(owner).start, |locals| locals[ordinal as usize]))
        };
        let mut by_owner = vec![Vec::with_capacity(batch.ids / chunks.workers()); chunks.workers()];
        for (ends, weight) in batch.read()?.edges() {
            let ends = ends.map(place);
            for from in [side, 1 - side].into_iter().take(1 + usize::from(both_ways && ends[0] != ends[1])) {
                let ((by_id, source), (owner, target)) = (ends[from], ends[1 - from]);
                let words =
                    [u64::from(chunks.globals(by_id).start + source) << 32 | u64::from(target), weight.to_bits()];
                by_owner[owner].push(std::array::from_fn(|at| words[at]));
            }
        }
        Ok((if self.directed { by_owner.iter().map(Vec::len).sum() } else { batch.ids / 2 }, by_owner))
    }
}
