//! One rank's part of a result, and the ways to read rows out of it: a range of them, the top ones, or those of given vertices.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use super::remote_ids::RemoteIds;
use super::top_k::TopK;
use crate::base::{Ids, Pages, Scalar, Stop};
use crate::graph::Vertices;
use crate::partition::Local;
use crate::storage::Column;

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

pub(crate) struct Table {
    /// Not the graph, whose edges are freed as soon as it is dropped.
    pub vertices: Arc<Vertices>,
    pub names: RemoteIds,
    pub listing: Listing,
    pub columns: Vec<Field>,
    pub lowest_first: bool,
}

/// Which vertices have a row. The columns are indexed by *slots*, which are local numbers. Rows that are given are numbered as if they were the vertices.
pub(crate) enum Listing {
    All,
    /// Those with a value. For each `group` of vertices in id order, the rows `before` it; and then their total.
    Reached {
        before: Vec<usize>,
        group: usize,
    },
    /// The ordinal of each row. Its position is its slot.
    Given(Pages<u32>),
}

pub(crate) struct Field {
    pub name: &'static str,
    pub meaning: Meaning,
    pub values: AnyColumn,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Meaning {
    Quantity,
    /// The type's greatest value stands for none.
    Distance,
    /// The ordinal of a vertex.
    Label,
}

/// A column of any [`Scalar`](crate::Scalar).
pub(crate) enum AnyColumn {
    Small(Column<u32>),
    Whole(Column<u64>),
    Real(Column<f64>),
}

impl AnyColumn {
    pub fn of<T: Scalar>(column: Column<T>) -> Result<Self, Stop> {
        let column: Box<dyn Any> = Box::new(column);
        (column.downcast().map(|column| Self::Small(*column)))
            .or_else(|column| column.downcast().map(|column| Self::Whole(*column)))
            .or_else(|column| column.downcast().map(|column| Self::Real(*column)))
            .map_err(|_| Stop::internal("a column has a type that no result can hold"))
    }
}

impl Table {
    /// A row for each vertex, with one column.
    pub fn new(vertices: &Arc<Vertices>, meaning: Meaning, values: AnyColumn) -> Self {
        let (vertices, columns) = (vertices.clone(), vec![Field { name: "", meaning, values }]);
        Self { vertices, names: RemoteIds::default(), listing: Listing::All, columns, lowest_first: false }
    }

    pub fn row_count(&self) -> usize {
        match &self.listing {
            Listing::All => self.vertices.chunks.len(),
            Listing::Reached { before, .. } => before[before.len() - 1],
            Listing::Given(ordinals) => ordinals.len(),
        }
    }

    pub fn rows(&self, positions: Range<usize>) -> Result<Rows, Stop> {
        let positions = positions.start.min(self.row_count())..positions.end.min(self.row_count());
        let slots = match &self.listing {
            Listing::All => self.vertices.locals_in_id_order(positions),
            Listing::Given(_) => positions.map(|position| Local(position as u32)).collect(),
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

    pub fn top(&self, count: usize) -> Result<Rows, Stop> {
        let slots = match &self.columns[0].values {
            AnyColumn::Small(column) => self.best(column, count),
            AnyColumn::Whole(column) => self.best(column, count),
            AnyColumn::Real(column) => self.best(column, count),
        };
        self.rows_of(&self.keep_listed(slots?)?)
    }

    pub fn look_up(&self, ids: &[String]) -> Result<Rows, Stop> {
        let mut slots = Vec::new();
        for id in ids {
            let own = self.vertices.find(id)?;
            slots.extend(match &self.listing {
                Listing::Given(ordinals) => (own.or_else(|| self.names.find(&self.vertices, id)))
                    .and_then(|ordinal| ordinals.iter().position(|&other| other == ordinal))
                    .map(|position| Local(position as u32)),
                _ => own.map(|ordinal| self.vertices.local(ordinal)),
            });
        }
        self.rows_of(&self.keep_listed(slots)?)
    }

    #[inline]
    fn ordinal(&self, slot: Local) -> u32 {
        if let Listing::Given(ordinals) = &self.listing { ordinals[slot] } else { self.vertices.ordinal(slot) }
    }

    fn keep_listed(&self, mut slots: Vec<Local>) -> Result<Vec<Local>, Stop> {
        if let Listing::Reached { .. } = self.listing {
            let mut present = self.cells(&self.columns[0], &slots)?.present.unwrap_or_default().into_iter();
            slots.retain(|_| present.next().unwrap_or(true));
        }
        Ok(slots)
    }

    fn best<T: Scalar>(&self, column: &Column<T>, count: usize) -> Result<Vec<Local>, Stop> {
        let sign = if self.lowest_first { -1.0 } else { 1.0 };
        let absent = (self.columns[0].meaning == Meaning::Distance).then_some(T::UNREACHED);
        let merit = |value: T| if Some(value) == absent { f64::NEG_INFINITY } else { sign * value.real() };
        let mut best = TopK::new(count);
        for piece in 0..column.pieces() {
            column.read_piece(piece, |first, values| {
                best.offer_all(first, values, merit, |slot| self.ordinal(Local(slot)))
            })?;
        }
        Ok(best.finish().into_iter().map(|entry| Local(entry.slot)).collect())
    }

    fn rows_of(&self, slots: &[Local]) -> Result<Rows, Stop> {
        let vertices =
            self.names.ids(&self.vertices, &slots.iter().map(|&slot| self.ordinal(slot)).collect::<Vec<_>>())?;
        Ok(Rows {
            vertices,
            columns: self.columns.iter().map(|field| self.cells(field, slots)).collect::<Result<_, _>>()?,
        })
    }

    fn cells(&self, field: &Field, slots: &[Local]) -> Result<RowColumn, Stop> {
        fn numbers<T: Scalar + Into<W>, W>(field: &Field, values: Vec<T>, wrap: fn(Vec<W>) -> Values) -> RowColumn {
            let has = |value: &T| field.meaning != Meaning::Distance || *value != T::UNREACHED;
            let present = (!values.iter().all(has)).then(|| values.iter().map(has).collect());
            let values = values.iter().map(|value| Into::<W>::into(if has(value) { *value } else { T::zeroed() }));
            RowColumn { name: field.name, values: wrap(values.collect()), present }
        }
        Ok(match &field.values {
            AnyColumn::Small(labels) if field.meaning == Meaning::Label => {
                let values = Values::Ids(self.names.ids(&self.vertices, &labels.gather(slots)?)?);
                RowColumn { name: field.name, values, present: None }
            }
            AnyColumn::Small(column) => numbers(field, column.gather(slots)?, Values::Whole),
            AnyColumn::Whole(column) => numbers(field, column.gather(slots)?, Values::Whole),
            AnyColumn::Real(column) => numbers(field, column.gather(slots)?, Values::Real),
        })
    }
}
