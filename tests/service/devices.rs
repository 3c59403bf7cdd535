//! Graphs that workers share with OpenCL devices. PoCL will do for one.

use rustix::process::Signal;
use serde_json::Value;

use crate::rig::{Shell, TWO_WORKERS, total};

fn with_graph() -> Shell {
    let shell = Shell::new();
    shell.ok("generate kronecker --scale 12 --output g.txt");
    shell
}

fn without_platform(shell: &Shell) -> Shell {
    std::fs::create_dir(shell.path("no-vendors")).unwrap();
    shell.clone().with("OCL_ICD_VENDORS", shell.path("no-vendors").to_str().unwrap())
}

/// The share of the edges that devices hold.
fn device_share(graph: &Value) -> f64 {
    let parts = graph["partitions"].as_array().unwrap();
    let on_devices: Value = parts.iter().filter(|part| part["device"].is_string()).cloned().collect();
    total(&on_devices, "/edges") / total(&graph["partitions"], "/edges")
}

#[test]
fn devices_do_their_share_and_the_graph_opens_without_them() {
    let shell = with_graph();
    let mut service = shell.serve(&format!("--data-dir data {TWO_WORKERS}"));
    let graph = service.json("load g g.txt --device opencl --device-ratio 3");
    assert!((device_share(&graph) - 0.75).abs() < 0.05, "{graph}");
    let job = service.json("run pagerank g --iterations 4");
    let edges = total(&job["steps"], "/work/device_edges");
    assert_eq!(edges, (4.0 * device_share(&graph) * graph["edges"].as_f64().unwrap()).round());
    assert_eq!(service.metric("gemel_device_edges_total"), edges);
    let small = service.json("load small g.txt --device opencl --device-ratio 20 --device-memory 150KB");
    assert!((1.0..=300_000.0).contains(&total(&small["partitions"], "/device_bytes")), "{small}");
    let before = service.ok("run wcc g");

    service.stop(Signal::TERM);
    let service = without_platform(&shell).serve("--data-dir data");
    assert!(service.ok("run wcc g") == before);
    assert_eq!(device_share(&service.json("info g")), 0.0);
    assert!(service.ok("info g").contains("uses its CPU alone") && service.log().contains("uses its CPU alone"));
}

#[test]
fn every_policy_gives_the_same_answer() {
    let service = with_graph().serve("--ephemeral --workers 2 --launcher embedded");
    let answer = |options: &str| {
        service.ok(&format!("load g g.txt --replace --partition {options}"));
        service.ok("run wcc g")
    };
    let expected = answer("chunk");
    assert!(answer("out-degree") == expected && answer("random") == expected);
    for policy in ["dp-oh", "dp-ol", "dp-rh", "dp-rl", "pd-ho", "pd-lo", "pd-hr", "pd-lr", "c-pg", "c-r"] {
        assert!(answer(&format!("{policy} --device opencl")) == expected, "{policy}");
    }
}

#[test]
fn without_a_platform_the_service_says_so_and_goes_on() {
    let service = without_platform(&with_graph()).serve("--ephemeral");
    service.refused("load g g.txt --device opencl", 1, "no OpenCL device was found");
    service.refused("profile --scale 10", 1, "no OpenCL device was found");
    service.ok("load g g.txt");
    assert_eq!(service.json("run wcc g")["state"], "succeeded");
}

#[test]
fn a_profile_is_stored_and_guides_later_loads() {
    let shell = with_graph();
    let mut service = shell.serve("--data-dir data");
    assert!(service.json("load g g.txt --device opencl")["warnings"].to_string().contains("gemel profile"));
    service.refused("profile --scale 40", 1, "from 10 to 28");
    let profile = &service.json("profile --scale 12")["workers"][0];
    assert_eq!(profile["device"], profile["devices"][0]["name"]);
    let ratio = profile["ratio"].as_f64().unwrap();

    service.stop(Signal::KILL);
    let graph = shell.serve("--data-dir data").json("load h g.txt --device opencl");
    assert_eq!(graph["warnings"].to_string(), "[]");
    assert!((device_share(&graph) - ratio / (ratio + 1.0)).abs() < 0.05, "{ratio}: {graph}");
}

#[test]
fn workers_that_share_a_device_divide_its_memory() {
    // PoCL then has 1 GiB, of which one buffer may take a quarter.
    let shell = with_graph().with("POCL_MEMORY_LIMIT", "1");
    let warnings = |fleet: &str| {
        let load = "load g g.txt --device opencl --device-ratio 1 --device-memory 768MiB";
        shell.serve(&format!("--ephemeral {fleet}")).json(load)["warnings"].to_string()
    };
    assert_eq!(warnings(""), "[]");
    assert!(warnings(TWO_WORKERS).contains(&format!("only {} bytes", 512 << 20)));
}
