//! Builds a resident graph from batches of edges that arrive on any rank.
//!
//! The stages pass bounded runs, and free each as they use it: ids become ordinals (`ordinals`), degrees decide
//! the owners and the local order (`numbering`), arcs travel to their owners (`shuffle`), and each rank sorts and
//! merges its own into rows (`assemble`) and derives the rest (`layouts`). A graph that will not fit
//! in memory takes another way (`external`).

mod assemble;
mod clusters;
mod devices;
mod dictionary;
mod external;
mod intake;
mod layouts;
mod numbering;
mod ordinals;
mod policy;
mod runs;
mod shuffle;
mod sort_ids;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Mutex;

pub use self::devices::DeviceUse;
use self::devices::Devices;
use self::intake::Intake;
pub use self::policy::{Among, OnCpu, Policy};
use self::runs::Role;
use crate::Stop;
use crate::fleet::{Session, Technique, Tuning};
use crate::graph::{Graph, LOW_DEGREE, Width};
use crate::ids::Ids;
use crate::memory::{lock, release_heap};

/// The most vertices that a graph may have: their numbers, with each rank's padding, must fit `u32`.
pub const MAX_VERTICES: u64 = 4_000_000_000;

/// A batch of edges.
#[derive(Clone, Debug)]
pub struct Edges {
    /// Source, target, source, target and so on.
    pub ends: Ids,
    /// One finite weight for each edge. In a weighted graph, edges without one count 1.
    pub weights: Option<Vec<f64>>,
    /// The input calls these edges undirected: in a directed graph each is an arc both ways.
    pub both_ways: bool,
}

/// The weight that repeated edges get.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Merge {
    /// The smallest.
    #[default]
    Min,
    /// The largest.
    Max,
    /// The sum; this makes any graph weighted.
    Sum,
}

/// What kind of graph to make of the edges; the same on every rank.
#[derive(Clone, Copy, Debug, Default)]
pub struct Build {
    /// Whether edges have a direction.
    pub directed: bool,
    /// Whether to keep weights.
    pub weighted: bool,
    /// The weight that repeated edges get.
    pub merge: Merge,
}

/// What the loader found among the edges of all ranks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Merged {
    /// Edges that were merged into an earlier one.
    pub repeats: u64,
    /// Whether any repeats differed in weight.
    pub differing_weights: bool,
    /// Edges from a vertex to itself, after merging.
    pub loops: u64,
}

/// Where a graph is kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Storage {
    /// In memory if it will fit, and otherwise on disk.
    Auto,
    /// In memory.
    #[default]
    Memory,
    /// On disk.
    Disk,
}

/// Where a graph goes; the same on every rank, but for the directory and the device's figures.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Placement {
    /// Memory or disk.
    pub storage: Storage,
    /// How vertices are assigned to partitions.
    pub policy: Policy,
    /// Where the files of a graph on disk go; by default the system's directory for temporary files.
    pub directory: Option<PathBuf>,
    /// For a policy that uses devices.
    pub device: DeviceUse,
}

/// Collects one rank's share of the input. Any number of threads may add to it.
pub struct Loader {
    intake: Intake,
    ranges: Mutex<Vec<Range<u64>>>,
    policy: Policy,
    device: DeviceUse,
}

impl Loader {
    /// An empty loader for a graph in memory.
    pub fn new(session: &Session) -> Self {
        Self::placing(session, Placement::default())
    }

    /// An empty loader.
    pub fn placing(session: &Session, Placement { storage, policy, directory, device }: Placement) -> Self {
        let needs_memory = storage == Storage::Auto && !matches!(policy, Policy::Chunk | Policy::Greedy);
        let storage = if needs_memory { Storage::Memory } else { storage };
        let intake = Intake::new(session, storage, directory.unwrap_or_else(std::env::temp_dir));
        Self { intake, ranges: Mutex::default(), policy, device }
    }

    /// Adds edges, and the vertices at their ends.
    pub fn add_edges(&self, edges: Edges) -> Result<(), Stop> {
        let weights = edges.weights.as_deref();
        if !edges.ends.len().is_multiple_of(2) || weights.is_some_and(|weights| 2 * weights.len() != edges.ends.len()) {
            return Err(Stop::internal("a batch of edges has ends or weights left over"));
        }
        let weights = weights.unwrap_or_default();
        if let Some(weight) = weights.iter().find(|weight| !weight.is_finite()) {
            return Err(Stop::invalid(format!("the weight {weight} is not finite; --unweighted ignores weights")));
        }
        self.add(&edges.ends, weights, if edges.both_ways { Role::BothWays } else { Role::Edges })
    }

