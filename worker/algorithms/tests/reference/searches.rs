//! `bfs`, `sssp` and `path`.

use gemel_engine::host::Method;
use gemel_engine::{StopKind, Value};

use crate::fleet::{Fleet, Shape};
use crate::graphs::Plain;
use crate::{for_many_graphs, for_many_graphs_in_both_storages};

fn arcs<'g>(graph: &'g Plain, vertex: usize, direction: &str) -> impl Iterator<Item = (&'g usize, &'g f64)> {
    let (out, into) = (direction != "in", direction != "out");
    graph.out[vertex].iter().filter(move |_| out).chain(graph.into[vertex].iter().filter(move |_| into))
}

/// Bellman and Ford's way, with a queue.
pub fn distances(graph: &Plain, source: usize, direction: &str, by_hops: bool) -> Vec<f64> {
    let (mut distances, mut queue) = (vec![f64::INFINITY; graph.len()], std::collections::VecDeque::from([source]));
    distances[source] = 0.0;
    while let Some(vertex) = queue.pop_front() {
        for (&other, &weight) in arcs(graph, vertex, direction) {
            let offer = distances[vertex] + if by_hops { 1.0 } else { weight };
            if offer < distances[other] {
                distances[other] = offer;
                queue.push_back(other);
            }
        }
    }
    distances
}

fn from(graph: &Plain, direction: &str) -> Vec<(&'static str, Value)> {
    vec![("source", graph.ids[graph.source()].as_str().into()), ("direction", direction.into())]
}

#[test]
fn depths_and_distances_are_exact_in_every_direction() {
    for_many_graphs_in_both_storages(|graph, fleet| {
        for (name, direction) in
            ["bfs", "sssp"].into_iter().flat_map(|name| ["out", "in", "both"].map(|direction| (name, direction)))
        {
            let (outcome, expected) =
                (fleet.run(name, &from(graph, direction)), distances(graph, graph.source(), direction, name == "bfs"));
            assert_eq!(outcome.numbers(0), expected, "{name} {direction}");
            assert_eq!(outcome.vertices(), graph.ids);
            assert_eq!(
                outcome.figure("reached"),
                (expected.iter().filter(|distance| distance.is_finite()).count() as u64).into()
            );
        }
    });
}

#[test]
fn threads_that_run_on_through_a_maze_mend_their_detours() {
    const SIDE: usize = 150;
    let mut random = fastrand::Rng::with_seed(1);
    let links = (0..SIDE * (SIDE - 1)).flat_map(|at| [(at, at + SIDE), (at, at + usize::from(at % SIDE < SIDE - 1))]);
    let graph = Plain::numbered(SIDE * SIDE, links.filter(|_| random.f64() < 0.7), false);
    let source = SIDE * SIDE / 2 + SIDE / 2;
    let expected = distances(&graph, source, "out", true);
    let farthest = expected.iter().copied().filter(|depth| depth.is_finite()).fold(0.0, f64::max);
    for miniature in [false, true] {
        let fleet = Fleet::load(&graph, Shape { threads: 4, miniature, ..Shape::of(1) });
        let outcome = fleet.run("bfs", &[("source", (source as u64).into())]);
        assert_eq!(outcome.numbers(0), expected);
        assert!(miniature || outcome.steps.len() < farthest as usize / 2);
    }
}

