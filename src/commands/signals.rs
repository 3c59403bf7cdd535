//! Signals that a command handles itself.

use anyhow::{Context, Result};
use tokio::signal::unix::{SignalKind, signal};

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
