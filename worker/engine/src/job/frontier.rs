//! Sets of active vertices: lists while they are small, so that a step costs what its frontier costs.

use std::borrow::Cow;

use rayon::slice::ParallelSliceMut;

use super::edges::Trail;
use super::{Job, Ordinal};
use crate::Stop;
use crate::graph::View;
use crate::memory::{Bitmap, Reservation, ones};

/// A set of vertices. Each rank holds its own members, and knows the size of the whole.
pub struct Frontier {
    pub(super) members: Members,
    /// Over all ranks: the vertices, their arcs out and their arcs in.
    pub(super) size: [u64; 3],
}

pub(super) enum Members {
    All,
    /// Ascending, if it is longer than a piece of work.
    List {
        list: Vec<u32>,
        trail: Option<Trail>,
        _held: Reservation,
    },
    Bits(Bitmap),
}

/// The local members of a frontier to be. No vertex is listed twice.
pub(super) struct Found {
    pub lists: Vec<Vec<u32>>,
    /// Their size, where the threads that found them have taken it.
    pub size: Option<[u64; 3]>,
    pub trail: Option<Trail>,
}

impl From<Vec<Vec<u32>>> for Found {
    fn from(lists: Vec<Vec<u32>>) -> Self {
        Self { lists, size: None, trail: None }
    }
}

impl Members {
    pub fn trail(&self) -> Option<&Trail> {
        if let Self::List { trail, .. } = self { trail.as_ref() } else { None }
    }
}

impl Frontier {
    /// The number of its vertices on all ranks.
    pub fn len(&self) -> u64 {
        self.size[0]
    }

    /// Whether it has no vertex on any rank.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl Job<'_> {
    /// All vertices.
    pub fn all(&self) -> Frontier {
        Frontier { members: Members::All, size: [self.vertex_count(), self.graph.arcs, self.graph.arcs] }
    }

    /// These vertices.
    pub fn frontier(&self, ordinals: &[Ordinal]) -> Result<Frontier, Stop> {
        let vertices = &self.graph.vertices;
        let own = ordinals.iter().filter(|&&ordinal| vertices.owns(ordinal));
        let mut locals: Vec<u32> = own.map(|&ordinal| vertices.local(ordinal)).collect();
        locals.sort_unstable();
        locals.dedup();
        self.frontier_of(vec![locals])
    }

    /// All vertices but these.
    pub fn all_but(&self, ordinals: &[Ordinal]) -> Result<Frontier, Stop> {
        let mut rest = self.all();
        self.subtract(&mut rest, &self.frontier(ordinals)?)?;
        Ok(rest)
    }

    /// The arcs of a frontier's vertices on all ranks.
    pub(super) fn arcs(&self, frontier: &Frontier, view: View) -> u64 {
        let [_, out, into] = frontier.size;
        match view {
            View::In => into,
            View::Both if self.is_directed() => out + into,
            _ => out,
        }
    }

    /// Collective.
    pub(super) fn frontier_of(&self, found: impl Into<Found>) -> Result<Frontier, Stop> {
        self.frontier_marked(found.into(), None)
    }

    /// [`Self::frontier_of`], where a bitmap may have the same members already.
    pub(super) fn frontier_marked(
        &self,
        Found { mut lists, size, trail }: Found,
        marks: Option<Bitmap>,
    ) -> Result<Frontier, Stop> {
        let (session, facts) = (self.session, &self.facts);
        let (count, piece) = (lists.iter().map(Vec::len).sum::<usize>(), session.tuning().piece_vertices);
        let own = match size {
            Some(size) => size,
            None if count <= piece => total(lists.iter().map(|list| facts.measure(list))),
            None => total(session.map(lists.iter().flat_map(|list| list.chunks(piece)), |list| facts.measure(list))?),
        };
        let members = if count > piece && count > self.graph.chunks().len() / 256 {
            Members::Bits(marks.map_or_else(|| self.bitmap_of(lists.iter().flatten()), Ok)?)
        } else {
            let mut list = if lists.len() == 1 { lists.swap_remove(0) } else { lists.concat() };
            if count > piece {
                session.install(|| list.par_sort_unstable());
            }
            marks.into_iter().for_each(|marks| self.recycle(marks, &list));
            // A search may keep thousands of levels.
            list.shrink_to_fit();
            Members::List { list, trail, _held: session.reserve(4 * count as u64)? }
        };
        Ok(Frontier { members, size: session.sums(own)? })
    }

