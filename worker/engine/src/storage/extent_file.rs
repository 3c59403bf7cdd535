//! A file of checksummed extents. It has no name, so it goes away with the process, however that ends; and it
//! bypasses the page cache where the file system allows, so that the memory budget is the whole truth.
#![allow(unsafe_code)]

use std::fs::File;
use std::ops::{Deref, DerefMut, Range};
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use bytemuck::Pod;

use super::disk_space::DiskSpace;
use crate::base::{Reservation, Stop};

/// Direct transfers must start and end at multiples of this, in the file and in memory.
pub(crate) const SECTOR: usize = 4096;
const APPENDED_BYTES: usize = 512 << 10;

/// Bytes that start at a sector's boundary, with room to the end of their last one.
pub struct Buffer {
    storage: Vec<u8>,
    range: Range<usize>,
}

#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub offset: u64,
    pub len: usize,
    checksum: u32,
}

/// Bytes that are in memory if there was room, and otherwise in a file.
pub(crate) enum Item {
    Kept { buffer: Arc<Buffer>, _held: Reservation },
    InFile(Extent),
}

pub(crate) struct ExtentFile {
    pub space: Arc<DiskSpace>,
    /// Made by the first write.
    file: OnceLock<File>,
    end: AtomicU64,
}

impl Buffer {
    fn with_capacity(len: usize) -> Self {
        let mut storage = Vec::<u8>::with_capacity(len.next_multiple_of(SECTOR) + SECTOR);
        let skip = storage.as_ptr().align_offset(SECTOR);
        storage.resize(skip, 0);
        Self { storage, range: skip..skip + len }
    }

    pub fn zeroed(len: usize) -> Self {
        let mut buffer = Self::with_capacity(len);
        buffer.pad();
        buffer
    }

    pub fn joined(parts: &[&[u8]]) -> Self {
        let mut buffer = Self::with_capacity(parts.iter().map(|part| part.len()).sum());
        parts.iter().for_each(|part| buffer.storage.extend_from_slice(part));
        buffer.pad();
        buffer
    }

    pub fn of<T: Pod>(items: &[T]) -> Self {
        Self::joined(&[bytemuck::cast_slice(items)])
    }

    fn pad(&mut self) {
        self.storage.resize(self.range.start + self.range.len().next_multiple_of(SECTOR), 0);
    }

    pub fn items<T: Pod>(&self) -> &[T] {
        bytemuck::cast_slice(self)
    }

    pub fn items_mut<T: Pod>(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(self)
    }
}

impl Clone for Buffer {
    fn clone(&self) -> Self {
        Self::of::<u8>(self)
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.storage[self.range.clone()]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.storage[self.range.clone()]
    }
}

impl Extent {
    pub fn end(self) -> u64 {
        self.offset + self.len as u64
    }
}

impl ExtentFile {
    pub fn new(space: &Arc<DiskSpace>) -> Self {
        Self { space: space.clone(), file: OnceLock::new(), end: 0.into() }
    }

    /// The bytes that have been given out.
    pub fn len(&self) -> u64 {
        self.end.load(Relaxed)
    }

    /// Lets new extents take the place of all old ones.
    pub fn reuse(&self) {
        self.end.store(0, Relaxed);
    }

    fn file(&self) -> Result<&File, Stop> {
        if let Some(file) = self.file.get() {
            return Ok(file);
        }
        let file = tempfile::tempfile_in(&self.space.directory).map_err(|error| self.space.failure("create", error))?;
        #[cfg(target_os = "linux")]
        let _refused_by_some_file_systems = rustix::fs::fcntl_setfl(&file, rustix::fs::OFlags::DIRECT);
        Ok(self.file.get_or_init(|| file))
    }

    /// `offset` must be a multiple of the sector.
    pub fn write_at(&self, offset: u64, buffer: &Buffer) -> Result<Extent, Stop> {
        let sectors = &buffer.storage[buffer.range.start..];
        self.file()?.write_all_at(sectors, offset).map_err(|error| self.space.failure("write", error))?;
        self.space.bytes_written.fetch_add(sectors.len() as u64, Relaxed);
        Ok(Extent { offset, len: buffer.len(), checksum: crc32fast::hash(buffer) })
    }

