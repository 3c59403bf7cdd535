//! The public gRPC service: each call is handed to the module that does the work.

use std::sync::Arc;

use gemel_proto::v1::{graph_service_server::GraphService, *};
use tonic::{Request, Response, Status, Streaming};

use super::paging::page;
use crate::{
    base::{Responses, blocking, quoted},
    catalog::{derive, export, load, profile, update},
    coordinator::Coordinator,
    jobs::{self, estimate, watch},
};

type Answer<T> = Result<Response<T>, Status>;

pub(crate) struct Api(pub Arc<Coordinator>);

#[tonic::async_trait]
impl GraphService for Api {
    type LoadGraphStream = Responses<LoadGraphResponse>;
    type WatchJobStream = Responses<WatchJobResponse>;
    type ReadResultStream = Responses<ReadResultResponse>;
    type ExportGraphStream = Responses<ExportGraphResponse>;

    async fn load_graph(&self, request: Request<Streaming<LoadGraphRequest>>) -> Answer<Self::LoadGraphStream> {
        load::start(self.0.catalog.clone(), request.into_inner()).await.map(Response::new)
    }

    async fn list_graphs(&self, request: Request<ListGraphsRequest>) -> Answer<ListGraphsResponse> {
        let ListGraphsRequest { page_size, page_token } = request.into_inner();
        let entries = self.0.catalog.graphs.list().into_iter().filter(|entry| entry.name >= page_token);
        let (graphs, next_page_token) = page(entries.map(|entry| entry.describe()), page_size, |graph| graph.name);
        Ok(Response::new(ListGraphsResponse { graphs, next_page_token }))
    }

    async fn get_graph(&self, request: Request<GetGraphRequest>) -> Answer<GetGraphResponse> {
        let entry = self.0.catalog.graphs.get(&request.get_ref().name)?;
        Ok(Response::new(GetGraphResponse { graph: Some(entry.describe()) }))
    }

    async fn drop_graph(&self, request: Request<DropGraphRequest>) -> Answer<DropGraphResponse> {
        let (coordinator, name) = (self.0.clone(), request.get_ref().name.clone());
        blocking(move || coordinator.catalog.graphs.remove(&name)).await?;
        tracing::info!(graph = request.get_ref().name, "dropped");
        Ok(Response::new(DropGraphResponse {}))
    }

    async fn update_graph(&self, request: Request<Streaming<UpdateGraphRequest>>) -> Answer<UpdateGraphResponse> {
        update::run(self.0.catalog.clone(), request.into_inner()).await.map(Response::new)
    }

    async fn derive_graph(&self, request: Request<DeriveGraphRequest>) -> Answer<DeriveGraphResponse> {
        let graph = derive::run(self.0.catalog.clone(), request.into_inner()).await?;
        Ok(Response::new(DeriveGraphResponse { graph: Some(graph) }))
    }

    async fn export_graph(&self, request: Request<ExportGraphRequest>) -> Answer<Self::ExportGraphStream> {
        export::start(self.0.catalog.clone(), request.into_inner()).map(Response::new)
    }

    async fn ask(&self, request: Request<AskRequest>) -> Answer<AskResponse> {
        jobs::ask(self.0.jobs.clone(), request.into_inner()).await.map(Response::new)
    }

    async fn submit_job(&self, request: Request<SubmitJobRequest>) -> Answer<SubmitJobResponse> {
        let job = jobs::submit(self.0.jobs.clone(), request.into_inner()).await?;
        Ok(Response::new(SubmitJobResponse { job: Some(job) }))
    }

    async fn get_job(&self, request: Request<GetJobRequest>) -> Answer<GetJobResponse> {
        Ok(Response::new(GetJobResponse { job: Some(self.0.jobs.records.get(&request.get_ref().id)?.job()) }))
    }

    async fn list_jobs(&self, request: Request<ListJobsRequest>) -> Answer<ListJobsResponse> {
        let ListJobsRequest { page_size, page_token } = request.into_inner();
        let first = if page_token.is_empty() { Ok(0) } else { page_token.parse() };
        let first = first.map_err(|_| Status::invalid_argument(format!("{} is no page token", quoted(&page_token))))?;
        let records = self.0.jobs.records.list(first);
        let (jobs, next_page_token) = page(records.iter().map(|record| record.listed()), page_size, |job| job.id);
        Ok(Response::new(ListJobsResponse { jobs, next_page_token }))
    }

    async fn watch_job(&self, request: Request<WatchJobRequest>) -> Answer<Self::WatchJobStream> {
        Ok(Response::new(watch::follow(&*self.0.jobs.records.get(&request.get_ref().id)?, request.get_ref())))
    }

    async fn cancel_job(&self, request: Request<CancelJobRequest>) -> Answer<CancelJobResponse> {
        let record = self.0.jobs.records.get(&request.get_ref().id)?;
        record.is_cancelled.send_replace(true);
        Ok(Response::new(CancelJobResponse { job: Some(record.ended().await) }))
    }

    async fn read_result(&self, request: Request<ReadResultRequest>) -> Answer<Self::ReadResultStream> {
        let ReadResultRequest { job_id, selection, order_by } = request.into_inner();
        jobs::read_result_by(&self.0.jobs, &job_id, selection, order_by).map(Response::new)
    }

    async fn save_result(&self, request: Request<SaveResultRequest>) -> Answer<SaveResultResponse> {
        jobs::save_result(&self.0.jobs, request.into_inner()).await.map(Response::new)
    }

    async fn estimate(&self, request: Request<EstimateRequest>) -> Answer<EstimateResponse> {
        estimate::ask(&self.0.jobs, request.into_inner()).await.map(Response::new)
    }

    async fn profile_devices(&self, request: Request<ProfileDevicesRequest>) -> Answer<ProfileDevicesResponse> {
        let workers = profile::measure(self.0.catalog.clone(), request.into_inner()).await?;
        Ok(Response::new(ProfileDevicesResponse { workers }))
    }

    async fn list_algorithms(&self, _: Request<ListAlgorithmsRequest>) -> Answer<ListAlgorithmsResponse> {
        Ok(Response::new(ListAlgorithmsResponse { algorithms: self.0.scheduler.fleet.latest().algorithms.clone() }))
    }

    async fn get_status(&self, _: Request<GetStatusRequest>) -> Answer<GetStatusResponse> {
        Ok(Response::new(self.0.status()))
    }
}
