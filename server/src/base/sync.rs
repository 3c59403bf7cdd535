//! Locks, blocking work and streams of responses.

use std::{
    pin::Pin,
    sync::{Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, ready},
};

use tokio::sync::{mpsc, oneshot};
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

/// Ends when the client of a stream has gone.
pub(crate) async fn left<T>(client: &mpsc::Sender<T>) -> Status {
    client.closed().await;
    client_left()
}

fn client_left() -> Status {
    Status::cancelled("the client ended the call")
}

/// Ends when the client of a call has gone, and stays ended.
pub(crate) struct CallerLeft(Option<oneshot::Receiver<()>>);

impl Future for CallerLeft {
    type Output = Status;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Status> {
        if let Some(is_awaited) = &mut self.0 {
            let _ = ready!(Pin::new(is_awaited).poll(context));
            self.0 = None;
        }
        Poll::Ready(client_left())
    }
}

/// Runs a call's work as a task of its own, since the workers must be stopped in order if the call is dropped.
pub(crate) async fn to_its_end<T: Send + 'static, F: Future<Output = Result<T, Status>> + Send + 'static>(
    work: impl FnOnce(CallerLeft) -> F,
) -> Result<T, Status> {
    let (_is_awaited, left) = oneshot::channel();
    tokio::spawn(work(CallerLeft(Some(left)))).await.map_err(|error| Status::internal(error.to_string()))?
}
