//! Keeps strangers out: TLS, the bearer token, and the rule on listening beyond loopback.

use std::{net::SocketAddr, path::PathBuf, sync::Arc};

use axum::{
    Router,
    extract::Request,
    http::{
        StatusCode,
        header::{AUTHORIZATION, CONTENT_TYPE, WWW_AUTHENTICATE},
    },
    middleware::{Next, from_fn},
    response::{IntoResponse, Response},
};
use tokio_rustls::{
    TlsAcceptor,
    rustls::{
        ServerConfig,
        pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    },
};
use tonic::Status;

use crate::base::{Access, Error, Secret};

const REFUSAL: &str = "this server needs its token; give it with --token-file or GEMEL_TOKEN, or as a bearer token";

pub(crate) fn allows(access: &Access, address: SocketAddr) -> bool {
    address.ip().to_canonical().is_loopback() || access.insecure || (access.tls.is_some() && access.token.is_some())
}

/// For a port that speaks this protocol, as ALPN names it.
pub(crate) fn acceptor(access: &Access, protocol: &str) -> Result<Option<TlsAcceptor>, Error> {
    let Some((chain_file, key_file)) = &access.tls else { return Ok(None) };
    let unusable = |path: &PathBuf, cause: &dyn ToString| Error::Tls { path: path.clone(), cause: cause.to_string() };
    let chain = CertificateDer::pem_file_iter(chain_file).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let chain = chain.map_err(|error| unusable(chain_file, &error))?;
    // The parser's own message may quote the key.
    let key = std::fs::read(key_file).map_err(|error| unusable(key_file, &error))?;
    let key = PrivateKeyDer::from_pem_slice(&key).map_err(|_| unusable(key_file, &"it holds no PEM private key"))?;
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds with a C compiler alone")]
    let provider = tokio_rustls::rustls::crypto::ring::default_provider();
    let config = ServerConfig::builder_with_provider(provider.into()).with_safe_default_protocol_versions();
    let config = config.and_then(|config| config.with_no_client_auth().with_single_cert(chain, key));
    let mut config = config.map_err(|error| unusable(chain_file, &error))?;
    config.alpn_protocols = vec![protocol.into()];
    Ok(Some(Arc::new(config).into()))
}

/// Makes every route so far ask for the token, if there is one.
pub(crate) fn guard(access: &Access, routes: Router) -> Router {
    let Some(token) = access.token.clone() else { return routes };
    routes.layer(from_fn(move |request: Request, next: Next| {
        let refusal = (!bears(&request, &token)).then(|| refusal(&request));
        async move {
            match refusal {
                Some(refusal) => refusal,
                None => next.run(request).await,
            }
        }
    }))
}

fn bears(request: &Request, token: &Secret) -> bool {
    let given = request.headers().get(AUTHORIZATION).and_then(|header| header.to_str().ok()?.split_once(' '));
    given.is_some_and(|(scheme, given)| scheme.eq_ignore_ascii_case("bearer") && token.matches(given.trim().as_bytes()))
}

fn refusal(request: &Request) -> Response {
    match request.headers().get(CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"application/grpc")) {
        true => Status::unauthenticated(REFUSAL).into_http(),
        false => (StatusCode::UNAUTHORIZED, [(WWW_AUTHENTICATE, "Bearer")], REFUSAL).into_response(),
    }
}
