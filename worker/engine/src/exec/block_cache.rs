//! Reads blocks of edges in large pieces, ahead of their use, and keeps them for the job where memory is to spare.

use std::sync::mpsc::sync_channel;
use std::sync::{Arc, Mutex};

use foldhash::HashMap;

use crate::base::{Reservation, Stop, lock};
use crate::graph::DiskGraph;
use crate::storage::{BlockArcs, BlockInfo, Buffer, ExtentFile};

/// Blocks that lie this close together are read at once.
const GAP_BYTES: u64 = 32 << 10;
/// Edges are kept only beyond this much room for each vertex, since columns and mirrors are read more often.
const VALUE_BYTES: u64 = 48;

/// By the address of a block's entry in the index.
#[derive(Default)]
pub(crate) struct BlockCache(Mutex<HashMap<usize, Arc<Span>>>);

struct Span {
    bytes: Buffer,
    offset: u64,
    held: Option<Reservation>,
}

impl BlockCache {
    /// Hands `take` each of `blocks`, which must ascend, reading about `batch_bytes` at a time.
    pub fn each_block(
        &self,
        (stored, file): (&DiskGraph, &ExtentFile),
        blocks: &[&BlockInfo],
        batch_bytes: usize,
        take: &mut dyn FnMut(BlockArcs) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let key = |block: &BlockInfo| std::ptr::from_ref(block).addr();
        let (kept, mut missing) = (lock(&self.0), Vec::<Vec<&BlockInfo>>::new());
        let found: Vec<Option<Arc<Span>>> = blocks.iter().map(|block| kept.get(&key(block)).cloned()).collect();
        drop(kept);
        for (&block, _) in blocks.iter().zip(&found).filter(|(_, span)| span.is_none()) {
            let goes_on = |run: &&mut Vec<&BlockInfo>| {
                block.extent.offset <= run[run.len() - 1].extent.end() + GAP_BYTES
                    && block.extent.end() - run[0].extent.offset <= batch_bytes as u64
            };
            match missing.last_mut().filter(goes_on) {
                Some(run) => run.push(block),
                None => missing.push(vec![block]),
            }
        }
        let read = |run: &Vec<&BlockInfo>| {
            let offset = run[0].extent.offset;
            let bytes = file.read_span(offset..run[run.len() - 1].extent.end())?;
            let held = stored.space.keep(bytes.len() + 8192, VALUE_BYTES * stored.cuts.len as u64);
            let span = Arc::new(Span { bytes, offset, held });
            if span.held.is_some() {
                lock(&self.0).extend(run.iter().map(|block| (key(block), span.clone())));
            }
            Ok(vec![span; run.len()])
        };
        let consume = |runs: &mut dyn Iterator<Item = Result<Vec<Arc<Span>>, Stop>>| {
            let (mut fresh, mut pairs) = (Vec::new(), Vec::new());
            blocks.iter().zip(found).try_for_each(|(block, kept)| {
                if kept.is_none() && fresh.is_empty() {
                    fresh = runs.next().transpose()?.unwrap_or_default();
                }
                let span = kept
                    .or_else(|| fresh.pop())
                    .ok_or_else(|| Stop::internal("the thread that reads ahead has ended"))?;
                take(block.open(file, (&span.bytes, span.offset), &mut pairs)?)
            })
        };
        if missing.len() < 3 {
            return consume(&mut missing.iter().map(read));
        }
        std::thread::scope(|scope| {
            let (sender, runs) = sync_channel(1);
            let ahead = move || missing.iter().map(read).all(|run| sender.send(run).is_ok());
            let reader = std::thread::Builder::new().name("gemel-reader".into()).spawn_scoped(scope, ahead);
            reader.map_err(|error| Stop::internal(format!("cannot start a thread: {error}")))?;
            consume(&mut runs.into_iter())
        })
    }
}
