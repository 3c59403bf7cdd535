//! The ids of other ranks' vertices, for rows and summaries that mention them.

use crate::Stop;
use crate::fleet::Session;
use crate::fleet::payload::{pack, unpack};
use crate::graph::Vertices;
use crate::ids::{Ids, Key, Keys};

#[derive(Default)]
pub(super) struct Names {
    /// Ascending.
    ordinals: Vec<u32>,
    keys: Option<Keys>,
}

impl Names {
    /// Collective: asks the owners for those of `ordinals` whose ids this rank does not know.
    pub fn fetch(session: &Session, vertices: &Vertices, ordinals: impl Iterator<Item = u32>) -> Result<Self, Stop> {
        let mut ordinals: Vec<u32> = ordinals.filter(|&ordinal| !vertices.knows(ordinal)).collect();
        ordinals.sort_unstable();
        ordinals.dedup();
        let mut keys = Keys::new(session.budget())?;
        let mut batches = ordinals.chunks(session.tuning().batch_items);
        while session.any(batches.len() > 0)? {
            let mut questions = vec![Vec::new(); session.workers()];
            for &ordinal in batches.next().unwrap_or_default() {
                questions[vertices.chunks.owner_of_ordinal(ordinal)].push(ordinal);
            }
            let replies = session.exchange_items(questions)?.into_iter().map(|asked| {
                let mut reply = Vec::new();
                asked.into_iter().for_each(|ordinal| pack(&mut reply, vertices.key(ordinal).bytes()));
                reply
            });
            session
                .exchange(replies.collect())?
                .iter()
                .flat_map(|reply| unpack(reply))
                .try_for_each(|key| keys.push(key))?;
        }
        Ok(Self { ordinals, keys: Some(keys) })
    }

    pub fn key<'a>(&'a self, vertices: &'a Vertices, ordinal: u32) -> Key<'a> {
        match (self.ordinals.binary_search(&ordinal), &self.keys) {
            (Ok(at), Some(keys)) => Key::Bytes(keys.get(at)),
            _ => vertices.key(ordinal),
        }
    }

    pub fn ids(&self, vertices: &Vertices, ordinals: impl Iterator<Item = u32>) -> Ids {
        let mut ids = Ids::of_kind(vertices.kind);
        ordinals.for_each(|ordinal| ids.push(self.key(vertices, ordinal)));
        ids
    }
}

/// Collective: the ids of a few vertices, as text.
pub(super) fn texts(session: &Session, vertices: &Vertices, ordinals: &[u32]) -> Result<Vec<String>, Stop> {
    let ids = Names::fetch(session, vertices, ordinals.iter().copied())?.ids(vertices, ordinals.iter().copied());
    Ok((0..ids.len()).map(|at| ids.text(at)).collect())
}
