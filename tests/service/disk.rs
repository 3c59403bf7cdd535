//! Graphs that the workers keep on disk.

use std::{fs, os::unix::fs::FileExt, path::PathBuf};

use rustix::process::Signal;

use crate::rig::{Service, Shell, TWO_WORKERS, chain, eventually, total};

/// The files without names that a service with an embedded worker holds in its data directory.
fn unnamed_files(service: &Service) -> Vec<PathBuf> {
    let folder = service.path("").canonicalize().unwrap().join("data/partial");
    let open = fs::read_dir(format!("/proc/{}/fd", service.process.id())).unwrap().map(|entry| entry.unwrap().path());
    open.filter(|link| link.read_link().is_ok_and(|file| file.starts_with(&folder))).collect()
}

#[test]
fn a_graph_on_disk_gives_the_same_answers_and_survives_a_restart() {
    let shell = Shell::new();
    shell.ok("generate kronecker --scale 12 --output g.txt");
    let mut service = shell.serve(&format!("--data-dir data {TWO_WORKERS}"));
    assert_eq!(service.json("load resident g.txt")["storage"], "memory");
    let expected = service.ok("run wcc resident");
    service.ok("load g g.txt --storage disk --partition greedy");

    let job = service.json("run pagerank g --iterations 3");
    let read = job["work"]["disk_bytes_read"].as_f64().unwrap();
    assert!(read > 0.0 && total(&job["steps"], "/work/disk_bytes_read") == read, "{job}");
    assert_eq!(service.metric("gemel_disk_read_bytes_total"), read);
    service.refused("run triangles g", 1, "--storage memory");
    assert_eq!(service.json("jobs")["jobs"].as_array().unwrap().len(), 2);

    service.stop(Signal::KILL);
    let service = shell.serve("--data-dir data");
    assert!(service.ok("run wcc g") == expected);
    let graph = service.json("info g");
    assert!(graph["storage"] == "disk" && graph["disk_bytes"].as_u64() > Some(0), "{graph}");
    assert!(graph["replication_factor"].as_f64() > Some(0.0), "{graph}");
}

#[test]
fn a_graph_that_does_not_fit_goes_to_disk_and_says_so() {
    let service = Shell::new().serve("--ephemeral --memory 12MiB");
    service.ok("generate uniform --scale 16 --binary --output g.bin");
    service.refused("load g g.bin --format binary --storage memory", 1, "not enough memory");
    let graph = service.json("load g g.bin --format binary");
    assert!(graph["storage"] == "disk" && graph["report"]["warnings"].to_string().contains("on disk"), "{graph}");
    assert_eq!(service.ok("run wcc g").lines().count(), 65_537);
}

#[test]
fn a_graph_that_nearly_fits_loads_at_every_budget() {
    let (shell, mut places) = (Shell::new(), Vec::new());
    shell.write("path.txt", chain(250_000));
    for mebibytes in [12, 16, 20, 24, 32] {
        let service = shell.serve(&format!("--ephemeral --threads 2 --memory {mebibytes}MiB"));
        let graph = service.json("load g path.txt");
        assert_eq!(graph["edges"], 249_999);
        places.push(graph["storage"].clone());
    }
    assert!(places[0] == "disk" && places[4] == "memory", "{places:?}");
}

#[test]
fn a_full_disk_fails_the_load_and_leaves_no_files() {
    let service = Shell::new().serve_on_small_disk("400k");
    service.write("small.txt", chain(10)).write("large.txt", chain(200_000));
    service.refused("load g large.txt --storage disk", 1, "the graph's files");
    eventually("the files are gone", || unnamed_files(&service).is_empty().then_some(()));
    service.ok("load g small.txt --storage disk");
    assert_eq!(service.ok("run wcc g").lines().count(), 11);
}

#[test]
fn a_damaged_block_fails_the_job_and_a_restart_mends_it() {
    let shell = Shell::new();
    let mut service = shell.write("g.txt", chain(1000)).serve("--data-dir data");
    service.ok("load g g.txt --storage disk");
    let before = service.ok("run pagerank g --iterations 2");
    for link in unnamed_files(&service) {
        fs::File::options().write(true).open(link).unwrap().write_all_at(&[0xa5; 64], 0).unwrap();
    }
    service.refused("run pagerank g --iterations 2", 1, "damaged");
    assert_eq!(service.json("status")["fleet_restarts"], 0);
    service.stop(Signal::TERM);
    assert!(shell.serve("--data-dir data").ok("run pagerank g --iterations 2") == before);
}

#[test]
fn options_that_contradict_each_other_are_refused() {
    let service = Service::with_chain("");
    for (options, says) in [
        ("--storage memory --partition greedy", "for a graph on disk"),
        ("--storage disk --partition random", "chunk or greedy"),
        ("--storage disk --device opencl", "cannot be used with"),
        ("--partition dp-oh", "needs --device opencl"),
        ("--partition chunk --device opencl", "gives a device nothing"),
        ("--device-ratio 2", "need --device opencl"),
        ("--device opencl --device-ratio NaN", "from 0.001"),
    ] {
        service.refused(&format!("load h g.txt {options}"), 1, says);
    }
}
