//! Sets of active vertices: lists while they are small, so that a step costs what its frontier costs.

use std::borrow::Cow;

use rayon::slice::ParallelSliceMut;

use super::context::Context;
use crate::base::{Bitmap, Ordinal, Reduce, Reservation, Stop, View};
use crate::partition::Local;
use crate::runtime::list_members;

/// A set of vertices. Each rank holds its own members, and knows the size of the whole.
pub struct Frontier {
    pub(crate) members: Members,
    /// Over all ranks: the vertices, their arcs out and their arcs in.
    pub(crate) size: [u64; 3],
}

pub(crate) enum Members {
    All,
    /// Ascending, if it is longer than a piece of work.
    List {
        list: Vec<Local>,
        crossed: Option<CrossedArcs>,
        _held: Reservation,
    },
    Bits(Bitmap),
}

/// All arcs by which a step reached a frontier, as local numbers of the source and the target.
pub(crate) struct CrossedArcs {
    pub parts: Vec<Vec<[Local; 2]>>,
    pub _held: Reservation,
}

/// The local members of a frontier to be. No vertex is listed twice.
pub(crate) struct Found {
    pub lists: Vec<Vec<Local>>,
    /// Their size, where the threads that found them have taken it.
    pub size: Option<[u64; 3]>,
    pub crossed: Option<CrossedArcs>,
}

impl From<Vec<Vec<Local>>> for Found {
    fn from(lists: Vec<Vec<Local>>) -> Self {
        Self { lists, size: None, crossed: None }
    }
}

impl Members {
    pub fn crossed(&self) -> Option<&CrossedArcs> {
        if let Self::List { crossed, .. } = self { crossed.as_ref() } else { None }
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

pub(crate) fn all_vertices(cx: &Context) -> Frontier {
    Frontier { members: Members::All, size: [cx.vertex_count(), cx.graph.statistics.arcs, cx.graph.statistics.arcs] }
}

/// Collective.
pub(crate) fn frontier_of_ordinals(cx: &Context, ordinals: &[Ordinal]) -> Result<Frontier, Stop> {
    let vertices = &cx.graph.vertices;
    let own = ordinals.iter().filter(|&&ordinal| vertices.owns(ordinal));
    let mut locals: Vec<Local> = own.map(|&ordinal| vertices.local(ordinal)).collect();
    locals.sort_unstable();
    locals.dedup();
    frontier_of(cx, vec![locals])
}

/// The arcs of a frontier's vertices on all ranks.
pub(crate) fn active_arcs(cx: &Context, frontier: &Frontier, view: View) -> u64 {
    let [_, out, into] = frontier.size;
    match view {
        View::In => into,
        View::Both if cx.is_directed() => out + into,
        _ => out,
    }
}

/// Collective.
pub(crate) fn frontier_of(cx: &Context, found: impl Into<Found>) -> Result<Frontier, Stop> {
    frontier_with_marks(cx, found.into(), None)
}

/// [`frontier_of`], where a bitmap may have the same members already.
pub(crate) fn frontier_with_marks(
    cx: &Context,
    Found { mut lists, size, crossed }: Found,
    marks: Option<Bitmap>,
) -> Result<Frontier, Stop> {
    let (session, arrays) = (cx.session, &cx.arrays);
    let (count, piece) = (lists.iter().map(Vec::len).sum::<usize>(), session.tuning().piece_vertices);
    let own = match size {
        Some(size) => size,
        None if count <= piece => total(lists.iter().map(|list| arrays.measure(list))),
        None => total(session.map(lists.iter().flat_map(|list| list.chunks(piece)), |list| arrays.measure(list))?),
    };
    let members = if cx.planner.keeps_bitmap(count, cx.graph.chunks().len()) {
        Members::Bits(marks.map_or_else(|| bitmap_of(cx, lists.iter().flatten()), Ok)?)
    } else {
        let mut list = if lists.len() == 1 { lists.swap_remove(0) } else { lists.concat() };
        if count > piece {
            session.install(|| list.par_sort_unstable());
        }
        marks.into_iter().for_each(|marks| cx.recycle(marks, &list));
        // A search may keep thousands of levels.
        list.shrink_to_fit();
        Members::List { list, crossed, _held: session.reserve(4 * count as u64)? }
    };
    Ok(Frontier { members, size: session.sums(own)? })
}

pub(crate) fn bitmap_of<'l>(cx: &Context, locals: impl IntoIterator<Item = &'l Local>) -> Result<Bitmap, Stop> {
    let mut bitmap = cx.empty_bitmap()?;
    locals.into_iter().for_each(|&local| bitmap.insert(local));
    Ok(bitmap)
}

/// This rank's members as a list.
pub(crate) fn member_list<'f>(cx: &Context, frontier: &'f Frontier) -> Cow<'f, [Local]> {
    match &frontier.members {
        Members::All => Local::each(0..cx.graph.chunks().len() as u32).collect(),
        Members::List { list, .. } => list.into(),
        Members::Bits(bits) => {
            let mut list = Vec::new();
            list_members(0..bits.len(), |word| bits[word], &mut list);
            list.into()
        }
    }
}

