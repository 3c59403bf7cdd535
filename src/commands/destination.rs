//! Decides where a job's rows go and in what form, and takes them there.

use std::{
    io::{self, IsTerminal},
    path::Path,
};

use anyhow::{Context, Result, ensure};
use gemel_client::{
    Client, ResultStream, Selection,
    v1::{Job, RowBatch, VertexList},
};

use crate::{
    args::OutputOptions,
    output::{Delimited, RowWriter, WholeFile, cannot_write, explain, json, print, print_json, tell, text, writer_for},
};

const ROWS_ON_TERMINAL: u64 = 10;
/// The algorithm whose rows make sense only all together, and in their order.
const ROUTES: &str = "path";

pub(crate) struct Destination {
    selection: Option<Selection>,
    file: Option<(WholeFile, Box<dyn RowWriter>)>,
    /// Whether rows go to standard output even if that is a terminal.
    is_piped: bool,
    by: String,
    json: bool,
    raw: bool,
    explain: bool,
}

impl Destination {
    /// Fails now, not after the job, if the file cannot be written.
    pub fn open(options: &OutputOptions) -> Result<Self> {
        let vertices = (!options.vertex.is_empty()).then(|| VertexList { ids: options.vertex.clone() });
        let is_piped = options.output.as_deref() == Some(Path::new("-"));
        ensure!(!(is_piped && options.json), "--json and --output - would both write to standard output");
        let create = |path| {
            let (whole, file) = WholeFile::create(path)?;
            anyhow::Ok((whole, writer_for(path, file, options.raw).with_context(|| cannot_write(path))?))
        };
        Ok(Self {
            selection: options.top.map(Selection::Top).or(vertices.map(Selection::Vertices)),
            file: options.output.as_deref().filter(|_| !is_piped).map(create).transpose()?,
            is_piped,
            by: options.by.clone().unwrap_or_default(),
            json: options.json,
            raw: options.raw,
            explain: options.explain,
        })
    }

    pub fn selection(&self) -> Option<Selection> {
        self.selection.clone()
    }

    /// `given` has the selected rows, if they came with the job.
    pub async fn deliver(self, client: &Client, job: &Job, given: Option<RowBatch>) -> Result<()> {
        if job.failure.is_some() {
            return if self.json { print_json(&json::job(job)) } else { Ok(()) };
        }
        if self.explain {
            explain(client.graph(&job.graph).await.ok().as_ref(), job).lines().for_each(tell);
        }
        let rows = async |selection| match given.clone() {
            Some(batch) => anyhow::Ok(Rows::Given(Some(batch))),
            None => Ok(Rows::Streamed(Box::new(client.result_by(&job.id, selection, &self.by).await?))),
        };
        let is_saved = self.file.is_some();
        if let Some((whole, writer)) = self.file {
            let mut rows = rows(self.selection.clone()).await?;
            whole.keep(copy(async || rows.next().await, writer).await?)?;
        }
        if self.json {
            let mut object = json::job(job);
            if job.algorithm == ROUTES && (given.is_none() || self.selection.is_none()) {
                let routes = json::routes(&collect(rows(None).await?).await?);
                (object["route"], object["routes"]) = (routes.first().cloned().into(), routes.into());
            }
            if self.selection.is_some() {
                object["rows"] = json::rows(&collect(rows(self.selection).await?).await?);
            }
            print_json(&object)
        } else if io::stdout().is_terminal() && !self.is_piped {
            let selection = self.selection.filter(|_| !is_saved);
            let (table, part) = match text::largest_groups(job) {
                Some(groups) if selection.is_none() => {
                    (groups, Some(format!("The largest groups, from {} rows", job.rows)))
                }
                _ if selection.is_some()
                    || given.is_some()
                    || job.rows <= ROWS_ON_TERMINAL
                    || job.algorithm == ROUTES =>
                {
                    (text::rows(&collect(rows(selection).await?).await?), None)
                }
                _ => (
                    text::rows(&collect(rows(Some(Selection::Top(ROWS_ON_TERMINAL))).await?).await?),
                    Some(format!("The top {ROWS_ON_TERMINAL} of {} rows", job.rows)),
                ),
            };
            let hint = part.filter(|_| !is_saved).map(|part| format!("{part}; --output FILE saves them all.\n"));
            print(&format!("{}\n{table}{}", text::job(job), hint.unwrap_or_default()))
        } else if is_saved {
            Ok(())
        } else {
            let writer = Box::new(Delimited::new(io::stdout(), b',', self.raw));
            let mut rows = rows(self.selection).await?;
            copy(async || rows.next().await, writer).await?.context("cannot write to standard output")
        }
    }
}

enum Rows {
    Given(Option<RowBatch>),
    Streamed(Box<ResultStream>),
}

impl Rows {
    async fn next(&mut self) -> Result<Option<RowBatch>, gemel_client::Error> {
        match self {
            Self::Given(batch) => Ok(batch.take()),
            Self::Streamed(stream) => stream.next().await,
        }
    }
}

/// The outer error is the server's, the inner one the writer's. The writer has its own thread, so that the
/// next batch arrives meanwhile and a full pipe does not hold up Ctrl-C.
pub(super) async fn copy(
    mut next: impl AsyncFnMut() -> Result<Option<RowBatch>, gemel_client::Error>,
    mut writer: Box<dyn RowWriter>,
) -> Result<io::Result<()>> {
    let (batches, mut arriving) = tokio::sync::mpsc::channel::<RowBatch>(2);
    let writing = tokio::task::spawn_blocking(move || {
        std::iter::from_fn(|| arriving.blocking_recv()).try_for_each(|batch| writer.write(&batch))?;
        writer.finish()
    });
    while let Some(batch) = next().await?
        && batches.send(batch).await.is_ok()
    {}
    drop(batches);
    Ok(writing.await?)
}

async fn collect(mut rows: Rows) -> Result<Vec<RowBatch>> {
    let mut batches = Vec::new();
    while let Some(batch) = rows.next().await? {
        batches.push(batch);
    }
    Ok(batches)
}
