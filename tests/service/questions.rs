//! `Ask`: an algorithm and its rows in one call.

use gemel_client::{Cell, Client, Code, v1};
use prost_types::value::Kind;

use crate::rig::{ENDLESS, Service, Shell, TWO_WORKERS, chain, eventually};

fn route(graph: &str, source: &str, target: &str) -> v1::AskRequest {
    let path = v1::Path { source: source.into(), target: target.into(), ..Default::default() };
    v1::AskRequest { graph: graph.into(), algorithm: Some(path.into()), ..Default::default() }
}

#[tokio::test]
async fn a_question_gets_plain_rows_and_leaves_no_record() {
    for options in ["", TWO_WORKERS] {
        let service = Service::with_chain(options);
        let client = Client::connect(&service.address).await.unwrap();
        let response = client.ask_with(route("g", "7", "9")).await.unwrap();
        let cells = |name| response.rows.iter().map(|row| row.fields[name].kind.clone().unwrap()).collect::<Vec<_>>();
        assert_eq!(response.columns, ["vertex", "distance"]);
        assert_eq!(cells("vertex"), ["7", "8", "9"].map(|id| Kind::StringValue(id.into())));
        assert_eq!(cells("distance"), [0.0, 1.0, 2.0].map(Kind::NumberValue));
        assert_eq!(response.summary.unwrap().fields["hops"].kind, Some(Kind::NumberValue(2.0)));

        assert_eq!(service.ok("run bfs g --source 97 --reached --ask"), "vertex,depth\n97,0\n98,1\n99,2\n");
        assert_eq!(service.ok("run degree g --vertex 99 --ask"), "vertex,out,in\n99,0,1\n");
        assert_eq!(service.ok("run sssp g --source 5 --top 1 --ask"), "vertex,distance\n5,0.0\n");
        assert_eq!(client.ask_with(route("g", "7", "absent")).await.unwrap_err().code(), Some(Code::NotFound));
        assert_eq!(client.ask_with(route("absent", "7", "9")).await.unwrap_err().code(), Some(Code::NotFound));
        assert_eq!(service.json("jobs")["jobs"].as_array().unwrap().len(), 0);
        assert_eq!(service.metric(r#"gemel_jobs_total{algorithm="path",outcome="succeeded"}"#), 1.0);
    }
}

#[tokio::test]
async fn a_large_answer_names_the_streaming_call_or_becomes_a_job() {
    let service = Shell::new().write("g.txt", chain(70_000)).serve("--ephemeral");
    service.ok("load g g.txt");
    let client = Client::connect(&service.address).await.unwrap();
    let refusal = client.ask_with(route("g", "0", "69999")).await.unwrap_err();
    assert!(refusal.code() == Some(Code::OutOfRange) && refusal.to_string().contains("ReadResult"), "{refusal}");
    let (job, batches) = client.ask("g", v1::Bfs { source: "0".into(), ..Default::default() }).await.unwrap();
    assert_eq!(batches.iter().map(|batch| batch.rows).sum::<u64>(), 70_000);
    assert_eq!((batches[0].cell(5, 1), service.job(&job.id)["state"].as_str()), (Cell::Unsigned(5), Some("succeeded")));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_small_question_takes_no_turn_and_a_long_one_ends_with_its_caller() {
    let service = Service::with_chain("");
    let client = Client::connect(&service.address).await.unwrap();
    // Only work that has a turn reports steps.
    client.ask_with(route("g", "0", "99")).await.unwrap();
    assert_eq!(service.metric(r#"gemel_steps_total{mode="sparse"}"#), 0.0);

    service.refused(&format!("{ENDLESS} --ask --timeout 50ms"), 1, "timeout");
    let endless = v1::PageRank { iterations: Some(u32::MAX), ..Default::default() };
    let asking = tokio::spawn(async move { client.ask("g", endless).await });
    eventually("the job runs", || (service.json("status")["running"] == 1).then_some(()));
    assert_eq!(service.ok("run path g --source 1 --target 2 --ask"), "vertex,distance\n1,0.0\n2,1.0\n");
    asking.abort();
    eventually("the job ends", || (service.json("status")["running"] == 0).then_some(()));
}
