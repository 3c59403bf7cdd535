//! A union-find forest that threads share. A root is the least number in its tree.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Each node's entry is how far below it its parent is, so zeroed memory is a forest of single nodes.
#[derive(Clone, Copy)]
pub(crate) struct Forest<'a>(pub &'a [AtomicU32]);

impl Forest<'_> {
    #[inline(always)]
    fn parent(self, node: u32) -> u32 {
        node - self.0[node as usize].load(Relaxed)
    }

    /// The root of `node`, which becomes its parent; the rest of the path is halved.
    #[inline(always)]
    pub fn root(self, node: u32) -> u32 {
        let parent = self.parent(node);
        let above = self.parent(parent);
        if above == parent {
            return parent;
        }
        let mut at = above;
        loop {
            let parent = self.parent(at);
            if parent == at {
                break;
            }
            let above = self.parent(parent);
            // Only a root's entry is ever contended: any other may point at any ancestor.
            if above != parent {
                self.0[at as usize].store(at - above, Relaxed);
            }
            at = above;
        }
        self.0[node as usize].store(node - at, Relaxed);
        at
    }

    /// Joins two trees, and tells whether they were apart.
    #[inline(always)]
    pub fn join(self, mut a: u32, mut b: u32) -> bool {
        loop {
            (a, b) = (self.root(a), self.root(b));
            if a == b {
                return false;
            }
            if self.0[a.max(b) as usize].compare_exchange(0, a.abs_diff(b), Relaxed, Relaxed).is_ok() {
                return true;
            }
        }
    }
}
