//! Goes from ids to ordinals, and from ordinals to ids and properties, by asking the ranks that hold them.

use arrow_array::{Array, ArrayRef, RecordBatch, new_empty_array};
use arrow_ord::ord::make_comparator;
use gemel_engine::{
    Stop,
    host::{Graph, Session},
};
use gemel_proto::v1::IdKind;

use super::graph::{PropertyGraph, VertexColumn};
use crate::table::{
    ABSENT, IdIndex,
    batch::{self, failed},
    collective, ids, types,
};

/// An index pays once there is a lookup for every so many ids.
const IDS_PER_LOOKUP: u64 = 16;
const LOOKUPS_PER_PIECE: usize = 1 << 13;

/// The ids that this rank holds, ascending.
pub(crate) fn own_ids(graph: &Graph, kind: IdKind) -> Result<ArrayRef, Stop> {
    ids::cast(&ids::array(graph.export_ids(0..graph.own_vertices())?)?, kind)
}

/// A vertex property's values on this rank, where `None` is `id`.
pub(crate) fn own_values(graph: &PropertyGraph, column: Option<&VertexColumn>) -> Result<ArrayRef, Stop> {
    column.map_or_else(|| own_ids(&graph.graph, graph.basis.id_kind), |column| Ok(column.values.clone()))
}

/// Gives the rank that holds an ordinal.
pub(crate) fn owners(session: &Session, graph: &Graph) -> impl Fn(u32) -> Option<usize> + use<> {
    let ends: Vec<u32> = (0..session.workers()).map(|rank| graph.ordinals_of(rank).end).collect();
    move |ordinal| Some(ends.partition_point(|&end| end <= ordinal)).filter(|&rank| rank < ends.len())
}

/// Collective: the values that `columns`, which lie as vertex properties do, have at some ordinals.
pub(crate) fn fetch(
    session: &Session,
    graph: &Graph,
    columns: &[ArrayRef],
    ordinals: &[u32],
) -> Result<Vec<ArrayRef>, Stop> {
    let own = batch::of(columns.iter().map(|values| ("", values.clone())))?;
    let (owner, first) = (owners(session, graph), graph.ordinals_of(session.rank()).start);
    let answer = |asked: &RecordBatch| {
        batch::take(&own, batch::numbers_in(asked, 0)?.iter().map(|ordinal| ordinal - first).collect())
    };
    let questions = batch::of([("", batch::numbers(ordinals.to_vec()))])?;
    Ok(collective::ask(session, &questions, |row| owner(ordinals[row]).unwrap_or(0), answer)?.columns().to_vec())
}

/// Collective: the values that `columns` of `graph` have for some of its ids.
pub(crate) fn values_at(
    session: &Session,
    graph: &PropertyGraph,
    columns: &[ArrayRef],
    ids: &ArrayRef,
) -> Result<Vec<ArrayRef>, Stop> {
    if columns.is_empty() {
        return Ok(Vec::new());
    }
    let (directory, ids) = (Directory::new(session, graph, ids.len() as u64)?, batch::of([("", ids.clone())])?);
    let (mut pieces, mut held, mut bytes) = (Vec::new(), session.reserve(0)?, 0);
    collective::for_each(session, batch::cut(&ids).into_iter().map(Ok), &ids.slice(0, 0), |ids| {
        let ordinals = directory.ordinals(session, ids.column(0))?;
        if ordinals.contains(&ABSENT) {
            return Err(Stop::internal("an id is not among those of its graph"));
        }
        let piece =
            batch::of(fetch(session, &graph.graph, columns, &ordinals)?.into_iter().map(|values| ("", values)))?;
        bytes += 2 * batch::bytes(&piece) as u64;
        pieces.push(piece);
        held.resize(bytes)
    })?;
    Ok(batch::concat(&pieces)?.columns().to_vec())
}

/// Finds the ordinals of ids.
pub(crate) struct Directory<'a> {
    graph: &'a Graph,
    kind: IdKind,
    /// The ranks that hold any id, and the first of each.
    holders: Vec<usize>,
    firsts: ArrayRef,
    index: Option<IdIndex>,
}

impl<'a> Directory<'a> {
    /// Collective. This rank expects to make about so many `lookups`.
    pub fn new(session: &Session, of: &'a PropertyGraph, lookups: u64) -> Result<Self, Stop> {
        let (graph, kind) = (&of.graph, of.basis.id_kind);
        let first = match graph.own_vertices() {
            0 => new_empty_array(&ids::data_type(kind)),
            _ => ids::cast(&ids::array(graph.export_ids(0..1)?)?, kind)?,
        };
        let pays = collective::sum(session, lookups)?.saturating_mul(IDS_PER_LOOKUP) >= graph.info().vertices;
        Ok(Self {
            graph,
            kind,
            holders: (0..session.workers()).filter(|&rank| !graph.ordinals_of(rank).is_empty()).collect(),
            firsts: collective::gather(session, &first)?,
            index: pays.then(|| IdIndex::new(&of.basis.room, own_ids(graph, kind)?)).transpose()?,
        })
    }

    /// Collective: the ordinal of each id, or [`ABSENT`].
    pub fn ordinals(&self, session: &Session, ids: &ArrayRef) -> Result<Vec<u32>, Stop> {
        let ids = ids::cast(ids, self.kind)?;
        let order = make_comparator(&self.firsts, &ids, Default::default()).map_err(failed)?;
        let owner = |row| self.holders[count_while(self.holders.len(), |at| order(at, row).is_le()).saturating_sub(1)];
        let answer = |asked: &RecordBatch| batch::of([("", batch::numbers(self.find(session, asked.column(0))?))]);
        let found = collective::ask(session, &batch::of([("", ids.clone())])?, owner, answer)?;
        Ok(batch::numbers_in(&found, 0)?.to_vec())
    }

    fn find(&self, session: &Session, ids: &ArrayRef) -> Result<Vec<u32>, Stop> {
        let Some(index) = &self.index else {
            let find = |row| self.graph.find(&types::spelled(ids, row).unwrap_or_default());
            return (0..ids.len()).map(|row| Ok(find(row)?.unwrap_or(ABSENT))).collect();
        };
        let first = self.graph.ordinals_of(session.rank()).start;
        let pieces =
            (0..ids.len()).step_by(LOOKUPS_PER_PIECE).map(|at| ids.slice(at, LOOKUPS_PER_PIECE.min(ids.len() - at)));
        let positions = collective::parallel(session, pieces.collect(), |piece| Ok(index.positions(&piece)))?;
        Ok(positions.into_iter().flatten().map(|position| position.saturating_add(first)).collect())
    }
}

/// The length of the leading stretch of `0..length` on which `holds` is true, by halving.
pub(crate) fn count_while(length: usize, holds: impl Fn(usize) -> bool) -> usize {
    let mut range = 0..length;
    while !range.is_empty() {
        let middle = range.start.midpoint(range.end);
        range = if holds(middle) { middle + 1..range.end } else { range.start..middle };
    }
    range.start
}
