//! Decides where a job's rows go and in what form, and takes them there.

use std::{
    fs::Permissions,
    io::{self, IsTerminal},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use gemel_client::{
    Client, Rows, Selection,
    v1::{Job, RowBatch, VertexList},
};
use tempfile::NamedTempFile;

use super::{RowWriter, delimited::Delimited, json, print, text, writer_for};
use crate::args::OutputOptions;

const ROWS_ON_TERMINAL: u64 = 10;

pub(crate) struct Destination {
    selection: Option<Selection>,
    file: Option<OutputFile>,
    json: bool,
    raw: bool,
}

impl Destination {
    /// Fails now, not after the job, if the file cannot be written.
    pub fn open(options: &OutputOptions) -> Result<Self> {
        let vertices = (!options.vertex.is_empty()).then(|| VertexList { ids: options.vertex.clone() });
        let create = |path| OutputFile::create(path, options.raw).with_context(|| cannot_write(path));
        Ok(Self {
            selection: options.top.map(Selection::Top).or(vertices.map(Selection::Vertices)),
            file: options.output.as_deref().map(create).transpose()?,
            json: options.json,
            raw: options.raw,
        })
    }

    pub async fn deliver(self, client: &Client, job: &Job) -> Result<()> {
        if job.failure.is_some() {
            return if self.json { print(&format!("{}\n", json::job(job))) } else { Ok(()) };
        }
        let rows = |selection| client.result(&job.id, selection);
        let is_saved = self.file.is_some();
        if let Some(file) = self.file {
            file.fill(rows(self.selection.clone()).await?).await?;
        }
        if self.json {
            let mut object = json::job(job);
            if self.selection.is_some() {
                object["rows"] = json::rows(&collect(rows(self.selection).await?).await?);
            }
            print(&format!("{object}\n"))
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

/// A file that gets its name only once it is whole.
struct OutputFile {
    path: PathBuf,
    partial: NamedTempFile,
    writer: Box<dyn RowWriter>,
}

impl OutputFile {
    fn create(path: &Path, raw: bool) -> Result<Self> {
        ensure!(!path.is_dir(), "it is a folder");
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // As for any new file, the umask narrows these.
        let permissions = path.metadata().map_or(Permissions::from_mode(0o666), |existing| existing.permissions());
        let partial = tempfile::Builder::new().prefix(".gemel-").permissions(permissions).tempfile_in(folder);
        let partial = partial.map_err(|error| io::Error::from(error.kind()))?;
        Ok(Self { path: path.to_owned(), writer: writer_for(path, partial.as_file().try_clone()?, raw)?, partial })
    }

    async fn fill(self, rows: Rows) -> Result<()> {
        let written = copy(rows, self.writer).await?.and_then(|()| self.partial.as_file().sync_all());
        written.and_then(|()| Ok(drop(self.partial.persist(&self.path)?))).with_context(|| cannot_write(&self.path))
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

/// The outer error is the server's, the inner one the writer's. The writer has its own thread, so that the
/// next batch arrives meanwhile and a full pipe does not hold up Ctrl-C.
async fn copy(mut rows: Rows, mut writer: Box<dyn RowWriter>) -> Result<io::Result<()>> {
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

async fn collect(mut rows: Rows) -> Result<Vec<RowBatch>> {
    let mut batches = Vec::new();
    while let Some(batch) = rows.next().await? {
        batches.push(batch);
    }
    Ok(batches)
}
