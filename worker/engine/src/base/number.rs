//! What the kinds of vertex number have in common, so that bitmaps and lists serve all of them.

use bytemuck::Pod;

pub(crate) trait Number: Pod + Ord + Send + Sync {
    fn new(number: u32) -> Self;
    fn get(self) -> u32;
}

impl Number for u32 {
    #[inline(always)]
    fn new(number: u32) -> Self {
        number
    }

    #[inline(always)]
    fn get(self) -> u32 {
        self
    }
}
