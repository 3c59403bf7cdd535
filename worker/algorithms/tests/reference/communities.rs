//! `cdlp` and `louvain`.

use std::collections::BTreeMap;

use gemel_engine::Value;

use crate::fleet::{Fleet, Shape};
use crate::graphs::Plain;
use crate::searches::distances;
use crate::structure::assert_groups;
use crate::{assert_close, for_many_and_local_graphs};

#[test]
fn label_propagation_takes_the_commonest_and_then_the_smallest_label() {
    for_many_and_local_graphs(|graph, fleet| {
        let mut labels: Vec<usize> = (0..graph.len()).collect();
        for _ in 0..5 {
            let elect = |vertex: usize| {
                let mut votes = BTreeMap::<usize, u32>::new();
                let voters =
                    graph.out[vertex].keys().chain(graph.into[vertex].keys()).filter(|&&other| other != vertex);
                voters.for_each(|&other| *votes.entry(labels[other]).or_default() += 1);
                votes.into_iter().rev().max_by_key(|vote| vote.1).map_or(labels[vertex], |vote| vote.0)
            };
            labels = (0..graph.len()).map(elect).collect();
        }
        assert_groups(&fleet.run("cdlp", &[("iterations", 5.into())]), graph, "communities", &labels);
    });
}

/// Each edge of the undirected view once.
fn undirected_edges(graph: &Plain, weighted: bool) -> BTreeMap<(usize, usize), f64> {
    let mut edges = BTreeMap::new();
    for (a, b, weight) in (0..graph.len()).flat_map(|a| graph.out[a].iter().map(move |(&b, &weight)| (a, b, weight))) {
        let edge = edges.entry((a.min(b), a.max(b))).or_insert(0.0);
        *edge = if !weighted { 1.0 } else { weight + if graph.directed { *edge } else { 0.0 } };
    }
    edges
}

fn modularity(edges: &BTreeMap<(usize, usize), f64>, labels: &[usize], resolution: f64) -> f64 {
    let (total, mut volumes, mut inner) = (edges.values().sum::<f64>(), vec![0.0; labels.len()], 0.0);
    for (&(a, b), &weight) in edges {
        volumes[labels[a]] += weight;
        volumes[labels[b]] += weight;
        inner += if labels[a] == labels[b] { weight } else { 0.0 };
    }
    let expected: f64 = volumes.iter().map(|volume| (volume / (2.0 * total)).powi(2)).sum();
    if total > 0.0 { inner / total - resolution * expected } else { 0.0 }
}

#[test]
fn louvain_and_leiden_report_the_modularity_of_connected_communities_and_repeat_themselves() {
    for_many_and_local_graphs(|graph, fleet| {
        for (name, weighted, resolution) in
            [("louvain", false, 1.0), ("louvain", true, 1.5), ("leiden", graph.len() % 2 == 0, 1.2)]
        {
            let arguments = [("weighted", weighted.into()), ("resolution", resolution.into())];
            let (outcome, edges) = (fleet.run(name, &arguments), undirected_edges(graph, weighted));
            let labels = outcome.labels(graph);
            assert_groups(&fleet.run(name, &arguments), graph, "communities", &labels);

            let Value::Real(reported) = outcome.figure("modularity") else { panic!("modularity is a real") };
            assert_close(&[reported + 2.0], &[modularity(&edges, &labels, resolution) + 2.0], 1e-10);
            assert!(reported >= modularity(&edges, &(0..graph.len()).collect::<Vec<_>>(), resolution) - 1e-10);

            let inner =
                Plain::numbered(graph.len(), edges.keys().copied().filter(|&(a, b)| labels[a] == labels[b]), false);
            for head in (0..graph.len()).filter(|&vertex| labels[vertex] == vertex) {
                let reach = distances(&inner, head, "out", true);
                assert!((0..graph.len()).all(|other| reach[other].is_finite() == (labels[other] == head)));
            }
            assert!(labels.iter().enumerate().all(|(vertex, &label)| label <= vertex && labels[label] == label));
        }
    });
}

#[test]
fn louvain_and_leiden_find_planted_cliques() {
    let within = (0..160).flat_map(|a| (a / 10 * 10..a).map(move |b| (a, b)));
    let graph =
        Plain::numbered(160, within.chain((0..16).map(|clique| (clique * 10, (clique * 10 + 11) % 160))), false);
    for (name, workers) in [("louvain", 1), ("louvain", 2), ("louvain", 5), ("leiden", 1), ("leiden", 3)] {
        let labels = Fleet::load(&graph, Shape::of(workers)).run(name, &[]).labels(&graph);
        assert_eq!(labels, (0..160).map(|vertex| vertex / 10 * 10).collect::<Vec<_>>());
    }
}

#[test]
fn ranks_that_look_for_their_own_communities_lose_little_modularity() {
    let graph = Plain::local(13);
    let edges = undirected_edges(&graph, false);
    for name in ["louvain", "leiden"] {
        let [alone, apart] = [1, 9].map(|workers| {
            modularity(&edges, &Fleet::load(&graph, Shape::of(workers)).run(name, &[]).labels(&graph), 1.0)
        });
        assert!(alone > 0.8 && apart > alone - 0.005, "{name}: {apart} against {alone}");
    }
}
