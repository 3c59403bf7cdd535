//! Checks the sizes that a page's header claims, before the library allocates and clears that much.

use std::fs::File;
use std::io::BufReader;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use bytes::Bytes;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

use super::varint::varint;
use crate::limits::TRUSTED_BYTES;
use crate::source::FileFrom;

/// Writers aim at a megabyte. A far larger page must have the bytes to show for it.
const MOST_INFLATION: u64 = 1000;

/// Unlike the library's own reader of files, it moves no shared cursor, so threads can read at once.
pub(super) struct CheckedFile {
    pub file: Arc<File>,
    pub length: u64,
    /// The most that the budget allows a page.
    pub page_bytes: u64,
}

impl Length for CheckedFile {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for CheckedFile {
    type T = BufReader<FileFrom<Arc<File>>>;

    /// The library reads each page's header through this call.
    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut header = [0; 32];
        let read = self.file.read_at(&mut header, start)?;
        match claimed_sizes(&header[..read]) {
            Some([inflated, stored])
                if stored > self.len() || inflated > TRUSTED_BYTES.max(MOST_INFLATION * stored) =>
            {
                Err(ParquetError::General(format!("a page of {stored} bytes claims to hold {inflated}")))
            }
            Some([inflated, stored]) if inflated.max(stored) > self.page_bytes => Err(ParquetError::General(format!(
                "a page claims {inflated} bytes, and the worker's memory allows {}; see --memory",
                self.page_bytes
            ))),
            _ => Ok(BufReader::new(FileFrom { file: self.file.clone(), offset: start })),
        }
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        if start.saturating_add(length as u64) > self.length || length as u64 > self.page_bytes.max(TRUSTED_BYTES) {
            return Err(ParquetError::EOF(format!(
                "a part claims {length} bytes, more than the file or the memory has"
            )));
        }
        let mut bytes = vec![0; length];
        self.file.read_exact_at(&mut bytes, start)?;
        Ok(bytes.into())
    }
}

/// In Thrift's compact form, a header starts with the page's type and its two sizes, as zigzag `i32`.
fn claimed_sizes(mut header: &[u8]) -> Option<[u64; 2]> {
    const NEXT_INTEGER: u8 = 0x15;
    let mut field = || {
        header = header.strip_prefix(&[NEXT_INTEGER])?;
        let zigzag = varint(&mut header)?;
        Some(u64::from(((zigzag >> 1) ^ (zigzag & 1).wrapping_neg()) as u32))
    };
    let _kind = field()?;
    Some([field()?, field()?])
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_small_page_that_claims_a_gigabyte_is_refused() {
        let read = |inflated: &[u8]| {
            let mut file = tempfile::tempfile().unwrap();
            file.write_all(&[&[0x15, 0x04, 0x15], inflated, &[0x15, 0x1a], &[0; 20]].concat()).unwrap();
            CheckedFile { file: file.into(), length: 30, page_bytes: u64::MAX }.get_read(0).map(drop)
        };
        assert!(read(&[0x16]).is_ok());
        for huge in [[0x80, 0x80, 0x80, 0x80, 0x08], [0xff, 0xff, 0xff, 0xff, 0x16]] {
            assert!(read(&huge).unwrap_err().to_string().contains("a page of 13 bytes claims"));
        }
    }
}
