//! The task that makes a graph's next version: by an update, by saving a result, or from a log.

use std::sync::mpsc::Receiver;

use arrow_schema::DataType;
use gemel_engine::{Stop, host::Session};
use gemel_proto::{
    fleet::{Changed, Save, StartChange, ended::Outcome, start_change::Source},
    v1::{self, Property, PropertyType, UpdateReport},
};

use super::snapshot::{receive, send_all};
use crate::{
    base::position_of,
    change::{Tables, Version, apply},
    load::{Piece, update},
    property::{check_name, check_savable, result_batches, rows},
    state::{Task, Worker},
    table::{Store, batch, collective, ids, types},
    wire::columns,
};

/// An update's pieces come to rank 0, and those of a log to every rank.
pub(crate) fn run(
    worker: &Worker,
    id: u64,
    session: &Session,
    task: &Task,
    start: StartChange,
    pieces: Option<Receiver<Piece>>,
) -> Result<Outcome, Stop> {
    let before = worker.version(start.graph)?;
    let (tables, read) = match (start.source, pieces) {
        (Some(Source::Update(options)), upload) => {
            update::read(session, (&before, &options), worker.engine.memory_limit(), upload)?
        }
        (Some(Source::Save(save)), _) => (saved(worker, session, &before, &save)?, UpdateReport::default()),
        (Some(Source::Replay(_)), Some(frames)) => {
            worker.keep_version(id, replay(session, Version::clone(&before), &frames)?);
            return Ok(Outcome::Changed(Changed::default()));
        }
        _ => return Err(Stop::internal("the coordinator asked for an empty change")),
    };
    if start.is_logged {
        send_all(session, tables.frames(), |frame| task.send_batch(frame))?;
    }
    let saved_properties = tables.saved.clone();
    let (after, report) = apply(session, &before, tables, None)?;
    let [memory_bytes, disk_bytes] = after.latest_bytes();
    let graph = v1::Graph {
        vertices: after.vertices,
        edges: after.edges,
        edge_properties: after.schema.edges.clone(),
        vertex_properties: after.schema.vertices.clone(),
        memory_bytes,
        disk_bytes,
        ..v1::Graph::default()
    };
    worker.keep_version(id, after);
    let report = UpdateReport {
        added_rows: read.added_rows,
        skipped_rows: read.skipped_rows,
        warnings: read.warnings,
        ..report
    };
    Ok(Outcome::Changed(Changed { graph: Some(graph), report: Some(report), saved_properties }))
}

/// Collective: takes on each change of a log in turn.
fn replay(session: &Session, mut version: Version, frames: &Receiver<Piece>) -> Result<Version, Stop> {
    loop {
        let (mut tables, mut commit) = (Tables::new(&version.base.basis.room, Default::default()), None);
        receive(session, frames, |frame| {
            commit = tables.add_frame(frame)?;
            Ok(commit.is_some())
        })?;
        let Some(stored) = commit.and_then(|commit| commit.graph) else { return Ok(version) };
        version = apply(session, &version, tables, Some(stored.edges))?.0;
    }
}

/// The first value is `P` and a further column `P_COLUMN`. If the first is a list, its items are `P_0`, `P_1` and so on.
fn names<'a>(property: &'a str, values: &'a [v1::Column]) -> impl Iterator<Item = String> + 'a {
    values.iter().enumerate().map(move |(at, column)| match at {
        _ if !column.list.is_empty() && column.list == values[0].list => format!("{property}_{at}"),
        0 => property.to_owned(),
        _ => format!("{property}_{}", column.name),
    })
}

/// Collective: the change that makes vertex properties of a result.
fn saved(worker: &Worker, session: &Session, version: &Version, save: &Save) -> Result<Tables, Stop> {
    check_name(&save.property)?;
    let (answer, basis) = (worker.answer(save.result)?, &version.base.basis);
    let columns = columns::batch(answer.rows(0..0)?).columns;
    check_savable(columns.first().map(|key| &*key.name))?;
    let (all, mut vertices) = (Store::new(&basis.room), Vec::new());
    let (mut kinds, mut has_wide_labels) = (Vec::new(), false);
    for rows in result_batches(&answer) {
        let rows = rows?;
        has_wide_labels |= rows.columns()[1..]
            .iter()
            .any(|it| it.data_type().is_integer() && types::cast(it, &DataType::Int64).is_err());
        kinds = rows.columns()[1..].iter().map(|values| values.data_type().clone()).collect();
        vertices.push(batch::of([("", rows.column(0).clone())])?);
        all.push(rows)?;
    }
    let vertices = batch::concat(&vertices)?;
    if collective::own_distinct(vertices.column(0))?.len() < vertices.num_rows() {
        return Err(Stop::unsuitable(
            "--save needs a result that has each vertex once at most, and this one repeats some",
        ));
    }
    let has_wide_labels = collective::sum(session, has_wide_labels.into())? > 0;

    let mut tables = Tables::new(&basis.room, version.schema.clone());
    let property = |(name, kind): (String, DataType)| {
        let known = &mut tables.schema.vertices;
        // An id that is too large for an integer property keeps its digits as text.
        let kind =
            if has_wide_labels && kind == DataType::UInt64 { PropertyType::Text } else { types::property_type(&kind) };
        let at = position_of(&name, known.iter().map(|it| &*it.name)).unwrap_or_else(|| {
            known.push(Property { name, ..Property::default() });
            known.len() - 1
        });
        known[at].set_type(kind);
        known[at].clone()
    };
    let properties: Vec<Property> = names(&save.property, &columns[1..]).zip(kinds).map(property).collect();
    tables.schema.check()?;
    tables.saved = properties.iter().map(|property| property.name.clone()).collect();
    if tables.saved.is_empty() {
        return Err(Stop::unsuitable("--save needs a result that has a value for each of its vertices"));
    }
    for rows in all.drain() {
        let rows = rows?;
        let values =
            properties.iter().zip(&rows.columns()[1..]).map(|(it, values)| Ok((&*it.name, rows::typed(values, it)?)));
        let key = [Ok(("vertex", ids::cast(rows.column(0), basis.id_kind)?))];
        let table = batch::of(key.into_iter().chain(values).collect::<Result<Vec<_>, Stop>>()?)?;
        batch::cut(&table).into_iter().try_for_each(|piece| tables.vertices.push(piece).map(drop))?;
    }
    Ok(tables)
}
