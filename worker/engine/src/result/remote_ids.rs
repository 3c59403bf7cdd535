//! The ids of other ranks' vertices, for rows and summaries that mention them.

use crate::base::{Ids, Key, Keys, Stop};
use crate::graph::Vertices;
use crate::runtime::{Session, pack, unpack};

#[derive(Default)]
pub(crate) struct RemoteIds {
    /// Ascending.
    ordinals: Vec<u32>,
    keys: Option<Keys>,
}

impl RemoteIds {
    /// Collective: asks the owners for those of `ordinals` whose ids this rank does not know.
    pub fn fetch(session: &Session, vertices: &Vertices, ordinals: impl Iterator<Item = u32>) -> Result<Self, Stop> {
        let ordinals = ordinals.take(if session.workers() > 1 { usize::MAX } else { 0 });
        let (mut wanted, mut distinct) = (ordinals.filter(|&ordinal| !vertices.knows(ordinal)).peekable(), 0);
        let mut ordinals = Vec::new();
        // A table may name each vertex many times.
        while wanted.peek().is_some() {
            ordinals.extend(wanted.by_ref().take(distinct + session.tuning().batch_items));
            ordinals.sort_unstable();
            ordinals.dedup();
            distinct = ordinals.len();
        }
        let mut keys = Keys::new(session.budget())?;
        let mut batches = ordinals.chunks(session.tuning().batch_items);
        while session.any(batches.len() > 0)? {
            let mut questions = vec![Vec::new(); session.workers()];
            for &ordinal in batches.next().unwrap_or_default() {
                questions[vertices.chunks.owner_of_ordinal(ordinal)].push(ordinal);
            }
            let replies = session.exchange_items(questions)?.into_iter().map(|asked| {
                let mut reply = Vec::new();
                vertices.each_key(&asked, |key| pack(&mut reply, key.bytes())).map(|()| reply)
            });
            let replies = session.exchange(replies.collect::<Result<_, _>>()?)?;
            replies.iter().flat_map(|reply| unpack(reply)).try_for_each(|key| keys.push(key))?;
        }
        Ok(Self { ordinals, keys: Some(keys) })
    }

    pub fn ordinals(&self) -> &[u32] {
        &self.ordinals
    }

    /// The ordinal of one of these ids.
    pub fn find(&self, vertices: &Vertices, id: &str) -> Option<u32> {
        self.keys.as_ref()?.search(Key::parse(vertices.kind, id)?.bytes()).ok().map(|at| self.ordinals[at])
    }

    pub fn ids(&self, vertices: &Vertices, ordinals: &[u32]) -> Result<Ids, Stop> {
        let mut ids = Ids::of_kind(vertices.kind);
        for run in ordinals.chunk_by(|&a, &b| vertices.knows(a) && vertices.knows(b)) {
            match (self.ordinals.binary_search(&run[0]), &self.keys) {
                (Ok(at), Some(keys)) => ids.push(Key::Bytes(keys.get(at))),
                _ => vertices.each_key(run, |key| ids.push(key))?,
            }
        }
        Ok(ids)
    }
}

/// Collective: the ids of a few vertices, as text.
pub(crate) fn texts(session: &Session, vertices: &Vertices, ordinals: &[u32]) -> Result<Vec<String>, Stop> {
    let ids = RemoteIds::fetch(session, vertices, ordinals.iter().copied())?.ids(vertices, ordinals)?;
    Ok((0..ids.len()).map(|at| ids.text(at)).collect())
}
