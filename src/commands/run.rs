//! `gemel run` and `gemel result`.

use std::{os::unix::fs::MetadataExt, path::Path, pin::pin, sync::Arc, time::Duration};

use anyhow::{Result, bail};
use gemel_client::{
    Client, Load, QUICK_JOB, Selection,
    v1::{AskRequest, Job, NamedAlgorithm, SubmitJobRequest, ask_request},
};
use gemel_engine::{ParameterKind, Registry};
use gemel_proto::files_at;
use gemel_server::Server;

use super::{Destination, interruption, load, serve};
use crate::{
    args::RunArgs,
    output::{self, json},
    progress::Bar,
};

/// How long Ctrl-C waits for the server to confirm that the job has stopped.
const CANCEL_TIMEOUT: Duration = Duration::from_secs(10);
/// The name of the one graph in a private server.
const PRIVATE_GRAPH: &str = "input";

pub(super) async fn on_server(client: &Client, graph: &str, args: RunArgs) -> Result<()> {
    let destination = Destination::open(&args.options.output)?;
    if args.options.ask {
        return super::unless_interrupted(ask(client, args.request(graph), destination)).await;
    }
    let mut interrupted = pin!(interruption()?);
    let mut submitted = pin!(client.submit(args.request(graph)));
    let job = tokio::select! {
        biased;
        job = &mut submitted => job?,
        () = &mut interrupted => match tokio::time::timeout(3 * QUICK_JOB, submitted).await {
            Ok(Ok(job)) if !args.options.detach => return cancel(client, &job.id).await,
            _ => bail!("interrupted"),
        },
    };
    if args.options.detach {
        let style = crate::args::Style { json: args.options.output.json };
        return super::show(style, &job, json::job, |job| format!("{}\n", job.id));
    }
    tokio::select! {
        outcome = conclude_submitted(client, &job, destination) => return outcome,
        () = interrupted => {}
    }
    cancel(client, &job.id).await
}

/// Always fails, with what became of the job.
async fn cancel(client: &Client, id: &str) -> Result<()> {
    match tokio::time::timeout(CANCEL_TIMEOUT, client.cancel(id)).await {
        Ok(ended) => bail!("interrupted; job {id} {}", ended?.state().word()),
        Err(_) => bail!("interrupted; the server has not confirmed that job {id} is cancelled"),
    }
}

/// A newcomer gives a file where the name of a loaded graph belongs.
pub(super) fn with_tip_on_file(error: anyhow::Error, graph: &str) -> anyhow::Error {
    let lacks_graph = match error.downcast_ref() {
        Some(gemel_client::Error::Status { message, .. }) => message.starts_with("there is no graph"),
        other => matches!(other, Some(gemel_client::Error::Connect { .. })),
    };
    match lacks_graph && Path::new(graph).is_file() {
        true => anyhow::anyhow!("{error:#}\nTo run on the file {graph:?}, put --file before it."),
        false => error,
    }
}

async fn ask(client: &Client, request: SubmitJobRequest, destination: Destination) -> Result<()> {
    let selection = destination.selection().map(|selection| match selection {
        Selection::Top(count) => ask_request::Selection::Top(count),
        Selection::Vertices(vertices) => ask_request::Selection::Vertices(vertices),
    });
    let SubmitJobRequest { graph, algorithm, timeout_seconds, view, with_properties, .. } = request;
    let response = client
        .ask_with(AskRequest {
            graph,
            algorithm,
            selection,
            timeout_seconds,
            view,
            with_properties,
            packed: true,
            keep_large: true,
        })
        .await?;
    let job = response.job.unwrap_or_default();
    job.warnings.iter().for_each(output::warn);
    destination.deliver(client, &job, response.batch).await
}

pub(super) async fn on_file(args: RunArgs, registry: Arc<Registry>) -> Result<()> {
    // A slip in a parameter should not cost a whole load.
    gemel_worker::check(&registry, &args.algorithm)?;
    let interrupted = interruption()?;
    let destination = Destination::open(&args.options.output)?;
    let request = args.request(PRIVATE_GRAPH);
    let mut input = args.options.load.load(PRIVATE_GRAPH.to_owned(), args.options.file);
    keep_named_properties(&mut input, &request, &args.algorithm, &registry)?;
    args.options.output.output.iter().try_for_each(|output| refuse_to_overwrite(output, &input))?;
    let mut server = Server::start(serve::config(&args.options.fleet, None, registry)?).await?;
    let work = async {
        let client = Client::over(server.connect()).await?;
        load::with_report(&client, input).await?;
        conclude_submitted(&client, &client.submit(request).await?, destination).await
    };
    let outcome = tokio::select! {
        outcome = work => outcome,
        () = interrupted => Err(anyhow::anyhow!("interrupted")),
    };
    server.stop().await;
    outcome
}

fn keep_named_properties(
    input: &mut Load,
    job: &SubmitJobRequest,
    algorithm: &NamedAlgorithm,
    registry: &Registry,
) -> Result<()> {
    let view = job.view.clone().unwrap_or_default();
    let [of_edges, mut of_vertices] = gemel_worker::properties_named(&view)?;
    let parameters = registry.get(&algorithm.name).into_iter().flat_map(|known| &known.parameters);
    for parameter in parameters.filter(|parameter| parameter.kind == ParameterKind::Property) {
        let given = algorithm.arguments.iter().filter(|(name, _)| name.replace('-', "_") == parameter.name);
        of_vertices.extend(given.map(|(_, value)| value.to_string()));
    }
    of_vertices.extend(job.with_properties.iter().cloned());
    of_vertices.retain(|name| name != "id");
    // Rows are picked before they are merged, so a condition needs them even if it names no property.
    if !of_edges.is_empty() || !view.edges_where.is_empty() {
        input.options.edge_properties.get_or_insert_default().names.extend(of_edges);
    }
    if !of_vertices.is_empty() {
        input.options.vertex_properties.get_or_insert_default().names.extend(of_vertices);
    }
    Ok(())
}

/// Compares the files themselves, since one may have several names.
fn refuse_to_overwrite(output: &Path, input: &Load) -> Result<()> {
    let identity = |path: &Path| path.metadata().ok().map(|facts| (facts.dev(), facts.ino()));
    let Some(existing) = identity(output) else { return Ok(()) };
    for given in input.edges.iter().chain(&input.vertices) {
        let files =
            if given == Path::new("-") { vec!["/dev/stdin".into()] } else { files_at(given).unwrap_or_default() };
        if files.iter().any(|file| identity(file) == Some(existing)) {
            bail!("--output {} would overwrite the input {}; choose another name", output.display(), given.display());
        }
    }
    Ok(())
}

async fn conclude_submitted(client: &Client, job: &Job, destination: Destination) -> Result<()> {
    match job.has_ended() {
        true => deliver(client, job, destination).await,
        false => conclude(client, &job.id, destination).await,
    }
}

/// Waits for a job, and delivers its result.
pub(super) async fn conclude(client: &Client, id: &str, destination: Destination) -> Result<()> {
    let bar = Bar::new("waiting");
    let job = match bar.is_shown() {
        true => client.watch(id, |event| bar.show_job(event)).await?,
        false => client.wait(id).await?,
    };
    drop(bar);
    deliver(client, &job, destination).await
}

async fn deliver(client: &Client, job: &Job, destination: Destination) -> Result<()> {
    job.warnings.iter().for_each(output::warn);
    destination.deliver(client, job, None).await?;
    succeeded(job)
}

pub(super) fn succeeded(job: &Job) -> Result<()> {
    match &job.failure {
        Some(failure) => bail!("{}", failure.message),
        None => Ok(()),
    }
}
