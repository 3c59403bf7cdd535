//! The numbers by which a vertex is known.
//!
//! Its `Ordinal` is its place in id order, and is a plain `u32` as users see it. Its [`Local`] number counts from 0
//! within its rank, in the order best for speed. Its [`Global`] number is the local one plus the rank's start, a
//! multiple of 64, so that the ranks' bitmaps join word by word. Only a local number indexes an array.

use std::ops::{Add, Index, IndexMut, Range, Sub};

use bytemuck::Pod;
use bytemuck::Zeroable;

use crate::base::{Number, ones};

macro_rules! number {
    ($(#[$about:meta])* $name:ident) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
        #[repr(transparent)]
        pub(crate) struct $name(pub u32);

        impl $name {
            #[inline(always)]
            pub fn index(self) -> usize {
                self.0 as usize
            }

            #[inline(always)]
            pub fn each(range: Range<u32>) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
                range.map(Self)
            }

            /// The members that `word` stands for as word number `at` of a bitmap.
            #[inline(always)]
            pub fn ones(at: usize, word: u64) -> impl Iterator<Item = Self> {
                ones(at, word).map(Self)
            }
        }

        impl Number for $name {
            #[inline(always)]
            fn new(number: u32) -> Self {
                Self(number)
            }

            #[inline(always)]
            fn get(self) -> u32 {
                self.0
            }
        }
    };
}

number! {
    /// A vertex's number within its rank.
    Local
}

number! {
    /// A vertex's number within the fleet.
    Global
}

/// A rank's start and one of its local numbers.
impl Add<Local> for Global {
    type Output = Self;

    #[inline(always)]
    fn add(self, local: Local) -> Self {
        Self(self.0 + local.0)
    }
}

/// A global number less the start of the rank that owns it.
impl Sub for Global {
    type Output = Local;

    #[inline(always)]
    fn sub(self, start: Self) -> Local {
        Local(self.0 - start.0)
    }
}

impl<T> Index<Local> for [T] {
    type Output = T;

    #[inline(always)]
    fn index(&self, local: Local) -> &T {
        &self[local.index()]
    }
}

impl<T> IndexMut<Local> for [T] {
    #[inline(always)]
    fn index_mut(&mut self, local: Local) -> &mut T {
        &mut self[local.index()]
    }
}
