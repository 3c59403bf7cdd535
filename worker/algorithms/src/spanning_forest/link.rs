//! An edge between two trees.

use bytemuck::{Pod, Zeroable};

use crate::common::edges::Edge;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Link {
    pub edge: Edge,
    /// Those that it joins. The same one twice stands for no link.
    pub trees: [u32; 2],
}

impl Link {
    #[inline(always)]
    pub fn is_open(&self) -> bool {
        self.trees[0] != self.trees[1]
    }

    #[inline(always)]
    pub fn precedes(&self, other: &Self) -> bool {
        (self.edge.value, self.edge.ends) < (other.edge.value, other.edge.ends)
    }
}
