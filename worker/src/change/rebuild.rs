//! Builds a version's waiting changes into one graph, with one pass over its rows and no parsing.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, RecordBatch, cast::AsArray, types::UInt32Type};
use arrow_ord::{ord::make_comparator, sort::sort_to_indices};
use foldhash::HashMap;
use gemel_engine::{Stop, host::Session};

use super::version::{Change, Pair, Version, ends, pair};
use crate::{
    property::{
        Basis, Builder, PropertyGraph, VertexColumn, assemble,
        directory::{count_while, own_ids},
        rows,
    },
    table::{
        ABSENT,
        batch::{self, failed},
        collective,
    },
};

/// Collective: the same version, with no change waiting. Changes that only set vertex properties keep the topology.
pub(crate) fn rebuild(session: &mut Session, version: &Version, basis: &Basis) -> Result<Version, Stop> {
    let base = &*version.base;
    let is_new =
        version.changes.iter().any(|change| change.touches_topology()) || version.schema.edges != base.edge_properties;
    let _held = session.reserve(if is_new { 5 * u64::from(version.numbers()) } else { 0 })?;
    let (mut graph, mut ordinals) = (base.clone(), None);
    if is_new {
        let edge_properties = base.rows.is_some().then_some(&*version.schema.edges);
        let all = rows::of_graph(session, base)?;
        let builder = Builder::new(session, basis, base.build(), edge_properties);
        let ordinals = ordinals.insert(add_vertices(session, version, &builder)?);
        add_rows(session, version, all.batches(), ordinals, &builder)?;
        drop(all);
        graph = builder.finish(session)?;
    }
    graph.columns = columns(session, version, &graph, ordinals.as_deref())?;
    Ok(Version { views: version.views.clone(), ..Version::new(graph) })
}

/// Collective: adds the ids that remain, and returns the new ordinal of each number, or [`ABSENT`].
fn add_vertices(session: &Session, version: &Version, builder: &Builder) -> Result<Vec<u32>, Stop> {
    let (graph, mut ordinals) = (&version.base.graph, vec![0; version.numbers() as usize]);
    version.changes.iter().flat_map(|it| &it.removed_vertices).for_each(|&number| ordinals[number as usize] = ABSENT);
    let add_remaining = |ids: &ArrayRef, first: usize| {
        let remains: Vec<bool> = ordinals[first..][..ids.len()].iter().map(|&ordinal| ordinal != ABSENT).collect();
        builder.add_ids(&arrow_select::filter::filter(ids, &remains.into()).map_err(failed)?)
    };
    let (own, built) = (own_ids(graph, version.base.basis.id_kind)?, graph.info().vertices as usize);
    add_remaining(&own, graph.ordinals_of(session.rank()).start as usize)?;
    let new: Vec<&dyn Array> = version.changes.iter().map(|change| &**change.new_ids.ids()).collect();
    let new = arrow_select::concat::concat(&new).map_err(failed)?;
    if session.rank() == 0 {
        add_remaining(&new, built)?;
    }

    // Each new id goes in after as many of the built graph's as are smaller.
    let order = make_comparator(&own, &new, Default::default()).map_err(failed)?;
    let smaller = (0..new.len()).map(|at| count_while(own.len(), |row| order(row, at).is_lt()) as u32);
    let by_rank = collective::gather(session, &batch::numbers(smaller.collect()))?;
    let smaller =
        |at: usize| by_rank.as_primitive::<UInt32Type>().values()[at..].iter().step_by(new.len()).sum::<u32>();
    let ascending = sort_to_indices(&new, None, None).map_err(failed)?;
    let places = ascending.values().iter().map(|&at| (smaller(at as usize) as usize, Some(built + at as usize)));
    let (mut next_built, mut count) = (0, 0);
    for (place, number) in places.chain([(built, None)]) {
        for number in (std::mem::replace(&mut next_built, place)..place).chain(number) {
            if ordinals[number] != ABSENT {
                (ordinals[number], count) = (count, count + 1);
            }
        }
    }
    Ok(ordinals)
}

