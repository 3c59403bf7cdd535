//! Adds up the weight of one row's arcs by community.

use gemel_engine::{Array, Job, Stop};

pub struct Tally {
    /// By community; all zero between rows.
    weights: Array<f64>,
    /// The first `count` have a weight.
    touched: Vec<u32>,
    count: usize,
}

impl Tally {
    pub fn new(job: &Job, communities: usize) -> Result<Self, Stop> {
        Ok(Self { weights: job.array(communities)?, touched: Vec::new(), count: 0 })
    }

    /// Adds at most `most` arcs, each given by the community at its end. Those of weight 0 leave no trace.
    #[inline(always)]
    pub fn add(&mut self, most: usize, arcs: impl Iterator<Item = (u32, f64)>) {
        if self.touched.len() < self.count + most {
            self.touched.resize(2 * (self.count + most), 0);
        }
        let (weights, touched, mut count) = (&mut *self.weights, &mut self.touched[..], self.count);
        for (community, weight) in arcs {
            if let Some(sum) = weights.get_mut(community as usize) {
                touched[count] = community;
                count += usize::from((*sum == 0.0) & (weight > 0.0));
                *sum += weight;
            }
        }
        self.count = count;
    }

    #[inline(always)]
    pub fn weight(&self, community: u32) -> f64 {
        self.weights[community as usize]
    }

    #[inline(always)]
    pub fn prefetch(&self, community: u32) {
        self.weights.prefetch(community as usize);
    }

    /// Hands over each community with its weight, and starts afresh.
    #[inline(always)]
    pub fn drain(&mut self, mut take: impl FnMut(u32, f64)) {
        let weights = &mut *self.weights;
        for &community in &self.touched[..std::mem::take(&mut self.count)] {
            take(community, std::mem::take(&mut weights[community as usize]));
        }
    }
}
