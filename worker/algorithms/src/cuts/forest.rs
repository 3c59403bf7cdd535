//! A rooted forest whose vertices are spread over the ranks, and passes from its leaves to its roots and back.
//!
//! A link is followed on the parent's rank, where a child of another rank has its mirror. Ranks run on by themselves, so a
//! pass takes an exchange for each time that a way to a root crosses between them.

use std::ops::Range;

use bytemuck::Pod;
use gemel_engine::{Adjacency, Array, Job, List, Stop};

use crate::common::parallel;

pub struct Forest<'a> {
    rows: &'a Adjacency<'a>,
    /// By number. A root is its own parent, and so is a mirror whose parent is not this rank's.
    parents: Array<u32>,
    /// The children of this rank's vertices, each after its own children.
    children: List<u32>,
    /// This rank's vertices whose parents are elsewhere.
    leaving: List<u32>,
    rounds: List<Round>,
}

/// Where a round's parts of the lists end. After its own `children` come the mirrors that `arrive` from the exchange, in the
/// order of their ranks. Those that leave are in that order too.
#[derive(Clone, Copy, Default)]
struct Round {
    children: usize,
    arrive: usize,
    leave: usize,
}

impl<'a> Forest<'a> {
    /// `parent` gives a neighbour for each of this rank's vertices, or the vertex itself for a root.
    pub fn new(job: &Job, rows: &'a Adjacency<'a>, parent: impl Fn(u32) -> u32 + Sync) -> Result<Self, Stop> {
        let (mirrors, own, mut parents) = (rows.mirrors(), rows.own(), job.array::<u32>(rows.limit())?);
        parallel::in_pieces(job, &mut parents, |first, piece| {
            for (cell, vertex) in piece.iter_mut().zip(first as u32..) {
                *cell = if own.contains(&vertex) { parent(vertex) } else { vertex };
            }
        })?;
        // The children that each vertex has yet to hear from.
        let mut waiting = job.array::<u32>(rows.limit())?;
        for vertex in own.clone() {
            waiting[parents[vertex as usize] as usize] += u32::from(parents[vertex as usize] != vertex);
        }
        mirrors.merge(job, &mut waiting, |a, b| a + b)?;
        let mut ready = parallel::find_all(job, own.start as usize..own.end as usize, |vertex, leaves| {
            leaves.extend((waiting[vertex] == 0).then_some(vertex as u32))
        })?;
        // Ranks name a vertex to each other by its place among its owner's.
        let places = (job.ranks() > 1).then(|| job.mirrored(mirrors, |place| place)).transpose()?;
        let places = places.as_deref().unwrap_or_default();
        let mut forest = Self { rows, parents, children: job.list()?, leaving: job.list()?, rounds: job.list()? };
        while job.reduce(ready.len() as u64)? > 0 {
            let mut leaving = forest.climb(&ready, &mut waiting)?;
            leaving.sort_by_key(|&child| mirrors.owner(forest.parent(child)));
            forest.leaving.extend(&leaving)?;
            let named = |child: u32| [child, forest.parent(child)].map(|number| places[number as usize]);
            let arrived = job.exchange(forest.by_owner(job, &leaving, |child| forest.parent(child), named))?;
            let children = forest.children.len();
            ready.truncate(0);
            for (rank, links) in arrived.into_iter().enumerate() {
                let theirs = rows.numbers_of(rank);
                for [child, parent] in links {
                    let among = &places[theirs.start as usize..theirs.end as usize];
                    let (child, parent) =
                        (theirs.start + among.partition_point(|&at| at < child) as u32, own.start + parent);
                    forest.parents[child as usize] = parent;
                    forest.children.extend(&[child])?;
                    waiting[parent as usize] -= 1;
                    ready.extend((waiting[parent as usize] == 0).then_some(parent).as_slice())?;
                }
            }
            forest.rounds.extend(&[Round { children, arrive: forest.children.len(), leave: forest.leaving.len() }])?;
        }
        Ok(forest)
    }

