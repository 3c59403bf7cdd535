//! A question about a route, and its answer.

use crate::base::Ordinal;

/// Asks for a shortest route.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Trip<'a> {
    /// Where it starts.
    pub source: Ordinal,
    /// Where it ends.
    pub target: Ordinal,
    /// It passes none of these.
    pub avoided: &'a [Ordinal],
    /// Its first edge leads to none of these.
    pub not_next: &'a [Ordinal],
}

impl<'a> Trip<'a> {
    /// By any way.
    pub fn new(source: Ordinal, target: Ordinal) -> Self {
        Self { source, target, avoided: &[], not_next: &[] }
    }

    /// By a way that passes none of `avoided`, and whose first edge leads to none of `not_next`.
    pub fn avoiding(self, avoided: &'a [Ordinal], not_next: &'a [Ordinal]) -> Self {
        Self { avoided, not_next, ..self }
    }
}

/// A route's vertices in order, each with the length of the edge that led to it. It is empty if there is none.
pub type Route = Vec<(Ordinal, f64)>;
