//! One value for each vertex, owned by the engine: a few in a map, all in an array, or in pages on disk.

use std::sync::{Arc, OnceLock};

use bytemuck::Pod;
use foldhash::HashMap;

use super::disk_space::DiskSpace;
use super::extent_file::Buffer;
use super::layout::DiskLayout;
use super::paged::Paged;
use crate::base::{Pages, Stop};
use crate::partition::Local;
use crate::runtime::Session;

/// The vertices in one piece of a column that is in memory.
const PIECE_VERTICES: usize = 1 << 14;

/// One value for each vertex. It takes no room until a step needs all of it, so a small query stays small.
pub struct Column<T> {
    len: usize,
    /// The value of every vertex that has no other.
    pub(crate) fill: T,
    /// Ignored once `all` exists; it overrides `paged`.
    pub(crate) sparse: HashMap<Local, T>,
    all: OnceLock<Pages<T>>,
    paged: Option<Paged>,
}

impl<T: Pod + Send + Sync> Column<T> {
    pub(crate) fn new(len: usize, fill: T) -> Self {
        Self { len, fill, sparse: HashMap::default(), all: OnceLock::new(), paged: None }
    }

    pub(crate) fn of(values: Pages<T>) -> Self {
        let len = values.len();
        Self { all: values.into(), ..Self::new(len, T::zeroed()) }
    }

    pub(crate) fn on_disk(space: &Arc<DiskSpace>, cuts: DiskLayout, fill: T) -> Self {
        Self { paged: Some(Paged::new(space, cuts, size_of::<T>())), ..Self::new(cuts.len, fill) }
    }

    /// Whether `sparse` and `fill` are all there is.
    pub(crate) fn is_sparse(&self) -> bool {
        self.all.get().is_none() && self.paged.is_none()
    }

    /// For a column that is not on disk.
    #[inline]
    pub(crate) fn get(&self, local: Local) -> T {
        match self.all.get() {
            Some(values) => values[local],
            None => self.sparse.get(&local).copied().unwrap_or(self.fill),
        }
    }

    pub(crate) fn set(&mut self, local: Local, value: T) {
        match self.all.get_mut() {
            Some(values) => values[local] = value,
            None => drop(self.sparse.insert(local, value)),
        }
    }

    /// The values by local number.
    pub(crate) fn values(&self, session: &Session) -> Result<&[T], Stop> {
        if let Some(values) = self.all.get() {
            return Ok(values);
        }
        if self.paged.is_some() {
            return Err(needs_memory());
        }
        let mut values = session.filled(self.len, self.fill)?;
        self.sparse.iter().for_each(|(&local, &value)| values[local] = value);
        Ok(self.all.get_or_init(|| values))
    }

    pub(crate) fn values_mut(&mut self, session: &Session) -> Result<&mut [T], Stop> {
        self.values(session)?;
        Ok(self.all.get_mut().map_or(&mut [], |values| values))
    }

    fn piece_vertices(&self) -> usize {
        self.paged.as_ref().map_or(PIECE_VERTICES, |paged| 1 << paged.cuts.page_bits)
    }

    /// The number of pieces in which any column can be read. On disk they are the pages.
    pub(crate) fn pieces(&self) -> usize {
        self.len.div_ceil(self.piece_vertices())
    }

    /// Calls `read` with the first local number and the values of one piece.
    pub(crate) fn read_piece<R>(&self, piece: usize, read: impl FnOnce(u32, &[T]) -> R) -> Result<R, Stop> {
        let first = piece * self.piece_vertices();
        Ok(match self.all.get() {
            Some(values) => read(first as u32, &values[first..self.len.min(first + PIECE_VERTICES)]),
            None => read(first as u32, self.page(piece)?.items()),
        })
    }

    /// The values of some vertices, reading no piece twice.
    pub(crate) fn gather(&self, locals: &[Local]) -> Result<Vec<T>, Stop> {
        if self.paged.is_none() {
            return Ok(locals.iter().map(|&local| self.get(local)).collect());
        }
        let (mut values, mut order) = (vec![self.fill; locals.len()], (0..locals.len()).collect::<Vec<_>>());
        let piece_of = |at: &usize| locals[*at].index() / self.piece_vertices();
        order.sort_by_key(piece_of);
        for same in order.chunk_by(|a, b| piece_of(a) == piece_of(b)) {
            self.read_piece(piece_of(&same[0]), |first, piece| {
                same.iter().for_each(|&at| values[at] = piece[(locals[at].0 - first) as usize])
            })?;
        }
        Ok(values)
    }

    /// One piece of a column that is no array.
    pub(crate) fn page(&self, page: usize) -> Result<Arc<Buffer>, Stop> {
        let first = page * self.piece_vertices();
        let len = self.piece_vertices().min(self.len - first);
        let mut buffer = self.paged.as_ref().map_or(Ok(None), |paged| paged.get(page))?.unwrap_or_else(|| {
            let mut filled = Buffer::zeroed(len * size_of::<T>());
            filled.items_mut().fill(self.fill);
            filled.into()
        });
        for (&local, &value) in
            self.sparse.iter().filter(|&(&local, _)| (first..first + len).contains(&(local.index())))
        {
            Arc::make_mut(&mut buffer).items_mut()[local.index() - first] = value;
        }
        Ok(buffer)
    }

    /// Moves the values that were set one by one into their pages, so that pages can be replaced.
    pub(crate) fn prepare_pages(&mut self) -> Result<(), Stop> {
        let mut pages: Vec<usize> = self.sparse.keys().map(|&local| local.index() / self.piece_vertices()).collect();
        pages.sort_unstable();
        pages.dedup();
        pages.into_iter().try_for_each(|page| self.put_page(page, Arc::unwrap_or_clone(self.page(page)?), true))?;
        self.sparse.clear();
        Ok(())
    }

    /// Replaces a page of a column on disk. With `may_keep` it stays in memory if there is room.
    pub(crate) fn put_page(&self, page: usize, values: Buffer, may_keep: bool) -> Result<(), Stop> {
        self.paged.as_ref().map_or(Ok(()), |paged| paged.put(page, values, may_keep))
    }

    /// Frees the memory of a column on disk.
    pub(crate) fn vacate(&self) -> Result<(), Stop> {
        self.paged.as_ref().map_or(Ok(()), Paged::vacate)
    }
}

pub(crate) fn needs_memory() -> Stop {
    Stop::unsuitable("only declared steps run on a graph that is kept on disk; load it with --storage memory")
}
