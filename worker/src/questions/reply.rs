//! Gives every question exactly one reply.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    thread,
};

use gemel_engine::Stop;
use gemel_proto::fleet::{Question, Reply, question::Kind, report};

use super::{check, estimate};
use crate::{
    base::no_thread,
    state::Worker,
    wire::{columns, convert},
};

/// A result of up to this many rows is read sooner than a thread would start.
const FEW_ROWS: usize = 4096;

pub(crate) fn answer(worker: &Arc<Worker>, id: u64, question: Question) {
    let is_long = worker.answer(question.subject).is_ok_and(|answer| answer.row_count() > FEW_ROWS);
    if !is_long && !matches!(question.kind, Some(Kind::Part(_))) {
        return send(worker, id, || reply(worker, question));
    }
    let shared = worker.clone();
    if let Err(error) = thread::Builder::new().spawn(move || send(&shared, id, || reply(&shared, question))) {
        send(worker, id, || Err(no_thread(&error)));
    }
}

/// Every question gets a reply, even after a panic, for the coordinator waits for it.
fn send(worker: &Worker, id: u64, reply: impl FnOnce() -> Result<Reply, Stop>) {
    let reply = catch_unwind(AssertUnwindSafe(reply)).unwrap_or_else(|_| Err(Stop::internal("a worker panicked")));
    let reply = reply.unwrap_or_else(|stop| Reply { failure: Some(convert::failure(stop)), ..Reply::default() });
    worker.report(id, report::Kind::Reply(reply));
}

fn reply(worker: &Worker, Question { subject, kind }: Question) -> Result<Reply, Stop> {
    let estimated = |estimate| Reply { estimate: Some(estimate), ..Reply::default() };
    let rows = match kind.ok_or_else(|| Stop::internal("the coordinator asked an empty question"))? {
        Kind::Check(job) => {
            return Ok(Reply { absent_vertices: check::job(worker, subject, job)?, ..Reply::default() });
        }
        Kind::Part(number) => {
            return Ok(Reply { batch: Some(worker.listing(subject)?.part(number as usize)?), ..Reply::default() });
        }
        Kind::EstimateJob(named) => return estimate::job(worker, subject, &named).map(estimated),
        Kind::EstimateLoad(planned) => return estimate::load(&worker.engine, planned).map(estimated),
        Kind::Small(_) => return Ok(Reply::default()),
        Kind::Rows(range) => worker.answer(subject)?.rows(range.start as usize..range.end as usize),
        Kind::Top(count) => worker.answer(subject)?.top(count as usize),
        Kind::LookUp(vertices) => worker.answer(subject)?.look_up(&vertices.ids),
    };
    let mut batch = columns::batch(rows?);
    worker.joined(subject).map_or(Ok(()), |joined| joined.add_to(&mut batch))?;
    Ok(Reply { batch: Some(batch), ..Reply::default() })
}
