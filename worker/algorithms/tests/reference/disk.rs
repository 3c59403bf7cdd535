//! What is particular to graphs on disk. Their answers are checked beside those from memory, in the other modules.

use gemel_engine::StopKind;
use gemel_engine::host::{Build, Edges, Ids, Merge, Policy, Storage};

use crate::assert_close;
use crate::fleet::{Fleet, Shape};
use crate::graphs::Plain;

const SMALL_BUDGET: u64 = 8 << 20;

fn on_disk(workers: usize) -> Shape {
    Shape { storage: Storage::Disk, ..Shape::of(workers) }
}

/// A grid of 512 columns, with ids as `name` makes them.
fn grid(rows: u32, storage: Storage, memory: Option<u64>, name: fn(Vec<u32>) -> Ids) -> Fleet {
    let shape = Shape { storage, miniature: false, ..Shape::of(1) };
    let fill = |loader: &gemel_engine::host::Loader, _| {
        (1..rows).try_for_each(|row| {
            let ends = (512 * row..512 * (row + 1)).flat_map(|at| [at, at - 512, at, at - u32::from(at % 512 > 0)]);
            loader.add_edges(Edges { ends: name(ends.collect()), weights: None, both_ways: false })
        })
    };
    Fleet::build(shape, memory, Build::default(), fill).expect("the grid loads")
}

fn as_text(numbers: Vec<u32>) -> Ids {
    let bytes = numbers.iter().flat_map(|number| format!("v{number:07}").into_bytes()).collect();
    Ids::Text { bytes, ends: (1..=numbers.len() as u32).map(|count| 8 * count).collect() }
}

#[test]
fn a_graph_that_outgrows_the_budget_goes_to_disk_and_gives_the_same_answers() {
    for (rows, name, source) in [(2048, Ids::Small as fn(_) -> _, "700"), (400, as_text, "v0000700")] {
        let [roomy, tight] = [None, Some(SMALL_BUDGET)].map(|memory| grid(rows, Storage::Auto, memory, name));
        let [in_memory, stored] = [&roomy, &tight].map(|fleet| fleet.ranks[0].1.info());
        assert!(in_memory.disk.is_none() && stored.disk.is_some() && stored.partitions.len() > 3);
        assert_eq!((stored.vertices, stored.edges), (in_memory.vertices, in_memory.edges));

        let [expected, ranks] = [&roomy, &tight].map(|fleet| fleet.run("pagerank", &[("iterations", 2.into())]));
        assert_close(&ranks.numbers(0), &expected.numbers(0), 1e-12);
        assert_eq!(ranks.vertices(), expected.vertices());
        assert!(ranks.steps.iter().all(|step| step.disk.bytes_read > 4 * stored.edges));

        let values_fit = 16 * stored.vertices < SMALL_BUDGET;
        assert!(values_fit || ranks.steps.iter().all(|step| step.disk.bytes_written > 4 * stored.vertices));

        let components = tight.run("wcc", &[]);
        assert_eq!(components.figure("components"), 1.into());
        assert_eq!(components.steps.len() == 1, values_fit, "one pass suffices where a forest fits");

        let [expected, depths] = [&roomy, &tight].map(|fleet| fleet.run("bfs", &[("source", source.into())]));
        assert_eq!(depths.numbers(0), expected.numbers(0));
        let read: u64 = depths.steps.iter().map(|step| step.disk.bytes_read).sum();
        assert!(
            depths.steps.len() < 3 * stored.partitions.len() && read < 5 * stored.disk.unwrap().bytes,
            "{read} bytes"
        );
    }
}

#[test]
fn repeated_edges_merge_as_they_do_in_memory() {
    for (merge, expected) in [(Merge::Min, 1.5), (Merge::Max, 4.0), (Merge::Sum, 200.0 * 7.5)] {
        let fleet = Fleet::build(on_disk(2), None, Build { directed: false, weighted: true, merge }, |loader, _| {
            let edges = Edges {
                ends: Ids::Small(vec![0, 1, 1, 0, 0, 1]),
                weights: Some(vec![2.0, 4.0, 1.5]),
                both_ways: false,
            };
            (0..100).try_for_each(|_| loader.add_edges(edges.clone()))
        });
        assert_eq!(fleet.unwrap().run("sssp", &[("source", 1.into())]).numbers(0), [expected, 0.0]);
    }
}

#[test]
fn the_greedy_policy_makes_fewer_mirrors_where_ids_hide_the_clusters() {
    let graph =
        Plain::numbered(1024, (0..1024).flat_map(|a| (1..16).map(move |step| (a, (a + 64 * step) % 1024))), true);
    let mirrors = |policy| Fleet::load(&graph, Shape { policy, ..on_disk(1) }).ranks[0].1.info().disk.unwrap().mirrors;
    assert_eq!(mirrors(Policy::Chunk), 8 * 1024);
    assert!(mirrors(Policy::Greedy) < 2 * 1024);
}

#[test]
fn what_cannot_run_from_disk_is_refused_with_the_memory_that_it_needs() {
    let fleet = Fleet::load(&Plain::random(2), on_disk(2));
    for name in ["betweenness", "triangles", "louvain", "scc"] {
        let stop = fleet.try_run(name, &[]).err().unwrap();
        assert!(stop.kind == StopKind::Unsuitable && stop.message.contains("bytes on each worker"), "{stop}");
    }
    let shape = Shape { policy: Policy::Greedy, miniature: false, ..on_disk(1) };
    let refusal = Fleet::build(shape, Some(SMALL_BUDGET), Build::default(), |loader, _| loader.add_range(0..1 << 20))
        .err()
        .unwrap();
    assert!(refusal.kind == StopKind::OutOfMemory && refusal.message.contains("--partition greedy"));
}

#[test]
fn the_degree_distribution_counts_arcs_out_wherever_the_graph_is() {
    for storage in [Storage::Memory, Storage::Disk] {
        // Each of 1,000 vertices points to the same four.
        let fill = |loader: &gemel_engine::host::Loader, _| {
            let ends = Ids::Small((0..4000).flat_map(|arc| [4 + arc / 4, arc % 4]).collect());
            loader.add_edges(Edges { ends, weights: None, both_ways: false })
        };
        let (shape, build) = (Shape { storage, ..Shape::of(1) }, Build { directed: true, ..Build::default() });
        let fleet = Fleet::build(shape, None, build, fill).expect("the graph loads");
        let info = fleet.ranks[0].1.info();
        assert_eq!(info.disk.is_some(), storage == Storage::Disk);
        assert_eq!(info.degree_counts, [4, 0, 0, 1000]);
    }
}
