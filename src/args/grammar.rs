//! The commands, and the reading of the process's arguments.

use std::ffi::OsString;

use anyhow::Result;
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use gemel_client::v1::AlgorithmInfo;

use super::{
    Connection, DeriveArgs, ExportArgs, GenerateArgs, LoadArgs, OutputOptions, RunArgs, ServeArgs, Style, UpdateArgs,
    WorkerArgs, capacity, config_file, mistakes, run,
};

const EXAMPLES: &str = "\
Examples:
  gemel run pagerank --file calls.csv        One question, without a server
  gemel serve --workers 2                    Start the service, then elsewhere:
  gemel load calls calls.csv --undirected
  gemel run bfs calls --source ann --output depths.csv";

/// Graph analytics as a service: load a graph once, then query it again and again.
#[derive(Parser)]
#[command(name = "gemel", version, after_help = EXAMPLES)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub connection: Connection,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Start the service
    Serve(ServeArgs),
    /// Load a graph into the service
    Load(LoadArgs),
    /// Run an algorithm on a loaded graph, or on a file
    Run(Box<RunArgs>),
    /// Add edges and vertices to a graph, or remove them
    Update(UpdateArgs),
    /// Make a graph of its own from a part of another
    Derive(DeriveArgs),
    /// Write a graph's edges or vertices, with their properties
    Export(ExportArgs),
    /// List the loaded graphs
    Graphs(Style),
    /// Describe a graph
    Info(AboutGraph),
    /// Remove a graph
    Drop(AboutGraph),
    /// Say how much memory a job or a load would need, and how much is free
    Estimate(capacity::EstimateArgs),
    /// List the jobs on record
    Jobs(Style),
    /// Follow a job step by step, until it ends
    Watch(AboutJob),
    /// Stop a job
    Cancel(AboutJob),
    /// Wait for a job and print its result
    Result {
        job: String,
        #[command(flatten)]
        output: OutputOptions,
    },
    /// Describe the workers and the queue
    Status(Style),
    /// List the algorithms with their parameters: the server's, or without one this program's
    Algorithms(Style),
    /// List the workers' OpenCL devices, and measure their speed for later loads
    Profile(capacity::ProfileArgs),
    /// Write a random or regular graph to try things on
    Generate(GenerateArgs),
    /// Print a script that completes these commands in a shell
    Completions { shell: clap_complete::Shell },
    /// Be one worker of a service; `serve` starts these itself, unless its --launcher is external
    Worker(WorkerArgs),
}

#[derive(Args)]
pub(crate) struct AboutGraph {
    /// The graph's name
    pub name: String,
    #[command(flatten)]
    pub style: Style,
}

#[derive(Args)]
pub(crate) struct AboutJob {
    /// The job's id
    pub job: String,
    #[command(flatten)]
    pub style: Style,
}

/// The whole grammar, with a subcommand of `run` for each algorithm.
pub(crate) fn grammar(algorithms: &[AlgorithmInfo]) -> clap::Command {
    grammar_of(algorithms, |_| true)
}

fn grammar_of(algorithms: &[AlgorithmInfo], wanted: impl Fn(&str) -> bool) -> clap::Command {
    Cli::command().mut_subcommand("run", |run| run.subcommands(run::subcommands(algorithms, wanted)))
}

/// Two things change the grammar, so that the words are read again: an algorithm that only the server knows,
/// and a configuration file.
pub(crate) fn parse(algorithms: &[AlgorithmInfo]) -> Result<Cli> {
    let mut words: Vec<OsString> = std::env::args_os().collect();
    words.extend((words.len() == 1).then(|| "--help".into()));
    let names: Vec<_> = algorithms.iter().map(|known| known.name.as_str()).collect();
    let is_named = |name: &str| words.iter().any(|word| word == name);
    let mut matches = mistakes::read(grammar_of(algorithms, is_named), &words, &names)?;
    let amended = match matches.subcommand() {
        Some(("run", run)) => run
            .subcommand_name()
            .filter(|name| !names.contains(name))
            .map(|name| grammar(&[AlgorithmInfo { name: name.to_owned(), ..AlgorithmInfo::default() }])),
        Some(("serve", serve)) => {
            let path = serve.get_one::<std::path::PathBuf>("config");
            path.map(|path| config_file::apply(path, grammar(&[]))).transpose()?
        }
        _ => None,
    };
    if let Some(grammar) = amended {
        matches = mistakes::read(grammar, &words, &names)?;
    }
    Ok(Cli::from_arg_matches(&matches)?)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_grammar_of_every_built_in_algorithm_is_sound() {
        super::grammar(&gemel_worker::describe(&crate::built_in())).debug_assert();
    }
}
