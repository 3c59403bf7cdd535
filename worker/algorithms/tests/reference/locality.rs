//! What a fleet costs when ids say nothing about the graph. Arcs, bytes and steps are counted, not timed.

use gemel_engine::Value;
use gemel_engine::host::{Among, OnCpu, Policy};

use crate::fleet::{Fleet, Shape};
use crate::graphs::Plain;
use crate::searches::distances;
use crate::{assert_close, for_local_graphs};

pub fn shuffled(len: usize, edges: impl Iterator<Item = (usize, usize)>, directed: bool) -> (Plain, Vec<usize>) {
    let mut names: Vec<usize> = (0..len).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut names);
    (Plain::numbered(len, edges.map(|(a, b)| (names[a], names[b])), directed), names)
}

pub fn load(graph: &Plain, workers: usize, policy: Policy) -> Fleet {
    Fleet::load(graph, Shape { threads: 1, miniature: false, policy, ..Shape::of(workers) })
}

pub fn cut_share(fleet: &Fleet) -> f64 {
    fleet.ranks.iter().map(|(_, graph)| graph.info().cut_share).sum()
}

/// The most that any rank takes for a job.
pub fn peak_of_job(fleet: &Fleet, name: &str, arguments: &[(&str, Value)]) -> u64 {
    let engines = || fleet.ranks.iter().map(|rank| &rank.0);
    let idle: Vec<u64> = engines().map(|engine| (engine.take_memory_peak(), engine.memory_used()).1).collect();
    fleet.run(name, arguments);
    engines().zip(idle).map(|(engine, idle)| engine.take_memory_peak() - idle).max().expect("a fleet has a rank")
}

#[test]
fn a_shuffled_grid_is_cut_along_few_edges_into_equal_chunks() {
    const SIDE: usize = 200;
    let edges = (0..SIDE * (SIDE - 1)).flat_map(|at| [(at, at + SIDE), (at, at + usize::from(at % SIDE < SIDE - 1))]);
    let (graph, names) = shuffled(SIDE * SIDE, edges, false);
    let (fleet, by_ids) = (load(&graph, 8, Policy::Auto), load(&graph, 8, Policy::Chunk));
    assert!(cut_share(&fleet) < 0.05 && (cut_share(&by_ids) - 0.875).abs() < 0.01, "{}", cut_share(&fleet));
    assert!(fleet.ranks.iter().all(|(_, part)| part.own_vertices().abs_diff(SIDE * SIDE / 8) < 100));

    let [near, far] = [fleet, by_ids].map(|fleet| fleet.run("bfs", &[("source", (names[0] as u64).into())]));
    assert_eq!((near.numbers(0), far.vertices()), (distances(&graph, names[0], "out", true), near.vertices()));
    let [near, far] = [near, far].map(|outcome| outcome.steps.iter().map(|step| step.bytes_sent).sum::<u64>());
    assert!(4 * near < far, "{near} bytes against {far}");
}

#[test]
fn every_rank_gets_a_part_of_the_giant_and_of_the_small_components() {
    // Half of the vertices form a ring and have two arcs each. The others form pairs, and have one.
    const HALF: usize = 12_002;
    let pairs = (HALF..2 * HALF).step_by(2).map(|at| (at, at + 1));
    let (graph, _) = shuffled(2 * HALF, (0..HALF).map(|at| (at, (at + 1) % HALF)).chain(pairs), false);
    let fleet = load(&graph, 5, Policy::Auto);
    let degrees =
        fleet.ranks.iter().map(|(_, part)| part.info().partitions[0].edges as f64 / part.own_vertices() as f64);
    let degrees: Vec<f64> = degrees.collect();
    assert!(degrees.iter().all(|degree| (degree - 1.5).abs() < 0.05) && cut_share(&fleet) < 0.01, "{degrees:?}");
    assert_eq!(fleet.run("wcc", &[]).figure("components"), (1 + HALF as u64 / 2).into());
}

