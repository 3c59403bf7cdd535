//! Signals that a command handles itself.

use anyhow::{Context, Result};
use rustix::process::Signal;
use tokio::signal::unix::{SignalKind, signal};

/// From this call on, a write beyond `ulimit -f` fails like one to a full disk, and does not end the process.
pub(super) fn survive_file_size_limit() -> Result<()> {
    // The handler outlasts its listener.
    signal(SignalKind::from_raw(Signal::XFSZ.as_raw())).map(drop).context("cannot listen for signals")
}

/// From this call on, Ctrl-C and SIGTERM end the future instead of the process, which can then tidy up.
pub(super) fn interruption() -> Result<impl Future<Output = ()>> {
    let listen = |kind| signal(kind).context("cannot listen for signals");
    let (mut interrupt, mut terminate) = (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

pub(super) async fn unless_interrupted(work: impl Future<Output = Result<()>>) -> Result<()> {
    tokio::select! {
        () = interruption()? => anyhow::bail!("interrupted"),
        outcome = work => outcome,
    }
}
