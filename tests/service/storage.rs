//! What outlasts the server, and what happens to files that are not as they were written.

use std::{fs, path::PathBuf};

use gemel_proto::{store::Header, v1};
use prost::Message;
use rustix::process::{Pid, Resource, Rlimit, Signal, prlimit};

use crate::rig::{ENDLESS, Shell, TWO_WORKERS, chain, eventually};

fn files(shell: &Shell, folder: &str) -> Vec<PathBuf> {
    fs::read_dir(shell.path("data").join(folder)).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn every_kind_of_graph_comes_back_on_another_fleet() {
    let shell = Shell::new();
    let many: String = (0..30_000).map(|at| format!("{} {} {}\n", at, at * 7 % 30_000, at % 9)).collect();
    shell.write("many.txt", many).write("signed.txt", "-5 7\n7 7\n").write("lone.txt", "zoë\n");
    shell.write("text.csv", "source,target,weight\nann,bob,0.1\nbob,ann,3\nbob,007,1e-300\n");
    let graphs = [
        ("../many", "many.txt --undirected", "1"),
        ("signed", "signed.txt", "-5"),
        ("text", "text.csv --vertices lone.txt", "ann"),
    ];
    let answers =
        |shell: &Shell| graphs.map(|(name, _, source)| shell.ok(&format!("run sssp {name} --source {source}")));

    let mut service = shell.serve(&format!("--data-dir data {TWO_WORKERS}"));
    graphs.iter().for_each(|(name, input, _)| drop(service.ok(&format!("load {name} {input}"))));
    service.ok("load dropped signed.txt");
    service.ok("drop dropped");
    let before = answers(&service);
    for fleet in ["", "--workers 3 --launcher embedded"] {
        service.stop(Signal::KILL);
        service = shell.serve(&format!("--data-dir data {fleet}"));
        assert!(answers(&service) == before, "{fleet}");
        assert_eq!(files(&shell, "graphs").len(), 3);
    }
}

#[test]
fn a_snapshot_of_version_1_opens() {
    let shell = Shell::new();
    let service =
        shell.write("data/graphs/old.snapshot", include_bytes!("version-1.snapshot")).serve("--data-dir data");
    assert_eq!(service.ok("run sssp trail --source ann"), "vertex,distance\nann,0.0\nbob,0.5\ncy,2.75\ndee,\n");
}

#[test]
fn records_and_detached_results_outlast_a_crash() {
    let shell = Shell::new();
    let mut service = shell.serve(&format!("--data-dir data {TWO_WORKERS}"));
    service
        .write("g.txt", (1..40_000).map(|leaf| format!("{} {leaf}\n", leaf / 3)).collect::<String>())
        .ok("load g g.txt");
    let (kept, interrupted) = (service.detach("run bfs g --source 1 --request-key k"), service.detach(ENDLESS));
    let read = |shell: &Shell| {
        ["", "--top 5", "--vertex 39999 --vertex 0"].map(|part| shell.ok(&format!("result {kept} {part}")))
    };
    let before = read(&service);
    service.stop(Signal::KILL);

    let service = shell.serve("--data-dir data --keep-results 1");
    assert!(read(&service) == before);
    assert_eq!(service.detach("run bfs g --source 1 --request-key k"), kept);
    service.refused(&format!("result {interrupted}"), 1, "the server stopped");
    let next = service.detach("run wcc g");
    assert!(next.parse::<u64>().unwrap() > interrupted.parse().unwrap());
    service.await_state(&next, "succeeded");
    let only = [shell.path(format!("data/results/{next}.parquet"))];
    eventually("the older result is removed", || (files(&shell, "results") == only).then_some(()));
}

#[test]
fn damaged_and_newer_snapshots_are_named_and_set_aside() {
    let shell = Shell::new();
    let mut service = shell.write("g.txt", chain(1000)).serve("--data-dir data");
    ["a", "b", "c", "d"].iter().for_each(|name| drop(service.ok(&format!("load {name} g.txt"))));
    service.stop(Signal::TERM);
    let snapshots = files(&shell, "graphs");
    let harms: [fn(&mut Vec<u8>); 3] = [|bytes| bytes[8] = 3, |bytes| bytes[5000] ^= 1, |bytes| bytes.truncate(5000)];
    for (path, harm) in snapshots.iter().zip(harms) {
        let mut bytes = fs::read(path).unwrap();
        harm(&mut bytes);
        fs::write(path, bytes).unwrap();
    }

    let service = shell.serve("--data-dir data");
    let whole = eventually("one graph is left", || match &service.json("graphs")["graphs"].as_array().unwrap()[..] {
        [only] => Some(only["name"].as_str().unwrap().to_owned()),
        _ => None,
    });
    assert_eq!(service.ok(&format!("run wcc {whole}")).lines().count(), 1001);
    assert_eq!(files(&shell, "set-aside").len(), 3);
    let names = snapshots[..3].iter().map(|path| path.file_name().unwrap().to_str().unwrap());
    for said in names.chain(["version 3", "checksum", "cut short"]) {
        assert!(service.log().contains(said), "{said}");
    }
}

#[test]
fn a_full_disk_fails_the_load_and_keeps_the_old_graph() {
    let service = Shell::new().serve_on_small_disk("400k");
    service.write("small.txt", chain(10)).write("large.txt", chain(100_000)).ok("load g small.txt");
    service.refused("load g large.txt --replace", 1, "No space left");
    assert_eq!(service.ok("run wcc g").lines().count(), 11);
    let partial = format!("/proc/{}/cwd/data/partial", service.process.id());
    eventually("no partial file is left", || fs::read_dir(&partial).unwrap().next().is_none().then_some(()));
    service.ok("load h small.txt");
}

#[test]
fn a_second_server_on_the_directory_is_refused() {
    let shell = Shell::new();
    let _first = shell.serve("");
    shell.refused("serve --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0", 1, "another server is using it");
}

#[test]
fn a_damaged_result_is_never_served() {
    let shell = Shell::new();
    let mut service = shell.write("g.txt", chain(300)).serve("--data-dir data");
    service.ok("load g g.txt");
    let ids = [(); 11].map(|()| service.detach("run pagerank g"));
    let right = ids.each_ref().map(|id| service.ok(&format!("result {id}")));
    service.stop(Signal::TERM);
    for (tenth, id) in ids[1..].iter().enumerate() {
        let path = shell.path(format!("data/results/{id}.parquet"));
        let mut bytes = fs::read(&path).unwrap();
        let at = bytes.len() * tenth / 10;
        bytes[at] ^= 1;
        fs::write(path, bytes).unwrap();
    }

    let service = shell.serve("--data-dir data");
    for (id, selection) in ids[1..].iter().zip(["", "--top 1", "--vertex 7"].iter().cycle()) {
        service.refused(&format!("result {id} {selection}"), 1, "fails its checksum");
        assert_eq!(service.job(id)["has_result"], false);
    }
    assert_eq!(service.ok(&format!("result {}", ids[0])), right[0]);
    assert_eq!(files(&shell, "set-aside").len(), 10);
}

#[test]
fn a_job_whose_record_cannot_be_stored_is_not_acknowledged() {
    let service = Shell::new().serve_on_small_disk("400k");
    service.write("g.txt", chain(10)).ok("load g g.txt");
    let filler = format!("/proc/{}/cwd/data/filler", service.process.id());
    fs::write(&filler, vec![1; 500_000]).unwrap_err();
    for promise in ["--detach", "--request-key k", "--detach --request-key k"] {
        service.refused(&format!("run wcc g {promise}"), 1, "No space left");
    }
    assert_eq!(service.json("jobs")["jobs"].as_array().unwrap().len(), 0);
    assert_eq!(service.ok("run wcc g").lines().count(), 11);
    fs::remove_file(filler).unwrap();
    assert_eq!(service.ok(&format!("result {}", service.detach("run degree g --request-key k"))).lines().count(), 11);
}

#[test]
fn a_limit_on_file_size_ends_no_process() {
    let service = Shell::new().serve("--data-dir data");
    let limit = Rlimit { current: Some(100_000), maximum: Some(100_000) };
    prlimit(Pid::from_raw(service.process.id().cast_signed()), Resource::Fsize, limit).unwrap();
    service.write("large.txt", chain(50_000)).refused("load g large.txt", 1, "File too large");
    assert_eq!(service.write("g.txt", chain(1000)).json("load g g.txt")["edges"], 999);

    let limited = ["--fsize=100", env!("CARGO_BIN_EXE_gemel"), "run", "wcc", "g", "-o", "out.csv"];
    let output = service.program("prlimit").args(limited).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("File too large") && !service.path("out.csv").exists());
}

