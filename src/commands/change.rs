//! `gemel update` and `gemel derive`.

use anyhow::Result;
use gemel_client::Client;

use super::show;
use crate::{
    args::{DeriveArgs, UpdateArgs},
    output::{self, json, text},
    progress::Bar,
};

pub(super) async fn update(client: &Client, args: UpdateArgs) -> Result<()> {
    let (style, bar) = (args.style, Bar::new("updating"));
    let updated = client.update(args.update()).await?;
    drop(bar);
    text::update_report(&updated).lines().for_each(output::tell);
    updated.report.iter().flat_map(|report| &report.warnings).for_each(output::warn);
    show(style, &updated, json::update, |_| String::new())
}

pub(super) async fn derive(client: &Client, args: DeriveArgs) -> Result<()> {
    let bar = Bar::new("deriving");
    let graph = client.derive(args.request()).await?;
    drop(bar);
    text::load_report(&graph).lines().for_each(output::tell);
    graph.warnings.iter().for_each(output::warn);
    show(args.style, &graph, json::graph, |_| String::new())
}
