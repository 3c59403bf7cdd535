//! The `gemel` command, as a library. A program that adds its own algorithms to [`built_in`] and hands them
//! to [`main`] is a whole Gemel: client, coordinator and worker.
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     gemel::main(gemel::built_in())
//! }
//! ```

mod args;
mod commands;
mod generate;
mod output;
mod progress;

use std::{io, process::ExitCode};

pub use gemel_algorithms::registry as built_in;
pub use gemel_engine::{self as engine, Registry};

/// Runs the command that the process's arguments give, with these algorithms.
pub fn main(registry: Registry) -> ExitCode {
    let outcome = args::parse(&gemel_worker::describe(&registry)).and_then(|cli| commands::execute(cli, registry));
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    if let Some(usage) = error.downcast_ref::<clap::Error>() {
        let _ = usage.print();
        return ExitCode::from(if usage.use_stderr() { 2 } else { 0 });
    }
    // Whoever reads the output has seen enough.
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    format!("error: {error:#}").lines().for_each(output::tell);
    if let Some(gemel_client::Error::Disconnected { .. }) = error.downcast_ref() {
        output::tell("It may have stopped, or may speak TLS, which needs --tls-ca or an https:// address.");
    }
    ExitCode::FAILURE
}
