//! What is measured about a graph while it loads, for the planner to choose by.

/// Up to this mean degree a graph is taken to be deep, like a road map: a search in it has many small steps.
pub(crate) const LOW_DEGREE: u64 = 8;
/// With this many arcs each, nearly all vertices are connected.
const LIGHT_ARCS: f64 = 8.0;

/// The same on every rank.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Statistics {
    pub vertices: u64,
    /// Those of one direction; an undirected edge is an arc at each end.
    pub arcs: u64,
    pub greatest_degree: u64,
    /// Whether a few vertices have many of the arcs, in and out together.
    pub is_skewed: bool,
    /// Whether the vertices are in degree order.
    pub has_hubs_first: bool,
    /// Whether most arcs join vertices with nearby numbers.
    pub has_locality: bool,
    /// The share of the arcs whose ends are on different ranks.
    pub cut_share: f64,
    /// The mean number of other ranks that hold arcs out of a vertex.
    pub mirrors_per_vertex: f64,
    pub weights: WeightStatistics,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct WeightStatistics {
    pub least: f64,
    pub greatest: f64,
    /// Arcs up to about this weight are enough to reach most vertices.
    pub light: f64,
}

impl Statistics {
    pub fn is_low_degree(&self) -> bool {
        self.arcs <= LOW_DEGREE * self.vertices
    }
}

impl WeightStatistics {
    /// For a graph that no search with a horizon will run on.
    pub fn within(least: f64, greatest: f64) -> Self {
        Self { least, greatest, light: f64::INFINITY }
    }

    /// `sample` ascends.
    pub fn new([least, greatest]: [f64; 2], sample: &[f64], mean_degree: f64) -> Self {
        let at = (LIGHT_ARCS / mean_degree).min(0.5) * sample.len() as f64;
        Self { least, greatest, light: sample.get(at as usize).copied().unwrap_or(greatest) }
    }
}

/// Adds vertices to `counts`, where class 0 is degree 0 and class k is the degrees from 2^(k-1) to 2^k - 1.
pub(crate) fn count_degrees(counts: &mut Vec<u64>, degrees: impl Iterator<Item = u32>) {
    for degree in degrees {
        let class = (u32::BITS - degree.leading_zeros()) as usize;
        if class >= counts.len() {
            counts.resize(class + 1, 0);
        }
        counts[class] += 1;
    }
}

/// Whether vertices with over four times the mean degree have a fifth of the arcs, as far as `counts` tell.
pub(crate) fn has_hubs(counts: &[u64]) -> bool {
    let classes = || (1..).zip(counts.iter().skip(1)).map(|(class, &count)| (0.75 * 2f64.powi(class), count as f64));
    let arcs_above = |least: f64| classes().filter(|class| class.0 > least).map(|class| class.0 * class.1).sum::<f64>();
    let mean = arcs_above(0.0) / classes().map(|class| class.1).sum::<f64>();
    5.0 * arcs_above(4.0 * mean) > arcs_above(0.0)
}
