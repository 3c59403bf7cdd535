//! A fleet of ranks on threads, with a graph loaded.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use gemel_engine::host::*;
use gemel_engine::{Algorithm, Answer, Groups, Value};

use crate::graphs::Plain;

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub workers: usize,
    pub threads: usize,
    pub mode: Mode,
    /// Lowers the engine's thresholds, so that a small graph takes the paths of a large one.
    pub miniature: bool,
    pub storage: Storage,
    pub policy: Policy,
    pub device_ratio: f64,
    pub device_memory: Option<u64>,
}

impl Shape {
    pub fn of(workers: usize) -> Self {
        Self {
            workers,
            threads: 2,
            mode: Mode::Auto,
            miniature: true,
            storage: Storage::Memory,
            policy: Policy::Auto,
            device_ratio: 2.0,
            device_memory: None,
        }
    }
}

pub struct Fleet {
    pub ranks: Vec<(Arc<Engine>, Graph)>,
    mode: Mode,
    pub forced: Vec<String>,
    /// By ordinal, the values of every vertex property. They count from 0 without gaps.
    pub groups: Vec<Option<u32>>,
    choices: Mutex<Vec<Method>>,
    /// The bytes that have reached each rank.
    received: Vec<Arc<AtomicUsize>>,
}

struct Metered(Box<dyn Transport>, Arc<AtomicUsize>);

impl Transport for Metered {
    fn rank(&self) -> usize {
        self.0.rank()
    }

    fn size(&self) -> usize {
        self.0.size()
    }

    fn send(&mut self, to: usize, message: Vec<u8>) {
        self.0.send(to, message);
    }

    fn receive(&mut self, from: usize) -> Option<Vec<u8>> {
        self.0.receive(from).inspect(|message| _ = self.1.fetch_add(message.len(), Relaxed))
    }
}

/// The groups of all vertices, and how many ids one rank holds.
struct Grouping<'a>(&'a [Option<u32>], usize);

impl Properties for Grouping<'_> {
    fn reals(&self, _: &Session, name: &str) -> Result<Vec<f64>, Stop> {
        Err(Stop::invalid(format!("{name} holds groups")))
    }

    fn groups(&self, session: &Session, _: &str) -> Result<(Vec<u32>, Vec<Value>), Stop> {
        let first = session.all_gather(vec![0; self.1])?[..session.rank()].concat().len();
        let count = self.0.iter().flatten().max().map_or(0, |&last| u64::from(last) + 1);
        let labels = self.0[first..][..self.1].iter().map(|group| group.unwrap_or(Groups::NULL));
        Ok((labels.collect(), (0..count).map(Value::from).collect()))
    }
}

pub struct Outcome {
    pub answers: Vec<Answer>,
    pub steps: Vec<Step>,
    /// The methods that the last rank took.
    pub choices: Vec<Method>,
}

/// Runs `work` for every rank at once.
pub fn on_each<I: Send, R: Send>(ranks: impl IntoIterator<Item = I>, work: impl Fn(I) -> R + Sync) -> Vec<R> {
    std::thread::scope(|scope| {
        let threads: Vec<_> = ranks.into_iter().map(|rank| scope.spawn(|| work(rank))).collect();
        threads.into_iter().map(|thread| thread.join().expect("a rank panicked")).collect()
    })
}

fn batch<'a>(ids: impl Iterator<Item = &'a String> + Clone) -> Ids {
    if let Ok(numbers) = ids.clone().map(|id| id.parse()).collect() {
        return Ids::Signed(numbers);
    }
    let ends = ids.clone().scan(0, |end, id| Some(*end + id.len() as u32).inspect(|next| *end = *next)).collect();
    Ids::Text { bytes: ids.flat_map(|id| id.bytes()).collect(), ends }
}

impl Fleet {
    pub fn load(graph: &Plain, shape: Shape) -> Self {
        Self::load_within(graph, shape, None).expect("the graph loads")
    }

    pub fn load_within(graph: &Plain, shape: Shape, memory: Option<u64>) -> Result<Self, Stop> {
        Self::build(
            shape,
            memory,
            Build { directed: graph.directed, weighted: graph.weighted, merge: Merge::Min },
            |loader, rank| {
                loader.add_vertices(batch(graph.ids.iter().skip(rank).step_by(shape.workers)))?;
                graph.edges.chunks(37 + graph.edges.len() / 50).skip(rank).step_by(shape.workers).try_for_each(
                    |edges| {
                        let ends = batch(edges.iter().flat_map(|edge| [&graph.ids[edge.0], &graph.ids[edge.1]]));
                        loader.add_edges(Edges {
                            ends,
                            weights: Some(edges.iter().map(|edge| edge.2).collect()),
                            both_ways: false,
                        })
                    },
                )
            },
        )
    }

    pub fn build(
        shape: Shape,
        memory: Option<u64>,
        build: Build,
        fill: impl Fn(&Loader, usize) -> Result<(), Stop> + Sync,
    ) -> Result<Self, Stop> {
        let received: Vec<Arc<AtomicUsize>> = (0..shape.workers).map(|_| Arc::default()).collect();
        let ranks = on_each(threads(shape.workers).into_iter().zip(&received), |(transport, received)| {
            let mut config = Config::default();
            (config.threads, config.memory) = (Some(shape.threads), memory.or(Some(1 << 32)));
            config.tuning = if shape.miniature { Tuning::miniature() } else { Tuning::default() };
            let engine = Engine::new(Box::new(Metered(transport, received.clone())), config)?;
            let (graph, _) = engine.session(&(), |session| {
                let mut placement = Placement::default();
                (placement.storage, placement.policy) = (shape.storage, shape.policy);
                (placement.device.ratio, placement.device.memory) = (Some(shape.device_ratio), shape.device_memory);
                let loader = Loader::placing(session, placement);
                fill(&loader, session.rank())?;
                loader.finish(session, build)
            })?;
            Ok((engine, graph))
        });
        Ok(Self {
            ranks: ranks.into_iter().collect::<Result<_, Stop>>()?,
            mode: shape.mode,
            forced: Vec::new(),
            groups: Vec::new(),
            choices: Mutex::default(),
            received,
        })
    }

