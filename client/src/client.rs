//! One method for each call of the API.

use std::time::Duration;

use gemel_proto::v1::{self, read_result_request::Selection, watch_job_response::Event};
use tokio::io::{AsyncRead, AsyncWrite};

use crate::{
    connect::{self, Credentials, Service},
    error::Error,
    load::{self, Load, LoadProgress},
    result::{ExportStream, ResultStream},
    update::{self, Update},
};

/// A good `wait_seconds` for a job that is watched afterwards. One that ends this soon then needs no second call, which
/// would take a processor from it.
pub const QUICK_JOB: Duration = Duration::from_millis(100);

/// A connection to a server. Clones share it.
#[derive(Clone, Debug)]
pub struct Client {
    service: Service,
}

impl Client {
    /// Connects to `host:port`, or with TLS to `https://host:port`.
    pub async fn connect(address: &str) -> Result<Self, Error> {
        Self::connect_with(address, Credentials::default()).await
    }

    pub async fn connect_with(address: &str, credentials: Credentials) -> Result<Self, Error> {
        Ok(Self { service: connect::to_address(address, credentials).await? })
    }

    /// Talks to a server at the other end of a stream that is already open.
    pub async fn over(stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static) -> Result<Self, Error> {
        Ok(Self { service: connect::over(stream).await? })
    }

    /// Loads a graph. Dropping the future cancels the load.
    pub async fn load(&self, load: Load, on_progress: impl FnMut(LoadProgress)) -> Result<v1::Graph, Error> {
        load::run(self.service(), load, on_progress).await
    }

    /// The resident graphs, by name.
    pub async fn graphs(&self) -> Result<Vec<v1::Graph>, Error> {
        all_pages(|page_token| async {
            let request = v1::ListGraphsRequest { page_token, ..Default::default() };
            let page = self.service().list_graphs(request).await?.into_inner();
            Ok((page.graphs, page.next_page_token))
        })
        .await
    }

    pub async fn graph(&self, name: &str) -> Result<v1::Graph, Error> {
        let response = self.service().get_graph(v1::GetGraphRequest { name: name.to_owned() }).await?;
        response.into_inner().graph.ok_or(Error::Incomplete)
    }

    /// Frees a name. Jobs that were already submitted keep the graph.
    pub async fn drop_graph(&self, name: &str) -> Result<(), Error> {
        self.service().drop_graph(v1::DropGraphRequest { name: name.to_owned() }).await?;
        Ok(())
    }

    /// Changes a graph wholly or not at all, and returns once the change is safely stored.
    pub async fn update(&self, update: Update) -> Result<v1::UpdateGraphResponse, Error> {
        update::run(self.service(), update).await
    }

    /// Makes a graph of its own from a view of another. Dropping the future cancels that.
    pub async fn derive(&self, request: v1::DeriveGraphRequest) -> Result<v1::Graph, Error> {
        self.service().derive_graph(request).await?.into_inner().graph.ok_or(Error::Incomplete)
    }

    /// A graph's edges or vertices with their properties, in id order.
    pub async fn export(&self, request: v1::ExportGraphRequest) -> Result<ExportStream, Error> {
        ExportStream::open(self.service().export_graph(request).await?.into_inner()).await
    }

    /// Runs a job to its end. A job that does not succeed is an error.
    pub async fn run(&self, graph: &str, algorithm: impl Into<v1::Algorithm>) -> Result<v1::Job, Error> {
        let (client, graph, algorithm) = (self.clone(), graph.to_owned(), Some(algorithm.into()));
        let request =
            v1::SubmitJobRequest { graph, algorithm, wait_seconds: QUICK_JOB.as_secs_f64(), ..Default::default() };
        // A task of its own, so that the job goes on if this future is dropped.
        let submitted = tokio::spawn(async move { client.submit(request).await });
        let job = submitted.await.map_err(|_| Error::Incomplete)??;
        let job = if job.has_ended() { job } else { self.wait(&job.id).await? };
        match job.failure {
            Some(failure) => Err(tonic::Status::from(failure).into()),
            None => Ok(job),
        }
    }

    /// Runs an algorithm and returns all of its rows, as one batch or more, with the job that made them.
    ///
    /// A small question, such as a route, takes one quick call and leaves no record. A large answer is streamed.
    pub async fn ask(
        &self,
        graph: &str,
        algorithm: impl Into<v1::Algorithm>,
    ) -> Result<(v1::Job, Vec<v1::RowBatch>), Error> {
        let (graph, algorithm) = (graph.to_owned(), Some(algorithm.into()));
        let response = self
            .ask_with(v1::AskRequest { graph, algorithm, packed: true, keep_large: true, ..Default::default() })
            .await?;
        let (job, mut batches) = (response.job.ok_or(Error::Incomplete)?, Vec::from_iter(response.batch));
        if batches.is_empty() {
            let mut rows = self.result(&job.id, None).await?;
            while let Some(batch) = rows.next().await? {
                batches.push(batch);
            }
        }
        Ok((job, batches))
    }

