//! Numbers for just the vertices that one rank has to do with: its own, and its mirrors of other ranks' vertices.

use std::ops::Range;

use bytemuck::Pod;

use super::context::Context;
use crate::base::{Bitmap, Pages, Stop};
use crate::graph::Csr;
use crate::partition::{Homes, Mentions};
use crate::runtime::{unzip_payload, zip_payload};

/// How a rank numbers its own vertices and those of others that it reads, and the way between it and their owners.
///
/// The numbers ascend as those of the whole fleet do, but leave out what the rank has no use for. So an array with a place
/// for each follows the size of the rank's share, and not that of the graph.
pub struct Mirrors {
    /// By rank, the numbers of its vertices.
    ranges: Vec<Range<u32>>,
    rank: usize,
    limit: usize,
    /// `None` where none is left out.
    mentions: Option<Mentions>,
}

impl Mirrors {
    /// Every vertex of the graph, under the fleet's own numbers.
    pub(crate) fn of_all(cx: &Context) -> Self {
        let chunks = cx.graph.chunks();
        let ranges = (0..chunks.workers()).map(|rank| chunks.globals(rank)).collect();
        Self { ranges, rank: chunks.rank(), limit: chunks.limit(), mentions: None }
    }

    /// Collective: the vertices that this rank's arcs lead to, if that leaves enough out.
    pub(crate) fn of_neighbours(cx: &Context) -> Result<Self, Stop> {
        cx.graph.sides.last().map_or_else(|| Ok(Self::of_all(cx)), |into| Self::of_rows(cx, &into.rows))
    }

    /// Collective: the vertices that have one of `rows`, if that leaves enough out.
    pub(crate) fn of_rows(cx: &Context, rows: &Csr) -> Result<Self, Stop> {
        if !cx.planner.numbers_mirrors() {
            return Ok(Self::of_all(cx));
        }
        let chunks = cx.graph.chunks();
        Self::marked(cx, &Homes::of_globals(chunks), chunks.globals(chunks.rank()), |set| {
            set.iter_mut().zip(rows.present.iter()).for_each(|(word, present)| *word = *present)
        })
    }

    /// Collective: those of `numbers`, which are replaced, where the ranks have consecutive ranges and this one has `own` items.
    pub(crate) fn of_numbers(cx: &Context, own: usize, numbers: &mut [u32]) -> Result<Self, Stop> {
        if cx.session.workers() == 1 {
            return Ok(Self { ranges: std::iter::once(0..own as u32).collect(), rank: 0, limit: own, mentions: None });
        }
        let homes = Homes::of_lengths(cx.session, own)?;
        let mirrors = Self::marked(cx, &homes, homes.own(), |set| {
            numbers.iter().filter(|&&number| (number as usize) < homes.len()).for_each(|&number| set.insert(number))
        })?;
        mirrors.renumber(cx, numbers).map(|()| mirrors)
    }

    fn marked(cx: &Context, homes: &Homes, own: Range<u32>, mark: impl FnOnce(&mut Bitmap)) -> Result<Self, Stop> {
        let with_own = |set: &mut Bitmap| {
            mark(set);
            own.for_each(|number| set.insert(number));
        };
        let mentions = Mentions::of_set(cx.session, homes, Some(with_own))?;
        let ranges = (0..cx.session.workers()).map(|rank| mentions.places_of(rank));
        let ranges = ranges.map(|places| places.start as u32..places.end as u32).collect();
        Ok(Self { ranges, rank: cx.session.rank(), limit: mentions.len(), mentions: Some(mentions) })
    }

    /// Replaces some of the fleet's numbers, which this rank must know, by its own.
    pub(crate) fn renumber(&self, cx: &Context, numbers: &mut [u32]) -> Result<(), Stop> {
        self.mentions.iter().try_for_each(|mentions| mentions.replace(cx.session, numbers))
    }

    /// This rank's number for one of the fleet's, if it has one.
    #[inline]
    pub fn number(&self, of_fleet: u32) -> Option<u32> {
        match &self.mentions {
            Some(mentions) => mentions.has(of_fleet).then(|| mentions.place(of_fleet) as u32),
            None => Some(of_fleet),
        }
    }

