//! Sorts text or scattered ids that do not fit in memory.
//!
//! The input is read in *epochs*, each as long as its distinct ids fit a dictionary, which is then written out in
//! order. One merge of all epochs of all ranks gives each id its ordinal.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use super::numbered::{Numbered, in_rounds};
use super::spill::{Batch, Form, batch_ids};
use crate::base::{Pages, Stop};
use crate::build::dictionary::Dictionary;
use crate::build::options::check_count;
use crate::build::ordinals::{Survey, intern_numbers};
use crate::build::runs::Role;
use crate::build::sort_ids::in_key_order;
use crate::graph::IdList;
use crate::runtime::{Session, pack, unpack};
use crate::storage::{Appender, Buffer, DiskSpace, Extent, ExtentFile, IdWriter};

const CHUNK_BYTES: usize = 16 << 10;

#[derive(Default)]
struct Epoch {
    /// With the dictionary's numbers for ids.
    batches: Vec<Batch>,
    /// A bound on those numbers.
    limit: usize,
    /// The ids in order, each followed by its number.
    chunks: VecDeque<Extent>,
    /// Pairs of a number and its ordinal: those written, and those not yet.
    replies: Vec<Extent>,
    pending: Vec<[u32; 2]>,
}

/// Collective.
pub(crate) fn sort(
    session: &Session,
    space: &Arc<DiskSpace>,
    batches: Vec<Batch>,
    survey: &Survey,
) -> Result<Numbered, Stop> {
    let (mut epochs, keys) = read_epochs(session, space, batches, survey)?;
    let (mut ids, mut replies) = (IdWriter::new(space, session.budget())?, Appender::new(space));
    merge(session, &keys, &mut epochs, &mut ids, &mut replies)?;
    drop(keys);
    let (replies, file, mut batches) = (replies.finish()?, Arc::new(ExtentFile::new(space)), Vec::new());
    let mut epochs = epochs.into_iter();
    while session.any(epochs.len() > 0)? {
        let epoch = epochs.next().unwrap_or_default();
        let mut ordinals = Pages::<u32>::zeroed(session.budget(), epoch.limit)?;
        for &extent in &epoch.replies {
            replies
                .read(extent)?
                .items::<[u32; 2]>()
                .iter()
                .for_each(|&[number, ordinal]| ordinals[number as usize] = ordinal);
        }
        batches.extend(in_rounds(session, &epoch.batches, |batch| {
            let contents = batch.read()?;
            batch.rewritten(
                &file,
                &contents,
                &contents.ordinals().iter().map(|&number| ordinals[number as usize]).collect::<Vec<_>>(),
            )
        })?);
    }
    Ok(Numbered { batches, kind: survey.kind, count: ids.count as usize, ids: IdList::Stored(ids.finish()?) })
}

fn read_epochs(
    session: &Session,
    space: &Arc<DiskSpace>,
    batches: Vec<Batch>,
    survey: &Survey,
) -> Result<(Vec<Epoch>, ExtentFile), Stop> {
    let (file, mut keys, dictionary) =
        (Arc::new(ExtentFile::new(space)), Appender::new(space), Dictionary::new(session.budget()));
    let (mut epochs, mut epoch) = (Vec::new(), Epoch::default());
    let mut waves = batches.chunks(session.threads());
    let mut declared = survey.own_ranges(session, batch_ids(session, space)).peekable();
    while session.any(waves.len() > 0 || declared.peek().is_some())? {
        let wave = waves.next().unwrap_or_default();
        let numbered = session.try_map(wave, |batch| {
            let contents = batch.read()?;
            let numbers = if batch.form == Form::Text {
                let texts: Vec<&[u8]> = unpack(contents.id_bytes()).collect();
                dictionary.intern(texts.len(), |at| texts[at])?
            } else {
                intern_numbers(&dictionary, survey.kind, &contents.numbers()?)?
            };
            (batch.role != Role::Vertices).then(|| batch.rewritten(&file, &contents, &numbers)).transpose()
        })?;
        epoch.batches.extend(numbered.into_iter().flatten());
        declared.next().map(|range| survey.intern_range(session, &dictionary, range)).transpose()?;
        let is_last = waves.len() == 0 && declared.peek().is_none();
        let is_full = dictionary.bytes() > session.tuning().epoch_bytes.unwrap_or(space.room / 4);
        if dictionary.bytes() > 0 && (is_last || is_full) {
            let (interned, mut chunk) = (dictionary.take_keys(), Vec::new());
            for &number in
                in_key_order(session, interned.numbers().count(), interned.numbers(), |number| interned.get(number))?
                    .iter()
            {
                pack(&mut chunk, interned.get(number));
                chunk.extend(number.to_ne_bytes());
                if chunk.len() >= CHUNK_BYTES {
                    epoch.chunks.push_back(keys.push(&std::mem::take(&mut chunk))?);
                }
            }
            epoch.chunks.push_back(keys.push(&chunk)?);
            epochs.push(Epoch { limit: interned.limit(), ..std::mem::take(&mut epoch) });
        }
    }
    Ok((epochs, keys.finish()?))
}

