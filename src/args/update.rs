//! The options of `update`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use gemel_client::Update;

use super::{Style, reading::Reading};

const EXAMPLES: &str = "\
It removes first and then adds, and changes either all or nothing.

Examples:
  gemel update pay --add today.csv --request-key 2024-04-01
  gemel update pay --remove refunded.csv --remove-vertices closed.csv --if-version 7";

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("files").required(true).multiple(true))]
pub(crate) struct UpdateArgs {
    /// The graph's name
    name: String,
    /// Add the edges in this file or folder; - is standard input
    #[arg(long, value_name = "FILE", group = "files")]
    add: Vec<PathBuf>,
    /// Remove every row between the pairs in this file
    #[arg(long, value_name = "FILE", group = "files")]
    remove: Vec<PathBuf>,
    /// Remove the vertices in this file, with their edges
    #[arg(long, value_name = "FILE", group = "files")]
    remove_vertices: Vec<PathBuf>,
    /// Add the vertices in this file, or set the properties that it has columns for
    #[arg(long, value_name = "FILE", group = "files")]
    vertices: Vec<PathBuf>,
    /// Change nothing unless the graph is at this version
    #[arg(long, value_name = "V")]
    if_version: Option<u64>,
    /// Repeating the command with this key changes nothing, and gives the first report
    #[arg(long, value_name = "KEY")]
    request_key: Option<String>,
    #[command(flatten)]
    pub style: Style,
    #[command(flatten, next_help_heading = "Where the files differ from those of the load")]
    reading: Reading,
}

impl UpdateArgs {
    pub fn update(self) -> Update {
        let mut update = Update::of(self.name);
        (update.add, update.vertices) = (self.add, self.vertices);
        (update.remove, update.remove_vertices) = (self.remove, self.remove_vertices);
        (update.if_version, update.request_key) = (self.if_version, self.request_key.unwrap_or_default());
        update.options = self.reading.options();
        update
    }
}
