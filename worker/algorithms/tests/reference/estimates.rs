//! What is estimated, beside what the budget is then charged, on graphs of extreme shapes.

use gemel_engine::Value;
use gemel_engine::host::{Arguments, Build, Edges, Ids, Merge, Storage, peak_bytes};

use crate::fleet::{Fleet, Shape};
use crate::graphs::Plain;

const LEN: usize = 1 << 15;
/// What a job may take beyond its estimate: buffers that do not grow with the graph.
const SLACK: u64 = 64 << 10;

fn shapes() -> Vec<(&'static str, Plain)> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut skewed = || (0..LEN.ilog2()).fold(0, |id, _| 2 * id + usize::from(random.u8(..4) == 0));
    let hubs: Vec<_> = (0..8 * LEN).map(|_| (skewed(), skewed())).collect();
    let graph = |directed, edges: &mut dyn Iterator<Item = (usize, usize)>| {
        let mut graph = Plain::numbered(LEN, edges, directed);
        graph.weighted = true;
        graph.edges.iter_mut().zip(0..).for_each(|(edge, at)| edge.2 = f64::from(at % 251) + 1.5);
        graph
    };
    let mut pair = |_| (random.usize(..LEN), random.usize(..LEN));
    vec![
        ("path", graph(true, &mut (1..LEN).map(|at| (at - 1, at)))),
        ("star", graph(true, &mut (1..LEN).flat_map(|at| [(0, at), (at, 0)].into_iter().take(1 + at % 2)))),
        ("fan out", graph(true, &mut (1..LEN).map(|at| (0, at)))),
        ("fan in", graph(true, &mut (16..LEN).map(|at| (at, at % 16)))),
        ("tree", graph(true, &mut (1..LEN).map(|at| (at / 4, at)))),
        ("grid", graph(false, &mut (0..LEN - 256).flat_map(|at| [(at, at + 1), (at, at + 256)]))),
        ("sparse", graph(false, &mut (0..2 * LEN).map(&mut pair))),
        ("uniform", graph(true, &mut (0..8 * LEN).map(pair))),
        ("hubs", graph(false, &mut hubs.into_iter())),
    ]
}

fn jobs() -> Vec<(&'static str, Vec<(&'static str, Value)>)> {
    let (source, few, steps) =
        (("source", Value::from(0u64)), ("samples", Value::from(3)), ("max_iterations", Value::from(2)));
    let weighted = ("weighted", Value::from(true));
    let plain = [
        "wcc",
        "scc",
        "kcore",
        "degree",
        "triangles",
        "lcc",
        "louvain",
        "leiden",
        "articulation",
        "bridges",
        "spanning-forest",
        "toposort",
        "truss",
    ];
    let mut jobs: Vec<_> = plain.map(|name| (name, vec![])).into();
    jobs.extend(["bfs", "sssp"].map(|name| (name, vec![source.clone()])));
    for name in ["harmonic", "closeness", "betweenness", "edge-betweenness"] {
        jobs.extend([(name, vec![few.clone()]), (name, vec![few.clone(), weighted.clone()])]);
    }
    jobs.extend(["pagerank", "hits", "eigenvector"].map(|name| (name, vec![steps.clone()])));
    jobs.extend([
        ("pagerank", vec![steps, weighted]),
        ("path", vec![source, ("target", (LEN as u64 - 1).into())]),
        ("cdlp", vec![("iterations", 2.into())]),
        ("walks", vec![("length", 4.into())]),
        ("fastrp", vec![("dimensions", 4.into())]),
    ]);
    jobs
}

#[test]
fn no_estimate_is_under_nine_tenths_of_the_peak() {
    let (registry, mut low) = (gemel_algorithms::registry(), Vec::new());
    for (shape, graph) in shapes() {
        let directed = graph.directed;
        let fleet = Fleet::load(&graph, Shape { miniature: false, ..Shape::of(1) });
        let (engine, loaded) = &fleet.ranks[0];
        let mut hold = |what: String, estimate: u64, peak: u64| {
            println!("{what:50} {shape:8} {directed:5} {:.2} {estimate} {peak}", estimate as f64 / peak as f64);
            if estimate + SLACK < peak / 10 * 9 {
                low.push(format!("{what} on a {shape}, directed {directed}: {estimate} bytes for {peak}"));
            }
        };
        let ends = 2 * graph.edges.len() as u64;
        hold("load".into(), peak_bytes(LEN as u64, ends, 4, directed, [1, 2]), engine.take_memory_peak());
        for (name, arguments) in jobs() {
            let named: Arguments = arguments.iter().map(|(name, value)| (name.to_string(), value.clone())).collect();
            let estimate = registry.get(name).and_then(|algorithm| algorithm.estimate(loaded, 2, &named).ok()?);
            let (idle, _) = (engine.memory_used(), engine.take_memory_peak());
            // Only `toposort` may refuse, for a cycle.
            assert!(fleet.try_run(name, &arguments).is_ok() || name == "toposort", "{name} on a {shape}");
            let what = format!("{name} {:?}", arguments.iter().map(|argument| argument.0).collect::<Vec<_>>());
            hold(what, estimate.expect("it has an estimate"), engine.take_memory_peak() - idle);
        }
    }
    assert!(low.is_empty(), "{low:#?}");
}

#[test]
fn storage_auto_loads_at_every_budget_at_which_disk_does() {
    let mut failed = Vec::new();
    for (shape, len, degree, workers) in [
        ("path", 1 << 18, 1, 1),
        ("star", 1 << 18, 1, 1),
        ("path", 1 << 18, 1, 2),
        ("hubs", 1 << 16, 16, 1),
        ("hubs", 1 << 16, 16, 3),
    ] {
        let ends = |at: u32| match shape {
            "path" => [at, at + 1].map(|id| id.wrapping_mul(40_503) % len),
            "star" => [0, at],
            _ => [at % len, (at.wrapping_mul(0x9e37_79b9) >> 16) >> (at % 13)],
        };
        let load = |storage, memory: u64| {
            let build = Build { directed: workers != 2, weighted: false, merge: Merge::Min };
            Fleet::build(
                Shape { miniature: false, storage, ..Shape::of(workers) },
                Some(memory),
                build,
                |loader, rank| {
                    (0..len * degree).step_by(1 << 14).skip(rank).step_by(workers).try_for_each(|first| {
                        let ends = Ids::Small((first..first + (1 << 14)).flat_map(ends).collect());
                        loader.add_edges(Edges { ends, weights: None, both_ways: false })
                    })
                },
            )
        };
        // The budgets at which it nearly fits are the hard ones: from above the estimate, down to the first on disk.
        let estimate = peak_bytes(len.into(), 2 * u64::from(len * degree), 0, workers != 2, [workers as u64, 2]);
        let mut on_disk = 0;
        for memory in std::iter::successors(Some(estimate / 2 * 3), |memory| Some(memory / 12 * 11)).take(12) {
            match load(Storage::Auto, memory) {
                Ok(fleet) => on_disk += usize::from(fleet.ranks[0].1.info().disk.is_some()),
                Err(stop) if load(Storage::Disk, memory).is_ok() => {
                    failed.push(format!("{shape} on {workers} in {memory}: {stop}"))
                }
                Err(_) => break,
            }
            if on_disk > 0 {
                break;
            }
        }
        assert!(on_disk > 0, "the {shape} never went to disk");
    }
    assert!(failed.is_empty(), "{failed:#?}");
}
