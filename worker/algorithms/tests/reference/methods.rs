//! Every method that the planner can choose, forced on every family of graph.

use std::collections::{BTreeSet, HashMap};

use gemel_engine::host::Method;
use gemel_engine::{StopKind, Value};

use crate::assert_close;
use crate::fleet::{Fleet, Shape};
use crate::graphs::Plain;
use crate::searches::distances;

/// A graph's storage, the fleet or the algorithm decides these, and other tests run them on every family.
const NOT_CHOSEN: [Method; 5] =
    [Method::Dijkstra, Method::Streaming, Method::Offload, Method::WholeRows, Method::Retrace];

/// The jobs in which a method can be taken.
fn jobs(method: Method, graph: &Plain) -> Vec<(&'static str, Vec<(&'static str, Value)>)> {
    let source = || Value::from(graph.ids[graph.source()].as_str());
    let search = |name, direction: &str| (name, vec![("source", source()), ("direction", direction.into())]);
    let sum = |name, weighted: bool| (name, vec![("max_iterations", 3.into()), ("weighted", weighted.into())]);
    match method.subject() {
        "edge map" => vec![("harmonic", vec![("samples", 9.into())])],
        "sources" => vec![("betweenness", vec![("samples", 19.into())]), ("betweenness", vec![("sources", source())])],
        "route" => {
            vec![("distances", vec![("pairs", graph.named(&[graph.source(), graph.len() - 1, 0, graph.source()]))])]
        }
        "triangles" => vec![("triangles", vec![]), ("lcc", vec![])],
        "sum" => vec![sum("pagerank", false), sum("pagerank", true), sum("hits", false), sum("hits", true)],
        _ => vec![
            search("bfs", "out"),
            search("bfs", "both"),
            search("sssp", "out"),
            search("sssp", "in"),
            ("wcc", vec![]),
        ],
    }
}

#[test]
fn every_method_runs_when_forced_and_gives_the_same_answer() {
    let mut ran = BTreeSet::new();
    for seed in 0..48 {
        let (graph, (workers, threads)) = (Plain::random(seed), [(1, 3), (3, 2), (1, 1)][seed as usize / 16]);
        let mut fleet = Fleet::load(&graph, Shape { threads, ..Shape::of(workers) });
        let mut unforced = HashMap::new();
        for &method in Method::ALL.iter().filter(|method| !NOT_CHOSEN.contains(method)) {
            for (name, arguments) in jobs(method, &graph) {
                println!("seed {seed}: {name} by {method:?}");
                fleet.forced = Vec::new();
                let planned =
                    unforced.entry(format!("{name} {arguments:?}")).or_insert_with(|| fleet.run(name, &arguments));
                fleet.forced = vec![method.name().into()];
                let forced = fleet.run(name, &arguments);
                match (name, arguments.last()) {
                    ("wcc", _) => assert_eq!(forced.labels(&graph), planned.labels(&graph)),
                    ("bfs" | "sssp", Some((_, Value::Text(direction)))) => {
                        assert_eq!(forced.numbers(0), distances(&graph, graph.source(), direction, name == "bfs"))
                    }
                    _ => assert_close(&forced.numbers(0), &planned.numbers(0), 1e-10),
                }
                if forced.choices.contains(&method) {
                    ran.insert((method.name(), seed % 8));
                }
            }
        }
    }
    for method in Method::ALL.iter().filter(|method| !NOT_CHOSEN.contains(method)) {
        let families: Vec<u64> = (0..8).filter(|&family| !ran.contains(&(method.name(), family))).collect();
        assert!(families.is_empty(), "{method:?} never ran on the families {families:?}");
    }
}

#[test]
fn steps_name_their_method_and_an_unknown_one_is_refused() {
    let mut fleet = Fleet::load(&Plain::random(2), Shape::of(2));
    assert!(fleet.run("pagerank", &[]).steps.iter().all(|step| step.method == Method::Tiles));
    fleet.forced = vec!["sum-by-edge-map".into(), "push".into()];
    assert!(fleet.run("pagerank", &[]).steps.iter().all(|step| step.method == Method::Push));
    fleet.forced = vec!["guess".into()];
    let stop = fleet.try_run("pagerank", &[]).err().unwrap();
    assert!(stop.kind == StopKind::Invalid && stop.message.contains("\"guess\"") && stop.message.contains("tiles"));
}
