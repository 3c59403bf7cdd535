//! Workers that die or hang.

use rustix::process::Signal;

use crate::rig::{ENDLESS, Service, Shell, chain, eventually, is_gone, signal};

fn stored_chain(options: &str) -> Service {
    let service = Shell::new().serve(&format!("--data-dir data --workers 2 {options}"));
    service.write("g.txt", chain(100)).ok("load g g.txt");
    service
}

fn harm_a_worker(service: &Service, with: Signal) {
    let (pids, restarts) = (service.pids(), service.json("status")["fleet_restarts"].clone());
    signal(pids[1], with);
    eventually("there is a new fleet", || (service.json("status")["fleet_restarts"] != restarts).then_some(()));
    eventually("the old one is gone", || pids.iter().all(|pid| is_gone(*pid)).then_some(()));
}

#[test]
fn an_interrupted_job_runs_again_once_and_a_queued_one_is_not_blamed() {
    let service = stored_chain("--max-running 1");
    let endless = service.detach(ENDLESS);
    service.await_state(&endless, "running");
    let queued = service.detach("run bfs g --source 98 --reached");
    service.ok("drop g");
    for _ in 0..2 {
        service.await_state(&endless, "running");
        harm_a_worker(&service, Signal::KILL);
    }
    service.refused(&format!("result {endless}"), 1, "lost twice");
    assert_eq!(service.ok(&format!("result {queued}")), "vertex,depth\n98,0\n99,1\n");
}

#[test]
fn a_worker_that_hangs_is_replaced() {
    let service = stored_chain("--worker-timeout 5s");
    harm_a_worker(&service, Signal::STOP);
    assert_eq!(service.ok("run bfs g --source 0 --vertex 99"), "vertex,depth\n99,99\n");
}

#[test]
fn an_ephemeral_server_loses_its_graphs_but_goes_on() {
    let service = Service::with_chain("--workers 2");
    let endless = service.detach(ENDLESS);
    harm_a_worker(&service, Signal::KILL);
    assert_eq!(service.job(&endless)["failure"]["code"], "Unavailable");
    service.refused("info g", 1, "no graph");
    assert_eq!(service.json("load g g.txt")["edges"], 99);
}
