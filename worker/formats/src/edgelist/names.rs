//! The column names that are understood without being told.

/// Names that go together, the likeliest first: in `from,to,source` the last column is something else.
const ENDS: [(&str, &str); 14] = [
    ("startid", "endid"),
    ("source", "target"),
    ("src", "dst"),
    ("from", "to"),
    ("src", "tgt"),
    ("src", "dest"),
    ("src", "trg"),
    ("source", "destination"),
    ("origin", "destination"),
    ("node1", "node2"),
    ("vertex1", "vertex2"),
    ("nodea", "nodeb"),
    ("id1", "id2"),
    ("startnode", "endnode"),
];
const WEIGHTS: [&str; 9] = ["weight", "weights", "edgeweight", "wt", "cost", "distance", "dist", "length", "value"];
const VERTICES: [&str; 10] =
    ["id", "ids", "vertex", "vertices", "vertexid", "node", "nodes", "nodeid", "name", "label"];

/// A name without letter case, punctuation, a unit in brackets or a `:type`.
fn simplified(name: &str) -> String {
    let name = name.to_lowercase();
    let name = name.split(['(', '[']).next().unwrap_or_default();
    let name = match name.split_once(':') {
        Some((_, role @ ("start_id" | "end_id" | "id"))) => role,
        Some((name, _)) => name,
        None => name,
    };
    name.replace([' ', '_', '-', '.', '~'], "")
}

/// Whether a simplified name is `end`, `end_id`, `end_node` or the like.
fn means(name: &str, end: &str) -> bool {
    name.strip_prefix(end).is_some_and(|rest| ["", "id", "node", "nodeid", "vertex", "vertexid"].contains(&rest))
}

/// The columns whose names say what they are.
#[derive(Clone, Copy, Default)]
pub(crate) struct Known {
    pub source: Option<usize>,
    pub target: Option<usize>,
    pub weight: Option<usize>,
    /// Gephi's `Type`, if its values turn out to be directions.
    pub direction: Option<usize>,
}

impl Known {
    pub(crate) fn among(names: &[String]) -> Self {
        let names: Vec<String> = names.iter().map(|name| simplified(name)).collect();
        let exactly = |wanted: &str| names.iter().position(|name| name == wanted);
        let end = |wanted: &str| exactly(wanted).or_else(|| names.iter().position(|name| means(name, wanted)));
        let pair = ENDS.iter().find_map(|(source, target)| end(source).zip(end(target)));
        Self {
            source: pair.map(|pair| pair.0).or_else(|| ENDS.iter().find_map(|(source, _)| end(source))),
            target: pair.map(|pair| pair.1).or_else(|| ENDS.iter().find_map(|(_, target)| end(target))),
            weight: WEIGHTS.into_iter().find_map(exactly),
            direction: exactly("type"),
        }
    }

    pub(crate) fn has_both_ends(self) -> bool {
        self.source.is_some() && self.target.is_some()
    }
}

/// The column that an option names: as written, or else in any letter case and without a `:type`.
pub(crate) fn position(names: &[String], wanted: &str) -> Option<usize> {
    let loosely = wanted.trim().to_lowercase();
    let matches = |name: &String| {
        let name = name.to_lowercase();
        name == loosely || name.split_once(':').is_some_and(|(name, _)| name == loosely)
    };
    names.iter().position(|name| name == wanted).or_else(|| names.iter().position(matches))
}

/// How a name ranks as that of a weight, the lowest being the likeliest.
pub(crate) fn weight_rank(name: &str) -> Option<usize> {
    let name = simplified(name);
    WEIGHTS.iter().position(|&weight| weight == name)
}

pub(super) fn is_vertex(name: &str) -> bool {
    VERTICES.contains(&simplified(name).as_str())
}

/// The names that pandas, R and Polars give to row numbers.
pub(super) fn is_index(name: &str) -> bool {
    ["", "unnamed", "index", "indexlevel0", "rownr"].contains(&simplified(name).as_str())
}
