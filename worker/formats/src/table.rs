//! From a sample of a table to the mapping of its rows, for every format that has columns.

use crate::columns::{Choice, Table, names};
use crate::error::{Error, excerpt, listed};
use crate::options::{DecimalMark, Options};
use crate::output::Output;
use crate::records::mapping::Mapping;
use crate::weight::{self, Notation};
use crate::{kept, number};

/// Hive's name for the folder of rows whose key is null.
const NULL_PARTITION: &str = "__HIVE_DEFAULT_PARTITION__";

/// What the earlier tables of a graph have settled for the later ones.
#[derive(Default)]
pub(crate) struct Tables {
    /// The last table's names and width, and its columns.
    earlier: Option<(Vec<String>, usize, Choice)>,
    /// The Neo4j id spaces of the sources and the targets.
    id_spaces: Option<[String; 2]>,
    two_sided: bool,
    /// The table of vertices that is being read was found beside the edges, and not named as such.
    pub found_beside_edges: bool,
    has_text_ids: bool,
}

impl Tables {
    /// Chooses the columns of a table of edges, and reports the choice.
    pub(crate) fn edges(
        &mut self,
        table: &mut Table,
        options: &Options,
        output: &mut Output<'_>,
    ) -> Result<Mapping, Error> {
        let name = output.name;
        let constants = add_path_keys(table, output.path);
        let earlier = self.earlier.as_ref().filter(|(names, width, _)| *names == table.names && *width == table.width);
        let choice = Choice::new(table, options, earlier.map(|part| &part.2)).map_err(|why| Error::file(name, why))?;
        choice.warnings.iter().for_each(|warning| output.warn(warning));
        output.survey.columns = Some(choice.describe(table));
        output.survey.confidence = Some(choice.confidence);
        output.survey.reasons.clone_from(&choice.reasons);

        let ends = [choice.source, choice.target];
        let ids = || ends.iter().flat_map(|&end| table.cells(end));
        self.has_text_ids |= !ids().all(number::is_whole);
        let is_numeric = |row: &&Vec<String>| {
            ends.iter().filter_map(|&end| row.get(end)).all(|id| id.is_empty() || number::is_number(id))
        };
        // Neo4j's APOC lists the nodes first, and then the relationships.
        let is_apoc = table.name(choice.source) == "_start";
        let mut mapping = Mapping {
            weight: choice.weight,
            vacant: choice.vacant,
            direction: choice.direction,
            vertex: table.names.iter().position(|name| is_apoc && name == "_id"),
            two_sided: self.has_two_id_spaces(table, ends, output)? || options.bipartite,
            whole_ids: !self.has_text_ids && ids().next().is_some(),
            numeric_ids: 2 * table.rows.iter().filter(is_numeric).count() > table.rows.len(),
            notation: choice.weight.map_or(Notation::of(options), |column| notation(table, column, output)),
            constants,
            ..Mapping::new(choice.source, Some(choice.target))
        };
        kept::choose(table, &mut mapping, output);
        self.two_sided |= mapping.two_sided;
        if !table.rows.is_empty() {
            self.earlier = Some((table.names.clone(), table.width, choice));
        }
        Ok(mapping)
    }

