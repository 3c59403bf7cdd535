//! The gRPC API, as a program sees it.

use std::{sync::Arc, time::Duration};

use gemel::engine::{Algorithm, Value, host};
use gemel_client::{Client, Code, Load, v1};
use gemel_server::{Config, Launcher, Server};
use tonic::transport::Endpoint;
use tonic_health::pb::{HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient};
use tonic_reflection::pb::v1::{
    ServerReflectionRequest, server_reflection_client::ServerReflectionClient,
    server_reflection_request::MessageRequest,
};

use crate::rig::{Service, Shell, TWO_WORKERS, chain, eventually};

#[tokio::test]
async fn refusals_have_the_usual_codes() {
    let service = Service::with_chain("");
    let client = Client::connect(&service.address).await.unwrap();
    let bfs = |source: &str| v1::Bfs { source: source.to_owned(), ..v1::Bfs::default() };
    assert_eq!(client.run("g", bfs("0")).await.unwrap().rows, 100);
    assert_eq!(client.run("h", bfs("0")).await.unwrap_err().code(), Some(Code::NotFound));
    assert_eq!(client.run("g", bfs(&"é".repeat(100_000))).await.unwrap_err().code(), Some(Code::NotFound));
    let pagerank = v1::PageRank { damping: Some(f64::NAN), ..v1::PageRank::default() };
    assert_eq!(client.run("g", pagerank).await.unwrap_err().code(), Some(Code::InvalidArgument));
    for (name, code) in [("g", Code::AlreadyExists), ("", Code::InvalidArgument), ("a\nb", Code::InvalidArgument)] {
        let refusal = client.load(Load::upload(name, [service.path("g.txt")]), |_| {}).await.unwrap_err();
        assert_eq!(refusal.code(), Some(code));
    }
}

fn pagerank_with_wait(iterations: u32, wait_seconds: f64) -> v1::SubmitJobRequest {
    let algorithm = Some(v1::PageRank { iterations: Some(iterations), ..Default::default() }.into());
    v1::SubmitJobRequest { graph: "g".into(), algorithm, wait_seconds, ..Default::default() }
}

#[tokio::test]
async fn a_submission_waits_for_its_job_as_long_as_it_is_asked_to() {
    let service = Service::with_chain("");
    let client = Client::connect(&service.address).await.unwrap();
    let quick = client.submit(pagerank_with_wait(3, 1e9)).await.unwrap();
    assert_eq!((quick.state(), quick.rows, quick.steps.len()), (v1::JobState::Succeeded, 100, 3));

    let endless = client.submit(pagerank_with_wait(1_000_000_000, 0.05)).await.unwrap();
    assert!(!endless.has_ended());
    service.await_state(&endless.id, "running");
    for wait in [-1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(client.submit(pagerank_with_wait(3, wait)).await.unwrap_err().code(), Some(Code::InvalidArgument));
    }
    assert_eq!(client.job(&endless.id).await.unwrap().state(), v1::JobState::Running);
}

#[tokio::test(flavor = "multi_thread")]
async fn leaving_a_waiting_submission_cancels_only_a_job_that_nobody_can_ask_for() {
    let service = Service::with_chain("");
    let client = Client::connect(&service.address).await.unwrap();
    let keyed = |wait| v1::SubmitJobRequest { request_key: "k".into(), ..pagerank_with_wait(1_000_000_000, wait) };
    for (earlier, request) in [keyed(1e9), pagerank_with_wait(1_000_000_000, 1e9)].into_iter().enumerate() {
        let caller = client.clone();
        let call = tokio::spawn(async move { caller.submit(request).await });
        eventually("the job", || service.json("jobs")["jobs"].get(earlier).map(drop));
        call.abort();
    }
    service.await_state("2", "cancelled");
    let repeated = client.submit(keyed(0.05)).await.unwrap();
    assert_eq!((repeated.id.as_str(), repeated.has_ended()), ("1", false));
}

#[tokio::test]
async fn health_and_reflection_are_served() {
    let service = Shell::new().serve("--ephemeral");
    let channel = Endpoint::from_shared(format!("http://{}", service.address)).unwrap().connect().await.unwrap();
    let health = HealthClient::new(channel.clone()).check(HealthCheckRequest::default()).await.unwrap();
    assert_eq!(health.get_ref().status(), ServingStatus::Serving);

    let message_request = Some(MessageRequest::ListServices(String::new()));
    let requests = tokio_stream::once(ServerReflectionRequest { message_request, ..Default::default() });
    let mut responses = ServerReflectionClient::new(channel).server_reflection_info(requests).await.unwrap();
    let services = format!("{:?}", responses.get_mut().message().await.unwrap());
    assert!(services.contains("gemel.v1.GraphService") && !services.contains("Fleet"), "{services}");
}

