//! The loops over groups of eight rows.
//!
//! Hardware gathers beat scalar loads on some processors and lose on others, so the kernels that the processor has
//! are timed once, at start-up. Each lane adds in the same order in all of them, so their sums are identical.
#![allow(unsafe_code)]

use bytemuck::Pod;
use bytemuck::Zeroable;

use crate::base::prefetch;

/// Only a kernel that this processor supports is ever constructed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kernel(Instructions);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Kernel {
    pub const PORTABLE: Self = Self(Instructions::Portable);

    pub fn supported() -> Vec<Self> {
        let all = [
            (Instructions::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx2, is_x86_feature_detected!("avx2")),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx512, is_x86_feature_detected!("avx512f")),
        ];
        all.into_iter().filter(|&(_, supported)| supported).map(|(instructions, _)| Self(instructions)).collect()
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Instructions::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => "avx512",
        }
    }

    /// # Safety
    /// Each entry of `vectors` must index `values`.
    pub(crate) unsafe fn add_groups(self, groups: &[Group], vectors: &[Vector], values: &[f64], sums: &mut [f64]) {
        // SAFETY: the caller vouches for the indexes, and `supported` for the instructions.
        unsafe {
            match self.0 {
                Instructions::Portable => portable(groups, vectors, values, sums),
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx2 => x86::avx2(groups, vectors, values, sums),
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx512 => x86::avx512(groups, vectors, values, sums),
            }
        }
    }
}

/// Runs `work` compiled for the processor's wide vectors and bit instructions, if it has them. The closure and what it
/// calls must be `#[inline(always)]`. No operations are fused, so the results are the same either way.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn wide<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt")
        {
            // SAFETY: the processor has those instructions.
            return unsafe { wide(work) };
        }
    }
    work()
}

#[inline(always)]
fn each_group(groups: &[Group], mut vectors: &[Vector], sums: &mut [f64], add: impl Fn(&[Vector]) -> [f64; LANES]) {
    for group in groups {
        (0..usize::from(group.length)).step_by(4).for_each(|at| prefetch(vectors, at + 64));
        let totals = add(take_front(&mut vectors, group.length.into()));
        group.targets.iter().zip(totals).for_each(|(&target, total)| sums[usize::from(target)] += total);
    }
}

unsafe fn portable(groups: &[Group], vectors: &[Vector], values: &[f64], sums: &mut [f64]) {
    each_group(groups, vectors, sums, |vectors| {
        let mut totals = [0.0; LANES];
        for vector in vectors {
            for lane in 0..LANES {
                // SAFETY: see `add_groups`.
                totals[lane] += unsafe { values.get_unchecked(usize::from(vector[lane])) };
            }
        }
        totals
    });
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Group, Vector, each_group};

    #[target_feature(enable = "avx2")]
    pub unsafe fn avx2(groups: &[Group], vectors: &[Vector], values: &[f64], sums: &mut [f64]) {
        each_group(groups, vectors, sums, |vectors| {
            let mut totals = [_mm256_setzero_pd(); 2];
            for &vector in vectors {
                let sources: [__m128i; 2] = bytemuck::cast(_mm256_cvtepu16_epi32(bytemuck::cast(vector)));
                for (total, sources) in totals.iter_mut().zip(sources) {
                    // SAFETY: see `add_groups`.
                    *total = _mm256_add_pd(*total, unsafe { _mm256_i32gather_pd::<8>(values.as_ptr(), sources) });
                }
            }
            bytemuck::cast(totals)
        });
    }

    #[target_feature(enable = "avx512f")]
    pub unsafe fn avx512(groups: &[Group], vectors: &[Vector], values: &[f64], sums: &mut [f64]) {
        each_group(groups, vectors, sums, |vectors| {
            let mut totals = _mm512_setzero_pd();
            for &vector in vectors {
                let sources = _mm256_cvtepu16_epi32(bytemuck::cast(vector));
                // SAFETY: see `add_groups`.
                totals = _mm512_add_pd(totals, unsafe { _mm512_i32gather_pd::<8>(sources, values.as_ptr()) });
            }
            bytemuck::cast(totals)
        });
    }
}

pub(crate) const LANES: usize = 8;

/// Eight runs of rows side by side.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Group {
    pub targets: [u16; LANES],
    /// The number of its vectors.
    pub length: u16,
}

/// The sources of one arc of each of a group's rows, counted from the tile's first.
pub(crate) type Vector = [u16; LANES];

#[inline(always)]
pub(crate) fn take_front<'a, T>(items: &mut &'a [T], count: u32) -> &'a [T] {
    let taken;
    (taken, *items) = items.split_at(count as usize);
    taken
}
