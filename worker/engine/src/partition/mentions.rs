//! The entries that one rank needs of an array that has its [`Homes`] on all.
//!
//! A rank keeps a value for each index that it mentions, at the index's *place* among those. Each home is told once which
//! of its entries are meant, and from then on only values travel.

use std::ops::Range;

use bytemuck::Pod;

use super::homes::Homes;
use crate::base::{Bitmap, Pages, RankIndex, Stop, has, ones, words};
use crate::runtime::{Session, bytes_of, items_of, vectorised};

pub(crate) struct Mentions {
    homes: Homes,
    /// `None` where nearly all are needed, and each index is its own place.
    set: Option<(Bitmap, RankIndex)>,
    /// For each rank, the words of its set that cover this rank's range.
    asked: Vec<Option<Bitmap>>,
}

impl Mentions {
    /// Collective. `mark` inserts this rank's `count` mentions, repeats included, if they are few enough to repay it.
    pub fn new(session: &Session, homes: &Homes, count: usize, mark: impl FnOnce(&mut Bitmap)) -> Result<Self, Stop> {
        let is_sparse = session.workers() > 1 && 2 * count < homes.len();
        Self::of_set(session, homes, is_sparse.then_some(mark))
    }

    /// Collective: the indexes that `mark` inserts, or else all.
    pub fn of_set(session: &Session, homes: &Homes, mark: Option<impl FnOnce(&mut Bitmap)>) -> Result<Self, Stop> {
        let (budget, mut set) = (session.budget(), None);
        if let Some(mark) = mark {
            let mut bits = Bitmap::empty(budget, homes.len() + 1)?;
            mark(&mut bits);
            let index = RankIndex::of(budget, &bits)?;
            set = Some((bits, index));
        }
        let mut asked: Vec<_> = (0..session.workers()).map(|_| Ok(None)).collect();
        let words_of = |home: usize| words(homes.of(home).start as usize..homes.of(home).end as usize);
        session.ask_each(
            &mut |home| set.as_ref().map_or(Vec::new(), |(bits, _)| bytes_of(&bits[words_of(home)])),
            &mut |from, words| {
                asked[from] = (!words.is_empty()).then(|| Bitmap::copy_of(budget, &items_of(words))).transpose();
                Vec::new()
            },
            &mut |_, _| (),
        )?;
        Ok(Self { homes: homes.clone(), set, asked: asked.into_iter().collect::<Result<_, _>>()? })
    }

    /// Collective: the mentions of `indexes`, which are replaced by their places. Any beyond the array are left alone.
    pub fn replacing(session: &Session, homes: &Homes, indexes: Vec<&mut [u32]>) -> Result<Self, Stop> {
        let (len, count) = (homes.len(), indexes.iter().map(|part| part.len()).sum());
        let mentions = Self::new(session, homes, count, |set| {
            for part in &indexes {
                part.iter().filter(|&&index| (index as usize) < len).for_each(|&index| set.insert(index));
            }
        })?;
        indexes.into_iter().try_for_each(|part| mentions.replace(session, part))?;
        Ok(mentions)
    }

    /// Replaces mentioned `indexes` by their places. Any beyond the array are left alone.
    pub fn replace(&self, session: &Session, indexes: &mut [u32]) -> Result<(), Stop> {
        let (len, Some((bits, ranks))) = (self.homes.len(), &self.set) else { return Ok(()) };
        let replace = |piece: &mut [u32]| {
            vectorised(
                #[inline(always)]
                || {
                    for index in piece.iter_mut().filter(|index| (**index as usize) < len) {
                        *index = ranks.below(bits, *index);
                    }
                },
            )
        };
        session.map(indexes.chunks_mut(session.tuning().piece_arcs), replace).map(drop)
    }

    pub fn homes(&self) -> &Homes {
        &self.homes
    }

    /// The number of places.
    pub fn len(&self) -> usize {
        self.place(self.homes.len() as u32)
    }

