//! Says which word of a command line is wrong, where clap would blame another.

use std::ffi::OsString;

use clap::{
    Arg, ArgMatches, Command, Error,
    error::{ContextKind, ErrorKind},
};

/// `algorithms` are the names of the built-in ones.
pub(super) fn read(mut grammar: Command, words: &[OsString], algorithms: &[&str]) -> Result<ArgMatches, Error> {
    grammar.try_get_matches_from_mut(words).map_err(|error| {
        let words: Vec<_> = words.iter().skip(1).map(|word| word.to_str().unwrap_or_default()).collect();
        let (mut parent, mut command) = (&grammar, &grammar);
        let unknown = unknown_flag(&error);
        for word in words.iter().take_while(|word| unknown.is_none() || word.strip_prefix("--") != unknown.as_deref()) {
            (parent, command) = command.find_subcommand(word).map_or((parent, command), |inner| (command, inner));
        }
        let name = command.get_name();
        let cause = match unknown {
            Some(flag) if name == "run" => Some(format!("unexpected argument '--{flag}'; the algorithm comes first")),
            Some(flag) if parent.get_name() == "run" && !algorithms.contains(&name) => Some(format!(
                "unexpected argument '--{flag}' for '{name}', which is no built-in algorithm{}\n\n  \
                 tip: an algorithm that only the server has takes --param NAME=VALUE",
                similar(name, algorithms.iter().copied(), ""),
            )),
            Some(flag) => {
                let flags = command.get_arguments().filter_map(Arg::get_long);
                Some(format!("unexpected argument '--{flag}' found{}", similar(&flag, flags, "--")))
            }
            None => missing_value(command, &words).filter(|_| error.use_stderr()),
        };
        cause.map_or(error, |cause| command.clone().error(ErrorKind::UnknownArgument, cause))
    })
}

fn unknown_flag(error: &Error) -> Option<String> {
    let word = error.get(ContextKind::InvalidArg).filter(|_| error.kind() == ErrorKind::UnknownArgument)?;
    Some(word.to_string().strip_prefix("--")?.to_owned())
}

/// An id may start with a dash, so `--source --top 3` takes `--top` as the source and stumbles over the 3.
fn missing_value(command: &Command, words: &[&str]) -> Option<String> {
    let flag =
        |word: &str| word.strip_prefix("--").and_then(|it| command.get_arguments().find(|a| a.get_long() == Some(it)));
    let swallows =
        |pair: &&[&str]| flag(pair[0]).is_some_and(Arg::is_allow_hyphen_values_set) && flag(pair[1]).is_some();
    let pair = words.windows(2).find(swallows)?;
    Some(format!("a value is required for '{}', but '{}' follows it", pair[0], pair[1]))
}

/// A tip that lists the names which are the fewest slips away from the typed one, and those of which it is a part.
fn similar<'a>(typed: &str, known: impl Iterator<Item = &'a str>, prefix: &str) -> String {
    let slips: Vec<_> = known.map(|name| (strsim::damerau_levenshtein(typed, name), name)).collect();
    let fewest = slips.iter().map(|slip| slip.0).filter(|&count| count <= (typed.len() / 3).max(1)).min();
    let is_meant =
        |&&(count, name): &&(usize, &str)| Some(count) == fewest || (typed.len() > 2 && name.contains(typed));
    let names: Vec<_> = slips.iter().filter(is_meant).map(|(_, name)| format!("'{prefix}{name}'")).collect();
    if names.is_empty() { String::new() } else { format!("\n\n  tip: did you mean {}?", names.join(" or ")) }
}
