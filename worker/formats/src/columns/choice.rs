//! The whole choice of columns: the ends, the weight, and what is left out.

use super::ends::{Ends, Search};
use super::names::{self, Known};
use super::profile::{Profile, Table};
use crate::error::{excerpt, listed};
use crate::options::{Column, Options};
use crate::records::mapping::is_undirected;
use crate::survey::{Columns, Confidence};
use crate::weight;

/// Columns, counted from 0.
#[derive(Clone)]
pub(crate) struct Choice {
    pub source: usize,
    pub target: usize,
    pub weight: Option<usize>,
    /// Where the weight would be, but the sample has nothing.
    pub vacant: Option<usize>,
    /// Gephi's `Type`.
    pub direction: Option<usize>,
    pub confidence: Confidence,
    pub reasons: Vec<String>,
    pub warnings: Vec<String>,
    /// A weight must have a name, as the ends have.
    standard: bool,
}

impl Choice {
    /// `earlier` is the choice for an earlier part of the same table, whose ends hold for this one too.
    pub(crate) fn new(table: &Table, options: &Options, earlier: Option<&Self>) -> Result<Self, String> {
        let find = |column: &Option<Column>, option| column.as_ref().map(|it| find(table, it, option)).transpose();
        let given =
            [find(&options.source_column, "--source-column")?, find(&options.target_column, "--target-column")?];
        if given[0].is_some() && given[0] == given[1] {
            return Err("--source-column and --target-column name the same column".into());
        }
        let known = Known::among(&table.names);
        let given_weight = find(&options.weight_column, "--weight-column")?;
        let named_weight =
            given_weight.or(known.weight.filter(|&column| column < table.width && !given.contains(&Some(column))));
        let profiles = table.profiles();
        let search = Search { table, profiles: &profiles, weight: named_weight };
        let Ends { columns: [source, target], confidence, reason, standard } = match earlier {
            Some(&Self { source, target, confidence, standard, .. }) => {
                Ends { columns: [source, target], confidence, reason: String::new(), standard }
            }
            None => search.ends(given),
        };
        let is_direction = |&column: &usize| table.cells(column).any(|cell| is_undirected(cell.as_bytes()).is_some());
        let mut choice = Self {
            source,
            target,
            weight: None,
            vacant: None,
            direction: known.direction.filter(is_direction),
            confidence,
            reasons: Vec::new(),
            warnings: Vec::new(),
            standard,
        };
        if earlier.is_none() {
            choice.explain_ends(table, &profiles, &reason);
        }
        if !options.unweighted {
            // A column called `value` or `length` may well hold something else.
            let holds_weights = |&column: &usize| {
                given_weight.is_some() || names::surely_weighs(table.name(column)) || table.is_numeric(column)
            };
            choice.weight = named_weight.filter(holds_weights);
            match choice.weight {
                Some(column) if given_weight.is_none() => choice.explain_weight(table, column, "its name says so"),
                Some(_) => {}
                None => choice.take_third_column(&search),
            }
            choice.weight = choice.weight.or(choice.vacant.take_if(|_| options.default_weight.is_some()));
            choice.warn_of_unused_numbers(table, &profiles, options);
        }
        if earlier.is_some() {
            choice.warnings.clear();
        }
        Ok(choice)
    }

    pub(crate) fn describe(&self, table: &Table) -> Columns {
        let label = |column| table.label(column);
        Columns { source: label(self.source), target: label(self.target), weight: self.weight.map(label) }
    }

    fn is_end(&self, column: usize) -> bool {
        column == self.source || column == self.target
    }

