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
        // All holders are asked in each round, so that they answer side by side.
        let first_of = |ordinal: u32| ordinals.partition_point(|&other| other < ordinal);
        let held = (0..session.workers()).map(|holder| vertices.chunks.ordinals(holder));
        let mut unasked: Vec<_> = held
            .map(|held| ordinals[first_of(held.start)..first_of(held.end)].chunks(session.items_per_rank()))
            .collect();
        let mut parts = unasked.iter().map(|_| Keys::new(session.budget())).collect::<Result<Vec<_>, _>>()?;
        while session.any(unasked.iter().any(|batches| batches.len() > 0))? {
            let questions = unasked.iter_mut().map(|batches| batches.next().unwrap_or_default().to_vec());
            let replies = session.exchange_items(questions.collect())?.into_iter().map(|asked| {
                let mut reply = Vec::new();
                vertices.each_key(&asked, |key| pack(&mut reply, key.bytes())).map(|()| reply)
            });
            for (part, reply) in parts.iter_mut().zip(session.exchange(replies.collect::<Result<_, _>>()?)?) {
                unpack(&reply).try_for_each(|key| part.push(key))?;
            }
        }
        let keys = Keys::joined(session.budget(), parts)?;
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
