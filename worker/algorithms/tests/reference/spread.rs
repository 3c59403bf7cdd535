//! The centralities that search from many sources by weight, or score edges; and weighted degrees.

use std::collections::BTreeMap;

use gemel_engine::StopKind;

use crate::fleet::{Fleet, Shape};
use crate::graphs::Plain;
use crate::searches::distances;
use crate::{assert_close, for_many_graphs_in_both_storages, for_some_graphs};

fn has_zero_weight(graph: &Plain) -> bool {
    graph.out.iter().flat_map(|row| row.values()).any(|&weight| weight == 0.0)
}

/// What each arc carries of the shortest paths from `source`: the paths up to it, times the share of each path on from it.
fn carried(graph: &Plain, source: usize, weighted: bool) -> BTreeMap<(usize, usize), f64> {
    let away = distances(graph, source, "out", !weighted);
    let arcs = (0..graph.len())
        .flat_map(|a| graph.out[a].iter().map(move |(&b, &weight)| (a, b, if weighted { weight } else { 1.0 })));
    let mut arcs: Vec<_> =
        arcs.filter(|&(a, b, length)| away[a] < away[b] && away[a] + length <= away[b] * (1.0 + 1e-12)).collect();
    arcs.sort_by(|x, y| away[x.0].total_cmp(&away[y.0]));
    let mut paths: Vec<f64> = (0..graph.len()).map(|at| f64::from(at == source)).collect();
    arcs.iter().for_each(|&(a, b, _)| paths[b] += paths[a]);
    let mut onward: Vec<f64> = paths.iter().map(|paths| paths.recip()).collect();
    arcs.iter().rev().for_each(|&(a, b, _)| onward[a] += onward[b]);
    arcs.iter().map(|&(a, b, _)| ((a, b), paths[a] * onward[b])).collect()
}

#[test]
fn vertices_and_edges_carry_their_share_of_the_shortest_paths() {
    for_some_graphs(|graph, fleet| {
        let mut sources = vec![0, graph.source(), graph.len() / 2, graph.len() - 1];
        sources.sort_unstable();
        sources.dedup();
        for weighted in [false, true] {
            let arguments = [("sources", graph.named(&sources)), ("weighted", weighted.into())];
            if weighted && has_zero_weight(graph) {
                assert!(fleet.try_run("betweenness", &arguments).err().unwrap().message.contains("above 0"));
                continue;
            }
            let (ends, half) = (
                |a: usize, b: usize| if graph.directed { (a, b) } else { (a.min(b), a.max(b)) },
                if graph.directed { 1.0 } else { 0.5 },
            );
            let mut edges: BTreeMap<_, f64> = graph.edges.iter().map(|&(a, b, _)| (ends(a, b), 0.0)).collect();
            let mut vertices = vec![0.0; graph.len()];
            for &source in &sources {
                for ((a, b), share) in carried(graph, source, weighted) {
                    *edges.get_mut(&ends(a, b)).unwrap() += half * share;
                    vertices[a] += if a == source { 0.0 } else { half * share };
                }
            }
            assert_close(&fleet.run("betweenness", &arguments).numbers(0), &vertices, 1e-10);
            let rows: Vec<f64> = edges.iter().flat_map(|(&(a, b), &sum)| [a as f64, b as f64, sum]).collect();
            assert_close(&fleet.run("edge-betweenness", &arguments).table(graph).concat(), &rows, 1e-10);
        }
    });
}

#[test]
fn edges_carry_more_paths_than_f64_can_count() {
    const DIAMONDS: usize = 1100;
    let edges = (0..DIAMONDS).flat_map(|at| [(0, 1), (0, 2), (1, 3), (2, 3)].map(|(a, b)| (3 * at + a, 3 * at + b)));
    let graph = Plain::numbered(3 * DIAMONDS + 1, edges, true);
    let beyond = |at: usize| (3 * (DIAMONDS - at) - 2) as f64 / 2.0;
    let expected: Vec<f64> = (0..DIAMONDS).flat_map(|at| [1.0, 1.0, 0.0, 0.0].map(|own| own + beyond(at))).collect();
    for workers in [1, 2] {
        let outcome = Fleet::load(&graph, Shape::of(workers)).run("edge-betweenness", &[("sources", 0.into())]);
        assert_close(&outcome.numbers(0), &expected, 1e-10);
    }
}

#[test]
fn a_weight_that_is_lost_in_rounding_is_refused() {
    let graph = Plain::new(["a", "b", "c"].map(String::from).into(), vec![(0, 1, 1.0), (1, 2, 1e-30)], true, true);
    for workers in [1, 2] {
        let stop =
            Fleet::load(&graph, Shape::of(workers)).try_run("betweenness", &[("weighted", true.into())]).err().unwrap();
        assert!(stop.kind == StopKind::Unsuitable && stop.message.contains("so light"));
    }
}

#[test]
fn closeness_and_harmonic_follow_the_distances_to_a_vertex() {
    for_some_graphs(|graph, fleet| {
        // A fleet takes many steps for each source.
        for weighted in [false, true].into_iter().take(if fleet.ranks.len() > 1 && graph.len() > 160 { 1 } else { 2 }) {
            let reaching = |vertex: usize| {
                let all = distances(graph, vertex, "in", !weighted).into_iter().enumerate();
                all.filter(|&(other, distance)| other != vertex && distance.is_finite())
                    .map(|found| found.1)
                    .collect::<Vec<_>>()
            };
            let all: Vec<Vec<f64>> = (0..graph.len()).map(reaching).collect();
            let closeness = all.iter().map(|found| match found.iter().sum::<f64>() {
                0.0 => 0.0,
                total => found.len().pow(2) as f64 / total / (graph.len() - 1) as f64,
            });
            let arguments = [("weighted", weighted.into())];
            assert_close(&fleet.run("closeness", &arguments).numbers(0), &closeness.collect::<Vec<_>>(), 1e-10);
            if weighted && !has_zero_weight(graph) {
                let harmonic: Vec<f64> =
                    all.iter().map(|found| found.iter().map(|distance| distance.recip()).sum()).collect();
                assert_close(&fleet.run("harmonic", &arguments).numbers(0), &harmonic, 1e-10);
            }
        }
    });
}

#[test]
fn weighted_degrees_add_up_the_weights() {
    for_many_graphs_in_both_storages(|graph, fleet| {
        let outcome = fleet.run("degree", &[("weighted", true.into())]);
        for (column, rows) in [&graph.out, &graph.into].into_iter().enumerate() {
            assert_close(
                &outcome.numbers(column),
                &rows.iter().map(|row| row.values().sum()).collect::<Vec<f64>>(),
                1e-12,
            );
        }
    });
}