#[test]
fn rho_stepping_tells_close_distances_apart_and_leaves_a_long_chain_to_queues() {
    const CORE: usize = 3000;
    const LEN: usize = 8000;
    let mut random = fastrand::Rng::with_seed(1);
    // The only way in is a million times as long as the edges beyond it.
    let mut edges = vec![(0, 1, 1e6)];
    edges.extend(
        (0..4 * CORE).map(|_| (1 + random.usize(..CORE).pow(2) / CORE, random.usize(1..CORE), 1e-3 + random.f64())),
    );
    edges.extend((CORE..LEN).map(|at| (at - 1, at, 0.5)));
    let graph = Plain::new((0..LEN).map(|id| id.to_string()).collect(), edges, false, true);
    for workers in [1, 2] {
        let fleet = Fleet::load(&graph, Shape { miniature: false, ..Shape::of(workers) });
        let outcome = fleet.run("sssp", &from(&graph, "out"));
        assert_eq!(outcome.numbers(0), distances(&graph, 0, "out", false));
        let rounds = || outcome.steps.iter().filter(|step| step.method == Method::RhoStepping);
        let visits: u64 = rounds().map(|step| step.active_vertices).sum();
        assert!((CORE / 2..2 * CORE).contains(&(visits as usize)) && rounds().count() < 200, "{visits} visits");
        assert!(outcome.choices.contains(&Method::DeltaStepping));
    }
}

#[test]
fn limits_are_inclusive_and_only_reached_vertices_are_listed() {
    for_many_graphs_in_both_storages(|graph, fleet| {
        for (name, parameter) in [("bfs", "max_depth"), ("sssp", "max_distance")] {
            let all = distances(graph, graph.source(), "out", name == "bfs");
            let mut finite: Vec<f64> = all.iter().copied().filter(|distance| distance.is_finite()).collect();
            finite.sort_by(f64::total_cmp);
            for limit in [0.0, finite[finite.len() / 20], finite[finite.len() / 2]] {
                let extra = vec![(parameter, limit.to_string().into()), ("reached", true.into())];
                let outcome = fleet.run(name, &[from(graph, "out"), extra].concat());
                let within = graph.ids.iter().cloned().zip(all.iter().copied()).filter(|row| row.1 <= limit);
                assert_eq!((outcome.vertices(), outcome.numbers(0)), within.unzip(), "{name} within {limit}");
            }
        }
    });
}

#[test]
fn a_path_follows_edges_and_is_shortest() {
    for_many_graphs(|graph, fleet| {
        for (direction, target) in [("out", graph.len() - 1), ("both", graph.len() / 2), ("in", graph.source())] {
            let expected = distances(graph, graph.source(), direction, false);
            let outcome = fleet
                .run("path", &[from(graph, direction), vec![("target", graph.ids[target].as_str().into())]].concat());
            let stops: Vec<usize> =
                outcome.vertices().iter().map(|id| graph.ids.iter().position(|other| other == id).unwrap()).collect();
            if expected[target].is_infinite() {
                assert!(stops.is_empty() && outcome.answers[0].warnings()[0].contains("no route"));
                continue;
            }
            assert_eq!((stops[0], stops[stops.len() - 1]), (graph.source(), target));
            assert_eq!(outcome.numbers(0), stops.iter().map(|&stop| expected[stop]).collect::<Vec<_>>());
            for hop in stops.windows(2) {
                assert!(
                    arcs(graph, hop[0], direction)
                        .any(|(&to, weight)| to == hop[1] && expected[hop[0]] + weight == expected[to])
                );
            }
        }
    });
}

#[test]
fn a_negative_weight_is_refused_wherever_weights_are_read() {
    let graph = Plain::new(["a", "b", "c"].map(String::from).into(), vec![(0, 1, 2.0), (2, 1, -1.0)], true, true);
    let fleet = Fleet::load(&graph, Shape::of(2));
    let weighted =
        ["pagerank", "louvain", "eigenvector", "katz", "hits"].map(|name| (name, vec![("weighted", true.into())]));
    let searches = [("sssp", from(&graph, "out")), ("path", vec![("source", "a".into()), ("target", "b".into())])];
    for (name, arguments) in weighted.into_iter().chain(searches) {
        let stop = fleet.try_run(name, &arguments).err().unwrap();
        assert!(stop.kind == StopKind::Unsuitable && stop.message.contains("negative"), "{name}: {stop}");
    }
    assert_eq!(fleet.run("bfs", &from(&graph, "out")).numbers(0), [0.0, 1.0, f64::INFINITY]);
}