    pub fn append(&self, buffer: &Buffer) -> Result<Extent, Stop> {
        self.write_at(self.end.fetch_add(buffer.len().next_multiple_of(SECTOR) as u64, Relaxed), buffer)
    }

    /// Some bytes, unchecked. They are aligned in memory as they are in the file.
    pub fn read_span(&self, span: Range<u64>) -> Result<Buffer, Stop> {
        let (skip, len) = (span.start as usize % SECTOR, (span.end - span.start) as usize);
        let Buffer { mut storage, range } = Buffer::with_capacity(skip + len);
        let (mut offset, end) = (span.start - skip as u64, range.start + (skip + len).next_multiple_of(SECTOR));
        while storage.len() < end {
            let wanted = end - storage.len();
            let count = match rustix::io::pread(self.file()?, &mut storage.spare_capacity_mut()[..wanted], offset) {
                Ok(([], _)) => return Err(self.space.failure("read", std::io::ErrorKind::UnexpectedEof.into())),
                Ok((read, _)) => read.len(),
                Err(rustix::io::Errno::INTR) => 0,
                Err(error) => return Err(self.space.failure("read", error.into())),
            };
            // SAFETY: the read has filled that many bytes of the spare capacity.
            unsafe { storage.set_len(storage.len() + count) };
            offset += count as u64;
            self.space.bytes_read.fetch_add(count as u64, Relaxed);
        }
        Ok(Buffer { storage, range: range.start + skip..range.end })
    }

    pub fn check(&self, extent: Extent, bytes: &[u8]) -> Result<(), Stop> {
        if crc32fast::hash(bytes) == extent.checksum {
            return Ok(());
        }
        let directory = self.space.directory.display();
        Err(Stop::internal(format!("a block of the graph's files in {directory} is damaged; a restart rebuilds them")))
    }

    pub fn read(&self, extent: Extent) -> Result<Buffer, Stop> {
        let buffer = self.read_span(extent.offset..extent.end())?;
        self.check(extent, &buffer).map(|()| buffer)
    }

    /// Keeps `buffer` in memory if `held` pays for that, and otherwise appends it.
    pub fn put(&self, buffer: Buffer, held: Option<Reservation>) -> Result<Item, Stop> {
        match held {
            Some(_held) => Ok(Item::Kept { buffer: buffer.into(), _held }),
            None => self.append(&buffer).map(Item::InFile),
        }
    }

    pub fn get(&self, item: &Item) -> Result<Arc<Buffer>, Stop> {
        match item {
            Item::Kept { buffer, .. } => Ok(buffer.clone()),
            Item::InFile(extent) => self.read(*extent).map(Arc::new),
        }
    }
}

/// Writes many small extents back to back, in few large writes. It must be the file's only writer.
pub(crate) struct Appender {
    file: ExtentFile,
    pending: Vec<u8>,
}

impl Appender {
    pub fn new(space: &Arc<DiskSpace>) -> Self {
        Self { file: ExtentFile::new(space), pending: Vec::new() }
    }

    pub fn push(&mut self, bytes: &[u8]) -> Result<Extent, Stop> {
        let offset = self.file.len() + self.pending.len() as u64;
        self.pending.extend_from_slice(bytes);
        self.pending.resize(self.pending.len().next_multiple_of(8), 0);
        if self.pending.len() >= APPENDED_BYTES {
            let whole = self.pending.len() / SECTOR * SECTOR;
            self.file.append(&Buffer::of(&self.pending[..whole]))?;
            self.pending.drain(..whole);
        }
        Ok(Extent { offset, len: bytes.len(), checksum: crc32fast::hash(bytes) })
    }

    /// The file, from which the extents can now be read.
    pub fn finish(self) -> Result<ExtentFile, Stop> {
        self.file.append(&Buffer::of(&self.pending)).map(|_| self.file)
    }
}
