//! `gemel load`.

use anyhow::Result;
use gemel_client::{Client, Load, v1::Graph};

use crate::{
    args::LoadArgs,
    output::{self, json, reading, text},
    progress::Bar,
};

pub(super) async fn load(client: &Client, args: LoadArgs) -> Result<()> {
    let mut load = args.options.load(args.name, args.files);
    (load.replace, load.on_workers) = (args.replace, args.on_workers);
    let graph = with_report(client, load).await?;
    super::show(args.style, &graph, json::graph, |_| String::new())
}

pub(super) fn dry_run(args: LoadArgs) -> Result<()> {
    let files = if args.files.is_empty() { vec![args.name.clone().into()] } else { args.files };
    let load = args.options.load(args.name, files);
    let preview = gemel_worker::preview(&load.options, &load.edges, &load.vertices)?;
    preview.report.warnings.iter().for_each(output::warn);
    super::show(args.style, &preview, reading::preview_json, reading::preview_text)
}

/// Loads with a progress bar, and says what the input was taken to be.
pub(super) async fn with_report(client: &Client, load: Load) -> Result<Graph> {
    let bar = Bar::new("loading");
    let graph = client.load(load, |progress| bar.show_load(progress)).await?;
    drop(bar);
    text::load_report(&graph).lines().for_each(output::tell);
    graph.report.iter().flat_map(reading::reasons).for_each(output::tell);
    graph.report.iter().flat_map(|report| &report.warnings).for_each(output::warn);
    Ok(graph)
}
