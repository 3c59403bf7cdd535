//! Edge weights, stored in the narrowest type that holds every one of them exactly.

use std::ops::Range;

use bytemuck::Pod;
use wide::u8x32;

use super::budget::Budget;
use super::pages::Pages;
use super::stop::Stop;

/// The most arcs for one call of [`Width::at_most`].
pub(crate) const MASK_ARCS: usize = 32;

/// Ordered so that each type holds all values of those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Width {
    /// Every weight is 1, and none is stored.
    Unit,
    U8,
    U16,
    F32,
    F64,
}

impl Width {
    pub const ALL: [Self; 5] = [Self::Unit, Self::U8, Self::U16, Self::F32, Self::F64];

    pub fn of(weights: impl Iterator<Item = f64>) -> Self {
        let needed = |weight: f64| match weight {
            1.0 => Self::Unit,
            _ if f64::from(weight as u8) == weight => Self::U8,
            _ if f64::from(weight as u16) == weight => Self::U16,
            _ if f64::from(weight as f32) == weight => Self::F32,
            _ => Self::F64,
        };
        weights.map(needed).max().unwrap_or(Self::Unit)
    }

    pub fn bytes(self) -> usize {
        [0, 1, 2, 4, 8][self as usize]
    }

    #[inline(always)]
    pub fn read(self, bytes: &[u8], index: usize) -> f64 {
        // No panic for a bad index, so that a loop which ignores the weight compiles to no load at all.
        match self {
            Self::Unit => 1.0,
            Self::U8 => bytes.get(index).map_or(1.0, |&weight| weight.into()),
            Self::U16 => bytes.as_chunks().0.get(index).map_or(1.0, |&weight| u16::from_ne_bytes(weight).into()),
            Self::F32 => bytes.as_chunks().0.get(index).map_or(1.0, |&weight| f32::from_ne_bytes(weight).into()),
            Self::F64 => bytes.as_chunks().0.get(index).map_or(1.0, |&weight| f64::from_ne_bytes(weight)),
        }
    }

    /// The weights of eight arcs from `index`, with 1 for those past the end.
    #[inline(always)]
    pub fn read_eight(self, bytes: &[u8], index: usize) -> [f64; 8] {
        let whole = match self {
            Self::Unit => Some([1.0; 8]),
            Self::U8 => run::<u8, 8>(bytes, index).map(|weights| weights.map(f64::from)),
            Self::U16 => run::<u16, 8>(bytes, index).map(|weights| weights.map(f64::from)),
            Self::F32 => run::<f32, 8>(bytes, index).map(|weights| weights.map(f64::from)),
            Self::F64 => run(bytes, index),
        };
        whole.unwrap_or_else(|| self.read_last(bytes, index))
    }

    #[cold]
    fn read_last(self, bytes: &[u8], index: usize) -> [f64; 8] {
        std::array::from_fn(|at| self.read(bytes, index + at))
    }

    /// A bit for each of one or more `arcs`, set if it weighs at most `bound`. It may be set for one just above.
    #[inline(always)]
    pub fn at_most(self, bytes: &[u8], arcs: Range<usize>, bound: f64) -> u32 {
        #[inline(always)]
        fn mask<T: Pod + PartialOrd>(bytes: &[u8], first: usize, bound: T) -> Option<u32> {
            let mut light = [0; MASK_ARCS];
            for (light, weight) in light.iter_mut().zip(run::<T, MASK_ARCS>(bytes, first)?) {
                *light = u8::from(weight <= bound).wrapping_neg();
            }
            Some(u8x32::from_array(light).to_bitmask())
        }
        let whole = match self {
            Self::Unit => None,
            Self::U8 => mask(bytes, arcs.start, bound as u8),
            Self::U16 => mask(bytes, arcs.start, bound as u16),
            Self::F32 => mask(bytes, arcs.start, bound as f32),
            Self::F64 => mask(bytes, arcs.start, bound),
        };
        match whole {
            Some(mask) => mask & u32::MAX >> (MASK_ARCS - arcs.len()),
            None => arcs.rev().fold(0, |mask, arc| mask << 1 | u32::from(self.read(bytes, arc) <= bound)),
        }
    }

    #[inline(always)]
    pub fn write(self, bytes: &mut [u8], index: usize, weight: f64) {
        match self {
            Self::Unit => {}
            Self::U8 => bytes[index] = weight as u8,
            Self::U16 => bytes.as_chunks_mut().0[index] = (weight as u16).to_ne_bytes(),
            Self::F32 => bytes.as_chunks_mut().0[index] = (weight as f32).to_ne_bytes(),
            Self::F64 => bytes.as_chunks_mut().0[index] = weight.to_ne_bytes(),
        }
    }
}

/// The `N` values from `index`, if there are that many.
#[inline(always)]
fn run<T: Pod, const N: usize>(bytes: &[u8], index: usize) -> Option<[T; N]> {
    let start = index.wrapping_mul(size_of::<T>());
    bytes.get(start..start.wrapping_add(size_of::<[T; N]>())).map(bytemuck::pod_read_unaligned)
}

pub(crate) struct Weights {
    pub width: Width,
    pub bytes: Pages<u8>,
}

impl Weights {
    pub fn zeroed(budget: &Budget, width: Width, len: usize) -> Result<Self, Stop> {
        Ok(Self { width, bytes: Pages::zeroed(budget, len * width.bytes())? })
    }

    pub fn narrowest(budget: &Budget, weights: impl ExactSizeIterator<Item = f64> + Clone) -> Result<Self, Stop> {
        let mut stored = Self::zeroed(budget, Width::of(weights.clone()), weights.len())?;
        let (width, bytes) = (stored.width, &mut *stored.bytes);
        weights.enumerate().for_each(|(index, weight)| width.write(bytes, index, weight));
        Ok(stored)
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> f64 {
        self.width.read(&self.bytes, index)
    }

    pub fn range(&self, arcs: Range<usize>) -> impl ExactSizeIterator<Item = f64> + Clone {
        let (width, bytes) = (self.width, &*self.bytes);
        arcs.map(move |index| width.read(bytes, index))
    }
}
