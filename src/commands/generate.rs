//! `gemel generate`.

use std::io::{self, IsTerminal};

use anyhow::{Context, Result, ensure};
use tokio::task::spawn_blocking;

use crate::{args::GenerateArgs, output::WholeFile, progress::Bar};

pub(super) async fn generate(GenerateArgs { recipe, output }: GenerateArgs) -> Result<()> {
    let Some(path) = output else {
        ensure!(!(recipe.binary && io::stdout().is_terminal()), "binary edges need --output FILE or a pipe");
        let written = spawn_blocking(move || recipe.write(io::stdout().lock())).await?;
        return written.context("cannot write to standard output");
    };
    let (whole, file) = WholeFile::create(&path)?;
    let _bar = Bar::new("generating");
    whole.keep(spawn_blocking(move || recipe.write(file)).await?)
}
