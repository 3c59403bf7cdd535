//! The bytes of a file, decompressed if need be.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::os::unix::fs::FileExt;
use std::sync::atomic::Ordering;

use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::limits;
use crate::progress::Progress;

const HEAD_BYTES: usize = 4096;
/// Twice what `xz -9` needs.
const XZ_MEMORY_KIB: u32 = 130 << 10;
const COMPRESSED_ENDINGS: [&str; 5] = [".gz", ".zst", ".zstd", ".bz2", ".xz"];

/// Where a file's bytes come from.
pub enum Source<'a> {
    Stream(&'a mut dyn Read),
    /// A regular file, which can be read out of order.
    File(&'a File),
}

/// A record boundary in a file.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Position {
    pub offset: u64,
    /// The line that starts here, or the record of a binary file; counted from 1.
    pub line: u64,
}

#[derive(Clone, Copy)]
enum Compression {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

impl Compression {
    fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] | [b'B', b'Z', b'h', _, 0x17, ..] => {
                Some(Self::Bzip2)
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            _ => None,
        }
    }

    fn decoder<'a>(self, input: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Self::Gzip => Box::new(MultiGzDecoder::new(input)),
            Self::Zstd => Box::new(zstd::Decoder::new(input)?),
            Self::Bzip2 => Box::new(MultiBzDecoder::new(input)),
            Self::Xz => Box::new(XzReader::new_mem_limit(BufReader::new(input), true, XZ_MEMORY_KIB)),
        })
    }

    /// A binary edge list may start with a vertex whose number looks like the mark of a compressed file.
    fn decodes(self, head: &[u8]) -> bool {
        let outcome = self.decoder(head).and_then(|decoder| io::copy(&mut decoder.take(1 << 20), &mut io::sink()));
        outcome.map_or_else(|error| head.len() == HEAD_BYTES && error.kind() == io::ErrorKind::UnexpectedEof, |_| true)
    }
}

/// The last part of a path in lower case, without an ending such as `.gz`.
pub(crate) fn plain_name(path: &str) -> String {
    let name = path.rsplit('/').next().unwrap_or(path).to_lowercase();
    COMPRESSED_ENDINGS.iter().find_map(|ending| name.strip_suffix(ending)).unwrap_or(&name).to_owned()
}

/// The content of a file, read from the start.
pub(crate) struct Raw<'a> {
    /// The first bytes of the content, which are still to be read.
    pub head: Vec<u8>,
    /// The file, if the content is its bytes as they are.
    file: Option<&'a File>,
    input: Box<dyn Read + 'a>,
    /// The progress before this file.
    earlier_bytes: u64,
    progress: &'a Progress,
}

impl<'a> Raw<'a> {
    /// Opens a file of the input. `binary` says that its bytes could be anything.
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
        Self { head: Vec::new(), file, input, earlier_bytes: progress.bytes(), progress }.unpacked(name, binary)
    }

    /// Opens what has been counted as progress already, such as a file in an archive.
    pub(crate) fn inner(
        name: &str,
        input: impl Read + 'a,
        binary: bool,
        progress: &'a Progress,
    ) -> Result<Self, Error> {
        Self { head: Vec::new(), file: None, input: Box::new(input), earlier_bytes: 0, progress }.unpacked(name, binary)
    }

    fn unpacked(mut self, name: &str, binary: bool) -> Result<Self, Error> {
        let failed = |error| Error::file(name, error);
        let named = COMPRESSED_ENDINGS.iter().any(|ending| name.ends_with(ending));
        for depth in 0..=limits::ARCHIVE_DEPTH {
            self.peek().map_err(failed)?;
            let is_meant = |kind: &Compression| !binary || (depth == 0 && (named || kind.decodes(&self.head)));
            let Some(compression) = Compression::of(&self.head).filter(is_meant) else { return Ok(self) };
            let input = compression.decoder(self.input).map_err(failed)?;
            self = Self { file: None, input: Box::new(Unpacked { input, progress: self.progress }), ..self };
        }
        Err(Error::file(name, format_args!("is compressed more than {} times over", limits::ARCHIVE_DEPTH)))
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

    /// The whole content as a file that can be read out of order: the file itself, or else a temporary copy.
    pub(crate) fn into_file(mut self) -> io::Result<File> {
        let mut file = match self.file {
            Some(file) => {
                self.seek(file.metadata()?.len());
                file.try_clone()?
            }
            None => {
                let mut file = tempfile::tempfile()?;
                if io::copy(&mut self.take(limits::SPOOLED_BYTES + 1), &mut file)? > limits::SPOOLED_BYTES {
                    let most = limits::SPOOLED_BYTES >> 30;
                    let problem = format!("such a file of over {most} GiB must be read unpacked, with --on-workers");
                    return Err(io::Error::other(problem));
                }
                file
            }
        };
        file.rewind()?;
        Ok(file)
    }
}

impl Read for Raw<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.progress.check()?;
        self.input.read(buffer)
    }
}

/// What comes out of a decompressor, within the limit on inflation.
pub(crate) struct Unpacked<'a, R> {
    pub input: R,
    pub progress: &'a Progress,
}

impl<R: Read> Read for Unpacked<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.progress.check()?;
        let bytes = self.input.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted | io::ErrorKind::ConnectionAborted | io::ErrorKind::FileTooLarge => error,
            _ => io::Error::other(format!("the compressed data is cut off or damaged ({error})")),
        })?;
        self.progress.count_unpacked(bytes as u64)?;
        Ok(bytes)
    }
}

struct Counted<'a, R> {
    input: R,
    progress: &'a Progress,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // A decompressor may take in any amount without giving anything out.
        self.progress.check()?;
        let bytes = self.input.read(buffer)?;
        self.progress.bytes.fetch_add(bytes as u64, Ordering::Relaxed);
        Ok(bytes)
    }
}

/// Reads a file from an offset of its own, so that threads can share the file.
pub(crate) struct FileFrom<F> {
    pub file: F,
    pub offset: u64,
}

impl<F: std::ops::Deref<Target = File>> Read for FileFrom<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.file.read_at(buffer, self.offset)?;
        self.offset += bytes as u64;
        Ok(bytes)
    }
}
