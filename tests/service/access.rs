//! TLS and the token.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use tokio_rustls::rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use crate::rig::{Shell, chain};

const TOKEN: &str = "open-sesame-4711";

fn write_certificate(shell: &Shell, name: &str) -> RootCertStore {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    shell
        .write(&format!("{name}.pem"), made.cert.pem())
        .write(&format!("{name}.key"), made.signing_key.serialize_pem());
    let mut roots = RootCertStore::empty();
    roots.add(made.cert.der().clone()).unwrap();
    roots
}

#[test]
fn only_the_token_over_tls_gets_in() {
    let shell = Shell::new();
    let roots = write_certificate(&shell, "server");
    write_certificate(&shell, "other");
    shell.write("token", format!("{TOKEN}\n")).write("g.txt", chain(200_000));
    shell.write("gemel.toml", "tls-cert = 'server.pem'\ntls-key = 'server.key'\ntoken-file = 'token'\n");
    let service = shell.serve("--ephemeral --log-level trace --config gemel.toml");

    assert_eq!(service.json("load g g.txt --tls-ca server.pem --token-file token")["vertices"], 200_000);
    service.shell.clone().with("GEMEL_TOKEN", TOKEN).ok("--tls-ca server.pem info g");
    service.refused("graphs --tls-ca server.pem", 1, "needs its token");
    service.shell.clone().with("GEMEL_TOKEN", "open").refused("drop g --tls-ca server.pem", 1, "needs its token");
    service.refused("graphs --tls-ca other.pem --token-file token", 1, "certificate");
    service.refused("graphs --token-file token", 1, "--tls-ca");

    let get = |path: &str, token: &str| {
        #[allow(deprecated, reason = "the server is built with this provider alone")]
        let config = ClientConfig::builder_with_provider(tokio_rustls::rustls::crypto::ring::default_provider().into());
        let config = config
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_root_certificates(roots.clone())
            .with_no_client_auth();
        let tls = ClientConnection::new(config.into(), "127.0.0.1".try_into().unwrap()).unwrap();
        let mut stream = StreamOwned::new(tls, TcpStream::connect(&service.metrics).unwrap());
        write!(stream, "GET {path} HTTP/1.0\r\nAuthorization: Bearer {token}\r\n\r\n").unwrap();
        let mut status = [0; 12];
        stream.read_exact(&mut status).unwrap();
        String::from_utf8_lossy(&status[9..]).into_owned()
    };
    assert_eq!([get("/metrics", TOKEN), get("/metrics", "open"), get("/healthz", "open")], ["200", "401", "200"]);
    assert!(!service.log().contains(TOKEN));
}

#[test]
fn listening_beyond_loopback_needs_both() {
    let shell = Shell::new();
    write_certificate(&shell, "server");
    shell.write("token", TOKEN).write("empty", "\n");
    // Each is refused before any port is opened on that address.
    for half in ["", "--token-file token", "--tls-cert server.pem --tls-key server.key"] {
        shell.refused(&format!("serve --ephemeral --listen 0.0.0.0:0 {half}"), 1, "--insecure");
    }
    shell.refused("serve --ephemeral --listen 127.0.0.1:0 --metrics-listen 0.0.0.0:0", 1, "--metrics-listen 0.0.0.0:0");
    shell.refused("serve --ephemeral --token-file empty", 1, "one word");
}
