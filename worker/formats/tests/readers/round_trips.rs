//! Random graphs, written in every format and dialect and cut at random places, read back the same.

use fastrand::Rng;
use gemel_formats::{Format, Options};

use crate::dialects::Dialect;
use crate::harness::{Graph, read_every_way};
use crate::random::{self, IdStyle, pick};
use crate::writers::{self, Writer};

pub const STYLES: [IdStyle; 6] =
    [IdStyle::Counted, IdStyle::Small, IdStyle::Huge, IdStyle::Signed, IdStyle::Words, IdStyle::Awkward];

pub fn assert_reads_back(seed: u64, files: &[(&str, &[u8])], options: &Options, graph: Graph, weighted: bool) {
    let outcome = read_every_way(files, options, Rng::with_seed(seed).usize(1..300));
    let (read, report) = outcome.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    let facts = (graph.edges.len() as u64, weighted, !graph.edges[0].both_ways);
    assert_eq!(read, graph.normalized(), "seed {seed}");
    assert_eq!((report.edges, report.weighted, report.directed), facts, "seed {seed}");
}

fn saved(random: &mut Rng, lines: &[String], line_end: &str) -> Vec<u8> {
    let text = lines.join(line_end) + pick(random, &["", line_end]);
    let bytes = random::encoded(random, &text);
    random::packed(random, bytes)
}

#[test]
fn edge_lists_in_every_dialect_and_in_parts() {
    for seed in 0..600 {
        let random = &mut Rng::with_seed(seed);
        let (style, weighted) = (pick(random, &STYLES), random.bool());
        let graph = random::graph(random, style, weighted, false);
        let dialect = Dialect::random(random, style, weighted);
        let part = |edges| {
            let lines = dialect.lines(random, edges);
            saved(random, &lines, dialect.line_end)
        };
        let parts: Vec<Vec<u8>> = graph.edges.chunks(if seed % 3 == 0 { 40 } else { usize::MAX }).map(part).collect();
        let files: Vec<(&str, &[u8])> = parts.iter().map(|bytes| ("part", &bytes[..])).collect();
        assert_reads_back(seed, &files, &Options::default(), graph, weighted);
    }
}

#[test]
fn a_bad_row_anywhere_is_reported_with_its_line() {
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let style = pick(random, &STYLES);
        let graph = random::graph(random, style, true, false);
        let dialect = Dialect::random(random, style, true);
        let mut lines = dialect.lines(random, &graph.edges);
        let at = random.usize(6..lines.len());
        lines.insert(at, "stray".into());
        lines.push("later".into());
        let line = 1 + at + lines[..at].concat().matches('\n').count();
        let bytes = saved(random, &lines, dialect.line_end);

        let mut options = Options::default();
        let error = read_every_way(&[("g", &bytes)], &options, random.usize(1..300)).unwrap_err().to_string();
        assert!(error.starts_with(&format!("g, line {line}: found `stray`")), "seed {seed}, line {line}: {error}");
        options.skip_bad_rows = true;
        let (read, report) = read_every_way(&[("g", &bytes)], &options, random.usize(1..300)).unwrap();
        assert_eq!((read, report.skipped_rows), (graph.normalized(), 2), "seed {seed}");
    }
}

fn round_trip(name: &str, format: Format, write: Writer, styles: &[IdStyle]) {
    for seed in 0..100 {
        let random = &mut Rng::with_seed(seed);
        let (style, weighted) = (pick(random, styles), random.bool());
        let undirected = format == Format::Metis || random.bool();
        let mut graph = random::graph(random, style, weighted, undirected);
        graph.edges.retain(|edge| format != Format::Metis || edge.source != edge.target);
        graph.vertices.insert((graph.vertices.len() + 1).to_string());
        let (lines, line_end) = (write(random, &graph, weighted), pick(random, &["\n", "\r\n", "\r"]));
        let mut options = Options::default();
        options.format = random.bool().then_some(format);
        assert_reads_back(seed, &[(name, &saved(random, &lines, line_end))], &options, graph, weighted);
    }
}

#[test]
fn matrix_market() {
    round_trip("-", Format::MatrixMarket, writers::matrix_market, &[IdStyle::Counted]);
}

#[test]
fn dimacs() {
    round_trip("-", Format::Dimacs, writers::dimacs, &[IdStyle::Counted]);
}

#[test]
fn metis() {
    round_trip("g.graph", Format::Metis, writers::metis, &[IdStyle::Counted]);
}

#[test]
fn pajek() {
    round_trip("-", Format::Pajek, writers::pajek, &[IdStyle::Counted]);
}

#[test]
fn gml() {
    round_trip("-", Format::Gml, writers::gml, &STYLES);
}

#[test]
fn graphml() {
    round_trip("-", Format::GraphMl, writers::graphml, &STYLES);
}

#[test]
fn binary() {
    for seed in 0..100 {
        let random = &mut Rng::with_seed(seed);
        let weighted = random.bool();
        let mut graph = random::graph(random, IdStyle::Small, weighted, false);
        graph.edges.iter_mut().for_each(|edge| edge.weight = f64::from(edge.weight as f32));
        let mut options = Options::default();
        options.format = Some(if weighted { Format::BinaryWeighted } else { Format::Binary });
        let bytes = random::packed(random, writers::binary(&graph, weighted));
        assert_reads_back(seed, &[("g.bin", &bytes)], &options, graph, weighted);
    }
}
