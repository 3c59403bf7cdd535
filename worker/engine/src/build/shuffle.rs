//! Sends each arc to the rank that owns its far end, in runs grouped by ranges of rows.

use std::ops::Range;

use super::edge_list::EdgeList;
use super::numbering::Numbering;
use super::runs::EdgeRun;
use crate::base::{Budget, Pages, Stop, Weights, Width, counts_to_starts};
use crate::partition::{Bands, Chunks, Global};
use crate::plan::bucket_arcs;
use crate::runtime::{Session, items_of};

/// More buckets than this would scatter writes too widely.
const MOST_BUCKETS: u64 = 4096;

/// Arcs of one side for one rank, grouped by bucket.
pub(crate) struct ArcRun {
    /// The global number of the row, and the local number of the neighbour.
    pub arcs: Pages<[u32; 2]>,
    pub weights: Weights,
    starts: Vec<usize>,
}

pub(crate) struct Shuffled {
    /// Ranges of rows, each with few enough arcs to sort in cache.
    pub buckets: Bands,
    pub sides: Vec<Vec<ArcRun>>,
    pub offered: Offered,
}

/// What the input was like.
#[derive(Clone, Copy)]
pub(crate) struct Offered {
    /// This rank's edges; one that goes both ways in a directed graph counts as two.
    pub edges: u64,
    /// On any rank.
    pub has_loops: bool,
}

impl ArcRun {
    pub fn bucket(&self, bucket: usize) -> Range<usize> {
        self.starts[bucket]..self.starts[bucket + 1]
    }

    pub fn has_arcs_from(&self, bucket: usize) -> bool {
        self.starts[bucket] < self.arcs.len()
    }

    /// Frees the arcs of the buckets below `bucket`.
    pub fn release_before(&mut self, bucket: usize) {
        self.arcs.release_front(self.starts[bucket]);
        self.weights.bytes.release_front(self.starts[bucket] * self.weights.width.bytes());
    }

    /// Two messages that `receive` puts together again.
    fn send(self, session: &Session, to: usize, side: usize) {
        let header: Vec<usize> = [side].into_iter().chain(self.starts).collect();
        session.link.post(to, bytemuck::cast_slice(&header).to_vec());
        session.link.post(to, [bytemuck::cast_slice(&self.arcs), &self.weights.bytes[..]].concat());
    }

    fn receive(budget: &Budget, header: &[u8], body: &[u8], width: Width) -> Result<(usize, Self), Stop> {
        let header = items_of::<usize>(header);
        let (arcs, weights) = body.split_at(header[header.len() - 1] * 8);
        let weights = Weights { width, bytes: Pages::copy_of(budget, weights)? };
        Ok((header[0], Self { arcs: Pages::copy_of(budget, &items_of(arcs))?, weights, starts: header[1..].to_vec() }))
    }
}

/// Collective. In each round every thread turns one bounded group of runs into arcs.
pub(crate) fn to_owners(
    session: &Session,
    edges: EdgeList,
    numbering: Numbering,
    directed: bool,
    width: Width,
) -> Result<Shuffled, Stop> {
    let (Numbering { chunks, globals, degrees, cut_share, .. }, EdgeList { runs, vertices, .. }) = (numbering, edges);
    let side_count = 1 + usize::from(directed);
    let (mut costs, own) = (Pages::zeroed(session.budget(), chunks.limit() / 64)?, chunks.words(session.rank()));
    costs[own.clone()].iter_mut().zip(Bands::word_costs(&degrees, 1)).for_each(|(cost, own)| *cost = own);
    session.share_array(&mut costs, own.start as u32..own.end as u32)?;
    // The more edges are cut, the less of a row lies on any one rank.
    let parts = (1.0 - cut_share).recip().min(session.workers() as f64);
    let own_arcs = costs.iter().sum::<u64>() / session.workers() as u64;
    let wanted = (bucket_arcs(session.tuning(), own_arcs) as f64 * parts) as u64 * side_count as u64;
    let buckets = Bands::of_words(&costs, chunks.limit(), wanted, MOST_BUCKETS);
    drop((costs, degrees));
    let globals = globals.map(|own| vertices.fetched(session, own)).transpose()?;
    drop(vertices);
    let sorter = ArcSorter { budget: session.budget(), chunks: &chunks, buckets: &buckets, directed, width };
    let mut sides: Vec<Vec<ArcRun>> = (0..side_count).map(|_| Vec::new()).collect();
    // All threads get equal groups, in the last round too.
    let own_edges: usize = runs.iter().map(|run| run.ends.len() / 2).sum();
    let group_count = own_edges.div_ceil(session.tuning().run_edges).max(1).next_multiple_of(session.threads());
    let group_edges = own_edges / group_count + 1;
    let has_loop = |run: &EdgeRun| run.ends.as_chunks().0.iter().fold(false, |any, [a, b]| any | (a == b));
    let has_loops = session.any(session.map(&runs, has_loop)?.contains(&true))?;
    let (mut runs, mut offered) = (runs.into_iter(), Offered { edges: 0, has_loops });
    while session.any(runs.len() > 0)? {
        let groups: Vec<_> = (0..session.threads()).map(|_| take_group(&mut runs, group_edges)).collect();
        let sorted = session.try_map(groups, |mut group| {
            if let Some(globals) = globals.as_deref() {
                group.iter_mut().flat_map(|run| run.ends.iter_mut()).for_each(|end| *end = globals[*end as usize]);
            }
            let sides = (0..side_count).map(|side| sorter.sort(&group, side)).collect::<Result<Vec<_>, _>>()?;
            let edges: usize = match directed {
                true => sides[0].iter().map(|run| run.arcs.len()).sum(),
                false => group.iter().map(|run| run.ends.len() / 2).sum(),
            };
            Ok((edges, sides))
        })?;
        let mut outgoing: Vec<Vec<(usize, ArcRun)>> = (0..session.workers()).map(|_| Vec::new()).collect();
        for (edges, of_group) in sorted {
            offered.edges += edges as u64;
            for (side, by_owner) in of_group.into_iter().enumerate() {
                let runs = outgoing.iter_mut().zip(by_owner).filter(|(_, run)| !run.arcs.is_empty());
                runs.for_each(|(list, run)| list.push((side, run)));
            }
        }
        deliver(session, outgoing, width, &mut sides)?;
    }
    Ok(Shuffled { buckets, sides, offered })
}

