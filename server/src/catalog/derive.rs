//! Makes a graph of its own from a view of another.

use std::sync::Arc;

use gemel_proto::{
    fleet::{StartRebuild, command},
    v1::{DeriveGraphRequest, Graph, LoadOptions, MergeWeights, derive_graph_request::Part},
};
use tonic::Status;

use super::{Catalog, restore, save};
use crate::{
    base::{CallerLeft, to_its_end, unless},
    fleet::Handle,
    scheduler::{outcome, task},
};

pub(crate) async fn run(catalog: Arc<Catalog>, request: DeriveGraphRequest) -> Result<Graph, Status> {
    catalog.graphs.check_name(&request.name, request.replace)?;
    to_its_end(|left| derive(catalog, request, left)).await
}

async fn derive(catalog: Arc<Catalog>, request: DeriveGraphRequest, mut left: CallerLeft) -> Result<Graph, Status> {
    let (parent, _place) = (catalog.graphs.get(&request.parent)?, catalog.scheduler.queue.admit()?);
    let from = unless(&mut left, restore::resident(&catalog, &parent)).await??;
    let (name, replace, options) =
        (request.name.clone(), request.replace, options(parent.lineage.options.clone(), &request));
    let (handle, site) = (Handle::new(from.fleet.clone()), Some(catalog.site().await));
    let start = StartRebuild { graph: from.id, options: Some(options.clone()), site, derive: Some(request) };
    let ended =
        task::run(&catalog.scheduler, &handle, command::Kind::StartRebuild(start), None, &mut left, |_| {}).await?;
    drop((parent, from));
    let graph = Graph { name, ..outcome::graph(ended)? };
    let options = LoadOptions { directed: Some(graph.directed), ..options };
    let graph = save::publish(&catalog, handle, graph, Some(options), replace, left).await?;
    tracing::info!(graph = graph.name, vertices = graph.vertices, edges = graph.edges, "derived");
    Ok(graph)
}

/// Those by which the new graph is restored, and its updates are read.
fn options(mut options: LoadOptions, request: &DeriveGraphRequest) -> LoadOptions {
    if let Some(Part::GroupBy(_)) = request.part {
        let LoadOptions { storage, partition, device, device_ratio, device_memory, .. } = options;
        let merge_weights = MergeWeights::Sum.into();
        return LoadOptions {
            storage,
            partition,
            device,
            device_ratio,
            device_memory,
            merge_weights,
            ..Default::default()
        };
    }
    if let Some(view) = &request.view {
        if view.merge_weights() != MergeWeights::Unspecified {
            options.merge_weights = view.merge_weights;
        }
        if !["", "weight"].contains(&&*view.weight_property) {
            (options.weight_column, options.unweighted) = (Some(view.weight_property.clone()), false);
            // The column that gives the weight is kept as a property only if it is named.
            options.edge_properties.get_or_insert_default().names.push(view.weight_property.clone());
        }
    }
    LoadOptions { vertex_count: None, ..options }
}
