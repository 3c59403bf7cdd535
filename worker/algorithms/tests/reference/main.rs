//! Every algorithm against a plain sequential reference, on seeded random graphs and many shapes of fleet.

mod centrality;
mod communities;
mod cuts;
mod device;
mod disk;
mod engine;
mod estimates;
mod fleet;
mod graphs;
mod handover;
mod locality;
mod methods;
mod routes;
mod sampling;
mod searches;
mod shapes;
mod similarity;
mod spread;
mod structure;
mod traffic;
mod units;

use fleet::{Fleet, Shape};
use gemel_engine::host::{Mode, Policy, Storage};
use graphs::Plain;

/// Runs `check` on graphs of every family, directed and not, with the fleets taking turns.
fn for_many_graphs(check: impl Fn(&Plain, &Fleet)) {
    for_seeds(0..32, Storage::Memory, &[Policy::Auto, Policy::Auto, Policy::Chunk], &check);
    for_seeds(128..140, Storage::Memory, &device::POLICIES, check);
}

/// The same, and then on graphs of which each rank knows only a part.
fn for_many_and_local_graphs(check: impl Fn(&Plain, &Fleet)) {
    for_many_graphs(&check);
    for_local_graphs(check);
}

fn for_local_graphs(check: impl Fn(&Plain, &Fleet)) {
    for seed in 2..14 {
        let (graph, shape) = (Plain::local(seed), Shape::of([2, 5, 9][seed as usize % 3]));
        println!("local seed {seed}: {} vertices, {} edges, {shape:?}", graph.len(), graph.edges.len());
        check(&graph, &Fleet::load(&graph, Shape { threads: [1, 3][seed as usize % 2], ..shape }));
    }
}

/// The same on fewer, for references that take long.
fn for_some_graphs(check: impl Fn(&Plain, &Fleet)) {
    for_seeds(0..24, Storage::Memory, &[Policy::Auto], &check);
    for_seeds(128..136, Storage::Memory, &device::POLICIES, check);
}

/// The same in memory and then on disk, in many partitions.
fn for_many_graphs_in_both_storages(check: impl Fn(&Plain, &Fleet)) {
    for_many_graphs(&check);
    for_seeds(96..112, Storage::Disk, &[Policy::Greedy, Policy::Chunk, Policy::Chunk], check);
}

fn for_seeds(seeds: std::ops::Range<u64>, storage: Storage, policies: &[Policy], check: impl Fn(&Plain, &Fleet)) {
    let sizes = [(1, 1), (1, 3), (2, 1), (3, 2), (5, 1), (2, 4), (1, 2)];
    let modes = [Mode::Auto, Mode::Sparse, Mode::Auto, Mode::Dense, Mode::Auto];
    for seed in seeds {
        let (graph, turn) = (Plain::random(seed), seed as usize);
        let (workers, threads) = sizes[turn % sizes.len()];
        let policy = policies[turn % policies.len()];
        let shape = Shape {
            storage,
            policy,
            workers,
            threads,
            mode: modes[turn % modes.len()],
            miniature: turn % 11 != 0,
            ..Shape::of(1)
        };
        // Shown only for a test that fails.
        println!("seed {seed}: {} vertices, {} edges, {shape:?}", graph.len(), graph.edges.len());
        check(&graph, &Fleet::load(&graph, shape));
    }
}

#[track_caller]
fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    for (vertex, (&actual, &expected)) in actual.iter().zip(expected).enumerate() {
        let close = actual == expected || (actual - expected).abs() <= tolerance * expected.abs().min(f64::MAX) + 1e-14;
        assert!(close, "vertex {vertex} has {actual}, not {expected}");
    }
}
