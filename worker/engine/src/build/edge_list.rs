//! One rank's share of the edges before they have owners, and what they show about the vertices.

use super::runs::EdgeRun;
use crate::base::{Pages, Stop, in_eights};
use crate::partition::{Chunks, Homes, Mentions};
use crate::plan::NEAR_ORDINALS;
use crate::runtime::Session;

/// A value of each vertex is gathered in at most this many arrays, one for each thread that takes part.
const MOST_ARRAYS: usize = 8;

pub(crate) struct EdgeList {
    /// Their ends are places among the `vertices`.
    pub runs: Vec<EdgeRun>,
    /// The ordinals that this rank's edges mention.
    pub vertices: Mentions,
    /// The edges of all ranks.
    pub count: u64,
    /// The ordinals at the ends of some edges.
    sample: Pages<u32>,
}

/// What a sample of the edges shows about an order of the vertices.
pub(crate) struct Closeness {
    /// The share whose ends are nearby, beyond what chance would give.
    pub near: f64,
    /// The share whose ends are in different chunks.
    pub cut: f64,
}

impl EdgeList {
    /// Collective. The ends of `runs` are ordinals below `vertex_count`.
    pub fn new(session: &Session, mut runs: Vec<EdgeRun>, vertex_count: usize) -> Result<Self, Stop> {
        let own: usize = runs.iter().map(|run| run.ends.len() / 2).sum();
        let stride = (own >> 12).clamp(1, 61);
        let sample = runs.iter().flat_map(|run| run.ends.as_chunks::<2>().0.iter().step_by(stride));
        let sample = Pages::copy_of(session.budget(), sample.copied().collect::<Vec<_>>().as_flattened())?;
        let ends = runs.iter_mut().map(|run| &mut *run.ends).collect();
        let vertices = Mentions::replacing(session, &Homes::equal(session, vertex_count), ends)?;
        Ok(Self { runs, vertices, count: session.sums([own as u64])?[0], sample })
    }

    /// Which rank holds what is known of which ordinals.
    pub fn homes(&self) -> &Homes {
        self.vertices.homes()
    }

    /// Collective: the arcs at each vertex that this rank is home to, repeats included.
    pub fn degrees(&self, session: &Session, out_only: bool) -> Result<Pages<u32>, Stop> {
        self.per_vertex(session, u32::saturating_add, |degrees, run| {
            let add = |end: u32| degrees[end as usize] = degrees[end as usize].saturating_add(1);
            match out_only && !run.both_ways {
                true => run.ends.iter().copied().step_by(2).for_each(add),
                false => in_eights(&run.ends, add),
            }
        })
    }

    /// Collective: for each vertex that this rank is home to, the greatest `key` among its neighbours.
    pub fn greatest_around(&self, session: &Session, key: impl Fn(usize) -> u32) -> Result<Pages<u32>, Stop> {
        let keys = self.vertices.fetch(session, key)?;
        self.per_vertex(session, u32::max, move |greatest, run| {
            let keys = &*keys;
            in_eights(run.ends.as_chunks::<2>().0, |ends| {
                let [a, b] = ends.map(|end| end as usize);
                (greatest[a], greatest[b]) = (greatest[a].max(keys[b]), greatest[b].max(keys[a]));
            });
        })
    }

    /// Collective: a value for each vertex that this rank is home to. Threads `take` runs into arrays of their own, which are
    /// by place and start as zeros.
    fn per_vertex(
        &self,
        session: &Session,
        merge: impl Fn(u32, u32) -> u32,
        take: impl Fn(&mut [u32], &EdgeRun) + Sync,
    ) -> Result<Pages<u32>, Stop> {
        let (ends, len) = (self.runs.iter().map(|run| run.ends.len()).sum::<usize>(), self.vertices.len());
        let count = (ends / len.max(1) / 2).clamp(1, MOST_ARRAYS.min(session.threads()));
        let arrays = (0..count).map(|_| Pages::<u32>::zeroed(session.budget(), len).map(Into::into));
        let mut arrays = arrays.collect::<Result<Vec<_>, _>>()?;
        // Moved, so that what `take` owns is freed before the ranks merge.
        session.map_with(&mut arrays, &self.runs, move |values, run| take(values, run))?;
        let mut values = arrays.swap_remove(0).into_inner();
        for other in arrays {
            values.iter_mut().zip(other.iter()).for_each(|(value, &more)| *value = merge(*value, more));
        }
        self.vertices.merged(session, values, merge)
    }

    /// Collective: for the order of the ordinals, or that which gives this rank's ordinals these `positions`.
    pub fn closeness(&self, session: &Session, chunks: &Chunks, positions: Option<&[u32]>) -> Result<Closeness, Stop> {
        let mut sample = Pages::copy_of(session.budget(), &self.sample)?;
        if let Some(positions) = positions {
            sample = Mentions::look_up(session, self.homes(), sample, |at| positions[at])?;
        }
        let tally = |[near, cut, all]: [u64; 3], &[a, b]: &[u32; 2]| {
            let is_cut = chunks.owner_of_ordinal(a) != chunks.owner_of_ordinal(b);
            [near + u64::from(a.abs_diff(b) < NEAR_ORDINALS), cut + u64::from(is_cut), all + 1]
        };
        let [near, cut, all] = session.sums(sample.as_chunks().0.iter().fold([0; 3], tally))?;
        let share = |part: u64| part as f64 / all.max(1) as f64;
        let by_chance = 2.0 * f64::from(NEAR_ORDINALS) / f64::from(chunks.vertex_count());
        Ok(Closeness { near: (share(near) - by_chance).max(0.0), cut: share(cut) })
    }
}
