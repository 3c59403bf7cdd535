//! Reading a graph's files in this process without building the graph, to show how a load would take them.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use gemel_engine::host::Stop;
use gemel_formats::{Error, InputBlock, Progress, Reader, Role, Sink, Source, Tallies};
use gemel_proto::v1::{LoadOptions, LoadReport};

use super::messages::invalid;
use super::{options, report};

const SHOWN_EDGES: usize = 10;
/// There is no fleet whose memory could bound what a file declares.
const ASSUMED_MEMORY: u64 = 16 << 30;

/// How a load would take its files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Preview {
    /// Without the counts of loops and merged rows, which take the whole graph.
    pub report: LoadReport,
    pub directed: bool,
    pub weighted: bool,
    pub first_edges: Vec<PreviewEdge>,
}

/// An edge as its file has it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PreviewEdge {
    pub source: String,
    pub target: String,
    pub weight: Option<f64>,
}

/// Reads files or folders of edges and of vertices to their ends; `-` is standard input. It needs no server.
pub fn preview(given: &LoadOptions, edges: &[PathBuf], vertices: &[PathBuf]) -> Result<Preview, Stop> {
    let (progress, mut sink) = (Progress::default(), FirstEdges::default());
    let mut options = options::for_reader(given)?;
    options.fleet_memory = ASSUMED_MEMORY;
    let mut reader = Reader::new(options, &progress).map_err(invalid)?;
    for (role, paths) in [(Role::Edges, edges), (Role::Vertices, vertices)] {
        paths.iter().try_for_each(|path| read(&mut reader, path, role, &mut sink)).map_err(invalid)?;
    }
    reader.read_held(&mut sink).map_err(invalid)?;
    let mut found = reader.finish().conclude(sink.tallies, given.vertex_count > Some(0)).map_err(invalid)?;
    let lone = found.first_rows.iter().filter(|row| row.ids.iter().all(|id| sink.lone_ids.contains(id)));
    found.warnings.extend(lone.map(|row| row.warning.clone()));
    let build = options::for_engine(given, &found);
    let report = LoadReport { bytes_read: progress.bytes(), ..report::of_reading(found) };
    Ok(Preview { report, directed: build.directed, weighted: build.weighted, first_edges: sink.edges })
}

/// The ends of all edges in a file, in its order: source, target, source, target and so on. Also the reader's warnings.
pub fn read_pairs(path: &Path) -> Result<(Vec<String>, Vec<String>), Stop> {
    let (progress, mut sink) = (Progress::default(), AllEnds::default());
    let mut options = options::for_reader(&LoadOptions { unweighted: true, ..LoadOptions::default() })?;
    options.fleet_memory = ASSUMED_MEMORY;
    let mut reader = Reader::new(options, &progress).map_err(invalid)?;
    read(&mut reader, path, Role::Edges, &mut sink).and_then(|()| reader.read_held(&mut sink)).map_err(invalid)?;
    Ok((sink.ends, reader.finish().conclude(sink.tallies, false).map_err(invalid)?.warnings))
}

#[derive(Default)]
struct AllEnds {
    tallies: Tallies,
    ends: Vec<String>,
}

impl Sink for AllEnds {
    fn block(&mut self, block: InputBlock) -> Result<(), Error> {
        let batch = block.parse()?;
        self.tallies.add(Tallies::of(&batch));
        batch.into_parts().0.for_each(|edges| self.ends.extend(edges.ends.spelled()));
        Ok(())
    }
}

fn read(reader: &mut Reader<'_>, path: &Path, role: Role, sink: &mut impl Sink) -> Result<(), Error> {
    if path == Path::new("-") {
        return reader.add("standard input", role, Source::Stream(&mut io::stdin().lock()), sink);
    }
    for path in gemel_proto::files_at(path).map_err(|error| Error::file(&path.to_string_lossy(), error))? {
        let name = path.to_string_lossy();
        let file = File::open(&path).map_err(|error| Error::file(&name, error))?;
        let mut stream = &file;
        reader.add(
            &name,
            role,
            if path.is_file() { Source::File(&file) } else { Source::Stream(&mut stream) },
            sink,
        )?;
    }
    Ok(())
}

#[derive(Default)]
struct FirstEdges {
    tallies: Tallies,
    edges: Vec<PreviewEdge>,
    /// The ends of the first edge that no later edge has had, which could make it a header.
    lone_ids: Vec<String>,
}

impl Sink for FirstEdges {
    fn block(&mut self, block: InputBlock) -> Result<(), Error> {
        let batch = block.parse()?;
        self.tallies.add(Tallies::of(&batch));
        for edges in batch.into_parts().0 {
            let (mut ends, mut weights) = (edges.ends.spelled(), edges.weights.iter().flatten().copied());
            while (self.edges.len() < SHOWN_EDGES || !self.lone_ids.is_empty())
                && let Some((source, target)) = ends.next().zip(ends.next())
            {
                self.lone_ids.retain(|id| *id != source && *id != target);
                if self.edges.is_empty() {
                    self.lone_ids = vec![source.clone(), target.clone()];
                }
                if self.edges.len() < SHOWN_EDGES {
                    self.edges.push(PreviewEdge { source, target, weight: weights.next() });
                }
            }
        }
        Ok(())
    }
}
