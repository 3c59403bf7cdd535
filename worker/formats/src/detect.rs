//! Telling a file's format from its first bytes and its name.

use memchr::memmem;

use crate::text::lines::{self, starts_with_ignoring_case};
use crate::{Error, Format, number};

pub(crate) fn is_parquet(head: &[u8]) -> bool {
    // An edge list may start with the gene PAR1; Parquet goes on with binary data.
    head.strip_prefix(b"PAR1").is_some_and(|rest| rest.iter().take(16).any(|&byte| byte < b'\t' || byte == 0x15))
}

/// Names the containers that people bring by mistake.
pub(crate) fn refuse_foreign(name: &str, head: &[u8]) -> Result<(), Error> {
    let problem = match head {
        [b'P', b'K', 3, 4, ..] => "is a zip archive or a workbook; unpack it, or save the sheet as CSV",
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "is an Excel workbook; save the sheet as CSV",
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => "is compressed with bzip2; unpack it, or use gzip or zstd",
        [0xfd, b'7', b'z', b'X', b'Z', ..] => "is compressed with xz; unpack it, or use gzip or zstd",
        _ if head.get(257..263).is_some_and(|mark| mark == b"ustar\0") => "is a tar archive; unpack it",
        _ => return Ok(()),
    };
    Err(Error::file(name, problem))
}

pub(crate) fn refuse_binary(name: &str, text: &[u8]) -> Result<(), Error> {
    let problem = "is not text; binary edges need --format binary or --format binary-weighted";
    if memchr::memchr(0, text).is_some() { Err(Error::file(name, problem)) } else { Ok(()) }
}

pub(crate) fn text_format(name: &str, head: &[u8]) -> Result<Format, Error> {
    let name_in_lower_case = name.to_ascii_lowercase();
    let plain_name = name_in_lower_case.trim_end_matches(".gz").trim_end_matches(".zst");
    let extension = plain_name.rsplit_once('.').map_or("", |(_, extension)| extension);
    let head = head.trim_ascii_start();
    let mut content = lines::each(head).map(<[u8]>::trim_ascii).filter(|line| !matches!(line, [] | [b'%' | b'#', ..]));
    let first = content.clone().next().unwrap_or_default();
    let foreign = |kind| Err(Error::file(name, format_args!("looks like {kind}, which cannot be read; export a CSV")));
    Ok(match extension {
        _ if ["%%MatrixMarket", "%MatrixMarket"].iter().any(|mark| starts_with_ignoring_case(head, mark)) => {
            Format::MatrixMarket
        }
        _ if head.starts_with(b"<") && memmem::find(head, b"<graphml").is_some() => Format::GraphMl,
        _ if ["*vertices", "*network"].iter().any(|mark| starts_with_ignoring_case(first, mark)) => Format::Pajek,
        _ if is_gml(content.clone()) => Format::Gml,
        _ if content.find(|line| !line.starts_with(b"c")).is_some_and(is_dimacs_problem) => Format::Dimacs,
        "graph" | "metis" => Format::Metis,
        "mtx" => Format::MatrixMarket,
        "graphml" => Format::GraphMl,
        "gml" => Format::Gml,
        "parquet" => return Err(Error::file(name, "does not start as Parquet does; name its format with --format")),
        _ if ["<?xml", "<!doctype", "<html", "<gexf"].iter().any(|mark| starts_with_ignoring_case(head, mark)) => {
            return foreign("XML other than GraphML");
        }
        _ if is_json(head) => return foreign("JSON"),
        _ if is_dot(first) => return foreign("Graphviz DOT"),
        _ => Format::EdgeList,
    })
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

fn is_json(head: &[u8]) -> bool {
    let start: Vec<u8> = head.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).take(2).collect();
    matches!(start[..], [b'{', b'"'] | [b'[', b'{' | b'['])
}

fn is_dot(first_line: &[u8]) -> bool {
    matches!(lines::words(first_line).next(), Some(b"digraph" | b"graph" | b"strict")) && first_line.contains(&b'{')
}
