//! What `gemel estimate` says, beside what the workers then take.

use serde_json::Value;

use crate::rig::{Shell, chain};

#[track_caller]
fn assert_close(estimate: &Value, outcome: &Value) {
    let (needed, peak) = (estimate["needed_bytes"].as_f64().unwrap(), outcome["peak_memory_bytes"].as_f64().unwrap());
    assert!(estimate["fits"] == true && (needed / peak - 1.0).abs() <= 0.25, "{estimate}, but {peak} were taken");
}

/// For a job whose peak depends on more than the graph's degrees, so that its estimate is a bound.
#[track_caller]
fn assert_bounds(estimate: &Value, outcome: &Value) {
    let (needed, peak) = (estimate["needed_bytes"].as_f64().unwrap(), outcome["peak_memory_bytes"].as_f64().unwrap());
    assert!((0.9..=2.5).contains(&(needed / peak)), "{estimate}, but {peak} were taken");
}

#[test]
fn estimates_come_close_to_the_peaks() {
    let service = Shell::new().serve("--ephemeral --memory 1GiB --threads 2");
    service.ok("generate uniform --scale 17 --binary --output g.bin");
    let estimate = service.json("estimate --vertices 131072 --edges 2097152");
    assert_close(&estimate, &service.json("load g g.bin --format binary"));
    for (algorithm, parameters) in [
        ("wcc", ""),
        ("pagerank", "--param iterations=1"),
        ("pagerank", "--param iterations=1 --param sources=1"),
        ("betweenness", "--param sources=1"),
    ] {
        let job = service.json(&format!("run {algorithm} g {parameters}"));
        assert_close(&service.json(&format!("estimate {algorithm} g {parameters}")), &job);
    }
    assert_bounds(&service.json("estimate scc g"), &service.json("run scc g"));
    let hits = "hits g --param max_iterations=12 --param tolerance=0";
    assert_bounds(&service.json(&format!("estimate {hits}")), &service.json(&format!("run {hits}")));
    assert_close(&service.json("estimate bfs g"), &service.json("run bfs g --source 1"));
    service.refused("estimate bfs g --param depth=1", 1, "no parameter");

    let edges = service.ok("generate uniform --scale 14 --weighted");
    service.write("small.txt", edges.replace('\n', ".1\n"));
    for direction in ["", "--undirected"] {
        let estimate = service.json(&format!("estimate --vertices 16384 --edges 262144 --weighted {direction}"));
        assert_close(&estimate, &service.json(&format!("load s small.txt --replace {direction}")));
    }
}

#[test]
fn estimates_follow_the_kind_of_graph() {
    let service = Shell::new().serve("--ephemeral --memory 1GiB --threads 2");
    for (kind, algorithm, parameters) in [("kronecker", "louvain", ""), ("uniform", "sssp", "--param source=1")] {
        service.ok(&format!("generate {kind} --scale 16 --weighted --binary --output g.bin"));
        service.ok("load g g.bin --format binary-weighted --undirected --vertex-count 65536 --replace");
        let job = service.json(&format!("run {algorithm} g {parameters}"));
        let check = if algorithm == "louvain" { assert_bounds } else { assert_close };
        check(&service.json(&format!("estimate {algorithm} g {parameters}")), &job);
    }
}

#[test]
fn an_estimate_says_what_does_not_fit_and_what_is_wrong() {
    let service = Shell::new().serve("--ephemeral --memory 1GiB");
    let estimate = service.json("estimate --vertices 1000000 --edges 1000000000");
    assert!(estimate["fits"] == false && estimate["free_bytes"] == 1 << 30, "{estimate}");
    service.refused("estimate --vertices 1 --edges 18446744073709551615", 1, "at most");
    service.refused("estimate pagerank absent", 1, "no graph");
    service.refused("estimate --edges 5", 2, "--vertices");
}

#[test]
fn no_estimate_is_under_nine_tenths_of_the_peak_on_a_path_or_a_star() {
    const LEN: u64 = 300_000;
    let service = Shell::new().serve("--ephemeral --memory 1GiB --threads 2");
    let star = |line: fn(u64) -> String| (1..LEN).map(line).collect::<String>();
    service.write("path.txt", chain(LEN));
    service.write("out.txt", star(|leaf| format!("0 {leaf}\n"))).write("in.txt", star(|leaf| format!("{leaf} 0\n")));
    let assert_not_under = |estimate: &str, task: &str| {
        let (needed, peak) = (&service.json(estimate)["needed_bytes"], &service.json(task)["peak_memory_bytes"]);
        assert!(needed.as_f64().unwrap() >= 0.9 * peak.as_f64().unwrap(), "{task}: {needed} bytes for {peak}");
    };
    for file in ["path.txt", "out.txt", "in.txt"] {
        let load = format!("estimate --vertices {LEN} --edges {}", LEN - 1);
        assert_not_under(&load, &format!("load g {file} --replace"));
        for job in ["scc g", "kcore g", "harmonic g --param samples=2"] {
            assert_not_under(&format!("estimate {job}"), &format!("run {job}"));
        }
    }
}
