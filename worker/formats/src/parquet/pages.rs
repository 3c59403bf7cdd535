//! Checks the counts in a page before the library sizes its buffers by them, as a failed allocation ends the process.

use parquet::basic::Encoding;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};

use super::varint::varint;

/// Writers put thousands of values in a page, or a few million.
const MOST_VALUES: u64 = 1 << 25;

pub(super) struct CheckedPages {
    pub pages: Box<dyn PageReader>,
    /// The column may hold nulls, so its pages start with levels.
    pub optional: bool,
}

impl CheckedPages {
    fn is_plausible(&self, page: &Page) -> bool {
        let bytes = page.buffer();
        let lists = match page.encoding() {
            _ if page.is_dictionary_page() => {
                return u64::from(page.num_values()) <= MOST_VALUES.min(bytes.len() as u64);
            }
            Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
            Encoding::DELTA_BYTE_ARRAY => 2,
            _ => return true,
        };
        let levels = match *page {
            Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } => {
                Some(def_levels_byte_len as usize + rep_levels_byte_len as usize)
            }
            _ if !self.optional => Some(0),
            Page::DataPage { def_level_encoding: Encoding::RLE, .. } => {
                bytes.first_chunk().map(|&length| 4 + u32::from_le_bytes(length) as usize)
            }
            _ => None,
        };
        let Some(mut values) = levels.and_then(|levels| bytes.get(levels..)) else { return false };
        values.is_empty() || (0..lists).all(|_| skip_lengths(&mut values).is_some())
    }
}

/// Passes over a list in the DELTA_BINARY_PACKED encoding, unless it claims too many values.
fn skip_lengths(bytes: &mut &[u8]) -> Option<()> {
    let (block_values, miniblocks, count, _first) = (varint(bytes)?, varint(bytes)?, varint(bytes)?, varint(bytes)?);
    let miniblock_values = block_values.checked_div(miniblocks).filter(|values| (1..=MOST_VALUES).contains(values))?;
    let mut left = (count <= MOST_VALUES).then(|| count.saturating_sub(1))?;
    while left > 0 {
        let _least_delta = varint(bytes)?;
        let widths = bytes.split_off(..miniblocks as usize)?;
        for &width in widths.iter().take(left.div_ceil(miniblock_values) as usize) {
            *bytes = bytes.get((u64::from(width) * miniblock_values / 8) as usize..).unwrap_or_default();
        }
        left = left.saturating_sub(miniblocks * miniblock_values);
    }
    Some(())
}

impl PageReader for CheckedPages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        match self.pages.get_next_page()? {
            Some(page) if !self.is_plausible(&page) => {
                Err(ParquetError::General("a page claims more values than it can hold".into()))
            }
            page => Ok(page),
        }
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }
}

impl Iterator for CheckedPages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
