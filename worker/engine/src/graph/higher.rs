//! Where each vertex's higher neighbours lie. Jobs that count triangles build this, and leave it for later ones.

use bytemuck::{Pod, Zeroable};

use crate::base::Pages;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct ListSpan {
    pub start: u64,
    /// How many at the front lie over an edge that counts once.
    pub singles: u32,
    pub len: u32,
}

pub(crate) struct HigherLists {
    pub spans: Pages<ListSpan>,
    /// `None` where the numbers give the heights, so that each row of the graph starts with its list.
    pub copied: Option<Pages<u32>>,
}

impl HigherLists {
    pub fn bytes(&self) -> u64 {
        self.spans.bytes() + self.copied.as_ref().map_or(0, Pages::bytes)
    }
}
