//! Reads rows out of an answer: a range of them, the top ones, or those of given vertices.

use std::ops::Range;

use super::scores::Best;
use super::{Answer, Field, Listing, Meaning, Stored};
use crate::Stop;
use crate::ids::Ids;
use crate::job::{Column, Scalar};

/// Some rows of a result, by column.
#[derive(Clone, Debug, PartialEq)]
pub struct Rows {
    /// The vertex of each row.
    pub vertices: Ids,
    /// The other columns.
    pub columns: Vec<RowColumn>,
}

/// One column of some [`Rows`].
#[derive(Clone, Debug, PartialEq)]
pub struct RowColumn {
    /// As the algorithm declared it.
    pub name: &'static str,
    /// One for each row; 0 where there is no value.
    pub values: Values,
    /// Whether each row has a value. `None` if all do.
    pub present: Option<Vec<bool>>,
}

/// The values of a [`RowColumn`].
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    /// Whole numbers.
    Whole(Vec<u64>),
    /// Real numbers.
    Real(Vec<f64>),
    /// Vertex ids, such as the label of a component.
    Ids(Ids),
}

/// Reading fails only for a graph on disk.
#[doc(hidden)]
impl Answer {
    /// The number of rows on this rank.
    pub fn row_count(&self) -> usize {
        match &self.listing {
            Listing::All => self.vertices.chunks.len(),
            Listing::Reached { before, .. } => before[before.len() - 1],
            Listing::Given(ordinals) => ordinals.len(),
        }
    }

    /// The rows at these positions, as far as they exist. The whole result is the ranks' rows in rank order.
    pub fn rows(&self, positions: Range<usize>) -> Result<Rows, Stop> {
        let positions = positions.start.min(self.row_count())..positions.end.min(self.row_count());
        let slots = match &self.listing {
            Listing::All => self.vertices.locals_in_id_order(positions),
            Listing::Given(_) => positions.map(|position| position as u32).collect(),
            Listing::Reached { before, group } => {
                let mut slots = Vec::new();
                for (at, rows) in before.windows(2).enumerate() {
                    let wanted = rows[0].max(positions.start)..rows[1].min(positions.end);
                    if !wanted.is_empty() {
                        let listed =
                            self.keep_listed(self.vertices.locals_in_id_order(at * group..(at + 1) * group))?;
                        slots.extend(&listed[wanted.start - rows[0]..wanted.end - rows[0]]);
                    }
                }
                slots
            }
        };
        self.rows_of(&slots)
    }

    /// This rank's best `count` rows by the first column, best first and ties in id order. Rows without a value
    /// come last.
    pub fn top(&self, count: usize) -> Result<Rows, Stop> {
        let slots = match &self.columns[0].values {
            Stored::Small(column) => self.best(column, count),
            Stored::Whole(column) => self.best(column, count),
            Stored::Real(column) => self.best(column, count),
        };
        self.rows_of(&self.keep_listed(slots?)?)
    }

    /// The rows that this rank has for these vertices, in the order given.
    pub fn look_up(&self, ids: &[String]) -> Result<Rows, Stop> {
        let mut slots = Vec::new();
        for id in ids {
            let own = self.vertices.find(id)?;
            slots.extend(match &self.listing {
                Listing::Given(ordinals) => (own.or_else(|| self.names.find(&self.vertices, id)))
                    .and_then(|ordinal| ordinals.iter().position(|&other| other == ordinal))
                    .map(|position| position as u32),
                _ => own.map(|ordinal| self.vertices.local(ordinal)),
            });
        }
        self.rows_of(&self.keep_listed(slots)?)
    }
}

impl Answer {
    #[inline]
    fn ordinal(&self, slot: u32) -> u32 {
        if let Listing::Given(ordinals) = &self.listing { ordinals[slot as usize] } else { self.vertices.ordinal(slot) }
    }

    fn keep_listed(&self, mut slots: Vec<u32>) -> Result<Vec<u32>, Stop> {
        if let Listing::Reached { .. } = self.listing {
            let mut present = self.cells(&self.columns[0], &slots)?.present.unwrap_or_default().into_iter();
            slots.retain(|_| present.next().unwrap_or(true));
        }
        Ok(slots)
    }

    fn best<T: Scalar>(&self, column: &Column<T>, count: usize) -> Result<Vec<u32>, Stop> {
        let sign = if self.lowest_first { -1.0 } else { 1.0 };
        let absent = (self.columns[0].meaning == Meaning::Distance).then_some(T::UNREACHED);
        let merit = |value: T| if Some(value) == absent { f64::NEG_INFINITY } else { sign * value.real() };
        let mut best = Best::new(count);
        for piece in 0..column.pieces() {
            column
                .read_piece(piece, |first, values| best.offer_all(first, values, merit, |slot| self.ordinal(slot)))?;
        }
        Ok(best.finish().into_iter().map(|entry| entry.slot).collect())
    }

    fn rows_of(&self, slots: &[u32]) -> Result<Rows, Stop> {
        let vertices =
            self.names.ids(&self.vertices, &slots.iter().map(|&slot| self.ordinal(slot)).collect::<Vec<_>>())?;
        Ok(Rows {
            vertices,
            columns: self.columns.iter().map(|field| self.cells(field, slots)).collect::<Result<_, _>>()?,
        })
    }

    fn cells(&self, field: &Field, slots: &[u32]) -> Result<RowColumn, Stop> {
        fn numbers<T: Scalar + Into<W>, W>(field: &Field, values: Vec<T>, wrap: fn(Vec<W>) -> Values) -> RowColumn {
            let has = |value: &T| field.meaning != Meaning::Distance || *value != T::UNREACHED;
            let present = (!values.iter().all(has)).then(|| values.iter().map(has).collect());
            let values = values.iter().map(|value| Into::<W>::into(if has(value) { *value } else { T::zeroed() }));
            RowColumn { name: field.name, values: wrap(values.collect()), present }
        }
        Ok(match &field.values {
            Stored::Small(labels) if field.meaning == Meaning::Label => {
                let values = Values::Ids(self.names.ids(&self.vertices, &labels.gather(slots)?)?);
                RowColumn { name: field.name, values, present: None }
            }
            Stored::Small(column) => numbers(field, column.gather(slots)?, Values::Whole),
            Stored::Whole(column) => numbers(field, column.gather(slots)?, Values::Whole),
            Stored::Real(column) => numbers(field, column.gather(slots)?, Values::Real),
        })
    }
}
