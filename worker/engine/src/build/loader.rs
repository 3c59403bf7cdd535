//! Collects one rank's input, and takes it through the stages in turn.

use std::ops::Range;
use std::sync::Mutex;

use super::devices::{DeviceUse, Devices};
use super::edge_list::EdgeList;
use super::external::stages::build_on_disk;
use super::intake::Intake;
use super::options::{Build, Edges, Merge, Merged, Placement, Storage, check_count};
use super::policy::Policy;
use super::runs::Role;
use super::{assemble, clusters, layouts, numbering, ordinals, placing, shuffle};
use crate::base::{Ids, Stop, Width, lock, release_heap};
use crate::graph::Graph;
use crate::plan::{VertexOrder, cluster_order, grows_clusters};
use crate::runtime::Session;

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
        session.budget().release_warm();
        let needs_memory = storage == Storage::Auto && !policy.suits_disk();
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
        check_count(ids.end.saturating_sub(ids.start))?;
        lock(&self.ranges).extend((!ids.is_empty()).then_some(ids));
        Ok(())
    }

    fn add(&self, ids: &Ids, weights: &[f64], role: Role) -> Result<(), Stop> {
        if ids.is_empty() { Ok(()) } else { self.intake.add(ids, weights, role) }
    }

    /// Collective: builds the graph from what all ranks have added.
    pub fn finish(self, session: &mut Session, mut build: Build) -> Result<(Graph, Merged), Stop> {
        build.weighted |= build.merge == Merge::Sum;
        // The readers' buffers are free by now.
        release_heap();
        let built = self.build(session, build);
        release_heap();
        built
    }

    fn build(self, session: &mut Session, build: Build) -> Result<(Graph, Merged), Stop> {
        let (intake, ranges) = (self.intake, lock(&self.ranges));
        if let Some(spill) = intake.spilled(session, &ranges, build)? {
            if !self.policy.suits_disk() {
                return Err(Stop::invalid("a graph on disk uses no device, and only --partition chunk or greedy"));
            }
            release_heap();
            return build_on_disk(session, spill, &ranges, build, self.policy);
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

        let edges = EdgeList::new(session, runs, directory.count)?;
        let numbering = match self.policy {
            policy if policy.suits_disk() || policy.uses_devices() && !devices.any() => {
                numbering::by_chunks(session, &edges, policy == Policy::Auto)?
            }
            policy => numbering::by_policy(session, &edges, (policy, &devices), (build, width))?,
        };
        // Messages come from the heap, which would otherwise keep what each stage has freed.
        let is_fleet = session.workers() > 1;
        let end_stage = || is_fleet.then(release_heap);
        end_stage();
        let mut placed = placing::place(session, (&numbering, edges.homes()), directory, devices)?;
        session.place(&placed.vertices.partition_ends);
        let shuffled = shuffle::to_owners(session, edges, numbering, build.directed, width)?;
        end_stage();
        let sides =
            shuffled.sides.into_iter().map(|runs| assemble::rows(session, runs, &shuffled.buckets, width, build.merge));
        let mut sides = sides.collect::<Result<Vec<_>, _>>()?;
        let [arcs, count] =
            session.sums([sides[0].rows.len(), placed.vertices.chunks.len()].map(|count| count as u64))?;
        end_stage();
        if grows_clusters(session.tuning(), placed.order.order, count, arcs) {
            clusters::renumber(session, &mut placed.vertices, &mut sides)?;
            if placed.order.order == VertexOrder::Ids {
                placed.order = cluster_order(count, arcs);
            }
        }
        end_stage();
        layouts::finish(session, placed, sides, build, shuffled.offered)
    }
}
