//! What a server keeps, and how it hands out more than fits in a message.

use std::collections::BTreeMap;

use gemel_client::{Client, Event, Load, v1};
use rustix::process::Signal;

use crate::rig::{ENDLESS, Service, Shell, chain, eventually, raw_client};

#[tokio::test]
async fn small_jobs_do_not_push_out_a_result_or_its_record() {
    let service = Service::with_chain("--threads 1");
    let client = Client::connect(&service.address).await.unwrap();
    let first = client.run("g", v1::Wcc {}).await.unwrap().id;
    for _ in 0..1100 {
        client.run("g", v1::Degree::default()).await.unwrap();
    }
    assert_eq!(service.ok(&format!("result {first} --vertex 99")), "vertex,component\n99,0\n");
}

#[test]
fn results_go_by_their_size_and_their_age() {
    // A result has 100 rows of 16 bytes.
    let service = Service::with_chain("--result-memory 4000");
    let ids = [(); 4].map(|()| service.json("run wcc g")["id"].as_str().unwrap().to_owned());
    assert_eq!(ids.map(|id| service.job(&id)["has_result"] == true), [false, false, true, true]);

    let shell = Shell::new();
    let mut service = shell.serve("--data-dir data --result-disk 1");
    service.write("g.txt", chain(100)).ok("load g g.txt");
    let ids = [(); 2].map(|()| service.detach("run wcc g")).map(|id| (service.ok(&format!("result {id}")), id).1);
    service.stop(Signal::TERM);
    let stored = || shell.path("data/results").read_dir().unwrap().count();
    assert_eq!(stored(), 1);
    let service = shell.serve("--data-dir data --store-results-for 1ms");
    ids.iter().for_each(|id| service.refused(&format!("result {id}"), 1, "expired"));
    eventually("the old result's file is gone", || (stored() == 0).then_some(()));
}

#[tokio::test]
async fn lists_come_in_pages() {
    let service = Service::with_chain("");
    let (client, mut raw) =
        (Client::connect(&service.address).await.unwrap(), raw_client(&service.address).await.unwrap());
    for name in ["a", "z"] {
        client.load(Load::upload(name, [service.path("g.txt")]), |_| {}).await.unwrap();
    }
    for _ in 0..11 {
        client.run("g", v1::Wcc {}).await.unwrap();
    }
    let (mut names, mut ids, mut tokens) = (Vec::new(), Vec::new(), [String::new(), String::new()]);
    for _ in 0..2 {
        let [of_graphs, of_jobs] = tokens;
        let graphs =
            raw.list_graphs(v1::ListGraphsRequest { page_size: 2, page_token: of_graphs }).await.unwrap().into_inner();
        let jobs = raw.list_jobs(v1::ListJobsRequest { page_size: 9, page_token: of_jobs }).await.unwrap().into_inner();
        names.push(Vec::from_iter(graphs.graphs.into_iter().map(|graph| graph.name)).join(" "));
        ids.push(Vec::from_iter(jobs.jobs.into_iter().map(|job| job.id)).join(" "));
        tokens = [graphs.next_page_token, jobs.next_page_token];
    }
    assert_eq!(names, ["a g", "z"]);
    assert_eq!(ids, ["1 2 3 4 5 6 7 8 9", "10 11"]);
    assert_eq!(tokens, ["", ""]);
}

#[tokio::test]
async fn a_watcher_gets_only_the_steps_that_it_asks_for() {
    let service = Service::with_chain("");
    let id = service.detach("run pagerank g --iterations 5");
    let mut raw = raw_client(&service.address).await.unwrap();
    let mut seen = BTreeMap::new();
    for (skip_steps, steps_at_end) in [(false, false), (true, false), (true, true)] {
        let mut events = raw.watch_job(v1::WatchJobRequest { id: id.clone(), skip_steps, steps_at_end }).await.unwrap();
        let [as_events, at_end] = seen.entry((skip_steps, steps_at_end)).or_insert([0, 0]);
        while let Some(response) = events.get_mut().message().await.unwrap() {
            match response.event.unwrap() {
                Event::Step(_) => *as_events += 1,
                Event::Job(job) => *at_end += job.steps.len(),
                Event::Progress(_) => {}
            }
        }
    }
    assert_eq!(Vec::from_iter(seen.into_values()), [[5, 5], [0, 0], [0, 5]]);
}

#[test]
fn every_series_starts_at_zero() {
    let service = Shell::new().serve("--ephemeral");
    for series in [
        r#"gemel_jobs_total{algorithm="bfs",outcome="failed"}"#,
        r#"gemel_job_duration_seconds_count{algorithm="wcc"}"#,
        r#"gemel_loads_total{outcome="failed"}"#,
        r#"gemel_steps_total{mode="dense"}"#,
    ] {
        assert_eq!(service.metric(series), 0.0);
    }
}

#[test]
fn a_killed_command_leaves_no_partial_output() {
    let service = Service::with_chain("");
    std::fs::create_dir(service.path("out")).unwrap();
    let mut run = service.command(&format!("{ENDLESS} -o out/ranks.csv")).spawn().unwrap();
    service.await_state("1", "running");
    run.kill().unwrap();
    run.wait().unwrap();
    assert_eq!(service.path("out").read_dir().unwrap().count(), 0);
}

#[test]
#[cfg(feature = "mpi")]
fn a_worker_gives_back_the_memory_of_dropped_graphs() {
    // A larger host keeps an arena for each thread.
    let shell = if std::thread::available_parallelism().unwrap().get() > 8 {
        Shell::new().with("MALLOC_ARENA_MAX", "1")
    } else {
        Shell::new()
    };
    let service = shell.serve("--ephemeral --launcher mpirun --threads 2");
    let status = format!("/proc/{}/status", service.pids()[0]);
    let kibibytes = || {
        let status = std::fs::read_to_string(&status).unwrap();
        status.split("RssAnon:").nth(1).unwrap().split_whitespace().next().unwrap().parse::<u64>().unwrap()
    };
    let at_first = kibibytes();
    for scale in [14, 9, 13, 14, 11, 14] {
        service.ok(&format!("generate kronecker --scale {scale} -o g.txt"));
        service.ok("load g g.txt");
        service.ok("drop g");
    }
    eventually("the worker has shrunk", || (kibibytes() < at_first + 5000).then_some(()));
}
