//! Plain passes over arrays, on all of a rank's threads.

use std::ops::Range;

use gemel_engine::{Array, Job, List, Reduce, Stop};

/// The sums, item by item, of one or more equally long arrays.
pub fn add_up<R: Reduce>(job: &Job, mut arrays: Vec<Array<R>>) -> Result<Array<R>, Stop> {
    let mut total = arrays.swap_remove(0);
    in_pieces(job, &mut total, |first, total| {
        for more in &arrays {
            total.iter_mut().zip(&more[first..]).for_each(|(sum, &more)| *sum = sum.merge(more));
        }
    })?;
    Ok(total)
}

/// The items in one piece of a plain parallel pass.
const PIECE_ITEMS: usize = 1 << 12;

/// Maps pieces of `items` on all threads. `work` also gets the place of a piece's first item.
pub fn in_pieces<T: Send, R: Send>(
    job: &Job,
    items: &mut [T],
    work: impl Fn(usize, &mut [T]) -> R + Sync,
) -> Result<Vec<R>, Stop> {
    let pieces = items.chunks_mut(PIECE_ITEMS).enumerate();
    job.parallel(&mut job.per_thread(|| Ok(()))?, pieces, |(), (at, piece)| work(at * PIECE_ITEMS, piece))
}

/// Cuts `numbers` into pieces of parallel work.
pub fn pieces(numbers: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    numbers.clone().step_by(PIECE_ITEMS).map(move |start| start..numbers.end.min(start + PIECE_ITEMS))
}

/// All that `find` adds to its list for each of `numbers`, in their order.
pub fn find_all<T: Copy + Send>(
    job: &Job,
    numbers: Range<usize>,
    find: impl Fn(usize, &mut Vec<T>) + Sync,
) -> Result<List<T>, Stop> {
    let (mut all, mut threads) = (job.list()?, job.per_thread(|| Ok(()))?);
    for round in pieces(numbers).collect::<Vec<_>>().chunks(8 * threads.len()) {
        let lists = job.parallel(&mut threads, round, |(), piece| {
            let mut found = Vec::new();
            piece.clone().for_each(|number| find(number, &mut found));
            found
        })?;
        lists.iter().try_for_each(|found| all.extend(found))?;
    }
    Ok(all)
}
