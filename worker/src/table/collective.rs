//! What all ranks do together with batches. Every function here is collective.

use arrow_array::{Array, ArrayRef, BooleanArray, RecordBatch};
use arrow_ord::{cmp::distinct as differ, sort::sort};
use gemel_engine::{Stop, host::Session};
use rayon::prelude::*;

use super::batch::{self, failed};

/// A checkpoint too.
pub(crate) fn gather_number(session: &Session, number: u64) -> Result<Vec<u64>, Stop> {
    let all = session.all_gather(number.to_le_bytes().into())?;
    Ok(all.into_iter().map(|bytes| bytes.try_into().map_or(0, u64::from_le_bytes)).collect())
}

pub(crate) fn sum(session: &Session, number: u64) -> Result<u64, Stop> {
    Ok(gather_number(session, number)?.into_iter().sum())
}

/// Hands `work` a batch for each thread at a time, with a checkpoint between. Every rank's `work` gets equally many,
/// so that it may call others for each: a rank that has run out gets `blank`.
pub(crate) fn in_rounds(
    session: &Session,
    mut batches: impl Iterator<Item = Result<RecordBatch, Stop>>,
    blank: &RecordBatch,
    mut work: impl FnMut(Vec<RecordBatch>) -> Result<(), Stop>,
) -> Result<(), Stop> {
    loop {
        let mut round = batches.by_ref().take(session.threads()).collect::<Result<Vec<_>, _>>()?;
        match gather_number(session, round.len() as u64)?.into_iter().max() {
            Some(most @ 1..) => round.resize(most as usize, blank.clone()),
            _ => return Ok(()),
        }
        work(round)?;
    }
}

/// [`in_rounds`], for work on one batch at a time.
pub(crate) fn for_each(
    session: &Session,
    batches: impl Iterator<Item = Result<RecordBatch, Stop>>,
    blank: &RecordBatch,
    mut work: impl FnMut(RecordBatch) -> Result<(), Stop>,
) -> Result<(), Stop> {
    in_rounds(session, batches, blank, |round| round.into_iter().try_for_each(&mut work))
}

/// Maps items on this rank's threads. It alone needs no other rank.
pub(crate) fn parallel<I: Send, R: Send>(
    session: &Session,
    items: Vec<I>,
    work: impl Fn(I) -> Result<R, Stop> + Send + Sync,
) -> Result<Vec<R>, Stop> {
    match items.len() {
        0 | 1 => items.into_iter().map(work).collect(),
        _ => session.install(|| items.into_par_iter().map(work).collect()),
    }
}

/// Sends each rank its batch, and returns the one that each sent here.
fn exchange(session: &Session, mut batches: Vec<RecordBatch>) -> Result<Vec<RecordBatch>, Stop> {
    let is_own = |rank| rank == session.rank();
    let encode = |(rank, batch)| if is_own(rank) { Ok(Vec::new()) } else { batch::encode(batch) };
    let received = session.exchange(batches.iter().enumerate().map(encode).collect::<Result<_, _>>()?)?;
    for (rank, bytes) in received.iter().enumerate().filter(|(rank, _)| !is_own(*rank)) {
        batches[rank] = batch::decode(bytes)?;
    }
    Ok(batches)
}

/// Sends each row to the rank that `owner` names, if any. Returns what each rank sent here.
pub(crate) fn route(
    session: &Session,
    batch: &RecordBatch,
    owner: impl Fn(usize) -> Option<usize>,
) -> Result<Vec<RecordBatch>, Stop> {
    let mut rows = vec![Vec::new(); session.workers()];
    (0..batch.num_rows()).for_each(|row| owner(row).into_iter().for_each(|rank| rows[rank].push(row as u32)));
    let part =
        |rows: Vec<u32>| if rows.len() == batch.num_rows() { Ok(batch.clone()) } else { batch::take(batch, rows) };
    exchange(session, rows.into_iter().map(part).collect::<Result<_, _>>()?)
}

/// Has the owner of each row of `questions` give a row of `answer`, and returns those in the order of the questions.
pub(crate) fn ask(
    session: &Session,
    questions: &RecordBatch,
    owner: impl Fn(usize) -> usize,
    answer: impl Fn(&RecordBatch) -> Result<RecordBatch, Stop>,
) -> Result<RecordBatch, Stop> {
    if session.workers() == 1 {
        return answer(questions);
    }
    let mut counts = vec![0; session.workers()];
    let place = |rank: usize| {
        counts[rank] += 1;
        (rank, counts[rank] - 1)
    };
    let places: Vec<_> = (0..questions.num_rows()).map(owner).map(place).collect();
    let asked = route(session, questions, |row| Some(places[row].0))?;
    let replies = exchange(session, asked.iter().map(answer).collect::<Result<_, _>>()?)?;
    arrow_select::interleave::interleave_record_batch(&replies.iter().collect::<Vec<_>>(), &places).map_err(failed)
}

/// All ranks' values, joined in rank order.
pub(crate) fn gather(session: &Session, own: &ArrayRef) -> Result<ArrayRef, Stop> {
    if session.workers() == 1 {
        return Ok(own.clone());
    }
    let (own, mut by_rank) = (batch::of([("", own.clone())])?, vec![Vec::new(); session.workers()]);
    for_each(session, batch::cut(&own).into_iter().map(Ok), &own.slice(0, 0), |piece| {
        let pieces = session.all_gather(batch::encode(&piece)?)?;
        pieces.iter().zip(&mut by_rank).try_for_each(|(bytes, list)| batch::decode(bytes).map(|piece| list.push(piece)))
    })?;
    Ok(batch::concat(&by_rank.concat())?.column(0).clone())
}

/// The values that any rank has, ascending, each once and without null.
pub(crate) fn distinct(session: &Session, own: &ArrayRef) -> Result<ArrayRef, Stop> {
    let _held = session.reserve(2 * batch::array_bytes(own) as u64)?;
    let own = own_distinct(own)?;
    if session.workers() == 1 {
        return Ok(own);
    }
    let _held = session.reserve(3 * sum(session, batch::array_bytes(&own) as u64)?)?;
    own_distinct(&gather(session, &own)?)
}

/// [`distinct`] for this rank alone.
pub(crate) fn own_distinct(values: &ArrayRef) -> Result<ArrayRef, Stop> {
    let nulls = values.logical_null_count();
    let Some(last) = (values.len() - nulls).checked_sub(1) else { return Ok(values.slice(0, 0)) };
    let sorted = sort(values, None).map_err(failed)?.slice(nulls, last + 1);
    let changes = differ(&sorted.slice(1, last), &sorted.slice(0, last)).map_err(failed)?;
    let is_first = BooleanArray::from([true].into_iter().chain(changes.values()).collect::<Vec<_>>());
    arrow_select::filter::filter(&sorted, &is_first).map_err(failed)
}
