//! The options of `estimate` and `profile`.

use clap::Args;
use gemel_client::v1::{PlannedJob, PlannedLoad, ProfileDevicesRequest, estimate_request::Subject};

use super::{Style, assignment};

const EXAMPLES: &str = "\
Examples:
  gemel estimate betweenness calls --param samples=2
  gemel estimate --vertices 4000000 --edges 64000000 --weighted";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct EstimateArgs {
    /// For a job: its algorithm
    #[arg(required_unless_present = "edges", requires = "name", conflicts_with_all = ["vertices", "edges", "weighted", "undirected"])]
    algorithm: Option<String>,
    /// For a job: a loaded graph
    name: Option<String>,
    /// For a job: a parameter, by its name; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment, requires = "algorithm")]
    param: Vec<(String, String)>,
    /// For a load into memory: the number of vertices
    #[arg(long, value_name = "N")]
    vertices: Option<u64>,
    /// For a load: the rows of edges, repeats included
    #[arg(long, value_name = "M", requires = "vertices")]
    edges: Option<u64>,
    /// For a load: the edges have weights
    #[arg(long)]
    weighted: bool,
    /// For a load: the edges have no direction
    #[arg(long)]
    undirected: bool,
    #[command(flatten)]
    pub style: Style,
}

impl EstimateArgs {
    pub fn subject(self) -> Subject {
        let (vertices, edges) = self.vertices.zip(self.edges).unwrap_or_default();
        match self.algorithm.zip(self.name) {
            Some((algorithm, graph)) => {
                let arguments = self.param.into_iter().map(|(name, value)| (name, value.as_str().into())).collect();
                Subject::Job(PlannedJob { graph, algorithm, arguments })
            }
            None => {
                Subject::Load(PlannedLoad { vertices, edges, weighted: self.weighted, undirected: self.undirected })
            }
        }
    }
}

#[derive(Args)]
pub(crate) struct ProfileArgs {
    /// Measure five sizes of graph, five divisions and five seeds, which may take hours
    #[arg(long)]
    full: bool,
    /// Use graphs of 2^S ids alone [default: 18, or 20 to 24 with --full]
    #[arg(long, value_name = "S")]
    scale: Option<u32>,
    #[command(flatten)]
    pub style: Style,
}

impl ProfileArgs {
    pub fn request(&self) -> ProfileDevicesRequest {
        ProfileDevicesRequest { full: self.full, scale: self.scale }
    }
}