    /// Adds edges that [`Graph::export_edges`] gave. Some rank must add each of that graph's vertices, and no other.
    pub fn add_exported_edges(&self, ends: &[u32], weights: Option<&[f64]>) -> Result<(), Stop> {
        if !ends.len().is_multiple_of(2) || weights.is_some_and(|weights| 2 * weights.len() != ends.len()) {
            return Err(Stop::invalid("a batch of stored edges has ends or weights left over"));
        }
        self.intake.add_exported(ends, weights.unwrap_or_default())
    }

    /// Adds vertices, which need have no edges.
    pub fn add_vertices(&self, ids: Ids) -> Result<(), Stop> {
        self.add(&ids, &[], Role::Vertices)
    }

    /// Adds a vertex for each number in `ids`. It allocates nothing, and ranks may repeat each other.
    pub fn add_range(&self, ids: Range<u64>) -> Result<(), Stop> {
        ordinals::check_count(ids.end.saturating_sub(ids.start))?;
        lock(&self.ranges).extend((!ids.is_empty()).then_some(ids));
        Ok(())
    }

    fn add(&self, ids: &Ids, weights: &[f64], role: Role) -> Result<(), Stop> {
        if ids.is_empty() { Ok(()) } else { self.intake.add(ids, weights, role) }
    }

    /// Collective: builds the graph from what all ranks have added.
    pub fn finish(self, session: &mut Session, mut build: Build) -> Result<(Graph, Merged), Stop> {
        build.weighted |= build.merge == Merge::Sum;
        let built = self.build(session, build);
        release_heap();
        built
    }

    fn build(self, session: &mut Session, build: Build) -> Result<(Graph, Merged), Stop> {
        let (intake, ranges) = (self.intake, lock(&self.ranges));
        if let Some(spill) = intake.spilled(session, &ranges, build)? {
            if !matches!(self.policy, Policy::Chunk | Policy::Greedy) {
                return Err(Stop::invalid("a graph on disk uses no device, and only --partition chunk or greedy"));
            }
            release_heap();
            return external::build(session, spill, &ranges, build, self.policy);
        }
        let devices =
            if self.policy.uses_devices() { Devices::open(session, &self.device)? } else { Devices::none(session) };
        let runs = std::mem::take(&mut *lock(&intake.runs));
        let (mut runs, directory) = ordinals::assign(session, runs, &ranges, &intake.dictionary)?;
        let exported = std::mem::take(&mut *lock(&intake.exported));
        let greatest = session.map(&exported, |run| run.ends.iter().copied().max())?;
        if greatest.into_iter().flatten().any(|end| end as usize >= directory.count) {
            return Err(ordinals::stray_end());
        }
        runs.extend(exported);
        let own_width = runs.iter().map(|run| run.weights.width).filter(|_| build.weighted).max();
        let width = Width::ALL[session.all_reduce(own_width.map_or(0, |width| width as usize), usize::max)?];

        let numbering = match self.policy {
            Policy::Chunk | Policy::Greedy => numbering::by_chunks(session, &runs, directory.count)?,
            policy if policy.uses_devices() && !devices.any() => numbering::by_chunks(session, &runs, directory.count)?,
            policy => numbering::by_policy(session, &runs, directory.count, (policy, &devices), (build, width))?,
        };
        let mut placed = numbering.placed(session, directory, devices)?;
        session.place(&placed.vertices.partition_ends);
        let shuffled = shuffle::to_owners(session, runs, numbering, build.directed, width)?;
        let sides =
            shuffled.sides.into_iter().map(|runs| assemble::rows(session, runs, &shuffled.buckets, width, build.merge));
        let mut sides = sides.collect::<Result<Vec<_>, _>>()?;
        let [arcs, count] =
            session.sums([sides[0].rows.len(), placed.vertices.chunks.len()].map(|count| count as u64))?;
        let is_large = count > 2 * session.tuning().piece_vertices as u64;
        if is_large
            && arcs <= LOW_DEGREE * count
            && placed.vertices.permutation.is_none()
            && session.tuning().uses(Technique::Clusters)
        {
            clusters::renumber(session, &mut placed.vertices, &mut sides)?;
        }
        layouts::finish(session, placed, sides, build, shuffled.offered)
    }
}

/// About the most that one of `workers` needs to build a graph in memory, from edges with this many `ends`.
pub fn peak_bytes(vertices: u64, ends: u64, weight_bytes: u64, directed: bool, [workers, threads]: [u64; 2]) -> u64 {
    let (arcs, wave) = (ends / workers, assemble::BUCKETS_PER_THREAD as u64 * threads * Tuning::default().bucket_arcs);
    // The arcs out and the arcs in are sorted in turn.
    let sorting = (arcs >> u32::from(directed)).min(wave) * assemble::sorting_bytes(weight_bytes > 0);
    arcs * (9 + weight_bytes) + sorting.max(20 * vertices / workers + 12 * vertices)
}

fn overflowing_sum() -> Stop {
    Stop::invalid("the weights of a repeated edge add up to more than a 64-bit real can hold")
}
