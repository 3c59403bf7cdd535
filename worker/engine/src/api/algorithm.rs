//! Algorithms as data: their names, parameters and columns, and the registry that lists them.

use super::job::Job;
use super::parameter::Parameter;
use super::properties::{NoProperties, Properties};
use super::settings::{Arguments, Settings};
use super::share::Share;
use crate::base::Stop;
use crate::build::peak_bytes;
use crate::graph::Graph;
use crate::plan::Mode;
use crate::result::{Answer, VERTEX};
use crate::runtime::Session;

/// A named function that every rank runs, with what clients need to know to call it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Algorithm {
    /// What users call it.
    pub name: &'static str,
    /// One line on what it computes.
    pub about: &'static str,
    /// What it can be given.
    pub parameters: Vec<Parameter>,
    /// The result's first columns, which say what a row is about. For most algorithms that is `vertex` alone.
    pub keys: Vec<&'static str>,
    /// The result's columns after those.
    pub columns: Vec<&'static str>,
    /// Columns that follow only with certain arguments.
    pub optional_columns: Vec<&'static str>,
    /// Whether it often touches so little of a graph that it is worth trying beside the job that has the turn.
    pub answers_small_questions: bool,
    /// Whether the top rows are those with the lowest values.
    pub lowest_first: bool,
    body: fn(&Job, &Settings) -> Result<Answer, Stop>,
    memory: Option<fn(&Share) -> u64>,
    runs_from_disk: bool,
}

impl Algorithm {
    /// An algorithm without parameters, whose answer has these `columns`.
    pub fn new(
        name: &'static str,
        about: &'static str,
        columns: &[&'static str],
        body: fn(&Job, &Settings) -> Result<Answer, Stop>,
    ) -> Self {
        Self {
            name,
            about,
            parameters: Vec::new(),
            keys: vec![VERTEX],
            columns: columns.to_vec(),
            optional_columns: Vec::new(),
            answers_small_questions: false,
            lowest_first: false,
            body,
            memory: None,
            runs_from_disk: false,
        }
    }

    /// Adds a parameter.
    pub fn with(mut self, parameter: Parameter) -> Self {
        self.parameters.push(parameter);
        self
    }

    /// Names the keys of an answer that is a [table](Job::table).
    pub fn keyed_by(self, keys: &[&'static str]) -> Self {
        Self { keys: keys.to_vec(), ..self }
    }

    /// Names a further column, which an answer may leave out together with any later ones.
    pub fn with_optional_column(mut self, name: &'static str) -> Self {
        self.optional_columns.push(name);
        self
    }

    /// States that it often costs only what it touches, as a search for a nearby vertex does. A question may then run it
    /// on one thread beside another job, for a short while and in little memory.
    pub fn for_small_questions(self) -> Self {
        Self { answers_small_questions: true, ..self }
    }

    /// Makes the lowest values the top ones, as for distances.
    pub fn lowest_first(self) -> Self {
        Self { lowest_first: true, ..self }
    }

    /// States how many bytes a job takes on one rank at its peak. It serves estimates; the budget is enforced anyway.
    pub fn needing(self, bytes: fn(&Share) -> u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// States that it uses declared steps alone, so that it may run on a graph that is kept on disk.
    pub fn declared_steps_only(self) -> Self {
        Self { runs_from_disk: true, ..self }
    }

    /// Refuses a graph on disk if the algorithm cannot run there, with the memory that it would need.
    #[doc(hidden)]
    pub fn suits(&self, graph: &Graph, threads: usize) -> Result<(), Stop> {
        let (info, workers) = (graph.info(), graph.0.chunks().workers() as u64);
        if self.runs_from_disk || info.disk.is_none() {
            return Ok(());
        }
        let resident = peak_bytes(
            info.vertices,
            2 * info.edges,
            if info.weighted { 4 } else { 0 },
            info.directed,
            [workers, threads as u64],
        );
        let needed = resident + self.estimate(graph, threads, &Arguments::new())?.unwrap_or(0);
        Err(Stop::unsuitable(format!(
            "{} cannot run on a graph that is kept on disk; loaded with --storage memory, the graph and the job would \
             need about {needed} bytes on each worker",
            self.name
        )))
    }

    /// The bytes that a job would take on this rank, beside the graph, if the algorithm states them.
    #[doc(hidden)]
    pub fn estimate(&self, graph: &Graph, threads: usize, arguments: &Arguments) -> Result<Option<u64>, Stop> {
        let (chunks, settings) =
            (graph.0.chunks(), &Settings::parse_some(self.name, &self.parameters, arguments.clone())?);
        if let Some(stored) = graph.0.stored.as_ref().filter(|_| self.runs_from_disk) {
            let value_bytes = 8 * stored.vertices_at_once(chunks).iter().sum::<usize>();
            return Ok(Some(stored.space.step_bytes(value_bytes, threads) + chunks.len() as u64 / 4));
        }
        let share = Share::new(&graph.0, settings, threads);
        Ok(self.memory.map(|bytes| bytes(&share)))
    }

    /// Checks the arguments, and returns the ids of the vertices that they name. It needs no graph.
    #[doc(hidden)]
    pub fn check(&self, arguments: &Arguments) -> Result<Vec<String>, Stop> {
        Ok(Settings::parse(self.name, &self.parameters, arguments.clone())?.ids().map(str::to_owned).collect())
    }

    /// Collective: runs the algorithm on this rank's part of `graph`.
    #[doc(hidden)]
    pub fn run(&self, session: &mut Session, graph: &Graph, arguments: &Arguments, mode: Mode) -> Result<Answer, Stop> {
        self.run_with(session, (graph, &NoProperties), arguments.clone(), mode)
    }

    /// [`Self::run`] on a graph that has vertex properties.
    #[doc(hidden)]
    pub fn run_with(
        &self,
        session: &mut Session,
        (graph, properties): (&Graph, &dyn Properties),
        arguments: Arguments,
        mode: Mode,
    ) -> Result<Answer, Stop> {
        let mut settings = Settings::parse(self.name, &self.parameters, arguments)?;
        self.suits(graph, session.threads())?;
        session.spread_ranks()?;
        settings.resolve(session, &graph.0.by_id)?;
        session.place(&graph.0.vertices.partition_ends);
        session.budget().keep_warm(graph.0.stored.is_none());
        let job = Job::new(session, &graph.0, mode, properties);
        let mut answer = (self.body)(&job, &settings)?;
        if graph.0.offload.is_some() && !job.used_devices.get() {
            answer = answer
                .with_warning(format!("{} has no steps that a device can run, so it ran on the CPU alone", self.name));
        }
        answer.named(self.name, [&self.keys, &self.columns, &self.optional_columns], self.lowest_first, session.steps())
    }
}

/// The algorithms that a build of Gemel offers.
#[derive(Clone, Default)]
pub struct Registry(Vec<Algorithm>);

impl Registry {
    /// Adds an algorithm, in place of any that has its name.
    pub fn with(mut self, algorithm: Algorithm) -> Self {
        self.0.retain(|other| other.name != algorithm.name);
        self.0.push(algorithm);
        self
    }

    /// The algorithm with this name.
    pub fn get(&self, name: &str) -> Option<&Algorithm> {
        self.0.iter().find(|algorithm| algorithm.name == name)
    }

    /// All algorithms, in the order in which they were added.
    pub fn iter(&self) -> impl Iterator<Item = &Algorithm> {
        self.0.iter()
    }
}
