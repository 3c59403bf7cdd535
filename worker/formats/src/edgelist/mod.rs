//! Delimited lists of edges or vertices: settling the dialect from the first rows.

mod cells;
pub(crate) mod columns;
mod header;
pub(crate) mod names;
mod rows;
mod sample;

pub(crate) use self::cells::Delimiter;
use self::columns::Choice;
pub(crate) use self::rows::Dialect;
use self::rows::Weight;
use self::sample::{Row, Sample, is_number, usual};
use crate::block::Layout;
use crate::error::excerpt;
use crate::reader::Output;
use crate::text::{Text, lines};
use crate::{Error, FirstRow, number};

/// Reads the edge lists of one graph, so that a part without a header can follow the part before it.
pub(crate) struct EdgeLists {
    named_delimiter: Option<Delimiter>,
    earlier: Option<Part>,
}

struct Part {
    dialect: Dialect,
    names: Vec<String>,
    width: usize,
}

/// What the lines at the very top say about the file.
#[derive(Default)]
struct Preamble {
    delimiter: Option<Delimiter>,
    undirected: bool,
    two_sided: bool,
}

impl EdgeLists {
    pub(crate) fn new(named_delimiter: Option<Delimiter>) -> Self {
        Self { named_delimiter, earlier: None }
    }

