//! `pagerank`, `betweenness`, `harmonic`, `eigenvector`, `katz` and `hits`.

use std::collections::BTreeMap;

use gemel_engine::Value;

use crate::fleet::{Fleet, Shape};
use crate::graphs::Plain;
use crate::searches::distances;
use crate::{assert_close, for_many_graphs, for_many_graphs_in_both_storages};

const STEPS: u32 = 12;

/// For each row, the sum of the `values` of its vertices.
fn product(rows: &[BTreeMap<usize, f64>], values: &[f64], weighted: bool) -> Vec<f64> {
    rows.iter()
        .map(|row| row.iter().map(|(&other, &weight)| values[other] * if weighted { weight } else { 1.0 }).sum())
        .collect()
}

fn scaled(values: Vec<f64>, power: i32) -> Vec<f64> {
    let norm = values.iter().map(|value| value.powi(power)).sum::<f64>().powf(1.0 / f64::from(power));
    values.into_iter().map(|value| value / norm).collect()
}

fn fixed_steps(weighted: bool) -> Vec<(&'static str, Value)> {
    vec![("max_iterations", STEPS.into()), ("tolerance", 0.into()), ("weighted", weighted.into())]
}

#[test]
fn pagerank_follows_its_recurrence() {
    for_many_graphs_in_both_storages(|graph, fleet| {
        let len = graph.len();
        for (weighted, mut sources) in
            [(false, vec![]), (true, vec![]), (false, vec![0, len / 2]), (true, vec![graph.source()])]
        {
            let mut arguments =
                vec![("iterations", STEPS.into()), ("damping", 0.8.into()), ("weighted", weighted.into())];
            arguments.extend(
                (!sources.is_empty()).then(|| ("sources", sources.iter().map(|&at| graph.ids[at].as_str()).collect())),
            );
            sources.dedup();
            let teleport =
                scaled((0..len).map(|at| f64::from(sources.is_empty() || sources.contains(&at))).collect(), 1);
            let (out_weights, mut ranks) =
                (product(&graph.out, &vec![1.0; len], weighted), vec![1.0 / len as f64; len]);
            for _ in 0..STEPS {
                let sunk: f64 = (0..len).filter(|&at| out_weights[at] == 0.0).map(|at| ranks[at]).sum();
                let shares: Vec<f64> =
                    (0..len).map(|at| if out_weights[at] > 0.0 { ranks[at] / out_weights[at] } else { 0.0 }).collect();
                let sums = product(&graph.into, &shares, weighted);
                ranks = (0..len).map(|at| 0.8 * (sums[at] + sunk * teleport[at]) + 0.2 * teleport[at]).collect();
            }
            assert_close(&fleet.run("pagerank", &arguments).numbers(0), &ranks, 1e-10);
        }
    });
}

#[test]
fn sources_share_the_teleport_by_their_weights() {
    let graph = Plain::numbered(3, [(0, 1), (1, 2), (2, 0)], true);
    let (fleet, sources) = (Fleet::load(&graph, Shape::of(2)), ("sources", graph.named(&[2, 0, 2])));
    let with = |weights: &str| {
        fleet.try_run("pagerank", &[sources.clone(), ("source_weights", weights.into()), ("damping", 0.into())])
    };
    assert_close(&with("5,2,3").unwrap().numbers(0), &[0.2, 0.0, 0.8], 1e-12);
    for wrong in ["1,2", "0,0,0", "1,-1,1"] {
        assert!(with(wrong).err().unwrap().message.contains("source_weights"));
    }
}

