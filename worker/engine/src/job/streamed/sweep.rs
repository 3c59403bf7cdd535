//! Streams one partition's active mirrors and their edges past its values.
//!
//! One thread reads ahead. The others turn each batch of blocks into updates, in a buffer for each range of targets,
//! and then apply them a range each: no atomics, and no sorting.

use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};

use super::mirrors::{Entry, Mirrors};
use super::reader::Loaded;
use super::{Flow, Streaming};
use crate::Stop;
use crate::disk::{Buffer, StoredSide};
use crate::fleet::payload::unzip_payload;
use crate::job::{Along, Combine, Job, Scalar};
use crate::memory::prefetch;

const RANGES_PER_THREAD: usize = 8;

/// Blocks, each with the active mirrors of its cell.
type Batch<'a> = Vec<(Loaded<'a>, Arc<Buffer>)>;

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Update<T> {
    target: u32,
    value: T,
}

impl Job<'_> {
    /// Merges what reaches the partition into `values`, and marks those that `changed`. Returns the arcs crossed.
    pub(super) fn sweep<T: Scalar>(
        &self,
        disk: &Streaming,
        mirrors: &Mirrors,
        partition: usize,
        flow: Flow<T>,
        values: &mut [T],
        mut changed: Option<&mut [u64]>,
    ) -> Result<u64, Stop> {
        let (session, sides) = (self.session, disk.stored.sides(flow.view));
        let range_bits = (values.len() / (RANGES_PER_THREAD * session.threads())).next_power_of_two().ilog2().max(6);
        let mut threads = session.per_thread(|| vec![Vec::<Update<T>>::new(); values.len().div_ceil(1 << range_bits)]);
        let (sender, batches) = sync_channel(1);
        std::thread::scope(|scope| {
            let read = move || read_ahead(disk, sides, &mirrors.tables[partition], &sender);
            let reader = std::thread::Builder::new().name("gemel-reader".into()).spawn_scoped(scope, read);
            let reader = reader.map_err(|error| Stop::internal(format!("cannot start a thread: {error}")))?;
            let mut crossed = 0;
            for batch in batches {
                let counts = session.map_with(&mut threads, &batch, |buffers, (block, mirrors)| {
                    scatter(flow, block, mirrors, buffers, range_bits)
                })?;
                crossed += counts.into_iter().sum::<Result<u64, Stop>>()?;
                let mut marks =
                    changed.as_deref_mut().into_iter().flat_map(|changed| changed.chunks_mut((1 << range_bits) / 64));
                let ranges =
                    values.chunks_mut(1 << range_bits).enumerate().map(|(range, values)| (range, values, marks.next()));
                session.map(ranges, |(range, values, mut changed)| {
                    threads.iter().for_each(|buffers| apply(flow, &buffers[range], values, changed.as_deref_mut()));
                })?;
                threads.iter_mut().flat_map(|buffers| buffers.iter_mut()).for_each(Vec::clear);
            }
            reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).map(|()| crossed)
        })
    }
}

/// Ends early if nobody listens any more.
fn read_ahead<'a>(
    disk: &Streaming,
    sides: &'a [StoredSide],
    table: &[Entry],
    out: &SyncSender<Batch<'a>>,
) -> Result<(), Stop> {
    for entries in table.chunk_by(|a, b| a.side == b.side) {
        let side = &sides[entries[0].side];
        let mut wanted =
            entries.iter().flat_map(|entry| entry.blocks.iter().map(move |&block| (entry, block))).peekable();
        let mut current = None;
        while wanted.peek().is_some() {
            let (mut blocks, mut mirrors, mut bytes) = (Vec::new(), Vec::new(), 0);
            while let Some((entry, block)) = wanted.next_if(|_| bytes < disk.stored.vault.batch_bytes().max(1)) {
                if block == entry.blocks[0] {
                    current = Some(disk.mirror_shelf.get(&entry.mirrors)?);
                }
                bytes += side.blocks[block].extent.len;
                blocks.push(block);
                mirrors.extend(current.clone());
            }
            if out.send(disk.cache.load(disk.stored, side, &blocks)?.into_iter().zip(mirrors).collect()).is_err() {
                return Ok(());
            }
        }
    }
    Ok(())
}

fn scatter<T: Scalar>(
    flow: Flow<T>,
    block: &Loaded,
    mirrors: &Buffer,
    buffers: &mut [Vec<Update<T>>],
    range_bits: u32,
) -> Result<u64, Stop> {
    let (rows, (values, places)) = (block.rows()?, unzip_payload::<T, u16>(mirrors));
    let (mut row, mut crossed) = (0, 0);
    let first = places.partition_point(|&place| place < block.info.first_source);
    for (&place, &value) in
        places[first..].iter().zip(&values[first..]).take_while(|(place, _)| **place <= block.info.last_source)
    {
        while rows.sources[row] < place {
            row += 1;
        }
        let mut push = |target: u32, value: T| {
            buffers[(target >> range_bits) as usize].push(Update { target: target & ((1 << range_bits) - 1), value });
        };
        let arcs = rows.arcs(row);
        crossed += arcs.len() as u64;
        if flow.along.reads_weights() {
            arcs.for_each(|arc| push(rows.targets[arc], flow.along.apply(value, rows.weight(arc))));
        } else {
            let value = Along::apply(flow.along, value, 1.0);
            rows.targets[arcs].iter().for_each(|&target| push(target, value));
        }
        row += 1;
    }
    Ok(crossed)
}

fn apply<T: Scalar>(flow: Flow<T>, updates: &[Update<T>], values: &mut [T], mut changed: Option<&mut [u64]>) {
    for (at, &Update { target, value }) in updates.iter().enumerate() {
        prefetch(values, updates[(at + 32).min(updates.len() - 1)].target as usize);
        let own = &mut values[target as usize];
        match &mut changed {
            None => *own = Combine::Sum.apply(*own, value),
            Some(changed) => {
                let before =
                    std::mem::replace(own, if value <= flow.limit { flow.by.apply(*own, value) } else { *own });
                changed[target as usize / 64] |= u64::from(*own != before) << (target % 64);
            }
        }
    }
}