    /// The most bytes that have reached any one rank since the last call.
    pub fn take_most_received(&self) -> usize {
        self.received.iter().map(|bytes| bytes.swap(0, Relaxed)).max().expect("a fleet has a rank")
    }

    /// Each rank's outcome, with `control` on the last rank alone.
    pub fn launch(
        &self,
        algorithm: &Algorithm,
        arguments: &[(&str, Value)],
        control: &dyn Control,
    ) -> Vec<Result<Answer, Stop>> {
        let arguments: Arguments = arguments.iter().map(|(name, value)| (name.to_string(), value.clone())).collect();
        on_each(&self.ranks, |(engine, graph)| {
            let control = if engine.rank() + 1 == engine.workers() { control } else { &() };
            engine.session(control, |session| {
                session.force_methods(&self.forced)?;
                let grouping = Grouping(&self.groups, graph.own_vertices());
                let answer = algorithm.run_with(session, (graph, &grouping), arguments.clone(), self.mode);
                if engine.rank() + 1 == engine.workers() {
                    *self.choices.lock().expect("no rank panicked") =
                        session.choices().iter().map(|choice| choice.method).collect();
                }
                answer
            })
        })
    }

    pub fn try_run(&self, name: &str, arguments: &[(&str, Value)]) -> Result<Outcome, Stop> {
        let (registry, steps) = (gemel_algorithms::registry(), Steps::default());
        let answers = self.launch(registry.get(name).expect("a built-in algorithm"), arguments, &steps);
        let answers = answers.into_iter().collect::<Result<Vec<_>, _>>()?;
        assert!(answers.iter().all(|answer| answer.summary() == answers[0].summary()));
        let choices = self.choices.lock().expect("no rank panicked").clone();
        Ok(Outcome { answers, choices, steps: steps.0.into_inner().expect("no rank panicked") })
    }

    #[track_caller]
    pub fn run(&self, name: &str, arguments: &[(&str, Value)]) -> Outcome {
        self.try_run(name, arguments).expect("the job succeeds")
    }
}

#[derive(Default)]
struct Steps(Mutex<Vec<Step>>);

impl Control for Steps {
    fn step(&self, step: &Step) {
        self.0.lock().expect("no rank panicked").push(step.clone());
    }
}

pub fn texts(ids: &Ids) -> Vec<String> {
    (0..ids.len()).map(|at| ids.text(at)).collect()
}

pub fn table(graph: &Plain, rows: &Rows) -> Vec<Vec<f64>> {
    let index: std::collections::HashMap<_, _> = graph.ids.iter().zip(0..).collect();
    let cell = |RowColumn { values, present, .. }: &RowColumn, row: usize| match values {
        _ if present.as_ref().is_some_and(|present| !present[row]) => f64::INFINITY,
        Values::Whole(numbers) => numbers[row] as f64,
        Values::Real(numbers) => numbers[row],
        Values::Ids(ids) => f64::from(index[&ids.text(row)]),
    };
    let row = |row| rows.keys.iter().chain(&rows.columns).map(|column| cell(column, row)).collect();
    (0..rows.keys[0].values.len()).map(row).collect()
}

impl Outcome {
    fn rows(&self) -> impl Iterator<Item = Rows> {
        self.answers.iter().map(|answer| answer.rows(0..usize::MAX).expect("the rows can be read"))
    }

    pub fn vertices(&self) -> Vec<String> {
        self.rows().flat_map(|rows| texts(rows.vertices().expect("the rows are vertices"))).collect()
    }

    /// A column of numbers, with infinity where there is no value.
    pub fn numbers(&self, column: usize) -> Vec<f64> {
        let of_rank = |rows: Rows| {
            let RowColumn { values, present, .. } = &rows.columns[column];
            let numbers = match values {
                Values::Whole(numbers) => numbers.iter().map(|&number| number as f64).collect(),
                Values::Real(numbers) => numbers.clone(),
                Values::Ids(_) => panic!("the column holds ids"),
            };
            let has = |row: usize| present.as_ref().is_none_or(|present| present[row]);
            numbers
                .into_iter()
                .enumerate()
                .map(|(row, number)| if has(row) { number } else { f64::INFINITY })
                .collect::<Vec<_>>()
        };
        self.rows().flat_map(of_rank).collect()
    }

    /// The first column's ids, as indexes into `graph`.
    pub fn labels(&self, graph: &Plain) -> Vec<usize> {
        let index: std::collections::HashMap<_, _> = graph.ids.iter().zip(0..).collect();
        let of_rank = |rows: Rows| match &rows.columns[0].values {
            Values::Ids(ids) => texts(ids),
            _ => panic!("the column holds numbers"),
        };
        self.rows().flat_map(of_rank).map(|id| index[&id]).collect()
    }

    /// Every row with its keys. An id becomes its index in `graph`, and no value infinity.
    pub fn table(&self, graph: &Plain) -> Vec<Vec<f64>> {
        self.rows().flat_map(|rows| table(graph, &rows)).collect()
    }

    pub fn figure(&self, name: &str) -> Value {
        self.answers[0].summary().iter().find(|figure| figure.0 == name).expect("the summary has the figure").1.clone()
    }
}
