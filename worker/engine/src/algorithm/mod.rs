//! Algorithms as data: their names, parameters and columns, and the registry that lists them.

mod parameter;
mod settings;
mod value;

pub use parameter::{Parameter, ParameterKind};
pub use settings::{Arguments, Settings};
pub use value::Value;

use crate::fleet::Session;
use crate::graph::Graph;
use crate::job::Mode;
use crate::{Answer, Job, Stop};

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
    /// The result's columns after `vertex`.
    pub columns: Vec<&'static str>,
    /// Whether the top rows are those with the lowest values.
    pub lowest_first: bool,
    body: fn(&Job, &Settings) -> Result<Answer, Stop>,
}

impl Algorithm {
    /// An algorithm without parameters, whose answer has these `columns`.
    pub fn new(
        name: &'static str,
        about: &'static str,
        columns: &[&'static str],
        body: fn(&Job, &Settings) -> Result<Answer, Stop>,
    ) -> Self {
        Self { name, about, parameters: Vec::new(), columns: columns.to_vec(), lowest_first: false, body }
    }

    /// Adds a parameter.
    pub fn with(mut self, parameter: Parameter) -> Self {
        self.parameters.push(parameter);
        self
    }

    /// Makes the lowest values the top ones, as for distances.
    pub fn lowest_first(self) -> Self {
        Self { lowest_first: true, ..self }
    }

    /// Checks the arguments, and returns the ids of the vertices that they name. It needs no graph.
    #[doc(hidden)]
    pub fn check(&self, arguments: &Arguments) -> Result<Vec<String>, Stop> {
        Ok(Settings::parse(self, arguments)?.ids().map(str::to_owned).collect())
    }

    /// Collective: runs the algorithm on this rank's part of `graph`.
    #[doc(hidden)]
    pub fn run(&self, session: &mut Session, graph: &Graph, arguments: &Arguments, mode: Mode) -> Result<Answer, Stop> {
        let mut settings = Settings::parse(self, arguments)?;
        settings.resolve(session, &graph.0.vertices)?;
        session.place(&graph.0.vertices.partition_ends);
        let job = Job::new(session, &graph.0, mode);
        let answer = (self.body)(&job, &settings)?;
        answer.named(self, session.steps())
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
