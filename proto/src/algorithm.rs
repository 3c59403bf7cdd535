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

impl Field for Vec<String> {
    fn given(self) -> Option<Value> {
        (!self.is_empty()).then(|| self.into_iter().collect())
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
    "pagerank" Pagerank PageRank { damping, iterations, tolerance, max_iterations, sources, weighted, start_from }
    "bfs" Bfs Bfs { source, direction, max_depth, reached }
    "sssp" Sssp Sssp { source, direction, max_distance, reached }
    "path" Path Path { source, target, direction }
    "wcc" Wcc Wcc {}
    "scc" Scc Scc {}
    "betweenness" Betweenness Betweenness { sources, samples, seed, normalized }
    "cdlp" Cdlp Cdlp { iterations }
    "louvain" Louvain Louvain { resolution, seed, weighted, start_from }
    "triangles" Triangles Triangles {}
    "lcc" Lcc Lcc {}
    "kcore" Kcore Kcore {}
    "degree" Degree Degree {}
    "harmonic" Harmonic Harmonic { samples, seed }
    "eigenvector" Eigenvector Eigenvector { tolerance, max_iterations, weighted, start_from }
    "katz" Katz Katz { alpha, beta, tolerance, max_iterations, weighted, start_from }
    "hits" Hits Hits { tolerance, max_iterations, weighted }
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
        let bfs = v1::Bfs { source: "a".into(), direction: Direction::In.into(), max_depth: Some(0), reached: false };
        let named = NamedAlgorithm::from(Kind::Bfs(bfs));
        let arguments: Vec<_> = named.arguments.iter().map(|(name, value)| format!("{name}={value}")).collect();
        assert_eq!(named.name, "bfs");
        assert_eq!(arguments, ["direction=in", "max-depth=0", "source=a"]);
    }
}