    /// By number, the fleet's; or none where they are the same.
    pub(crate) fn numbers_of_fleet(&self, cx: &Context) -> Result<Option<Pages<u32>>, Stop> {
        self.mentions.as_ref().map(|mentions| mentions.indexes(cx.session)).transpose()
    }

    pub(crate) fn numbers_of(&self, rank: usize) -> Range<u32> {
        self.ranges[rank].clone()
    }

    /// The numbers of this rank's own vertices.
    #[inline]
    pub fn own(&self) -> Range<u32> {
        self.ranges[self.rank].clone()
    }

    /// The rank that owns the vertex with this number.
    #[inline]
    pub fn owner(&self, number: u32) -> usize {
        self.ranges.partition_point(|range| range.end <= number)
    }

    /// A bound on all numbers: the length of an array with a place for each.
    pub fn limit(&self) -> usize {
        self.limit
    }

    /// Whether no vertex is left out, so that the numbers are the same on all ranks.
    pub fn is_whole(&self) -> bool {
        self.mentions.is_none()
    }

    /// Collective: by number, the `value` that each vertex's owner gives for its place.
    pub(crate) fn values<T: Pod + Send>(
        &self,
        cx: &Context,
        value: impl Fn(u32) -> T + Sync,
    ) -> Result<Pages<T>, Stop> {
        let (mut values, own) = (Pages::<T>::unfilled(cx.session.budget(), self.limit)?, self.own());
        // The numbers between the ranks' ranges belong to no vertex.
        for (range, next) in
            self.ranges.iter().zip(self.ranges[1..].iter().map(|next| next.start as usize).chain([self.limit]))
        {
            values[range.end as usize..next].fill(T::zeroed());
        }
        cx.session.map_pieces(&mut values[own.start as usize..own.end as usize], |first, piece| {
            piece.iter_mut().zip(first as u32..).for_each(|(cell, place)| *cell = value(place))
        })?;
        self.share(cx, &mut values).map(|()| values)
    }

    /// Fills in the `values` of the mirrors from their owners. All ranks must call it together.
    pub fn share<T: Pod>(&self, job: &Context, values: &mut [T]) -> Result<(), Stop> {
        match &self.mentions {
            Some(mentions) => mentions.share(job.session, values),
            None => job.session.share_array(values, self.own()),
        }
    }

    /// [`Self::share`] for a few vertices: sends `news` of some of this rank's own to the ranks that mirror them, and returns
    /// what the others had for its mirrors, in rank order. All ranks must call it together.
    pub fn tell<T: Pod>(&self, job: &Context, news: &[(u32, T)]) -> Result<Vec<(u32, T)>, Stop> {
        let (own, mentions) = (self.own().start, self.mentions.as_ref());
        let first = mentions.map_or(own, |mentions| mentions.homes().own().start);
        let payload = |rank: usize| {
            let news = news.iter().filter(|_| rank != self.rank).map(|&(number, value)| (number - own + first, value));
            let (of_fleet, values): (Vec<u32>, Vec<T>) =
                news.filter(|&(of_fleet, _)| mentions.is_none_or(|mentions| mentions.is_asked(rank, of_fleet))).unzip();
            zip_payload(&values, &of_fleet)
        };
        let mut heard = Vec::new();
        for payload in job.session.exchange((0..self.ranges.len()).map(payload).collect())? {
            let (values, of_fleet) = unzip_payload::<T, u32>(&payload);
            let news = of_fleet.iter().zip(values.iter());
            heard.extend(news.filter_map(|(&of_fleet, &value)| Some((self.number(of_fleet)?, value))));
        }
        Ok(heard)
    }

    /// Merges the `values` that other ranks have for this one's vertices into its own. All ranks must call it together.
    pub fn merge<T: Pod>(&self, job: &Context, values: &mut [T], merge: impl Fn(T, T) -> T) -> Result<(), Stop> {
        match &self.mentions {
            Some(mentions) => mentions.merge(job.session, values, merge),
            None => job.session.all_reduce_array(values, merge),
        }
    }
}
