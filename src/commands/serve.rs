//! `gemel serve` and `gemel worker`.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use gemel_engine::Registry;
use gemel_server::{Config, Server};
use tracing::{Level, field::display};
use tracing_subscriber::{Layer, filter::Targets, layer::SubscriberExt, util::SubscriberInitExt};

use crate::{
    args::{FleetOptions, FleetSecret, Launcher, LogFormat, ServeArgs, WorkerArgs},
    output::PrintableLog,
};

pub(super) async fn serve(args: ServeArgs, registry: Arc<Registry>) -> Result<()> {
    start_log(args.log_level, args.log_format);
    let mut interrupted = std::pin::pin!(super::interruption()?);
    let mut config = config(&args.fleet, Some(&args.fleet_secret), registry)?;
    config.data_dir = args.data_dir()?;
    config.access = args.access.access()?;
    config.listen = Some(args.listen);
    config.metrics_listen = Some(args.metrics_listen);
    config.import_root = args.import_root;
    args.limits.apply(&mut config.limits);

    let scheme = if config.access.tls.is_some() { "https" } else { "http" };
    let data_dir = config.data_dir.clone().map(tracing::field::debug);
    let server = tokio::select! {
        server = Server::start(config) => server?,
        () = &mut interrupted => return Ok(()),
    };
    let (grpc, metrics) = (server.address().map(display), server.metrics_address().map(display));
    let status_page = server.metrics_address().map(|address| display(format!("{scheme}://{address}/")));
    tracing::info!(grpc, metrics, status_page, workers = args.fleet.workers, data_dir, "serving");
    interrupted.await;
    tracing::info!("stopping");
    server.stop().await;
    Ok(())
}

/// A server with this fleet, which listens nowhere yet. Only a server that takes a secret can have an external one.
pub(super) fn config(fleet: &FleetOptions, secret: Option<&FleetSecret>, registry: Arc<Registry>) -> Result<Config> {
    let (each, hostfile) = (fleet.each, fleet.hostfile.clone());
    let usual = if (fleet.workers == 1 || !cfg!(feature = "mpi")) && hostfile.is_none() {
        Launcher::Embedded
    } else {
        Launcher::Mpirun
    };
    let launcher = match fleet.launcher.unwrap_or(usual) {
        Launcher::Mpirun => {
            ensure!(cfg!(feature = "mpi"), "this gemel was built without MPI; use --launcher embedded");
            let program = std::env::current_exe().context("cannot find this program, to start the workers")?;
            gemel_server::Launcher::Mpirun { program, arguments: each.command(), hostfile }
        }
        _ if hostfile.is_some() => bail!("--hostfile needs --launcher mpirun"),
        Launcher::Embedded => gemel_server::Launcher::Embedded(Arc::new(move |links| {
            gemel_worker::embed(links, &each.config(), &registry)
        })),
        Launcher::External => {
            let secret = secret.context("--launcher external needs `gemel serve`")?.secret()?;
            ensure!(
                each == Default::default(),
                "with --launcher external, give --threads and --memory to `gemel worker`"
            );
            gemel_server::Launcher::External { secret }
        }
    };
    let mut config = Config::new(launcher, fleet.workers.into());
    config.fleet_listen.clone_from(&fleet.fleet_listen);
    Ok(config)
}

pub(super) fn worker(args: &WorkerArgs, registry: Registry) -> Result<()> {
    let secret = args.fleet_secret.text()?;
    gemel_worker::join(&args.coordinator, &secret, args.patience, args.each.config(), registry)
        .map_err(anyhow::Error::msg)
}

fn start_log(level: Level, format: LogFormat) {
    let lines = tracing_subscriber::fmt::layer().with_writer(|| PrintableLog).with_target(false);
    let lines = lines.log_internal_errors(false);
    let lines = match format {
        LogFormat::Text => lines.boxed(),
        LogFormat::Json => lines.json().flatten_event(true).with_span_list(false).boxed(),
    };
    // The libraries' own detail could show a request's headers, and so the token.
    let filter = Targets::new().with_default(Level::WARN.min(level)).with_target("gemel", level);
    // A program that has set up its own log keeps it.
    let _ = tracing_subscriber::registry().with(lines).with(filter).try_init();
}
