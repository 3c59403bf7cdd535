//! Holds the rows and vertex properties of a load or an update, until all of the input has told their types.

use std::sync::{Arc, Mutex};

use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, TimestampMicrosecondArray, UInt64Array,
};
use gemel_engine::host::{Session, Stop};
use gemel_formats::{Edges, ParsedIds, Properties, PropertyCells, PropertyType as Declared, Report};
use gemel_proto::v1::{IdKind, Property, PropertyType};

use super::messages::{for_engine, gather};
use crate::{
    base::{lock, position_of},
    change::Schema,
    property::rows,
    table::{
        Room, Store,
        batch::{self, failed},
        ids, types,
    },
};

/// Marks rows that their file calls undirected.
const BOTH_WAYS: &str = "both ways";

/// Any number of threads may add to it.
pub(super) struct Collector {
    /// Both have ids as their files do, and columns of text where those declare no other type.
    pub edges: Store,
    pub vertices: Store,
    pub keeps_edges: bool,
    /// Those without a property too.
    keeps_all_vertices: bool,
    /// The graph's properties so far.
    known: Schema,
    /// For edges and for vertices: the names in the order of the input, and the types that this rank has seen.
    names: [Vec<String>; 2],
    types: [Mutex<Vec<(String, i32)>>; 2],
    readings: usize,
}

impl Collector {
    /// For a load, whose ids go to the engine's loader.
    pub fn of_properties(room: &Room, keeps_edges: bool) -> Self {
        Self { keeps_edges, keeps_all_vertices: false, ..Self::of_all(room, Schema::default()) }
    }

    pub fn of_all(room: &Room, known: Schema) -> Self {
        let ([edges, vertices], (names, types, readings)) = ([room; 2].map(Store::new), Default::default());
        Self { edges, vertices, keeps_edges: true, keeps_all_vertices: true, known, names, types, readings }
    }

    pub fn add_edges(&self, edges: &Edges, properties: Properties) -> Result<(), Stop> {
        if !self.keeps_edges {
            return Ok(());
        }
        let ends = batch::of([("", ids::array(for_engine(edges.ends.clone()))?)])?;
        let end = |first| batch::take(&ends, (first..ends.num_rows() as u32).step_by(2).collect());
        let weights = edges.weights.clone().map(|weights| Arc::new(Float64Array::from(weights)) as _);
        let rows =
            rows::of([end(0)?.remove_column(0), end(1)?.remove_column(0)], weights, self.columns(0, properties)?)?;
        self.edges.push(batch::with_place(rows, if edges.both_ways { BOTH_WAYS } else { "" })?).map(drop)
    }

    pub fn add_vertices(&self, vertices: &ParsedIds, properties: Properties) -> Result<(), Stop> {
        if properties.columns.is_empty() && !self.keeps_all_vertices {
            return Ok(());
        }
        let (key, (file, line)) = (("vertex".to_owned(), ids::array(for_engine(vertices.clone()))?), properties.place);
        let table = batch::of([key].into_iter().chain(self.columns(1, properties)?))?;
        self.vertices.push(batch::with_place(table, &format!("{:010}{file:010}{line:020}", self.readings))?).map(drop)
    }

    pub fn add_range(&self, range: std::ops::Range<u64>) -> Result<(), Stop> {
        for first in range.clone().step_by(batch::ROWS).filter(|_| self.keeps_all_vertices) {
            let ids = UInt64Array::from_iter_values((first..range.end).take(batch::ROWS));
            self.vertices.push(batch::of([("vertex", Arc::new(ids) as _)])?)?;
        }
        Ok(())
    }

    fn known(&self, list: usize) -> &[Property] {
        [&self.known.edges, &self.known.vertices][list]
    }

    /// A column takes the name of the graph's property that it is in another letter case.
    fn name(&self, list: usize, name: String) -> String {
        let known = self.known(list);
        position_of(&name, known.iter().map(|it| &*it.name)).map_or(name, |at| known[at].name.clone())
    }

    fn columns(&self, list: usize, properties: Properties) -> Result<Vec<(String, ArrayRef)>, Stop> {
        let mut columns = Vec::new();
        for column in properties.columns {
            let (name, (values, kind)) = (self.name(list, column.name), array(column.cells, column.declared)?);
            join_type(&mut lock(&self.types[list]), &name, kind);
            columns.push((name, values));
        }
        Ok(columns)
    }

    /// Ends one reading of files.
    pub fn note(&mut self, found: &Report) {
        for (list, offered) in [&found.edge_properties, &found.vertex_properties].into_iter().enumerate() {
            let names: Vec<_> = offered.kept.iter().map(|name| self.name(list, name.clone())).collect();
            self.names[list].extend(names);
        }
        self.readings += 1;
    }

