//! The sequential half of reading: from files, through archives and workbooks, to blocks.

mod archive;
mod detect;
mod file;
mod foreign;
mod parts;
mod sheets;

use std::fs::File;
use std::io::Read;

use self::archive::Zip;
use self::file::Formats;
use crate::batch::{Batch, Tolerance};
use crate::block::InputBlock;
use crate::error::{Error, listed, shortened};
use crate::limits;
use crate::options::{Format, Options, Role};
use crate::output::{Output, Sink};
use crate::progress::Progress;
use crate::source::{Raw, Source};
use crate::survey::{FileSurvey, Survey};
use crate::workbook::Workbook;

/// Reads the files of one graph, one after another.
pub struct Reader<'a> {
    options: Options,
    formats: Formats,
    survey: Survey,
    progress: &'a Progress,
    /// Copies of tables that may list nodes, which is known only once a file of edges has come, or none has.
    held: Vec<(String, File)>,
    /// Files that only describe the data.
    left_out: Vec<String>,
    has_edges: bool,
}

/// Beyond these, a table that may list nodes is read as edges, since each one holds a file open.
const MOST_HELD: usize = 256;

impl<'a> Reader<'a> {
    /// Checks the options.
    pub fn new(mut options: Options, progress: &'a Progress) -> Result<Self, Error> {
        options.check()?;
        options.block_bytes = options.block_bytes.clamp(1, limits::LINE_BYTES);
        let (formats, survey) = (Formats::new(&options)?, Survey::default());
        Ok(Self { options, formats, survey, progress, held: Vec::new(), left_out: Vec::new(), has_edges: false })
    }

    /// Reads one file to its end. Its name serves in messages, and as a hint at its format.
    pub fn read(&mut self, name: &str, role: Role, source: Source<'_>, sink: &mut dyn Sink) -> Result<(), Error> {
        self.add(name, role, source, sink)?;
        self.read_held(sink)
    }

    /// As [`Self::read`], for one file of several: a table of nodes may wait for the edges, until [`Self::read_held`].
    pub fn add(&mut self, name: &str, role: Role, source: Source<'_>, sink: &mut dyn Sink) -> Result<(), Error> {
        if role == Role::Vertices {
            self.read_held(sink)?;
        } else if name.contains('/') && parts::is_description(name) {
            self.left_out.push(shown(name));
            return Ok(());
        }
        let raw = Raw::open(&shown(name), source, self.is_binary(role), self.progress)?;
        self.unpack(name, role, raw, 0, sink)
    }

