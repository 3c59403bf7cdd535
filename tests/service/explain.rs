//! A job says which methods ran it, and why.

use rustix::process::Signal;
use serde_json::Value;

use crate::rig::{Service, Shell, TWO_WORKERS, chain};

fn methods(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|item| item["method"].as_str().unwrap()).collect()
}

#[test]
fn a_forced_method_runs_and_gives_the_same_answer() {
    let service = Service::with_chain(TWO_WORKERS);
    // On a cycle every vertex has the same rank.
    service.write("cycle.txt", chain(100) + "99 0\n").ok("load cycle cycle.txt");
    for method in ["tiles", "pull"] {
        let forced = if method == "tiles" { method } else { "sum-by-edge-map --force-method pull" };
        let job = service.json(&format!("run pagerank cycle --iterations 3 --vertex 99 --force-method {forced}"));
        assert!((job["rows"][0]["rank"].as_f64().unwrap() - 0.01).abs() < 1e-15, "{job}");
        assert_eq!(methods(&job["methods"]), [method]);
        assert_eq!(methods(&job["steps"]), [method; 3]);
        assert!(methods(&job["choices"]).contains(&method), "{job}");
    }
    service.refused("run bfs g --source 0 --force-method sideways", 1, "there is no method \"sideways\"");
    assert!(!service.ok("run bfs --help").contains("force-method"));
}

#[test]
fn explain_gives_the_order_the_choices_and_the_time_even_after_a_restart() {
    let shell = Shell::new();
    let mut service = shell.write("g.txt", chain(100)).serve("--data-dir data");
    let graph = service.json("load g g.txt");
    let [order, reason] = ["vertex_order", "vertex_order_reason"].map(|name| graph[name].as_str().unwrap());
    let order = format!("vertex order: {order} ({reason})\nlayouts: {}", graph["layouts"][0].as_str().unwrap());
    assert!(service.ok("info g").contains(&order));

    let run = service.attempt("run pagerank g --iterations 600 --top 1 --explain");
    assert_eq!(String::from_utf8(run.stdout).unwrap().lines().count(), 2);
    let id = service.detach("run pagerank g --iterations 600");
    let job = service.json(&format!("result {id}"));
    service.stop(Signal::KILL);
    let later = shell.serve("--data-dir data").attempt(&format!("result {id} --explain"));

    let [subject, method, why] = ["subject", "method", "reason"].map(|name| job["choices"][0][name].as_str().unwrap());
    for said in [run.stderr, later.stderr].map(|said| String::from_utf8(said).unwrap()) {
        assert!(said.contains(&order) && said.contains(&format!("{subject}: {method} ({why})")), "{said}");
        assert!(
            said.lines().last().unwrap().split_whitespace().take(2).eq([methods(&job["methods"])[0], "600"]),
            "{said}"
        );
    }
}
