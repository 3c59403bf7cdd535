//! A sample sort of the distinct ids across the ranks, after which each rank holds one range of them.

use rayon::slice::ParallelSliceMut;

use super::dictionary::InternedKeys;
use super::options::check_count;
use crate::base::{IdKind, Key, Keys, Pages, Stop};
use crate::graph::IdList;
use crate::partition::Chunks;
use crate::runtime::{Session, pack, unpack};

const SAMPLES_PER_RANK: usize = 64;

/// One rank's range of the sorted ids.
pub(crate) struct SortedIds {
    keys: Keys,
    first_ordinal: usize,
    /// The number of ids on all ranks.
    pub total: usize,
}

/// Collective: the ordinal of each of this rank's dictionary numbers, and its share of the sorted ids.
pub(crate) fn sort(session: &Session, interned: InternedKeys) -> Result<(Pages<u32>, SortedIds), Stop> {
    let budget = session.budget();
    let own = in_key_order(session, interned.numbers().count(), interned.numbers(), |number| interned.get(number))?;
    let cuts = split_among_ranks(session, own.len(), |at| interned.get(own[at]))?;

    // Keys arrive sender by sender; `origins` remembers from whom, for the reply.
    let (mut received, mut origins) = (Keys::new(budget)?, Vec::<(usize, usize)>::new());
    deliver(
        session,
        &cuts,
        |at| interned.get(own[at]),
        |from, key| {
            match origins.last_mut() {
                Some((last, count)) if *last == from => *count += 1,
                _ => origins.push((from, 1)),
            }
            received.push(key)
        },
    )?;
    let mut ordinals = Pages::zeroed(budget, interned.limit())?;
    drop(interned);

    let (mut keys, mut places) = (Keys::new(budget)?, Pages::<u32>::zeroed(budget, received.len())?);
    for &at in in_key_order(session, received.len(), 0..received.len() as u32, |at| received.get(at as usize))?.iter() {
        let key = received.get(at as usize);
        if keys.len() == 0 || keys.get(keys.len() - 1) != key {
            keys.push(key)?;
        }
        places[at as usize] = keys.len() as u32 - 1;
    }
    drop(received);
    let counts = session.gather_values(keys.len())?;
    let (first_ordinal, total) = (counts[..session.rank()].iter().sum::<usize>(), counts.iter().sum::<usize>());
    check_count(total as u64)?;

    let (mut replies, mut places) = (vec![Vec::new(); session.workers()], places.iter());
    for (from, count) in origins {
        replies[from].extend(places.by_ref().take(count).map(|place| first_ordinal as u32 + place));
    }
    for (&number, &ordinal) in own.iter().zip(session.exchange_items(replies)?.iter().flatten()) {
        ordinals[number as usize] = ordinal;
    }
    Ok((ordinals, SortedIds { keys, first_ordinal, total }))
}

pub(crate) fn in_key_order<'k>(
    session: &Session,
    count: usize,
    numbers: impl Iterator<Item = u32>,
    key: impl Fn(u32) -> &'k [u8] + Sync,
) -> Result<Pages<u32>, Stop> {
    // A key's first bytes travel with its number, and settle most comparisons without a cache miss.
    let mut entries = Pages::<u128>::zeroed(session.budget(), count)?;
    for (entry, number) in entries.iter_mut().zip(numbers) {
        let (mut head, key) = ([0; 16], key(number));
        head[..key.len().min(12)].copy_from_slice(&key[..key.len().min(12)]);
        *entry = u128::from_be_bytes(head) | u128::from(number);
    }
    let compare = |a: &u128, b: &u128| (a >> 32).cmp(&(b >> 32)).then_with(|| key(*a as u32).cmp(key(*b as u32)));
    let unsorted = &mut *entries;
    session.install(|| unsorted.par_sort_unstable_by(compare));
    let mut order = Pages::zeroed(session.budget(), count)?;
    order.iter_mut().zip(entries.iter()).for_each(|(number, &entry)| *number = entry as u32);
    Ok(order)
}

/// Collective: where to cut this rank's `count` sorted keys, so that all ranks cut at the same ids.
fn split_among_ranks<'k>(session: &Session, count: usize, key: impl Fn(usize) -> &'k [u8]) -> Result<Vec<usize>, Stop> {
    let mut samples = Vec::new();
    (0..count).step_by(count / SAMPLES_PER_RANK + 1).for_each(|at| pack(&mut samples, key(at)));
    let samples = session.all_gather(samples)?;
    let mut samples: Vec<&[u8]> = samples.iter().flat_map(|payload| unpack(payload)).collect();
    samples.sort_unstable();
    let (mut cuts, mut at) = (vec![0], 0);
    for rank in 1..session.workers() {
        while at < count && key(at) < samples[rank * samples.len() / session.workers()] {
            at += 1;
        }
        cuts.push(at);
    }
    cuts.push(count);
    Ok(cuts)
}

/// Collective: sends rank `r` the keys from `cuts[r]` to `cuts[r + 1]` in bounded rounds, keeping their order.
fn deliver<'k>(
    session: &Session,
    cuts: &[usize],
    key: impl Fn(usize) -> &'k [u8],
    mut take: impl FnMut(usize, &[u8]) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let mut unsent: Vec<_> = cuts.windows(2).map(|cut| cut[0]..cut[1]).collect();
    while session.any(unsent.iter().any(|range| !range.is_empty()))? {
        let mut payloads = vec![Vec::new(); session.workers()];
        for (payload, range) in payloads.iter_mut().zip(&mut unsent) {
            while payload.len() < 4 * session.items_per_rank()
                && let Some(at) = range.next()
            {
                pack(payload, key(at));
            }
        }
        for (from, payload) in session.exchange(payloads)?.iter().enumerate() {
            unpack(payload).try_for_each(|key| take(from, key))?;
        }
    }
    Ok(())
}

impl SortedIds {
    /// Collective: moves the ids to the ranks that own their vertices.
    pub fn into_chunk(self, session: &Session, chunks: &Chunks, kind: IdKind) -> Result<IdList, Stop> {
        let budget = session.budget();
        let cut = |ordinal: u32| (ordinal as usize).saturating_sub(self.first_ordinal).min(self.keys.len());
        let starts = (0..session.workers()).map(|owner| cut(chunks.ordinals(owner).start));
        let cuts: Vec<usize> = starts.chain([self.keys.len()]).collect();
        let mut parts = (0..session.workers()).map(|_| Keys::new(budget)).collect::<Result<Vec<_>, _>>()?;
        deliver(session, &cuts, |at| self.keys.get(at), |from, key| parts[from].push(key))?;
        drop(self);
        if kind == IdKind::Text {
            return Keys::joined(budget, parts).map(IdList::Text);
        }
        let own = parts.iter().flat_map(|part| (0..part.len()).map(|at| part.get(at)));
        let mut numbers = Pages::zeroed(budget, chunks.len())?;
        numbers.iter_mut().zip(own).for_each(|(number, key)| *number = Key::Bytes(key).number());
        Ok(IdList::Numbers(numbers))
    }
}
