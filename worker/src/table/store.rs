//! One rank's batches: in memory while there is plenty of that, and otherwise in a file without a name.

use std::{
    fs::File,
    io,
    os::unix::fs::FileExt,
    path::PathBuf,
    sync::{Arc, Mutex},
};

use arrow_array::RecordBatch;
use gemel_engine::{
    Reservation, Stop, StopKind,
    host::{Engine, Placement, Storage},
};

use super::batch;
use crate::base::lock;

/// Batches stay in memory while no more than one part in this many of the budget is taken. Layouts and jobs come first.
const MEMORY_PART: u64 = 3;

/// Where a graph's tables may go.
#[derive(Clone)]
pub(crate) struct Room {
    engine: Arc<Engine>,
    directory: PathBuf,
    is_on_disk: bool,
}

impl Room {
    pub fn new(engine: &Arc<Engine>, placement: &Placement) -> Self {
        let directory = placement.directory.clone().unwrap_or_else(std::env::temp_dir);
        Self { engine: engine.clone(), directory, is_on_disk: placement.storage == Storage::Disk }
    }

    pub fn reserve(&self, bytes: usize) -> Result<Reservation, Stop> {
        self.engine.reserve(bytes as u64)
    }

    pub fn budget(&self) -> u64 {
        self.engine.memory_limit()
    }

    fn keep(&self, bytes: usize) -> Option<Reservation> {
        let has_plenty = self.engine.memory_used() + bytes as u64 <= self.engine.memory_limit() / MEMORY_PART;
        (has_plenty && !self.is_on_disk).then(|| self.reserve(bytes).ok())?
    }

    fn failure(&self, error: io::Error) -> Stop {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        let is_full = matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge);
        let message = format!("cannot use the file of a graph's rows in {}: {error}", self.directory.display());
        Stop::new(if is_full { StopKind::OutOfMemory } else { StopKind::Internal }, message)
    }
}

/// Any number of threads may add to it.
pub(crate) struct Store {
    room: Room,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    items: Vec<Item>,
    file: Option<Arc<File>>,
    rows: u64,
    memory_bytes: u64,
    disk_bytes: u64,
}

enum Item {
    Kept { batch: RecordBatch, _held: Reservation },
    InFile { offset: u64, length: usize, checksum: u32 },
    Taken,
}

impl Store {
    pub fn new(room: &Room) -> Self {
        Self { room: room.clone(), state: Mutex::default() }
    }

    /// Returns the batch's number.
    pub fn push(&self, batch: RecordBatch) -> Result<usize, Stop> {
        let (rows, bytes) = (batch.num_rows() as u64, batch::bytes(&batch));
        let item = match self.room.keep(bytes) {
            Some(_held) => Item::Kept { batch, _held },
            None => self.write(&batch::encode(&batch)?).map_err(|error| self.room.failure(error))?,
        };
        let mut state = lock(&self.state);
        state.memory_bytes += if matches!(item, Item::Kept { .. }) { bytes as u64 } else { 0 };
        state.rows += rows;
        state.items.push(item);
        Ok(state.items.len() - 1)
    }

    fn write(&self, bytes: &[u8]) -> io::Result<Item> {
        let mut state = lock(&self.state);
        let file = match &state.file {
            Some(file) => file.clone(),
            None => state.file.insert(tempfile::tempfile_in(&self.room.directory)?.into()).clone(),
        };
        let offset = state.disk_bytes;
        state.disk_bytes += bytes.len() as u64;
        drop(state);
        file.write_all_at(bytes, offset)?;
        Ok(Item::InFile { offset, length: bytes.len(), checksum: crc32fast::hash(bytes) })
    }

    pub fn get(&self, number: usize) -> Result<RecordBatch, Stop> {
        let state = lock(&self.state);
        let (file, offset, mut bytes, checksum) = match (state.items.get(number), &state.file) {
            (Some(Item::Kept { batch, .. }), _) => return Ok(batch.clone()),
            (Some(&Item::InFile { offset, length, checksum }), Some(file)) => {
                (file.clone(), offset, vec![0; length], checksum)
            }
            _ => return Err(Stop::internal(format!("a table has no batch {number}"))),
        };
        drop(state);
        file.read_exact_at(&mut bytes, offset).map_err(|error| self.room.failure(error))?;
        if crc32fast::hash(&bytes) != checksum {
            return Err(self.room.failure(io::Error::other("it is damaged; a restart rebuilds it")));
        }
        batch::decode(&bytes)
    }

    /// [`Self::get`] for the last time, which frees the batch's memory.
    pub fn take(&self, number: usize) -> Result<RecordBatch, Stop> {
        let batch = self.get(number)?;
        lock(&self.state).items[number] = Item::Taken;
        Ok(batch)
    }

    pub fn batches(&self) -> impl Iterator<Item = Result<RecordBatch, Stop>> {
        (0..self.batch_count()).map(|number| self.get(number))
    }

    pub fn drain(&self) -> impl Iterator<Item = Result<RecordBatch, Stop>> {
        (0..self.batch_count()).map(|number| self.take(number))
    }

    pub fn batch_count(&self) -> usize {
        lock(&self.state).items.len()
    }

    /// All that were ever added, like the sizes.
    pub fn rows(&self) -> u64 {
        lock(&self.state).rows
    }

    /// In memory and on disk.
    pub fn bytes(&self) -> [u64; 2] {
        let state = lock(&self.state);
        [state.memory_bytes, state.disk_bytes]
    }
}
