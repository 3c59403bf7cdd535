//! Moves a column to the ranks that hold its vertices' ids, where a policy has scattered the vertices.

use bytemuck::Pod;

use crate::fleet::payload::{unzip_payload, zip_payload};
use crate::job::Column;
use crate::{Job, Stop};

impl Job<'_> {
    /// Collective: the values by the local numbers of [`Resident::home`](crate::graph::Resident::home).
    pub(crate) fn sent_home<T: Pod + Send + Sync>(&self, column: &Column<T>) -> Result<Option<Column<T>>, Stop> {
        let (session, vertices, home) = (self.session, &self.graph.vertices, &self.graph.home);
        if vertices.scattered.is_none() {
            return Ok(None);
        }
        let mut moved = Column::new(home.chunks.len(), column.fill);
        let mut locals: Box<dyn ExactSizeIterator<Item = u32>> = Box::new(column.few.keys().copied());
        if session.any(!column.is_few())? {
            moved.values(session)?;
            locals = Box::new(0..vertices.chunks.len() as u32);
        }
        while session.any(locals.len() > 0)? {
            let mut by_home = vec![(Vec::new(), Vec::new()); session.workers()];
            for local in locals.by_ref().take(session.tuning().batch_items) {
                let ordinal = vertices.ordinal(local);
                by_home[home.chunks.owner_of_ordinal(ordinal)].extend([(column.get(local), ordinal)]);
            }
            for payload in
                session.exchange(by_home.iter().map(|(values, ordinals)| zip_payload(values, ordinals)).collect())?
            {
                let (values, ordinals) = unzip_payload::<T, u32>(&payload);
                ordinals.iter().zip(values.iter()).for_each(|(&ordinal, &value)| moved.set(home.local(ordinal), value));
            }
        }
        Ok(Some(moved))
    }
}
