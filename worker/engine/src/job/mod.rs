//! What an algorithm sees: columns, frontiers, and steps over vertices and edges.

mod column;
mod columns;
mod edges;
mod forest;
mod frontier;
mod offloaded;
mod propagate;
mod reduce;
pub(crate) mod scalar;
mod settle;
mod streamed;
mod sums;
mod update;
mod vertex;
mod whole;

use std::cell::{Cell, RefCell, RefMut};

use bytemuck::Pod;
use crossbeam_utils::CachePadded;

pub use self::column::Column;
pub use self::columns::Columns;
pub use self::edges::Over;
pub(crate) use self::edges::band_bytes;
pub use self::frontier::Frontier;
pub use self::propagate::{Along, Combine};
pub use self::reduce::{Max, Min, Reduce};
pub use self::scalar::Scalar;
use self::streamed::Streaming;
use self::vertex::Facts;
pub use self::vertex::Vertex;
pub use self::whole::{Adjacency, Array};
use crate::Stop;
use crate::fleet::Session;
use crate::graph::{Block, Resident};
use crate::memory::Bitmap;

/// A vertex's place in id order, from 0. It is the same on any fleet, so labels, ties and samples use it.
pub type Ordinal = u32;

/// Which way steps go over the edges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// The engine chooses for each step.
    #[default]
    Auto,
    /// Active vertices push.
    Sparse,
    /// Vertices pull.
    Dense,
}

/// One rank's part in running an algorithm on a graph.
///
/// Every rank runs the same function, and must make the same calls in the same order. Whatever a call returns
/// about the whole graph is the same on all ranks, so it is safe to branch on. A call returns [`Stop`] when the job
/// is cancelled, runs out of memory or has failed on another rank: pass that on with `?`.
pub struct Job<'a> {
    pub(crate) session: &'a Session<'a>,
    pub(crate) graph: &'a Resident,
    mode: Mode,
    facts: Facts<'a>,
    /// Set for a graph on disk.
    disk: Option<Streaming<'a>>,
    pub(crate) used_devices: Cell<bool>,
    /// Empty bitmaps of the local vertices, kept so that a small step need not allocate and clear one.
    spare_bitmaps: RefCell<Vec<Bitmap>>,
    /// Likewise a block for each thread.
    spare_blocks: RefCell<Vec<CachePadded<Box<Block>>>>,
}

impl<'a> Job<'a> {
    pub(crate) fn new(session: &'a Session<'a>, graph: &'a Resident, mode: Mode) -> Self {
        let disk = graph.stored.as_ref().map(Streaming::new);
        Self {
            session,
            graph,
            mode,
            facts: Facts::of(graph),
            disk,
            used_devices: false.into(),
            spare_bitmaps: RefCell::default(),
            spare_blocks: RefCell::default(),
        }
    }

    /// The number of vertices in the whole graph.
    pub fn vertex_count(&self) -> u64 {
        self.graph.info.vertices
    }

    /// The number of edges in the whole graph; an undirected one counts once.
    pub fn edge_count(&self) -> u64 {
        self.graph.info.edges
    }

    /// Whether edges have a direction.
    pub fn is_directed(&self) -> bool {
        self.graph.info.directed
    }

    /// Whether edges have weights. Where they have none, each counts 1.
    pub fn is_weighted(&self) -> bool {
        self.graph.info.weighted
    }

    /// Fails if any weight is negative.
    pub fn refuse_negative_weights(&self) -> Result<(), Stop> {
        match self.graph.weights.least {
            least if least < 0.0 => Err(Stop::unsuitable(format!(
                "the graph has a negative weight, {least}; load it with --unweighted to count every edge as 1"
            ))),
            _ => Ok(()),
        }
    }

    /// A column in which every vertex has the value `fill`.
    pub fn column<T: Pod + Send + Sync>(&self, fill: T) -> Column<T> {
        match &self.graph.stored {
            Some(stored) => Column::on_disk(&stored.vault, stored.cuts, fill),
            None => Column::new(self.graph.chunks().len(), fill),
        }
    }

    /// Sets one vertex's value.
    pub fn set<T: Pod + Send + Sync>(&self, column: &mut Column<T>, vertex: Ordinal, value: T) {
        if self.graph.vertices.owns(vertex) {
            column.set(self.graph.vertices.local(vertex), value);
        }
    }

    /// One vertex's value.
    pub fn get<T: Pod + Send + Sync>(&self, column: &Column<T>, vertex: Ordinal) -> Result<T, Stop> {
        let vertices = &self.graph.vertices;
        let own = column.gather(vertices.owns(vertex).then(|| vertices.local(vertex)).as_slice())?;
        let found = self.session.gather_items(&own)?;
        found.first().copied().ok_or_else(|| Stop::internal(format!("no vertex has the ordinal {vertex}")))
    }

    /// Tells watchers what share of the work is `done`, from 0 to 1, with a `note` that may be empty.
    pub fn report_progress(&self, done: f64, note: &str) {
        self.session.control.progress(done, note);
    }

    fn require_memory(&self) -> Result<(), Stop> {
        if self.disk.is_some() { Err(needs_memory()) } else { Ok(()) }
    }

    fn empty_bitmap(&self) -> Result<Bitmap, Stop> {
        let spare = self.spare_bitmaps.borrow_mut().pop();
        spare.map_or_else(|| Bitmap::empty(self.session.budget(), self.graph.chunks().len()), Ok)
    }

    /// A block for each thread, which holds whatever an earlier step left in it.
    fn blocks(&self) -> RefMut<'_, Vec<CachePadded<Box<Block>>>> {
        let mut blocks = self.spare_blocks.borrow_mut();
        blocks.resize_with(self.session.threads(), || Block::new().into());
        blocks
    }

    /// Keeps `bitmap` for later; `members` must hold all that it does.
    fn recycle(&self, mut bitmap: Bitmap, members: &[u32]) {
        let words = &mut *bitmap;
        members.iter().for_each(|&local| words[local as usize / 64] = 0);
        self.spare_bitmaps.borrow_mut().push(bitmap);
    }
}

fn needs_memory() -> Stop {
    Stop::unsuitable("only declared steps run on a graph that is kept on disk; load it with --storage memory")
}
