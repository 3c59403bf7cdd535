//! Gives each distinct id in one rank's share of the input a number, so that runs need not repeat its bytes.

use std::hash::BuildHasher;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::options::check_count;
use crate::base::{Budget, Keys, Pages, Stop, lock, prefetch};

const SHARD_BITS: u32 = 6;
const SHARDS: usize = 1 << SHARD_BITS;
const INLINE_BYTES: usize = 11;

/// Sharded, so that threads rarely meet. A key's number is its index in its shard, then the shard.
pub(crate) struct Dictionary {
    budget: Budget,
    hasher: foldhash::fast::RandomState,
    shards: Vec<Mutex<Option<Shard>>>,
    turn: AtomicUsize,
}

/// An open-addressing table. A library's map would do but for prefetching, which makes this several times faster.
struct Shard {
    slots: Pages<Slot>,
    keys: Keys,
}

/// A key's first bytes and its length, then its index plus one. A short key is so matched in one cache miss.
type Slot = [u32; 4];

#[inline]
fn head(key: &[u8]) -> [u32; 3] {
    let (low, high) = match (key.first_chunk::<8>(), key.first_chunk::<4>(), key.last_chunk::<4>()) {
        (Some(first), _, Some(_)) => {
            let rest = key[8..key.len().min(INLINE_BYTES)].iter();
            (u64::from_le_bytes(*first), rest.fold(0, |word, &byte| word << 8 | u32::from(byte)))
        }
        (_, Some(first), Some(last)) => {
            (u64::from(u32::from_le_bytes(*first)) << 32 | u64::from(u32::from_le_bytes(*last)), 0)
        }
        _ => (key.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)), 0),
    };
    [low as u32, (low >> 32) as u32, high << 8 | key.len().min(255) as u32]
}

impl Dictionary {
    pub fn new(budget: &Budget) -> Self {
        let shards = (0..SHARDS).map(|_| Mutex::new(None)).collect();
        Self { budget: budget.clone(), hasher: Default::default(), shards, turn: 0.into() }
    }

    /// The numbers of `count` keys.
    pub fn intern<'k>(&self, count: usize, key: impl Fn(usize) -> &'k [u8]) -> Result<Pages<u32>, Stop> {
        let mut by_shard: Vec<Vec<Lookup>> = (0..SHARDS).map(|_| Vec::with_capacity(count / SHARDS * 5 / 4)).collect();
        for at in 0..count {
            let hash = self.hasher.hash_one(key(at));
            let lookup = Lookup { head: head(key(at)), hash: hash as u32, at: at as u32 };
            by_shard[(hash >> (64 - SHARD_BITS)) as usize].push(lookup);
        }
        let mut numbers = Pages::zeroed(&self.budget, count)?;
        let first = self.turn.fetch_add(SHARDS / 2 + 5, Relaxed);
        for index in (first..first + SHARDS).map(|index| index % SHARDS).filter(|&index| !by_shard[index].is_empty()) {
            let mut guard = lock(&self.shards[index]);
            let shard = match &mut *guard {
                Some(shard) => shard,
                empty => {
                    empty.insert(Shard { slots: Pages::zeroed(&self.budget, 16)?, keys: Keys::new(&self.budget)? })
                }
            };
            let lookups = &by_shard[index];
            for (position, lookup) in lookups.iter().enumerate() {
                if let Some(ahead) = lookups.get(position + 12) {
                    prefetch(&shard.slots, ahead.hash as usize & (shard.slots.len() - 1));
                }
                let at = lookup.at as usize;
                numbers[at] = self.index_in(shard, lookup, || key(at))? << SHARD_BITS | index as u32;
            }
        }
        Ok(numbers)
    }

    #[inline]
    fn index_in<'k>(&self, shard: &mut Shard, lookup: &Lookup, key: impl Fn() -> &'k [u8]) -> Result<u32, Stop> {
        let (slots, mut at) = (&mut *shard.slots, lookup.hash as usize);
        loop {
            at &= slots.len() - 1;
            let [a, b, c, stored] = slots[at];
            if stored == 0 {
                break;
            }
            let inline = c as u8 as usize <= INLINE_BYTES;
            if [a, b, c] == lookup.head && (inline || shard.keys.get(stored as usize - 1) == key()) {
                return Ok(stored - 1);
            }
            at += 1;
        }
        check_count((shard.keys.len() * SHARDS) as u64)?;
        shard.keys.push(key())?;
        let ([a, b, c], stored) = (lookup.head, shard.keys.len() as u32);
        slots[at] = [a, b, c, stored];
        if 8 * shard.keys.len() > 5 * slots.len() {
            self.enlarge(shard)?;
        }
        Ok(stored - 1)
    }

    #[cold]
    fn enlarge(&self, shard: &mut Shard) -> Result<(), Stop> {
        let mut slots = Pages::<Slot>::zeroed(&self.budget, 2 * shard.slots.len())?;
        let mask = slots.len() - 1;
        for index in 0..shard.keys.len() {
            let key = shard.keys.get(index);
            let ([a, b, c], mut at) = (head(key), self.hasher.hash_one(key) as usize & mask);
            while slots[at][3] != 0 {
                at = (at + 1) & mask;
            }
            slots[at] = [a, b, c, index as u32 + 1];
        }
        shard.slots = slots;
        Ok(())
    }

    /// The number of keys.
    pub fn len(&self) -> u64 {
        self.shards.iter().filter_map(|shard| lock(shard).as_ref().map(|shard| shard.keys.len() as u64)).sum()
    }

    pub fn bytes(&self) -> u64 {
        self.shards
            .iter()
            .filter_map(|shard| lock(shard).as_ref().map(|shard| shard.slots.bytes() + shard.keys.bytes()))
            .sum()
    }

    /// Empties the dictionary, and frees its tables.
    pub fn take_keys(&self) -> InternedKeys {
        InternedKeys(self.shards.iter().map(|shard| lock(shard).take().map(|shard| shard.keys)).collect())
    }
}

struct Lookup {
    head: [u32; 3],
    hash: u32,
    at: u32,
}

pub(crate) struct InternedKeys(Vec<Option<Keys>>);

impl InternedKeys {
    pub fn numbers(&self) -> impl Iterator<Item = u32> + '_ {
        let of_shard =
            |shard: usize| (0..self.0[shard].as_ref().map_or(0, Keys::len)).map(move |at| (at * SHARDS + shard) as u32);
        (0..SHARDS).flat_map(of_shard)
    }

    /// A bound on the numbers.
    pub fn limit(&self) -> usize {
        self.0.iter().flatten().map(Keys::len).max().unwrap_or(0) * SHARDS
    }

    pub fn get(&self, number: u32) -> &[u8] {
        self.0[number as usize % SHARDS].as_ref().map_or(&[], |keys| keys.get(number as usize / SHARDS))
    }
}
