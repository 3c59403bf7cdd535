//! Reads files into a plain graph, in any of the ways that bytes can reach a reader. The fuzz targets use it too.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Read, Write};

use gemel_formats::{
    Error, InputBlock, Options, ParsedIds, Position, Progress, Reader, Report, Role, Sink, Source, Span, Tallies,
};

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub struct Edge {
    pub source: String,
    pub target: String,
    /// 1 in a graph without weights.
    pub weight: f64,
    pub both_ways: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Graph {
    pub vertices: BTreeSet<String>,
    pub edges: Vec<Edge>,
}

impl Graph {
    /// In a form that does not depend on the order of the edges, or of an undirected one's ends.
    pub fn normalized(mut self) -> Self {
        for edge in &mut self.edges {
            self.vertices.extend([edge.source.clone(), edge.target.clone()]);
            if edge.both_ways && edge.source > edge.target {
                std::mem::swap(&mut edge.source, &mut edge.target);
            }
        }
        self.edges.sort_by(|a, b| a.partial_cmp(b).expect("weights are finite"));
        self
    }
}

/// How the bytes reach the reader.
#[derive(Clone, Copy, Debug)]
pub enum Route {
    /// In pieces of up to this size.
    Stream(usize),
    /// From a file, in splits wherever the reader offers them.
    Splits,
}

/// Files whose names end in `.v` list vertices.
pub fn read(files: &[(&str, &[u8])], options: Options, route: Route) -> Result<(Graph, Report), Error> {
    let progress = Progress::default();
    let mut reader = Reader::new(options, &progress)?;
    let (mut graph, mut tallies) = (Graph::default(), Tallies::default());
    for &(name, bytes) in files {
        let role = if name.ends_with(".v") { Role::Vertices } else { Role::Edges };
        let mut sink = Collector { graph: &mut graph, tallies: &mut tallies, file: None };
        match route {
            Route::Stream(most) => {
                let mut pieces = Pieces { bytes, most, random: fastrand::Rng::with_seed(most as u64) };
                reader.add(name, role, Source::Stream(&mut pieces), &mut sink)?;
            }
            Route::Splits => {
                let mut file = tempfile::tempfile().expect("a temporary file");
                file.write_all(bytes).expect("room for a temporary file");
                reader.add(name, role, Source::File(&file), &mut Collector { file: Some(&file), ..sink })?;
            }
        }
    }
    reader.read_held(&mut Collector { graph: &mut graph, tallies: &mut tallies, file: None })?;
    Ok((graph.normalized(), reader.finish().conclude(tallies, false)?))
}

struct Pieces<'a> {
    bytes: &'a [u8],
    most: usize,
    random: fastrand::Rng,
}

impl Read for Pieces<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = buffer.len().min(self.random.usize(1..=self.most));
        self.bytes.read(&mut buffer[..length])
    }
}

struct Collector<'a> {
    graph: &'a mut Graph,
    tallies: &'a mut Tallies,
    file: Option<&'a File>,
}

impl Sink for Collector<'_> {
    fn block(&mut self, block: InputBlock) -> Result<(), Error> {
        let batch = block.parse()?;
        self.tallies.add(Tallies::of(&batch));
        let (edges, vertices, range) = batch.into_parts();
        for edges in edges {
            let (ends, both_ways) = (spelled(edges.ends), edges.both_ways);
            let weights = edges.weights.unwrap_or_else(|| vec![1.0; ends.len() / 2]);
            assert_eq!(ends.len(), 2 * weights.len());
            let edge = |(ends, weight): (&[String], f64)| Edge {
                source: ends[0].clone(),
                target: ends[1].clone(),
                weight,
                both_ways,
            };
            self.graph.edges.extend(ends.chunks(2).zip(weights).map(edge));
        }
        self.graph.vertices.extend(vertices.into_iter().flat_map(spelled));
        self.graph.vertices.extend(range.take(MOST_VERTICES).map(|id| id.to_string()));
        if self.graph.vertices.len() >= MOST_VERTICES { Err(Error::new("too large for a test")) } else { Ok(()) }
    }

    fn share_out(&mut self, span: Span) -> Result<Position, Error> {
        let mut position = span.start();
        for index in 0..span.splits() {
            let Some(split) = self.file.map(|file| span.read(file, index)).transpose()?.flatten() else { break };
            let (bytes, lines) = split.extent();
            self.block(span.block(split, position.line))?;
            position = Position { offset: position.offset + bytes, line: position.line + lines };
        }
        Ok(position)
    }
}

/// A few bytes can declare billions.
const MOST_VERTICES: usize = 20_000;

fn spelled(ids: ParsedIds) -> Vec<String> {
    match ids {
        ParsedIds::Small(ids) => ids.iter().map(u32::to_string).collect(),
        ParsedIds::Unsigned(ids) => ids.iter().map(u64::to_string).collect(),
        ParsedIds::Signed(ids) => ids.iter().map(i64::to_string).collect(),
        ParsedIds::Text { bytes, ends } => {
            let spans = [0].iter().chain(&ends).zip(&ends).map(|(&start, &end)| &bytes[start as usize..end as usize]);
            spans.map(|id| String::from_utf8(id.to_vec()).expect("ids are UTF-8")).collect()
        }
    }
}

/// Reads files by several routes and in several sizes of block, checks that all agree, and gives the outcome.
pub fn read_every_way(
    files: &[(&str, &[u8])],
    options: &Options,
    block_bytes: usize,
) -> Result<(Graph, Report), Error> {
    let whole = read(files, options.clone(), Route::Stream(1 << 20));
    let mut cut = options.clone();
    cut.block_bytes = block_bytes;
    for route in [Route::Stream(block_bytes), Route::Splits] {
        let outcome = read(files, cut.clone(), route);
        assert!(outcome == whole, "{route:?} in blocks of {block_bytes} gave\n{outcome:?}\nand not\n{whole:?}");
    }
    whole
}
