//! Shapes on which a careless method takes a step for each vertex, or quadratic time. Steps are counted, not timed.

use gemel_engine::Value;

use crate::assert_close;
use crate::fleet::{Fleet, Shape};
use crate::graphs::Plain;

const LEN: usize = 60_000;

fn fleets(graph: &Plain) -> [Fleet; 2] {
    [1, 3].map(|workers| Fleet::load(graph, Shape { miniature: false, ..Shape::of(workers) }))
}

#[test]
fn a_long_chain_or_cycle_takes_few_steps() {
    for closed in [false, true] {
        let graph = Plain::numbered(LEN, (usize::from(!closed)..LEN).map(|at| (at, (at + LEN - 1) % LEN)), true);
        for fleet in fleets(&graph) {
            let last = [("source", (LEN as u64 - 1).into())];
            let [strong, cores, depths] =
                [("scc", &[][..]), ("kcore", &[]), ("bfs", &last)].map(|(name, given)| fleet.run(name, given));
            assert_eq!(strong.figure("components"), if closed { 1 } else { LEN as u64 }.into());
            assert_eq!(cores.numbers(0), vec![if closed { 2.0 } else { 1.0 }; LEN]);
            assert_eq!(depths.figure("farthest"), (LEN as u64 - 1).into());
            assert!([strong, cores, depths].iter().all(|outcome| outcome.steps.len() < LEN / 10));
        }
    }
}

#[test]
fn a_chain_of_small_cycles_takes_few_rounds_of_colouring() {
    let graph = Plain::numbered(LEN, (1..LEN).flat_map(|at| [(at - 1, at), (at, at - at % 2)]), true);
    for fleet in fleets(&graph) {
        let outcome = fleet.run("scc", &[]);
        assert_eq!(outcome.labels(&graph), (0..LEN).map(|at| at - at % 2).collect::<Vec<_>>());
        assert!(outcome.steps.len() < LEN / 10);
    }
}

#[test]
fn a_star_has_no_triangles_and_one_community() {
    for fleet in fleets(&Plain::numbered(LEN, (1..LEN).map(|leaf| (0, leaf)), false)) {
        let triangles = fleet.run("triangles", &[]);
        assert_eq!(triangles.figure("triangles"), 0.into());
        assert!(triangles.steps.iter().map(|step| step.active_edges).sum::<u64>() < LEN as u64);
        assert_eq!(fleet.run("louvain", &[]).figure("communities"), 1.into());
    }
}

#[test]
fn louvain_gets_past_gains_that_are_all_tied() {
    for fleet in fleets(&Plain::numbered(10_000, (0..10_000).map(|at| (at, (at + 1) % 10_000)), false)) {
        // The best is 100 arcs of 100 vertices, for 0.98.
        assert!(matches!(fleet.run("louvain", &[]).figure("modularity"), Value::Real(0.975..=0.98)));
    }
}

#[test]
fn path_counts_beyond_f64_still_give_the_right_betweenness() {
    const DIAMONDS: usize = 1100;
    let edges = (0..DIAMONDS).flat_map(|at| [(0, 1), (0, 2), (1, 3), (2, 3)].map(|(a, b)| (3 * at + a, 3 * at + b)));
    let (graph, sources) = (Plain::numbered(3 * DIAMONDS + 1, edges, true), [0, 3, 6]);
    let through = |vertex: usize, source: usize| match vertex % 3 {
        _ if vertex <= source => 0.0,
        0 => (3 * DIAMONDS - vertex) as f64,
        _ => (3 * DIAMONDS - vertex / 3 * 3 - 2) as f64 / 2.0,
    };
    let expected: Vec<f64> =
        (0..graph.len()).map(|vertex| sources.iter().map(|&source| through(vertex, source)).sum()).collect();
    for fleet in fleets(&graph) {
        let sources = sources.iter().map(|&source| source as u64).collect();
        assert_close(&fleet.run("betweenness", &[("sources", sources)]).numbers(0), &expected, 1e-10);
    }
}
