//! Choosing the source, target and weight among the columns of a table.

use super::names::{self, Known};
use crate::error::excerpt;
use crate::{Column, Columns, Options};

/// Columns, counted from 0.
#[derive(Clone, Copy)]
pub(crate) struct Choice {
    pub source: usize,
    pub target: usize,
    pub weight: Option<usize>,
    /// A column that is the weight if it turns out to hold numbers.
    pub candidate: Option<usize>,
}

impl Choice {
    /// Goes by the options, then by known names, then by order. `names` is empty if there is no header.
    pub(crate) fn new(names: &[String], options: &Options) -> Result<Self, String> {
        let find =
            |column: &Option<Column>, option| column.as_ref().map(|column| find(names, column, option)).transpose();
        let source = find(&options.source_column, "--source-column")?;
        let target = find(&options.target_column, "--target-column")?;
        let weight = find(&options.weight_column, "--weight-column")?;
        let mut taken: Vec<usize> = [source, target, weight].into_iter().flatten().collect();
        if source.is_some() && source == target {
            return Err("--source-column and --target-column name the same column".into());
        }
        let known = Known::among(names);
        let mut claim = |column: Option<usize>| {
            let column = column.filter(|column| !taken.contains(column));
            taken.extend(column);
            column
        };
        let source = source.or_else(|| claim(known.source));
        let target = target.or_else(|| claim(known.target));
        let weight = weight.or_else(|| claim(known.weight));
        let first = usize::from(names.len() > 2 && names::is_index(&names[0]));
        let mut next_free = || (first..).find_map(|column| claim(Some(column))).unwrap_or_default();
        let by_name = source.is_some() && target.is_some() && !names.is_empty();
        let (source, target) = (source.unwrap_or_else(&mut next_free), target.unwrap_or_else(&mut next_free));
        // Where the ends go by name, so must the weight: a column called `year` is not one.
        let third = next_free();
        let candidate = (third == first + 2 && (!by_name || third >= names.len())).then_some(third);
        let wanted = !options.unweighted;
        let candidate = candidate.filter(|_| wanted && weight.is_none());
        Ok(Self { source, target, weight: weight.filter(|_| wanted), candidate })
    }

    pub(crate) fn describe(&self, names: &[String]) -> Columns {
        let name = |column: usize| {
            names.get(column).filter(|name| !name.is_empty()).cloned().unwrap_or_else(|| (column + 1).to_string())
        };
        Columns { source: name(self.source), target: name(self.target), weight: self.weight.map(name) }
    }
}

fn find(names: &[String], column: &Column, option: &str) -> Result<usize, String> {
    let name = match column {
        Column::Index(index) => return Ok(*index),
        Column::Name(name) => name,
    };
    names::position(names, name).ok_or_else(|| {
        let shown: Vec<String> = names.iter().take(30).map(|name| excerpt(name.as_bytes())).collect();
        match names {
            [] => format!("{option} names {name:?}, but there is no header; give the column's number"),
            _ => format!("{option} names {name:?}, but the columns are {}", shown.join(", ")),
        }
    })
}
