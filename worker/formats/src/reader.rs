//! The sequential half of reading: from files to blocks.

use std::fmt::Display;

use encoding_rs::Encoding;

use crate::block::{Layout, Plan};
use crate::document::{gml, graphml, pajek};
use crate::edgelist::{Delimiter, EdgeLists};
use crate::source::Raw;
use crate::survey::FileSurvey;
use crate::text::{self, Text, lines};
use crate::{Batch, Block, Error, Format, Options, Position, Progress, Source, Span, Survey, limits};
use crate::{binary, detect, dimacs, matrix_market, metis, parquet};

/// What a file lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Edges,
    /// Vertices, in the first column.
    Vertices,
}

/// Receives the blocks, in the order of the input. An error from it ends the reading.
pub trait Sink {
    fn block(&mut self, block: Block) -> Result<(), Error>;

    /// Offers the rest of a plain file for reading in parallel. Returns where the reader is to go on.
    fn share_out(&mut self, span: Span) -> Result<Position, Error> {
        Ok(span.start())
    }
}

/// Reads the files of one graph, one after another.
pub struct Reader<'a> {
    options: Options,
    encoding: Option<&'static Encoding>,
    edge_lists: EdgeLists,
    survey: Survey,
    progress: &'a Progress,
}

impl<'a> Reader<'a> {
    /// Checks the options.
    pub fn new(mut options: Options, progress: &'a Progress) -> Result<Self, Error> {
        if options.unweighted && options.weight_column.is_some() {
            return Err(Error::new("--unweighted and --weight-column contradict each other"));
        }
        options.block_bytes = options.block_bytes.clamp(1, limits::LINE_BYTES);
        let encoding = options.encoding.as_deref().map(text::encoding_named).transpose()?;
        let delimiter = options.delimiter.as_deref().map(Delimiter::named).transpose()?;
        Ok(Self { options, encoding, edge_lists: EdgeLists::new(delimiter), survey: Survey::default(), progress })
    }

    /// Reads one file to its end. Its name serves in messages, and as a hint at its format.
    pub fn read(&mut self, name: &str, role: Role, source: Source<'_>, sink: &mut dyn Sink) -> Result<(), Error> {
        let named = self.options.format.filter(|_| role == Role::Edges);
        let binary = matches!(named, Some(Format::Binary | Format::BinaryWeighted));
        let raw = Raw::open(name, source, binary, self.progress)?;
        let mut output = Output {
            name,
            options: &self.options,
            batch: Batch::new(self.survey.files.len(), self.options.skip_bad_rows),
            survey: FileSurvey { name: name.to_owned(), ..FileSurvey::default() },
            sink,
            progress: self.progress,
        };
        if binary {
            output.survey.format = named;
            binary::read(raw, named == Some(Format::BinaryWeighted), &mut output)?;
        } else if named.map_or_else(|| detect::is_parquet(&raw.head), |format| format == Format::Parquet) {
            parquet::read(raw, role, &mut output)?;
        } else {
            detect::refuse_foreign(name, &raw.head)?;
            let mut text = Text::new(name, raw, self.encoding)?;
            let outcome = read_text(&mut text, named, role, &mut self.edge_lists, &mut output);
            if text.guessed_encoding() {
                output.warn("is not UTF-8, so it was read as Windows-1252; --encoding names another encoding");
            }
            text.finish(outcome)?;
        }
        output.flush()?;
        self.survey.files.push(output.survey);
        Ok(())
    }

    pub fn finish(self) -> Survey {
        self.survey
    }
}

fn read_text(
    text: &mut Text<'_>,
    named: Option<Format>,
    role: Role,
    edge_lists: &mut EdgeLists,
    output: &mut Output<'_>,
) -> Result<(), Error> {
    if text.peek(1).0.is_empty() {
        return Ok(());
    }
    // An XML file may be one long line, so this looks at bytes and not at lines.
    let (head, _) = text.peek(text::PROBE_BYTES);
    detect::refuse_binary(output.name, head)?;
    if role == Role::Vertices {
        return edge_lists.read_vertices(text, output);
    }
    let format = named.map_or_else(|| detect::text_format(output.name, head), Ok)?;
    output.survey.format = Some(format);
    output.warn_of_unused_options(format);
    match format {
        Format::MatrixMarket => matrix_market::read(text, output),
        Format::Dimacs => dimacs::read(text, output),
        Format::Metis => metis::read(text, output),
        Format::GraphMl => graphml::read(text, output),
        Format::Gml => gml::read(text, output),
        Format::Pajek => pajek::read(text, output),
        _ => edge_lists.read_edges(text, output),
    }
}

/// Where the reader of one format puts what it finds in one file.
pub(crate) struct Output<'a> {
    pub name: &'a str,
    pub options: &'a Options,
    /// Collects what is parsed on the spot.
    pub batch: Batch,
    pub survey: FileSurvey,
    pub sink: &'a mut dyn Sink,
    progress: &'a Progress,
}

impl Output<'_> {
    pub(crate) fn plan(&self, layout: Layout) -> Plan {
        Plan { file: self.batch.file, name: self.name.to_owned(), skip_bad_rows: self.options.skip_bad_rows, layout }
    }

    pub(crate) fn warn(&mut self, warning: impl Display) {
        self.survey.warnings.push(format!("{}: {warning}", self.name));
    }

    fn warn_of_unused_options(&mut self, format: Format) {
        let options = self.options;
        let has_attributes = matches!(format, Format::GraphMl | Format::Gml);
        let has_columns = format == Format::EdgeList;
        let unused = [
            ("--source-column", options.source_column.is_some() && !has_columns),
            ("--target-column", options.target_column.is_some() && !has_columns),
            ("--weight-column", options.weight_column.is_some() && !has_columns && !has_attributes),
            ("--labels", options.labels && !has_attributes && format != Format::Pajek),
        ];
        for (option, _) in unused.into_iter().filter(|&(_, unused)| unused) {
            self.warn(format_args!("{option} has no effect on the {} format", format.name()));
        }
    }

    /// Fails with a bad row, or skips it.
    pub(crate) fn reject(&mut self, line: u64, text: &[u8], expected: impl Display) -> Result<(), Error> {
        self.batch.reject(line, || Error::row(self.name, line, text, expected))
    }

    pub(crate) fn flush_if_full(&mut self) -> Result<(), Error> {
        self.progress.check().map_err(|error| Error::file(self.name, error))?;
        if self.batch.bytes() >= self.options.block_bytes { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<(), Error> {
        let next = Batch::new(self.batch.file, self.options.skip_bad_rows);
        self.sink.block(Block::parsed(std::mem::replace(&mut self.batch, next)))
    }

    /// Cuts the rest of the text into blocks.
    pub(crate) fn cut(&mut self, text: &mut Text<'_>, layout: Layout) -> Result<(), Error> {
        let plan = self.plan(layout);
        let block_bytes = self.options.block_bytes;
        if let Some((start, end, utf8)) = text.place_in_file() {
            let span = Span { plan: plan.clone(), start, end, share_bytes: block_bytes as u64, utf8 };
            let resume = self.sink.share_out(span)?;
            if resume.offset > start.offset {
                text.seek(resume);
            }
        }
        let complete = |bytes: &[u8]| match &plan.layout {
            Layout::EdgeList(dialect) => dialect.delimiter.complete_records(bytes),
            _ => lines::complete(bytes),
        };
        loop {
            let (first_line, length) = (text.line(), text.peek_records(block_bytes, complete)?.len());
            if length == 0 {
                return Ok(());
            }
            self.sink.block(Block::records(&plan, first_line, text.take(length)))?;
        }
    }
}
