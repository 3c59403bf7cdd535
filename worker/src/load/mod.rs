//! Loading a graph: from an upload or the workers' own files, through the readers, into the engine.
//!
//! A thread of rank 0 goes through the files in order (`reading`). In bounded `rounds`, rank 0 scatters what that
//! thread cuts off to all ranks (`scatter`), which parse it (`parser`). Of a plain file that the workers can open
//! themselves, each reads its own splits instead (`splits`). Every round has a checkpoint, however slow the input is.

mod collector;
mod input;
mod messages;
mod options;
mod parser;
mod paths;
mod preview;
mod properties;
mod reading;
mod report;
mod rounds;
mod scatter;
mod splits;
#[cfg(test)]
mod tests;
pub(crate) mod update;
mod upload;

use gemel_engine::host::{Loader, Session, Stop};
use gemel_formats::Options;
use gemel_proto::v1::{LoadOptions, LoadReport};

use self::collector::Collector;
pub use self::input::{Input, Piece};
use self::messages::invalid;
use self::parser::{Parser, Targets};
pub use self::preview::{Preview, PreviewEdge, preview, read_pairs};
use crate::{
    property::{Basis, PropertyGraph},
    wire::convert,
};

/// Where the graph goes, and the size of this rank's memory budget.
pub(crate) struct Resources {
    /// Its kind of id is yet to be found.
    pub basis: Basis,
    pub budget: u64,
}

/// Collective: reads the input and builds its graph. Every rank gets the same report.
///
/// On rank 0, `progress` is told the bytes that the whole fleet has read so far.
pub(crate) fn load(
    session: &mut Session,
    options: &LoadOptions,
    resources: Resources,
    input: Input,
    progress: &dyn Fn(u64),
) -> Result<(PropertyGraph, LoadReport), Stop> {
    load_with(session, options, options::for_reader(options)?, resources, input, progress)
}

fn load_with(
    session: &mut Session,
    options: &LoadOptions,
    reader_options: Options,
    Resources { basis, budget }: Resources,
    input: Input,
    progress: &dyn Fn(u64),
) -> Result<(PropertyGraph, LoadReport), Stop> {
    let loader = Loader::placing(session, basis.placement.clone());
    let declared_vertices = options.vertex_count.unwrap_or(0);
    loader.add_range(0..declared_vertices)?;
    let has_properties = options.edge_properties.is_some() || options.vertex_properties.is_some();
    let mut collector =
        has_properties.then(|| Collector::of_properties(&basis.room, options.edge_properties.is_some()));
    let mut parser = Parser::new(session, Targets { loader: Some(&loader), collector: collector.as_ref() });
    let summary = rounds::read(session, &mut parser, reader_options, budget, input, progress)?;
    let found = summary.survey.conclude(parser.finish()?, declared_vertices > 0).map_err(invalid)?;
    collector.iter_mut().for_each(|collector| collector.note(&found));
    let schema = collector.as_ref().map(|collector| collector.schema(session)).transpose()?.unwrap_or_default();
    properties::check_found(options, &schema, &found)?;

    let (graph, merged) = loader.finish(session, options::for_engine(options, &found))?;
    let report = LoadReport { bytes_read: summary.bytes, ..report::of(session, options, found, &graph, merged)? };
    let id_kind = convert::id_kind(graph.info().id_kind);
    let plain = PropertyGraph::plain(graph, Basis { id_kind, ..basis });
    match collector {
        Some(collector) => Ok((properties::attach(session, &plain, &collector, schema)?, report)),
        None => Ok((plain, report)),
    }
}
