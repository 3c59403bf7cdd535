//! What every method is given beside its operands.

use std::cell::{Cell, OnceCell, RefCell, RefMut};

use bytemuck::Pod;
use crossbeam_utils::CachePadded;

use super::disk_state::DiskState;
use super::vertex::VertexArrays;
use crate::base::{Bitmap, Reduce, Stop};
use crate::graph::{ArcBatch, InUse, TileKind, Tiles, Topology};
use crate::partition::Local;
use crate::plan::{Choice, Method, Mode, Planner};
use crate::runtime::Session;
use crate::storage::{Column, needs_memory};

/// A graph, with the threads, links and budget of the task that works on it. Pass the `Job` where one is asked for.
pub struct Context<'a> {
    pub(crate) session: &'a Session<'a>,
    pub(crate) graph: &'a Topology,
    pub(crate) planner: Planner,
    pub(crate) arrays: VertexArrays<'a>,
    /// Set for a graph on disk.
    pub(crate) disk: Option<DiskState<'a>>,
    pub(crate) used_devices: Cell<bool>,
    /// By kind: the tiles that the job has taken up, and the sums that it has asked for.
    pub(crate) tiles: [(OnceCell<InUse<Tiles>>, Cell<u32>); TileKind::COUNT],
    /// Empty bitmaps of the local vertices, kept so that a small step need not allocate and clear one.
    spare_bitmaps: RefCell<Vec<Bitmap>>,
    /// Likewise a batch for each thread.
    spare_batches: RefCell<Vec<CachePadded<Box<ArcBatch>>>>,
}

impl<'a> Context<'a> {
    pub(crate) fn new(session: &'a Session<'a>, graph: &'a Topology, mode: Mode) -> Self {
        if graph.stored.is_some() {
            session.follow(Choice::new(Method::Streaming, "the graph is kept on disk", []));
        }
        Self {
            session,
            graph,
            planner: session.planner(graph.statistics, mode),
            arrays: VertexArrays::of(graph),
            disk: graph.stored.as_ref().map(DiskState::new),
            used_devices: false.into(),
            tiles: Default::default(),
            spare_bitmaps: RefCell::default(),
            spare_batches: RefCell::default(),
        }
    }

    pub(crate) fn vertex_count(&self) -> u64 {
        self.graph.statistics.vertices
    }

    pub(crate) fn is_directed(&self) -> bool {
        self.graph.info.directed
    }

    pub(crate) fn is_weighted(&self) -> bool {
        self.graph.info.weighted
    }

    /// Collective: merges one value from each rank.
    pub(crate) fn reduce<R: Reduce>(&self, value: R) -> Result<R, Stop> {
        if size_of::<R>() == 0 { Ok(value) } else { self.session.all_reduce(value, R::merge) }
    }

    pub(crate) fn refuse_negative_weights(&self) -> Result<(), Stop> {
        match self.graph.statistics.weights.least {
            least if least < 0.0 => Err(Stop::unsuitable(format!(
                "the graph has a negative weight, {least}; load it with --unweighted to count every edge as 1"
            ))),
            _ => Ok(()),
        }
    }

    pub(crate) fn column<T: Pod + Send + Sync>(&self, fill: T) -> Column<T> {
        match &self.graph.stored {
            Some(stored) => Column::on_disk(&stored.space, stored.cuts, fill),
            None => Column::new(self.graph.chunks().len(), fill),
        }
    }

    pub(crate) fn require_memory(&self) -> Result<(), Stop> {
        if self.disk.is_some() { Err(needs_memory()) } else { Ok(()) }
    }

    pub(crate) fn empty_bitmap(&self) -> Result<Bitmap, Stop> {
        let spare = self.spare_bitmaps.borrow_mut().pop();
        spare.map_or_else(|| Bitmap::empty(self.session.budget(), self.graph.chunks().len()), Ok)
    }

    /// A batch for each thread, which holds whatever an earlier step left in it.
    pub(crate) fn batches(&self) -> RefMut<'_, Vec<CachePadded<Box<ArcBatch>>>> {
        let mut batches = self.spare_batches.borrow_mut();
        batches.resize_with(self.session.threads(), || ArcBatch::new().into());
        batches
    }

    /// Keeps `bitmap` for later; `members` must hold all that it does.
    pub(crate) fn recycle(&self, mut bitmap: Bitmap, members: &[Local]) {
        let words = &mut *bitmap;
        members.iter().for_each(|&local| words[local.index() / 64] = 0);
        self.spare_bitmaps.borrow_mut().push(bitmap);
    }
}
