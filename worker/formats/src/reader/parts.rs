//! What each of several files is for, in a folder, an archive or a workbook.

use crate::columns::names::{self, Known};
use crate::columns::pairs::{self, Tie};
use crate::source::plain_name;
use crate::text::lines;

const NODE_WORDS: &str = "node nodes nodelist vertex vertices vertexes verts knoten nodos noeuds nœuds sommets nós nodi \
    vértices knopen noder узлы вершины 节点";
const EDGE_WORDS: &str = "edge edges edgelist link links arcs relationships relations rels ties kanten aristas enlaces \
    arêtes liens arestas archi";
const DESCRIPTIONS: &str = "readme license licence copying changelog";
const NO_DATA: &str = "md rst html htm pdf doc docx png jpg jpeg gif svg bib cff py ipynb r sh properties";
const DATA: &str = "csv tsv txt dat edges edgelist el e parquet arrow feather json jsonl ndjson xlsx mtx gr graph metis \
    graphml gexf gml xml net paj sif adjlist bin zip tar tgz";
const LABELS: &str = "label name title";

/// Whether a file beside the data only describes it. KONECT's archives have `meta.NAME` and `ent.NAME.person.name`.
pub(super) fn is_description(path: &str) -> bool {
    let name = plain_name(path);
    let (first, extension) = (name.split('.').next().unwrap_or(&name), name.rsplit_once('.').map_or("", |it| it.1));
    names::is_among(first, DESCRIPTIONS)
        || names::is_among(extension, NO_DATA)
        || (names::is_among(first, "meta ent rel") && !names::is_among(extension, DATA) && !extension.is_empty())
}

/// Names that start with `_` or `.` are left out of an archive, as they are of a folder.
pub(super) fn is_hidden(path: &str) -> bool {
    path.split('/').any(|part| part.starts_with(['_', '.']) && part != "." && !part.contains('='))
}

/// The cells of a text's first line, split at any of the usual delimiters.
fn first_cells(head: &[u8]) -> Vec<String> {
    let line = lines::each(head).find(|line| !line.trim_ascii().is_empty()).unwrap_or_default();
    let line = String::from_utf8_lossy(line);
    line.split([',', ';', '\t', '|']).map(|cell| cell.trim_matches([' ', '"', '\u{feff}']).to_owned()).collect()
}

fn names_ends(cells: &[String]) -> bool {
    Known::among(cells).has_both_ends()
        || pairs::among(cells).iter().any(|pair| pair.tie == Tie::Direction && pair.rank == 0)
}

/// Whether a table would give the vertices if there is one of edges beside it, by its name or by its header.
pub(super) fn could_list_nodes(path: &str, head: &[u8]) -> bool {
    let (name, cells) = (plain_name(path), first_cells(head));
    // Spark writes a table as a folder of parts.
    let folder = path.rsplit('/').nth(1).filter(|folder| names::is_among(&folder.to_lowercase(), NODE_WORDS));
    // In `road_1000_nodes.txt`, the word only follows a count.
    let words = names::words(&name);
    let is_counted =
        |at: usize| at > 0 && words[at - 1].parse::<u64>().is_ok_and(|count| count > 2100 || count % 50 == 0);
    let has_word = (0..words.len()).any(|at| names::is_among(&words[at], NODE_WORDS) && !is_counted(at));
    let by_name = (has_word || name.ends_with(".v") || folder.is_some()) && !names::has_word(&name, EDGE_WORDS);
    let is_labelled =
        cells[0].eq_ignore_ascii_case("id") && cells.get(1).is_some_and(|cell| names::has_word(cell, LABELS));
    let is_neo4j = cells.iter().any(|cell| cell.ends_with(":ID") || cell.contains(":ID("));
    (by_name || is_labelled || is_neo4j) && !names_ends(&cells)
}

/// How likely a sheet is to list edges: 2 by its name, 1 by a header in its first rows, or 0.
pub(super) fn edge_evidence(sheet: &str, head: &[u8]) -> u8 {
    let has_header = lines::each(head).any(|line| names_ends(&first_cells(line)));
    if names::has_word(sheet, EDGE_WORDS) { 2 } else { u8::from(has_header) }
}
