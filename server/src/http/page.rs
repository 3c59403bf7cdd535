//! The status page. Its files hold no data and are open to all, so that it can ask for the token; what it shows
//! comes from `/page/`, which is guarded. Nothing here changes the server.

use std::sync::Arc;

use axum::{
    Router,
    extract::{Path, State},
    http::{
        StatusCode,
        header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS},
    },
    response::{IntoResponse, Response},
    routing::get,
};
use gemel_proto::v1::{VertexList, read_result_request::Selection};
use serde_json::Value;
use tokio_stream::StreamExt;
use tonic::{Code, Status};

use super::{facts, memory::MemoryHistory};
use crate::{base::Access, coordinator::Coordinator, jobs, net};

const TOP_ROWS: u64 = 10;
/// Should users' text ever be taken for markup, it still could neither run nor fetch anything.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; \
                      base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
const FILES: [(&str, &str, &str); 8] = [
    ("/", "text/html", include_str!("assets/index.html")),
    ("/style.css", "text/css", include_str!("assets/style.css")),
    ("/main.js", "text/javascript", include_str!("assets/main.js")),
    ("/overview.js", "text/javascript", include_str!("assets/overview.js")),
    ("/job.js", "text/javascript", include_str!("assets/job.js")),
    ("/result.js", "text/javascript", include_str!("assets/result.js")),
    ("/chart.js", "text/javascript", include_str!("assets/chart.js")),
    ("/parts.js", "text/javascript", include_str!("assets/parts.js")),
];

type Shared = State<Arc<Coordinator>>;

pub(crate) fn routes(coordinator: &Arc<Coordinator>, access: &Access) -> Router {
    let memory = MemoryHistory::follow(coordinator);
    // Users' text follows a `=` in a path, where a browser would take `..` alone for a step up.
    let data = Router::new()
        .route("/page/overview", get(|State(coordinator): Shared| async move { overview(&coordinator, None) }))
        .route("/page/overview/={graph}", get(overview_of_graph))
        .route("/page/memory", get(move || async move { answer(Ok(facts::memory(&memory))) }))
        .route("/page/jobs/{id}", get(job))
        .route("/page/jobs/{id}/top", get(top))
        .route("/page/jobs/{id}/vertices/={vertex}", get(vertex))
        .with_state(coordinator.clone());
    FILES.into_iter().fold(net::guard(access, data), |routes, (path, kind, text)| {
        routes.route(path, get(move || async move { respond(kind, text) }))
    })
}

async fn overview_of_graph(State(coordinator): Shared, Path(graph): Path<String>) -> Response {
    overview(&coordinator, Some(&graph))
}

/// With `graph`, it lists only the ended jobs that ran on that one.
fn overview(coordinator: &Coordinator, graph: Option<&str>) -> Response {
    let graphs: Vec<_> = coordinator.catalog.graphs.list().iter().map(|entry| entry.describe()).collect();
    answer(Ok(facts::overview(&coordinator.status(), &graphs, &coordinator.jobs.records.list(0), graph)))
}

async fn job(State(coordinator): Shared, Path(id): Path<String>) -> Response {
    answer(coordinator.jobs.records.get(&id).map(|record| facts::job(&record.job())))
}

async fn top(State(coordinator): Shared, Path(id): Path<String>) -> Response {
    rows(&coordinator, &id, Selection::Top(TOP_ROWS)).await
}

async fn vertex(State(coordinator): Shared, Path((id, vertex)): Path<(String, String)>) -> Response {
    rows(&coordinator, &id, Selection::Vertices(VertexList { ids: vec![vertex] })).await
}

async fn rows(coordinator: &Coordinator, id: &str, selection: Selection) -> Response {
    let rows = async {
        let responses = jobs::read_result(&coordinator.jobs, id, Some(selection))?;
        let responses: Vec<_> = responses.collect::<Result<_, Status>>().await?;
        Ok(facts::table(&responses.into_iter().filter_map(|response| response.batch).collect::<Vec<_>>()))
    };
    answer(rows.await)
}

fn answer(facts: Result<Value, Status>) -> Response {
    match facts {
        Ok(facts) => respond("application/json", facts.to_string()),
        Err(status) => {
            let code = match status.code() {
                Code::NotFound | Code::FailedPrecondition => StatusCode::NOT_FOUND,
                _ => StatusCode::SERVICE_UNAVAILABLE,
            };
            (code, respond("text/plain", status.message().to_owned())).into_response()
        }
    }
}

fn respond(kind: &str, body: impl IntoResponse) -> Response {
    let guards = [(CONTENT_SECURITY_POLICY, POLICY), (X_CONTENT_TYPE_OPTIONS, "nosniff"), (CACHE_CONTROL, "no-store")];
    ([(CONTENT_TYPE, format!("{kind}; charset=utf-8"))], guards, body).into_response()
}
