//! A built graph, and the changes that wait beside it.
//!
//! Changes know a vertex by its *number*: its ordinal in the built graph, or one beyond those if a change added it. A
//! vertex that is removed and added again gets a new number, so nothing of its past comes back.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef};
use foldhash::HashSet;
use gemel_engine::{Reservation, Stop};

use super::tables::Schema;
use crate::{
    property::PropertyGraph,
    table::{ABSENT, IdIndex, Store},
    view::ViewCache,
};

#[derive(Clone)]
pub(crate) struct Version {
    pub base: Arc<PropertyGraph>,
    pub(super) changes: Vec<Arc<Change>>,
    /// These three include the changes.
    pub schema: Schema,
    pub vertices: u64,
    pub edges: u64,
    pub views: Arc<ViewCache>,
}

/// Two numbers. In an undirected graph the smaller comes first.
pub(super) type Pair = u64;

pub(super) fn pair(directed: bool, [a, b]: [u32; 2]) -> Pair {
    let [first, second] = if directed { [a, b] } else { [a.min(b), a.max(b)] };
    u64::from(first) << 32 | u64::from(second)
}

pub(super) fn ends(pair: Pair) -> [u32; 2] {
    [(pair >> 32) as u32, pair as u32]
}

/// Every rank has all of its sets and ids, and a share of its rows and values.
pub(super) struct Change {
    pub removed_pairs: HashSet<Pair>,
    pub removed_vertices: HashSet<u32>,
    pub added_pairs: HashSet<Pair>,
    /// They have the numbers from `first_number` on.
    pub new_ids: IdIndex,
    pub first_number: u32,
    pub rows: Store,
    pub values: Store,
    pub saved: Vec<String>,
    /// Pays for the sets.
    pub held: Reservation,
}

impl Change {
    pub fn set_bytes(&self) -> u64 {
        16 * (self.removed_pairs.len() + self.removed_vertices.len() + self.added_pairs.len()) as u64
    }

    pub fn touches_topology(&self) -> bool {
        self.set_bytes() > 0 || !self.new_ids.ids().is_empty()
    }

    /// Turns the numbers that `ids` had before this change into those that they have after it.
    pub fn renumber(&self, ids: &ArrayRef, numbers: &mut [u32]) {
        if !self.removed_vertices.is_empty() {
            numbers
                .iter_mut()
                .filter(|number| self.removed_vertices.contains(number))
                .for_each(|number| *number = ABSENT);
        }
        if !self.new_ids.ids().is_empty() && numbers.contains(&ABSENT) {
            for (number, position) in numbers.iter_mut().zip(self.new_ids.positions(ids)) {
                *number = position.saturating_add(self.first_number).min(*number);
            }
        }
    }

    /// Whether the pair has an edge after this change, if the change settles that.
    pub fn settles(&self, pair: Pair) -> Option<bool> {
        if self.added_pairs.contains(&pair) { Some(true) } else { self.removed_pairs.contains(&pair).then_some(false) }
    }
}

impl Version {
    pub fn new(base: PropertyGraph) -> Self {
        let vertices = base.columns.iter().map(|column| column.property()).collect();
        let (schema, info) = (Schema { edges: base.edge_properties.clone(), vertices }, base.graph.info());
        let (vertices, edges) = (info.vertices, info.edges);
        Self { base: base.into(), changes: Vec::new(), schema, vertices, edges, views: Arc::default() }
    }

    /// The coordinator has a version rebuilt before it asks for more than a further change.
    pub fn built(&self) -> Result<&PropertyGraph, Stop> {
        self.changes.is_empty().then_some(&*self.base).ok_or_else(|| Stop::internal("the graph has changes waiting"))
    }

    /// A bound on the numbers of its vertices.
    pub(super) fn numbers(&self) -> u32 {
        let of_base = self.base.graph.info().vertices as u32;
        self.changes.last().map_or(of_base, |last| last.first_number + last.new_ids.ids().len() as u32)
    }

    /// What the latest change takes on this rank, in memory and on disk.
    pub fn latest_bytes(&self) -> [u64; 2] {
        self.changes.last().map_or([0; 2], |change| {
            let (rows, values) = (change.rows.bytes(), change.values.bytes());
            [change.set_bytes() + rows[0] + values[0], rows[1] + values[1]]
        })
    }
}
