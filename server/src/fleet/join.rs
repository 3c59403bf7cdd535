//! The private port at which worker processes dial in.

use std::{net::SocketAddr, pin::Pin, time::Duration};

use gemel_proto::{
    SECRET_HEADER, SILENCE_HEADER,
    fleet::{
        Command, Report,
        fleet_service_server::{FleetService, FleetServiceServer},
    },
};
use tokio::{net::TcpListener, sync::mpsc::UnboundedSender, task::JoinSet};
use tokio_stream::{Stream, StreamExt, wrappers::UnboundedReceiverStream};
use tonic::{Request, Response, Status, Streaming};

use super::link::{WorkerLink, arrive};
use crate::{
    base::Secret,
    net::{Listener, grpc_server},
};

/// Dropping it closes the port, but not the connections that were made.
pub(super) struct JoinPort {
    pub address: SocketAddr,
    _serving: JoinSet<Result<(), tonic::transport::Error>>,
}

impl JoinPort {
    pub async fn bind(address: &str) -> Result<(TcpListener, SocketAddr), String> {
        let refused = |error| format!("cannot listen for them on {address}: {error}; see --fleet-listen");
        let port = TcpListener::bind(address).await.map_err(refused)?;
        port.local_addr().map(|address| (port, address)).map_err(refused)
    }

    /// A worker that answers no ping for `silence` is taken to hang, and loses its connection.
    pub async fn open(
        address: &str,
        secret: Secret,
        silence: Duration,
        arrivals: UnboundedSender<WorkerLink>,
    ) -> Result<Self, String> {
        let (port, address) = Self::bind(address).await?;
        let service =
            FleetServiceServer::new(JoinService { secret, silence, arrivals }).max_decoding_message_size(usize::MAX);
        let mut server = grpc_server(silence);
        let mut serving = JoinSet::new();
        serving.spawn(server.add_service(service).serve_with_incoming(Listener::open(port, None)));
        Ok(Self { address, _serving: serving })
    }
}

struct JoinService {
    secret: Secret,
    silence: Duration,
    arrivals: UnboundedSender<WorkerLink>,
}

#[tonic::async_trait]
impl FleetService for JoinService {
    type JoinStream = Pin<Box<dyn Stream<Item = Result<Command, Status>> + Send>>;

    async fn join(&self, request: Request<Streaming<Report>>) -> Result<Response<Self::JoinStream>, Status> {
        if !request.metadata().get(SECRET_HEADER).is_some_and(|given| self.secret.matches(given.as_bytes())) {
            return Err(Status::unauthenticated("the worker's secret is not this server's"));
        }
        let link = arrive(&self.arrivals);
        let mut reports = request.into_inner();
        tokio::spawn(async move {
            while let Ok(Some(report)) = reports.message().await
                && link.reports.send(report).is_ok()
            {}
        });
        let mut response: Response<Self::JoinStream> =
            Response::new(Box::pin(UnboundedReceiverStream::new(link.commands).map(Ok)));
        // Workers wait longer for each other, so that it is the coordinator which names one that hangs.
        let milliseconds = u64::try_from(2 * self.silence.as_millis()).unwrap_or(u64::MAX);
        response.metadata_mut().insert(SILENCE_HEADER, milliseconds.into());
        Ok(response)
    }
}