    pub fn has(&self, index: u32) -> bool {
        self.set.as_ref().is_none_or(|(bits, _)| has(bits, index))
    }

    /// How many of the indexes below this one are mentioned.
    pub fn place(&self, index: u32) -> usize {
        self.set.as_ref().map_or(index, |(bits, ranks)| ranks.below(bits, index)) as usize
    }

    /// By place, the index.
    pub fn indexes(&self, session: &Session) -> Result<Pages<u32>, Stop> {
        let mut indexes = Pages::unfilled(session.budget(), self.len())?;
        match &self.set {
            Some((bits, _)) => indexes.iter_mut().zip(bits.members()).for_each(|(cell, index)| *cell = index),
            None => indexes.iter_mut().zip(0..).for_each(|(cell, index)| *cell = index),
        }
        Ok(indexes)
    }

    pub fn places_of(&self, home: usize) -> Range<usize> {
        self.place(self.homes.of(home).start)..self.place(self.homes.of(home).end)
    }

    /// Calls `take` with each of this rank's entries that `rank` mentions, counted from the start of its range.
    #[inline(always)]
    fn each_asked(&self, rank: usize, mut take: impl FnMut(usize)) {
        let own = self.homes.own();
        let Some(words) = &self.asked[rank] else { return (0..own.len()).for_each(take) };
        for (at, &word) in (own.start as usize / 64..).zip(words.iter()) {
            ones(at, word).filter(|index| own.contains(index)).for_each(|index| take((index - own.start) as usize));
        }
    }

    /// Whether `rank` mentions this `index`, which lies in this rank's range.
    pub fn is_asked(&self, rank: usize, index: u32) -> bool {
        self.asked[rank].as_ref().is_none_or(|words| has(words, index - (self.homes.own().start & !63)))
    }

    /// The payload of the `value` of each entry that `rank` mentions.
    fn reply<T: Pod>(&self, rank: usize, mut value: impl FnMut(usize) -> T) -> Vec<u8> {
        let most = self.asked[rank].as_ref().map_or(self.homes.own().len(), Bitmap::count);
        let mut payload = Vec::with_capacity(most * size_of::<T>() + 1);
        self.each_asked(rank, |at| payload.extend_from_slice(bytemuck::bytes_of(&value(at))));
        payload
    }

    /// Collective: by place, the values of the entries. `value` gives this rank's, counted from the start of its range.
    pub fn fetch<T: Pod>(&self, session: &Session, value: impl Fn(usize) -> T) -> Result<Pages<T>, Stop> {
        let (mut values, rank) = (Pages::unfilled(session.budget(), self.len())?, session.rank());
        let mut own = values[self.places_of(rank)].iter_mut();
        self.each_asked(rank, |at| own.next().into_iter().for_each(|place| *place = value(at)));
        let mut reply = |to: usize, _: &[u8]| if to == rank { Vec::new() } else { self.reply(to, &value) };
        session.ask_each(&mut |_| Vec::new(), &mut reply, &mut |home, reply| {
            if home != rank {
                values[self.places_of(home)].copy_from_slice(&items_of(reply))
            }
        })?;
        Ok(values)
    }

    /// [`Self::fetch`] from an array that is not needed afterwards.
    pub fn fetched<T: Pod>(&self, session: &Session, own: Pages<T>) -> Result<Pages<T>, Stop> {
        if session.workers() == 1 { Ok(own) } else { self.fetch(session, |at| own[at]) }
    }

    /// Collective: this rank's entries, merged from all ranks' `values` by place. To `merge`, zero must mean nothing.
    pub fn merged<T: Pod>(
        &self,
        session: &Session,
        values: Pages<T>,
        merge: impl Fn(T, T) -> T,
    ) -> Result<Pages<T>, Stop> {
        if session.workers() == 1 {
            return Ok(values);
        }
        let mut own = Pages::<T>::zeroed(session.budget(), self.homes.own().len())?;
        session.ask_each(
            &mut |home| bytes_of(&values[self.places_of(home)]),
            &mut |from, offers| {
                self.merge_offers(from, &items_of(offers), &mut own, &merge);
                Vec::new()
            },
            &mut |_, _| (),
        )?;
        Ok(own)
    }

