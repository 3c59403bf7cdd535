//! Communities that span ranks, none of which knows them all.
//!
//! A community has the *name* of a vertex, and that vertex's rank keeps its volume and decides who may join. Every rank has a
//! *slot* for each community in which it knows a vertex, with the volume that it last heard of.

use bytemuck::{Pod, Zeroable};

use gemel_engine::{Array, Job, Mirrors, Reservation, Scratch, Stop};

use super::choosing::{Move, NONE};
use crate::common::rank_starts;

/// Adds an `amount` to the volume of a community, if that lies `between` two bounds.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Booking {
    name: u64,
    amount: f64,
    between: [f64; 2],
}

impl Booking {
    fn certain(name: u32, amount: f64) -> Self {
        Self { name: name.into(), amount, between: [f64::NEG_INFINITY, f64::INFINITY] }
    }

    fn holds(&self, volume: f64) -> bool {
        self.between[0] < volume && volume < self.between[1]
    }
}

/// That a vertex has moved to the community of this `name`, with the `volumes` of its old one and its new one.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Moved {
    name: u64,
    volumes: [f64; 2],
}

pub struct Ledger<'a> {
    mirrors: &'a Mirrors,
    /// Each rank's first name.
    firsts: Vec<u32>,
    /// Of the communities that this rank keeps.
    volumes: Array<f64>,
    /// By slot: the community's name, and how many of its members this rank knows.
    slots: Array<[u32; 2]>,
    /// By name, one above the slot.
    slot_of: Scratch<u32>,
    free: Vec<u32>,
    /// By rank, what puts back the vertices that had left but were not let in elsewhere.
    returns: Vec<Vec<Booking>>,
    _held: Reservation,
}

impl<'a> Ledger<'a> {
    /// Fills in the slots of the vertices' `communities`, and their `volumes`. Each is alone unless it has a `start` by name.
    pub fn open(
        job: &Job,
        mirrors: &'a Mirrors,
        (degrees, start): (&[f64], Option<&[u32]>),
        (communities, volumes): (&mut [u32], &mut [f64]),
    ) -> Result<Self, Stop> {
        let (own, limit) = (mirrors.own(), mirrors.limit());
        let mut ledger = Self {
            mirrors,
            firsts: rank_starts(job, own.len())?,
            volumes: job.array(own.len())?,
            slots: job.array(limit)?,
            slot_of: job.scratch(u32::MAX as usize, 0)?,
            free: (0..limit as u32).rev().collect(),
            returns: vec![Vec::new(); job.ranks()],
            _held: job.reserve(20 * limit as u64)?,
        };
        let first = ledger.firsts[job.rank()];
        let names = job.mirrored(mirrors, |at| start.map_or(first + at, |start| start[(own.start + at) as usize]))?;
        communities.iter_mut().zip(names.iter()).for_each(|(slot, &name)| *slot = ledger.enter(name));

        let own = own.start as usize..own.end as usize;
        let (places, homes) = ledger.places_of_own(job, communities)?;
        let mut sums = job.array::<f64>(homes.limit())?;
        places.iter().zip(&degrees[own]).for_each(|(&place, degree)| sums[place as usize] += degree);
        homes.merge(job, &mut sums, |a, b| a + b)?;
        ledger.volumes.copy_from_slice(&sums[homes.own().start as usize..homes.own().end as usize]);
        ledger.refresh(job, volumes).map(|()| ledger)
    }

    /// Makes those of this rank's `moves` that still pay, hears of those of its mirrors, and returns what its own gain.
    /// Bookings are made in rank order, so of two lone vertices that choose each other only one is let in.
    pub fn apply(
        &mut self,
        job: &Job,
        moves: &[Move],
        (communities, volumes): (&mut [u32], &mut [f64]),
        (degrees, repulsion): (&[f64], f64),
    ) -> Result<f64, Stop> {
        let book = |&Move { vertex, to, closer_by }: &Move| {
            let (from, degree) = (communities[vertex as usize] as usize, degrees[vertex as usize]);
            let between = [closer_by / 2.0, volumes[from] - degree + closer_by / (repulsion * degree)];
            let arrival = Booking { between, ..Booking::certain(self.slots[to as usize][0], degree) };
            [Booking::certain(self.slots[from][0], -degree), arrival]
        };
        let bookings: Vec<[Booking; 2]> = moves.iter().map(book).collect();
        let outcomes = self.book(job, bookings.as_flattened())?;

        let (mut gain, mut news) = (0.0, Vec::new());
        for ((step, [departure, arrival]), outcomes) in moves.iter().zip(&bookings).zip(outcomes.as_chunks().0) {
            let ([[at_home, left], [joined, grown]], degree) = (*outcomes, arrival.amount);
            if arrival.holds(joined) {
                gain += step.closer_by - repulsion * degree * (joined - at_home + degree);
                news.push((step.vertex, Moved { name: arrival.name, volumes: [left, grown] }));
            } else {
                let home = self.home(departure.name as u32);
                self.returns[home].push(Booking { amount: degree, ..*departure });
                volumes[step.to as usize] = grown;
            }
        }
        let heard = self.mirrors.tell(job, &news)?;
        for (vertex, Moved { name, volumes: [left, grown] }) in news.into_iter().chain(heard) {
            let slot = &mut communities[vertex as usize];
            volumes[*slot as usize] = left;
            self.leave(*slot);
            *slot = self.enter(name as u32);
            volumes[*slot as usize] = grown;
        }
        Ok(gain)
    }