/// Collective: adds the rows of the built graph and of each change, but for those that a later change removes.
fn add_rows(
    session: &Session,
    version: &Version,
    built: impl Iterator<Item = Result<RecordBatch, Stop>>,
    ordinals: &[u32],
    builder: &Builder,
) -> Result<(), Stop> {
    // A change's age counts from 1, since the built graph has 0.
    let (directed, changes) = (version.base.graph.info().directed, || version.changes.iter().zip(1usize..));
    let _held = session.reserve(32 * changes().map(|(change, _)| change.removed_pairs.len() as u64).sum::<u64>())?;
    let removed_at: HashMap<Pair, usize> =
        changes().flat_map(|(change, age)| change.removed_pairs.iter().map(move |&pair| (pair, age))).collect();
    let mut has_removal = vec![false; ordinals.len()];
    removed_at.keys().flat_map(|&pair| ends(pair)).for_each(|end| has_removal[end as usize] = true);

    // New ids are usually greater than all others, so that the built graph's rows stay as they are.
    let unchanged = ordinals.iter().zip(0..).take_while(|&(&ordinal, number)| ordinal == number).count();
    let add = |rows: &RecordBatch, age: usize| {
        let numbers = if age == 0 { version.base.graph.info().vertices as usize } else { ordinals.len() };
        if removed_at.is_empty() && unchanged >= numbers {
            return builder.add_rows(rows);
        }
        builder.add_rows(&rows::renumbered(rows, |ends| {
            let is_removed = !removed_at.is_empty()
                && ends.iter().all(|&end| has_removal[end as usize])
                && removed_at.get(&pair(directed, ends)).is_some_and(|&removal| removal > age);
            ends.map(|end| if is_removed { ABSENT } else { ordinals[end as usize] })
        })?)
    };
    collective::in_rounds(session, built, &rows::blank(false, &[])?, |round| {
        collective::parallel(session, round, |rows| add(&rows, 0)).map(drop)
    })?;
    changes().try_for_each(|(change, age)| change.rows.batches().try_for_each(|rows| add(&rows?, age)))
}

/// Collective: the vertex properties of `graph`. Without `ordinals` it has the built graph's vertices, and shares the
/// columns that no change has set.
fn columns(
    session: &Session,
    version: &Version,
    graph: &PropertyGraph,
    ordinals: Option<&[u32]>,
) -> Result<Vec<Arc<VertexColumn>>, Stop> {
    let (base, changes) = (&*version.base, &version.changes);
    let only_saves = ordinals.is_none() && changes.iter().all(|change| !change.saved.is_empty());
    let is_replaced =
        |name: &str, later: &[Arc<Change>]| later.iter().flat_map(|it| &it.saved).any(|saved| saved == name);
    let shared = || base.columns.iter().filter(|column| only_saves && !is_replaced(&column.name, changes));
    let mut wanted = version.schema.vertices.clone();
    wanted.retain(|property| shared().all(|column| column.name != property.name));

    let own = [("vertex", batch::numbers(base.graph.ordinals_of(session.rank()).collect()))];
    let columns = base.columns.iter().filter(|_| !only_saves).map(|column| (&*column.name, column.values.clone()));
    let built = batch::cut(&batch::of(own.into_iter().chain(columns))?).into_iter().filter(|it| it.num_columns() > 1);
    let set =
        changes.iter().zip(1..).flat_map(|(change, age)| change.values.batches().map(move |values| (values, age)));
    let pieces =
        built.map(|values| (Ok(values), 0)).chain(set).map(|(values, age): (Result<RecordBatch, Stop>, usize)| {
            let values = values?;
            let ordinal =
                |&number: &u32| ordinals.map_or(number, |it| it.get(number as usize).copied().unwrap_or(ABSENT));
            let key = [("vertex", batch::numbers(batch::numbers_in(&values, 0)?.iter().map(ordinal).collect()))];
            let columns = batch::columns(&values).skip(1).filter(|column| !is_replaced(column.0, &changes[age..]));
            batch::with_place(
                batch::of(key.into_iter().chain(columns))?,
                &format!("{age:010}{}", batch::place(&values)),
            )
        });
    let made = assemble(session, (&graph.graph, &graph.basis.room), &wanted, pieces)?;
    let named = |name: &String| shared().chain(&made).find(|column| column.name == *name).cloned();
    Ok(version.schema.vertices.iter().filter_map(|property| named(&property.name)).collect())
}
