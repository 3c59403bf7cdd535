//! A union-find forest that threads share. A root is the least number in its tree.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::number::Number;
use super::shared::atomic_u32;

/// Each node's entry is how far below it its parent is, so zeroed memory is a forest of single nodes.
#[derive(Clone, Copy)]
pub(crate) struct Forest<'a, N>(&'a [AtomicU32], std::marker::PhantomData<N>);

impl<'a, N: Number> Forest<'a, N> {
    pub fn new(entries: &'a mut [u32]) -> Self {
        Self(atomic_u32(entries), std::marker::PhantomData)
    }

    #[inline(always)]
    fn parent(self, node: u32) -> u32 {
        node - self.0[node as usize].load(Relaxed)
    }

    /// The root of `node`, which becomes its parent; the rest of the path is halved.
    #[inline(always)]
    pub fn root(self, node: N) -> N {
        N::new(self.find(node.get()))
    }

    #[inline(always)]
    fn find(self, node: u32) -> u32 {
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
        self.0[parent as usize].store(parent - at, Relaxed);
        at
    }

    /// [`Self::root`] for a pass over all nodes in order, while no thread joins. It seldom branches.
    #[inline(always)]
    pub fn flatten(self, node: N) -> N {
        let (node, parent) = (node.get(), self.parent(node.get()));
        let above = self.parent(parent);
        let root = if self.parent(above) == above { above } else { self.find(parent) };
        self.0[node as usize].store(node - root, Relaxed);
        N::new(root)
    }

    /// Whether `node` hangs right below `root`, or is it.
    #[inline(always)]
    pub fn is_below(self, node: N, root: N) -> bool {
        self.parent(node.get()) == root.get()
    }

    #[inline(always)]
    pub fn have_one_parent(self, a: N, b: N) -> bool {
        self.parent(a.get()) == self.parent(b.get())
    }

    /// Joins two trees, and tells whether they were apart.
    #[inline(always)]
    pub fn join(self, a: N, b: N) -> bool {
        let (mut a, mut b) = (a.get(), b.get());
        loop {
            (a, b) = (self.find(a), self.find(b));
            if a == b {
                return false;
            }
            if self.0[a.max(b) as usize].compare_exchange(0, a.abs_diff(b), Relaxed, Relaxed).is_ok() {
                return true;
            }
        }
    }
}
