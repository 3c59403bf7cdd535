//! The options of `load`, most of which `run --file` shares.

use std::path::PathBuf;

use clap::Args;
use gemel_client::{
    Load,
    v1::{self, DeviceKind, MergeWeights, Partitioning, PropertySelection, Storage},
};

use super::{Style, one_from, one_of, reading::Reading, size};

const EXAMPLES: &str = "\
Examples:
  gemel load calls calls.csv --source-column caller --target-column callee
  gemel load roads roads.e --vertices roads.v --undirected
  gemel load pay payments.csv --edge-properties all --vertices accounts.csv --vertex-properties all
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
    #[command(flatten)]
    reading: Reading,
    /// Edges have a direction, whatever the file says
    #[arg(long, conflicts_with = "undirected")]
    directed: bool,
    /// Edges have no direction; on a loaded graph, `run` takes that view of it
    #[arg(long)]
    pub(super) undirected: bool,
    /// A file whose first column lists vertices, which need not have edges
    #[arg(long, value_name = "FILE")]
    vertices: Vec<PathBuf>,
    /// Add the vertices 0 to N-1
    #[arg(long, value_name = "N")]
    vertex_count: Option<u64>,
    /// Keep these columns as properties of the edges, or all; the graph then keeps every row
    #[arg(long, value_name = "A,B|all", value_delimiter = ',')]
    edge_properties: Vec<String>,
    /// Keep these columns of --vertices as properties of the vertices, or all
    #[arg(long, value_name = "A,B|all", value_delimiter = ',')]
    vertex_properties: Vec<String>,
    /// Sources and targets are different vertices, which become r1, c1 and so on
    #[arg(long)]
    bipartite: bool,
    /// The weight that a repeated edge keeps; on a loaded graph, `run` takes that view of it [default: min]
    #[arg(long, value_name = "HOW", value_parser = one_of(MergeWeights::word))]
    pub(super) merge_weights: Option<MergeWeights>,
    /// For GraphML, GEXF, GML, Pajek and JSON: use the labels as ids
    #[arg(long)]
    labels: bool,
    /// Where the workers keep the graph [default: auto, which is disk if it will not fit in memory]
    #[arg(long, value_name = "WHERE", value_parser = one_of(Storage::word))]
    storage: Option<Storage>,
    /// How vertices are assigned to partitions [default: auto, which keeps communities together where that pays]
    #[arg(long, value_name = "POLICY", value_parser = one_from(0, policy_word))]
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
        let mut load = Load::upload(name, files);
        load.vertices = self.vertices;
        load.options = v1::LoadOptions {
            directed: (self.directed || self.undirected).then_some(self.directed),
            vertex_count: self.vertex_count,
            edge_properties: selection(self.edge_properties),
            vertex_properties: selection(self.vertex_properties),
            merge_weights: self.merge_weights.unwrap_or_default().into(),
            labels: self.labels,
            bipartite: self.bipartite,
            storage: self.storage.unwrap_or_default().into(),
            partition: self.partition.unwrap_or_default().into(),
            device: self.device.unwrap_or_default().into(),
            device_ratio: self.device_ratio,
            device_memory: self.device_memory,
            ..self.reading.options()
        };
        load
    }
}

fn policy_word(policy: Partitioning) -> String {
    if policy == Partitioning::Unspecified { "auto".to_owned() } else { policy.word() }
}

fn selection(words: Vec<String>) -> Option<PropertySelection> {
    let (all, names): (Vec<_>, Vec<_>) =
        words.iter().map(|word| word.trim().to_owned()).partition(|word| word == "all");
    let names = names.into_iter().filter(|name| !name.is_empty()).collect();
    (!words.is_empty()).then_some(PropertySelection { all: !all.is_empty(), names })
}
