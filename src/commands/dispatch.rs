//! Starts the command that was given.

use std::sync::Arc;

use anyhow::{Context, Result};
use gemel_client::{Client, Event};
use gemel_engine::Registry;
use serde_json::json;
use tokio::runtime::Builder;

use super::{Destination, change, export, generate, load, run, serve, show, signals, unless_interrupted};
use crate::{
    args::{self, Cli, Command, Connection, Style},
    output::{self, json, text},
    progress::Bar,
};

/// The coordinator only passes messages on; the processors belong to the workers.
const COORDINATOR_THREADS: usize = 2;

pub(crate) fn execute(cli: Cli, registry: Registry) -> Result<()> {
    if matches!(cli.command, Command::Serve(_) | Command::Worker(_)) {
        gemel_worker::configure_allocator();
    }
    let mut runtime = match &cli.command {
        Command::Serve(_) => Builder::new_multi_thread(),
        Command::Run(run) if run.options.name.is_none() => Builder::new_multi_thread(),
        _ => Builder::new_current_thread(),
    };
    let runtime = runtime.worker_threads(COORDINATOR_THREADS).enable_all().build().context("cannot start threads")?;
    runtime.block_on(async { signals::survive_file_size_limit() })?;
    if let Command::Worker(args) = &cli.command {
        return serve::worker(args, registry);
    }
    let outcome = runtime.block_on(dispatch(cli, Arc::new(registry)));
    // An interrupted command may leave a thread that is blocked on a pipe.
    runtime.shutdown_background();
    outcome
}

async fn dispatch(Cli { command, connection }: Cli, registry: Arc<Registry>) -> Result<()> {
    let client = connect(&connection);
    match command {
        Command::Worker(_) => Ok(()),
        Command::Serve(args) => serve::serve(args, registry).await,
        Command::Load(args) if args.dry_run => load::dry_run(args),
        Command::Load(args) => load::load(&client.await?, args).await,
        Command::Run(args) => match args.options.name.clone() {
            Some(name) => {
                let outcome = async { run::on_server(&client.await?, &name, *args).await }.await;
                outcome.map_err(|error| run::with_tip_on_file(error, &name))
            }
            None => run::on_file(*args, registry).await,
        },
        Command::Result { job, output } => {
            let destination = Destination::open(&output)?;
            unless_interrupted(run::conclude(&client.await?, &job, destination)).await
        }
        Command::Update(args) => change::update(&client.await?, args).await,
        Command::Derive(args) => change::derive(&client.await?, args).await,
        Command::Export(args) => unless_interrupted(export::export(&client.await?, args)).await,
        Command::Graphs(style) => show(style, &*client.await?.graphs().await?, json::graphs, text::graphs),
        Command::Info(about) => show(about.style, &client.await?.graph(&about.name).await?, json::graph, text::graph),
        Command::Drop(about) => {
            client.await?.drop_graph(&about.name).await?;
            show(about.style, &about.name, |name| json!({ "dropped": name }), |_| String::new())
        }
        Command::Estimate(args) => {
            show(args.style, &client.await?.estimate(args.subject()).await?, json::estimate, text::estimate)
        }
        Command::Profile(args) => {
            let (client, bar) = (client.await?, Bar::new("profiling"));
            let workers = client.profile(args.request()).await?;
            drop(bar);
            show(args.style, &*workers, json::profiles, text::profiles)
        }
        Command::Jobs(style) => show(style, &*client.await?.jobs().await?, json::jobs, text::jobs),
        Command::Watch(about) => watch(&client.await?, &about.job, about.style).await,
        Command::Cancel(about) => show(about.style, &client.await?.cancel(&about.job).await?, json::job, text::job),
        Command::Status(style) => show(style, &client.await?.status().await?, json::status, text::status),
        Command::Algorithms(style) => {
            let algorithms = match client.await {
                Ok(client) => client.algorithms().await?,
                Err(error) => {
                    output::tell(format!("listing this program's algorithms, since: {error:#}"));
                    gemel_worker::describe(&registry)
                }
            };
            show(style, &*algorithms, json::algorithms, text::algorithms)
        }
        Command::Generate(args) => unless_interrupted(generate::generate(args)).await,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut args::grammar(&gemel_worker::describe(&registry)),
                "gemel",
                &mut script,
            );
            output::print(&String::from_utf8_lossy(&script))
        }
    }
}

async fn connect(connection: &Connection) -> Result<Client> {
    let connected = Client::connect_with(&connection.server, connection.credentials()?).await;
    connected.map_err(|error| match error {
        gemel_client::Error::Connect { .. } => {
            anyhow::anyhow!("{error}; start one with `gemel serve`, or check --server and --tls-ca")
        }
        other => other.into(),
    })
}

async fn watch(client: &Client, id: &str, style: Style) -> Result<()> {
    let (failures, mut failed) = tokio::sync::mpsc::channel(1);
    let on_event = |event| {
        let line = match event {
            _ if style.json => return,
            Event::Job(job) => text::job(&job),
            Event::Step(step) => text::step(&step) + "\n",
            Event::Progress(progress) => text::progress(&progress) + "\n",
        };
        if let Err(error) = output::print(&line) {
            let _ = failures.try_send(error);
        }
    };
    let job = tokio::select! {
        job = client.watch(id, on_event) => job?,
        Some(error) = failed.recv() => return Err(error),
    };
    show(style, &job, json::job, text::job)?;
    run::succeeded(&job)
}
