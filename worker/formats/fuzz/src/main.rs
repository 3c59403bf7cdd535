//! Fuzzes the reader that `FUZZ_FORMAT` names. No input may panic, or read differently when it is cut elsewhere.
#![no_main]

#[path = "../../tests/readers/harness.rs"]
mod harness;

use std::sync::LazyLock;

use gemel_formats::{Format, Options};

/// `None` leaves it to be found from the content.
static FORMAT: LazyLock<Option<Format>> = LazyLock::new(|| {
    let name = std::env::var("FUZZ_FORMAT").unwrap_or_default();
    Format::ALL.into_iter().find(|format| format.name() == name)
});

// The last byte chooses the options, so that any file can serve as a seed.
libfuzzer_sys::fuzz_target!(init: silence_caught_panics(), |input: &[u8]| {
    // A stream's length is known last and a file's first, so a broken record would be found at different times.
    let record = if matches!(*FORMAT, Some(Format::Binary | Format::BinaryWeighted)) { 24 } else { 1 };
    let input = &input[..input.len() / record * record];
    let choice = input.last().copied().unwrap_or(0);
    let mut options = Options::default();
    options.format = *FORMAT;
    [options.skip_bad_rows, options.labels, options.unweighted] = [1, 4, 16].map(|bit| choice & bit != 0);
    options.bipartite = choice & 2 != 0;
    options.default_weight = (choice & 8 != 0 && !options.unweighted).then_some(2.0);
    let files = [("g", input), ("g.v", input)];
    let _either_outcome = harness::read_every_way(&files[..1 + usize::from(choice >> 7)], &options, 1 + input.len() / 5);
});

/// libFuzzer aborts on any panic, but the readers of Parquet, Arrow and workbooks catch those of their
/// libraries. Others still end the run.
fn silence_caught_panics() {
    if matches!(*FORMAT, Some(Format::Parquet | Format::Arrow | Format::Xlsx)) {
        std::panic::set_hook(Box::new(|_| {}));
    }
}