#[test]
fn eigenvector_katz_and_hits_follow_their_recurrences() {
    for_many_graphs_in_both_storages(|graph, fleet| {
        for weighted in [false, true] {
            let [mut eigenvector, mut katz, mut hubs, mut authorities] =
                [(); 4].map(|()| scaled(vec![1.0; graph.len()], 1));
            let beta = katz[0];
            let arcs = || graph.into.iter().flat_map(|row| row.values());
            let unit =
                Some(arcs().sum::<f64>() / arcs().count() as f64).filter(|&mean| weighted && mean > 0.0).unwrap_or(1.0);
            for _ in 0..STEPS {
                eigenvector = scaled(
                    product(&graph.into, &eigenvector, weighted)
                        .iter()
                        .zip(&eigenvector)
                        .map(|(a, b)| a / unit + b)
                        .collect(),
                    2,
                );
                katz = product(&graph.into, &katz, weighted).iter().map(|sum| 0.01 * sum + beta).collect();
                if product(&graph.into, &hubs, weighted).iter().any(|&sum| sum > 0.0) {
                    authorities = scaled(product(&graph.into, &hubs, weighted), 1);
                    hubs = scaled(product(&graph.out, &authorities, weighted), 1);
                }
            }
            assert_close(&fleet.run("eigenvector", &fixed_steps(weighted)).numbers(0), &eigenvector, 1e-10);
            let arguments = [fixed_steps(weighted), vec![("alpha", 0.01.into())]].concat();
            assert_close(&fleet.run("katz", &arguments).numbers(0), &scaled(katz, 2), 1e-10);
            let hits = fleet.run("hits", &fixed_steps(weighted));
            assert_close(&hits.numbers(0), &hubs, 1e-10);
            assert_close(&hits.numbers(1), &authorities, 1e-10);
        }
    });
}

/// By the definition: the share of the shortest paths from `source` to each target that pass each vertex.
fn dependencies(graph: &Plain, source: usize) -> Vec<f64> {
    let hops = distances(graph, source, "out", true);
    let mut order: Vec<usize> = (0..graph.len()).filter(|&at| hops[at].is_finite()).collect();
    order.sort_by(|&a, &b| hops[a].total_cmp(&hops[b]));
    let (mut paths, mut dependencies) = (vec![0.0; graph.len()], vec![0.0; graph.len()]);
    paths[source] = 1.0;
    let successors = |vertex: usize| {
        graph.out[vertex].keys().copied().filter(|&next| hops[next] == hops[vertex] + 1.0).collect::<Vec<_>>()
    };
    for &vertex in &order {
        successors(vertex).into_iter().for_each(|next| paths[next] += paths[vertex]);
    }
    for &vertex in order[1..].iter().rev() {
        dependencies[vertex] =
            successors(vertex).into_iter().map(|next| paths[vertex] / paths[next] * (1.0 + dependencies[next])).sum();
    }
    dependencies
}

fn summed(graph: &Plain, sources: &[usize], scale: f64, of_source: impl Fn(usize) -> Vec<f64>) -> Vec<f64> {
    let add = |sums: Vec<f64>, source: &usize| {
        sums.iter().zip(of_source(*source)).map(|(sum, more)| sum + scale * more).collect()
    };
    sources.iter().fold(vec![0.0; graph.len()], add)
}

#[test]
fn betweenness_sums_the_dependencies_of_one_source_or_many() {
    for_many_graphs(|graph, fleet| {
        for sources in [vec![graph.source()], (0..graph.len()).step_by(1 + graph.len() / 18).collect()] {
            let expected =
                summed(graph, &sources, if graph.directed { 1.0 } else { 0.5 }, |source| dependencies(graph, source));
            let sources = sources.iter().map(|&source| graph.ids[source].as_str()).collect();
            assert_close(&fleet.run("betweenness", &[("sources", sources)]).numbers(0), &expected, 1e-10);
        }
    });
}

