//! Builds a resident graph from batches of edges that arrive on any rank.
//!
//! The stages pass bounded runs, and free each as they use it: ids become ordinals (`ordinals`), degrees decide
//! the owners and the local order (`numbering`), arcs travel to their owners (`shuffle`), and each rank sorts and
//! merges its own into rows (`assemble`) and derives the rest (`layouts`).

mod assemble;
mod dictionary;
mod layouts;
mod numbering;
mod ordinals;
mod runs;
mod shuffle;
mod sort_ids;

use std::ops::Range;
use std::sync::Mutex;

use self::dictionary::Dictionary;
use self::runs::{EdgeRun, Ends, Role, Run};
use crate::Stop;
use crate::fleet::Session;
use crate::graph::{Graph, Weights, Width};
use crate::ids::{Ids, span};
use crate::memory::{Budget, Pages, lock, release_heap};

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

/// Collects one rank's share of the input. Any number of threads may add to it.
pub struct Loader {
    budget: Budget,
    runs: Mutex<Vec<Run>>,
    ranges: Mutex<Vec<Range<u64>>>,
    exported: Mutex<Vec<EdgeRun>>,
    dictionary: Dictionary,
}

impl Loader {
    /// An empty loader.
    pub fn new(session: &Session) -> Self {
        let budget = session.budget().clone();
        Self {
            dictionary: Dictionary::new(&budget),
            budget,
            runs: Mutex::default(),
            ranges: Mutex::default(),
            exported: Mutex::default(),
        }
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
        let weights = Weights::narrowest(&self.budget, weights.unwrap_or_default().iter().copied())?;
        let run = EdgeRun { ends: Pages::copy_of(&self.budget, ends)?, weights, both_ways: false };
        lock(&self.exported).push(run);
        Ok(())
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
        let ends = match ids {
            _ if ids.is_empty() => return Ok(()),
            Ids::Small(ids) => Ends::Small(Pages::copy_of(&self.budget, ids)?),
            Ids::Unsigned(ids) => Ends::Unsigned(Pages::copy_of(&self.budget, ids)?),
            Ids::Signed(ids) => Ends::Signed(Pages::copy_of(&self.budget, ids)?),
            Ids::Text { bytes, ends } => {
                Ends::Interned(self.dictionary.intern(ends.len(), |at| &bytes[span(ends, at)])?)
            }
        };
        let run = Run::new(ends, Weights::narrowest(&self.budget, weights.iter().copied())?, role);
        lock(&self.runs).push(run);
        Ok(())
    }

    /// Collective: builds the graph from what all ranks have added.
    pub fn finish(self, session: &mut Session, mut build: Build) -> Result<(Graph, Merged), Stop> {
        build.weighted |= build.merge == Merge::Sum;
        let built = self.build(session, build);
        release_heap();
        built
    }

    fn build(self, session: &mut Session, build: Build) -> Result<(Graph, Merged), Stop> {
        let runs = std::mem::take(&mut *lock(&self.runs));
        let (mut runs, directory) = ordinals::assign(session, runs, &lock(&self.ranges), self.dictionary)?;
        let exported = std::mem::take(&mut *lock(&self.exported));
        let greatest = session.map(&exported, |run| run.ends.iter().copied().max())?;
        if greatest.into_iter().flatten().any(|end| end as usize >= directory.count) {
            return Err(Stop::invalid("a stored edge ends at a vertex that the graph does not have"));
        }
        runs.extend(exported);
        let own_width = runs.iter().map(|run| run.weights.width).filter(|_| build.weighted).max();
        let width = Width::ALL[session.all_reduce(own_width.map_or(0, |width| width as usize), usize::max)?];

        let numbering = numbering::number(session, &runs, directory.count)?;
        let vertices = numbering.vertices(session, directory)?;
        session.place(&vertices.partition_ends);
        let shuffled = shuffle::to_owners(session, runs, numbering, build.directed, width)?;
        let sides =
            shuffled.sides.into_iter().map(|runs| assemble::rows(session, runs, &shuffled.buckets, width, build.merge));
        let sides = sides.collect::<Result<Vec<_>, _>>()?;
        layouts::finish(session, vertices, sides, build, shuffled.offered)
    }
}
