//! Where the reader of one format puts what it finds in one file.

use std::fmt::Display;

use crate::batch::{Batch, Tolerance};
use crate::block::{InputBlock, Layout, Plan, Span};
use crate::error::Error;
use crate::ids::Id;
use crate::options::{Format, Options};
use crate::progress::Progress;
use crate::source::Position;
use crate::survey::FileSurvey;
use crate::text::{Text, lines};

/// About what a vertex takes while a graph is built in memory, with a number or with a text for its id.
const VERTEX_BYTES: [u64; 2] = [32, 96];
/// This much is declared in a moment, and may be meant for a graph on disk.
const TRUSTED_CLAIM_BYTES: u64 = 1 << 30;

/// Receives the blocks, in the order of the input. An error from it ends the reading.
pub trait Sink {
    fn block(&mut self, block: InputBlock) -> Result<(), Error>;

    /// Offers the rest of a plain file for reading in parallel. Returns where the reader is to go on.
    fn share_out(&mut self, span: Span) -> Result<Position, Error> {
        Ok(span.start())
    }
}

pub(crate) struct Output<'a> {
    /// The file's name, as messages give it.
    pub name: &'a str,
    /// Its name in full.
    pub path: &'a str,
    pub options: &'a Options,
    /// Collects what is parsed on the spot.
    pub batch: Batch,
    pub survey: FileSurvey,
    pub sink: &'a mut dyn Sink,
    pub progress: &'a Progress,
}

impl Output<'_> {
    pub(crate) fn plan(&self, layout: Layout) -> Plan {
        Plan { file: self.batch.file, name: self.name.to_owned(), tolerance: self.batch.tolerance, layout }
    }

    pub(crate) fn warn(&mut self, warning: impl Display) {
        self.survey.warnings.push(format!("{}: {warning}", self.name));
    }

    /// Notes the file's format, and warns of the options that it has no use for.
    pub(crate) fn set_format(&mut self, format: Format) {
        use Format::{AdjacencyList, Gexf, Gml, GraphMl, Json, Matrix, MatrixMarket, Pajek, Sif, Xlsx};
        self.survey.format = Some(format);
        let (options, has_columns) = (self.options, format.has_columns());
        let has_attributes = matches!(format, GraphMl | Gml | Gexf);
        let has_sides = has_columns || matches!(format, Matrix | MatrixMarket | Sif | AdjacencyList);
        let unused = [
            ("--source-column", options.source_column.is_some() && !has_columns),
            ("--target-column", options.target_column.is_some() && !has_columns),
            ("--weight-column", options.weight_column.is_some() && !has_columns && !has_attributes),
            ("--labels", options.labels && !has_attributes && !matches!(format, Pajek | Json)),
            ("--bipartite", options.bipartite && !has_sides),
            ("--sheet", options.sheet.is_some() && format != Xlsx),
        ];
        for (option, _) in unused.into_iter().filter(|&(_, unused)| unused) {
            self.warn(format_args!("{option} has no effect on the {} format", format.name()));
        }
    }

    /// Fails with a bad row, or skips it.
    pub(crate) fn reject(&mut self, line: u64, text: &[u8], expected: impl Display) -> Result<(), Error> {
        self.batch.reject(line, || Error::row(self.name, line, text, expected))
    }

    /// Adds the vertices from 1 to a number that the file declares. Call it once the file has been read.
    pub(crate) fn declare_vertices(&mut self, count: u64) -> Result<(), Error> {
        self.check_claim(count, false)?;
        self.batch.range = 1..count + 1;
        Ok(())
    }

    /// As `declare_vertices`, for the rows and the columns of a matrix.
    pub(crate) fn declare_sides(&mut self, rows: u64, columns: u64) -> Result<(), Error> {
        self.check_claim(rows + columns, true)?;
        for (side, count) in [(b'r', rows), (b'c', columns)] {
            for vertex in 1..=count {
                self.batch.vertex(Some(side), Id::from(vertex));
                self.flush_if_full()?;
            }
        }
        Ok(())
    }

    /// Refuses vertices that would not fit in memory, unless the input is large enough to mention them all.
    pub(crate) fn check_claim(&self, vertices: u64, text_ids: bool) -> Result<(), Error> {
        let (needed, memory) = (vertices * VERTEX_BYTES[usize::from(text_ids)], self.options.fleet_memory);
        if vertices <= self.progress.content_bytes() || needed <= memory.max(TRUSTED_CLAIM_BYTES) {
            return Ok(());
        }
        let (needed, memory) = (needed >> 20, memory >> 20);
        let problem = format!(
            "declares {vertices} vertices, far more than it mentions; they would need about {needed} MiB, and the \
             workers have {memory} MiB (see --memory)"
        );
        Err(Error::file(self.name, problem))
    }

    pub(crate) fn flush_if_full(&mut self) -> Result<(), Error> {
        self.progress.check().map_err(|error| Error::file(self.name, error))?;
        if self.batch.bytes() >= self.options.block_bytes { self.flush() } else { Ok(()) }
    }

    pub(crate) fn flush(&mut self) -> Result<(), Error> {
        let next = Batch::new(self.batch.file, Tolerance::of(self.options));
        self.sink.block(InputBlock::parsed(std::mem::replace(&mut self.batch, next)))
    }

    /// Cuts the rest of the text into blocks.
    pub(crate) fn cut(&mut self, text: &mut Text<'_>, layout: Layout) -> Result<(), Error> {
        let plan = self.plan(layout);
        let block_bytes = self.options.block_bytes;
        if let Some((start, end, utf8)) = text.place_in_file() {
            let span = Span { plan: plan.clone(), start, end, split_bytes: block_bytes as u64, utf8 };
            let resume = self.sink.share_out(span)?;
            if resume.offset > start.offset {
                text.seek(resume);
            }
        }
        let complete = |bytes: &[u8]| match &plan.layout {
            Layout::Delimited(dialect) => dialect.delimiter.complete_records(bytes),
            _ => lines::complete(bytes),
        };
        loop {
            let (first_line, length) = (text.line(), text.peek_records(block_bytes, complete)?.len());
            if length == 0 {
                return Ok(());
            }
            self.sink.block(InputBlock::records(&plan, first_line, text.take(length)))?;
        }
    }
}