    /// Reads the tables that have waited: as vertices if another file had edges, and otherwise as edges.
    pub fn read_held(&mut self, sink: &mut dyn Sink) -> Result<(), Error> {
        let beside_edges = self.has_edges;
        for (path, file) in std::mem::take(&mut self.held) {
            let raw = Raw::inner(&shown(&path), file, false, self.progress)?;
            match beside_edges {
                true => self.read_nodes(&path, None, raw, &mut InOrder(sink))?,
                false => self.read_file(&path, Role::Edges, self.options.format, raw, &mut InOrder(sink))?,
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Survey {
        if !self.left_out.is_empty() {
            let names = listed(&self.left_out, 5);
            self.survey.warnings.push(format!("left out {names}, as such files only describe the data"));
        }
        self.survey
    }

    fn is_binary(&self, role: Role) -> bool {
        role == Role::Edges && matches!(self.options.format, Some(Format::Binary | Format::BinaryWeighted))
    }

    /// `depth` counts the archives around the file.
    fn unpack(&mut self, path: &str, role: Role, raw: Raw<'_>, depth: usize, sink: &mut dyn Sink) -> Result<(), Error> {
        let (name, progress, binary) = (&shown(path), self.progress, self.is_binary(role));
        let named = self.options.format.filter(|_| role == Role::Edges);
        let is_zip = archive::is_zip(&raw.head) && (!binary || detect::extension(path) == "zip");
        if !is_zip && !archive::is_tar(&raw.head) {
            return match named {
                Some(Format::Xlsx) => Err(Error::file(name, "does not start as an .xlsx workbook does")),
                _ if binary
                    || role == Role::Vertices
                    || !parts::could_list_nodes(path, &raw.head)
                    || !detect::could_be_table(path, &raw.head) =>
                {
                    self.read_file(path, role, named, raw, sink)
                }
                _ if self.has_edges => self.read_nodes(path, None, raw, sink),
                _ if self.held.len() == MOST_HELD => self.read_file(path, role, named, raw, sink),
                _ => {
                    self.held.push((path.to_owned(), raw.into_file().map_err(|error| Error::file(name, error))?));
                    Ok(())
                }
            };
        }
        if depth == limits::ARCHIVE_DEPTH {
            return Err(Error::file(name, format_args!("is an archive within {depth} others; unpack it first")));
        }
        let (sink, earlier_files) = (&mut InOrder(sink), self.survey.files.len());
        let (raw, zip) = if is_zip { (None, Some(Zip::open(name, raw, progress)?)) } else { (Some(raw), None) };
        let zip = match zip {
            Some(zip) if zip.has("xl/workbook.xml") => {
                let file = zip.into_workbook(self.options.reader_memory.max(limits::TRUSTED_BYTES))?;
                return self.read_workbook(path, role, Workbook::open(name, file, progress)?, sink);
            }
            other => other,
        };
        let mut visit = |inner: &str, content: Option<&mut dyn Read>| {
            let path = format!("{path}/{inner}");
            let Some(content) = content.filter(|_| !parts::is_description(inner)) else {
                self.left_out.push(shown(&path));
                return Ok(());
            };
            self.unpack(&path, role, Raw::inner(&shown(&path), content, binary, progress)?, depth + 1, sink)
        };
        zip.map_or(Ok(()), |zip| zip.read(&mut visit))?;
        raw.map_or(Ok(()), |raw| archive::read_tar(name, raw, &mut visit))?;
        let is_whole_graph = |format: Format| !format.has_columns() && !binary;
        let graphs = self.survey.files[earlier_files..].iter().filter(|file| file.format.is_some_and(is_whole_graph));
        if graphs.clone().count() > 1 {
            let names = listed(graphs.map(|file| file.name.rsplit('/').next().unwrap_or_default()), 5);
            self.survey
                .warnings
                .push(format!("{name}: {names} were merged into one graph; unpack it to load only one"));
        }
        Ok(())
    }

    fn read_workbook(
        &mut self,
        path: &str,
        role: Role,
        mut book: Workbook<'_>,
        sink: &mut dyn Sink,
    ) -> Result<(), Error> {
        let (name, progress) = (&shown(path), self.progress);
        let chosen = sheets::choose(name, &mut book, role, &self.options)?;
        self.survey.warnings.extend(chosen.warning);
        let mut open = |sheet: &str| {
            Ok::<_, Error>((format!("{path}/{sheet}"), Raw::inner(name, book.text(sheet, u32::MAX)?, false, progress)?))
        };
        let (main, raw) = open(&chosen.main)?;
        match role == Role::Edges && self.has_edges && parts::could_list_nodes(path, &raw.head) {
            true => self.read_nodes(&main, Some(Format::Xlsx), raw, sink)?,
            false => self.read_file(&main, role, Some(Format::Xlsx), raw, sink)?,
        }
        for sheet in &chosen.nodes {
            let (path, raw) = open(sheet)?;
            self.read_nodes(&path, Some(Format::Xlsx), raw, sink)?;
        }
        Ok(())
    }

    /// Reads a table of nodes that was found beside the edges.
    fn read_nodes(
        &mut self,
        path: &str,
        named: Option<Format>,
        raw: Raw<'_>,
        sink: &mut dyn Sink,
    ) -> Result<(), Error> {
        self.formats.tables.found_beside_edges = true;
        let outcome = self.read_file(path, Role::Vertices, named, raw, sink);
        self.formats.tables.found_beside_edges = false;
        outcome
    }

    fn read_file(
        &mut self,
        path: &str,
        role: Role,
        named: Option<Format>,
        raw: Raw<'_>,
        sink: &mut dyn Sink,
    ) -> Result<(), Error> {
        let name = &shown(path);
        let mut output = Output {
            name,
            path,
            options: &self.options,
            batch: Batch::new(self.survey.files.len(), Tolerance::of(&self.options)),
            survey: FileSurvey { name: name.clone(), ..FileSurvey::default() },
            sink,
            progress: self.progress,
        };
        self.formats.read(raw, named, role, &mut output)?;
        output.flush()?;
        self.has_edges |= output.survey.format.is_some();
        self.survey.files.push(output.survey);
        Ok(())
    }
}

fn shown(path: &str) -> String {
    shortened(path, limits::PATH_CHARS)
}

/// Offers nothing for reading in parallel, since the content is not that of the file which the sink knows.
struct InOrder<'a>(&'a mut dyn Sink);

impl Sink for InOrder<'_> {
    fn block(&mut self, block: InputBlock) -> Result<(), Error> {
        self.0.block(block)
    }
}
