//! What parsers count on their way.

use serde::{Deserialize, Serialize};

/// Counts over some of one file's rows.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// Rows that count against the number that the file declares.
    pub entries: u64,
    pub skipped: u64,
    /// Its line and its error.
    pub first_skipped: Option<(u64, String)>,
    /// Its line and its quoted text, in a file whose ids are mostly numbers.
    pub first_text_id: Option<(u64, String)>,
    /// Its line and its quoted text, for an id such as `1.0` that was read as an integer.
    pub first_whole_real: Option<(u64, String)>,
    /// Its line and how it was read, for a weight such as `1,234`.
    pub first_ambiguous_weight: Option<(u64, String)>,
    pub repeated_headers: u64,
    pub arcs: u64,
    pub undirected_edges: u64,
    pub has_vertices: bool,
    pub weighted: bool,
}

impl Tally {
    pub(crate) fn add(&mut self, other: Self) {
        self.entries += other.entries;
        self.skipped += other.skipped;
        for (first, other) in [
            (&mut self.first_skipped, other.first_skipped),
            (&mut self.first_text_id, other.first_text_id),
            (&mut self.first_whole_real, other.first_whole_real),
            (&mut self.first_ambiguous_weight, other.first_ambiguous_weight),
        ] {
            *first = first.take().into_iter().chain(other).min();
        }
        self.repeated_headers += other.repeated_headers;
        self.arcs += other.arcs;
        self.undirected_edges += other.undirected_edges;
        self.has_vertices |= other.has_vertices;
        self.weighted |= other.weighted;
    }

    pub(crate) fn edges(&self) -> u64 {
        self.arcs + self.undirected_edges
    }
}
