//! The column names that are understood without being told.

use crate::error::listed;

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
/// The likeliest first. From `length` on, a column must also hold numbers to be the weight.
const WEIGHTS: &str = "weight weights edgeweight wt cost distance dist length value gewicht gewichtung poids peso vikt \
    vekt vægt paino waga váha súly ağırlık вес 权重 權重 重み 가중치 kosten coût costo coste custo distanz entfernung \
    distancia distância distanza afstand";
const SURE_WEIGHTS: usize = 7;
const VERTICES: &str = "id ids vertex vertices vertexid node nodes nodeid name label";
const TIMES: &str = "time timestamp ts date datetime day month year hour epoch created updated when zeit datum jahr \
    fecha hora heure année ano año дата время 时间 日期";
const ROW_KEYS: &str = "id edge edgeid eid rowid row rownumber rownum no nr num number n # key pk uuid guid hash seq \
    record recordid linkid relid relationshipid txid txhash transactionid eventid messageid fid objectid ogcfid lfdnr";
/// No longer name is a known one.
const LONGEST_BYTES: usize = 128;

/// A name without letter case, punctuation, a unit in brackets or a `:type`.
pub(super) fn simplified(name: &str) -> String {
    if name.len() > LONGEST_BYTES {
        return "?".into();
    }
    let name = name.to_lowercase();
    let name = name.split(['(', '[']).next().unwrap_or_default();
    let name = match name.split_once(':') {
        Some((_, role @ ("start_id" | "end_id" | "id"))) => role,
        Some((name, _)) => name,
        None => name,
    };
    name.replace([' ', '_', '-', '.', '~'], "")
}

/// The words of a name in lower case: `srcIP_v4` has `src`, `ip`, `v` and `4`.
pub(crate) fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut last = ' ';
    for character in name.chars().take(LONGEST_BYTES) {
        if (character.is_uppercase() && last.is_lowercase()) || character.is_numeric() != last.is_numeric() {
            spaced.push(' ');
        }
        spaced.push(if character.is_alphanumeric() { character } else { ' ' });
        last = character;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// Whether one of a name's words is in a list that is separated by spaces.
pub(crate) fn has_word(name: &str, list: &str) -> bool {
    words(name).iter().any(|word| is_among(word, list))
}

pub(crate) fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|known| known == word)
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
        let apoc = ["_start", "_end"].map(|wanted| names.iter().position(|name| name == wanted));
        let names: Vec<String> = names.iter().map(|name| simplified(name)).collect();
        let exactly = |wanted: &str| names.iter().position(|name| name == wanted);
        let end = |wanted: &str| exactly(wanted).or_else(|| names.iter().position(|name| means(name, wanted)));
        let pair =
            apoc[0].zip(apoc[1]).or_else(|| ENDS.iter().find_map(|(source, target)| end(source).zip(end(target))));
        Self {
            source: pair.map(|pair| pair.0).or_else(|| ENDS.iter().find_map(|(source, _)| end(source))),
            target: pair.map(|pair| pair.1).or_else(|| ENDS.iter().find_map(|(_, target)| end(target))),
            weight: WEIGHTS.split_whitespace().find_map(exactly),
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
    WEIGHTS.split_whitespace().position(|weight| weight == name)
}

/// Whether a column of this name is the weight whatever it holds.
pub(super) fn surely_weighs(name: &str) -> bool {
    weight_rank(name).is_some_and(|rank| rank < SURE_WEIGHTS)
}

pub(crate) fn is_vertex(name: &str) -> bool {
    is_among(&simplified(name), VERTICES)
}

/// The names that pandas, R and Polars give to row numbers. Some are such only above numbers that count the rows.
pub(crate) fn is_index(name: &str, counts_rows: bool) -> bool {
    let name = simplified(name);
    let numbered = name.trim_end_matches(|last: char| last.is_ascii_digit());
    name.is_empty()
        || is_among(&name, "index rownr")
        || is_among(numbered, "unnamed indexlevel")
        || (counts_rows && is_among(&name, "level0 idx rownames rowname"))
}

pub(super) fn is_time(name: &str) -> bool {
    has_word(name, TIMES) && !is_identifier(name)
}

/// Whether a name could be that of the start or the end of a period.
pub(super) fn is_moment(name: &str) -> bool {
    has_word(name, "start begin end valid") && !is_identifier(name)
}

pub(super) fn is_identifier(name: &str) -> bool {
    has_word(name, "id key index")
}

/// Whether a name is that of a layer, a step or a kind of relation.
pub(super) fn is_kind(name: &str) -> bool {
    is_among(
        &simplified(name),
        "layer layerid type edgetype kind relation relationship interaction snapshot step timestep period",
    )
}

/// Whether a name is one that a row's own key goes by.
pub(super) fn is_row_key(name: &str) -> bool {
    is_among(&simplified(name), ROW_KEYS)
}

/// The id space in one of Neo4j's names, such as `:START_ID(Person)`.
pub(crate) fn id_space(name: &str) -> Option<&str> {
    let (role, space) = name.split_once(':')?.1.split_once('(')?;
    is_among(&role.to_lowercase(), "id start_id end_id").then_some(space.split_once(')')?.0)
}

/// The warning for numbers that could have been weights. `kind` is what the format calls their place.
pub(crate) fn unused_numbers(kind: &str, names: &[String]) -> String {
    let (plural, one) = if names.len() == 1 { ("", "it") } else { ("s", "one") };
    format!(
        "the numbers in the {kind}{plural} {} were left out, and the graph has no weights; --weight-column takes {one} \
         as the weight, and --unweighted says that none is wanted",
        listed(names, 6)
    )
}
