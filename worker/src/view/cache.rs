//! The views of one version that jobs have built. They stay until the budget needs their room.

use std::sync::{Arc, Mutex, Weak};

use gemel_engine::{
    Stop,
    host::{Cached, Graph, InUse, Session},
};
use gemel_proto::v1::{CachedView, View};

use super::{
    build::{build, kept_vertices},
    plan::Plan,
};
use crate::{
    base::lock,
    property::{PropertyGraph, VertexColumn},
};

/// It bounds the files of views on disk, which take little of the budget.
const MOST_VIEWS: usize = 8;
const SHOWN_BYTES: usize = 256;

/// Is dropped with the view that it was made for.
pub(crate) type Notice = Box<dyn Send + Sync>;

pub(crate) struct CachedGraph {
    pub graph: Graph,
    _notice: Notice,
}

/// Only a task that has the turn changes it, so all ranks have the same entries, least recently used first.
#[derive(Default)]
pub(crate) struct ViewCache(Mutex<Vec<Entry>>);

struct Entry {
    view: View,
    /// The vertex properties that it was built from, which a saved result may have replaced since.
    columns: Vec<Weak<VertexColumn>>,
    slot: Arc<Cached<CachedGraph>>,
}

impl ViewCache {
    /// Collective: the view's graph. If that has to be built, `announce` is told what it is.
    pub fn get(
        &self,
        session: &mut Session,
        (parent, plan): (&PropertyGraph, &Plan),
        announce: impl FnOnce(CachedView) -> Notice,
    ) -> Result<InUse<CachedGraph>, Stop> {
        if let Some(graph) = self.touch(plan, None).get(session)? {
            return Ok(graph);
        }
        // A fresh slot, so that ranks never hold parts of two builds in one.
        let slot = self.touch(plan, Some(Arc::default()));
        let kept = kept_vertices(session, parent, plan)?;
        let graph = build(session, parent, plan, kept.as_ref(), false)?.graph;
        let (vertices, edges, memory_bytes) = (graph.info().vertices, graph.info().edges, graph.info().memory_bytes);
        let _notice = announce(CachedView { view: Some(shown(&plan.view)), vertices, edges, memory_bytes });
        Ok(slot.keep(session, CachedGraph { graph, _notice }, memory_bytes))
    }

    /// Makes a view's entry the latest, and returns its slot.
    fn touch(&self, plan: &Plan, replacement: Option<Arc<Cached<CachedGraph>>>) -> Arc<Cached<CachedGraph>> {
        let (mut entries, columns) = (lock(&self.0), plan.columns().map(Arc::downgrade).collect::<Vec<_>>());
        let earlier = entries.iter().position(|entry| entry.view == plan.view).map(|at| entries.remove(at));
        let earlier =
            earlier.filter(|entry| entry.columns.iter().map(Weak::as_ptr).eq(columns.iter().map(Weak::as_ptr)));
        let slot = replacement.or(earlier.map(|entry| entry.slot)).unwrap_or_default();
        if entries.len() == MOST_VIEWS {
            entries.remove(0);
        }
        entries.push(Entry { view: plan.view.clone(), columns, slot: slot.clone() });
        slot
    }

    /// Drops the views that were built from vertex properties with these names.
    pub fn forget(&self, names: &[String]) {
        let is_current = |column: &Weak<VertexColumn>| column.upgrade().is_some_and(|it| !names.contains(&it.name));
        lock(&self.0).retain(|entry| entry.columns.iter().all(is_current));
    }
}

fn shown(view: &View) -> View {
    let short = |text: &str| match text.len() {
        ..=SHOWN_BYTES => text.to_owned(),
        _ => format!("{}...", &text[..text.floor_char_boundary(SHOWN_BYTES)]),
    };
    let (edges_where, vertices_where) = (short(&view.edges_where), short(&view.vertices_where));
    View { edges_where, vertices_where, parameters: Default::default(), ..view.clone() }
}
