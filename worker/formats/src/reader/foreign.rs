//! Formats that are known but not read. Each is refused by name, with a way to convert it.

use crate::error::Error;
use crate::text::lines::{self, starts_with_ignoring_case};

const VIA_CSV: &str = "export its edges as CSV or Parquet";
const VIA_GEPHI: &str = "open it in Gephi and export GraphML or CSV";
const NUMPY: &str = "numpy.savetxt writes a list of edges as text, and the Python client loads arrays as they are";

fn refusal(name: &str, kind: &str, way: &str) -> Result<(), Error> {
    Err(Error::file(name, format_args!("looks like {kind}, which cannot be read; {way}")))
}

pub(super) fn refuse_by_mark(name: &str, extension: &str, head: &[u8]) -> Result<(), Error> {
    let starts = |mark: &[u8]| head.starts_with(mark);
    let (kind, way) = match head {
        _ if starts(b"\x93NUMPY") => ("NumPy's .npy", NUMPY),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an Excel workbook of the old .xls kind", "save it as .xlsx or CSV"),
        [0x80, 2..=5, ..] if head.contains(&0) || ["pkl", "pickle", "gpickle"].contains(&extension) => {
            ("a Python pickle", "the Python client loads the graph or the frame in it")
        }
        _ if starts(b"FEA1") && head.contains(&0) => ("Feather version 1", "write it again with a recent Arrow"),
        _ if starts(b"RDX2\n") || starts(b"RDX3\n") || starts(b"X\n\0\0") => ("R data", "write.csv saves it as CSV"),
        _ if starts(b"\x89HDF") || starts(b"MATLAB 5") => {
            ("HDF5 or MATLAB data", "scipy.io.mmwrite saves a matrix as Matrix Market")
        }
        _ if starts(b"SQLite format 3\0") || head.get(8..12) == Some(b"DUCK") && head.contains(&0) => {
            ("a database", VIA_CSV)
        }
        _ if starts(b"Obj\x01") || (starts(b"ORC") && extension == "orc") => ("Avro or ORC", VIA_CSV),
        _ if starts(b"7z\xbc\xaf") || starts(b"Rar!\x1a") || starts(b"\x04\x22\x4d\x18") => {
            ("a 7z, RAR or LZ4 archive", "unpack it, or use zip, tar, gzip, zstd, bzip2 or xz")
        }
        _ if starts("⛾ gt".as_bytes()) => ("graph-tool's .gt", "save it as GraphML"),
        _ if starts(b"%PDF-") => ("a PDF", VIA_CSV),
        _ => return Ok(()),
    };
    refusal(name, kind, way)
}

/// For text that is in none of the formats that are read, but for a list of edges.
pub(super) fn refuse_text(name: &str, extension: &str, head: &[u8]) -> Result<(), Error> {
    let first = lines::each(head).map(<[u8]>::trim_ascii).find(|line| !matches!(line, [] | [b'%' | b'#', ..]));
    let first = first.unwrap_or_default();
    let starts = |marks: &[&str]| marks.iter().any(|mark| starts_with_ignoring_case(first, mark));
    let is_ucinet = starts(&["dl n=", "dl n =", "dl nr", "dl,"]) || (first.eq_ignore_ascii_case(b"dl"));
    let (kind, way) = match extension {
        _ if is_dot(head) => ("Graphviz DOT", "`gv2gml` or `dot -Tgml` converts it to GML"),
        _ if starts(&["nodedef>", "edgedef>"]) => ("GUESS's GDF", VIA_GEPHI),
        _ if is_ucinet => ("UCINET's DL", VIA_GEPHI),
        _ if starts(&["(tlp ", "*node data", "*tie data"]) => ("Tulip's TLP or Netdraw's VNA", VIA_GEPHI),
        _ if starts(&["leda.graph"]) => ("LEDA", "networkx.read_leda reads it for the Python client"),
        _ if starts(&["adjacencygraph", "weightedadjacencygraph"]) => ("Ligra's adjacency graph", VIA_CSV),
        _ if starts(&[">>graph6<<", ">>sparse6<<"]) || ["g6", "s6"].contains(&extension) => {
            ("graph6 or sparse6", "networkx.read_graph6 reads it for the Python client")
        }
        _ if starts(&["<?xml", "<!doctype", "<html", "<graph ", "<gxl"]) => {
            ("XML other than GraphML and GEXF", "export GraphML or CSV")
        }
        _ if starts(&["@prefix", "@base"]) => ("RDF Turtle", VIA_CSV),
        "tgf" => ("Trivial Graph Format", "the lines below its `#` are a list of edges"),
        "lgl" => ("LGL", "igraph reads it, and writes GraphML or an edge list"),
        "yaml" | "yml" => ("YAML", VIA_CSV),
        _ => return Ok(()),
    };
    refusal(name, kind, way)
}

/// Whether the text, after any comments, starts as `strict digraph name {` does.
fn is_dot(mut text: &[u8]) -> bool {
    loop {
        text = match text.trim_ascii_start() {
            [b'/', b'*', rest @ ..] => memchr::memmem::find(rest, b"*/").map_or(&[], |end| &rest[end + 2..]),
            rest @ ([b'/', b'/', ..] | [b'#', ..]) => &rest[lines::first(rest).1..],
            rest => {
                let Some(brace) = memchr::memchr(b'{', rest) else { return false };
                let opening = rest[..brace].to_ascii_lowercase();
                let words: Vec<&[u8]> = lines::words(&opening).skip_while(|word| *word == b"strict").take(3).collect();
                let is_attributes = rest[brace + 1..].starts_with(b"'") || rest[brace + 1..].starts_with(b"}");
                return !is_attributes
                    && matches!(
                        words[..],
                        [b"graph" | b"digraph"] | [b"graph" | b"digraph", _] | [b"graph" | b"digraph", [b'"', ..], _]
                    );
            }
        };
    }
}
