//! Settling the dialect of a list of edges.

use super::preamble;
use super::sample::{Row, Sample, usual};
use super::{attributes, doubts, header, matrix};
use crate::block::Layout;
use crate::error::{Error, excerpt};
use crate::number::is_number;
use crate::options::{Column, DecimalMark, Format, Options};
use crate::output::Output;
use crate::records::cells::Delimiter;
use crate::records::delimited::Dialect;
use crate::table::Tables;
use crate::text::Text;
use crate::weight::Notation;

/// Reads the edge lists of one graph, so that a part without a header can follow the part before it.
#[derive(Default)]
pub(crate) struct EdgeLists {
    earlier: Option<Part>,
}

struct Part {
    dialect: Dialect,
    names: Vec<String>,
    width: usize,
}

/// What is above the first edge.
#[derive(Default)]
struct Top {
    names: Vec<String>,
    /// The header as it is written, by which a repeat of it is known.
    cells: Vec<String>,
    bytes: usize,
}

impl EdgeLists {
    pub(crate) fn earlier_delimiter(&self) -> Option<Delimiter> {
        self.earlier.as_ref().map(|part| part.dialect.delimiter)
    }

    pub(crate) fn read(
        &mut self,
        text: &mut Text<'_>,
        delimiter: Option<Delimiter>,
        tables: &mut Tables,
        output: &mut Output<'_>,
    ) -> Result<(), Error> {
        let preamble = preamble::read(text)?;
        let first_line = text.line();
        let probe = text.probe()?;
        let mut sample = self.sample(probe, delimiter.or(preamble.delimiter), output);
        sample.first_line = first_line;
        if let Some(layout) = matrix::Layout::of(&sample, probe.len(), output)? {
            return layout.read(text, output);
        }
        let (attribute, options) = attributes::weight_key(&sample, output.options);
        let Top { mut names, cells: header, bytes } = self.take_top(&mut sample, &options, output);
        let spaced_cells = sample.split_at_spaces_too();
        let keys = attributes::keys(&sample);
        let has_attributes = attributes::replace_by_weights(&mut sample, &attribute, output)?;
        let has_header = bytes > 0;
        let width = usual(&sample.rows, |row| row.cells.len());
        let earlier = self.earlier.as_ref().filter(|_| !has_header);
        if let Some(earlier) = earlier.filter(|part| part.width == width || sample.rows.is_empty()) {
            names.clone_from(&earlier.names);
        }
        let mut table = sample.table(names.clone());
        doubts::refuse_other_shapes(&sample, &table, output)?;

        table.attributes_from = keys.as_ref().map(|keys| keys.0);
        let mut mapping = tables.edges(&mut table, &options, output)?;
        mapping.undirected = preamble.undirected || earlier.is_some_and(|part| part.dialect.mapping.undirected);
        mapping.two_sided |= preamble.two_sided || earlier.is_some_and(|part| part.dialect.mapping.two_sided);
        if sample.delimiter == Delimiter::COMMA && matches!(mapping.notation, Notation::Assumed(_)) {
            mapping.notation = Notation::Assumed(DecimalMark::Point);
        }
        let ends = [mapping.source, mapping.target.unwrap_or_default()];
        let has_text_id =
            |row: &Row<'_>| ends.iter().any(|&end| !row.cell(end).is_empty() && !is_number(row.cell(end)));
        let text_ids = sample.rows.is_empty()
            || sample.rows.iter().any(has_text_id)
            || self.earlier.as_ref().is_some_and(|part| part.dialect.marked_row_cells.is_some());
        let all_named = !names.is_empty() && (width <= names.len() || mapping.weight == Some(names.len() - 1));
        let mut dialect = Dialect {
            attribute,
            marked_row_cells: text_ids.then_some(width.max(2)),
            most_cells: (all_named && !has_attributes).then_some(names.len()),
            spaced_cells,
            two_words: text_ids && doubts::has_two_words(&sample, &mapping, output)?,
            header,
            ..Dialect::new(sample.delimiter, mapping)
        };
        if let Some((_, keys)) = keys {
            attributes::keep(&keys, &mut dialect, output);
        }
        if !has_header && options.header != Some(false) {
            doubts::note_first_row(&sample, &dialect, ends, output);
        }
        output.survey.undirected = dialect.mapping.undirected;
        if has_header || !sample.rows.is_empty() {
            self.earlier =
                Some(Part { dialect: dialect.clone(), width: if width > 0 { width } else { names.len() }, names });
        }
        text.consume(bytes);
        output.cut(text, Layout::Delimited(dialect))
    }

    fn sample<'a>(&self, probe: &'a [u8], declared: Option<Delimiter>, output: &mut Output<'_>) -> Sample<'a> {
        if let Some(delimiter) = declared {
            return Sample::new(probe, delimiter);
        }
        let earlier = self.earlier_delimiter();
        let guess = Sample::guess(probe, earlier, output.options);
        let may_have_arrows = !output.options.gives_an_end() && output.survey.format == Some(Format::EdgeList);
        if may_have_arrows && let Some(arrow) = Sample::arrow(probe, guess.as_ref().map(|guess| &guess.0)) {
            let sample = Sample::new(probe, arrow);
            doubts::warn_of_two_way_arrows(&sample, output);
            return sample;
        }
        let Some((sample, rival)) = guess else { return Sample::new(probe, earlier.unwrap_or(Delimiter::SPACE)) };
        if let Some(rival) = rival {
            let [chosen, rival] = [sample.delimiter, rival].map(|delimiter| char::from(delimiter.0));
            output.warn(format_args!("was split at {chosen:?}, but {rival:?} fits too; --delimiter settles it"));
        }
        sample
    }

    /// Takes the header, and whatever is above it, out of the sample.
    fn take_top(&self, sample: &mut Sample<'_>, options: &Options, output: &mut Output<'_>) -> Top {
        if let Some((names, bytes)) = header::in_comment(sample, options) {
            return Top { names, cells: Vec::new(), bytes };
        }
        let earlier_names = self.earlier.as_ref().map(|part| &part.names[..]);
        let Some(index) = header::find(sample, earlier_names, options) else {
            return Top { bytes: doubts::skip_counts(sample, output), ..Top::default() };
        };
        let above: Vec<Row<'_>> = sample.rows.drain(..=index).collect();
        let header = &above[index];
        if index > 0 {
            let (line, first) = (sample.first_line + header.line, excerpt(above[0].text));
            output.warn(format_args!(
                "skipped what is above the header on line {line}, starting with {first}; --no-header reads it"
            ));
        }
        let bytes =
            if sample.rows.first().is_some_and(header::is_rule) { sample.rows.remove(0).end } else { header.end };
        // Numbers name nothing, and a row that repeats them is an edge.
        if header.has_integer_ends() && options.columns().all(|column| matches!(column, Column::Index(_))) {
            return Top { bytes, ..Top::default() };
        }
        let row_names = header::lacks_row_names(header, &sample.rows).then(String::new);
        Top { names: row_names.into_iter().chain(header.cells.clone()).collect(), cells: header.cells.clone(), bytes }
    }
}