    /// Collective: the graph's properties with those of the input. A known one may only go from integers to reals.
    pub fn schema(&self, session: &Session) -> Result<Schema, Stop> {
        let properties = |list: usize| {
            let mut seen = gather(session, &*lock(&self.types[list]))?.concat();
            seen.sort();
            let known = self.known(list);
            let mut all: Vec<_> = known.iter().map(|it| (it.name.clone(), it.r#type)).collect();
            self.names[list].iter().for_each(|name| join_type(&mut all, name, PropertyType::Unspecified));
            seen.iter().for_each(|(name, kind)| join_type(&mut all, name, (*kind).try_into().unwrap_or_default()));
            let mut all: Vec<_> = all.into_iter().map(|(name, r#type)| Property { name, r#type }).collect();
            for (now, before) in all.iter_mut().zip(known) {
                if now.r#type() == PropertyType::Text && before.r#type() != PropertyType::Unspecified {
                    now.r#type = before.r#type;
                }
            }
            Ok::<_, Stop>(all)
        };
        let schema = Schema { edges: properties(0)?, vertices: properties(1)? };
        schema.check().map(|()| schema)
    }
}

fn join_type(types: &mut Vec<(String, i32)>, name: &str, kind: PropertyType) {
    match types.iter_mut().find(|known| known.0 == name) {
        Some((_, known)) => *known = types::join((*known).try_into().unwrap_or_default(), kind).into(),
        None => types.push((name.to_owned(), kind.into())),
    }
}

/// The cells, and the narrowest type that is no narrower than the declared one and fits them.
fn array(cells: PropertyCells, declared: Option<Declared>) -> Result<(ArrayRef, PropertyType), Stop> {
    let declared = match declared {
        None => PropertyType::Unspecified,
        Some(Declared::Integer) => PropertyType::Integer,
        Some(Declared::Real) => PropertyType::Real,
        Some(Declared::Boolean) => PropertyType::Boolean,
        Some(Declared::Timestamp) => PropertyType::Timestamp,
        Some(_) => PropertyType::Text,
    };
    let values: ArrayRef = match (cells, declared) {
        (PropertyCells::Spelled { bytes, ends }, _) => {
            let texts = ids::texts(bytes, &ends)?;
            let kind = if declared == PropertyType::Text { declared } else { types::narrowest(&texts) };
            return Ok((Arc::new(texts), types::join(declared, kind)));
        }
        (PropertyCells::Real(cells), _) => Arc::new(Float64Array::from(cells)),
        (PropertyCells::Whole(cells), PropertyType::Timestamp) => Arc::new(TimestampMicrosecondArray::from(cells)),
        (PropertyCells::Whole(cells), PropertyType::Boolean) => {
            Arc::new(cells.into_iter().map(|cell| Some(cell? != 0)).collect::<BooleanArray>())
        }
        (PropertyCells::Whole(cells), _) => Arc::new(Int64Array::from(cells)),
    };
    Ok((values, declared))
}

/// Collected rows as a graph has them, though still with ids. In a directed graph an undirected row is one each way.
pub(super) fn typed_rows(
    collected: &RecordBatch,
    (kind, directed, weighted): (IdKind, bool, bool),
    properties: &[Property],
) -> Result<RecordBatch, Stop> {
    let [sources, targets] = [ids::cast(collected.column(0), kind)?, ids::cast(collected.column(1), kind)?];
    let rows = rows::conform(&batch::with_keys(collected, [sources.clone(), targets.clone()])?, weighted, properties)?;
    if !directed || batch::place(collected) != BOTH_WAYS {
        return Ok(rows);
    }
    let is_no_loop = arrow_ord::cmp::neq(&sources, &targets).map_err(failed)?;
    let back = batch::filter(&batch::with_keys(&rows, [targets, sources])?, &is_no_loop)?;
    batch::concat(&[rows, back])
}

/// Collected vertices with their values in the graph's types.
pub(super) fn typed_vertices(
    collected: &RecordBatch,
    kind: IdKind,
    properties: &[Property],
) -> Result<RecordBatch, Stop> {
    let mut columns = vec![("vertex", ids::cast(collected.column(0), kind)?)];
    for (name, values) in batch::columns(collected).skip(1) {
        let property = properties.iter().find(|property| property.name == name).ok_or_else(batch::malformed)?;
        columns.push((name, rows::typed(&values, property)?));
    }
    batch::with_place(batch::of(columns)?, batch::place(collected))
}
