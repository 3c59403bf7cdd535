//! Telling a file's format from its first bytes and its name.

use memchr::memmem;
use serde_json::Value;

use super::foreign;
use crate::error::Error;
use crate::number;
use crate::options::Format;
use crate::source::plain_name;
use crate::text::lines::{self, starts_with_ignoring_case};

/// How far down Pajek's first heading is looked for, below a title.
const TITLE_LINES: usize = 20;

pub(super) fn extension(path: &str) -> String {
    plain_name(path).rsplit_once('.').map_or("", |(_, extension)| extension).to_owned()
}

pub(super) fn binary_format(head: &[u8]) -> Option<Format> {
    // An edge list may start with the gene PAR1; Parquet goes on with binary data.
    let is_binary = |rest: &[u8]| rest.iter().take(16).any(|&byte| byte < b'\t' || byte == 0x15);
    match head {
        [b'P', b'A', b'R', b'1', rest @ ..] if is_binary(rest) => Some(Format::Parquet),
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, 0, ..] | [0xff, 0xff, 0xff, 0xff, _, _, _, 0, ..] => {
            Some(Format::Arrow)
        }
        _ => None,
    }
}

/// Whether a file could be a table, as opposed to a whole graph with nodes of its own.
pub(super) fn could_be_table(path: &str, head: &[u8]) -> bool {
    binary_format(head).is_some()
        || match text_format("", path, head) {
            Ok(Format::Json) => head.trim_ascii_start().starts_with(b"["),
            found => found.is_ok_and(Format::has_columns),
        }
}

pub(super) fn refuse_binary(name: &str, text: &[u8]) -> Result<(), Error> {
    let problem = "is not text; binary edges need --format binary or --format binary-weighted";
    if memchr::memchr(0, text).is_some() { Err(Error::file(name, problem)) } else { Ok(()) }
}

pub(super) fn text_format(name: &str, path: &str, head: &[u8]) -> Result<Format, Error> {
    let extension = &*extension(path);
    let head = head.trim_ascii_start();
    let mut content = lines::each(head).map(<[u8]>::trim_ascii).filter(|line| !matches!(line, [] | [b'%' | b'#', ..]));
    Ok(match extension {
        _ if ["%%MatrixMarket", "%MatrixMarket"].iter().any(|mark| starts_with_ignoring_case(head, mark)) => {
            Format::MatrixMarket
        }
        _ if head.starts_with(b"<") && memmem::find(head, b"<graphml").is_some() => Format::GraphMl,
        _ if head.starts_with(b"<") && memmem::find(head, b"<gexf").is_some() => Format::Gexf,
        _ if content.clone().take(TITLE_LINES).any(is_pajek_heading) => Format::Pajek,
        _ if is_gml(content.clone()) => Format::Gml,
        _ if content.find(|line| !line.starts_with(b"c")).is_some_and(is_dimacs_problem) => Format::Dimacs,
        "graph" | "metis" => Format::Metis,
        "mtx" => Format::MatrixMarket,
        "graphml" => Format::GraphMl,
        "gml" => Format::Gml,
        "gexf" => Format::Gexf,
        "sif" => Format::Sif,
        "adjlist" => Format::AdjacencyList,
        // NetworkX starts its adjacency lists, and nothing else, with the command and the time.
        _ if head.starts_with(b"#") && lines::each(head).nth(1).is_some_and(|line| line.starts_with(b"# GMT ")) => {
            Format::AdjacencyList
        }
        "jsonl" | "ndjson" if !head.starts_with(b"[") => Format::JsonLines,
        "parquet" => return Err(Error::file(name, "does not start as Parquet does; name its format with --format")),
        _ if let Some(format) = json_format(head) => format,
        _ => {
            foreign::refuse_text(name, extension, head)?;
            Format::EdgeList
        }
    })
}

fn is_pajek_heading(line: &[u8]) -> bool {
    let heading = lines::words(line).next().unwrap_or_default().to_ascii_lowercase();
    matches!(&heading[..], b"*vertices" | b"*network" | b"*partition")
}

fn is_gml<'a>(content: impl Iterator<Item = &'a [u8]>) -> bool {
    let is_preamble = |line: &&[u8]| ["creator", "version"].iter().any(|key| starts_with_ignoring_case(line, key));
    let start = content.skip_while(is_preamble).flatten().filter(|byte| !byte.is_ascii_whitespace());
    start.take(6).map(u8::to_ascii_lowercase).eq(*b"graph[")
}

fn is_dimacs_problem(line: &[u8]) -> bool {
    matches!(lines::words(line).take(5).collect::<Vec<_>>()[..], [b"p", kind, vertices, edges]
        if crate::dimacs::Problem::named(kind).is_some() && number::count(vertices).and(number::count(edges)).is_some())
}

/// JSON Lines has a whole row on its first line. A document of one line has lists or objects in it.
fn json_format(head: &[u8]) -> Option<Format> {
    let start: Vec<u8> = head.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).take(2).collect();
    let mut rows = lines::each(head).filter(|line| !line.trim_ascii().is_empty());
    let is_nested = |value: &Value| value.is_array() || value.is_object();
    let is_row = match serde_json::from_slice(rows.next().filter(|_| matches!(start[..], [b'{' | b'[', ..]))?) {
        Ok(Value::Object(fields)) => rows.next().is_some() || !fields.values().any(is_nested),
        Ok(Value::Array(items)) => rows.next().is_some() || !items.iter().any(is_nested),
        _ => false,
    };
    if is_row {
        Some(Format::JsonLines)
    } else {
        matches!(start[..], [b'{', b'"'] | [b'[', b'{' | b'[']).then_some(Format::Json)
    }
}
