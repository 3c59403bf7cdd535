//! The ids of one rank's vertices, and the order in which it numbers them.

use crate::base::{Bitmap, Budget, IdKind, Key, Keys, Ordinal, Pages, RankIndex, Stop, has};
use crate::partition::{Chunks, Local};
use crate::storage::IdFile;

pub(crate) struct Vertices {
    pub chunks: Chunks,
    pub kind: IdKind,
    pub ids: IdList,
    /// `None` where local numbers follow id order.
    pub permutation: Option<Permutation>,
    /// The local number at which each NUMA node's partition ends.
    pub partition_ends: Vec<u32>,
    /// Set where ranks do not own ranges of the ordinals. The ids are then elsewhere.
    pub scattered: Option<Scattered>,
    /// Whether each vertex has a neighbour of a lower local number, but for one of every component within this rank.
    pub is_in_search_order: bool,
}

/// This rank's ids, ascending.
pub(crate) enum IdList {
    /// The ids of the whole graph are consecutive numbers from this one.
    Consecutive(u64),
    Numbers(Pages<u64>),
    Text(Keys),
    /// The ids of the whole graph, on disk.
    Stored(IdFile),
}

pub(crate) struct Permutation {
    /// For each of the rank's ordinals in turn.
    pub locals: Pages<Local>,
    /// By local number.
    pub ordinals: Pages<Ordinal>,
}

/// Which ordinals a rank owns.
pub(crate) struct Scattered {
    own: Bitmap,
    index: RankIndex,
}

impl Permutation {
    /// From the `ordinals` by local number. `index` gives the place of each among them in ascending order.
    pub fn new(budget: &Budget, ordinals: Pages<Ordinal>, index: impl Fn(Ordinal) -> usize) -> Result<Self, Stop> {
        let mut locals = Pages::unfilled(budget, ordinals.len())?;
        ordinals.iter().zip(0..).for_each(|(&ordinal, local)| locals[index(ordinal)] = Local(local));
        Ok(Self { locals, ordinals })
    }
}

impl Scattered {
    pub fn new(budget: &Budget, chunks: &Chunks, ordinals: &[Ordinal]) -> Result<Self, Stop> {
        let mut own = Bitmap::empty(budget, chunks.vertex_count() as usize + 1)?;
        ordinals.iter().for_each(|&ordinal| own.insert(ordinal));
        Ok(Self { index: RankIndex::of(budget, &own)?, own })
    }

    /// How many of the ordinals below this one the rank owns.
    #[inline]
    pub fn below(&self, ordinal: Ordinal) -> usize {
        self.index.below(&self.own, ordinal) as usize
    }
}

impl Vertices {
    #[inline]
    pub fn first_ordinal(&self) -> Ordinal {
        self.chunks.ordinals(self.chunks.rank()).start
    }

    #[inline]
    pub fn ordinal(&self, local: Local) -> Ordinal {
        self.permutation.as_ref().map_or_else(|| self.first_ordinal() + local.0, |order| order.ordinals[local])
    }

    /// The local number of one of this rank's ordinals.
    #[inline]
    pub fn local(&self, ordinal: Ordinal) -> Local {
        let index =
            self.scattered.as_ref().map_or_else(|| (ordinal - self.first_ordinal()) as usize, |own| own.below(ordinal));
        self.permutation.as_ref().map_or(Local(index as u32), |order| order.locals[index])
    }

    pub fn owns(&self, ordinal: Ordinal) -> bool {
        match &self.scattered {
            Some(scattered) => ordinal < self.chunks.vertex_count() && has(&scattered.own, ordinal),
            None => self.chunks.ordinals(self.chunks.rank()).contains(&ordinal),
        }
    }

    /// The local numbers at some positions in this rank's id order, as far as those exist.
    pub fn locals_in_id_order(&self, positions: std::ops::Range<usize>) -> Vec<Local> {
        (positions.start..positions.end.min(self.chunks.len()))
            .map(|at| self.local(self.first_ordinal() + at as u32))
            .collect()
    }

    /// Whether [`Self::each_key`] can answer for `ordinal`.
    #[inline]
    pub fn knows(&self, ordinal: Ordinal) -> bool {
        matches!(self.ids, IdList::Consecutive(_) | IdList::Stored(_)) || self.owns(ordinal)
    }

    /// Calls `take` with the id of each of `ordinals` in turn.
    pub fn each_key(&self, ordinals: &[Ordinal], mut take: impl FnMut(Key)) -> Result<(), Stop> {
        let indexes = ordinals.iter().map(|ordinal| (ordinal - self.first_ordinal()) as usize);
        match &self.ids {
            IdList::Consecutive(first) => {
                ordinals.iter().for_each(|&ordinal| take(Key::of_number(first + u64::from(ordinal))))
            }
            IdList::Numbers(numbers) => indexes.for_each(|index| take(Key::of_number(numbers[index]))),
            IdList::Text(keys) => indexes.for_each(|index| take(Key::Bytes(keys.get(index)))),
            IdList::Stored(file) => file.each_key(ordinals, take)?,
        }
        Ok(())
    }

    /// The ordinal of the vertex with this id, if this rank owns it.
    pub fn find(&self, id: &str) -> Result<Option<Ordinal>, Stop> {
        Ok(self.search(id)?.filter(|&ordinal| self.owns(ordinal)))
    }

    /// The ordinal of the vertex with this id, if this rank [knows](Self::knows) it.
    pub fn search(&self, id: &str) -> Result<Option<Ordinal>, Stop> {
        let Some(key) = Key::parse(self.kind, id) else { return Ok(None) };
        let own = |index: usize| self.first_ordinal() + index as u32;
        let ordinal = match &self.ids {
            IdList::Consecutive(first) => key.number().checked_sub(*first).and_then(|ordinal| ordinal.try_into().ok()),
            IdList::Numbers(numbers) => numbers.binary_search(&key.number()).ok().map(own),
            IdList::Text(keys) => keys.search(key.bytes()).ok().map(own),
            IdList::Stored(file) => file.find(key.bytes())?,
        };
        Ok(ordinal.filter(|&ordinal| ordinal < self.chunks.vertex_count()))
    }

    pub fn bytes(&self) -> u64 {
        let ids = match &self.ids {
            IdList::Consecutive(_) => 0,
            IdList::Numbers(numbers) => numbers.bytes(),
            IdList::Text(keys) => keys.bytes(),
            IdList::Stored(file) => file.memory_bytes(),
        };
        ids + self.scattered.as_ref().map_or(0, |scattered| scattered.own.bytes() + scattered.index.bytes())
            + self.permutation.as_ref().map_or(0, |order| order.locals.bytes() + order.ordinals.bytes())
    }
}
