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

use super::{JOBS, Store, frames, put_in_place, sync_folder_of};

const ID_LIMIT: &str = "id-limit";

pub(crate) struct Journal(mpsc::Sender<Order>);

enum Order {
    /// A job's record, or its removal.
    Change(u64, Option<Box<Record>>),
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
        let _ = self.0.send(Order::Change(id, Some(record.into())));
    }

    pub fn remove(&self, id: u64) {
        let _ = self.0.send(Order::Change(id, None));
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
                Order::Change(id, record) => drop(changes.insert(id, record)),
                Order::RemoveResult(id) => store.remove_result(id),
                Order::Flush(done) => waiting.push(done),
            }
        }
        for (id, record) in changes {
            match record {
                Some(record) => store.write_record(id, &record).unwrap_or_else(|error| {
                    tracing::error!(id, %error, "a job's record cannot be stored");
                }),
                None => {
                    store.remove_result(id);
                    let _may_never_have_been_written = fs::remove_file(store.record_path(id));
                }
            }
        }
        waiting.into_iter().for_each(|done| _ = done.send(()));
    }
}

impl Store {
    /// The stored records, by id.
    pub fn records(&self) -> io::Result<BTreeMap<u64, Record>> {
        let mut records = BTreeMap::new();
        for path in self.files(JOBS, "job")? {
            let read = File::open(&path).and_then(|file| frames::Reader::new(file.into())?.message::<Record>());
            let id = |record: &Record| record.job.as_ref()?.id.parse().ok();
            match read.and_then(|record| Ok((id(&record).ok_or_else(|| frames::damage("it has no id"))?, record))) {
                Ok((id, record)) => drop(records.insert(id, record)),
                Err(error) => self.set_aside(&path, error),
            }
        }
        Ok(records)
    }

    fn write_record(&self, id: u64, record: &Record) -> io::Result<()> {
        let mut frames = frames::Writer::new(Vec::new())?;
        frames.write(&record.encode_to_vec())?;
        let (mut partial, path) = (self.partial()?, self.record_path(id));
        partial.write_all(&frames.finish()?)?;
        match record.request.as_ref().is_some_and(crate::records::is_awaited_later) {
            true => put_in_place(partial, &path).map(drop),
            false => Ok(partial.into_temp_path().persist(path)?),
        }
    }

    fn record_path(&self, id: u64) -> PathBuf {
        self.root.join(JOBS).join(format!("{id}.job"))
    }

    /// No id from this one on has been given out. It is a file's name, so that raising it works on a full disk.
    pub fn id_limit(&self) -> io::Result<u64> {
        let limits = self.files(JOBS, ID_LIMIT)?;
        Ok(limits.iter().filter_map(|path| path.file_stem()?.to_str()?.parse().ok()).max().unwrap_or(0))
    }

    pub fn raise_id_limit(&self, limit: u64) -> io::Result<()> {
        let path = self.root.join(JOBS).join(format!("{limit}.{ID_LIMIT}"));
        match self.files(JOBS, ID_LIMIT)?.pop() {
            Some(earlier) => fs::rename(earlier, &path)?,
            None => drop(File::create(&path)?),
        }
        sync_folder_of(&path)
    }
}
