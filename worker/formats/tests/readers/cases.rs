//! A short way to state what some input must give.

use gemel_formats::{Error, Options, Report};

use crate::harness::{Graph, read_every_way};

pub struct Case {
    files: Vec<(&'static str, Vec<u8>)>,
    options: Options,
}

impl Case {
    pub fn of(bytes: impl AsRef<[u8]>) -> Self {
        Self::named("g", bytes)
    }

    pub fn named(name: &'static str, bytes: impl AsRef<[u8]>) -> Self {
        Self { files: Vec::new(), options: Options::default() }.and(name, bytes)
    }

    pub fn and(mut self, name: &'static str, bytes: impl AsRef<[u8]>) -> Self {
        self.files.push((name, bytes.as_ref().to_vec()));
        self
    }

    pub fn with(mut self, change: impl FnOnce(&mut Options)) -> Self {
        change(&mut self.options);
        self
    }

    pub fn read(&self) -> Result<(Graph, Report), Error> {
        let files: Vec<(&str, &[u8])> = self.files.iter().map(|(name, bytes)| (*name, &bytes[..])).collect();
        read_every_way(&files, &self.options, 7 + files[0].1.len() / 50)
    }

    /// Lists `a>b` for an arc and `a-b` for an undirected edge, with `:weight` in a weighted graph, and then the
    /// vertices without edges.
    #[track_caller]
    pub fn gives(&self, expected: &str) -> Report {
        let (mut graph, report) = self.read().expect("the input is readable");
        let mut items = Vec::new();
        for edge in &graph.edges {
            let weight = if report.weighted { format!(":{}", edge.weight) } else { String::new() };
            items.push(format!("{}{}{}{weight}", edge.source, if edge.both_ways { '-' } else { '>' }, edge.target));
            graph.vertices.retain(|id| *id != edge.source && *id != edge.target);
        }
        items.extend(graph.vertices);
        assert_eq!(items.join(" / "), expected);
        report
    }

    /// As `gives`, with nothing to warn of.
    #[track_caller]
    pub fn quietly_gives(&self, expected: &str) {
        let report = self.gives(expected);
        assert!(report.warnings.is_empty(), "{:?}", report.warnings);
    }

    #[track_caller]
    pub fn warns(&self, expected: &str, words: &str) {
        let warnings = self.gives(expected).warnings;
        assert!(warnings.iter().any(|warning| warning.contains(words)), "{warnings:?}");
    }

    #[track_caller]
    pub fn fails(&self, words: &str) {
        let error = self.read().expect_err("the input is refused").to_string();
        assert!(error.contains(words), "{error}");
    }
}
