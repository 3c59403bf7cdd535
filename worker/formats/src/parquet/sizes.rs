//! Checks the sizes that a page's header claims, before the library allocates and clears that much.

use std::fs::File;
use std::os::unix::fs::FileExt;

use bytes::Bytes;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

use super::varint;

/// Writers aim at a megabyte. A page beyond this size must have the bytes to show for it.
const TRUSTED_BYTES: u64 = 64 << 20;
const MOST_INFLATION: u64 = 1000;

pub(super) struct CheckedFile(pub File);

impl Length for CheckedFile {
    fn len(&self) -> u64 {
        self.0.len()
    }
}

impl ChunkReader for CheckedFile {
    type T = <File as ChunkReader>::T;

    /// The library reads each page's header through this call.
    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut header = [0; 32];
        let read = self.0.read_at(&mut header, start)?;
        match claimed_sizes(&header[..read]) {
            Some([inflated, stored])
                if stored > self.len() || inflated > TRUSTED_BYTES.max(MOST_INFLATION * stored) =>
            {
                Err(ParquetError::General(format!("a page of {stored} bytes claims to hold {inflated}")))
            }
            _ => self.0.get_read(start),
        }
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        self.0.get_bytes(start, length)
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
            CheckedFile(file).get_read(0).map(drop)
        };
        assert!(read(&[0x16]).is_ok());
        for huge in [[0x80, 0x80, 0x80, 0x80, 0x08], [0xff, 0xff, 0xff, 0xff, 0x16]] {
            assert!(read(&huge).unwrap_err().to_string().contains("a page of 13 bytes claims"));
        }
    }
}
