//! Reads rows out of an answer: a range of them, the top ones, or those of given vertices.

use std::ops::Range;

use super::scores::Best;
use super::{Answer, Field, Meaning, Stored};
use crate::ids::{Ids, Key};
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

#[doc(hidden)]
impl Answer {
    /// The number of rows on this rank.
    pub fn row_count(&self) -> usize {
        self.listed.as_ref().map_or(self.vertices.chunks.len(), |listed| listed.len())
    }

    /// The rows at these positions, as far as they exist. The whole result is the ranks' rows in rank order.
    pub fn rows(&self, positions: Range<usize>) -> Rows {
        let positions = positions.start..positions.end.min(self.row_count());
        let slots: Vec<u32> = match self.listed {
            Some(_) => positions.map(|position| position as u32).collect(),
            None => {
                positions.map(|position| self.vertices.local(self.vertices.first_ordinal() + position as u32)).collect()
            }
        };
        self.rows_of(&slots)
    }

    /// This rank's best `count` rows by the first column, best first and ties in id order. Rows without a value
    /// come last.
    pub fn top(&self, count: usize) -> Rows {
        let slots = match &self.columns[0].values {
            Stored::Small(column) => self.best(column, count),
            Stored::Whole(column) => self.best(column, count),
            Stored::Real(column) => self.best(column, count),
        };
        self.rows_of(&slots)
    }

    /// The rows that this rank has for these vertices, in the order given.
    pub fn look_up(&self, ids: &[String]) -> Rows {
        let vertices = &*self.vertices;
        let slot = |id: &String| match &self.listed {
            None => vertices.find(id).map(|ordinal| vertices.local(ordinal)),
            Some(listed) => {
                let key = Key::parse(vertices.kind, id)?;
                let compare = |&ordinal: &u32| self.names.key(vertices, ordinal).bytes().cmp(key.bytes());
                // Only a route is out of id order.
                let found = listed.binary_search_by(compare).ok();
                found.or_else(|| listed.iter().position(|ordinal| compare(ordinal).is_eq())).map(|at| at as u32)
            }
        };
        self.rows_of(&ids.iter().filter_map(slot).collect::<Vec<_>>())
    }

    /// Whether this rank owns a vertex with this id, be it listed or not.
    pub fn contains(&self, id: &str) -> bool {
        self.vertices.find(id).is_some()
    }
}

impl Answer {
    #[inline]
    fn ordinal(&self, slot: u32) -> u32 {
        self.listed.as_ref().map_or_else(|| self.vertices.ordinal(slot), |listed| listed[slot as usize])
    }

    fn best<T: Scalar>(&self, column: &Column<T>, count: usize) -> Vec<u32> {
        let sign = if self.lowest_first { -1.0 } else { 1.0 };
        let absent = (self.columns[0].meaning == Meaning::Distance).then_some(T::UNREACHED);
        let merit = |value: T| if Some(value) == absent { f64::NEG_INFINITY } else { sign * value.real() };
        let mut best = Best::new(count);
        let mut offer = |slot: u32, value: T| best.offer(merit(value), || (self.ordinal(slot), slot));
        match column.array() {
            Some(values) => values.iter().zip(0..).for_each(|(&value, slot)| offer(slot, value)),
            None => (0..self.row_count() as u32).for_each(|slot| offer(slot, column.get(slot))),
        }
        best.finish().into_iter().map(|entry| entry.slot).collect()
    }

    fn rows_of(&self, slots: &[u32]) -> Rows {
        let vertices = self.names.ids(&self.vertices, slots.iter().map(|&slot| self.ordinal(slot)));
        Rows { vertices, columns: self.columns.iter().map(|field| self.cells(field, slots)).collect() }
    }

    fn cells(&self, field: &Field, slots: &[u32]) -> RowColumn {
        fn read<T: Scalar + Into<W>, W>(
            field: &Field,
            column: &Column<T>,
            slots: &[u32],
        ) -> (Vec<W>, Option<Vec<bool>>) {
            let has = |value: T| field.meaning != Meaning::Distance || value != T::UNREACHED;
            let values: Vec<T> = slots.iter().map(|&slot| column.get(slot)).collect();
            let present =
                (!values.iter().all(|&value| has(value))).then(|| values.iter().map(|&value| has(value)).collect());
            (
                values.into_iter().map(|value| Into::<W>::into(if has(value) { value } else { T::zeroed() })).collect(),
                present,
            )
        }
        let whole = |(values, present)| (Values::Whole(values), present);
        let (values, present) = match &field.values {
            Stored::Small(labels) if field.meaning == Meaning::Label => {
                (Values::Ids(self.names.ids(&self.vertices, slots.iter().map(|&slot| labels.get(slot)))), None)
            }
            Stored::Small(column) => whole(read(field, column, slots)),
            Stored::Whole(column) => whole(read(field, column, slots)),
            Stored::Real(column) => {
                let (values, present) = read(field, column, slots);
                (Values::Real(values), present)
            }
        };
        RowColumn { name: field.name, values, present }
    }
}