/// Calls `work` with this rank's members as a bitmap, or with `None` if they are all vertices.
pub(crate) fn with_bits<R>(
    cx: &Context,
    frontier: &Frontier,
    work: impl FnOnce(Option<&[u64]>) -> Result<R, Stop>,
) -> Result<R, Stop> {
    match &frontier.members {
        Members::All => work(None),
        Members::Bits(bits) => work(Some(bits)),
        Members::List { list, .. } => {
            let bits = bitmap_of(cx, list)?;
            let result = work(Some(&bits));
            cx.recycle(bits, list);
            result
        }
    }
}

/// Collective. On disk a frontier does not know its arcs.
pub(crate) fn frontier_of_bits(cx: &Context, bits: Bitmap) -> Result<Frontier, Stop> {
    Ok(Frontier { size: cx.session.sums([bits.count() as u64, 0, 0])?, members: Members::Bits(bits) })
}

/// Takes `part`, which must be a subset, out of `whole`.
pub(crate) fn subtract(cx: &Context, whole: &mut Frontier, part: &Frontier) -> Result<(), Stop> {
    let full = || Bitmap::full(cx.session.budget(), cx.graph.chunks().len());
    let mut bits = match std::mem::replace(&mut whole.members, Members::All) {
        Members::All => full()?,
        Members::List { list, .. } => bitmap_of(cx, &list)?,
        Members::Bits(bits) => bits,
    };
    match &part.members {
        Members::All => bits.fill(0),
        Members::List { list, .. } => list.iter().for_each(|&local| bits.remove(local)),
        Members::Bits(gone) => bits.iter_mut().zip(gone.iter()).for_each(|(word, gone)| *word &= !gone),
    }
    *whole = Frontier { members: Members::Bits(bits), size: std::array::from_fn(|at| whole.size[at] - part.size[at]) };
    Ok(())
}

pub(crate) fn total(sizes: impl IntoIterator<Item = [u64; 3]>) -> [u64; 3] {
    sizes.into_iter().fold([0; 3], Reduce::merge)
}

/// The members of a frontier that fall to one piece of work.
#[derive(Clone)]
pub(crate) enum Locals<'f> {
    Range(std::ops::Range<u32>),
    List(&'f [Local]),
    /// The number of the first word, and the words.
    Words(usize, &'f [u64]),
}

impl Locals<'_> {
    #[inline(always)]
    pub fn for_each(self, mut visit: impl FnMut(Local)) {
        match self {
            Self::Range(range) => Local::each(range).for_each(visit),
            Self::List(list) => list.iter().for_each(|&local| visit(local)),
            Self::Words(first, words) => {
                words.iter().zip(first..).for_each(|(&word, at)| Local::ones(at, word).for_each(&mut visit))
            }
        }
    }

    /// No member is below this, unless a short list is the only piece.
    pub fn start(&self) -> u32 {
        match self {
            Self::Range(range) => range.start,
            Self::List(list) => list[0].0,
            Self::Words(first, _) => *first as u32 * 64,
        }
    }
}
