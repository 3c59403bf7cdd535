//! Starting and stopping a server: its ports, its fleet and its services.

use std::{io, net::SocketAddr, path::PathBuf, sync::Arc};

use gemel_proto::{DESCRIPTORS, http2, v1::graph_service_server::GraphServiceServer};
use tokio::{
    io::DuplexStream,
    net::TcpListener,
    sync::oneshot,
    task::{JoinHandle, JoinSet},
};
use tokio_stream::StreamExt;
use tonic::{service::Routes, transport::server::TcpIncoming};
use tonic_health::server::health_reporter;

use crate::{
    Config,
    api::Api,
    coordinator::Coordinator,
    fleet::{Launched, Supervisor},
    import::ImportRoot,
    metrics,
};

/// Why a server could not start. Each message includes its cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("cannot listen on {address}: {cause}; choose another address with {option}")]
    Listen { address: String, option: &'static str, cause: io::Error },
    #[error("cannot use {} as the import root: {cause}", path.display())]
    ImportRoot { path: PathBuf, cause: io::Error },
    #[error("cannot start the workers: {0}")]
    Fleet(String),
    #[error("cannot describe the API: {0}")]
    Reflection(String),
}

/// A running server. Dropping it stops it, but only [`Self::stop`] waits for the workers to exit.
pub struct Server {
    address: Option<SocketAddr>,
    metrics_address: Option<SocketAddr>,
    routes: Routes,
    services: JoinSet<()>,
    stop: oneshot::Sender<()>,
    supervisor: JoinHandle<()>,
}

impl Server {
    /// Returns once the workers are ready.
    pub async fn start(config: Config) -> Result<Self, Error> {
        let grpc = bind(config.listen.as_deref(), "--listen").await?;
        let http = bind(config.metrics_listen.as_deref(), "--metrics-listen").await?;
        let import_root = config.import_root.map(ImportRoot::open).transpose()?;
        let launched = Launched::start(&config.launcher, config.workers).await.map_err(Error::Fleet)?;
        let coordinator = Arc::new(Coordinator::new(launched.fleet.clone(), config.limits, import_root));

        let (health, health_service) = health_reporter();
        let mut routes = Routes::new(GraphServiceServer::new(Api(coordinator.clone()))).add_service(health_service);
        if grpc.is_some() {
            routes = with_reflection(routes).map_err(|error| Error::Reflection(error.to_string()))?;
        }
        let supervisor =
            Supervisor { coordinator: coordinator.clone(), launcher: config.launcher, workers: config.workers, health };
        supervisor.announce_health(true).await;
        let (stop, stopped) = oneshot::channel();
        let mut server = Self {
            address: grpc.as_ref().and_then(|listener| listener.local_addr().ok()),
            metrics_address: http.as_ref().and_then(|listener| listener.local_addr().ok()),
            routes,
            services: JoinSet::new(),
            stop,
            supervisor: tokio::spawn(supervisor.run(launched, stopped)),
        };

        if let Some(listener) = grpc {
            let serving = grpc_server().add_routes(server.routes.clone()).serve_with_incoming(incoming(listener));
            server.spawn_service(serving);
        }
        if let Some(listener) = http {
            server.spawn_service(axum::serve(listener, metrics::routes(coordinator.clone())).into_future());
        }
        server.services.spawn(async move { coordinator.records.expire_in_time().await });
        Ok(server)
    }

    /// Where gRPC is served.
    pub fn address(&self) -> Option<SocketAddr> {
        self.address
    }

    /// Where `/metrics` is served.
    pub fn metrics_address(&self) -> Option<SocketAddr> {
        self.metrics_address
    }

    /// Opens a gRPC connection in memory, which no other process can reach.
    pub fn connect(&mut self) -> DuplexStream {
        let (client, server) = tokio::io::duplex(http2::FRAME as usize);
        let incoming = tokio_stream::once(io::Result::Ok(server)).chain(tokio_stream::pending());
        self.spawn_service(grpc_server().add_routes(self.routes.clone()).serve_with_incoming(incoming));
        client
    }

    /// Stops listening, fails the jobs that have not ended, and waits for the workers to exit.
    pub async fn stop(self) {
        drop((self.services, self.stop));
        if let Err(error) = self.supervisor.await {
            tracing::error!(%error, "the supervisor failed");
        }
    }

    fn spawn_service<E: std::error::Error>(&mut self, service: impl Future<Output = Result<(), E>> + Send + 'static) {
        self.services.spawn(async {
            if let Err(error) = service.await {
                tracing::error!(%error, "a listener failed");
            }
        });
    }
}

pub(crate) fn grpc_server() -> tonic::transport::Server {
    tonic::transport::Server::builder()
        .initial_stream_window_size(http2::STREAM_WINDOW)
        .initial_connection_window_size(http2::CONNECTION_WINDOW)
        .max_frame_size(http2::FRAME)
}

pub(crate) fn incoming(listener: TcpListener) -> TcpIncoming {
    TcpIncoming::from(listener).with_nodelay(Some(true))
}

async fn bind(address: Option<&str>, option: &'static str) -> Result<Option<TcpListener>, Error> {
    let Some(address) = address else { return Ok(None) };
    let refused = |cause| Error::Listen { address: address.to_owned(), option, cause };
    TcpListener::bind(address).await.map(Some).map_err(refused)
}

/// Both versions, because widespread clients still ask only for the older one.
fn with_reflection(routes: Routes) -> Result<Routes, tonic_reflection::server::Error> {
    let builder = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    Ok(routes.add_service(builder().build_v1()?).add_service(builder().build_v1alpha()?))
}
