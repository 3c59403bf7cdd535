//! Finds ids in an array of them.

use std::hash::BuildHasher;

use arrow_array::{
    Array, ArrayRef,
    cast::AsArray,
    types::{Int64Type, UInt64Type},
};
use foldhash::fast::RandomState;
use gemel_engine::{Reservation, Stop};
use hashbrown::HashTable;

use super::store::Room;

/// In place of the position or the number of a vertex that is not there.
pub(crate) const ABSENT: u32 = u32::MAX;
/// Numbers that span no more than this many times their count get a slot each.
const DENSE_SPAN: u64 = 4;

pub(crate) struct IdIndex {
    ids: ArrayRef,
    slots: Slots,
    _held: Reservation,
}

enum Slots {
    /// The position of each number from this one on.
    Dense(u64, Vec<u32>),
    Hashed(RandomState, HashTable<u32>),
}

/// Signed ids are taken by their bits, which keeps equality and, with wrapping, distances.
fn words(ids: &ArrayRef) -> Option<&[u64]> {
    let signed = || Some(ids.as_primitive_opt::<Int64Type>()?.values().inner().typed_data());
    ids.as_primitive_opt::<UInt64Type>().map(|ids| &**ids.values()).or_else(signed)
}

fn text(ids: &ArrayRef, position: usize) -> &str {
    ids.as_string_opt::<i32>().map_or("", |ids| ids.value(position))
}

impl IdIndex {
    /// It is charged for the ids too.
    pub fn new(room: &Room, ids: ArrayRef) -> Result<Self, Stop> {
        let _held = room.reserve(super::batch::array_bytes(&ids) + 16 * ids.len())?;
        let numbers = words(&ids);
        if let Some(numbers @ [first, .., last]) = numbers
            && let span = last.wrapping_sub(*first)
            && span < DENSE_SPAN * numbers.len() as u64
            && numbers.iter().all(|number| number.wrapping_sub(*first) <= span)
        {
            let mut slots = vec![ABSENT; span as usize + 1];
            numbers.iter().zip(0..).for_each(|(number, at)| slots[number.wrapping_sub(*first) as usize] = at);
            return Ok(Self { slots: Slots::Dense(*first, slots), ids, _held });
        }
        let (hasher, mut table) = (RandomState::default(), HashTable::with_capacity(ids.len()));
        let hash = |&at: &u32| match numbers {
            Some(numbers) => hasher.hash_one(numbers[at as usize]),
            None => hasher.hash_one(text(&ids, at as usize)),
        };
        (0..ids.len() as u32).for_each(|at| _ = table.insert_unique(hash(&at), at, hash));
        Ok(Self { slots: Slots::Hashed(hasher, table), ids, _held })
    }

    pub fn ids(&self) -> &ArrayRef {
        &self.ids
    }

    /// The position of each of `wanted`, which must be of the same type, or [`ABSENT`].
    pub fn positions(&self, wanted: &ArrayRef) -> Vec<u32> {
        let found = |position: Option<&u32>| position.copied().unwrap_or(ABSENT);
        match (&self.slots, words(&self.ids).zip(words(wanted))) {
            (Slots::Dense(first, slots), Some((_, wanted))) => {
                wanted.iter().map(|number| found(slots.get(number.wrapping_sub(*first) as usize))).collect()
            }
            (Slots::Hashed(hasher, table), Some((own, wanted))) => {
                wanted.iter().map(|&id| found(table.find(hasher.hash_one(id), |&at| own[at as usize] == id))).collect()
            }
            (Slots::Hashed(hasher, table), None) if wanted.data_type() == self.ids.data_type() => {
                let (own, wanted) = (self.ids.as_string::<i32>(), wanted.as_string::<i32>());
                let find = |id: &str| found(table.find(hasher.hash_one(id), |&at| own.value(at as usize) == id));
                (0..wanted.len()).map(|row| find(wanted.value(row))).collect()
            }
            _ => vec![ABSENT; wanted.len()],
        }
    }
}
