//! The options of `generate`.

use std::path::PathBuf;

use clap::Args;

use crate::generate::Recipe;

const EXAMPLES: &str = "\
Examples:
  gemel generate kronecker --scale 20 --output social.txt
  gemel generate grid --scale 18 --weighted | gemel load roads - --undirected";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct GenerateArgs {
    #[command(flatten)]
    pub recipe: Recipe,
    /// Write to this file instead of standard output
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
}
