//! The container of every stored file: a mark, a version, frames with checksums, and their count.

use std::{
    fs::File,
    io::{self, Write},
    ops::Range,
    os::unix::fs::FileExt,
    sync::Arc,
};

const MARK: &[u8; 8] = b"GEMEL\0\r\n";
/// A file has the lowest version that can hold it, so that an earlier release refuses only what it would misread.
pub(super) const FIRST_VERSION: u32 = 1;
/// Adds properties to snapshots, and logs.
pub(super) const LATEST_VERSION: u32 = 2;
/// In place of a length, it ends the file.
const END: u32 = u32::MAX;
/// Far above any real frame, so that a damaged length allocates little.
const MAX_FRAME_BYTES: u32 = 1 << 30;

/// Whether an error is about the file's content, so that trying again cannot help.
pub(crate) fn is_damage(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof)
}

pub(super) fn damage(what: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what.to_string())
}

pub(super) struct Writer<W> {
    out: W,
    frames: u32,
}

impl<W: Write> Writer<W> {
    pub fn new(out: W) -> io::Result<Self> {
        Self::of_version(out, FIRST_VERSION)
    }

    pub fn of_version(mut out: W, version: u32) -> io::Result<Self> {
        out.write_all(&[&MARK[..], &version.to_le_bytes()].concat())?;
        Ok(Self::going_on(out))
    }

    /// For frames that follow others, in a file that is not ended by [`Self::finish`].
    pub fn going_on(out: W) -> Self {
        Self { out, frames: 0 }
    }

    pub fn write(&mut self, frame: &[u8]) -> io::Result<()> {
        let length = u32::try_from(frame.len()).ok().filter(|length| *length <= MAX_FRAME_BYTES);
        self.write_pair(length.ok_or(io::ErrorKind::FileTooLarge)?, crc32fast::hash(frame))?;
        self.frames += 1;
        self.out.write_all(frame)
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.write_pair(END, self.frames).map(|()| self.out)
    }

    fn write_pair(&mut self, first: u32, second: u32) -> io::Result<()> {
        self.out.write_all([first, second].map(u32::to_le_bytes).as_flattened())
    }
}

/// Keeps its own position, so that several can share an open file.
pub(crate) struct Reader {
    file: Arc<File>,
    length: u64,
    position: u64,
    frames: u32,
}

impl Reader {
    pub(super) fn new(file: Arc<File>) -> io::Result<Self> {
        let mut reader = Self { length: file.metadata()?.len(), file, position: 0, frames: 0 };
        if reader.bytes(MARK.len() as u32)? != MARK {
            return Err(damage("it is not one of Gemel's files"));
        }
        match reader.number()? {
            FIRST_VERSION..=LATEST_VERSION => Ok(reader),
            other => {
                Err(damage(format!("it has format version {other}, and this release reads up to {LATEST_VERSION}")))
            }
        }
    }

    /// For the frames in a stretch of a file, which has no end of its own.
    pub(super) fn of_stretch(file: Arc<File>, stretch: Range<u64>) -> Self {
        Self { file, length: stretch.end, position: stretch.start, frames: 0 }
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.position == self.length
    }

    /// `None` once the file has proved whole.
    pub fn next_frame(&mut self) -> io::Result<Option<Vec<u8>>> {
        let (length, check) = (self.number()?, self.number()?);
        if length == END {
            let is_whole = check == self.frames && self.position == self.length;
            return if is_whole { Ok(None) } else { Err(damage("its end does not match its frames")) };
        }
        self.frames += 1;
        let frame = self.bytes(length)?;
        if crc32fast::hash(&frame) != check {
            return Err(damage(format!("frame {} fails its checksum", self.frames)));
        }
        Ok(Some(frame))
    }

    pub(super) fn message<M: prost::Message + Default>(&mut self) -> io::Result<M> {
        M::decode(&*self.next_frame()?.ok_or_else(|| damage("it is empty"))?).map_err(damage)
    }

    fn number(&mut self) -> io::Result<u32> {
        Ok(self.bytes(4)?.try_into().map_or(0, u32::from_le_bytes))
    }

    fn bytes(&mut self, count: u32) -> io::Result<Vec<u8>> {
        if count > MAX_FRAME_BYTES || self.position + u64::from(count) > self.length {
            return Err(damage("it is cut short"));
        }
        let mut bytes = vec![0; count as usize];
        self.file.read_exact_at(&mut bytes, self.position)?;
        self.position += u64::from(count);
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> io::Result<Vec<Vec<u8>>> {
        let mut file = tempfile::tempfile()?;
        file.write_all(bytes)?;
        let mut reader = Reader::new(file.into())?;
        std::iter::from_fn(|| reader.next_frame().transpose()).collect()
    }

    #[test]
    fn every_cut_and_every_changed_byte_is_noticed() {
        let mut writer = Writer::new(Vec::new()).unwrap();
        [&b"one"[..], b"three"].iter().for_each(|frame| writer.write(frame).unwrap());
        let whole = writer.finish().unwrap();
        assert_eq!(read(&whole).unwrap(), [&b"one"[..], b"three"]);
        for at in 0..whole.len() {
            let mut changed = whole.clone();
            changed[at] ^= 0x40;
            assert!(is_damage(&read(&changed).unwrap_err()) && is_damage(&read(&whole[..at]).unwrap_err()), "{at}");
        }
    }
}
