//! `serve --config`: the file's values become the options' defaults, so flags and variables win over them.

use std::path::Path;

use anyhow::{Context, Result, bail};
use clap::Command;
use toml::{Table, Value};

pub(super) fn apply(path: &Path, grammar: Command) -> Result<Command> {
    with_defaults(path, grammar).with_context(|| format!("cannot use {}", path.display()))
}

fn with_defaults(path: &Path, mut grammar: Command) -> Result<Command> {
    for (key, value) in std::fs::read_to_string(path)?.parse::<Table>()? {
        let id = key.replace('-', "_");
        let text = match value {
            Value::String(text) => text,
            Value::Integer(number) => number.to_string(),
            Value::Float(number) => number.to_string(),
            Value::Boolean(flag) => flag.to_string(),
            _ => bail!("{key:?} must be a string, a number, true or false"),
        };
        let options = grammar.find_subcommand("serve").into_iter().flat_map(Command::get_arguments);
        let Some(option) = options.into_iter().find(|option| option.get_id() == &id && id != "config") else {
            bail!("{key:?} is not an option of `gemel serve`");
        };
        // Tried here, where the message can name the file.
        let trial = clap::Arg::new("value").long("value").value_parser(option.get_value_parser().clone());
        if Command::new("").arg(trial).try_get_matches_from(["", &format!("--value={text}")]).is_err() {
            bail!("{text:?} is not a value for {key:?}; see `gemel serve --help`");
        }
        grammar = grammar.mut_subcommand("serve", |serve| serve.mut_arg(id, |option| option.default_value(text)));
    }
    Ok(grammar)
}
