//! `gemel serve`.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use gemel_engine::Registry;
use gemel_server::{Config, Server};
use tracing::{Level, field::display};
use tracing_subscriber::{Layer, filter::Targets, layer::SubscriberExt, util::SubscriberInitExt};

use crate::args::{FleetOptions, Launcher, LogFormat, ServeArgs};

pub(super) async fn serve(args: ServeArgs, registry: Arc<Registry>) -> Result<()> {
    start_log(args.log_level, args.log_format);
    let interrupted = super::interruption()?;
    let mut config = config(&args.fleet, registry)?;
    config.listen = Some(args.listen);
    config.metrics_listen = Some(args.metrics_listen);
    config.import_root = args.import_root;
    args.limits.apply(&mut config.limits);

    let server = Server::start(config).await?;
    let (grpc, metrics) = (server.address().map(display), server.metrics_address().map(display));
    tracing::info!(grpc, metrics, workers = args.fleet.workers, "serving");
    interrupted.await;
    tracing::info!("stopping");
    server.stop().await;
    Ok(())
}

/// A server with this fleet, which listens nowhere yet.
pub(super) fn config(fleet: &FleetOptions, registry: Arc<Registry>) -> Result<Config> {
    let each = fleet.each;
    let launcher =
        match fleet.launcher.unwrap_or(if fleet.workers == 1 { Launcher::Embedded } else { Launcher::Mpirun }) {
            Launcher::Embedded => gemel_server::Launcher::Embedded(Arc::new(move |links| {
                gemel_worker::embed(links, &each.config(), &registry)
            })),
            Launcher::Mpirun => {
                ensure!(cfg!(feature = "mpi"), "this gemel was built without MPI; use --launcher embedded");
                let program = std::env::current_exe().context("cannot find this program, to start the workers")?;
                gemel_server::Launcher::Mpirun { program, arguments: each.command() }
            }
        };
    Ok(Config::new(launcher, fleet.workers.into()))
}

fn start_log(level: Level, format: LogFormat) {
    let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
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
