//! One rank's part of a result, and the ways to read rows out of it: a range of them, the top ones, or those of given vertices.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;

use super::remote_ids::RemoteIds;
use super::top_k::TopK;
use crate::base::{IdKind, Ids, Key, Pages, Scalar, Stop, Value};
use crate::graph::Vertices;
use crate::partition::Local;
use crate::runtime::vectorised;
use crate::storage::Column;

/// Some rows of a result, by column.
#[derive(Clone, Debug, PartialEq)]
pub struct Rows {
    /// What the rows are about: in most results `vertex` alone.
    pub keys: Vec<RowColumn>,
    /// The other columns.
    pub columns: Vec<RowColumn>,
}

impl Rows {
    /// The vertex of each row, if that is all that the rows are keyed by.
    pub fn vertices(&self) -> Option<&Ids> {
        match &self.keys[..] {
            [RowColumn { name: VERTEX, values: Values::Ids(ids), .. }] => Some(ids),
            _ => None,
        }
    }
}

pub(crate) const VERTEX: &str = "vertex";

/// One column of some [`Rows`].
#[derive(Clone, Debug, PartialEq)]
pub struct RowColumn {
    /// As the algorithm declared it.
    pub name: &'static str,
    /// One for each row; 0 where there is no value.
    pub values: Values,
    /// Whether each row has a value. `None` if all do.
    pub present: Option<Vec<bool>>,
    /// Its place in a list. The columns of one list lie together, and have its name.
    pub item: Option<usize>,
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

impl Values {
    /// The number of values.
    pub fn len(&self) -> usize {
        match self {
            Self::Whole(numbers) => numbers.len(),
            Self::Real(numbers) => numbers.len(),
            Self::Ids(ids) => ids.len(),
        }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

pub(crate) struct Table {
    /// Not the graph, whose edges are freed as soon as it is dropped.
    pub vertices: Arc<Vertices>,
    pub names: RemoteIds,
    pub dictionary: Vec<Value>,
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
    /// This many rows, which are not vertices. The first `keys` columns say what each is about.
    Records {
        len: usize,
        keys: usize,
    },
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
    /// The ordinal of a vertex, or the type's greatest value for none.
    Label,
    /// The place of a text or number in the table's `dictionary`.
    Coded,
    /// The quantity at this place in a list.
    Item(usize),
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
        Self {
            vertices,
            dictionary: Vec::new(),
            names: RemoteIds::default(),
            listing: Listing::All,
            columns,
            lowest_first: false,
        }
    }

    pub fn row_count(&self) -> usize {
        match &self.listing {
            Listing::All => self.vertices.chunks.len(),
            Listing::Reached { before, .. } => before[before.len() - 1],
            Listing::Given(ordinals) => ordinals.len(),
            Listing::Records { len, .. } => *len,
        }
    }

    pub fn rows(&self, positions: Range<usize>) -> Result<Rows, Stop> {
        let positions = positions.start.min(self.row_count())..positions.end.min(self.row_count());
        let slots = match &self.listing {
            Listing::All => self.vertices.locals_in_id_order(positions),
            Listing::Given(_) | Listing::Records { .. } => positions.map(|position| Local(position as u32)).collect(),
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
        let Some(field) = self.columns.get(self.key_count()) else { return self.rows(0..count) };
        let slots = match &field.values {
            AnyColumn::Small(column) => self.best(column, field.meaning, count),
            AnyColumn::Whole(column) => self.best(column, field.meaning, count),
            AnyColumn::Real(column) => self.best(column, field.meaning, count),
        };
        self.rows_of(&self.keep_listed(slots?)?)
    }

    pub fn look_up(&self, ids: &[String]) -> Result<Rows, Stop> {
        let (mut ordinals, mut wanted) = (Vec::new(), HashSet::default());
        for id in ids {
            let ordinal = self.vertices.search(id)?.or_else(|| self.names.find(&self.vertices, id));
            ordinals.extend(ordinal.filter(|&ordinal| wanted.insert(ordinal)));
        }
        let holding = |ordinals: &[u32], first: u32| -> Vec<Local> {
            ordinals.iter().zip(first..).filter(|row| wanted.contains(row.0)).map(|row| Local(row.1)).collect()
        };
        let slots = match &self.listing {
            Listing::Given(ordinals) => holding(ordinals, 0),
            Listing::Records { keys, .. } => {
                let mut slots = Vec::new();
                for field in self.columns[..*keys].iter().filter(|field| field.meaning == Meaning::Label) {
                    let AnyColumn::Small(column) = &field.values else { continue };
                    for piece in 0..column.pieces() {
                        slots.extend(column.read_piece(piece, |first, ordinals| holding(ordinals, first))?);
                    }
                }
                slots.sort_unstable();
                slots.dedup();
                slots
            }
            _ => {
                let own = ordinals.into_iter().filter(|&ordinal| self.vertices.owns(ordinal));
                own.map(|ordinal| self.vertices.local(ordinal)).collect()
            }
        };
        self.rows_of(&self.keep_listed(slots)?)
    }

    /// How many of `columns` are keys.
    pub fn key_count(&self) -> usize {
        if let Listing::Records { keys, .. } = self.listing { keys } else { 0 }
    }

    /// What orders rows that tie.
    #[inline]
    fn ordinal(&self, slot: Local) -> u32 {
        match &self.listing {
            Listing::Given(ordinals) => ordinals[slot],
            Listing::Records { .. } => slot.0,
            _ => self.vertices.ordinal(slot),
        }
    }

    fn keep_listed(&self, mut slots: Vec<Local>) -> Result<Vec<Local>, Stop> {
        if let Listing::Reached { .. } = self.listing {
            let mut present = self.cells(&self.columns[0], &slots)?.present.unwrap_or_default().into_iter();
            slots.retain(|_| present.next().unwrap_or(true));
        }
        Ok(slots)
    }

    fn best<T: Scalar>(&self, column: &Column<T>, meaning: Meaning, count: usize) -> Result<Vec<Local>, Stop> {
        let sign = if self.lowest_first { -1.0 } else { 1.0 };
        let has_gaps = meaning == Meaning::Distance;
        let merit = move |value: T| {
            let merit = sign * value.real();
            if has_gaps & (value == T::UNREACHED) { f64::NEG_INFINITY } else { merit }
        };
        let mut best = TopK::new(count);
        for piece in 0..column.pieces() {
            column.read_piece(piece, |first, values| {
                vectorised(
                    #[inline(always)]
                    || best.offer_all(first, values, merit, |slot| self.ordinal(Local(slot))),
                )
            })?;
        }
        Ok(best.finish().into_iter().map(|entry| Local(entry.slot)).collect())
    }

    fn rows_of(&self, slots: &[Local]) -> Result<Rows, Stop> {
        let mut keys = self.columns.iter().map(|field| self.cells(field, slots)).collect::<Result<Vec<_>, _>>()?;
        let columns = keys.split_off(self.key_count());
        if keys.is_empty() {
            keys.push(self.ids(VERTEX, slots.iter().map(|&slot| self.ordinal(slot)).collect())?);
        }
        Ok(Rows { keys, columns })
    }

    fn ids(&self, name: &'static str, mut ordinals: Vec<u32>) -> Result<RowColumn, Stop> {
        let present =
            ordinals.contains(&u32::MAX).then(|| ordinals.iter().map(|&ordinal| ordinal != u32::MAX).collect());
        // Only a vertex's row can lack a label, so this rank has a first vertex to stand in.
        ordinals
            .iter_mut()
            .filter(|ordinal| **ordinal == u32::MAX)
            .for_each(|none| *none = self.vertices.first_ordinal());
        Ok(RowColumn { name, values: Values::Ids(self.names.ids(&self.vertices, &ordinals)?), present, item: None })
    }

    fn cells(&self, field: &Field, slots: &[Local]) -> Result<RowColumn, Stop> {
        fn numbers<T: Scalar + Into<W>, W>(field: &Field, values: Vec<T>, wrap: fn(Vec<W>) -> Values) -> RowColumn {
            let has = |value: &T| field.meaning != Meaning::Distance || *value != T::UNREACHED;
            let present = (!values.iter().all(has)).then(|| values.iter().map(has).collect());
            let values = values.iter().map(|value| Into::<W>::into(if has(value) { *value } else { T::zeroed() }));
            let item = if let Meaning::Item(item) = field.meaning { Some(item) } else { None };
            RowColumn { name: field.name, values: wrap(values.collect()), present, item }
        }
        Ok(match &field.values {
            AnyColumn::Small(labels) if field.meaning == Meaning::Label => {
                self.ids(field.name, labels.gather(slots)?)?
            }
            AnyColumn::Small(codes) if field.meaning == Meaning::Coded => {
                let values = codes.gather(slots)?.into_iter().filter_map(|code| self.dictionary.get(code as usize));
                let is_whole = self.dictionary.iter().all(|value| matches!(value, Value::Integer(_)));
                let mut ids = Ids::of_kind(if is_whole { IdKind::Signed } else { IdKind::Text });
                values.for_each(|value| match (&mut ids, value) {
                    (Ids::Signed(numbers), Value::Integer(number)) => numbers.push(*number),

                    (texts, Value::Text(text)) => texts.push(Key::Bytes(text.as_bytes())),
                    (texts, other) => texts.push(Key::Bytes(other.to_string().as_bytes())),
                });
                RowColumn { name: field.name, values: Values::Ids(ids), present: None, item: None }
            }
            AnyColumn::Small(column) => numbers(field, column.gather(slots)?, Values::Whole),
            AnyColumn::Whole(column) => numbers(field, column.gather(slots)?, Values::Whole),
            AnyColumn::Real(column) => numbers(field, column.gather(slots)?, Values::Real),
        })
    }
}
