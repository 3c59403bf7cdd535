//! Little-endian records of `u32 u32` or `u32 u32 f32`.

use serde::{Deserialize, Serialize};

use crate::block::Layout;
use crate::reader::Output;
use crate::source::Raw;
use crate::{Batch, Block, Error, Ids, Position, Span, number};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Records {
    has_weights: bool,
    ignore_weights: bool,
}

pub(crate) fn read(mut raw: Raw<'_>, has_weights: bool, output: &mut Output<'_>) -> Result<(), Error> {
    let records = Records { has_weights, ignore_weights: output.options.unweighted };
    let (name, size) = (output.name, records.size() as u64);
    let whole = |bytes: u64| {
        let problem = format!("its {bytes} bytes are no multiple of the record size, {size}; check --format");
        if bytes.is_multiple_of(size) { Ok(()) } else { Err(Error::file(name, problem)) }
    };
    let plan = output.plan(Layout::Binary(records));
    let block_bytes = output.options.block_bytes.next_multiple_of(records.size());
    let mut position = Position { offset: 0, line: 1 };
    if let Some(end) = raw.file_length() {
        whole(end)?;
        let span = Span { plan: plan.clone(), start: position, end, share_bytes: block_bytes as u64, utf8: false };
        position = output.sink.share_out(span)?;
        raw.seek(position.offset);
    }
    loop {
        let mut bytes = Vec::new();
        let more = raw.append(&mut bytes, block_bytes).map_err(|error| Error::file(name, error))?;
        let first_record = position.offset / size + 1;
        position.offset += bytes.len() as u64;
        whole(position.offset)?;
        output.sink.block(Block::records(&plan, first_record, bytes.into()))?;
        if !more {
            return Ok(());
        }
    }
}

impl Records {
    pub(crate) fn size(self) -> usize {
        if self.has_weights { 12 } else { 8 }
    }

    pub(crate) fn parse(self, name: &str, first_record: u64, bytes: &[u8], batch: &mut Batch) -> Result<(), Error> {
        let (words, _) = bytes.as_chunks::<4>();
        if !self.has_weights {
            batch.edges_mut(false).ends = Ids::Small(words.iter().map(|&word| u32::from_le_bytes(word)).collect());
            return Ok(());
        }
        let (records, _) = words.as_chunks::<3>();
        let mut ends = Vec::with_capacity(2 * records.len());
        let mut weights = Vec::with_capacity(records.len());
        for (record, &[source, target, weight]) in (first_record..).zip(records) {
            let weight = f32::from_le_bytes(weight);
            if weight.is_finite() || self.ignore_weights {
                ends.extend([source, target].map(u32::from_le_bytes));
                weights.push(weight.into());
            } else {
                batch.reject(record, || {
                    let expected = number::expected_weight(weight.to_string().as_bytes());
                    Error::file(name, format_args!("record {record}: expected {expected}"))
                })?;
            }
        }
        let edges = batch.edges_mut(false);
        edges.ends = Ids::Small(ends);
        edges.weights = (!self.ignore_weights).then_some(weights);
        Ok(())
    }
}
