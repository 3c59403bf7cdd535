//! The loops over groups of eight rows, and the choice among them.
//!
//! Hardware gathers beat scalar loads on some processors and lose on others, so the kernels that the processor has
//! are timed once, at start-up. Each lane adds in the same order in all of them, so their sums are identical.
#![allow(unsafe_code)]

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use super::slab::{Group, LANES, Shape, Slab, Vector, take};
use crate::Stop;
use crate::memory::Budget;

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
    fn supported() -> Vec<Self> {
        let all = [
            (Instructions::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx2, is_x86_feature_detected!("avx2")),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx512, is_x86_feature_detected!("avx512f")),
        ];
        all.into_iter().filter(|&(_, supported)| supported).map(|(instructions, _)| Self(instructions)).collect()
    }

    /// The kernel with this name, or else the fastest.
    pub fn choose(name: Option<&str>) -> Result<Self, Stop> {
        static FASTEST: LazyLock<Result<Kernel, Stop>> = LazyLock::new(Kernel::calibrate);
        let Some(name) = name.filter(|name| !matches!(*name, "" | "auto")) else { return FASTEST.clone() };
        Self::supported().into_iter().find(|kernel| kernel.name() == name).ok_or_else(|| {
            let names: Vec<_> = Self::supported().into_iter().map(Self::name).collect();
            Stop::invalid(format!("GEMEL_KERNEL is {name:?}, but this processor has only auto, {}", names.join(", ")))
        })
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

    /// The fastest of the kernels that agree with the portable one.
    fn calibrate() -> Result<Self, Stop> {
        let trial = Trial::new()?;
        let portable = Self(Instructions::Portable);
        let expected = trial.run(portable).1;
        let agreeing = Self::supported().into_iter().filter(|&kernel| trial.run(kernel).1 == expected);
        Ok(agreeing.min_by_key(|&kernel| (0..5).map(|_| trial.run(kernel).0).min()).unwrap_or(portable))
    }

    /// # Safety
    /// Each entry of `vectors` must index `values`.
    pub(super) unsafe fn add_groups(self, groups: &[Group], vectors: &[Vector], values: &[f64], sums: &mut [f64]) {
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

#[inline(always)]
fn each_group(groups: &[Group], mut vectors: &[Vector], sums: &mut [f64], add: impl Fn(&[Vector]) -> [f64; LANES]) {
    for group in groups {
        let totals = add(take(&mut vectors, group.length.into()));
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

/// One tile with rows of many lengths, whose sources lean towards the first as they do in degree order.
struct Trial {
    rows: Vec<Vec<u32>>,
    slab: Slab,
    values: Vec<f64>,
}

impl Trial {
    fn new() -> Result<Self, Stop> {
        let row = |target: u32| {
            let length = 1 + target % 97;
            (0..length).map(|at| ((at * 256 + target * 37 % 256) / length).pow(2) + at).collect()
        };
        let rows: Vec<Vec<u32>> = (0..1024).map(row).collect();
        let slab = Slab::new(
            &Budget::unlimited(),
            Shape::new(16, None, true),
            &rows.iter().map(Vec::as_slice).collect::<Vec<_>>(),
        )?;
        Ok(Self { rows, slab, values: (0..1 << 16).map(f64::from).collect() })
    }

    fn run(&self, kernel: Kernel) -> (Duration, Vec<f64>) {
        let (mut sums, start) = (vec![0.0; self.rows.len()], Instant::now());
        self.slab.add(kernel, &self.values, &mut sums);
        (start.elapsed(), sums)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_supported_kernel_gives_the_plain_sums() {
        let trial = Trial::new().unwrap();
        let plain: Vec<f64> = trial.rows.iter().map(|row| row.iter().copied().map(f64::from).sum()).collect();
        for kernel in Kernel::supported() {
            assert_eq!(trial.run(kernel).1, plain, "{}", kernel.name());
            assert_eq!(Kernel::choose(Some(kernel.name())), Ok(kernel));
        }
    }

    #[test]
    fn an_unknown_kernel_is_refused_with_those_that_exist() {
        assert!(Kernel::choose(Some("mmx")).unwrap_err().message.contains("portable"));
    }
}
