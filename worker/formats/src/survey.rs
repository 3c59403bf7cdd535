//! What was learnt about the input, and the checks that need all of it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::batch::Batch;
use crate::error::{Error, bounded};
use crate::options::Format;
use crate::selection::Offered;
use crate::tally::Tally;

/// A folder of a thousand parts should not draw a thousand warnings.
const MOST_WARNINGS: usize = 20;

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

/// How sure the choice of a table's source and target is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Confidence {
    /// Options or the columns' names say so.
    Certain,
    /// The values or the order say so, and nothing speaks against it.
    Likely,
    /// Other columns could be meant, and a warning says so.
    Doubtful,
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
    pub confidence: Option<Confidence>,
    pub reasons: Vec<String>,
    /// The file called the graph undirected only after its edges had been passed on as arcs.
    pub arcs_are_undirected: bool,
    /// The edges that the first row would announce if it held counts, and the warning for a file that has as many.
    pub possible_count: Option<(u64, String)>,
    /// The file calls the graph undirected, which matters if it has no edges.
    pub undirected: bool,
    pub declared_entries: Option<u64>,
    pub first_row: Option<FirstRow>,
    pub edge_properties: Offered,
    pub vertex_properties: Offered,
    pub warnings: Vec<String>,
}

/// What the reader learnt about all the files.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Survey {
    pub(crate) files: Vec<FileSurvey>,
    /// Files that were left out, and the like.
    pub(crate) warnings: Vec<String>,
}

/// How the input was read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// That of the first file with edges, like the columns.
    pub format: Option<Format>,
    pub columns: Option<Columns>,
    pub confidence: Option<Confidence>,
    /// Why those columns were taken, and which files gave vertices.
    pub reasons: Vec<String>,
    /// False if the files call every edge undirected.
    pub directed: bool,
    pub weighted: bool,
    /// Edges as the files list them, repeats included.
    pub edges: u64,
    pub skipped_rows: u64,
    pub warnings: Vec<String>,
    pub first_rows: Vec<FirstRow>,
    /// Batches may have further ones, since a JSON object can bring a new key at any time.
    pub edge_properties: Offered,
    pub vertex_properties: Offered,
}

impl Survey {
    /// Checks the files against what they declare and against each other. Input without a vertex is an error, unless
    /// `may_be_empty`.
    pub fn conclude(self, mut tallies: Tallies, may_be_empty: bool) -> Result<Report, Error> {
        let mut report = Report { warnings: self.warnings.clone(), ..Report::default() };
        let mut first_with_edges = None;
        let mut total = Tally::default();
        let (mut with_weights, mut without_weights) = (None, None);
        for (index, file) in self.files.iter().enumerate() {
            let mut tally = tallies.0.remove(&index).unwrap_or_default();
            if file.arcs_are_undirected {
                tally.undirected_edges += std::mem::take(&mut tally.arcs);
            }
            report.warnings.extend(file.check(&tally)?);
            report.first_rows.extend(file.first_row.clone());
            report.edge_properties.add(&file.edge_properties);
            report.vertex_properties.add(&file.vertex_properties);
            report.format = report.format.or(file.format);
            report.columns = report.columns.or_else(|| file.columns.clone());
            report.confidence = report.confidence.or(file.confidence);
            for reason in &file.reasons {
                if report.reasons.len() < MOST_WARNINGS && !report.reasons.contains(reason) {
                    report.reasons.push(bounded(reason));
                }
            }
            if tally.edges() > 0 {
                report.warnings.extend(file.mismatch(first_with_edges.get_or_insert(file)));
                (if tally.weighted { &mut with_weights } else { &mut without_weights }).get_or_insert(&file.name);
            }
            total.add(tally);
        }
        if let (Some(with), Some(without)) = (with_weights, without_weights) {
            return Err(Error::file(
                without,
                format_args!(
                    "has no weights, but {with} has; --unweighted ignores them, and --default-weight fills them in"
                ),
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
        report.warnings.iter_mut().for_each(|warning| *warning = bounded(warning));
        Ok(report)
    }

    fn nothing_found(&self, total: &Tally) -> Error {
        let name = match &self.files[..] {
            [] => {
                let why = self.warnings.first().map(|warning| format!("; {warning}")).unwrap_or_default();
                return Error::new(format!("there are no files to read{why}"));
            }
            [only] => only.name.clone(),
            [first, others @ ..] => format!("{} and {} more", first.name, others.len()),
        };
        let skipped = total.first_skipped.as_ref().map(|(_, error)| format!("; every row was skipped, as in {error}"));
        Error::file(&name, format_args!("no edges or vertices found{}", skipped.unwrap_or_default()))
    }
}

impl FileSurvey {
    pub(crate) fn offered(&mut self, of_edges: bool) -> &mut Offered {
        if of_edges { &mut self.edge_properties } else { &mut self.vertex_properties }
    }

    /// A warning if the file does not look like a further part of the graph that `first` began.
    fn mismatch(&self, first: &Self) -> Option<String> {
        let ends = |file: &Self| file.columns.clone().map(|columns| (columns.source, columns.target));
        let named = self.confidence == Some(Confidence::Certain) && first.confidence == self.confidence;
        let what = if self.format == first.format { "columns" } else { "format" };
        (!named && (self.format != first.format || ends(self) != ends(first))).then(|| {
            format!(
                "{}: differs from {} in its {what}, and was read as more edges of the same graph; name only the files \
                 of edges, and give a table of nodes to --vertices",
                self.name, first.name
            )
        })
    }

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
        let unit = if matches!(self.format, Some(Format::Parquet | Format::Arrow)) { "row" } else { "line" };
        if let Some((line, id)) = &tally.first_text_id {
            warnings.push(format!("{name}, {unit} {line}: the id {id} is no plain integer, so all ids are text"));
            if let Some((line, id)) = &tally.first_whole_real {
                warnings.push(format!("{name}, {unit} {line}: the id {id} and others like it were read as integers"));
            }
        }
        if let Some((line, reading)) = &tally.first_ambiguous_weight {
            warnings.push(format!(
                "{name}, {unit} {line}: the weight {reading}, but its comma could mark either decimals or thousands; \
                 --decimal point or --decimal comma settles it"
            ));
        }
        if let Some((count, warning)) = &self.possible_count {
            // An undirected edge may be listed or counted from both ends.
            let others = tally.edges().saturating_sub(1);
            warnings.extend([others, 2 * others, others.div_ceil(2)].contains(count).then(|| warning.clone()));
        }
        if tally.repeated_headers > 0 {
            warnings.push(format!("{name}: rows skipped because they repeat the header: {}", tally.repeated_headers));
        }
        Ok(warnings)
    }
}
