//! A worker process: its gRPC stream to the coordinator, and its exit when that ends.

use std::{
    process,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use gemel_engine::{Registry, host::Config};
use gemel_proto::{
    Link, SECRET_HEADER, SILENCE_HEADER,
    fleet::{Command, Report, fleet_service_client::FleetServiceClient},
    http2, root_cause,
};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Request, Streaming, transport::Endpoint};

use super::commands::serve;
#[cfg(feature = "mpi")]
use crate::transport::connect as transport;

/// How long a worker gets to leave MPI in order once its coordinator is gone. Another rank may never answer.
const GRACE: Duration = Duration::from_secs(2);
const RETRY_INTERVAL: Duration = Duration::from_millis(100);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// A coordinator that answers no ping for twice this time is taken to be gone.
const PING_INTERVAL: Duration = Duration::from_secs(15);

/// Makes this process one rank of the coordinator at `address`, until that lets go of it.
pub fn join(address: &str, secret: &str, patience: Duration, config: Config, registry: Registry) -> Result<(), String> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| format!("cannot start the worker: {error}"))?;

    let (reports, outgoing) = unbounded_channel();
    let (incoming, commands) = unbounded_channel();
    let dialled = runtime.block_on(dial(address, secret, patience, outgoing));
    let (mut stream, silence) =
        dialled.map_err(|cause| format!("cannot join the coordinator at {address}: {cause}"))?;
    let relay = move || {
        runtime.block_on(async move {
            while let Ok(Some(command)) = stream.message().await
                && incoming.send(command).is_ok()
            {}
        });
        thread::sleep(GRACE);
        process::exit(1);
    };
    thread::Builder::new().name("gemel-link".into()).spawn(relay).map_err(|error| error.to_string())?;
    let engine = serve(Link { commands, reports }, transport(silence), config, Arc::new(registry));
    // Dropping the engine leaves MPI, which only this thread may do. `GRACE` bounds the wait.
    while engine.as_ref().is_some_and(|engine| Arc::strong_count(engine) > 1) {
        thread::sleep(Duration::from_millis(1));
    }
    Ok(())
}

/// Returns the commands, and the time for which another rank may be silent.
async fn dial(
    address: &str,
    secret: &str,
    patience: Duration,
    reports: UnboundedReceiver<Report>,
) -> Result<(Streaming<Command>, Duration), String> {
    let endpoint = Endpoint::from_shared(format!("http://{address}")).map_err(|error| error.to_string())?;
    let endpoint = endpoint
        .connect_timeout(CONNECT_TIMEOUT)
        .http2_keep_alive_interval(PING_INTERVAL)
        .keep_alive_timeout(PING_INTERVAL)
        .tcp_nodelay(true)
        .max_frame_size(http2::FRAME)
        .initial_stream_window_size(http2::STREAM_WINDOW)
        .initial_connection_window_size(http2::CONNECTION_WINDOW);
    let start = Instant::now();
    let channel = loop {
        match endpoint.connect().await {
            Ok(channel) => break channel,
            Err(error) if start.elapsed() >= patience => return Err(root_cause(&error)),
            Err(_) => tokio::time::sleep(RETRY_INTERVAL).await,
        }
    };
    let mut request = Request::new(UnboundedReceiverStream::new(reports));
    request.metadata_mut().insert(SECRET_HEADER, secret.parse().map_err(|_| "the secret is not plain text")?);
    let mut client = FleetServiceClient::new(channel).max_decoding_message_size(usize::MAX);
    let response = client.join(request).await.map_err(|status| status.message().to_owned())?;
    let silence = response.metadata().get(SILENCE_HEADER).and_then(|value| value.to_str().ok()?.parse().ok());
    Ok((response.into_inner(), Duration::from_millis(silence.ok_or("it is of another release")?)))
}

#[cfg(not(feature = "mpi"))]
fn transport(_silence: Duration) -> Result<Box<dyn gemel_engine::host::Transport>, String> {
    Err("this gemel was built without MPI".to_owned())
}
