//! `gemel export`.

use std::{fs::File, io, path::Path};

use anyhow::{Context, Result, bail};
use gemel_client::Client;

use super::destination::copy;
use crate::{
    args::ExportArgs,
    output::{Delimited, GraphMl, WholeFile, cannot_write, writer_for},
};

pub(super) async fn export(client: &Client, args: ExportArgs) -> Result<()> {
    let Some(path) = args.output.as_deref().filter(|path| *path != Path::new("-")) else {
        let mut rows = client.export(args.request(args.vertices)).await?;
        let writer = Box::new(Delimited::new(io::stdout(), b',', args.raw));
        return copy(async || rows.next().await, writer).await?.context("cannot write to standard output");
    };
    let (whole, file) = WholeFile::create(path)?;
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("graphml")) {
        return whole.keep(graphml(client, &args, file).await?);
    }
    let writer = writer_for(path, file, args.raw)
        .map_err(|error| anyhow::anyhow!("{error}; a whole graph may also go to .graphml"));
    let (writer, mut rows) =
        (writer.with_context(|| cannot_write(path))?, client.export(args.request(args.vertices)).await?);
    whole.keep(copy(async || rows.next().await, writer).await?)
}

/// One file has both lists, and declares the properties of both before either.
async fn graphml(client: &Client, args: &ExportArgs, file: File) -> Result<io::Result<()>> {
    if args.vertices {
        bail!("a GraphML file has both the vertices and the edges; leave out --vertices");
    }
    let (mut vertices, mut edges) =
        tokio::try_join!(client.export(args.request(true)), client.export(args.request(false)))?;
    if vertices.graph_version != edges.graph_version {
        bail!("the graph was updated as its export began; try again");
    }
    let mut first_edges = edges.next().await?;
    let writer =
        GraphMl::new(file, edges.directed, first_edges.as_ref().map(|batch| batch.gather(&[])).unwrap_or_default());
    let mut has_vertices = true;
    let next = async || {
        let batch = if has_vertices { vertices.next().await? } else { None };
        has_vertices = batch.is_some();
        match batch.or_else(|| first_edges.take()) {
            None => edges.next().await,
            batch => Ok(batch),
        }
    };
    copy(next, Box::new(writer)).await
}