/// Collective: adds each of the runs for a rank to its side there. It deals with one rank at a time, so that few messages
/// exist at once.
fn deliver(
    session: &Session,
    mut outgoing: Vec<Vec<(usize, ArcRun)>>,
    width: Width,
    sides: &mut [Vec<ArcRun>],
) -> Result<(), Stop> {
    let link = &session.link;
    outgoing[session.rank()].drain(..).for_each(|(side, run)| sides[side].push(run));
    for (to, from) in link.ahead().zip(link.behind()) {
        outgoing[to].drain(..).for_each(|(side, run)| run.send(session, to, side));
        link.close(to, Vec::new());
        let mut header = None;
        link.drain(from, |message| {
            match header.take() {
                None => header = Some(message),
                Some(header) => {
                    let (side, run) = ArcRun::receive(session.budget(), &header, &message, width)?;
                    sides[side].push(run);
                }
            }
            Ok(())
        })?;
        link.flush();
    }
    Ok(())
}

fn take_group(runs: &mut impl Iterator<Item = EdgeRun>, edges: usize) -> Vec<EdgeRun> {
    let (mut group, mut taken) = (Vec::new(), 0);
    while taken < edges
        && let Some(run) = runs.next()
    {
        taken += run.ends.len() / 2;
        group.push(run);
    }
    group
}

struct ArcSorter<'a> {
    budget: &'a Budget,
    chunks: &'a Chunks,
    buckets: &'a Bands,
    directed: bool,
    width: Width,
}

impl ArcSorter<'_> {
    /// A counting sort of one side's arcs: a run for each owner.
    fn sort(&self, group: &[EdgeRun], side: usize) -> Result<Vec<ArcRun>, Stop> {
        // Each case has loops of its own, which do not test for the others.
        match (self.chunks.workers(), self.width) {
            (1, Width::Unit) => self.sort_with(group, side, Width::Unit, |_| 0),
            (1, width) => self.sort_with(group, side, width, |_| 0),
            (_, width) => self.sort_with(group, side, width, |neighbour| self.chunks.owner(Global(neighbour))),
        }
    }

    #[inline(always)]
    fn sort_with(
        &self,
        group: &[EdgeRun],
        side: usize,
        width: Width,
        owner_of: impl Fn(u32) -> usize,
    ) -> Result<Vec<ArcRun>, Stop> {
        let (stride, bucket_of) = (self.buckets.len() + 1, self.buckets.finder());
        let next = &mut vec![0; self.chunks.workers() * stride][..];
        self.each_arc(
            group,
            side,
            #[inline(always)]
            |[row, neighbour], _| next[owner_of(neighbour) * stride + bucket_of(row)] += 1,
        );
        let mut sorted = Vec::new();
        for starts in next.chunks_mut(stride) {
            let count = counts_to_starts(starts, 0);
            let (arcs, weights) = (Pages::zeroed(self.budget, count)?, Weights::zeroed(self.budget, width, count)?);
            sorted.push(ArcRun { arcs, weights, starts: starts.to_vec() });
        }
        let mut outputs: Vec<_> = (sorted.iter_mut().enumerate())
            .map(|(owner, run)| (&mut *run.arcs, &mut *run.weights.bytes, self.chunks.globals(owner).start))
            .collect();
        self.each_arc(
            group,
            side,
            #[inline(always)]
            |[row, neighbour], weight| {
                let owner = owner_of(neighbour);
                let ((arcs, weights, first), next) = (&mut outputs[owner], &mut next[owner * stride + bucket_of(row)]);
                let at = std::mem::replace(next, *next + 1);
                arcs[at] = [row, neighbour - *first];
                width.write(weights, at, weight);
            },
        );
        Ok(sorted)
    }

    #[inline(always)]
    fn each_arc(&self, group: &[EdgeRun], side: usize, mut take: impl FnMut([u32; 2], f64)) {
        for run in group {
            let (ends, both_ways) = (run.ends.as_chunks::<2>().0, run.both_ways || !self.directed);
            for (edge, weight) in ends.iter().zip(run.weights.range(0..ends.len())) {
                let (row, neighbour) = (edge[side], edge[1 - side]);
                take([row, neighbour], weight);
                if both_ways && row != neighbour {
                    take([neighbour, row], weight);
                }
            }
        }
    }
}
