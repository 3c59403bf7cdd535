//! One user's long, stalled or abandoned work does not hold up another's.

use std::{io::Write, process::Stdio};

use rustix::process::Signal;

use crate::rig::{ENDLESS, Service, Shell, TWO_WORKERS, chain, eventually, signal};

#[test]
fn long_jobs_give_way_and_can_be_cancelled() {
    let service = Service::with_chain(TWO_WORKERS);
    let long = [service.detach(ENDLESS), service.detach(ENDLESS)];
    long.iter().for_each(|id| service.await_state(id, "running"));
    assert_eq!(service.ok("run bfs g --source 0 --vertex 99"), "vertex,depth\n99,99\n");
    assert_eq!(service.json("load h g.txt")["edges"], 99);
    for id in long {
        assert_eq!(service.json(&format!("cancel {id}"))["state"], "cancelled");
        service.refused(&format!("result {id}"), 1, "cancelled");
    }
}

#[test]
fn a_full_queue_refuses_and_a_queued_job_can_be_cancelled() {
    let service = Service::with_chain("--max-running 1 --max-queued 1");
    service.await_state(&service.detach(ENDLESS), "running");
    let queued = service.detach(ENDLESS);
    assert_eq!(service.metric("gemel_queue_depth"), 1.0);
    service.refused("run wcc g", 1, "the queue is full");
    assert_eq!(service.json(&format!("cancel {queued}"))["state"], "cancelled");
    service.refused(&format!("{ENDLESS} --timeout 50ms"), 1, "timeout");
}

#[test]
fn a_quick_job_gets_past_long_ones_that_fill_every_place() {
    let service = Service::with_chain(&format!("--max-running 1 {TWO_WORKERS}"));
    let running = service.detach(ENDLESS);
    service.await_state(&running, "running");
    let queued = [service.detach(ENDLESS), service.detach(ENDLESS)];
    // Trials go in order, so those of the long jobs are over after this.
    assert_eq!(service.ok("run degree g --vertex 99"), "vertex,out,in\n99,0,1\n");
    queued.iter().for_each(|id| assert_eq!(service.job(id)["state"], "queued"));
    service.ok(&format!("cancel {running}"));
    service.await_state(&queued[0], "running");
    assert_eq!(service.job(&queued[1])["state"], "queued");
}

#[test]
fn a_timeout_and_ctrl_c_end_a_running_job() {
    let service = Service::with_chain(TWO_WORKERS);
    service.refused(&format!("{ENDLESS} --timeout 200ms"), 1, "timeout");
    let run = service.command(ENDLESS).spawn().unwrap();
    eventually("the job runs", || (service.json("jobs")["jobs"][1]["state"] == "running").then_some(()));
    signal(run.id(), Signal::INT);
    assert_eq!(run.wait_with_output().unwrap().status.code(), Some(1));
    assert_eq!(service.json("jobs")["jobs"][1]["state"], "cancelled");
}

#[test]
fn a_stalled_upload_holds_nothing_up_and_leaves_nothing_behind() {
    let service = Service::with_chain(TWO_WORKERS);
    let memory = service.workers("memory_bytes");
    let mut load = service.command("load g - --replace").stdin(Stdio::piped()).spawn().unwrap();
    load.stdin.as_mut().unwrap().write_all(chain(300_000).as_bytes()).unwrap();
    eventually("the load runs", || (service.json("status")["running"] == 1).then_some(()));
    assert_eq!(service.ok("run bfs g --source 0 --vertex 99"), "vertex,depth\n99,99\n");

    load.kill().unwrap();
    load.wait().unwrap();
    eventually("the load ends", || (service.json("status")["running"] == 0).then_some(()));
    assert_eq!(service.json("info g")["vertices"], 100);
    assert!(service.workers("memory_bytes")[0] < memory[0] + (1 << 16));
}

#[test]
fn a_reader_that_takes_nothing_holds_nothing_up() {
    let service = Service::with_chain("");
    service.write("long.txt", chain(100_000)).ok("load long long.txt");
    let id = service.detach("run bfs long --source 0");
    let mut stalled = ["watch", "result"].map(|read| service.command(&format!("{read} {id}")).spawn().unwrap());
    // The watcher stops reading; the other prints more than its pipe holds.
    signal(stalled[0].id(), Signal::STOP);
    service.await_state(&id, "succeeded");
    assert_eq!(service.ok(&format!("result {id} --vertex 99999")), "vertex,depth\n99999,99999\n");
    assert_eq!(service.ok("run wcc g").lines().count(), 101);
    for reader in &mut stalled {
        reader.kill().unwrap();
        reader.wait().unwrap();
    }
}

#[test]
fn a_job_keeps_its_graph_through_a_replacement_and_a_drop() {
    let service = Service::with_chain("--max-running 1");
    let first = service.detach(ENDLESS);
    service.await_state(&first, "running");
    let on_old = service.detach("run pagerank g --iterations 20000");
    service.write("h.txt", "0 1\n").ok("load g h.txt --replace");
    service.ok("drop g");
    assert_eq!(service.job(&first)["state"], "running");
    service.ok(&format!("cancel {first}"));
    assert_eq!(service.ok(&format!("result {on_old}")).lines().count(), 101);
}

#[test]
fn a_request_key_makes_a_repeat_harmless() {
    let service = Service::with_chain("");
    assert_eq!(service.detach("run wcc g --request-key k"), service.detach("run wcc g --request-key k"));
    service.refused("run pagerank g --request-key k", 1, "a different request");
}

#[test]
fn old_results_and_records_expire() {
    let service = Service::with_chain("--keep-results 1 --keep-jobs 2");
    let ids = [(); 3].map(|()| service.json("run wcc g")["id"].as_str().unwrap().to_owned());
    service.refused(&format!("result {}", ids[0]), 1, "no job");
    service.refused(&format!("result {}", ids[1]), 1, "expired");
    assert_eq!(service.ok(&format!("result {}", ids[2])).lines().count(), 101);
}

#[test]
fn a_load_that_cannot_fit_is_refused_with_the_figures() {
    let service = Shell::new().serve(&format!("--ephemeral --memory 1MiB {TWO_WORKERS}"));
    service.write("large.txt", chain(400_000)).refused("load g large.txt", 1, "of a worker's 1048576 are free");
    assert_eq!(service.workers("memory_bytes"), [0, 0]);
    assert_eq!(service.write("small.txt", chain(10)).json("load g small.txt")["edges"], 9);
}
