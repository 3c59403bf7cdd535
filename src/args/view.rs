//! The options that choose a view, and the commands `derive` and `export`, which take little else.

use std::{collections::BTreeMap, path::PathBuf};

use clap::Args;
use gemel_client::v1::{
    DeriveGraphRequest, ExportGraphRequest, LargestComponent, MergeWeights, Neighbourhood, Value, View,
    derive_graph_request::Part,
};

use super::{Style, assignment, one_of};

const DERIVE_EXAMPLES: &str = "\
Examples:
  gemel derive march pay --edges-where \"day BETWEEN '2024-03-01' AND '2024-03-31'\"
  gemel derive near pay --around ann --hops 2
  gemel derive towns pay --group-by town";

const EXPORT_EXAMPLES: &str = "\
Examples:
  gemel export pay --edges-where \"kind = 'wire'\" --output wires.parquet
  gemel export pay --vertices --output accounts.csv
  gemel export pay --output pay.graphml";

#[derive(Args)]
#[command(next_help_heading = "View")]
pub(crate) struct ViewOptions {
    /// Keep the edges for which this SQL condition is true; it sees weight, properties, source.P and target.P
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, value_parser = condition)]
    edges_where: Option<String>,
    /// Keep the vertices for which this SQL condition is true, and the edges among them; it sees id and properties
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, value_parser = condition)]
    vertices_where: Option<String>,
    /// The value of $NAME in a condition, which is never read as SQL; repeat a name to fill IN ($NAME)
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    bind: Vec<(String, String)>,
    /// Take this edge property as the weight
    #[arg(long, value_name = "PROPERTY")]
    weight_property: Option<String>,
    /// Turn every edge round
    #[arg(long)]
    reverse: bool,
}

/// An empty variable in a script must not pass for "all".
fn condition(text: &str) -> Result<String, &'static str> {
    if text.trim().is_empty() { Err("expected a condition, such as \"weight > 2\"") } else { Ok(text.to_owned()) }
}

impl ViewOptions {
    /// `None` for the graph itself.
    pub fn view(&self, undirected: bool, merge_weights: Option<MergeWeights>) -> Option<View> {
        let mut bound = BTreeMap::<_, Vec<_>>::new();
        self.bind.iter().for_each(|(name, value)| bound.entry(name.clone()).or_default().push(value.as_str()));
        let value =
            |values: Vec<&str>| if let [one] = values[..] { Value::from(one) } else { values.into_iter().collect() };
        let view = View {
            edges_where: self.edges_where.clone().unwrap_or_default(),
            vertices_where: self.vertices_where.clone().unwrap_or_default(),
            parameters: bound.into_iter().map(|(name, values)| (name, value(values))).collect(),
            weight_property: self.weight_property.clone().unwrap_or_default(),
            merge_weights: merge_weights.unwrap_or_default().into(),
            undirected,
            reverse: self.reverse,
        };
        (view != View::default()).then_some(view)
    }
}

/// With the two options that `run` has among those of a load.
#[derive(Args)]
struct WholeView {
    #[command(flatten)]
    options: ViewOptions,
    /// Ignore the edges' directions
    #[arg(long)]
    undirected: bool,
    /// The weight that the rows of one pair get [default: the graph's rule]
    #[arg(long, value_name = "HOW", value_parser = one_of(MergeWeights::word))]
    merge_weights: Option<MergeWeights>,
}

impl WholeView {
    fn view(&self) -> Option<View> {
        self.options.view(self.undirected, self.merge_weights)
    }
}

#[derive(Args)]
#[command(after_help = DERIVE_EXAMPLES)]
pub(crate) struct DeriveArgs {
    /// What to call the new graph
    new: String,
    /// The graph to take it from
    name: String,
    /// Keep only the weak component with the most vertices
    #[arg(long, group = "part")]
    largest_component: bool,
    /// Keep only the vertices within --hops of this one, along edges in either direction
    #[arg(long, value_name = "ID", group = "part", allow_negative_numbers = true)]
    around: Option<String>,
    /// How far --around reaches [default: 1]
    #[arg(long, value_name = "K", requires = "around")]
    hops: Option<u32>,
    /// Make a vertex of each value of this vertex property, and sum the weights between the groups
    #[arg(long, value_name = "PROPERTY", group = "part")]
    group_by: Option<String>,
    /// Take the name over from an existing graph, once the new one is whole
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    pub style: Style,
    #[command(flatten)]
    view: WholeView,
}

impl DeriveArgs {
    pub fn request(&self) -> DeriveGraphRequest {
        let around = |vertex| Part::Around(Neighbourhood { vertex, hops: self.hops.unwrap_or(1) });
        let part = self.largest_component.then_some(Part::LargestComponent(LargestComponent {}));
        DeriveGraphRequest {
            name: self.new.clone(),
            parent: self.name.clone(),
            view: self.view.view(),
            replace: self.replace,
            part: part.or(self.around.clone().map(around)).or(self.group_by.clone().map(Part::GroupBy)),
        }
    }
}

#[derive(Args)]
#[command(after_help = EXPORT_EXAMPLES)]
pub(crate) struct ExportArgs {
    /// The graph's name
    name: String,
    /// List the vertices instead of the edges
    #[arg(long)]
    pub vertices: bool,
    /// Write to this file, in the format of its extension: .csv, .tsv, .jsonl, .parquet or .graphml; - is standard output
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Leave text as it is, even that which a spreadsheet would run as a formula
    #[arg(long)]
    pub raw: bool,
    #[command(flatten)]
    view: WholeView,
}

impl ExportArgs {
    pub fn request(&self, vertices: bool) -> ExportGraphRequest {
        ExportGraphRequest { name: self.name.clone(), view: self.view.view(), vertices }
    }
}
