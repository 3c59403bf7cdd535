//! Handing one unpacked file to the reader of its format.

use encoding_rs::Encoding;

use super::{detect, foreign};
use crate::edgelist::{self, EdgeLists};
use crate::error::Error;
use crate::options::{Format, Options, Role};
use crate::output::Output;
use crate::records::cells::Delimiter;
use crate::source::Raw;
use crate::table::Tables;
use crate::text::{self, Text};
use crate::{adjacency, arrow, binary, dimacs, gexf, gml, graphml, json, matrix_market, metis, pajek, parquet};

/// The readers of all formats, with what they remember from one file to the next.
pub(super) struct Formats {
    encoding: Option<&'static Encoding>,
    delimiter: Option<Delimiter>,
    edge_lists: EdgeLists,
    pub tables: Tables,
}

impl Formats {
    pub(super) fn new(options: &Options) -> Result<Self, Error> {
        Ok(Self {
            encoding: options.encoding.as_deref().map(text::encoding_named).transpose()?,
            delimiter: options.delimiter.as_deref().map(Delimiter::named).transpose()?,
            edge_lists: EdgeLists::default(),
            tables: Tables::default(),
        })
    }

    /// `named` is the format, if it is known. For a workbook, the content is that of one sheet as text.
    pub(super) fn read(
        &mut self,
        raw: Raw<'_>,
        named: Option<Format>,
        role: Role,
        output: &mut Output<'_>,
    ) -> Result<(), Error> {
        let format = named.or_else(|| detect::binary_format(&raw.head));
        if let Some(format @ (Format::Binary | Format::BinaryWeighted | Format::Parquet | Format::Arrow)) = format {
            if role == Role::Edges {
                output.set_format(format);
            }
            return match format {
                Format::Parquet => parquet::read(raw, role, &mut self.tables, output),
                Format::Arrow => arrow::read(raw, role, &mut self.tables, output),
                _ => binary::read(raw, format == Format::BinaryWeighted, output),
            };
        }
        foreign::refuse_by_mark(output.name, &detect::extension(output.path), &raw.head)?;
        let encoding = if named == Some(Format::Xlsx) { Some(encoding_rs::UTF_8) } else { self.encoding };
        let mut text = Text::new(output.name, raw, encoding)?;
        let outcome = self.read_text(&mut text, named, role, output);
        if text.guessed_encoding() {
            output.warn("is not UTF-8, so it was read as Windows-1252; --encoding names another encoding");
        }
        text.finish(outcome)
    }

    fn read_text(
        &mut self,
        text: &mut Text<'_>,
        named: Option<Format>,
        role: Role,
        output: &mut Output<'_>,
    ) -> Result<(), Error> {
        if text.peek(1).0.is_empty() {
            return Ok(());
        }
        // An XML file may be one long line, so this looks at bytes and not at lines.
        let (head, _) = text.peek(text::PROBE_BYTES);
        detect::refuse_binary(output.name, head)?;
        let delimiter = if named == Some(Format::Xlsx) { Some(Delimiter::TAB) } else { self.delimiter };
        let found = named.map_or_else(|| detect::text_format(output.name, output.path, head), Ok);
        let tables = &mut self.tables;
        let format = match (role, found) {
            (Role::Vertices, Ok(Format::JsonLines)) => return json::read_lines(text, role, tables, output),
            (Role::Vertices, Ok(Format::Json)) => return json::read(text, role, tables, output),
            (Role::Vertices, _) => {
                return edgelist::read_vertices(text, [delimiter, self.edge_lists.earlier_delimiter()], tables, output);
            }
            (Role::Edges, found) => found?,
        };
        output.set_format(format);
        match format {
            Format::MatrixMarket => matrix_market::read(text, output),
            Format::Dimacs => dimacs::read(text, output),
            Format::Metis => metis::read(text, output),
            Format::GraphMl => graphml::read(text, output),
            Format::Gexf => gexf::read(text, output),
            Format::Gml => gml::read(text, output),
            Format::Pajek => pajek::read(text, output),
            Format::Sif | Format::AdjacencyList => adjacency::read(text, format, delimiter, output),
            Format::JsonLines => json::read_lines(text, role, tables, output),
            Format::Json => json::read(text, role, tables, output),
            _ => self.edge_lists.read(text, delimiter, tables, output),
        }
    }
}
