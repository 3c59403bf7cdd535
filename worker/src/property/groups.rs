//! A vertex property as an algorithm reads it: as reals, or as groups.

use arrow_array::{
    Array, ArrayRef,
    cast::AsArray,
    types::{Float64Type, Int64Type},
};
use arrow_ord::ord::make_comparator;
use arrow_schema::DataType;
use gemel_engine::{
    Stop, Value,
    host::{Graph, Properties, Session},
};

use super::{
    directory::{count_while, own_ids, own_values, values_at},
    graph::PropertyGraph,
};
use crate::{
    base::quoted,
    table::{ABSENT, batch::failed, collective, types},
};

/// Collective: the place of each of this rank's values among the distinct ones of all ranks, or [`ABSENT`] for a null;
/// and those values, ascending.
pub(crate) fn groups(session: &Session, own: &ArrayRef) -> Result<(Vec<u32>, ArrayRef), Stop> {
    let values = collective::distinct(session, own)?;
    if values.is_empty() {
        return Ok((vec![ABSENT; own.len()], values));
    }
    let order = make_comparator(&values, own, Default::default()).map_err(failed)?;
    let place =
        |row| if own.is_null(row) { ABSENT } else { count_while(values.len(), |at| order(at, row).is_lt()) as u32 };
    Ok(((0..own.len()).map(place).collect(), values))
}

/// The properties of a graph, for a job on it or on a view of it.
pub(crate) struct JobProperties<'a> {
    pub parent: &'a PropertyGraph,
    pub view: Option<&'a Graph>,
}

impl JobProperties<'_> {
    /// Collective: for the ids that this rank holds in the job's graph.
    pub fn values(&self, session: &Session, name: &str) -> Result<ArrayRef, Stop> {
        let values = own_values(self.parent, self.parent.column(name)?.map(|column| &**column))?;
        let Some(view) = self.view else { return Ok(values) };
        Ok(values_at(session, self.parent, &[values], &own_ids(view, self.parent.basis.id_kind)?)?.remove(0))
    }
}

impl Properties for JobProperties<'_> {
    fn reals(&self, session: &Session, name: &str) -> Result<Vec<f64>, Stop> {
        let values = self.values(session, name)?;
        let is_number = values.data_type().is_numeric() || values.data_type().is_null();
        let reals = types::cast(&values, &DataType::Float64).ok().filter(|_| is_number);
        let reals =
            reals.ok_or_else(|| Stop::invalid(format!("the property {} does not hold numbers", quoted(name))))?;
        Ok(reals.as_primitive::<Float64Type>().iter().map(|real| real.unwrap_or(f64::NAN)).collect())
    }

    fn groups(&self, session: &Session, name: &str) -> Result<(Vec<u32>, Vec<Value>), Stop> {
        let (labels, values) = groups(session, &self.values(session, name)?)?;
        drop(session.reserve((values.len() * size_of::<Value>()) as u64)?);
        let value = |row| match values.data_type() {
            DataType::Int64 => Value::Integer(values.as_primitive::<Int64Type>().value(row)),
            DataType::Float64 => Value::Real(values.as_primitive::<Float64Type>().value(row)),
            DataType::Boolean => Value::Flag(values.as_boolean().value(row)),
            _ => Value::Text(types::spelled(&values, row).unwrap_or_default()),
        };
        Ok((labels, (0..values.len()).map(value).collect()))
    }
}
