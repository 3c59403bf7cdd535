//! The changes to a graph since its snapshot, as frames in one file.
//!
//! The first frame holds the length of what has been committed, and is the only one that is ever overwritten. A change
//! is written beyond that length and synced, and then the length is raised and synced. So a crash leaves a change whole
//! or absent, and a frame within the length that fails its checksum is damage, never a write that was cut off.

use std::{
    fs::File,
    io::{self, Write},
    os::unix::fs::FileExt,
    path::Path,
    sync::Arc,
};

use gemel_proto::store::{Commit, LogFrame, log_frame::Kind};
use prost::{Message, bytes::Bytes};
use tempfile::NamedTempFile;

use super::{
    Store,
    frames::{self, LATEST_VERSION, damage},
    put_in_place,
};

/// The mark, the version and the first frame. They lie in one sector, which a disk writes whole.
const HEAD_BYTES: u64 = 28;

/// A log up to one of its commits. What lies before that never changes, so a job can still restore its own version.
#[derive(Clone)]
pub(crate) struct Log {
    file: Arc<File>,
    pub bytes: u64,
    pub changes: u64,
}

impl Log {
    /// Checks all of it, and shows each commit to `visit`. `None` if there is no such file.
    pub(super) fn open(path: &Path, mut visit: impl FnMut(Commit)) -> io::Result<Option<Self>> {
        let file = match File::options().read(true).write(true).open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            file => Arc::new(file?),
        };
        let length = frames::Reader::new(file.clone())?.next_frame()?.and_then(|frame| frame.try_into().ok());
        let bytes = length.map(u64::from_le_bytes).filter(|&bytes| bytes >= HEAD_BYTES);
        let mut log = Self { file, bytes: bytes.ok_or_else(|| damage("it does not say its length"))?, changes: 0 };
        for frame in log.frames() {
            if let (_, Some(commit)) = frame? {
                visit(commit);
                log.changes += 1;
            }
        }
        log.file.set_len(log.bytes).map(|()| Some(log))
    }

    /// Each frame, with its commit if it is one.
    pub fn frames(&self) -> impl Iterator<Item = io::Result<(Bytes, Option<Commit>)>> + use<> {
        self.frames_after(None)
    }

    /// `earlier` is the same log at an earlier commit.
    pub(super) fn frames_after(
        &self,
        earlier: Option<&Self>,
    ) -> impl Iterator<Item = io::Result<(Bytes, Option<Commit>)>> + use<> {
        let mut reader =
            frames::Reader::of_stretch(self.file.clone(), earlier.map_or(HEAD_BYTES, |it| it.bytes)..self.bytes);
        let next = |reader: &mut frames::Reader| {
            let frame = Bytes::from(reader.next_frame()?.ok_or_else(|| damage("it ends too early"))?);
            let kind = LogFrame::decode(frame.clone()).map_err(damage)?.kind;
            Ok((frame, if let Some(Kind::Commit(commit)) = kind { Some(commit) } else { None }))
        };
        std::iter::from_fn(move || (!reader.is_at_end()).then(|| next(&mut reader)))
    }

    fn write_head(&self) -> io::Result<()> {
        let mut head = Vec::new();
        frames::Writer::of_version(&mut head, LATEST_VERSION)?.write(&self.bytes.to_le_bytes())?;
        self.file.write_all_at(&head, 0)
    }
}

/// Adds changes to a log, which must have no other appender. Dropping it before the commit takes them back.
pub(crate) struct Appender {
    committed: Log,
    written: Log,
    /// A new log has no name until it is committed.
    unnamed: Option<NamedTempFile>,
}

impl Appender {
    pub fn new(store: &Store, log: Option<Log>) -> io::Result<Self> {
        let (log, unnamed) = match log {
            Some(log) => (log, None),
            None => {
                let partial = store.partial()?;
                (Log { file: partial.as_file().try_clone()?.into(), bytes: HEAD_BYTES, changes: 0 }, Some(partial))
            }
        };
        Ok(Self { committed: log.clone(), written: log, unnamed })
    }

    pub fn write_frame(&mut self, frame: &[u8]) -> io::Result<()> {
        frames::Writer::going_on(self).write(frame)
    }

    /// Ends a change.
    pub fn write_commit(&mut self, commit: Commit) -> io::Result<()> {
        self.written.changes += 1;
        self.write_frame(&LogFrame { kind: Some(Kind::Commit(commit)) }.encode_to_vec())
    }

    /// Does the long wait for the disk, which leaves [`Self::commit`] a short one.
    pub fn sync(&self) -> io::Result<()> {
        self.written.file.sync_data()
    }

    pub(super) fn commit(mut self, path: &Path) -> io::Result<Log> {
        self.sync()?;
        self.written.write_head()?;
        match self.unnamed.take() {
            Some(partial) => drop(put_in_place(partial, path)?),
            None => self.sync()?,
        }
        self.committed = self.written.clone();
        Ok(self.written.clone())
    }
}

impl Write for Appender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // Counted first, so that a write which fails half-way is taken back too.
        self.written.bytes += bytes.len() as u64;
        self.written.file.write_all_at(bytes, self.written.bytes - bytes.len() as u64).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Appender {
    fn drop(&mut self) {
        let log = &self.committed;
        if self.written.bytes > log.bytes {
            let _the_next_change_overwrites_it =
                log.write_head().and_then(|()| log.file.sync_data()).and_then(|()| log.file.set_len(log.bytes));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::store::is_damage;

    fn versions(path: &Path) -> io::Result<Vec<String>> {
        let mut names = Vec::new();
        Log::open(path, |commit| names.extend(commit.saved_properties)).map(|_| names)
    }

    #[test]
    fn a_crash_leaves_whole_changes_and_any_other_fault_is_noticed() {
        let folder = tempfile::tempdir().unwrap();
        let (store, path) = (Store::open(folder.path()).unwrap(), folder.path().join("log"));
        let append = |log, name: &str| {
            let mut appender = Appender::new(&store, log).unwrap();
            appender.write_frame(&LogFrame { kind: Some(Kind::AddedRows("rows".into())) }.encode_to_vec()).unwrap();
            appender.write_commit(Commit { saved_properties: vec![name.into()], ..Commit::default() }).unwrap();
            appender
        };
        let first = append(None, "a").commit(&path).unwrap();
        drop(append(Some(first.clone()), "taken back"));
        let second = append(Some(first.clone()), "b");
        let uncommitted = fs::read(&path).unwrap();
        second.commit(&path).unwrap();
        let whole = fs::read(&path).unwrap();
        assert_eq!(versions(&path).unwrap(), ["a", "b"]);

        for length in first.bytes as usize..=uncommitted.len() {
            fs::write(&path, &uncommitted[..length]).unwrap();
            assert_eq!(versions(&path).unwrap(), ["a"]);
        }
        for at in 0..whole.len() {
            let mut changed = whole.clone();
            changed[at] ^= 0x40;
            for bytes in [&changed, &whole[..at]] {
                fs::write(&path, bytes).unwrap();
                assert!(is_damage(&versions(&path).unwrap_err()), "{at}");
            }
        }
    }
}
