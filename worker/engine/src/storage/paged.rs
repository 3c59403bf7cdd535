//! An array of which each page is unwritten, kept in memory, or in its own place in a file.

use std::sync::{Arc, Mutex};

use super::disk_space::DiskSpace;
use super::extent_file::{Buffer, ExtentFile, Item, SECTOR};
use super::layout::DiskLayout;
use crate::base::{Stop, lock};

pub(crate) struct Paged {
    pub cuts: DiskLayout,
    file: ExtentFile,
    page_bytes: u64,
    pages: Vec<Mutex<Option<Item>>>,
}

impl Paged {
    pub fn new(space: &Arc<DiskSpace>, cuts: DiskLayout, item_bytes: usize) -> Self {
        let page_bytes = (item_bytes << cuts.page_bits).next_multiple_of(SECTOR) as u64;
        Self {
            cuts,
            file: ExtentFile::new(space),
            page_bytes,
            pages: (0..cuts.pages()).map(|_| Mutex::new(None)).collect(),
        }
    }

    pub fn get(&self, page: usize) -> Result<Option<Arc<Buffer>>, Stop> {
        lock(&self.pages[page]).as_ref().map(|item| self.file.get(item)).transpose()
    }

    /// With `may_keep` the page stays in memory if there is room.
    pub fn put(&self, page: usize, buffer: Buffer, may_keep: bool) -> Result<(), Stop> {
        let mut slot = lock(&self.pages[page]);
        let held = match slot.take().filter(|_| may_keep) {
            Some(Item::Kept { _held, .. }) => Some(_held),
            _ => may_keep.then(|| self.file.space.keep(buffer.len(), 0)).flatten(),
        };
        *slot = Some(match held {
            Some(_held) => Item::Kept { buffer: buffer.into(), _held },
            None => Item::InFile(self.file.write_at(page as u64 * self.page_bytes, &buffer)?),
        });
        Ok(())
    }

    /// Writes out the pages in memory, unless they are few: a result may be kept for long.
    pub fn vacate(&self) -> Result<(), Stop> {
        if self.pages.len() as u64 * self.page_bytes <= self.file.space.room / 64 {
            return Ok(());
        }
        for (page, slot) in self.pages.iter().enumerate() {
            let mut slot = lock(slot);
            if let Some(Item::Kept { buffer, .. }) = &*slot {
                *slot = Some(Item::InFile(self.file.write_at(page as u64 * self.page_bytes, buffer)?));
            }
        }
        Ok(())
    }
}
