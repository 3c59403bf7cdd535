//! How fast two threads read memory in sequence.

use std::hint::black_box;

use anyhow::Result;

use crate::median_seconds;

/// Far more than any cache holds.
const WORDS_EACH: u64 = 1 << 26;

/// Prints the bytes a second.
pub fn run() -> Result<()> {
    let halves: [Vec<u64>; 2] = std::array::from_fn(|_| (0..WORDS_EACH).collect());
    let seconds = median_seconds(5, || {
        std::thread::scope(|scope| {
            for half in &halves {
                scope.spawn(move || black_box(black_box(half).iter().sum::<u64>()));
            }
        });
        Ok(())
    })?;
    println!("{:.0}", (16 * WORDS_EACH) as f64 / seconds);
    Ok(())
}