    pub(crate) fn read_edges(&mut self, text: &mut Text<'_>, output: &mut Output<'_>) -> Result<(), Error> {
        let (name, options) = (output.name, output.options);
        let preamble = read_preamble(text)?;
        let first_line = text.line();
        let probe = text.probe()?;
        let mut sample = self.sample_edges(probe, preamble.delimiter, output);
        let earlier_names = self.earlier.as_ref().map(|part| &part.names[..]);
        let (mut names, mut header_cells, mut start) = (Vec::new(), Vec::new(), 0);
        if let Some(commented) = header::in_comment(&sample, options) {
            (names, start) = commented;
        } else if let Some(index) = header::find(&sample, earlier_names, options) {
            let above: Vec<Row<'_>> = sample.rows.drain(..=index).collect();
            let header = &above[index];
            if index > 0 {
                let (line, first) = (first_line + header.line, excerpt(above[0].text));
                output.warn(format_args!(
                    "skipped what is above the header on line {line}, starting with {first}; --no-header reads it"
                ));
            }
            names.extend(header::lacks_row_names(header, &sample.rows).then(String::new));
            names.extend_from_slice(&header.cells);
            (header_cells, start) = (header.cells.clone(), header.end);
        }
        let has_header = start > 0;
        let width = usual(&sample.rows, |row| row.cells.len());
        let earlier = self.earlier.as_ref().filter(|_| !has_header);
        if let Some(earlier) = earlier.filter(|part| part.width == width || sample.rows.is_empty()) {
            names.clone_from(&earlier.names);
        }

        let mut choice = Choice::new(&names, options).map_err(|problem| Error::file(name, problem))?;
        let weight = settle_weight(&mut choice, &names, &sample, output);
        let ends = [choice.source, choice.target];
        let has_text_id =
            |row: &Row<'_>| ends.iter().any(|&end| !row.cell(end).is_empty() && !is_number(row.cell(end)));
        let text_ids = sample.rows.is_empty()
            || sample.rows.iter().any(has_text_id)
            || self.earlier.as_ref().is_some_and(|part| part.dialect.marked_row_cells.is_some());
        let is_direction = |&column: &usize| {
            let is_named = |row: &Row<'_>| {
                !row.cell(column).is_empty() && rows::is_undirected(row.cell(column).as_bytes()).is_some()
            };
            sample.rows.iter().any(is_named)
        };
        let all_named = !names.is_empty() && (width <= names.len() || choice.weight == Some(names.len() - 1));
        let dialect = Dialect {
            delimiter: sample.delimiter,
            source: choice.source,
            target: Some(choice.target),
            weight,
            direction: names::Known::among(&names).direction.filter(is_direction),
            undirected: preamble.undirected || earlier.is_some_and(|part| part.dialect.undirected),
            two_sided: preamble.two_sided || earlier.is_some_and(|part| part.dialect.two_sided),
            marked_row_cells: text_ids.then_some(width.max(2)),
            numeric_ids: 2 * sample.rows.iter().filter(|row| !has_text_id(row)).count() > sample.rows.len(),
            most_cells: (all_named && !matches!(weight, Weight::Dictionary(_))).then_some(names.len()),
            header: header_cells,
        };
        if !has_header && options.header != Some(false) {
            output.survey.first_row = doubt(&sample, &dialect, ends, first_line, name);
        }
        output.survey.columns = Some(choice.describe(&names));
        output.survey.undirected = dialect.undirected;
        if has_header || !sample.rows.is_empty() {
            self.earlier =
                Some(Part { dialect: dialect.clone(), width: if width > 0 { width } else { names.len() }, names });
        }
        text.consume(start);
        output.cut(text, Layout::EdgeList(dialect))
    }

    fn sample_edges<'a>(&self, probe: &'a [u8], declared: Option<Delimiter>, output: &mut Output<'_>) -> Sample<'a> {
        if let Some(delimiter) = self.named_delimiter.or(declared) {
            return Sample::new(probe, delimiter);
        }
        let earlier = self.earlier.as_ref().map(|part| part.dialect.delimiter);
        let Some((sample, rival)) = Sample::guess(probe, earlier, output.options) else {
            return Sample::new(probe, earlier.unwrap_or(Delimiter::SPACE));
        };
        if let Some(rival) = rival {
            let [chosen, rival] = [sample.delimiter, rival].map(|delimiter| char::from(delimiter.0));
            output.warn(format_args!("was split at {chosen:?}, but {rival:?} fits too; --delimiter settles it"));
        }
        sample
    }

    pub(crate) fn read_vertices(&self, text: &mut Text<'_>, output: &mut Output<'_>) -> Result<(), Error> {
        let declared = read_preamble(text)?.delimiter;
        let probe = text.probe()?;
        let of_edges = self.earlier.as_ref().map(|part| part.dialect.delimiter);
        // `Ann Lee` and `Lee, Ann` are one id each, unless the edges are split that way too or a header says so.
        let has_columns = |sample: &Sample<'_>| {
            of_edges.map_or(sample.delimiter != Delimiter::SPACE, |delimiter| delimiter == sample.delimiter)
                || sample.delimiter == Delimiter(b'\t')
                || sample.rows.first().is_some_and(|row| {
                    row.cells.len() > 1 && names::is_vertex(row.cell(0)) && sample.delimiter != Delimiter::SPACE
                })
                || sample.rows.iter().skip(1).all(|row| is_number(row.cell(0)))
                    && sample.rows.last().is_some_and(|row| is_number(row.cell(0)))
        };
        let guess = || Sample::guess(probe, of_edges, output.options).map(|(sample, _)| sample).filter(has_columns);
        let given = declared.or(self.named_delimiter).map(|delimiter| Sample::new(probe, delimiter));
        let sample = given.or_else(guess).unwrap_or_else(|| Sample::new(probe, of_edges.unwrap_or(Delimiter::NONE)));
        let header = sample.rows.first().filter(|_| header::tops_vertices(&sample.rows, output.options));
        let indexed = header.is_some_and(|header| header.cell(0).is_empty());
        let mut dialect = Dialect::of_vertices(sample.delimiter, usize::from(indexed));
        let data = &sample.rows[usize::from(header.is_some())..];
        if data.is_empty() || data.iter().any(|row| !is_number(row.cell(dialect.source))) {
            dialect.marked_row_cells = Some(usual(data, |row| row.cells.len()).max(1));
        }
        let start = header.map_or(0, |header| header.end);
        text.consume(start);
        output.cut(text, Layout::EdgeList(dialect))
    }
}

/// Whether a line that starts with a comment's mark goes on as an id such as `#rust` would.
fn could_be_id(marked_line: &[u8]) -> bool {
    marked_line.trim_ascii_start().get(1).is_some_and(|byte| !b" \t#%!-=*".contains(byte))
}

