//! `wcc`, `scc`, `degree`, `kcore`, `triangles` and `lcc`.

use std::collections::BTreeMap;

use gemel_engine::Value;

use crate::fleet::Outcome;
use crate::graphs::Plain;
use crate::searches::distances;
use crate::{assert_close, for_many_and_local_graphs, for_many_graphs, for_many_graphs_in_both_storages};

/// Checks the labels, and the summary's number and sizes of groups.
#[track_caller]
pub fn assert_groups(outcome: &Outcome, graph: &Plain, plural: &str, expected: &[usize]) {
    assert_eq!(outcome.labels(graph), expected);
    let mut sizes = BTreeMap::<usize, u64>::new();
    expected.iter().for_each(|&label| *sizes.entry(label).or_default() += 1);
    let mut sizes: Vec<u64> = sizes.into_values().collect();
    sizes.sort_by(|a, b| b.cmp(a));
    assert_eq!(outcome.figure(plural), (sizes.len() as u64).into());
    assert_eq!(outcome.figure("largest"), sizes.into_iter().take(10).collect::<Value>());
}

/// For each vertex, the first that reaches it in all of `directions`.
fn components(graph: &Plain, directions: &[&str]) -> Vec<usize> {
    let mut labels = vec![usize::MAX; graph.len()];
    for first in 0..graph.len() {
        if labels[first] == usize::MAX {
            let reach: Vec<_> = directions.iter().map(|direction| distances(graph, first, direction, true)).collect();
            (0..graph.len())
                .filter(|&other| reach.iter().all(|hops| hops[other].is_finite()))
                .for_each(|other| labels[other] = first);
        }
    }
    labels
}

#[test]
fn components_are_labelled_by_their_smallest_id() {
    for_many_graphs_in_both_storages(|graph, fleet| {
        assert_groups(&fleet.run("wcc", &[]), graph, "components", &components(graph, &["both"]));
    });
    for_many_graphs(|graph, fleet| {
        assert_groups(&fleet.run("scc", &[]), graph, "components", &components(graph, &["out", "in"]));
    });
}

#[test]
fn degrees_count_merged_arcs_and_the_summary_has_the_top_and_all_vertices() {
    for_many_graphs_in_both_storages(|graph, fleet| {
        let outcome = fleet.run("degree", &[]);
        for (column, rows) in [&graph.out, &graph.into].into_iter().enumerate() {
            assert_eq!(outcome.numbers(column), rows.iter().map(|row| row.len() as f64).collect::<Vec<_>>());
        }
        let mut order: Vec<usize> = (0..graph.len()).collect();
        order.sort_by_key(|&vertex| std::cmp::Reverse(graph.out[vertex].len()));
        let row = |&vertex: &usize| {
            Value::List(vec![graph.ids[vertex].as_str().into(), (graph.out[vertex].len() as u64).into()])
        };
        assert_eq!(outcome.figure("top"), order.iter().take(10).map(row).collect());

        let Value::List(bins) = outcome.figure("histogram") else { panic!("a histogram is a list") };
        let mut above = graph.len() as i64;
        for bin in bins {
            let Value::List(bin) = bin else { panic!("a bin is a list") };
            let [Value::Integer(bound), Value::Integer(count)] = bin[..] else {
                panic!("a bin has a bound and a count")
            };
            assert_eq!(graph.out.iter().filter(|row| row.len() as i64 >= bound).count() as i64, above);
            above -= count;
        }
        assert_eq!(above, 0);
    });
}

#[test]
fn cores_are_those_of_peeling_one_vertex_at_a_time() {
    for_many_graphs(|graph, fleet| {
        let mut left: BTreeMap<_, _> = (0..graph.len()).map(|vertex| (vertex, graph.neighbours(vertex))).collect();
        let (mut cores, mut core) = (vec![0.0; graph.len()], 0);
        while let Some(vertex) = left.iter().min_by_key(|entry| entry.1.len()).map(|entry| *entry.0) {
            let neighbours = left.remove(&vertex).unwrap();
            core = core.max(neighbours.len());
            cores[vertex] = core as f64;
            neighbours.iter().for_each(|other| _ = left.get_mut(other).unwrap().remove(&vertex));
        }
        assert_eq!(fleet.run("kcore", &[]).numbers(0), cores);
    });
}

#[test]
fn triangles_and_clustering_count_the_links_among_neighbours() {
    for_many_and_local_graphs(|graph, fleet| {
        let neighbours: Vec<_> = (0..graph.len()).map(|vertex| graph.neighbours(vertex)).collect();
        let (mut triangles, mut coefficients) = (Vec::new(), Vec::new());
        for around in &neighbours {
            let links = around.iter().flat_map(|&a| neighbours[a].intersection(around).map(move |&b| (a, b)));
            triangles.push((links.clone().count() / 2) as f64);
            let arcs = links.filter(|(a, b)| graph.out[*a].contains_key(b)).count();
            coefficients.push(if around.len() < 2 {
                0.0
            } else {
                arcs as f64 / (around.len() * (around.len() - 1)) as f64
            });
        }
        let outcome = fleet.run("triangles", &[]);
        assert_eq!(outcome.numbers(0), triangles);
        assert_eq!(outcome.figure("triangles"), (triangles.iter().sum::<f64>() as u64 / 3).into());
        assert_close(&fleet.run("lcc", &[]).numbers(0), &coefficients, 1e-12);
    });
}
