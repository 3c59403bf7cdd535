//! Accepts connections: only so many, over TLS if there is a certificate, and only while they show signs of life.

use std::{
    io,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpListener, TcpStream},
    sync::{OwnedSemaphorePermit, Semaphore, mpsc},
    task::JoinSet,
    time::{Instant, Sleep, sleep, timeout},
};
use tokio_rustls::TlsAcceptor;
use tokio_stream::Stream;
use tokio_util::either::Either;
use tonic::transport::server::Connected;

/// On each port. Further ones wait in the system's backlog.
const MAX_CONNECTIONS: usize = 2048;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// A gRPC peer is pinged well within this time, so only a dead or mute one reaches it.
pub(crate) const LONGEST_SILENCE: Duration = Duration::from_secs(300);
/// After a failure to accept, such as for want of file descriptors.
const PAUSE: Duration = Duration::from_millis(100);

/// Dropping it closes the port.
pub(crate) struct Listener {
    admitted: mpsc::Receiver<Connection>,
    _accepting: JoinSet<()>,
}

impl Listener {
    pub fn open(listener: TcpListener, tls: Option<TlsAcceptor>) -> Self {
        Self::with_places(listener, tls, MAX_CONNECTIONS)
    }

    fn with_places(listener: TcpListener, tls: Option<TlsAcceptor>, places: usize) -> Self {
        let (admit, admitted) = mpsc::channel(16);
        let places = Arc::new(Semaphore::new(places));
        let mut accepting = JoinSet::new();
        accepting.spawn(async move {
            while let Ok(place) = places.clone().acquire_owned().await {
                match listener.accept().await {
                    Ok((stream, _)) => drop(tokio::spawn(handshake(stream, tls.clone(), place, admit.clone()))),
                    Err(_) => sleep(PAUSE).await,
                }
            }
        });
        Self { admitted, _accepting: accepting }
    }
}

async fn handshake(
    stream: TcpStream,
    tls: Option<TlsAcceptor>,
    place: OwnedSemaphorePermit,
    admit: mpsc::Sender<Connection>,
) {
    let _only_costs_speed = stream.set_nodelay(true);
    let stream = match tls {
        None => Either::Left(stream),
        Some(tls) => match timeout(HANDSHAKE_TIMEOUT, tls.accept(stream)).await {
            Ok(Ok(stream)) => Either::Right(stream),
            _ => return tracing::debug!("a TLS handshake failed"),
        },
    };
    let _ = admit.send(Connection { stream, silence: Box::pin(sleep(LONGEST_SILENCE)), _place: place }).await;
}

impl Stream for Listener {
    type Item = io::Result<Connection>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.admitted.poll_recv(context).map(|connection| connection.map(Ok))
    }
}

impl axum::serve::Listener for Listener {
    type Io = Connection;
    type Addr = ();

    async fn accept(&mut self) -> (Connection, ()) {
        match self.admitted.recv().await {
            Some(connection) => (connection, ()),
            None => std::future::pending().await,
        }
    }

    fn local_addr(&self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) struct Connection {
    stream: Either<TcpStream, tokio_rustls::server::TlsStream<TcpStream>>,
    silence: Pin<Box<Sleep>>,
    _place: OwnedSemaphorePermit,
}

impl Connected for Connection {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let read = Pin::new(&mut self.stream).poll_read(context, buffer);
        if read.is_pending() {
            return self.silence.as_mut().poll(context).map(|()| Err(io::ErrorKind::TimedOut.into()));
        }
        self.silence.as_mut().reset(Instant::now() + LONGEST_SILENCE);
        read
    }
}

impl AsyncWrite for Connection {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncReadExt;
    use tokio_stream::StreamExt;

    use super::*;

    #[tokio::test]
    async fn a_full_listener_admits_one_more_when_a_mute_connection_is_dropped() -> io::Result<()> {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let address = listener.local_addr()?;
        let mut port = Listener::with_places(listener, None, 1);
        let _clients = [TcpStream::connect(address).await?, TcpStream::connect(address).await?];
        let mut first = port.next().await.expect("the port is open")?;
        tokio::time::pause();
        assert!(timeout(PAUSE, port.next()).await.is_err());
        assert_eq!(first.read(&mut [0]).await.map_err(|error| error.kind()), Err(io::ErrorKind::TimedOut));
        drop(first);
        assert!(port.next().await.is_some());
        Ok(())
    }
}
