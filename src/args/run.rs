//! The options of `run`. Each algorithm's own flags come from its table of parameters.

use std::{collections::BTreeMap, path::PathBuf, time::Duration};

use clap::{
    Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, ValueEnum,
    builder::{
        BoolValueParser, NonEmptyStringValueParser, PathBufValueParser, PossibleValuesParser, StringValueParser,
        TypedValueParser,
    },
    error::ErrorKind,
    parser::ValueSource,
    value_parser,
};
use gemel_client::{
    QUICK_JOB,
    v1::{AlgorithmInfo, Mode, NamedAlgorithm, ParameterInfo, ParameterKind, SubmitJobRequest, Value, value::Kind},
};

use super::{Connection, FleetOptions, LoadOptions, ViewOptions, assignment, time};

const EXAMPLES: &str = "\
Any other algorithm that the server has is run by its name, with --param NAME=VALUE.

Examples:
  gemel run pagerank calls --top 20
  gemel run sssp roads --source 17 --output distances.csv
  gemel run louvain pay --edges-where \"kind = 'wire'\" --merge-weights sum --weighted --save ring
  gemel run wcc --file edges.txt --workers 3";

const WITH_FILE: &str =
    "With --file, the options of `gemel load` apply too, and --workers, --threads and --memory of `gemel serve`.";

/// A parameter's flag has this before the parameter's name as its id.
const PARAMETER: &str = "parameter:";
/// Likewise the flag that adds one vertex to a list.
const ONE_OF_LIST: &str = "one:";

pub(crate) struct RunArgs {
    pub algorithm: NamedAlgorithm,
    pub options: RunOptions,
}