    /// Chooses the column of a table of vertices: the first, unless that is an index. In a table that was found
    /// beside the edges, a column called `id` goes before it.
    pub(crate) fn vertices(&self, table: &Table, output: &mut Output<'_>) -> Mapping {
        let found = self.found_beside_edges;
        let is_index = |column: usize| !table.names.is_empty() && names::is_index(table.name(column), false);
        let first = usize::from(table.width > 1 && is_index(0) && table.name(0) != "index");
        let is_id =
            |name: &String| names::words(name).last().is_some_and(|word| word == "id") && names::is_vertex(name);
        let named = table.names.iter().position(|name| names::id_space(name).is_some() || is_id(name));
        let column = named.filter(|_| found).unwrap_or(first);
        let space = names::id_space(table.name(column));
        let side = self.id_spaces.iter().flatten().zip(*b"rc").find(|(known, _)| Some(known.as_str()) == space);
        let side = side.map(|(_, side)| side).filter(|_| self.two_sided);
        if self.two_sided && side.is_none() && !table.cells(column).all(|id| id.starts_with(['r', 'c'])) {
            output
                .warn("its ids were added as they are, while those of the edges start with `r` or `c` for their side");
        }
        if found {
            let label = excerpt(table.label(column).as_bytes());
            let reason = format!("was taken as a table of nodes, whose column {label} gave vertices");
            match table.width < 2 || space.is_some() || names::is_vertex(table.name(column)) {
                true => output.survey.reasons.push(format!("{} {reason}", output.name)),
                false => output.warn(format_args!(
                    "{reason}; if it lists edges, rename it or give it a header such as `source,target`"
                )),
            }
        }
        let whole_ids = !self.has_text_ids && table.cells(column).all(number::is_whole);
        let mut mapping = Mapping { side, whole_ids, ..Mapping::new(column, None) };
        kept::choose(table, &mut mapping, output);
        mapping
    }

    fn has_two_id_spaces(&mut self, table: &Table, ends: [usize; 2], output: &Output<'_>) -> Result<bool, Error> {
        let [Some(source), Some(target)] = ends.map(|end| names::id_space(table.name(end))) else { return Ok(false) };
        if output.options.gives_an_end() {
            return Ok(false);
        }
        let known = self.id_spaces.get_or_insert_with(|| [source, target].map(String::from));
        if *known != [source, target] {
            let problem = format!(
                "has the id spaces {}, but an earlier file has {}, and only one pair can be kept apart; if no id \
                 occurs in two spaces, name the columns with --source-column and --target-column",
                listed([source, target], 2),
                listed(&*known, 2)
            );
            return Err(Error::file(output.name, problem));
        }
        Ok(source != target)
    }
}

/// Adds a column for each folder such as `source=7` in the path, as Hive, Spark and DuckDB write them.
fn add_path_keys(table: &mut Table, path: &str) -> Vec<(usize, String)> {
    let mut constants = Vec::new();
    let folders = path.rsplit_once('/').map_or("", |(folders, _)| folders);
    for (key, value) in folders.split('/').filter_map(|folder| folder.split_once('=')).take(16) {
        let [key, value] = [key, value].map(|text| percent_encoding::percent_decode_str(text).decode_utf8_lossy());
        if table.names.len() >= table.width.max(1) && !table.names.iter().any(|name| *name == key) {
            let (column, value) = (table.names.len(), if value == NULL_PARTITION { "" } else { &value });
            table.names.push(key.into_owned());
            for row in &mut table.rows {
                row.resize(column, String::new());
                row.push(value.to_owned());
            }
            constants.push((column, value.to_owned()));
        }
    }
    constants
}

/// The decimal mark of a column of weights, as its first values show it.
fn notation(table: &Table, column: usize, output: &mut Output<'_>) -> Notation {
    if let Some(mark) = output.options.decimal {
        return Notation::Given(mark);
    }
    match Notation::marks_among(table.cells(column)) {
        [true, false] => Notation::Seen(DecimalMark::Point),
        [false, true] => Notation::Seen(DecimalMark::Comma),
        [true, true] => {
            output.warn("its weights have both commas and points, and both were read as decimal marks; see --decimal");
            Notation::Assumed(DecimalMark::Comma)
        }
        [false, false] => {
            // `950` beside `1.200` is how thousands are written where the decimal mark is a comma.
            let padded = table
                .cells(column)
                .find(|cell| cell.contains('.') && cell.ends_with('0') && weight::is_ambiguous(cell));
            if let Some(cell) = padded.filter(|_| table.cells(column).any(|cell| !cell.contains('.'))) {
                let cell = excerpt(cell.as_bytes());
                output.warn(format_args!("the point in the weight {cell} was read as a decimal mark; if it marks thousands, use --decimal comma"));
            }
            Notation::Assumed(DecimalMark::Comma)
        }
    }
}
