//! Calls that all ranks make together, and the checkpoint at which they give way.

use std::time::Instant;

use bytemuck::Pod;

use super::payload::{bytes_of, items_of};
use super::{Session, Wish};
use crate::Stop;
use crate::memory::lock;

impl Session<'_> {
    /// Collective: sends each rank its payload, and returns the one that each rank sent here.
    pub fn exchange(&self, payloads: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>, Stop> {
        self.check_cancelled()?;
        self.link.exchange(payloads)
    }

    /// Collective: every rank's payload, in rank order. It is a checkpoint too.
    pub fn all_gather(&self, mut payload: Vec<u8>) -> Result<Vec<Vec<u8>>, Stop> {
        self.check_cancelled()?;
        payload.push(u8::from(self.control.wish() == Wish::GiveWay));
        let mut payloads = self.link.all_gather(payload)?;
        if payloads.iter_mut().fold(false, |wished, payload| (payload.pop() == Some(1)) | wished) {
            self.give_way()?;
        }
        Ok(payloads)
    }

    /// Collective: all ranks go on, give way to another task, or stop.
    pub fn checkpoint(&self) -> Result<(), Stop> {
        self.all_reduce(0u8, |a, _| a).map(drop)
    }

    fn give_way(&self) -> Result<(), Stop> {
        let start = Instant::now();
        self.control.give_way();
        *lock(&self.step_start) += start.elapsed();
        self.check_cancelled()
    }

    /// Collective, and a checkpoint: every rank's value, in rank order.
    pub(crate) fn gather_values<T: Pod>(&self, value: T) -> Result<Vec<T>, Stop> {
        Ok(self.all_gather(bytes_of(&[value]))?.iter().map(|bytes| bytemuck::pod_read_unaligned(bytes)).collect())
    }

    /// Collective, and a checkpoint: every rank's items, joined in rank order.
    pub(crate) fn gather_items<T: Pod>(&self, items: &[T]) -> Result<Vec<T>, Stop> {
        Ok(self.all_gather(bytes_of(items))?.iter().flat_map(|bytes| items_of(bytes).into_owned()).collect())
    }

    /// Collective, and a checkpoint. Values are merged in rank order, so all ranks get the very same result.
    pub(crate) fn all_reduce<T: Pod>(&self, value: T, merge: impl Fn(T, T) -> T) -> Result<T, Stop> {
        if self.workers() > 1 {
            return Ok(self.gather_values(value)?.into_iter().reduce(merge).unwrap_or(value));
        }
        match self.control.wish() {
            Wish::GoOn => Ok(value),
            Wish::GiveWay => self.give_way().map(|()| value),
            Wish::Stop => Err(Stop::cancelled()),
        }
    }

    /// Collective, and a checkpoint: the sums over all ranks.
    pub(crate) fn sums<const N: usize>(&self, values: [u64; N]) -> Result<[u64; N], Stop> {
        self.all_reduce(values, |a, b| std::array::from_fn(|at| a[at] + b[at]))
    }

    /// Collective, and a checkpoint: whether `condition` holds on any rank.
    pub(crate) fn any(&self, condition: bool) -> Result<bool, Stop> {
        Ok(self.sums([u64::from(condition)])? != [0])
    }

    /// [`Self::exchange`] for lists of plain values.
    pub(crate) fn exchange_items<T: Pod>(&self, mut lists: Vec<Vec<T>>) -> Result<Vec<Vec<T>>, Stop> {
        let own = std::mem::take(&mut lists[self.rank()]);
        let received = self.exchange(lists.into_iter().map(|list| bytes_of(&list)).collect())?;
        let mut lists: Vec<Vec<T>> = received.into_iter().map(|bytes| items_of(&bytes).into_owned()).collect();
        lists[self.rank()] = own;
        Ok(lists)
    }

    /// Collective: merges equally long arrays item by item, in bounded rounds; all ranks get the result.
    pub(crate) fn all_reduce_array<T: Pod>(&self, items: &mut [T], merge: impl Fn(T, T) -> T) -> Result<(), Stop> {
        let (workers, size) = (self.workers(), self.tuning().batch_items);
        for batch in items.chunks_mut(size * workers).filter(|_| workers > 1) {
            let parts = self.exchange(batch.chunks(size).map(bytes_of).collect())?;
            let mut merged = items_of::<T>(&parts[0]).into_owned();
            for part in &parts[1..] {
                merged.iter_mut().zip(items_of::<T>(part).iter()).for_each(|(a, &b)| *a = merge(*a, b));
            }
            for (part, bytes) in batch.chunks_mut(size).zip(self.all_gather(bytes_of(&merged))?) {
                part.copy_from_slice(&items_of(&bytes));
            }
        }
        Ok(())
    }
}
