//! The bytes of a file, decompressed if need be.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::os::unix::fs::FileExt;
use std::sync::atomic::Ordering;

use flate2::read::MultiGzDecoder;

use crate::{Error, Progress};

const HEAD_BYTES: usize = 4096;

/// Where a file's bytes come from.
pub enum Source<'a> {
    Stream(&'a mut dyn Read),
    /// A regular file, which can be read out of order.
    File(&'a File),
}

#[derive(Clone, Copy)]
enum Compression {
    Gzip,
    Zstd,
}

impl Compression {
    fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    fn decoder<'a>(self, input: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Self::Gzip => Box::new(MultiGzDecoder::new(input)),
            Self::Zstd => Box::new(zstd::Decoder::new(input)?),
        })
    }

    /// A binary edge list may start with a vertex whose number looks like the mark of a compressed file.
    fn decodes(self, head: &[u8]) -> bool {
        let outcome = self.decoder(head).and_then(|decoder| io::copy(&mut decoder.take(1 << 20), &mut io::sink()));
        outcome.map_or_else(|error| head.len() == HEAD_BYTES && error.kind() == io::ErrorKind::UnexpectedEof, |_| true)
    }
}

/// The content of a file, read from the start.
pub(crate) struct Raw<'a> {
    /// The first bytes of the content, which are still to be read.
    pub head: Vec<u8>,
    /// The file, if the content is its bytes as they are.
    pub file: Option<&'a File>,
    input: Box<dyn Read + 'a>,
    compressed: bool,
    /// The progress before this file.
    earlier_bytes: u64,
    progress: &'a Progress,
}

impl<'a> Raw<'a> {
    pub(crate) fn open<'b: 'a>(
        name: &str,
        source: Source<'b>,
        binary: bool,
        progress: &'a Progress,
    ) -> Result<Self, Error> {
        let (input, file): (Box<dyn Read + 'a>, _) = match source {
            Source::Stream(input) => (Box::new(Counted { input, progress }), None),
            Source::File(file) => (Box::new(Counted { input: FileFrom { file, offset: 0 }, progress }), Some(file)),
        };
        let earlier_bytes = progress.bytes();
        let mut raw = Self { head: Vec::new(), file, input, compressed: false, earlier_bytes, progress };
        raw.peek().map_err(|error| Error::file(name, error))?;
        let named = name.ends_with(".gz") || name.ends_with(".zst");
        if let Some(compression) = Compression::of(&raw.head).filter(|kind| !binary || named || kind.decodes(&raw.head))
        {
            let input = compression.decoder(raw.input).map_err(|error| Error::file(name, error))?;
            raw = Self { head: Vec::new(), file: None, input, compressed: true, earlier_bytes, progress };
            raw.peek().map_err(|error| Error::file(name, error))?;
        }
        Ok(raw)
    }

    fn peek(&mut self) -> io::Result<()> {
        let mut head = Vec::new();
        self.append(&mut head, HEAD_BYTES)?;
        let rest = std::mem::replace(&mut self.input, Box::new(io::empty()));
        self.input = Box::new(Cursor::new(head.clone()).chain(rest));
        self.head = head;
        Ok(())
    }

    /// Appends `bytes` bytes, or fewer at the end of the content. Returns whether there may be more.
    pub(crate) fn append(&mut self, buffer: &mut Vec<u8>, bytes: usize) -> io::Result<bool> {
        buffer.reserve(bytes);
        Ok(self.take(bytes as u64).read_to_end(buffer)? == bytes)
    }

    /// Goes on at `offset` of a plain file.
    pub(crate) fn seek(&mut self, offset: u64) {
        if let Some(file) = self.file {
            self.progress.bytes.store(self.earlier_bytes + offset, Ordering::Relaxed);
            self.input = Box::new(Counted { input: FileFrom { file, offset }, progress: self.progress });
        }
    }

    pub(crate) fn file_length(&self) -> Option<u64> {
        Some(self.file?.metadata().ok()?.len())
    }
}

impl Read for Raw<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.progress.check()?;
        self.input.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted | io::ErrorKind::ConnectionAborted => error,
            _ if self.compressed => io::Error::other(format!("the compressed data is cut off or damaged ({error})")),
            _ => error,
        })
    }
}

struct Counted<'a, R> {
    input: R,
    progress: &'a Progress,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.input.read(buffer)?;
        self.progress.bytes.fetch_add(bytes as u64, Ordering::Relaxed);
        Ok(bytes)
    }
}

struct FileFrom<'a> {
    file: &'a File,
    offset: u64,
}

impl Read for FileFrom<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.file.read_at(buffer, self.offset)?;
        self.offset += bytes as u64;
        Ok(bytes)
    }
}
