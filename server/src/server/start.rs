//! Starting and stopping a server: its ports, its data, its fleet and its services.

use std::{io, net::SocketAddr, path::PathBuf, sync::Arc, time::Duration};

use gemel_proto::{DESCRIPTORS, http2, v1::graph_service_server::GraphServiceServer};
use rustix::process::{Resource, getrlimit, setrlimit};
use tokio::{
    io::DuplexStream,
    net::{TcpListener, lookup_host},
    sync::oneshot,
    task::{JoinHandle, JoinSet},
};
use tokio_stream::StreamExt;
use tonic::service::Routes;
use tonic_health::server::health_reporter;

use super::supervisor::Supervisor;
use crate::{
    base::{Access, Config, Error, Launcher},
    coordinator::Coordinator,
    fleet::{LaunchSettings, Launched},
    grpc::Api,
    http::{metrics, page},
    net::{self, LONGEST_SILENCE, Listener, grpc_server},
    store::Store,
};

/// Most stores are back, or known to be damaged, within this time. A larger one is restored while calls are served.
const RESTORE_HEAD_START: Duration = Duration::from_secs(3);
/// Enough for every connection and graph that the limits allow.
const OPEN_FILES: u64 = 16_384;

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
    /// Returns once the workers are ready, unless it is an operator who starts them.
    pub async fn start(config: Config) -> Result<Self, Error> {
        allow_open_files();
        let access = &config.access;
        let grpc = bind(config.listen.as_deref(), "--listen", access).await?;
        let http = bind(config.metrics_listen.as_deref(), "--metrics-listen", access).await?;
        let (grpc_tls, http_tls) = (net::acceptor(access, "h2")?, net::acceptor(access, "http/1.1")?);
        let coordinator = Arc::new(open(&config)?);

        let (health, health_service) = health_reporter();
        let mut routes = Routes::new(GraphServiceServer::new(Api(coordinator.clone()))).add_service(health_service);
        if grpc.is_some() {
            routes = with_reflection(routes).map_err(|error| Error::Reflection(error.to_string()))?;
        }
        let settings = LaunchSettings::new(&config).await.map_err(Error::Fleet)?;
        let supervisor = Supervisor { coordinator: coordinator.clone(), settings, health };
        supervisor.announce_health(false).await;
        let mut first = None;
        if !supervisor.settings.is_external() {
            let launched = first.insert(Launched::start(&supervisor.settings).await.map_err(Error::Fleet)?);
            let _ = tokio::time::timeout(RESTORE_HEAD_START, supervisor.install(launched).await).await;
        }
        let (stop, stopped) = oneshot::channel();
        let mut server = Self {
            address: grpc.as_ref().and_then(|listener| listener.local_addr().ok()),
            metrics_address: http.as_ref().and_then(|listener| listener.local_addr().ok()),
            routes,
            services: JoinSet::new(),
            stop,
            supervisor: tokio::spawn(supervisor.run(first, stopped)),
        };

        if let Some(listener) = grpc {
            let routes = net::guard(access, server.routes.clone().into_axum_router()).into();
            let serving = grpc_server(LONGEST_SILENCE).add_routes(routes);
            server.spawn_service(serving.serve_with_incoming(Listener::open(listener, grpc_tls)));
        }
        if let Some(listener) = http {
            let routes = metrics::routes(&coordinator, access).merge(page::routes(&coordinator, access));
            server.spawn_service(axum::serve(Listener::open(listener, http_tls), routes).into_future());
        }
        server.services.spawn(async move { coordinator.jobs.records.expire_in_time().await });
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

    /// Opens a gRPC connection in memory, which no other process can reach and which needs no token.
    pub fn connect(&mut self) -> DuplexStream {
        let (client, server) = tokio::io::duplex(http2::FRAME as usize);
        let incoming = tokio_stream::once(io::Result::Ok(server)).chain(tokio_stream::pending());
        self.spawn_service(grpc_server(LONGEST_SILENCE).add_routes(self.routes.clone()).serve_with_incoming(incoming));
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

/// The folder's absolute path. Only workers read it, so it need not exist here if they may be on other hosts.
fn import_root(path: PathBuf, launcher: &Launcher) -> Result<String, Error> {
    let found = match launcher {
        Launcher::External { .. } | Launcher::Mpirun { hostfile: Some(_), .. } => std::path::absolute(&path),
        _ => path.read_dir().and_then(|_| path.canonicalize()),
    };
    found.map(|root| root.to_string_lossy().into_owned()).map_err(|cause| Error::ImportRoot { path, cause })
}

fn open(config: &Config) -> Result<Coordinator, Error> {
    let import_root = config.import_root.clone().map(|path| import_root(path, &config.launcher)).transpose()?;
    let store = config.data_dir.as_deref().map(Store::open).transpose();
    let opened = store.and_then(|store| Coordinator::open(config.limits, import_root, store.map(Arc::new)));
    opened.map_err(|cause| Error::DataDir { path: config.data_dir.clone().unwrap_or_default(), cause })
}

async fn bind(address: Option<&str>, option: &'static str, access: &Access) -> Result<Option<TcpListener>, Error> {
    let Some(address) = address else { return Ok(None) };
    let refused = |cause| Error::Listen { address: address.to_owned(), option, cause };
    let candidates: Vec<_> = lookup_host(address).await.map_err(refused)?.collect();
    if !candidates.iter().all(|candidate| net::allows(access, *candidate)) {
        return Err(Error::Exposed { address: address.to_owned(), option });
    }
    TcpListener::bind(&*candidates).await.map(Some).map_err(refused)
}

fn allow_open_files() {
    let mut limit = getrlimit(Resource::Nofile);
    limit.current = limit.current.map(|current| current.max(limit.maximum.unwrap_or(OPEN_FILES).min(OPEN_FILES)));
    let _only_lowers_the_limits = setrlimit(Resource::Nofile, limit);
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