    pub(super) fn bitmap_of<'l>(&self, locals: impl IntoIterator<Item = &'l u32>) -> Result<Bitmap, Stop> {
        let mut bitmap = self.empty_bitmap()?;
        locals.into_iter().for_each(|&local| bitmap.insert(local));
        Ok(bitmap)
    }

    /// This rank's members as a list.
    pub(super) fn list<'f>(&self, frontier: &'f Frontier) -> Cow<'f, [u32]> {
        match &frontier.members {
            Members::All => (0..self.graph.chunks().len() as u32).collect(),
            Members::List { list, .. } => list.into(),
            Members::Bits(bits) => bits.members().collect(),
        }
    }

    /// Calls `work` with this rank's members as a bitmap, or with `None` if they are all vertices.
    pub(super) fn with_bits<R>(
        &self,
        frontier: &Frontier,
        work: impl FnOnce(Option<&[u64]>) -> Result<R, Stop>,
    ) -> Result<R, Stop> {
        match &frontier.members {
            Members::All => work(None),
            Members::Bits(bits) => work(Some(bits)),
            Members::List { list, .. } => {
                let bits = self.bitmap_of(list)?;
                let result = work(Some(&bits));
                self.recycle(bits, list);
                result
            }
        }
    }

    /// Takes `part`, which must be a subset, out of `whole`.
    pub(super) fn subtract(&self, whole: &mut Frontier, part: &Frontier) -> Result<(), Stop> {
        let full = || Bitmap::full(self.session.budget(), self.graph.chunks().len());
        let mut bits = match std::mem::replace(&mut whole.members, Members::All) {
            Members::All => full()?,
            Members::List { list, .. } => self.bitmap_of(&list)?,
            Members::Bits(bits) => bits,
        };
        match &part.members {
            Members::All => bits.fill(0),
            Members::List { list, .. } => list.iter().for_each(|&local| bits.remove(local)),
            Members::Bits(gone) => bits.iter_mut().zip(gone.iter()).for_each(|(word, gone)| *word &= !gone),
        }
        *whole =
            Frontier { members: Members::Bits(bits), size: std::array::from_fn(|at| whole.size[at] - part.size[at]) };
        Ok(())
    }
}

pub(super) fn total(sizes: impl IntoIterator<Item = [u64; 3]>) -> [u64; 3] {
    sizes.into_iter().fold([0; 3], super::Reduce::merge)
}

/// The members of a frontier that fall to one piece of work.
#[derive(Clone)]
pub(super) enum Locals<'f> {
    Range(std::ops::Range<u32>),
    List(&'f [u32]),
    /// The number of the first word, and the words.
    Words(usize, &'f [u64]),
}

impl Locals<'_> {
    #[inline(always)]
    pub fn for_each(self, mut visit: impl FnMut(u32)) {
        match self {
            Self::Range(range) => range.for_each(visit),
            Self::List(list) => list.iter().for_each(|&local| visit(local)),
            Self::Words(first, words) => {
                words.iter().zip(first..).for_each(|(&word, at)| ones(at, word).for_each(&mut visit))
            }
        }
    }

    /// No member is below this, unless a short list is the only piece.
    pub fn start(&self) -> u32 {
        match self {
            Self::Range(range) => range.start,
            Self::List(list) => list[0],
            Self::Words(first, _) => *first as u32 * 64,
        }
    }
}