/// The snapshot of `trail` under another name, with these columns in its load report.
fn snapshot_with_columns(name: String, columns: Vec<String>) -> Vec<u8> {
    let old = include_bytes!("version-1.snapshot");
    let (start, frames) = old.split_at(12);
    let (header, batches) = frames[8..].split_at(u32::from_le_bytes(frames[..4].try_into().unwrap()) as usize);
    let mut header = Header::decode(header).unwrap();
    let report = Some(v1::LoadReport { columns, ..Default::default() });
    header.graph = header.graph.map(|graph| v1::Graph { name, report, ..graph });
    let header = header.encode_to_vec();
    [start, [header.len() as u32, crc32fast::hash(&header)].map(u32::to_le_bytes).as_flattened(), &header, batches]
        .concat()
}

#[test]
fn graphs_with_overlong_descriptions_are_listed() {
    let shell = Shell::new();
    shell.write("data/graphs/long.snapshot", snapshot_with_columns("long".into(), vec!["x".repeat(5 << 20)]));
    // Together these need more than one message.
    for number in 0..40 {
        let snapshot = snapshot_with_columns(format!("wide{number}"), vec!["x".repeat(2000); 100]);
        shell.write(&format!("data/graphs/{number}.snapshot"), snapshot);
    }
    let service = shell.serve("--data-dir data");
    assert_eq!(service.json("graphs")["graphs"].as_array().unwrap().len(), 41);
    assert_eq!(service.ok("run sssp long --source ann --vertex cy"), "vertex,distance\ncy,2.75\n");
    assert!(service.ok("info long").len() < 4096);
}
