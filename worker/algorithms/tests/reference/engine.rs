//! What the engine promises whatever the algorithm: modes, failure on all ranks together, the budget and exports.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use gemel_engine::host::{Build, Control, Direction, Mode, Step, Storage, Wish};
use gemel_engine::{Algorithm, Along, Answer, Job, Over, Settings, Stop, StopKind, Value, View};

use crate::fleet::{Fleet, Outcome, Shape, on_each, texts};
use crate::for_many_graphs_in_both_storages;
use crate::graphs::Plain;

fn dense_graph() -> Plain {
    Plain::numbered(300, (0..6000).map(|at| (at % 300, at * at / 7 % 300)), false)
}

/// Arguments with which any built-in algorithm runs on [`dense_graph`].
fn arguments(algorithm: &Algorithm) -> Vec<(&'static str, Value)> {
    let all = [
        ("source", 0.into()),
        ("target", 299.into()),
        ("alpha", 0.001.into()),
        ("dimensions", 3.into()),
        ("length", 5.into()),
        ("pairs", "0,299,5,6".into()),
    ];
    all.into_iter().filter(|(name, _)| algorithm.parameters.iter().any(|parameter| parameter.name == *name)).collect()
}

#[test]
fn a_search_switches_direction_unless_a_mode_is_forced() {
    for (mode, expected) in [(Mode::Auto, [true, true]), (Mode::Sparse, [true, false]), (Mode::Dense, [false, true])] {
        let steps =
            Fleet::load(&dense_graph(), Shape { mode, ..Shape::of(3) }).run("bfs", &[("source", 0.into())]).steps;
        assert_eq!(
            [Direction::Sparse, Direction::Dense].map(|way| steps.iter().any(|step| step.mode == way)),
            expected
        );
        assert!(steps.iter().all(|step| step.bytes_sent > 0));
    }
}

/// Has a wish from its `patience`-th question on.
struct Impatient {
    wish: Wish,
    patience: u32,
    asked: AtomicU32,
    gave_way: AtomicU32,
}

impl Impatient {
    fn new(wish: Wish, patience: u32) -> Self {
        Self { wish, patience, asked: 0.into(), gave_way: 0.into() }
    }
}

impl Control for Impatient {
    fn wish(&self) -> Wish {
        if self.asked.fetch_add(1, Relaxed) >= self.patience { self.wish } else { Wish::GoOn }
    }

    fn give_way(&self) {
        self.gave_way.fetch_add(1, Relaxed);
    }
}

#[test]
fn one_rank_can_cancel_any_algorithm_anywhere_and_leave_the_fleet_whole() {
    let fleet = Fleet::load(&dense_graph(), Shape { threads: 1, ..Shape::of(3) });
    let used = || fleet.ranks.iter().map(|(engine, _)| engine.memory_used()).collect::<Vec<_>>();
    let (before, degrees) = (used(), fleet.run("degree", &[]).numbers(0));
    // The graph has neither properties nor a direction.
    for algorithm in gemel_algorithms::registry().iter().filter(|one| !["modularity", "toposort"].contains(&one.name)) {
        let patient = Impatient::new(Wish::GiveWay, 0);
        assert!(
            fleet.launch(algorithm, &arguments(algorithm), &patient).iter().all(Result::is_ok),
            "{}",
            algorithm.name
        );
        assert!(patient.gave_way.into_inner() > 0);
        for tenth in 0..7 {
            let control = Impatient::new(Wish::Stop, patient.asked.load(Relaxed) * tenth / 10);
            for outcome in fleet.launch(algorithm, &arguments(algorithm), &control) {
                assert_eq!(outcome.err().map(|stop| stop.kind), Some(StopKind::Cancelled), "{}", algorithm.name);
            }
        }
    }
    assert_eq!(fleet.run("degree", &[]).numbers(0), degrees);
    assert_eq!(used(), before);
}

#[test]
fn a_panic_on_one_rank_fails_the_job_on_all_and_no_other() {
    fn faulty(job: &Job, _: &Settings) -> Result<Answer, Stop> {
        let slot =
            |vertex: gemel_engine::Vertex, _, ()| if vertex.ordinal() == 7 { panic!("vertex seven") } else { true };
        job.process_edges(Over::new(View::Out, &job.all()), (), |_, ()| 1u32, u32::min, slot)?;
        job.scores(job.column(0.0))
    }
    for mode in [Mode::Sparse, Mode::Dense] {
        let fleet = Fleet::load(&dense_graph(), Shape { mode, ..Shape::of(3) });
        for outcome in fleet.launch(&Algorithm::new("faulty", "", &["value"], faulty), &[], &()) {
            assert!(
                outcome.is_err_and(|stop| stop.kind == StopKind::Internal && stop.message.contains("vertex seven"))
            );
        }
        assert_eq!(fleet.run("wcc", &[]).figure("components"), 1.into());
    }
}

#[test]
fn a_small_query_takes_no_memory_of_the_size_of_the_graph() {
    struct Peak<'a>(&'a Fleet, Mutex<u64>);
    impl Control for Peak<'_> {
        fn step(&self, _: &Step) {
            let mut peak = self.1.lock().unwrap();
            *peak = self.0.ranks[0].0.memory_used().max(*peak);
        }
    }
    let fleet = Fleet::load(
        &Plain::numbered(100_000, (1..100_000).map(|at| (at - 1, at)), false),
        Shape { miniature: false, ..Shape::of(1) },
    );
    let (idle, peak) = (fleet.ranks[0].0.memory_used(), Peak(&fleet, Mutex::new(0)));
    let arguments = [("source", 5000.into()), ("max_depth", 50.into()), ("reached", true.into())];
    let answers = fleet.launch(gemel_algorithms::registry().get("bfs").unwrap(), &arguments, &peak);
    assert_eq!(answers[0].as_ref().unwrap().row_count(), 101);
    assert!((idle..idle + 2000).contains(&peak.1.into_inner().unwrap()));
    assert!(fleet.ranks[0].0.memory_used() < idle + 2000);
}

