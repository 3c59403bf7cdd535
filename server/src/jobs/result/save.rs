//! Saves the result of a job that has already succeeded as vertex properties.

use std::sync::Arc;

use gemel_proto::v1::{SaveResultRequest, SaveResultResponse};
use tonic::Status;

use crate::{
    base::to_its_end,
    catalog::change,
    jobs::{Jobs, records::ResultSource},
};

pub(crate) async fn save(jobs: &Jobs, request: SaveResultRequest) -> Result<SaveResultResponse, Status> {
    let ResultSource::Held(result) = jobs.records.result(&request.job_id)? else {
        return Err(Status::failed_precondition("the result is no longer in the workers' memory; run the job again"));
    };
    let (catalog, _place) = (Arc::clone(&jobs.catalog), jobs.scheduler.queue.admit()?);
    to_its_end(|left| async move {
        change::save_result(&catalog, &result.lineage, (&result.handle, request.property), left).await
    })
    .await
}