    fn explain_ends(&mut self, table: &Table, profiles: &[Profile<'_>], reason: &str) {
        let [source, target] = [self.source, self.target].map(|column| quoted(table, column));
        let taken = format!("the edges go from {source} to {target}: {reason}");
        if self.confidence == Confidence::Doubtful {
            self.warnings.push(format!("{taken}; --source-column and --target-column name others"));
        }
        self.reasons.push(taken);
        let before_ends = profiles.iter().enumerate().take(self.source.max(self.target));
        for (column, profile) in
            before_ends.filter(|&(column, it)| it.is_passed_over() && !self.is_end(column)).take(3).collect::<Vec<_>>()
        {
            let kind = if profile.is_blank { "holds no ids" } else { "is a data frame's index" };
            self.reasons.push(format!("{} {kind}, and was passed over", quoted(table, column)));
        }
    }

    fn explain_weight(&mut self, table: &Table, column: usize, reason: &str) {
        self.reasons.push(format!("the weight is {}: {reason}", quoted(table, column)));
    }

    /// Without a name for it, the weight is the column after the ends, if they come first and it holds numbers.
    fn take_third_column(&mut self, search: &Search<'_>) {
        let table = search.table;
        // A frame that is saved without its header still has its index.
        let is_unnamed_index =
            table.names.is_empty() && !self.is_end(0) && search.profiles.first().is_some_and(|first| first.counts_rows);
        let mut in_order = search.in_order().skip(usize::from(is_unnamed_index));
        let ends_come_first = in_order.by_ref().take(2).all(|column| self.is_end(column));
        let next = self.source.max(self.target) + 1;
        let third = in_order.next().filter(|&column| column < table.width && table.is_numeric(column)).unwrap_or(next);
        // Where the ends go by name, so must the weight: a column called `year` is not one.
        let is_free = !self.standard || third >= table.names.len();
        let is_index = search.profiles.get(third).is_some_and(|profile| profile.is_index);
        let in_path = (table.width..table.names.len()).contains(&third);
        if !ends_come_first || !is_free || is_index || in_path || table.declared_text.contains(&third) {
            return;
        }
        if table.cells(third).next().is_none() {
            self.vacant = Some(third);
        } else if table.is_numeric(third) {
            self.weight = Some(third);
            self.explain_weight(table, third, "it holds numbers and follows the ends");
            let name = table.name(third);
            if names::is_time(name) || names::is_identifier(name) || table.profile(third).could_be_epoch {
                self.warnings.push(format!(
                    "{} was taken as the weight, though it looks like a time or an id; --unweighted ignores it, and \
                     --weight-column names another",
                    quoted(table, third)
                ));
            }
        }
    }

    fn warn_of_unused_numbers(&mut self, table: &Table, profiles: &[Profile<'_>], options: &Options) {
        if self.weight.is_some_and(|column| table.cells(column).next().is_some() || table.rows.is_empty()) {
            return;
        }
        let is_unused = |&column: &usize| {
            let is_key = |it: &Profile<'_>| it.is_index || (it.never_repeats && names::is_row_key(table.name(column)));
            let mut values = table.cells(column).filter(|cell| !weight::is_missing(cell.as_bytes())).peekable();
            !self.is_end(column)
                && !profiles.get(column).is_some_and(is_key)
                && !options.edge_properties.wants(table.name(column))
                && values.peek().is_some()
                && values.all(|cell| weight::is_weight(cell.trim_matches(['$', '€', '£', '¥', '%', ' '])))
        };
        let unused: Vec<String> =
            (0..table.width.min(1024)).filter(is_unused).map(|column| table.label(column)).collect();
        if !unused.is_empty() {
            self.warnings.push(names::unused_numbers("column", &unused));
        }
    }
}

fn quoted(table: &Table, column: usize) -> String {
    match table.name(column) {
        "" => format!("column {}", column + 1),
        name => excerpt(name.as_bytes()),
    }
}

fn find(table: &Table, column: &Column, option: &str) -> Result<usize, String> {
    let name = match column {
        Column::Index(index) => return Ok(*index),
        Column::Name(name) => name,
    };
    names::position(&table.names, name).ok_or_else(|| {
        let name = excerpt(name.as_bytes());
        match &table.names[..] {
            [] => format!("{option} names {name}, but there is no header; give the column's number"),
            names => format!("{option} names {name}, but the columns are {}", listed(names, 30)),
        }
    })
}
