//! Picks a view's vertices and rows, and builds their graph.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, BooleanArray, Float64Array, RecordBatch, cast::AsArray, types::Float64Type};
use arrow_schema::DataType;
use gemel_engine::{Reservation, Stop, host::Session};

use super::plan::{Origin, Plan};
use crate::{
    base::quoted,
    property::{
        Builder, PropertyGraph,
        directory::{fetch, own_ids, own_values},
        rows::{self, FIRST_PROPERTY, WEIGHT},
    },
    table::{
        ABSENT,
        batch::{self, failed},
        collective, types,
    },
};

/// For each vertex of a graph, its ordinal in a part of that graph, or [`ABSENT`]. Every rank has all.
pub(super) struct Kept {
    pub ordinals: Vec<u32>,
    _held: Reservation,
}

impl Kept {
    /// Collective, from whether each id that this rank holds is kept.
    pub fn new(session: &Session, own: BooleanArray) -> Result<Self, Stop> {
        let all = collective::gather(session, &(Arc::new(own) as ArrayRef))?;
        let (_held, mut ordinals) = (session.reserve(4 * all.len() as u64)?, vec![ABSENT; all.len()]);
        all.as_boolean().values().set_indices().zip(0..).for_each(|(at, ordinal)| ordinals[at] = ordinal);
        Ok(Self { ordinals, _held })
    }
}

/// Collective. `None` if the view keeps all vertices.
pub(super) fn kept_vertices(session: &Session, parent: &PropertyGraph, plan: &Plan) -> Result<Option<Kept>, Stop> {
    let Some((condition, columns)) = &plan.vertices else { return Ok(None) };
    let columns: Vec<_> =
        columns.iter().map(|column| own_values(parent, column.as_deref())).collect::<Result<_, _>>()?;
    let (count, mut is_kept) = (parent.graph.own_vertices(), Vec::new());
    let pieces = (0..count).step_by(batch::ROWS).map(|at| (at, batch::ROWS.min(count - at)));
    let holds = |(at, rows)| condition.holds(&columns.iter().map(|it| it.slice(at, rows)).collect::<Vec<_>>(), rows);
    collective::parallel(session, pieces.collect(), holds)?.iter().for_each(|piece| is_kept.extend(piece.values()));
    let kept = Kept::new(session, is_kept.into())?;
    match kept.ordinals.contains(&0) {
        true => Ok(Some(kept)),
        false => Err(Stop::unsuitable("--vertices-where is true for no vertex, and a graph needs at least one")),
    }
}

/// Collective: the graph of the `kept` vertices, without their properties. With `keeps_rows` it has the rows that
/// were picked, if its parent has rows.
pub(super) fn build(
    session: &mut Session,
    parent: &PropertyGraph,
    plan: &Plan,
    kept: Option<&Kept>,
    keeps_rows: bool,
) -> Result<PropertyGraph, Stop> {
    let (all, graph) = (rows::of_graph(session, parent)?, &parent.graph);
    let edge_properties = (keeps_rows && parent.rows.is_some()).then_some(&*parent.edge_properties);
    let builder = Builder::new(session, &parent.basis, plan.build, edge_properties);
    let mut ids = own_ids(graph, parent.basis.id_kind)?;
    if let Some(kept) = kept {
        let is_kept: Vec<bool> =
            graph.ordinals_of(session.rank()).map(|at| kept.ordinals[at as usize] != ABSENT).collect();
        ids = arrow_select::filter::filter(&ids, &is_kept.into()).map_err(failed)?;
    }
    builder.add_ids(&ids)?;
    drop(ids);

    let origins = plan.edges.as_ref().map_or(&[][..], |edges| &edges.1);
    let own = |origin: &Origin| match origin {
        Origin::End(_, column) => Ok(vec![own_values(parent, column.as_deref())?]),
        Origin::Row(_) => Ok(Vec::new()),
    };
    let own: Vec<Vec<ArrayRef>> = origins.iter().map(own).collect::<Result<_, Stop>>()?;
    let blank = rows::blank(graph.info().weighted, &parent.edge_properties)?;
    collective::in_rounds(session, all.batches(), &blank, |round| {
        let with_columns = |rows: RecordBatch| {
            let column = |(origin, own): (&Origin, &Vec<ArrayRef>)| match origin {
                Origin::Row(column) => Ok(rows.column(*column).clone()),
                Origin::End(end, _) => Ok(fetch(session, graph, own, batch::numbers_in(&rows, *end)?)?.remove(0)),
            };
            Ok((origins.iter().zip(&own).map(column).collect::<Result<Vec<_>, Stop>>()?, rows))
        };
        let round = round.into_iter().map(with_columns).collect::<Result<_, Stop>>()?;
        let (keeps_rows, default_weight) = (builder.keeps_rows(), parent.basis.default_weight);
        let add = |(columns, rows): (Vec<ArrayRef>, RecordBatch)| {
            let picked = pick(&rows, &columns, (plan, kept), keeps_rows)?;
            builder.add_rows(&if plan.weight.is_some() { with_weights(&picked, plan, default_weight)? } else { picked })
        };
        collective::parallel(session, round, add).map(drop)
    })?;
    drop((all, own));
    builder.finish(session)
}

/// The rows that the view keeps, with their new ends. `columns` are those that its condition reads.
fn pick(
    rows: &RecordBatch,
    columns: &[ArrayRef],
    (plan, kept): (&Plan, Option<&Kept>),
    with_properties: bool,
) -> Result<RecordBatch, Stop> {
    let holds = plan.edges.as_ref().map(|(condition, _)| condition.holds(columns, rows.num_rows())).transpose()?;
    let properties = batch::columns(rows).skip(FIRST_PROPERTY).filter(|_| with_properties);
    let weights = rows.column(plan.weight.unwrap_or(WEIGHT)).clone();
    let ends = [rows.column(0).clone(), rows.column(1).clone()];
    let mut rows = rows::of(ends, Some(weights), properties.map(|(name, values)| (name.to_owned(), values)))?;
    if let Some(holds) = holds {
        rows = batch::filter(&rows, &holds)?;
    }
    if kept.is_none() && !plan.view.reverse {
        return Ok(rows);
    }
    rows::renumbered(&rows, |[source, target]| {
        let ends = if plan.view.reverse { [target, source] } else { [source, target] };
        kept.map_or(ends, |kept| ends.map(|end| kept.ordinals[end as usize]))
    })
}

/// Makes reals of the property that stands in the place of the weight.
fn with_weights(rows: &RecordBatch, plan: &Plan, default: Option<f64>) -> Result<RecordBatch, Stop> {
    let reals = types::cast(rows.column(WEIGHT), &DataType::Float64).map_err(|_| batch::malformed())?;
    let weight = |real: Option<f64>| real.or(default).filter(|real| real.is_finite());
    let Some(weights) = reals.as_primitive::<Float64Type>().iter().map(weight).collect::<Option<Vec<f64>>>() else {
        return Err(Stop::unsuitable(format!(
            "the weight property {} is null or infinite in some rows; leave those out with --edges-where",
            quoted(&plan.view.weight_property)
        )));
    };
    batch::with_keys(rows, [rows.column(0).clone(), rows.column(1).clone(), Arc::new(Float64Array::from(weights))])
}
