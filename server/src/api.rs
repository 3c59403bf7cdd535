//! The public gRPC service: each call is handed to the module that does the work.

use std::sync::Arc;

use gemel_proto::v1::{graph_service_server::GraphService, *};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::{blocking, coordinator::Coordinator, estimate, job, load, profile, watch};

pub(crate) type Responses<T> = ReceiverStream<Result<T, Status>>;
type Answer<T> = Result<Response<T>, Status>;

/// A stream of responses whose sender waits for a slow client.
pub(crate) fn responses<T>() -> (mpsc::Sender<Result<T, Status>>, Responses<T>) {
    let (sender, receiver) = mpsc::channel(4);
    (sender, ReceiverStream::new(receiver))
}

pub(crate) struct Api(pub Arc<Coordinator>);

#[tonic::async_trait]
impl GraphService for Api {
    type LoadGraphStream = Responses<LoadGraphResponse>;
    type WatchJobStream = Responses<WatchJobResponse>;
    type ReadResultStream = Responses<ReadResultResponse>;

    async fn load_graph(&self, request: Request<Streaming<LoadGraphRequest>>) -> Answer<Self::LoadGraphStream> {
        load::start(self.0.clone(), request.into_inner()).await.map(Response::new)
    }

    async fn list_graphs(&self, _: Request<ListGraphsRequest>) -> Answer<ListGraphsResponse> {
        let graphs = self.0.catalog.list().iter().map(|entry| entry.describe()).collect();
        Ok(Response::new(ListGraphsResponse { graphs }))
    }

    async fn get_graph(&self, request: Request<GetGraphRequest>) -> Answer<GetGraphResponse> {
        let entry = self.0.catalog.get(&request.get_ref().name)?;
        Ok(Response::new(GetGraphResponse { graph: Some(entry.describe()) }))
    }

    async fn drop_graph(&self, request: Request<DropGraphRequest>) -> Answer<DropGraphResponse> {
        let (coordinator, name) = (self.0.clone(), request.get_ref().name.clone());
        blocking(move || coordinator.catalog.remove(&name)).await?;
        tracing::info!(graph = request.get_ref().name, "dropped");
        Ok(Response::new(DropGraphResponse {}))
    }

    async fn submit_job(&self, request: Request<SubmitJobRequest>) -> Answer<SubmitJobResponse> {
        let job = job::submit(self.0.clone(), request.into_inner()).await?;
        Ok(Response::new(SubmitJobResponse { job: Some(job) }))
    }

    async fn get_job(&self, request: Request<GetJobRequest>) -> Answer<GetJobResponse> {
        Ok(Response::new(GetJobResponse { job: Some(self.0.records.get(&request.get_ref().id)?.job()) }))
    }

    async fn list_jobs(&self, _: Request<ListJobsRequest>) -> Answer<ListJobsResponse> {
        Ok(Response::new(ListJobsResponse { jobs: self.0.records.list() }))
    }

    async fn watch_job(&self, request: Request<WatchJobRequest>) -> Answer<Self::WatchJobStream> {
        let WatchJobRequest { id, skip_steps } = request.into_inner();
        Ok(Response::new(watch::follow(&*self.0.records.get(&id)?, !skip_steps)))
    }

    async fn cancel_job(&self, request: Request<CancelJobRequest>) -> Answer<CancelJobResponse> {
        let record = self.0.records.get(&request.get_ref().id)?;
        record.is_cancelled.send_replace(true);
        Ok(Response::new(CancelJobResponse { job: Some(record.ended().await) }))
    }

    async fn read_result(&self, request: Request<ReadResultRequest>) -> Answer<Self::ReadResultStream> {
        let ReadResultRequest { job_id, selection } = request.into_inner();
        self.0.records.result(&job_id)?.read(selection).map(Response::new)
    }

    async fn estimate(&self, request: Request<EstimateRequest>) -> Answer<EstimateResponse> {
        estimate::ask(&self.0, request.into_inner()).await.map(Response::new)
    }

    async fn profile_devices(&self, request: Request<ProfileDevicesRequest>) -> Answer<ProfileDevicesResponse> {
        let workers = profile::measure(self.0.clone(), request.into_inner()).await?;
        Ok(Response::new(ProfileDevicesResponse { workers }))
    }

    async fn list_algorithms(&self, _: Request<ListAlgorithmsRequest>) -> Answer<ListAlgorithmsResponse> {
        Ok(Response::new(ListAlgorithmsResponse { algorithms: self.0.fleet().algorithms.clone() }))
    }

    async fn get_status(&self, _: Request<GetStatusRequest>) -> Answer<GetStatusResponse> {
        Ok(Response::new(self.0.status()))
    }
}