#[tokio::test]
async fn a_result_larger_than_a_message_arrives_in_order() {
    let service = Shell::new().serve(&format!("--ephemeral {TWO_WORKERS}"));
    let id = |vertex: u64| format!("{}{vertex:06}", "v".repeat(200));
    let edges: String = (0..20_000).map(|pair| format!("{},{}\n", id(2 * pair), id(2 * pair + 1))).collect();
    service.write("g.csv", format!("source,target\n{edges}")).ok("load g g.csv");
    let client = Client::connect(&service.address).await.unwrap();
    let job = client.run("g", v1::Wcc {}).await.unwrap();
    let (mut rows, mut vertex) = (client.result(&job.id, None).await.unwrap(), 0);
    while let Some(batch) = rows.next().await.unwrap() {
        for row in 0..batch.rows as usize {
            assert_eq!([0, 1].map(|column| batch.cell(row, column).to_string()), [id(vertex), id(vertex & !1)]);
            vertex += 1;
        }
    }
    assert_eq!(vertex, 40_000);
}

#[tokio::test]
async fn a_thousand_rounds_leave_memory_level() {
    let service = Shell::new().serve("--ephemeral --keep-results 1");
    let client = Client::connect(&service.address).await.unwrap();
    service.write("g.txt", chain(50));
    let mut levels = Vec::new();
    for round in 1..=1000 {
        client.load(Load::upload("g", [service.path("g.txt")]), |_| {}).await.unwrap();
        client.run("g", v1::Wcc {}).await.unwrap();
        client.drop_graph("g").await.unwrap();
        if round == 1 || round == 1000 {
            // A question is answered after the releases that were sent before it.
            client.result(&client.jobs().await.unwrap().pop().unwrap().id, None).await.unwrap().next().await.unwrap();
            levels.push(client.status().await.unwrap().workers[0].memory_bytes);
        }
    }
    assert_eq!(levels[0], levels[1]);
}

#[tokio::test]
async fn the_thousand_and_first_graph_is_refused() {
    let service = Shell::new().serve("--ephemeral --threads 1");
    let client = Client::connect(&service.address).await.unwrap();
    service.write("g.txt", chain(2));
    for number in 0..1000 {
        client.load(Load::upload(format!("g{number}"), [service.path("g.txt")]), |_| {}).await.unwrap();
    }
    service.refused("load more g.txt", 1, "at most 1000 graphs");
    service.ok("load g0 g.txt --replace");
}

/// A server of two embedded workers with one more algorithm, and a stored chain of 10 vertices as `g`.
async fn server_with(algorithm: Algorithm, shell: &Shell) -> (Server, Client) {
    let registry = Arc::new(gemel::built_in().with(algorithm));
    let embed = move |links| gemel_worker::embed(links, &host::Config::default(), &registry);
    let mut config = Config::new(Launcher::Embedded(Arc::new(embed)), 2);
    config.data_dir = Some(shell.path("data"));
    config.limits.worker_silence = Duration::from_millis(100);
    let mut server = Server::start(config).await.unwrap();
    let client = Client::over(server.connect()).await.unwrap();
    client.load(Load::upload("g", [shell.write("g.txt", chain(10)).path("g.txt")]), |_| {}).await.unwrap();
    (server, client)
}

fn faulty() -> v1::NamedAlgorithm {
    v1::NamedAlgorithm { name: "faulty".into(), ..Default::default() }
}

#[tokio::test]
async fn a_panic_in_an_algorithm_fails_only_its_job() {
    let shell = Shell::new();
    let (server, client) = server_with(Algorithm::new("faulty", "", &["value"], |_, _| panic!("a slip")), &shell).await;
    let failure = client.run("g", faulty()).await.unwrap_err();
    assert!(failure.code() == Some(Code::Internal) && failure.to_string().contains("a slip"), "{failure}");
    assert_eq!(client.run("g", v1::Wcc {}).await.unwrap().rows, 10);
    assert_eq!(client.status().await.unwrap().fleet_restarts, 0);
    server.stop().await;
}

#[tokio::test]
async fn an_algorithm_that_never_returns_can_still_be_cancelled() {
    let shell = Shell::new();
    let stuck = Algorithm::new("faulty", "", &["value"], |_, _| {
        loop {
            std::thread::park()
        }
    });
    let (server, client) = server_with(stuck, &shell).await;
    let request = v1::SubmitJobRequest { graph: "g".into(), algorithm: Some(faulty().into()), ..Default::default() };
    let id = client.submit(request).await.unwrap().id;
    // Long enough for the workers to be inside the algorithm, past their last checkpoint.
    tokio::time::sleep(Duration::from_millis(300)).await;
    assert_eq!(client.cancel(&id).await.unwrap().state(), v1::JobState::Cancelled);
    assert_eq!(client.run("g", v1::Wcc {}).await.unwrap().rows, 10);
    server.stop().await;
}

#[tokio::test]
async fn a_job_that_quotes_a_very_long_text_still_fits_in_a_message() {
    let shell = Shell::new();
    let wordy = Algorithm::new("faulty", "", &["value"], |job, _| {
        let long = "x".repeat(5 << 20);
        let answer = job.distances(job.column(0u32), false)?;
        Ok(answer.with_warning(long.clone()).with_figure("ids", Value::List(vec![Value::Text(long)])))
    });
    let (server, client) = server_with(wordy, &shell).await;
    assert_eq!(client.run("g", faulty()).await.unwrap().warnings, ["x".repeat(2045) + "..."]);
    assert_eq!(client.jobs().await.unwrap().len(), 1);
    server.stop().await;
}
