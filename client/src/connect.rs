//! Reaching a server: its address, TLS and the token.

use std::{future::ready, io, time::Duration};

use gemel_proto::{http2, v1::graph_service_client::GraphServiceClient};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tonic::{
    Request, Status,
    metadata::AsciiMetadataValue,
    service::{Interceptor, interceptor::InterceptedService},
    transport::{Certificate, Channel, ClientTlsConfig, Endpoint},
};

use crate::Error;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// During a call, a server that answers no ping for twice this time is taken to be gone.
const PING_INTERVAL: Duration = Duration::from_secs(30);

pub(crate) type Service = GraphServiceClient<InterceptedService<Channel, Bearer>>;

/// What a protected server asks of its clients.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Credentials {
    pub token: Option<String>,
    /// The PEM certificates to trust, in place of the system's. Giving them turns TLS on.
    pub tls_ca: Option<Vec<u8>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Bearer(Option<AsciiMetadataValue>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(header) = &self.0 {
            request.metadata_mut().insert("authorization", header.clone());
        }
        Ok(request)
    }
}

pub(crate) async fn to_address(address: &str, credentials: Credentials) -> Result<Service, Error> {
    let header = credentials.token.map(|token| format!("Bearer {}", token.trim()).parse::<AsciiMetadataValue>());
    let mut header = header.transpose().map_err(|_| Error::Token)?;
    header.iter_mut().for_each(|header| header.set_sensitive(true));

    let unreachable = |error| Error::connect(address, &error);
    let (scheme, authority) = address.split_once("://").unwrap_or(("http", address));
    let scheme = if credentials.tls_ca.is_some() { "https" } else { scheme };
    let mut endpoint = tuned(Endpoint::from_shared(format!("{scheme}://{authority}")).map_err(unreachable)?);
    if scheme == "https" {
        let host = endpoint.uri().host().unwrap_or_default().trim_matches(['[', ']']);
        let tls = ClientTlsConfig::new().domain_name(host).timeout(CONNECT_TIMEOUT);
        let tls = match credentials.tls_ca {
            Some(pem) => tls.ca_certificate(Certificate::from_pem(pem)),
            None => tls.with_native_roots(),
        };
        endpoint = endpoint.tls_config(tls).map_err(unreachable)?;
    }
    let channel = endpoint.connect().await.map_err(unreachable)?;
    Ok(GraphServiceClient::with_interceptor(channel, Bearer(header)))
}

pub(crate) async fn over(stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static) -> Result<Service, Error> {
    let mut stream = Some(TokioIo::new(stream));
    let connector = tower::service_fn(move |_| ready(stream.take().ok_or(io::Error::other("the stream ended"))));
    let channel = tuned(Endpoint::from_static("http://gemel")).connect_with_connector(connector).await;
    let channel = channel.map_err(|error| Error::connect("the stream", &error))?;
    Ok(GraphServiceClient::with_interceptor(channel, Bearer(None)))
}

fn tuned(endpoint: Endpoint) -> Endpoint {
    endpoint
        .connect_timeout(CONNECT_TIMEOUT)
        .tcp_nodelay(true)
        .max_frame_size(http2::FRAME)
        .initial_stream_window_size(http2::STREAM_WINDOW)
        .initial_connection_window_size(http2::CONNECTION_WINDOW)
        .http2_keep_alive_interval(PING_INTERVAL)
        .keep_alive_timeout(PING_INTERVAL)
}