#[test]
fn a_shuffled_path_takes_few_steps_on_two_workers() {
    const LEN: usize = 100_000;
    let (graph, names) = shuffled(LEN, (1..LEN).map(|at| (at - 1, at)), true);
    let fleet = load(&graph, 2, Policy::Auto);
    let (strong, depths) = (fleet.run("scc", &[]), fleet.run("bfs", &[("source", (names[0] as u64).into())]));
    assert_eq!(
        (strong.figure("components"), depths.figure("farthest")),
        ((LEN as u64).into(), (LEN as u64 - 1).into())
    );
    assert!(strong.steps.len() < 100 && depths.steps.len() < 100, "{} and {}", strong.steps.len(), depths.steps.len());
}

#[test]
fn betweenness_takes_no_exchange_for_each_link_of_a_path() {
    const LEN: usize = 20_000;
    for (directed, share) in [(true, 1.0), (false, 0.5)] {
        let (graph, names) = shuffled(LEN, (1..LEN).map(|at| (at - 1, at)), directed);
        let found = load(&graph, 3, Policy::Auto).run("betweenness", &[("sources", (names[0] as u64).into())]);
        let mut expected = vec![0.0; LEN];
        (1..LEN).for_each(|at| expected[names[at]] = share * (LEN - 1 - at) as f64);
        assert_close(&found.numbers(0), &expected, 1e-10);
        assert!(found.steps.len() < LEN / 20, "{} steps", found.steps.len());
    }
}

#[test]
fn a_graph_without_communities_keeps_its_ranges() {
    let mut random = fastrand::Rng::with_seed(1);
    let graph = Plain::numbered(8000, (0..80_000).map(|_| (random.usize(..8000), random.usize(..8000))), false);
    assert_eq!(cut_share(&load(&graph, 3, Policy::Auto)), cut_share(&load(&graph, 3, Policy::Chunk)));
}

#[test]
fn ids_that_follow_the_degrees_are_dealt_out_evenly() {
    const LEN: usize = 20_003;
    let mut random = fastrand::Rng::with_seed(1);
    let edges = (0..10 * LEN).map(|at| (at % LEN, (random.f64().powi(5) * LEN as f64) as usize));
    let graph = Plain::numbered(LEN, edges, false);
    let [fleet, by_ids] = [Policy::Auto, Policy::Chunk].map(|policy| load(&graph, 4, policy));
    let [dealt, in_ranges] = [&fleet, &by_ids].map(|fleet| {
        let arcs = || fleet.ranks.iter().map(|(_, part)| part.info().partitions[0].edges);
        4.0 * arcs().max().unwrap() as f64 / arcs().sum::<u64>() as f64
    });
    assert!(dealt < 1.1 && in_ranges > 1.4, "the fullest rank has {dealt} times its share, and {in_ranges} by ranges");
    // The rank with the greatest hub gets fewer vertices, and the others share the rest.
    let vertices: Vec<usize> = fleet.ranks.iter().map(|(_, part)| part.own_vertices()).collect();
    assert!(vertices.iter().all(|&own| own < LEN / 4 + LEN / 40), "{vertices:?}");
    assert_eq!(fleet.run("bfs", &[("source", 7.into())]).numbers(0), distances(&graph, 7, "out", true));
}

#[test]
fn a_push_goes_only_to_the_ranks_that_have_arcs_of_the_vertex() {
    // Every vertex has one arc, to the same place in the next chunk.
    let sent = [3, 6].map(|workers| {
        let len = 3000 * workers;
        let graph = Plain::numbered(len, (0..len).map(|at| (at, (at + 3000) % len)), true);
        let mut fleet = load(&graph, workers, Policy::Chunk);
        fleet.forced = vec!["sum-by-edge-map".into(), "push".into()];
        fleet.run("pagerank", &[("iterations", 2.into())]).steps[1].bytes_sent
    });
    assert!(sent[0] > 8 * 3000 && sent[1] < sent[0] + sent[0] / 10, "{sent:?}");
}

#[test]
fn the_peak_of_a_load_follows_the_chunk_and_not_the_graph() {
    const WIDTH: usize = 100;
    let fleets = [4, 16].map(|workers| {
        let len = 20_000 * workers;
        (workers, shuffled(len, (WIDTH..len).flat_map(|at| [(at, at - 1), (at, at - WIDTH)]), false).0)
    });
    for policy in [Policy::Auto, Policy::Ranks(Among::Random), Policy::DevicesFirst(OnCpu::Low, Among::OutDegree)] {
        let [few, many] = fleets.each_ref().map(|(workers, graph)| {
            load(graph, *workers, policy).ranks.iter().map(|(engine, _)| engine.take_memory_peak()).max().unwrap()
        });
        assert!(many < few + few / 2, "{policy:?}: {many} bytes on a rank of 16, against {few} on one of 4");
    }
}

