//! Asks the workers what a job or a load would need.

use std::sync::Arc;

use gemel_proto::{
    fleet::question::Kind,
    v1::{EstimateRequest, EstimateResponse, NamedAlgorithm, estimate_request::Subject},
};
use tonic::Status;

use crate::{coordinator::Coordinator, restore};

pub(crate) async fn ask(coordinator: &Arc<Coordinator>, request: EstimateRequest) -> Result<EstimateResponse, Status> {
    let subject = request.subject.ok_or_else(|| Status::invalid_argument("give a job or a load to estimate"))?;
    let fleet = coordinator.live_fleet().await?;
    let replies = match subject {
        Subject::Load(planned) => fleet.lease().ask_all(Kind::EstimateLoad(planned)).await?,
        Subject::Job(planned) => {
            fleet.algorithm(&planned.algorithm)?;
            let graph = restore::resident(coordinator, &coordinator.catalog.get(&planned.graph)?).await?;
            graph
                .ask_all(Kind::EstimateJob(NamedAlgorithm { name: planned.algorithm, arguments: planned.arguments }))
                .await?
        }
    };
    let spare = |estimate: &EstimateResponse| i128::from(estimate.free_bytes) - i128::from(estimate.needed_bytes);
    let tightest = replies.into_iter().filter_map(|reply| reply.estimate).min_by_key(spare);
    tightest.ok_or_else(|| Status::internal("the workers gave no estimate"))
}
