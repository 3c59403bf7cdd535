//! Locks, blocking work and streams of responses.

use std::sync::{Mutex, MutexGuard, PoisonError};

use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

pub(crate) type Responses<T> = ReceiverStream<Result<T, Status>>;

/// A stream of responses whose sender waits for a slow client.
pub(crate) fn responses<T>() -> (mpsc::Sender<Result<T, Status>>, Responses<T>) {
    let (sender, receiver) = mpsc::channel(4);
    (sender, ReceiverStream::new(receiver))
}

/// Nothing is left half-changed under these locks, so one call's panic need not fail all later calls.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts work that waits for a disk. It runs to its end even if the future is dropped.
pub(crate) fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Status> + Send + 'static,
) -> impl Future<Output = Result<T, Status>> {
    let running = tokio::task::spawn_blocking(work);
    async { running.await.map_err(|error| Status::internal(error.to_string()))? }
}

/// The outcome of `work`, or the reason to `stop` if that comes first.
pub(crate) async fn unless<T>(stop: impl Future<Output = Status>, work: impl Future<Output = T>) -> Result<T, Status> {
    tokio::select! {
        biased;
        reason = stop => Err(reason),
        outcome = work => Ok(outcome),
    }
}
