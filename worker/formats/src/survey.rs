//! What was learnt about the input, and the checks that need all of it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Batch, Error, Format};

/// A folder of a thousand parts should not draw a thousand warnings.
const MOST_WARNINGS: usize = 20;

/// Counts over some of one file's rows.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// Rows that count against the number that the file declares.
    pub entries: u64,
    pub skipped: u64,
    /// Its line and its error.
    pub first_skipped: Option<(u64, String)>,
    /// Its line and its quoted text, in a file whose ids are mostly numbers.
    pub first_text_id: Option<(u64, String)>,
    pub repeated_headers: u64,
    arcs: u64,
    undirected_edges: u64,
    has_vertices: bool,
    weighted: bool,
}

impl Tally {
    fn add(&mut self, other: Self) {
        self.entries += other.entries;
        self.skipped += other.skipped;
        self.first_skipped = self.first_skipped.take().into_iter().chain(other.first_skipped).min();
        self.first_text_id = self.first_text_id.take().into_iter().chain(other.first_text_id).min();
        self.repeated_headers += other.repeated_headers;
        self.arcs += other.arcs;
        self.undirected_edges += other.undirected_edges;
        self.has_vertices |= other.has_vertices;
        self.weighted |= other.weighted;
    }

    fn edges(&self) -> u64 {
        self.arcs + self.undirected_edges
    }
}

/// Counts over parsed batches. The order in which they are added up makes no difference.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tallies(BTreeMap<usize, Tally>);

impl Tallies {
    pub fn of(batch: &Batch) -> Self {
        let [arcs, undirected_edges] = batch.edges.each_ref().map(|edges| edges.len() as u64);
        let has_vertices = batch.vertices.len() > 0 || !batch.range.is_empty();
        let weighted = batch.edges.iter().any(|edges| edges.len() > 0 && edges.weights.is_some());
        Self([(batch.file, Tally { arcs, undirected_edges, has_vertices, weighted, ..batch.tally.clone() })].into())
    }

    pub fn add(&mut self, other: Self) {
        other.0.into_iter().for_each(|(file, tally)| self.0.entry(file).or_default().add(tally));
    }
}

/// The columns that were read, each by its name or else by its number from 1.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Columns {
    pub source: String,
    pub target: String,
    pub weight: Option<String>,
}

/// A first row that was taken as an edge, but might be a header.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FirstRow {
    /// Its text ids.
    pub ids: Vec<String>,
    /// What to tell the user if no other edge has any of them.
    pub warning: String,
}

/// What the reader learnt about one file.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct FileSurvey {
    pub name: String,
    /// `None` for a list of vertices, or an empty file.
    pub format: Option<Format>,
    pub columns: Option<Columns>,
    /// The file calls the graph undirected, which matters if it has no edges.
    pub undirected: bool,
    pub declared_entries: Option<u64>,
    pub first_row: Option<FirstRow>,
    pub warnings: Vec<String>,
}

/// What the reader learnt about all the files.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Survey {
    pub(crate) files: Vec<FileSurvey>,
}

/// How the input was read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// That of the first file with edges, like the columns.
    pub format: Option<Format>,
    pub columns: Option<Columns>,
    /// False if the files call every edge undirected.
    pub directed: bool,
    pub weighted: bool,
    /// Edges as the files list them, repeats included.
    pub edges: u64,
    pub skipped_rows: u64,
    pub warnings: Vec<String>,
    pub first_rows: Vec<FirstRow>,
}

impl Survey {
    /// Checks the files against what they declare and against each other. Input without a vertex is an error, unless
    /// `may_be_empty`.
    pub fn conclude(self, mut tallies: Tallies, may_be_empty: bool) -> Result<Report, Error> {
        let mut report = Report::default();
        let mut total = Tally::default();
        let (mut with_weights, mut without_weights) = (None, None);
        for (index, file) in self.files.iter().enumerate() {
            let tally = tallies.0.remove(&index).unwrap_or_default();
            report.warnings.extend(file.check(&tally)?);
            report.first_rows.extend(file.first_row.clone());
            report.format = report.format.or(file.format);
            report.columns = report.columns.or_else(|| file.columns.clone());
            if tally.edges() > 0 {
                (if tally.weighted { &mut with_weights } else { &mut without_weights }).get_or_insert(&file.name);
            }
            total.add(tally);
        }
        if let (Some(with), Some(without)) = (with_weights, without_weights) {
            return Err(Error::file(
                without,
                format_args!("has no weights, but {with} has; --unweighted ignores them"),
            ));
        }
        if total.edges() == 0 && !total.has_vertices && !may_be_empty {
            return Err(self.nothing_found(&total));
        }
        let called_undirected = self.files.iter().any(|file| file.undirected);
        report.directed = total.arcs > 0 || (total.undirected_edges == 0 && !called_undirected);
        (report.weighted, report.edges, report.skipped_rows) = (total.weighted, total.edges(), total.skipped);
        report.first_rows.truncate(MOST_WARNINGS);
        if report.warnings.len() > MOST_WARNINGS {
            let more = report.warnings.split_off(MOST_WARNINGS).len();
            report.warnings.push(format!("{more} more warnings are not shown"));
        }
        Ok(report)
    }

    fn nothing_found(&self, total: &Tally) -> Error {
        let name = match &self.files[..] {
            [] => return Error::new("there are no files to read"),
            [only] => only.name.clone(),
            [first, others @ ..] => format!("{} and {} more", first.name, others.len()),
        };
        let skipped = total.first_skipped.as_ref().map(|(_, error)| format!("; every row was skipped, as in {error}"));
        Error::file(&name, format_args!("no edges or vertices found{}", skipped.unwrap_or_default()))
    }
}

impl FileSurvey {
    /// Gives the file's warnings, or fails if it is cut off.
    fn check(&self, tally: &Tally) -> Result<Vec<String>, Error> {
        let (name, entries) = (&self.name, tally.entries);
        let mut warnings = self.warnings.clone();
        if let Some(declared) = self.declared_entries.filter(|&declared| declared != entries) {
            let mismatch = format!("declares {declared} entries but has {entries}");
            if entries < declared {
                return Err(Error::file(name, format_args!("{mismatch}; it may be cut off")));
            }
            warnings.push(format!("{name}: {mismatch}; all were read"));
        }
        if let Some((_, error)) = &tally.first_skipped {
            warnings.push(format!("bad rows skipped: {}; the first is {error}", tally.skipped));
        }
        if let Some((line, id)) = &tally.first_text_id {
            warnings.push(format!("{name}, line {line}: the id {id} is no plain integer, so all ids are text"));
        }
        if tally.repeated_headers > 0 {
            warnings.push(format!("{name}: rows skipped because they repeat the header: {}", tally.repeated_headers));
        }
        Ok(warnings)
    }
}
