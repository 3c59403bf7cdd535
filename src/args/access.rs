//! The options that say where a server is and who may call it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, builder::BoolishValueParser};
use gemel_client::Credentials;
use gemel_server::{Access, Secret};

use super::DEFAULT_ADDRESS;

/// A variable and not a flag, since every user of a host can read a command line.
const TOKEN_VARIABLE: &str = "GEMEL_TOKEN";

#[derive(Args)]
#[command(next_help_heading = "Connection")]
pub(crate) struct Connection {
    /// The server to call: HOST:PORT, or https://HOST:PORT for TLS
    #[arg(long, global = true, env = "GEMEL_SERVER", value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    pub server: String,
    /// A file that holds the server's token [default: the value of GEMEL_TOKEN]
    #[arg(long, global = true, env = "GEMEL_TOKEN_FILE", value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Use TLS, and trust the certificates in this PEM file
    #[arg(long, global = true, env = "GEMEL_TLS_CA", value_name = "FILE")]
    tls_ca: Option<PathBuf>,
}

impl Connection {
    pub fn credentials(&self) -> Result<Credentials> {
        let mut credentials = Credentials::default();
        credentials.token = file_or_variable(self.token_file.as_deref(), TOKEN_VARIABLE)?;
        credentials.tls_ca = self.tls_ca.as_deref().map(read).transpose()?.map(String::into_bytes);
        Ok(credentials)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Access")]
pub(crate) struct AccessOptions {
    /// Serve both ports over TLS, with this PEM chain of certificates
    #[arg(long, env = "GEMEL_TLS_CERT", value_name = "FILE")]
    tls_cert: Option<PathBuf>,
    /// Its PEM private key
    #[arg(long, env = "GEMEL_TLS_KEY", value_name = "FILE")]
    tls_key: Option<PathBuf>,
    /// A file with the token that every call but /healthz must bear [default: the value of GEMEL_TOKEN]
    #[arg(long, env = "GEMEL_TOKEN_FILE", value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Listen beyond loopback even without TLS and a token
    #[arg(long, env = "GEMEL_INSECURE", value_parser = BoolishValueParser::new())]
    insecure: bool,
}

impl AccessOptions {
    pub fn access(self) -> Result<Access> {
        // Not left to clap, which does not count a value from the configuration file.
        ensure!(self.tls_cert.is_some() == self.tls_key.is_some(), "--tls-cert and --tls-key must be given together");
        let mut access = Access::default();
        access.tls = self.tls_cert.zip(self.tls_key);
        access.token =
            file_or_variable(self.token_file.as_deref(), TOKEN_VARIABLE)?.map(|text| secret(&text)).transpose()?;
        access.insecure = self.insecure;
        Ok(access)
    }
}

#[derive(Args)]
pub(crate) struct FleetSecret {
    /// With --launcher external: a file with the secret that admits workers [default: the value of GEMEL_FLEET_SECRET]
    #[arg(long, env = gemel_proto::SECRET_FILE_VARIABLE, value_name = "FILE")]
    fleet_secret_file: Option<PathBuf>,
}

impl FleetSecret {
    pub fn text(&self) -> Result<String> {
        let text = file_or_variable(self.fleet_secret_file.as_deref(), gemel_proto::SECRET_VARIABLE)?;
        text.context("the server and its workers need one secret; give --fleet-secret-file or GEMEL_FLEET_SECRET")
    }

    pub fn secret(&self) -> Result<Secret> {
        secret(&self.text()?)
    }
}

fn secret(text: &str) -> Result<Secret> {
    Secret::new(text).context("a token or secret must be one word of ASCII, such as `openssl rand -hex 32` prints")
}

fn file_or_variable(file: Option<&Path>, variable: &str) -> Result<Option<String>> {
    let text = file.map(read).transpose()?.or_else(|| std::env::var(variable).ok().filter(|text| !text.is_empty()));
    Ok(text.map(|text| text.trim().to_owned()))
}

fn read(path: &Path) -> Result<String> {
    std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))
}
