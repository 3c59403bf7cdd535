//! V-Part's greedy choice of a partition for each vertex, which aims at few mirrors.
//!
//! When an arc first reaches a vertex, that goes to the least loaded partition in which the arc's source has a mirror
//! already, or else to the least loaded of all. A partition that is full takes no more.

use crate::base::{Pages, Stop, StopKind};
use crate::graph::Permutation;
use crate::partition::{Chunks, Local};
use crate::runtime::Session;
use crate::storage::DiskLayout;

const UNPLACED: u16 = u16::MAX;

pub(crate) struct Greedy {
    cuts: DiskLayout,
    /// By local ordinal.
    partitions: Pages<u16>,
    /// For each global number, a bit for each partition.
    mirrors: Pages<u8>,
    stride: usize,
    arcs: Vec<u64>,
    vacancies: Vec<usize>,
}

impl Greedy {
    pub fn new(session: &Session, chunks: &Chunks, cuts: DiskLayout, room: u64) -> Result<Self, Stop> {
        let (stride, vacancies) =
            (cuts.partitions().div_ceil(8), (0..cuts.partitions()).map(|at| cuts.partition(at).len()).collect());
        let needed = (chunks.limit() * stride.max(4) + 10 * cuts.len) as u64;
        if needed > room / 2 || cuts.partitions() >= UNPLACED.into() {
            let message = format!(
                "--partition greedy needs {needed} bytes for the vertices, and {} can be spared; raise --memory or use --partition chunk",
                room / 2
            );
            return Err(Stop::new(StopKind::OutOfMemory, message));
        }
        let mut partitions = Pages::zeroed(session.budget(), cuts.len)?;
        partitions.fill(UNPLACED);
        let mirrors = Pages::zeroed(session.budget(), chunks.limit() * stride)?;
        Ok(Self { cuts, partitions, mirrors, stride, arcs: vec![0; cuts.partitions()], vacancies })
    }

    #[inline]
    pub fn add_arc(&mut self, source: u32, target: u32) {
        let (mirrors, partition) =
            (&mut self.mirrors[source as usize * self.stride..][..self.stride], &mut self.partitions[target as usize]);
        if *partition == UNPLACED {
            let open = (0..self.arcs.len()).filter(|&at| self.vacancies[at] > 0);
            let best = open.min_by_key(|&at| (mirrors[at / 8] >> (at % 8) & 1 == 0, self.arcs[at])).unwrap_or(0);
            self.vacancies[best] -= 1;
            *partition = best as u16;
        }
        mirrors[usize::from(*partition) / 8] |= 1 << (*partition % 8);
        self.arcs[usize::from(*partition)] += 1;
    }

    /// Numbers the vertices partition by partition. Those that no arc reached fill the gaps.
    pub fn finish(mut self, session: &Session, first_ordinal: u32) -> Result<Permutation, Stop> {
        drop(self.mirrors);
        let mut next: Vec<usize> = (0..self.arcs.len()).map(|at| self.cuts.partition(at).start).collect();
        let (mut locals, mut ordinals) =
            (Pages::zeroed(session.budget(), self.cuts.len)?, Pages::zeroed(session.budget(), self.cuts.len)?);
        let mut open = 0;
        for ((local, &partition), ordinal) in locals.iter_mut().zip(self.partitions.iter()).zip(first_ordinal..) {
            if partition == UNPLACED {
                open += self.vacancies[open..].iter().take_while(|&&vacancies| vacancies == 0).count();
                self.vacancies[open] -= 1;
            }
            let next = &mut next[if partition == UNPLACED { open } else { partition.into() }];
            (*local, ordinals[*next]) = (Local(*next as u32), ordinal);
            *next += 1;
        }
        Ok(Permutation { locals, ordinals })
    }
}
