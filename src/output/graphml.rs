//! A graph as GraphML. It takes the batches of the vertices, and then those of the edges.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
};

use gemel_client::{
    Cell,
    v1::{Column, ColumnType, RowBatch},
};
use quick_xml::escape::escape;

use super::{BUFFER_BYTES, RowWriter};

pub(crate) struct GraphMl {
    out: BufWriter<File>,
    directed: bool,
    /// The edges' columns, until they have been declared.
    undeclared: Option<RowBatch>,
}

impl GraphMl {
    pub fn new(file: File, directed: bool, edge_columns: RowBatch) -> Self {
        Self { out: BufWriter::with_capacity(BUFFER_BYTES, file), directed, undeclared: Some(edge_columns) }
    }

    fn begin(&mut self, vertices: &RowBatch, edges: &RowBatch) -> io::Result<()> {
        writeln!(self.out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(self.out, r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#)?;
        for batch in [vertices, edges] {
            let (element, ids) = element(batch);
            for (at, column) in batch.columns.iter().enumerate().skip(ids.len()) {
                let (name, kind) = (text(&column.name)?, attribute_type(column));
                writeln!(self.out, r#"  <key id="{element}{at}" for="{element}" attr.name="{name}" {kind}/>"#)?;
            }
        }
        writeln!(self.out, r#"  <graph edgedefault="{}">"#, if self.directed { "directed" } else { "undirected" })
    }
}

/// What a batch's rows become, and the attributes that its first columns give.
fn element(batch: &RowBatch) -> (&'static str, &'static [&'static str]) {
    match batch.columns.first() {
        Some(first) if first.name == "vertex" => ("node", &["id"]),
        _ => ("edge", &["source", "target"]),
    }
}

fn attribute_type(column: &Column) -> &'static str {
    match column.r#type() {
        ColumnType::Int64 | ColumnType::Uint64 => r#"attr.type="long""#,
        ColumnType::Float64 => r#"attr.type="double""#,
        ColumnType::Boolean => r#"attr.type="boolean""#,
        ColumnType::Timestamp => r#"attr.type="string" gemel.type="datetime""#,
        _ => r#"attr.type="string""#,
    }
}

/// A reader would turn a tab or a line break in an attribute into a space.
fn text(text: &str) -> io::Result<String> {
    if text.contains(
        |letter| matches!(letter, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}'),
    ) {
        return Err(io::Error::other(format!("XML cannot hold the text {text:.80?}; export to Parquet or CSV")));
    }
    Ok(escape(text).replace('\t', "&#9;").replace('\n', "&#10;").replace('\r', "&#13;"))
}

impl RowWriter for GraphMl {
    fn write(&mut self, batch: &RowBatch) -> io::Result<()> {
        if let Some(edges) = self.undeclared.take() {
            self.begin(batch, &edges)?;
        }
        let (element, ids) = element(batch);
        for row in 0..batch.rows as usize {
            write!(self.out, "    <{element}")?;
            for (name, column) in ids.iter().zip(&batch.columns) {
                write!(self.out, r#" {name}="{}""#, text(&column.spelled(row))?)?;
            }
            write!(self.out, ">")?;
            for (at, column) in
                batch.columns.iter().enumerate().skip(ids.len()).filter(|it| it.1.cell(row) != Cell::Null)
            {
                write!(self.out, r#"<data key="{element}{at}">{}</data>"#, text(&column.spelled(row))?)?;
            }
            writeln!(self.out, "</{element}>")?;
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        writeln!(self.out, "  </graph>\n</graphml>")?;
        self.out.flush()
    }
}