#[derive(Args)]
pub(crate) struct RunOptions {
    /// A loaded graph
    #[arg(required_unless_present = "file", conflicts_with = "file")]
    pub name: Option<String>,
    /// Load this file into a private server instead; may be repeated
    #[arg(long)]
    pub file: Vec<PathBuf>,
    /// Any parameter, by its name; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    param: Vec<(String, String)>,
    /// Whether steps push (sparse) or pull (dense)
    #[arg(long, default_value = "auto")]
    mode: StepMode,
    /// Use this method wherever it applies, whatever the planner would choose; may be repeated
    #[arg(long, value_name = "NAME", hide = true)]
    force_method: Vec<String>,
    /// Fail the job if it has not ended in this time, such as 30s
    #[arg(long, value_name = "TIME", value_parser = time)]
    timeout: Option<Duration>,
    /// Print the job's id and leave it running
    #[arg(long, conflicts_with_all = ["file", "output", "top", "vertex", "explain"])]
    pub detach: bool,
    /// Ask in one call, which leaves no job on record; a short search then waits for no other job
    #[arg(long, conflicts_with_all = ["file", "detach", "request_key", "explain", "mode", "force_method", "save", "by"])]
    pub ask: bool,
    /// Repeating the command with this key gives the first job, not a new one
    #[arg(long, value_name = "KEY")]
    request_key: Option<String>,
    /// Store the result as this vertex property, and any further column C as PROPERTY_C
    #[arg(long, value_name = "PROPERTY", conflicts_with = "file", value_parser = NonEmptyStringValueParser::new())]
    save: Option<String>,
    /// Add these vertex properties to the rows
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    with: Vec<String>,
    #[command(flatten)]
    view: ViewOptions,
    #[command(flatten)]
    pub output: OutputOptions,
    #[command(flatten)]
    pub load: LoadOptions,
    #[command(flatten)]
    pub fleet: FleetOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum StepMode {
    Auto,
    Sparse,
    Dense,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputOptions {
    /// Write the rows to this file: .csv, .tsv or .jsonl, each also with .gz, or .parquet; - is standard output
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Only the K highest values (the lowest, for distances)
    #[arg(long, value_name = "K", conflicts_with = "vertex", value_parser = value_parser!(u64).range(1..=1_000_000))]
    pub top: Option<u64>,
    /// The column that --top orders; any but the algorithm's own value has its highest first
    #[arg(long, value_name = "COLUMN", requires = "top")]
    pub by: Option<String>,
    /// Only this vertex; may be repeated
    #[arg(long, value_name = "ID", allow_negative_numbers = true)]
    pub vertex: Vec<String>,
    /// Print the job as one JSON object, with rows under --top or --vertex
    #[arg(long)]
    pub json: bool,
    /// Leave ids as they are, even those that a spreadsheet would run as formulas
    #[arg(long)]
    pub raw: bool,
    /// Say on standard error which methods were chosen, and why
    #[arg(long)]
    pub explain: bool,
}

impl RunArgs {
    pub fn request(&self, graph: &str) -> SubmitJobRequest {
        let mode = match self.options.mode {
            StepMode::Auto => Mode::Unspecified,
            StepMode::Sparse => Mode::Sparse,
            StepMode::Dense => Mode::Dense,
        };
        // With --file, these two go to the load.
        let load = Some(&self.options.load).filter(|_| self.options.file.is_empty());
        SubmitJobRequest {
            graph: graph.to_owned(),
            algorithm: Some(self.algorithm.clone().into()),
            mode: mode.into(),
            timeout_seconds: self.options.timeout.map(|timeout| timeout.as_secs_f64()),
            detached: self.options.detach,
            request_key: self.options.request_key.clone().unwrap_or_default(),
            force_methods: self.options.force_method.clone(),
            view: self.options.view.view(load.is_some_and(|it| it.undirected), load.and_then(|it| it.merge_weights)),
            save_as: self.options.save.clone().unwrap_or_default(),
            with_properties: self.options.with.iter().map(|name| name.trim().to_owned()).collect(),
            wait_seconds: if self.options.detach { 0.0 } else { QUICK_JOB.as_secs_f64() },
        }
    }
}

impl Args for RunArgs {
    fn augment_args(run: Command) -> Command {
        run.subcommand_required(true)
            .arg_required_else_help(true)
            .allow_external_subcommands(true)
            .disable_help_subcommand(true)
            .subcommand_value_name("ALGORITHM")
            .subcommand_help_heading("Algorithms")
            .after_help(EXAMPLES)
    }

    fn augment_args_for_update(run: Command) -> Command {
        Self::augment_args(run)
    }
}

impl FromArgMatches for RunArgs {
    fn from_arg_matches(run: &ArgMatches) -> Result<Self, clap::Error> {
        let (name, matches) = run.subcommand().ok_or_else(|| clap::Error::new(ErrorKind::MissingSubcommand))?;
        let options = RunOptions::from_arg_matches(matches)?;
        if options.file.is_empty() {
            refuse_options_of_file(matches)?;
        }
        let mut arguments = arguments(matches);
        arguments.extend(options.param.iter().map(|(name, value)| (name.clone(), value.as_str().into())));
        Ok(Self { algorithm: NamedAlgorithm { name: name.to_owned(), arguments }, options })
    }

    fn update_from_arg_matches(&mut self, run: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(run).map(|args| *self = args)
    }
}

fn options_of_file() -> Command {
    FleetOptions::augment_args(LoadOptions::augment_args(Command::new("")))
}

/// These options of a load choose a view when the graph is already loaded.
fn is_of_view(option: &Arg) -> bool {
    ["undirected", "merge_weights"].contains(&option.get_id().as_str())
}

/// `--directed` on a loaded graph would otherwise do nothing, and the answer would mislead.
fn refuse_options_of_file(matches: &ArgMatches) -> Result<(), clap::Error> {
    let of_file = options_of_file();
    let given = |option: &&Arg| matches.value_source(option.get_id().as_str()) == Some(ValueSource::CommandLine);
    match of_file.get_arguments().filter(|option| !is_of_view(option)).find(given).and_then(Arg::get_long) {
        Some(flag) => Err(clap::Error::raw(
            ErrorKind::ArgumentConflict,
            format!("--{flag} needs --file; for a loaded graph, give it to `gemel load` or `gemel serve`\n"),
        )),
        None => Ok(()),
    }
}

fn arguments(matches: &ArgMatches) -> BTreeMap<String, Value> {
    let mut arguments = BTreeMap::<String, Value>::new();
    for id in matches.ids().map(clap::Id::as_str) {
        let Some(name) = id.strip_prefix(PARAMETER).or(id.strip_prefix(ONE_OF_LIST)) else { continue };
        let values: Vec<Value> = matches.get_many::<Value>(id).into_iter().flatten().cloned().collect();
        // A flag for one vertex can be repeated only where there is a parameter for several.
        if values.len() > 1 && matches!(values[0].kind, Some(Kind::Text(_))) {
            arguments.insert(format!("{name}s"), values.into_iter().collect());
            continue;
        }
        for value in values {
            match (&mut arguments.entry(name.to_owned()).or_default().kind, value.kind) {
                (Some(Kind::List(list)), Some(Kind::List(more))) => list.values.extend(more.values),
                (earlier, kind) => *earlier = kind,
            }
        }
    }
    arguments
}

/// Those that are not `wanted` get no options. Building all would take a third of a short command's time.
pub(super) fn subcommands(
    algorithms: &[AlgorithmInfo],
    wanted: impl Fn(&str) -> bool,
) -> impl Iterator<Item = Command> {
    let mut common = Connection::augment_args(RunOptions::augment_args(Command::new("")));
    common.build();
    algorithms.iter().map(move |algorithm| match wanted(&algorithm.name) {
        true => subcommand(algorithm, &common),
        false => Command::new(algorithm.name.clone()).about(algorithm.about.clone()),
    })
}

fn subcommand(algorithm: &AlgorithmInfo, common: &Command) -> Command {
    let mut command = Command::new(algorithm.name.clone());
    let own = algorithm.parameters.iter().map(|parameter| flag(parameter, algorithm));
    for flag in own.chain(algorithm.parameters.iter().filter_map(singular_flag)) {
        // A parameter whose flag is taken can still be given with --param.
        if command.get_arguments().chain(common.get_arguments()).all(|taken| taken.get_long() != flag.get_long()) {
            command = command.arg(flag.help_heading("Parameters"));
        }
    }
    let shown = |option: Arg| if is_of_view(&option) { option.help_heading("View") } else { option.hide(true) };
    options_of_file()
        .get_arguments()
        .fold(RunOptions::augment_args(command), |command, option| command.mut_arg(option.get_id().clone(), shown))
        .about(algorithm.about.clone())
        .after_help(WITH_FILE)
}

/// Only the form of a value is checked here. Its range is the server's to judge.
fn flag(parameter: &ParameterInfo, algorithm: &AlgorithmInfo) -> Arg {
    let mut flag = Arg::new(format!("{PARAMETER}{}", parameter.name)).long(parameter.name.clone());
    flag = flag.help(crate::output::text::parameter_help(parameter));
    let plural = format!("{}s", parameter.name);
    let has_plural =
        parameter.kind() == ParameterKind::Vertex && algorithm.parameters.iter().any(|other| other.name == plural);
    if parameter.required && parameter.kind() != ParameterKind::Vertices {
        flag = flag.required_unless_present_any(
            ["param".to_owned()].into_iter().chain(has_plural.then(|| format!("{PARAMETER}{plural}"))),
        );
    }
    if has_plural {
        flag = flag.action(ArgAction::Append).conflicts_with(format!("{PARAMETER}{plural}"));
    }
    let text = StringValueParser::new();
    let flag = match parameter.kind() {
        ParameterKind::Flag => {
            return flag
                .num_args(0)
                .default_missing_value("true")
                .value_parser(BoolValueParser::new().map(Value::from));
        }
        ParameterKind::Integer => flag.value_name("N").value_parser(value_parser!(i64).map(Value::from)),
        ParameterKind::Real => flag.value_name("X").value_parser(|text: &str| text.parse::<f64>().map(Value::from)),
        ParameterKind::Choice => {
            flag.value_name("WORD").value_parser(PossibleValuesParser::new(&parameter.choices).map(Value::from))
        }
        ParameterKind::Vertices => flag
            .value_name("A,B")
            .action(ArgAction::Append)
            .value_parser(text.map(|ids| Value::from_iter(ids.split(',')))),
        ParameterKind::Property => flag.value_name("PROPERTY").value_parser(text.map(Value::from)),
        ParameterKind::Pairs => flag.value_name("FILE").value_parser(PathBufValueParser::new().try_map(pairs)),
        ParameterKind::Reals => flag.value_name("X,Y").value_parser(text.map(Value::from)),
        ParameterKind::Vertex | ParameterKind::Unspecified => flag.value_name("ID").value_parser(text.map(Value::from)),
    };
    flag.allow_hyphen_values(true)
}

fn pairs(path: PathBuf) -> Result<Value, gemel_engine::Stop> {
    let (ends, warnings) = gemel_worker::read_pairs(&path)?;
    warnings.iter().for_each(crate::output::warn);
    Ok(ends.into_iter().collect())
}

/// `--source A --source B` beside `--sources A,B`, for ids that hold commas.
fn singular_flag(parameter: &ParameterInfo) -> Option<Arg> {
    let name = &parameter.name;
    let singular = name.strip_suffix('s').filter(|_| parameter.kind() == ParameterKind::Vertices)?;
    let flag = Arg::new(format!("{ONE_OF_LIST}{name}")).long(singular.to_owned()).value_name("ID");
    let flag = flag.help(format!("One of --{name}; may be repeated")).action(ArgAction::Append);
    Some(flag.allow_hyphen_values(true).value_parser(StringValueParser::new().map(|id| Value::from_iter([id]))))
}
