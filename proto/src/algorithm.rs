//! Turns each algorithm's typed message into a name and named arguments, the only form that workers know.

use std::collections::BTreeMap;

use crate::v1::{self, Algorithm, Direction, NamedAlgorithm, Value, algorithm::Kind};

/// A field of a typed message, which becomes an argument only if it was set.
trait Field {
    fn given(self) -> Option<Value>;
}

impl<T: Into<Value>> Field for Option<T> {
    fn given(self) -> Option<Value> {
        self.map(Into::into)
    }
}

impl Field for bool {
    fn given(self) -> Option<Value> {
        self.then(|| true.into())
    }
}

impl Field for String {
    fn given(self) -> Option<Value> {
        (!self.is_empty()).then(|| self.into())
    }
}

impl<T: Into<Value>> Field for Vec<T> {
    fn given(self) -> Option<Value> {
        (!self.is_empty()).then(|| self.into_iter().collect())
    }
}

impl From<v1::Pair> for Value {
    fn from(pair: v1::Pair) -> Self {
        [pair.source, pair.target].into_iter().collect()
    }
}

/// prost keeps an enum as its number, and `Direction` is the only enum among the parameters.
impl Field for i32 {
    fn given(self) -> Option<Value> {
        // An unknown number is passed on, to be refused with the list of choices.
        (self != 0).then(|| Direction::try_from(self).map_or_else(|_| self.to_string(), Direction::word).into())
    }
}

macro_rules! typed_algorithms {
    ($($name:literal $variant:ident $message:ident { $($field:ident),* })*) => {
        impl From<Kind> for NamedAlgorithm {
            fn from(kind: Kind) -> Self {
                match kind {
                    Kind::Named(named) => named,
                    $(Kind::$variant(v1::$message { $($field),* }) => {
                        named($name, [$((stringify!($field), $field.given())),*])
                    })*
                }
            }
        }

        $(impl From<v1::$message> for Algorithm {
            fn from(message: v1::$message) -> Self {
                Self { kind: Some(Kind::$variant(message)) }
            }
        })*
    };
}

typed_algorithms! {
    "pagerank" Pagerank PageRank { damping, iterations, tolerance, max_iterations, sources, weighted, start_from, source_weights }
    "bfs" Bfs Bfs { source, direction, max_depth, reached, sources }
    "sssp" Sssp Sssp { source, direction, max_distance, reached, sources }
    "path" Path Path { source, target, direction, count }
    "wcc" Wcc Wcc {}
    "scc" Scc Scc {}
    "betweenness" Betweenness Betweenness { sources, samples, seed, normalized, weighted }
    "cdlp" Cdlp Cdlp { iterations }
    "louvain" Louvain Louvain { resolution, seed, weighted, start_from }
    "triangles" Triangles Triangles {}
    "lcc" Lcc Lcc {}
    "kcore" Kcore Kcore {}
    "eigenvector" Eigenvector Eigenvector { tolerance, max_iterations, weighted, start_from }
    "katz" Katz Katz { alpha, beta, tolerance, max_iterations, weighted, start_from }
    "degree" Degree Degree { weighted }
    "harmonic" Harmonic Harmonic { samples, seed, weighted }
    "hits" Hits Hits { tolerance, max_iterations, weighted }
    "distances" Distances Distances { pairs, hops, direction }
    "leiden" Leiden Leiden { resolution, seed, weighted, start_from }
    "modularity" Modularity Modularity { property, resolution, weighted }
    "closeness" Closeness Closeness { samples, seed, weighted }
    "edge-betweenness" EdgeBetweenness EdgeBetweenness { sources, samples, seed, normalized, weighted }
    "similarity" Similarity Similarity { metric, sources, per_vertex, unlinked, pairs }
    "spanning-forest" SpanningForest SpanningForest {}
    "articulation" Articulation Articulation {}
    "bridges" Bridges Bridges {}
    "truss" Truss Truss {}
    "toposort" Toposort Toposort {}
    "walks" Walks Walks { sources, per_vertex, length, return_factor, in_out_factor, seed, weighted }
    "fastrp" Fastrp Fastrp { dimensions, iteration_weights, seed, weighted }
}

fn named<const N: usize>(name: &str, fields: [(&str, Option<Value>); N]) -> NamedAlgorithm {
    let arguments: BTreeMap<_, _> =
        fields.into_iter().filter_map(|(field, value)| Some((field.replace('_', "-"), value?))).collect();
    NamedAlgorithm { name: name.to_owned(), arguments }
}

impl From<NamedAlgorithm> for Algorithm {
    fn from(named: NamedAlgorithm) -> Self {
        Self { kind: Some(Kind::Named(named)) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_fields_that_were_set_become_arguments() {
        let bfs =
            v1::Bfs { source: "a".into(), direction: Direction::In.into(), max_depth: Some(0), ..v1::Bfs::default() };
        let named = NamedAlgorithm::from(Kind::Bfs(bfs));
        let arguments: Vec<_> = named.arguments.iter().map(|(name, value)| format!("{name}={value}")).collect();
        assert_eq!(named.name, "bfs");
        assert_eq!(arguments, ["direction=in", "max-depth=0", "source=a"]);
    }
}