/// Reads Excel's `sep=` line and KONECT's first line, and passes over comments that would fill the whole probe.
fn read_preamble(text: &mut Text<'_>) -> Result<Preamble, Error> {
    let mut preamble = Preamble::default();
    let (first, next) = lines::first(text.probe()?);
    let unquoted = first.strip_prefix(b"\"").and_then(|line| line.strip_suffix(b"\"")).unwrap_or(first);
    if let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, padding @ ..] = unquoted
        && padding.iter().all(|byte| byte == delimiter || *byte == b' ')
        && let Ok(delimiter) = Delimiter::named(&char::from(*delimiter).to_string())
    {
        preamble.delimiter = Some(delimiter);
        text.consume(next);
    } else if let Some(comment) = first.strip_prefix(b"%") {
        let kind = lines::words(comment).next();
        preamble.two_sided = kind == Some(b"bip");
        preamble.undirected = preamble.two_sided || kind == Some(b"sym");
    }
    loop {
        let probe = text.probe()?;
        let is_idle = |line: &[u8]| line.trim_ascii().is_empty() || (cells::is_marked(line) && !could_be_id(line));
        let idle_bytes = if lines::each(probe).all(is_idle) { probe.len() } else { 0 };
        if idle_bytes == 0 {
            return Ok(preamble);
        }
        text.consume(idle_bytes);
    }
}

/// Decides whether the candidate column is the weight, by what the sample has in it.
fn settle_weight(choice: &mut Choice, names: &[String], sample: &Sample<'_>, output: &mut Output<'_>) -> Weight {
    let rows = if sample.rows.is_empty() { &sample.marked } else { &sample.rows };
    let numeric = |column: usize| {
        let filled = || rows.iter().map(move |row| row.cell(column)).filter(|cell| !cell.is_empty());
        filled().next().is_some_and(is_number)
            || 2 * filled().filter(|cell| is_number(cell)).count() > filled().count().max(1) - 1
    };
    let has_dictionary =
        |column| rows.iter().any(|row| rows::dictionary_weight(row.text, row.cell(column).as_bytes()).is_some());
    // A column called `value` or `length` may well hold something else.
    let is_loosely_named = |column: usize| {
        output.options.weight_column.is_none() && names.get(column).and_then(|name| names::weight_rank(name)) > Some(6)
    };
    choice.weight = choice.weight.filter(|&column| !is_loosely_named(column) || numeric(column));
    choice.weight = choice.weight.or(choice.candidate.filter(|&column| numeric(column) || has_dictionary(column)));
    let Some(column) = choice.weight else {
        let is_blank = |&column: &usize| rows.iter().all(|row| matches!(row.cell(column), "" | "{}"));
        return choice.candidate.filter(is_blank).map_or(Weight::None, Weight::Unexpected);
    };
    let has = |mark: char| rows.iter().any(|row| row.cell(column).contains(mark) && is_number(row.cell(column)));
    if sample.delimiter != Delimiter::COMMA && has(',') && has('.') {
        output.warn("its weights have both commas and points, and both were read as decimal marks");
    }
    if has_dictionary(column) { Weight::Dictionary(column) } else { Weight::Column(column) }
}

/// Notes a first row whose text ids are not seen again in the sample.
fn doubt(sample: &Sample<'_>, dialect: &Dialect, ends: [usize; 2], first_line: u64, name: &str) -> Option<FirstRow> {
    let (first, below) = sample.rows.split_first()?;
    let is_first =
        !sample.marked.iter().any(|row| row.end < first.end && dialect.is_row_after_all(row.text, row.cells.len()));
    let ids = ends.iter().map(|&end| first.cell(end)).filter(|id| number::real(id.as_bytes(), false).is_none());
    let ids: Vec<String> = ids.map(str::to_owned).collect();
    let (line, text) = (first_line + first.line, excerpt(first.text));
    let warning =
        format!("{name}, line {line}: {text} was read as an edge, but its ids never occur again; is it a --header?");
    (is_first && !ids.is_empty() && !header::recurs(first, ends, below)).then_some(FirstRow { ids, warning })
}
