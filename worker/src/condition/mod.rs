//! SQL conditions on the rows of a table. `sqlparser` reads them (`syntax`), names and types are settled once (`bind`),
//! and Arrow's kernels work them out for a batch at a time (`evaluate`). A condition can only read.

mod bind;
mod evaluate;
mod syntax;
#[cfg(test)]
mod tests;
mod tree;

use std::collections::BTreeMap;

use arrow_array::{Array, ArrayRef, BooleanArray};
use arrow_select::filter::prep_null_mask_filter;
use gemel_engine::Stop;
use gemel_proto::v1::Value;

pub(crate) use self::tree::Input;
use self::tree::{Fault, Term};
use crate::base::quoted;

pub(crate) struct Condition {
    option: &'static str,
    text: String,
    root: Term,
    /// The inputs that it reads, by their places among those that it was offered.
    pub reads: Vec<usize>,
}

impl Condition {
    /// `None` for an empty text. Messages name the condition by its `option`.
    pub fn new(
        (option, text): (&'static str, &str),
        parameters: &BTreeMap<String, Value>,
        inputs: &[Input],
    ) -> Result<Option<Self>, Stop> {
        if text.is_empty() {
            return Ok(None);
        }
        let bound = syntax::parse(text, |tree| bind::condition(tree, parameters, inputs));
        let (root, reads) = bound.map_err(|fault| refusal(option, text, fault))?;
        Ok(Some(Self { option, text: text.to_owned(), root, reads }))
    }

    /// Where it is true, given a column of so many `rows` for each of [`Self::reads`].
    pub fn holds(&self, columns: &[ArrayRef], rows: usize) -> Result<BooleanArray, Stop> {
        let truth =
            evaluate::truth(&self.root, columns, rows).map_err(|fault| refusal(self.option, &self.text, fault))?;
        Ok(if truth.null_count() > 0 { prep_null_mask_filter(&truth) } else { truth })
    }
}

/// The names in a condition, each as its parts: `source.age` has two.
pub(crate) fn names_in((option, text): (&'static str, &str)) -> Result<Vec<Vec<String>>, Stop> {
    if text.is_empty() { Ok(Vec::new()) } else { syntax::names(text).map_err(|fault| refusal(option, text, fault)) }
}

fn refusal(option: &str, text: &str, Fault { at, problem }: Fault) -> Stop {
    let Some([line, column]) = at else { return Stop::invalid(format!("{option}: {problem}")) };
    let rest: String =
        text.lines().nth(line.saturating_sub(1)).unwrap_or_default().chars().skip(column - 1).take(24).collect();
    let line = if line > 1 { format!("line {line}, ") } else { String::new() };
    Stop::invalid(format!("{option}, at {line}character {column} ({}): {problem}", quoted(&rest)))
}
