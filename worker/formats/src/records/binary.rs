//! Little-endian records of `u32 u32` or `u32 u32 f32`.

use serde::{Deserialize, Serialize};

use crate::batch::Batch;
use crate::error::Error;
use crate::ids::ParsedIds;
use crate::weight;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Records {
    pub has_weights: bool,
    pub ignore_weights: bool,
}

impl Records {
    pub(crate) fn size(self) -> usize {
        if self.has_weights { 12 } else { 8 }
    }

    pub(crate) fn parse(self, name: &str, first_record: u64, bytes: &[u8], batch: &mut Batch) -> Result<(), Error> {
        let (words, _) = bytes.as_chunks::<4>();
        if !self.has_weights {
            batch.edges_mut(false).ends =
                ParsedIds::Small(words.iter().map(|&word| u32::from_le_bytes(word)).collect());
            return Ok(());
        }
        let (records, _) = words.as_chunks::<3>();
        let mut ends = Vec::with_capacity(2 * records.len());
        let mut weights = Vec::with_capacity(records.len());
        for (record, &[source, target, weight]) in (first_record..).zip(records) {
            let weight = f32::from_le_bytes(weight);
            let weight = batch.tolerance.default_weight.filter(|_| weight.is_nan()).unwrap_or(weight.into());
            if weight.is_finite() || self.ignore_weights {
                ends.extend([source, target].map(u32::from_le_bytes));
                weights.push(weight);
            } else {
                batch.reject(record, || {
                    let expected = weight::expected(weight.to_string().as_bytes());
                    Error::file(name, format_args!("record {record}: expected {expected}"))
                })?;
            }
        }
        let edges = batch.edges_mut(false);
        edges.ends = ParsedIds::Small(ends);
        edges.weights = (!self.ignore_weights).then_some(weights);
        Ok(())
    }
}