    /// The one call behind [`Self::ask`], with all of its options.
    pub async fn ask_with(&self, request: v1::AskRequest) -> Result<v1::AskResponse, Error> {
        Ok(self.service().ask(request).await?.into_inner())
    }

    /// Queues a job, and waits for it no longer than the request's `wait_seconds`.
    pub async fn submit(&self, request: v1::SubmitJobRequest) -> Result<v1::Job, Error> {
        self.service().submit_job(request).await?.into_inner().job.ok_or(Error::Incomplete)
    }

    pub async fn job(&self, id: &str) -> Result<v1::Job, Error> {
        let response = self.service().get_job(v1::GetJobRequest { id: id.to_owned() }).await?;
        response.into_inner().job.ok_or(Error::Incomplete)
    }

    /// The jobs on record, oldest first, without their steps and arguments.
    pub async fn jobs(&self) -> Result<Vec<v1::Job>, Error> {
        all_pages(|page_token| async {
            let page =
                self.service().list_jobs(v1::ListJobsRequest { page_token, ..Default::default() }).await?.into_inner();
            Ok((page.jobs, page.next_page_token))
        })
        .await
    }

    /// Returns a job once it has ended, in whatever state.
    pub async fn wait(&self, id: &str) -> Result<v1::Job, Error> {
        self.follow(v1::WatchJobRequest { id: id.to_owned(), skip_steps: true, steps_at_end: true }, |_| {}).await
    }

    /// Like [`Self::wait`], and shows every event on the way, from the job's first step.
    pub async fn watch(&self, id: &str, on_event: impl FnMut(Event)) -> Result<v1::Job, Error> {
        self.follow(v1::WatchJobRequest { id: id.to_owned(), skip_steps: false, steps_at_end: true }, on_event).await
    }

    async fn follow(&self, request: v1::WatchJobRequest, mut on_event: impl FnMut(Event)) -> Result<v1::Job, Error> {
        let mut events = self.service().watch_job(request).await?.into_inner();
        let mut ended = None;
        // Reading to the end spares the server a reset stream, of which it tolerates only so many.
        while let Some(response) = events.message().await? {
            match response.event {
                Some(Event::Job(job)) if job.has_ended() => ended = Some(job),
                Some(event) => on_event(event),
                None => {}
            }
        }
        ended.ok_or(Error::Incomplete)
    }

    /// Stops a job, and returns it once it has ended.
    pub async fn cancel(&self, id: &str) -> Result<v1::Job, Error> {
        let response = self.service().cancel_job(v1::CancelJobRequest { id: id.to_owned() }).await?;
        response.into_inner().job.ok_or(Error::Incomplete)
    }

    /// The selected rows of a job's result, or all of them in id order.
    pub async fn result(&self, id: &str, selection: Option<Selection>) -> Result<ResultStream, Error> {
        self.result_by(id, selection, "").await
    }

    /// [`Self::result`], where the top rows are those with the highest values in the column `order_by`.
    pub async fn result_by(
        &self,
        id: &str,
        selection: Option<Selection>,
        order_by: &str,
    ) -> Result<ResultStream, Error> {
        let request = v1::ReadResultRequest { job_id: id.to_owned(), selection, order_by: order_by.to_owned() };
        Ok(ResultStream(self.service().read_result(request).await?.into_inner()))
    }

    /// Stores a job's result as a vertex property of its graph.
    pub async fn save_result(&self, id: &str, property: &str) -> Result<v1::SaveResultResponse, Error> {
        let request = v1::SaveResultRequest { job_id: id.to_owned(), property: property.to_owned() };
        Ok(self.service().save_result(request).await?.into_inner())
    }

    /// The memory that a job or a load would need, and what is free.
    pub async fn estimate(&self, subject: v1::estimate_request::Subject) -> Result<v1::EstimateResponse, Error> {
        Ok(self.service().estimate(v1::EstimateRequest { subject: Some(subject) }).await?.into_inner())
    }

    /// Measures the workers' devices, for later loads. Dropping the future cancels that.
    pub async fn profile(&self, request: v1::ProfileDevicesRequest) -> Result<Vec<v1::DeviceProfile>, Error> {
        Ok(self.service().profile_devices(request).await?.into_inner().workers)
    }

    /// What the server can run.
    pub async fn algorithms(&self) -> Result<Vec<v1::AlgorithmInfo>, Error> {
        Ok(self.service().list_algorithms(v1::ListAlgorithmsRequest {}).await?.into_inner().algorithms)
    }

    pub async fn status(&self) -> Result<v1::GetStatusResponse, Error> {
        Ok(self.service().get_status(v1::GetStatusRequest {}).await?.into_inner())
    }

    fn service(&self) -> Service {
        self.service.clone()
    }
}

/// Calls `fetch` with each page's token in turn.
async fn all_pages<T, F>(fetch: impl Fn(String) -> F) -> Result<Vec<T>, Error>
where
    F: Future<Output = Result<(Vec<T>, String), Error>>,
{
    let (mut all, mut token) = fetch(String::new()).await?;
    while !token.is_empty() {
        let more;
        (more, token) = fetch(token).await?;
        all.extend(more);
    }
    Ok(all)
}
