//! Asks the workers what a job or a load would need.

use gemel_proto::{
    fleet::question::Kind,
    v1::{EstimateRequest, EstimateResponse, NamedAlgorithm, estimate_request::Subject},
};
use tonic::Status;

use super::Jobs;
use crate::{catalog::restore, fleet::Handle};

pub(crate) async fn ask(jobs: &Jobs, request: EstimateRequest) -> Result<EstimateResponse, Status> {
    let subject = request.subject.ok_or_else(|| Status::invalid_argument("give a job or a load to estimate"))?;
    let fleet = jobs.scheduler.fleet.alive().await?;
    let replies = match subject {
        Subject::Load(planned) => Handle::new(fleet).ask_all(Kind::EstimateLoad(planned)).await?,
        Subject::Job(planned) => {
            fleet.algorithm(&planned.algorithm)?;
            let graph = restore::resident(&jobs.catalog, &jobs.catalog.graphs.get(&planned.graph)?).await?;
            graph
                .ask_all(Kind::EstimateJob(NamedAlgorithm { name: planned.algorithm, arguments: planned.arguments }))
                .await?
        }
    };
    let spare = |estimate: &EstimateResponse| i128::from(estimate.free_bytes) - i128::from(estimate.needed_bytes);
    let tightest = replies.into_iter().filter_map(|reply| reply.estimate).min_by_key(spare);
    tightest.ok_or_else(|| Status::internal("the workers gave no estimate"))
}
