//! The records of jobs, a file each. A thread writes them, so that a small job never waits for the disk.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, Write},
    path::PathBuf,
    sync::{Arc, mpsc},
    thread,
};

use gemel_proto::store::Record;
use prost::Message;
use tokio::sync::oneshot;
use tonic::Status;

use super::{JOBS, Store, failure, frames, put_in_place, results, sync_folder_of};

const ID_LIMIT: &str = "id-limit";

pub(crate) struct Journal(mpsc::Sender<Order>);

type Waiter = oneshot::Sender<Result<(), Status>>;

enum Order {
    /// A record that someone waits for is also synced.
    Write(u64, Box<Record>, Option<Waiter>),
    Remove(u64),
    RemoveResult(u64),
    Flush(oneshot::Sender<()>),
}

impl Journal {
    pub fn start(store: Arc<Store>) -> io::Result<Self> {
        let (orders, given) = mpsc::channel();
        thread::Builder::new().name("gemel-journal".into()).spawn(move || obey(&store, &given))?;
        Ok(Self(orders))
    }

    pub fn write(&self, id: u64, record: Record) {
        let _ = self.0.send(Order::Write(id, record.into(), None));
    }

    /// Returns once the record would outlast a power cut.
    pub async fn write_durably(&self, id: u64, record: Record) -> Result<(), Status> {
        let (waiter, written) = oneshot::channel();
        let _ = self.0.send(Order::Write(id, record.into(), Some(waiter)));
        written.await.unwrap_or_else(|_| Err(Status::internal("the job's record was not written")))
    }

    pub fn remove(&self, id: u64) {
        let _ = self.0.send(Order::Remove(id));
    }

    pub fn remove_result(&self, id: u64) {
        let _ = self.0.send(Order::RemoveResult(id));
    }

    /// Waits until the changes so far have been made.
    pub async fn flush(&self) {
        let (done, waiting) = oneshot::channel();
        let _ = self.0.send(Order::Flush(done));
        let _ = waiting.await;
    }
}

fn obey(store: &Store, orders: &mpsc::Receiver<Order>) {
    while let Ok(first) = orders.recv() {
        // Only a job's latest change is made, so the backlog on a slow disk stays small.
        let (mut changes, mut waiting) = (BTreeMap::new(), Vec::new());
        for order in [first].into_iter().chain(orders.try_iter()) {
            match order {
                Order::Write(id, record, waiter) => drop(changes.insert(id, Some((record, waiter)))),
                Order::Remove(id) => drop(changes.insert(id, None)),
                Order::RemoveResult(id) => results::remove(store, id),
                Order::Flush(done) => waiting.push(done),
            }
        }
        for (id, change) in changes {
            let Some((record, waiter)) = change else {
                results::remove(store, id);
                let _may_never_have_been_written = fs::remove_file(record_path(store, id));
                continue;
            };
            let written = write_record(store, id, &record, waiter.is_some());
            if let Err(error) = &written {
                tracing::error!(id, %error, "a job's record cannot be stored");
            }
            if let Some(waiter) = waiter {
                let _ = waiter.send(written.map_err(failure));
            }
        }
        waiting.into_iter().for_each(|done| _ = done.send(()));
    }
}

/// The stored records, by id.
pub(crate) fn records(store: &Store) -> io::Result<BTreeMap<u64, Record>> {
    let mut records = BTreeMap::new();
    for path in store.files(JOBS, "job")? {
        let read = File::open(&path).and_then(|file| frames::Reader::new(file.into())?.message::<Record>());
        let id = |record: &Record| record.job.as_ref()?.id.parse().ok();
        match read.and_then(|record| Ok((id(&record).ok_or_else(|| frames::damage("it has no id"))?, record))) {
            Ok((id, record)) => drop(records.insert(id, record)),
            Err(error) => store.set_aside(&path, error),
        }
    }
    Ok(records)
}

fn write_record(store: &Store, id: u64, record: &Record, is_synced: bool) -> io::Result<()> {
    let mut frames = frames::Writer::new(Vec::new())?;
    frames.write(&record.encode_to_vec())?;
    let (mut partial, path) = (store.partial()?, record_path(store, id));
    partial.write_all(&frames.finish()?)?;
    match is_synced {
        true => put_in_place(partial, &path).map(drop),
        false => Ok(partial.into_temp_path().persist(path)?),
    }
}

fn record_path(store: &Store, id: u64) -> PathBuf {
    store.root.join(JOBS).join(format!("{id}.job"))
}

/// No id from this one on has been given out. It is a file's name, so that raising it works on a full disk.
pub(crate) fn id_limit(store: &Store) -> io::Result<u64> {
    let limits = store.files(JOBS, ID_LIMIT)?;
    Ok(limits.iter().filter_map(|path| path.file_stem()?.to_str()?.parse().ok()).max().unwrap_or(0))
}

pub(crate) fn raise_id_limit(store: &Store, limit: u64) -> io::Result<()> {
    let path = store.root.join(JOBS).join(format!("{limit}.{ID_LIMIT}"));
    match store.files(JOBS, ID_LIMIT)?.pop() {
        Some(earlier) => fs::rename(earlier, &path)?,
        None => drop(File::create(&path)?),
    }
    sync_folder_of(&path)
}
