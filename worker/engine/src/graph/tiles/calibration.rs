//! Chooses the kernel for dense sums by timing those that the processor has, once, at start-up.

use std::sync::LazyLock;
use std::time::Duration;
use std::time::Instant;

use super::slab::{Shape, Slab};
use crate::base::{Budget, Stop};
use crate::runtime::Kernel;

/// The kernel with this name, or else the fastest.
pub(crate) fn choose_kernel(name: Option<&str>) -> Result<Kernel, Stop> {
    static FASTEST: LazyLock<Result<Kernel, Stop>> = LazyLock::new(calibrate);
    let Some(name) = name.filter(|name| !matches!(*name, "" | "auto")) else { return FASTEST.clone() };
    Kernel::supported().into_iter().find(|kernel| kernel.name() == name).ok_or_else(|| {
        let names: Vec<_> = Kernel::supported().into_iter().map(Kernel::name).collect();
        Stop::invalid(format!("GEMEL_KERNEL is {name:?}, but this processor has only auto, {}", names.join(", ")))
    })
}

/// The fastest of the kernels that agree with the portable one.
fn calibrate() -> Result<Kernel, Stop> {
    let trial = Trial::new()?;
    let portable = Kernel::PORTABLE;
    let expected = trial.run(portable).1;
    let agreeing = Kernel::supported().into_iter().filter(|&kernel| trial.run(kernel).1 == expected);
    Ok(agreeing.min_by_key(|&kernel| (0..5).map(|_| trial.run(kernel).0).min()).unwrap_or(portable))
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
            &rows.iter().map(|row| (&row[..], 0)).collect::<Vec<_>>(),
            |_| (),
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
            assert_eq!(choose_kernel(Some(kernel.name())), Ok(kernel));
        }
    }

    #[test]
    fn an_unknown_kernel_is_refused_with_those_that_exist() {
        assert!(choose_kernel(Some("mmx")).unwrap_err().message.contains("portable"));
    }
}
