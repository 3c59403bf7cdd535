//! Adds up the weight of one row's arcs by community.

use gemel_engine::{Job, Scratch, Stop};

pub struct Tally {
    /// By community: the weight, zero between rows; and what this thread has added to its volume, zero between chunks.
    cells: Scratch<[f64; 2]>,
    /// The first `count` have a weight.
    touched: Vec<u32>,
    count: usize,
}

impl Tally {
    pub fn new(job: &Job, communities: usize) -> Result<Self, Stop> {
        Ok(Self { cells: job.scratch(communities, u64::MAX)?, touched: Vec::new(), count: 0 })
    }

    /// Adds arcs, given by the `communities` at their ends and by their `weights`. Those of weight 0 leave no trace.
    #[inline(always)]
    pub fn add(&mut self, communities: &[u32], mut weights: impl Iterator<Item = f64>) {
        if self.touched.len() < self.count + communities.len() {
            self.touched.resize(2 * (self.count + communities.len()), 0);
        }
        let (touched, mut count) = (&mut self.touched[..], self.count);
        let Some(cells) = self.cells.as_array() else {
            for (&community, weight) in communities.iter().zip(weights).filter(|arc| arc.1 > 0.0) {
                let [sum, _] = self.cells.get_mut(community);
                touched[self.count] = community;
                self.count += usize::from(*sum == 0.0);
                *sum += weight;
            }
            return;
        };
        for communities in communities.chunks(64) {
            // The place of no write depends on a cell, so that the cells' cache misses overlap.
            let mut are_new = 0u64;
            for (at, (&community, weight)) in communities.iter().zip(&mut weights).enumerate() {
                if let Some([sum, _]) = cells.get_mut(community as usize) {
                    are_new |= u64::from((*sum == 0.0) & (weight > 0.0)) << at;
                    *sum += weight;
                }
            }
            for (at, &community) in communities.iter().enumerate() {
                touched[count] = community;
                count += (are_new >> at & 1) as usize;
            }
        }
        self.count = count;
    }

    #[inline(always)]
    pub fn cell(&self, community: u32) -> [f64; 2] {
        self.cells.get(community)
    }

    #[inline(always)]
    pub fn shift_volume(&mut self, [from, to]: [u32; 2], degree: f64) {
        self.cells.get_mut(from)[1] -= degree;
        self.cells.get_mut(to)[1] += degree;
    }

    #[inline(always)]
    pub fn forget_volumes(&mut self, communities: [u32; 2]) {
        communities.into_iter().for_each(|community| _ = self.cells.take(community));
    }

    /// Hands over each community with its cell, and starts afresh.
    #[inline(always)]
    pub fn drain(&mut self, mut take: impl FnMut(u32, [f64; 2])) {
        let touched = &self.touched[..std::mem::take(&mut self.count)];
        if let Some(cells) = self.cells.as_array() {
            for &community in touched {
                let [weight, change] = &mut cells[community as usize];
                take(community, [std::mem::take(weight), *change]);
            }
            return;
        }
        for &community in touched {
            let [weight, change] = self.cells.take(community);
            if change != 0.0 {
                self.cells.get_mut(community)[1] = change;
            }
            take(community, [weight, change]);
        }
    }
}
