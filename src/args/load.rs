//! The options of `load`, most of which `run --file` shares.

use std::path::PathBuf;

use clap::{
    Args,
    builder::{PossibleValuesParser, TypedValueParser},
};
use gemel_client::{
    Load,
    v1::{self, DecimalMark, DeviceKind, Format, MergeWeights, Partitioning, Storage},
};

use super::{Style, size};

const EXAMPLES: &str = "\
Examples:
  gemel load calls calls.csv --source-column caller --target-column callee
  gemel load roads roads.e --vertices roads.v --undirected
  gemel load --dry-run payments.xlsx
  zcat web.txt.gz | gemel load web - --replace";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct LoadArgs {
    /// What to call the graph
    pub name: String,
    /// Files or folders of edges; - is standard input
    #[arg(required_unless_present = "dry_run", value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Take the name over from an existing graph, once the new one is whole
    #[arg(long)]
    pub replace: bool,
    /// Let the workers read the paths, below the server's --import-root, instead of uploading them
    #[arg(long)]
    pub on_workers: bool,
    /// Show how the files would be read, and their first edges, without a server. A single file needs no NAME
    #[arg(long, conflicts_with = "on_workers")]
    pub dry_run: bool,
    #[command(flatten)]
    pub style: Style,
    #[command(flatten)]
    pub options: LoadOptions,
}

#[derive(Args)]
#[command(next_help_heading = "Load options")]
pub(crate) struct LoadOptions {
    /// The format, where the content and the name do not tell
    #[arg(long, value_parser = one_of(Format::word))]
    format: Option<Format>,
    /// Edges have a direction, whatever the file says
    #[arg(long, conflicts_with = "undirected")]
    directed: bool,
    /// Edges have no direction
    #[arg(long)]
    undirected: bool,
    /// A file whose first column lists vertices, which need not have edges
    #[arg(long, value_name = "FILE")]
    vertices: Vec<PathBuf>,
    /// Add the vertices 0 to N-1
    #[arg(long, value_name = "N")]
    vertex_count: Option<u64>,
    /// The column of sources: a name, or a number from 1
    #[arg(long, value_name = "COLUMN")]
    source_column: Option<String>,
    /// The column of targets
    #[arg(long, value_name = "COLUMN")]
    target_column: Option<String>,
    /// The column of weights
    #[arg(long, value_name = "COLUMN", conflicts_with = "unweighted")]
    weight_column: Option<String>,
    /// Ignore any weights
    #[arg(long)]
    unweighted: bool,
    /// The weight of an edge that has none
    #[arg(long, value_name = "W", conflicts_with = "unweighted", allow_negative_numbers = true)]
    default_weight: Option<f64>,
    /// The decimal mark of the weights; the other mark groups thousands
    #[arg(long, value_name = "MARK", value_parser = one_of(DecimalMark::word))]
    decimal: Option<DecimalMark>,
    /// Sources and targets are different vertices, which become r1, c1 and so on
    #[arg(long)]
    bipartite: bool,
    /// The sheet of a workbook that lists the edges
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Each file starts with a row of column names
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is an edge
    #[arg(long)]
    no_header: bool,
    /// What separates cells: one character, tab or space
    #[arg(long)]
    delimiter: Option<String>,
    /// The text's encoding, such as utf-16le or windows-1252
    #[arg(long)]
    encoding: Option<String>,
    /// The weight that a repeated edge keeps [default: min]
    #[arg(long, value_name = "HOW", value_parser = one_of(MergeWeights::word))]
    merge_weights: Option<MergeWeights>,
    /// Count the rows that cannot be read, instead of failing
    #[arg(long)]
    skip_bad_rows: bool,
    /// For GraphML, GEXF, GML, Pajek and JSON: use the labels as ids
    #[arg(long)]
    labels: bool,
    /// Where the workers keep the graph [default: auto, which is disk if it will not fit in memory]
    #[arg(long, value_name = "WHERE", value_parser = one_of(Storage::word))]
    storage: Option<Storage>,
    /// How vertices are assigned to partitions [default: chunk, or c-pg with a device]
    #[arg(long, value_name = "POLICY", value_parser = one_of(Partitioning::word))]
    partition: Option<Partitioning>,
    /// With opencl, each worker shares its part with a GPU or other device [default: cpu]
    #[arg(long, value_name = "KIND", value_parser = one_of(DeviceKind::word))]
    device: Option<DeviceKind>,
    /// How many times faster than its worker's CPU a device is [default: what `gemel profile` found, or 1]
    #[arg(long, value_name = "R")]
    device_ratio: Option<f64>,
    /// The most of each device's memory to use, such as 4GiB [default: 80% of what is free]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    device_memory: Option<u64>,
}

impl LoadOptions {
    pub fn load(self, name: String, files: Vec<PathBuf>) -> Load {
        let either = |yes: bool, no: bool| (yes || no).then_some(yes);
        let mut load = Load::upload(name, files);
        load.vertices = self.vertices;
        load.options = v1::LoadOptions {
            format: self.format.unwrap_or_default().into(),
            directed: either(self.directed, self.undirected),
            vertex_count: self.vertex_count,
            source_column: self.source_column,
            target_column: self.target_column,
            weight_column: self.weight_column,
            unweighted: self.unweighted,
            header: either(self.header, self.no_header),
            delimiter: self.delimiter,
            encoding: self.encoding,
            merge_weights: self.merge_weights.unwrap_or_default().into(),
            skip_bad_rows: self.skip_bad_rows,
            labels: self.labels,
            default_weight: self.default_weight,
            decimal: self.decimal.unwrap_or_default().into(),
            bipartite: self.bipartite,
            sheet: self.sheet,
            storage: self.storage.unwrap_or_default().into(),
            partition: self.partition.unwrap_or_default().into(),
            device: self.device.unwrap_or_default().into(),
            device_ratio: self.device_ratio,
            device_memory: self.device_memory,
            ..v1::LoadOptions::default()
        };
        load
    }
}

/// Accepts the words of one of the API's enums, so that a new value needs no change here.
fn one_of<T>(word: fn(T) -> String) -> impl TypedValueParser<Value = T>
where
    T: TryFrom<i32> + Copy + Default + Send + Sync + 'static,
{
    let values = || (1..).map_while(|number| T::try_from(number).ok());
    PossibleValuesParser::new(values().map(word))
        .map(move |given| values().find(|value| word(*value) == given).unwrap_or_default())
}