    /// For each of `bookings`, the community's volume before it, and after those of all ranks.
    fn book(&mut self, job: &Job, bookings: &[Booking]) -> Result<Vec<[f64; 2]>, Stop> {
        let mut lists = std::mem::replace(&mut self.returns, vec![Vec::new(); job.ranks()]);
        let mut next: Vec<usize> = lists.iter().map(Vec::len).collect();
        let homes: Vec<usize> = bookings.iter().map(|booking| self.home(booking.name as u32)).collect();
        bookings.iter().zip(&homes).for_each(|(booking, &home)| lists[home].push(*booking));
        let (asked, first) = (job.exchange(lists)?, self.firsts[job.rank()] as usize);
        let mut make = |booking: &Booking| {
            let volume = &mut self.volumes[booking.name as usize - first];
            [std::mem::replace(volume, *volume + if booking.holds(*volume) { booking.amount } else { 0.0 }), 0.0]
        };
        let mut replies: Vec<Vec<[f64; 2]>> = asked.iter().map(|list| list.iter().map(&mut make).collect()).collect();
        for (reply, booking) in replies.iter_mut().flatten().zip(asked.iter().flatten()) {
            reply[1] = self.volumes[booking.name as usize - first];
        }
        let replies = job.exchange(replies)?;
        let reply_of = |home: usize| {
            next[home] += 1;
            replies[home][next[home] - 1]
        };
        Ok(homes.into_iter().map(reply_of).collect())
    }

    /// Fetches the `volumes` of all slots, which vertices that this rank does not know may have changed.
    pub fn refresh(&mut self, job: &Job, volumes: &mut [f64]) -> Result<(), Stop> {
        self.book(job, &[])?;
        let (mut names, mut slots) = (vec![Vec::new(); job.ranks()], vec![Vec::new(); job.ranks()]);
        for (&[name, _], slot) in self.slots.iter().zip(0u32..).filter(|([_, members], _)| *members > 0) {
            let home = self.home(name);
            names[home].push(name - self.firsts[home]);
            slots[home].push(slot);
        }
        let reply = |asked: Vec<u32>| asked.iter().map(|&at| self.volumes[at as usize]).collect::<Vec<f64>>();
        let replies = job.exchange(job.exchange(names)?.into_iter().map(reply).collect())?;
        slots.iter().flatten().zip(replies.iter().flatten()).for_each(|(&slot, &sum)| volumes[slot as usize] = sum);
        Ok(())
    }

    /// Numbers the `communities` of all ranks without gaps. Returns each known vertex's number, and how many there are.
    pub fn close(self, job: &Job, communities: &[u32], degrees: &[f64]) -> Result<(Array<u32>, usize), Stop> {
        let ((places, homes), mirrors) = (self.places_of_own(job, communities)?, self.mirrors);
        drop(self);
        let (mut numbers, degrees) = (job.array::<u32>(homes.limit())?, &degrees[mirrors.own().start as usize..]);
        places.iter().zip(degrees).for_each(|(&place, &degree)| numbers[place as usize] |= u32::from(degree > 0.0));
        homes.merge(job, &mut numbers, |a, b| a | b)?;
        let kept = &mut numbers[homes.own().start as usize..homes.own().end as usize];
        let starts = rank_starts(job, kept.iter().sum::<u32>() as usize)?;
        let mut next = starts[job.rank()];
        kept.iter_mut().for_each(|number| (*number, next) = (next, next + *number));
        homes.share(job, &mut numbers)?;
        let number = |at: usize| if degrees[at] > 0.0 { numbers[places[at] as usize] } else { NONE };
        Ok((job.mirrored(mirrors, |at| number(at as usize))?, starts[job.ranks()] as usize))
    }

    /// Numbers for the `communities` of this rank's own vertices, by which values travel to those who keep them.
    fn places_of_own(&self, job: &Job, communities: &[u32]) -> Result<(Array<u32>, Mirrors), Stop> {
        let (own, mut places) = (self.mirrors.own(), job.array::<u32>(self.volumes.len())?);
        let slots = &communities[own.start as usize..];
        places.iter_mut().zip(slots).for_each(|(place, &slot)| *place = self.slots[slot as usize][0]);
        let homes = job.mirrors(own.len(), &mut places)?;
        Ok((places, homes))
    }

    fn home(&self, name: u32) -> usize {
        self.firsts.partition_point(|&first| first <= name) - 1
    }

    /// The slot of a community that a vertex joins. One is free, since there are as many as vertices.
    fn enter(&mut self, name: u32) -> u32 {
        let above = self.slot_of.get_mut(name);
        if *above == 0 {
            *above = self.free.pop().unwrap_or_default() + 1;
        }
        let slot = &mut self.slots[*above as usize - 1];
        *slot = [name, slot[1] + 1];
        *above - 1
    }

    fn leave(&mut self, slot: u32) {
        let [name, members] = &mut self.slots[slot as usize];
        *members -= 1;
        if *members == 0 {
            self.slot_of.take(*name);
            self.free.push(slot);
        }
    }
}