/// This rank's ids in order, each with its epoch and its number there.
struct Cursors<'a> {
    file: &'a ExtentFile,
    chunks: Vec<(Buffer, usize)>,
    heads: BinaryHeap<Reverse<(Vec<u8>, usize, u32)>>,
}

impl Cursors<'_> {
    /// Puts the next id of `epoch` among the heads, in the storage of `key`.
    fn advance(&mut self, epochs: &mut [Epoch], epoch: usize, mut key: Vec<u8>) -> Result<(), Stop> {
        let (chunk, at) = &mut self.chunks[epoch];
        while *at == chunk.len() {
            let Some(extent) = epochs[epoch].chunks.pop_front() else { return Ok(()) };
            (*chunk, *at) = (self.file.read(extent)?, 0);
        }
        key.clear();
        key.extend_from_slice(unpack(&chunk[*at..]).next().unwrap_or_default());
        *at += key.len() + 8;
        self.heads.push(Reverse((key, epoch, bytemuck::pod_read_unaligned(&chunk[*at - 4..*at]))));
        Ok(())
    }
}

/// Collective. Every rank sees all ids go by in order, a bounded number at a time, and writes them to `ids`.
fn merge(
    session: &Session,
    file: &ExtentFile,
    epochs: &mut [Epoch],
    ids: &mut IdWriter,
    replies: &mut Appender,
) -> Result<(), Stop> {
    let _held = session.reserve((epochs.len() * 2 * CHUNK_BYTES) as u64)?;
    let mut cursors =
        Cursors { file, chunks: epochs.iter().map(|_| (Buffer::zeroed(0), 0)).collect(), heads: BinaryHeap::new() };
    (0..epochs.len()).try_for_each(|epoch| cursors.advance(epochs, epoch, Vec::new()))?;
    let wanted = session.tuning().batch_items.div_ceil(8 * session.workers());
    // The ids that each rank has announced and that have no ordinal yet; and for this rank's, who waits for each.
    let (mut announced, mut waiting) = (vec![VecDeque::<Vec<u8>>::new(); session.workers()], VecDeque::new());
    loop {
        let (mut payload, mut last) = (Vec::new(), None::<Vec<u8>>);
        while let Some(Reverse((next, ..))) = cursors.heads.peek() {
            let is_new = last.as_ref() != Some(next);
            if is_new && waiting.len() >= wanted {
                break;
            }
            let Some(Reverse((key, epoch, number))) = cursors.heads.pop() else { break };
            if is_new {
                pack(&mut payload, &key);
                last.get_or_insert_default().clone_from(&key);
            }
            waiting.push_back((is_new, epoch, number));
            cursors.advance(epochs, epoch, key)?;
        }
        payload.push(cursors.heads.is_empty().into());
        let mut exhausted = Vec::new();
        for (keys, mut payload) in announced.iter_mut().zip(session.all_gather(payload)?) {
            exhausted.push(payload.pop() == Some(1));
            keys.extend(unpack(&payload).map(<[u8]>::to_vec));
        }
        // A rank that has run dry may yet announce a smaller id.
        while announced.iter().zip(&exhausted).all(|(keys, &exhausted)| exhausted || !keys.is_empty()) {
            let Some(least) = announced.iter().filter_map(VecDeque::front).min().cloned() else {
                return epochs.iter_mut().try_for_each(|epoch| epoch.write_replies(replies));
            };
            for (rank, keys) in announced.iter_mut().enumerate() {
                if keys.pop_front_if(|key| *key == least).is_some() && rank == session.rank() {
                    let mut next = waiting.pop_front();
                    while let Some((_, epoch, number)) = next {
                        epochs[epoch].pending.push([number, ids.count]);
                        if epochs[epoch].pending.len() * 8 >= CHUNK_BYTES / 2 {
                            epochs[epoch].write_replies(replies)?;
                        }
                        next = waiting.pop_front_if(|(is_new, ..)| !*is_new);
                    }
                }
            }
            ids.push(&least)?;
            check_count(ids.count.into())?;
        }
    }
}

impl Epoch {
    fn write_replies(&mut self, out: &mut Appender) -> Result<(), Stop> {
        self.replies.push(out.push(bytemuck::cast_slice(&self.pending))?);
        self.pending.clear();
        Ok(())
    }
}
