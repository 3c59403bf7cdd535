//! Decides where a job's rows go and in what form, and takes them there.

use std::io::{self, IsTerminal};

use anyhow::{Context, Result};
use gemel_client::{
    Client, ResultStream, Selection,
    v1::{Job, RowBatch, VertexList},
};

use crate::{
    args::OutputOptions,
    output::{Delimited, RowWriter, WholeFile, cannot_write, explain, json, print, print_json, tell, text, writer_for},
};

const ROWS_ON_TERMINAL: u64 = 10;

pub(crate) struct Destination {
    selection: Option<Selection>,
    file: Option<(WholeFile, Box<dyn RowWriter>)>,
    json: bool,
    raw: bool,
    explain: bool,
}

impl Destination {
    /// Fails now, not after the job, if the file cannot be written.
    pub fn open(options: &OutputOptions) -> Result<Self> {
        let vertices = (!options.vertex.is_empty()).then(|| VertexList { ids: options.vertex.clone() });
        let create = |path| {
            let (whole, file) = WholeFile::create(path)?;
            anyhow::Ok((whole, writer_for(path, file, options.raw).with_context(|| cannot_write(path))?))
        };
        Ok(Self {
            selection: options.top.map(Selection::Top).or(vertices.map(Selection::Vertices)),
            file: options.output.as_deref().map(create).transpose()?,
            json: options.json,
            raw: options.raw,
            explain: options.explain,
        })
    }

    pub async fn deliver(self, client: &Client, job: &Job) -> Result<()> {
        if job.failure.is_some() {
            return if self.json { print_json(&json::job(job)) } else { Ok(()) };
        }
        if self.explain {
            explain(client.graph(&job.graph).await.ok().as_ref(), job).lines().for_each(tell);
        }
        let rows = |selection| client.result(&job.id, selection);
        let is_saved = self.file.is_some();
        if let Some((whole, writer)) = self.file {
            whole.keep(copy(rows(self.selection.clone()).await?, writer).await?)?;
        }
        if self.json {
            let mut object = json::job(job);
            if self.selection.is_some() {
                object["rows"] = json::rows(&collect(rows(self.selection).await?).await?);
            }
            print_json(&object)
        } else if io::stdout().is_terminal() {
            let is_whole = self.selection.is_some() || job.rows <= ROWS_ON_TERMINAL || is_saved;
            let shown = self.selection.filter(|_| !is_saved).unwrap_or(Selection::Top(ROWS_ON_TERMINAL));
            let table = text::rows(&collect(rows(Some(shown)).await?).await?);
            let hint = format!("The top {ROWS_ON_TERMINAL} of {} rows; --output FILE saves them all.\n", job.rows);
            print(&format!("{}\n{table}{}", text::job(job), if is_whole { "" } else { &hint }))
        } else if is_saved {
            Ok(())
        } else {
            let writer = Box::new(Delimited::new(io::stdout(), b',', self.raw));
            copy(rows(self.selection).await?, writer).await?.context("cannot write to standard output")
        }
    }
}

/// The outer error is the server's, the inner one the writer's. The writer has its own thread, so that the
/// next batch arrives meanwhile and a full pipe does not hold up Ctrl-C.
async fn copy(mut rows: ResultStream, mut writer: Box<dyn RowWriter>) -> Result<io::Result<()>> {
    let (batches, mut arriving) = tokio::sync::mpsc::channel::<RowBatch>(2);
    let writing = tokio::task::spawn_blocking(move || {
        std::iter::from_fn(|| arriving.blocking_recv()).try_for_each(|batch| writer.write(&batch))?;
        writer.finish()
    });
    while let Some(batch) = rows.next().await?
        && batches.send(batch).await.is_ok()
    {}
    drop(batches);
    Ok(writing.await?)
}

async fn collect(mut rows: ResultStream) -> Result<Vec<RowBatch>> {
    let mut batches = Vec::new();
    while let Some(batch) = rows.next().await? {
        batches.push(batch);
    }
    Ok(batches)
}
