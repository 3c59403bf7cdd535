//! Worker processes under `mpirun`.

use std::fs;

use rustix::process::Signal;

use crate::rig::{ENDLESS, Service, Shell, chain, eventually, is_gone};

/// A chain that leads into a hub, so that a search has small frontiers and a large one.
fn broom() -> String {
    chain(20) + &(20..4000).map(|leaf| format!("19 {leaf}\n{leaf} {}\n", 20 + leaf * 7 % 3980)).collect::<String>()
}

#[test]
fn distinct_processes_exchange_bytes_in_both_modes() {
    let service = Shell::new().serve("--ephemeral --workers 3");
    let mut pids = service.pids();
    pids.push(service.process.id());
    pids.sort();
    pids.dedup();
    assert_eq!(pids.len(), 4);

    let graph = service.write("g.txt", broom()).json("load g g.txt");
    assert_eq!(graph["partitions"].as_array().unwrap().iter().filter(|part| part["vertices"] != 0).count(), 3);
    let job = service.json("run bfs g --source 0");
    for mode in ["sparse", "dense"] {
        assert!(job["steps"].as_array().unwrap().iter().any(|step| step["mode"] == mode), "{job}");
        assert!(service.metric(&format!("gemel_steps_total{{mode=\"{mode}\"}}")) > 0.0);
    }
    assert!(service.metric("gemel_exchanged_bytes_total") > 0.0);
    assert_eq!(service.metric("gemel_jobs_total{algorithm=\"bfs\",outcome=\"succeeded\"}"), 1.0);
    assert_eq!(service.metric("gemel_worker_up{worker=\"2\"}"), 1.0);
    assert!(service.get("/healthz").contains("200 OK"));

    let depths: String = (0..4000).map(|vertex| format!("{vertex},{}\n", vertex.min(20))).collect();
    assert_eq!(service.ok("run bfs g --source 0"), format!("vertex,depth\n{depths}"));
}

#[cfg(feature = "numa")]
#[test]
fn each_numa_node_gets_a_partition() {
    let plain = Shell::new();
    let two_nodes =
        plain.clone().with("HWLOC_SYNTHETIC", "pack:2 [numa] l2:1 core:1 pu:1").with("HWLOC_THISSYSTEM", "1");
    let service = two_nodes.serve("--ephemeral --launcher mpirun --threads 2");
    assert_eq!(service.write("g.txt", broom()).json("load g g.txt")["partitions"].as_array().unwrap().len(), 2);
    assert_eq!(service.ok("run sssp g --source 3"), plain.ok("run sssp --file g.txt --source 3"));
}

#[test]
fn no_worker_outlives_the_server_even_in_a_job() {
    for (signal, status) in [(Signal::INT, Some(0)), (Signal::TERM, Some(0)), (Signal::KILL, None)] {
        let mut service = Service::with_chain("--workers 2");
        let pids = service.pids();
        service.await_state(&service.detach(ENDLESS), "running");
        assert_eq!(service.stop(signal), status);
        assert!(status.is_none() || pids.iter().all(|pid| is_gone(*pid)));
        eventually("the workers are gone", || pids.iter().all(|pid| is_gone(*pid)).then_some(()));
    }
}

#[test]
fn an_orderly_stop_leaves_mpi_in_order() {
    let mut service = Service::with_chain("--workers 2");
    assert_eq!(service.stop(Signal::TERM), Some(0));
    assert!(!service.log().contains("finalize"));
}

#[test]
fn the_workers_secret_is_on_no_command_line_and_in_no_log() {
    let service = Service::with_chain("--workers 2 --log-level trace");
    let read =
        |pid: &str, file| String::from_utf8_lossy(&fs::read(format!("/proc/{pid}/{file}")).unwrap()).into_owned();
    let worker = service.pids()[0].to_string();
    let (variables, status) = (read(&worker, "environ"), read(&worker, "status"));
    let secret = variables.split('\0').find_map(|variable| variable.strip_prefix("GEMEL_FLEET_SECRET=")).unwrap();
    let mpirun = status.lines().find_map(|line| line.strip_prefix("PPid:\t")).unwrap();
    for shown in [read(&worker, "cmdline"), read(mpirun, "cmdline"), service.log()] {
        assert!(!shown.contains(secret), "{shown}");
    }
}

#[test]
fn idle_workers_sleep() {
    let service = Service::with_chain("--workers 2");
    service.ok("run wcc g");
    // A thread that spins is never seen asleep.
    for pid in service.pids() {
        let threads = || fs::read_dir(format!("/proc/{pid}/task")).unwrap().flatten();
        let state = |thread: fs::DirEntry| fs::read_to_string(thread.path().join("stat")).unwrap_or_default();
        eventually("every thread sleeps", || threads().map(state).all(|stat| stat.contains(") S ")).then_some(()));
    }
}

#[test]
fn a_missing_mpirun_says_what_to_install() {
    let shell = Shell::new().with("PATH", "");
    shell.write("g.txt", "0 1\n").refused("run wcc --file g.txt --workers 2", 1, "openmpi-bin");
}

#[test]
fn a_killed_server_leaves_no_temporary_folder() {
    let mut service = Service::with_chain("--workers 2");
    let folder = service.path("");
    let names = || folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let folders = || names().filter(|name| name.starts_with("gemel-")).count();
    assert_eq!(folders(), 1);
    service.stop(Signal::KILL);
    eventually("the folder is gone", || (folders() == 0).then_some(()));
}