#[test]
fn the_peak_of_a_job_follows_the_chunk_and_not_the_graph() {
    const WIDTH: usize = 50;
    let fleets = [4, 16].map(|workers| {
        let len = 6_000 * workers;
        let edges = (WIDTH..len).flat_map(|at| [(at, at - 1), (at - WIDTH, at), (at - 1, at - WIDTH)]);
        load(&shuffled(len, edges, true).0, workers, Policy::Auto)
    });
    let plain = ["louvain", "leiden", "cdlp", "triangles", "lcc", "scc", "wcc", "kcore"];
    let plain = plain.into_iter().chain(["truss", "bridges", "articulation", "spanning-forest"]);
    let others = [("walks", vec![("length", 2.into())]), ("edge-betweenness", vec![("samples", 1.into())])];
    for (name, arguments) in plain.map(|name| (name, vec![])).chain(others) {
        let [few, many] = fleets.each_ref().map(|fleet| peak_of_job(fleet, name, &arguments));
        assert!(many < few + few / 2, "{name}: {many} bytes on a rank of 16, against {few} on one of 4");
    }
}

#[test]
fn ranks_that_know_only_their_neighbours_agree_with_one_that_knows_all() {
    let biased = vec![("length", 6.into()), ("return_factor", 0.3.into()), ("in_out_factor", 2.0.into())];
    let jobs = ["articulation", "bridges", "truss"].map(|name| (name, vec![]));
    let jobs = [&jobs[..], &[("walks", biased), ("edge-betweenness", vec![("samples", 3.into())])]].concat();
    for_local_graphs(|graph, fleet| {
        let alone = Fleet::load(graph, Shape::of(1));
        for (name, arguments) in &jobs {
            let [found, expected] = [fleet, &alone].map(|fleet| fleet.run(name, arguments).table(graph).concat());
            assert_close(&found, &expected, 1e-10);
        }
    });
}

#[test]
fn a_ring_that_changes_rank_at_nearly_every_edge_is_one_block_and_loses_its_heaviest_edge() {
    const LEN: usize = 1500;
    let (mut graph, names) = shuffled(LEN, (0..LEN).map(|at| (at, (at + 1) % LEN)), false);
    // Each vertex chooses the edge behind it, so that all form one chain.
    graph.edges.iter_mut().zip(1..).for_each(|(edge, at)| edge.2 = f64::from(at));
    let graph = Plain::new(graph.ids, graph.edges, false, true);
    for workers in [2, 7] {
        let fleet = load(&graph, workers, Policy::Chunk);
        assert_eq!(fleet.run("articulation", &[]).numbers(0), [1.0; LEN]);
        assert_eq!(fleet.run("bridges", &[]).figure("bridges"), 0u64.into());
        let mut forest: Vec<Vec<f64>> = (1..LEN)
            .map(|at| [names[at - 1].min(names[at]), names[at - 1].max(names[at]), at].map(|x| x as f64).to_vec())
            .collect();
        forest.sort_by(|a, b| a.partial_cmp(b).unwrap());
        assert_eq!(fleet.run("spanning-forest", &[]).table(&graph), forest);
    }
}

#[test]
fn many_threads_need_little_more_memory_than_two() {
    let mut random = fastrand::Rng::with_seed(1);
    let graph = Plain::numbered(
        50_000,
        (0..400_000).map(|at| (at / 8, (at / 8 + random.usize(..200).pow(2) / 99) % 50_000)),
        false,
    );
    let fleets = [2, 64].map(|threads| Fleet::load(&graph, Shape { threads, miniature: false, ..Shape::of(1) }));
    for name in ["louvain", "cdlp", "lcc"] {
        let [few, many] = fleets.each_ref().map(|fleet| {
            let (engine, idle) = (&fleet.ranks[0].0, fleet.ranks[0].0.memory_used());
            engine.take_memory_peak();
            fleet.run(name, &[]);
            engine.take_memory_peak() - idle
        });
        assert!(2 * many <= 3 * few, "{name}: {many} bytes against {few}");
    }
}