    /// Lists the vertices that are `ready` as children, and in turn each parent that then waits for none. Returns those whose
    /// parents are elsewhere.
    fn climb(&mut self, ready: &[u32], waiting: &mut [u32]) -> Result<Vec<u32>, Stop> {
        let (own, mut leaving) = (self.rows.own(), Vec::new());
        for piece in parallel::pieces(0..ready.len()) {
            // Many ways are climbed side by side, so that their cache misses overlap, here and in each pass.
            let mut wave = ready[piece].to_vec();
            while !wave.is_empty() {
                wave.retain(|&child| {
                    let parent = self.parent(child);
                    leaving.extend((!own.contains(&parent)).then_some(child));
                    own.contains(&parent) && parent != child
                });
                self.children.extend(&wave)?;
                let mut count = 0;
                for at in 0..wave.len() {
                    let parent = self.parent(wave[at]);
                    waiting[parent as usize] -= 1;
                    wave[count] = parent;
                    count += usize::from(waiting[parent as usize] == 0);
                }
                wave.truncate(count);
            }
        }
        Ok(leaving)
    }

    #[inline(always)]
    pub fn parent(&self, number: u32) -> u32 {
        self.parents[number as usize]
    }

    /// The children of this rank's vertices.
    pub fn children(&self) -> &[u32] {
        &self.children
    }

    /// Calls `link` with the `values` of each child and of its parent, once that of the child is complete.
    pub fn up<T: Pod>(&self, job: &Job, values: &mut [T], link: impl Fn(&mut T, &mut T)) -> Result<(), Stop> {
        for [children, arriving, leaving] in (0..self.rounds.len()).map(|round| self.parts(round)) {
            self.children[children].iter().for_each(|&child| self.follow(child, values, &link));
            let (arriving, leaving) = (&self.children[arriving], &self.leaving[leaving]);
            self.carry(job, values, [leaving, arriving], |child| self.parent(child))?;
            arriving.iter().for_each(|&child| self.follow(child, values, &link));
        }
        Ok(())
    }

    /// The other way: once the value of the parent is complete. A child's is what [`Self::up`] has left.
    pub fn down<T: Pod>(&self, job: &Job, values: &mut [T], link: impl Fn(&mut T, &mut T)) -> Result<(), Stop> {
        for [children, arriving, leaving] in (0..self.rounds.len()).rev().map(|round| self.parts(round)) {
            let (arriving, leaving) = (&self.children[arriving], &self.leaving[leaving]);
            arriving.iter().for_each(|&child| self.follow(child, values, &link));
            self.carry(job, values, [arriving, leaving], |child| child)?;
            self.children[children].iter().rev().for_each(|&child| self.follow(child, values, &link));
        }
        Ok(())
    }

    /// A round's own children, those that arrive, and the vertices that leave.
    fn parts(&self, round: usize) -> [Range<usize>; 3] {
        let (before, now) =
            (round.checked_sub(1).map_or_else(Round::default, |at| self.rounds[at]), self.rounds[round]);
        [before.arrive..now.children, now.children..now.arrive, before.leave..now.leave]
    }

    #[inline(always)]
    fn follow<T: Pod>(&self, child: u32, values: &mut [T], link: impl Fn(&mut T, &mut T)) {
        let mut value = values[child as usize];
        link(&mut value, &mut values[self.parent(child) as usize]);
        values[child as usize] = value;
    }

    /// Sends the values of some vertices, each to the owner of its `goal`, and takes in those of the `received` ones.
    fn carry<T: Pod>(
        &self,
        job: &Job,
        values: &mut [T],
        [sent, received]: [&[u32]; 2],
        goal: impl Fn(u32) -> u32,
    ) -> Result<(), Stop> {
        let arrived = job.exchange(self.by_owner(job, sent, goal, |vertex| values[vertex as usize]))?;
        received.iter().zip(arrived.into_iter().flatten()).for_each(|(&vertex, value)| values[vertex as usize] = value);
        Ok(())
    }

    fn by_owner<T>(
        &self,
        job: &Job,
        vertices: &[u32],
        goal: impl Fn(u32) -> u32,
        item: impl Fn(u32) -> T,
    ) -> Vec<Vec<T>> {
        let mut lists: Vec<Vec<T>> = std::iter::repeat_with(Vec::new).take(job.ranks()).collect();
        vertices.iter().for_each(|&vertex| lists[self.rows.mirrors().owner(goal(vertex))].push(item(vertex)));
        lists
    }
}
