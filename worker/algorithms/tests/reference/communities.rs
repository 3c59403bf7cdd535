//! `cdlp` and `louvain`.

use std::collections::BTreeMap;

use gemel_engine::Value;
use gemel_engine::host::Policy;

use crate::fleet::{Fleet, Shape};
use crate::graphs::Plain;
use crate::locality::{cut_share, load, peak_of_job, shuffled};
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

/// The edges of cliques of five, each tied to the next.
fn cliques_in_a_ring(len: usize) -> impl Iterator<Item = (usize, usize)> {
    let within = (0..len).flat_map(|a| (a / 5 * 5..a).map(move |b| (a, b)));
    within.chain((0..len).step_by(5).map(move |a| (a, (a + 6) % len)))
}

#[test]
fn communities_that_span_ranks_are_as_good_as_those_of_one() {
    let local = Plain::local(10);
    let (graph, _) = shuffled(local.len(), local.edges.iter().map(|edge| (edge.0, edge.1)), false);
    let (edges, alone) = (undirected_edges(&graph, false), Fleet::load(&graph, Shape::of(1)));
    for (name, workers) in [("louvain", 7), ("leiden", 9)] {
        let fleet = Fleet::load(&graph, Shape { policy: Policy::Chunk, ..Shape::of(workers) });
        let known = 1.0 + fleet.ranks.iter().map(|rank| rank.1.info().mirrors_per_vertex).sum::<f64>();
        assert!(cut_share(&fleet) > 0.7 && known < 0.6 * workers as f64, "{known}");
        let [expected, found] = [&alone, &fleet].map(|fleet| fleet.run(name, &[]));
        let [expected, quality] = [&expected, &found].map(|outcome| modularity(&edges, &outcome.labels(&graph), 1.0));
        let Value::Real(reported) = found.figure("modularity") else { panic!("modularity is a real") };
        assert_close(&[reported], &[quality], 1e-10);
        assert!(expected > 0.8 && quality > expected - 0.005, "{name}: {quality} against {expected}");
    }
}

#[test]
fn ranks_whose_own_vertices_hardly_merge_any_more_go_on_together() {
    // The triangles keep each level larger than a rank's share, while the cliques of the ring have yet to merge.
    let triangles = (1000..4000).map(|at| (at, 1000 + (at - 1000) / 3 * 3 + (at + 1 - 1000) % 3));
    let graph = Plain::numbered(4000, cliques_in_a_ring(1000).chain(triangles), false);
    let edges = undirected_edges(&graph, false);
    for name in ["louvain", "leiden"] {
        let [alone, spread] = [1, 8].map(|workers| {
            let fleet = Fleet::load(&graph, Shape { policy: Policy::Chunk, ..Shape::of(workers) });
            let outcome = fleet.run(name, &[("resolution", 0.0.into())]);
            assert_eq!(outcome.figure("communities"), 1001u64.into());
            modularity(&edges, &fleet.run(name, &[]).labels(&graph), 1.0)
        });
        assert!(alone > 0.95 && spread > alone - 0.002, "{name}: {spread} against {alone}");
    }
}

#[test]
fn lone_vertices_on_two_ranks_that_choose_each_other_merge() {
    let graph = Plain::numbered(2000, (0..1000).map(|at| (at, at + 1000)), false);
    let fleet = Fleet::load(&graph, Shape { policy: Policy::Chunk, ..Shape::of(8) });
    for name in ["louvain", "leiden"] {
        assert_eq!(fleet.run(name, &[]).labels(&graph), (0..2000).map(|at| at % 1000).collect::<Vec<_>>());
    }
}

#[test]
fn given_communities_are_kept_where_no_move_pays() {
    // Runs of six cliques are about as good as any, but without a start the runs begin anywhere.
    const LEN: usize = 1200;
    let (graph, names) = shuffled(LEN, cliques_in_a_ring(LEN), false);
    let (mut groups, mut expected) = (vec![None; LEN], vec![0; LEN]);
    for (at, &vertex) in names.iter().enumerate() {
        groups[vertex] = (at % 5 != 3).then_some(at as u32 / 30);
        expected[vertex] = names[at / 30 * 30..][..30].iter().copied().min().unwrap();
    }
    for (workers, policy) in [(1, Policy::Auto), (2, Policy::Chunk), (4, Policy::Auto), (9, Policy::Chunk)] {
        let mut fleet = Fleet::load(&graph, Shape { policy, ..Shape::of(workers) });
        fleet.groups = groups.clone();
        assert_ne!(fleet.run("louvain", &[]).labels(&graph), expected);
        assert_eq!(fleet.run("louvain", &[("start_from", "group".into())]).labels(&graph), expected, "{workers}");
    }
}

#[test]
fn the_peak_of_communities_that_span_ranks_follows_the_chunk() {
    let fleets = [24, 64].map(|workers| {
        let (graph, _) = shuffled(1500 * workers, cliques_in_a_ring(1500 * workers), false);
        let mut fleet = load(&graph, workers, Policy::Chunk);
        fleet.groups = (0..graph.len() as u32).map(|at| (at < 20).then_some(at / 2)).collect();
        fleet
    });
    for (name, arguments) in [("louvain", vec![("start_from", "group".into())]), ("leiden", vec![])] {
        let [few, many] = fleets.each_ref().map(|fleet| peak_of_job(fleet, name, &arguments));
        assert!(many < few + few / 2, "{name}: {many} bytes on a rank of 64, against {few} on one of 24");
    }
}