#[test]
fn work_that_does_not_fit_the_budget_is_refused_with_the_bytes() {
    let build =
        |memory| Fleet::build(Shape::of(2), Some(memory), Build::default(), |loader, _| loader.add_range(0..20_000));
    let refusals = [build(10_000).err().unwrap(), build(1_000_000).unwrap().try_run("betweenness", &[]).err().unwrap()];
    assert!(
        refusals.iter().all(|stop| stop.kind == StopKind::OutOfMemory && stop.message.contains("bytes are needed"))
    );
}

#[test]
fn top_rows_and_look_ups_agree_with_the_whole_result() {
    for_many_graphs_in_both_storages(|graph, fleet| {
        let outcome = fleet.run("sssp", &[("source", graph.ids[graph.source()].as_str().into())]);
        let distances = outcome.numbers(0);
        let distance = |id: &String| distances[graph.ids.iter().position(|other| other == id).unwrap()];
        for answer in &outcome.answers {
            let mut own = texts(answer.rows(0..usize::MAX).unwrap().vertices().unwrap());
            assert_eq!(answer.look_up(&graph.ids), answer.rows(0..usize::MAX));
            own.sort_by_cached_key(|id| distance(id).to_bits());
            own.truncate(9);
            assert_eq!(answer.top(9), answer.look_up(&own));
        }
    });
}

#[test]
fn an_export_loads_as_the_same_graph_on_another_fleet() {
    for_many_graphs_in_both_storages(|graph, fleet| {
        let exports = on_each(&fleet.ranks, |(engine, resident)| {
            let mut batches = Vec::new();
            let keep = |ends: &[u32], weights: Option<&[f64]>| {
                batches.push((ends.to_vec(), weights.map(<[f64]>::to_vec)));
                Ok(())
            };
            engine.session(&(), |session| resident.export_edges(session, keep)).unwrap();
            (resident.export_ids(0..resident.own_vertices()).unwrap(), batches)
        });
        let build = Build { directed: graph.directed, weighted: graph.weighted, ..Build::default() };
        let restored = Fleet::build(
            Shape { storage: [Storage::Memory, Storage::Disk][graph.len() % 2], ..Shape::of(2) },
            None,
            build,
            |loader, rank| {
                exports.iter().skip(rank).step_by(2).try_for_each(|(ids, batches)| {
                    loader.add_vertices(ids.clone())?;
                    batches.iter().try_for_each(|(ends, weights)| loader.add_exported_edges(ends, weights.as_deref()))
                })
            },
        );
        let restored = restored.unwrap();
        let exported: usize = exports.iter().flat_map(|export| &export.1).map(|batch| batch.0.len() / 2).sum();
        assert_eq!([exported as u64, restored.ranks[0].1.info().edges], [fleet.ranks[0].1.info().edges; 2]);
        let ranks = [fleet, &restored]
            .map(|fleet| fleet.run("pagerank", &[("weighted", true.into()), ("iterations", 3.into())]));
        assert_eq!(ranks[1].vertices(), graph.ids);
        crate::assert_close(&ranks[1].numbers(0), &ranks[0].numbers(0), 1e-12);
    });
}

#[test]
fn only_seeds_send_their_values_however_large_those_are() {
    fn settled(job: &Job, _: &Settings) -> Result<Answer, Stop> {
        let mut values = job.column(f64::INFINITY);
        [(0, 0.0), (300, 1e6), (302, 1.0)].into_iter().for_each(|(vertex, value)| job.set(&mut values, vertex, value));
        job.settle(View::Out, job.frontier(&[0, 300])?, &mut values, Along::PlusWeight, None)?;
        job.distances(values, false)
    }
    let dense = (0..12_000).map(|at| (at % 300, at * at / 7 % 300, (1 + at % 9) as f64));
    let edges = dense.chain([(300, 301, 2.0), (302, 303, 2.0)]).collect();
    let fleet = Fleet::load(&Plain::new((0..304).map(|id| id.to_string()).collect(), edges, true, true), Shape::of(2));
    let answers = fleet.launch(&Algorithm::new("settled", "", &["value"], settled), &[], &());
    let outcome =
        Outcome { answers: answers.into_iter().map(Result::unwrap).collect(), steps: Vec::new(), choices: Vec::new() };
    assert_eq!(outcome.numbers(0)[300..], [1e6, 1e6 + 2.0, 1.0, f64::INFINITY]);
}

#[test]
fn a_cascade_does_not_poll_for_each_link_of_a_chain() {
    let chain = Plain::numbered(30_000, (1..30_000).map(|at| (at - 1, at)), true);
    let fleet = Fleet::load(&chain, Shape { miniature: false, ..Shape::of(1) });
    // The engine asks for the host's wish whenever it polls.
    let control = Impatient::new(Wish::GoOn, 0);
    assert!(fleet.launch(gemel_algorithms::registry().get("scc").unwrap(), &[], &control)[0].is_ok());
    assert!(control.asked.into_inner() < 10_000);
}