    /// Collective: fills in the `values`, by place, of other ranks' entries. Each rank must mention all of its own.
    pub fn share<T: Pod>(&self, session: &Session, values: &mut [T]) -> Result<(), Stop> {
        let (rank, own) = (session.rank(), &values[self.places_of(session.rank())]);
        let reply = |to: usize| if to == rank { Vec::new() } else { self.reply(to, |at| own[at]) };
        let replies = session.exchange((0..session.workers()).map(reply).collect())?;
        for (home, reply) in replies.iter().enumerate().filter(|&(home, _)| home != rank) {
            values[self.places_of(home)].copy_from_slice(&items_of(reply));
        }
        Ok(())
    }

    /// Collective: the way back. Merges what other ranks have for this one's entries into its `values`.
    pub fn merge<T: Pod>(&self, session: &Session, values: &mut [T], merge: impl Fn(T, T) -> T) -> Result<(), Stop> {
        let rank = session.rank();
        let offer = |home: usize| if home == rank { Vec::new() } else { bytes_of(&values[self.places_of(home)]) };
        let offers = session.exchange((0..session.workers()).map(offer).collect())?;
        let own = &mut values[self.places_of(rank)];
        for (from, offers) in offers.iter().enumerate().filter(|&(from, _)| from != rank) {
            self.merge_offers(from, &items_of(offers), own, &merge);
        }
        Ok(())
    }

    fn merge_offers<T: Pod>(&self, from: usize, offers: &[T], own: &mut [T], merge: impl Fn(T, T) -> T) {
        let mut next = 0;
        self.each_asked(from, |at| (own[at], next) = (merge(own[at], offers[next]), next + 1));
    }

    /// Collective: adds the `amounts`, by place, to the entries, and replaces each by what its entry held before.
    pub fn fetch_add(&self, session: &Session, amounts: &mut [u32], own: &mut [u32]) -> Result<(), Stop> {
        let amounts = std::cell::RefCell::new(amounts);
        session.ask_each(
            &mut |home| bytes_of(&amounts.borrow()[self.places_of(home)]),
            &mut |from, more| {
                let more = items_of::<u32>(more);
                let mut more = more.iter();
                self.reply(from, |at| {
                    let sum = own[at] + more.next().unwrap_or(&0);
                    std::mem::replace(&mut own[at], sum)
                })
            },
            &mut |home, reply| amounts.borrow_mut()[self.places_of(home)].copy_from_slice(&items_of(reply)),
        )
    }

    /// Collective: the values of the entries with these `indexes`. `value` is as for [`Self::fetch`].
    pub fn look_up<T: Pod>(
        session: &Session,
        homes: &Homes,
        mut indexes: Pages<u32>,
        value: impl Fn(usize) -> T,
    ) -> Result<Pages<T>, Stop> {
        let by_place = Self::replacing(session, homes, vec![&mut indexes])?.fetch(session, value)?;
        let mut values = Pages::unfilled(session.budget(), indexes.len())?;
        values.iter_mut().zip(indexes.iter()).for_each(|(value, &place)| *value = by_place[place as usize]);
        Ok(values)
    }

    /// Collective: this rank's entries, once each rank has written its `value` for each of its `indexes`, which all differ.
    pub fn scatter(
        session: &Session,
        homes: &Homes,
        indexes: &[u32],
        value: impl Fn(usize) -> u32,
    ) -> Result<Pages<u32>, Stop> {
        let mut places = Pages::copy_of(session.budget(), indexes)?;
        let mentions = Self::replacing(session, homes, vec![&mut places])?;
        let mut values = Pages::zeroed(session.budget(), mentions.len())?;
        places.iter().enumerate().for_each(|(at, &place)| values[place as usize] = value(at));
        drop(places);
        mentions.merged(session, values, u32::max)
    }
}