#[test]
fn sums_over_levels_give_way_where_paths_are_too_many_to_count() {
    // Each of 1100 diamonds doubles the paths, and all that lies beyond a waist depends on it.
    let edges =
        (0..1100).flat_map(|at| [(0, 1), (0, 2), (1, 3), (2, 3)].map(|(from, to)| (3 * at + from, 3 * at + to)));
    let graph = Plain::numbered(3301, edges, true);
    let mut fleet = Fleet::load(&graph, Shape::of(1));
    fleet.forced = vec!["level-sums".into()];
    let beyond = |at: usize| (3300 - at.next_multiple_of(3)) as f64;
    let of_vertex = |at: usize| if at.is_multiple_of(3) { beyond(at) } else { (1.0 + beyond(at)) / 2.0 };
    let expected: Vec<f64> = [0.0].into_iter().chain((1..3301).map(of_vertex)).collect();
    assert_close(&fleet.run("betweenness", &[("sources", "0".into())]).numbers(0), &expected, 1e-10);
}

#[test]
fn harmonic_centrality_sums_reciprocal_hops_inwards() {
    for_many_graphs(|graph, fleet| {
        let reciprocals = |source| {
            distances(graph, source, "out", true)
                .iter()
                .map(|&hops| if hops > 0.0 { 1.0 / hops } else { 0.0 })
                .collect()
        };
        let expected = summed(graph, &(0..graph.len()).collect::<Vec<_>>(), 1.0, reciprocals);
        assert_close(&fleet.run("harmonic", &[]).numbers(0), &expected, 1e-10);
    });
}

#[test]
fn samples_are_scaled_up_and_depend_on_the_seed_alone() {
    let cycle = Plain::numbered(90, (0..90).map(|at| (at, (at + 1) % 90)), true);
    let fleets = [1, 3].map(|workers| Fleet::load(&cycle, Shape::of(workers)));
    for name in ["betweenness", "harmonic"] {
        let sampled =
            |fleet: &Fleet, seed: i32| fleet.run(name, &[("samples", 7.into()), ("seed", seed.into())]).numbers(0);
        assert_close(&sampled(&fleets[0], 5), &sampled(&fleets[1], 5), 1e-10);
        assert_ne!(sampled(&fleets[0], 5), sampled(&fleets[0], 6));
        // On a cycle every source adds the same total.
        let totals =
            [sampled(&fleets[0], 5), fleets[0].run(name, &[]).numbers(0)].map(|values| values.iter().sum::<f64>());
        assert_close(&totals[..1], &totals[1..], 1e-10);
    }
    let normalized = fleets[1].run("betweenness", &[("normalized", true.into())]).numbers(0);
    assert_close(&normalized, &[0.5; 90], 1e-10);
}

#[test]
fn an_iteration_that_is_cut_short_says_so() {
    let fleet = Fleet::load(&Plain::random(2), Shape::of(2));
    for name in ["pagerank", "eigenvector", "hits"] {
        let cut = &fleet.run(name, &[("max_iterations", 2.into())]).answers[0];
        assert!(!cut.converged() && cut.iterations() == 2 && cut.warnings()[0].contains("--max-iterations"));
        let whole = &fleet.run(name, &[]).answers[0];
        assert!(whole.converged() && whole.warnings().is_empty());
    }
}

#[test]
fn katz_refuses_an_alpha_that_diverges_and_names_one_that_works() {
    // A clique of 11 has the eigenvalue 10.
    let clique = Plain::numbered(11, (0..11).flat_map(|a| (0..a).map(move |b| (a, b))), false);
    let fleet = Fleet::load(&clique, Shape::of(2));
    for alpha in [0.101, 5.0] {
        let message = fleet.try_run("katz", &[("alpha", alpha.into())]).err().unwrap().message;
        let named = message.split("--alpha ").nth(1).unwrap().trim_end_matches(" works");
        assert!(fleet.run("katz", &[("alpha", named.into())]).answers[0].converged(), "{message}");
    }
    let chain = Fleet::load(&Plain::numbered(20, (1..20).map(|at| (at - 1, at)), true), Shape::of(2));
    assert!(chain.run("katz", &[("alpha", 5.into())]).answers[0].converged());
}
