//! The unit in which edges are read from disk: some rows of one cell. A long row goes on in the next block.
//!
//! It holds the targets (`u32`, counted from the partition's first), the sources (`u16`, counted from the page's
//! first), where each one's targets end (`u16`), and the weights in their narrowest type.

use std::ops::Range;

use super::{Appender, Extent, Shelf};
use crate::Stop;
use crate::graph::Width;

#[derive(Clone, Copy)]
pub(crate) struct BlockInfo {
    pub extent: Extent,
    pub first_source: u16,
    pub last_source: u16,
    rows: u16,
    pub arcs: u16,
    width: Width,
}

#[derive(Default)]
pub(crate) struct BlockWriter {
    targets: Vec<u32>,
    sources: Vec<u16>,
    ends: Vec<u16>,
    weights: Vec<f64>,
}

impl BlockWriter {
    /// The number of arcs, which must stay below 2^16.
    pub fn len(&self) -> usize {
        self.targets.len()
    }

    #[inline]
    pub fn push(&mut self, source: u16, target: u32, weight: Option<f64>) {
        if self.sources.last() == Some(&source) {
            self.ends.pop();
        } else {
            self.sources.push(source);
        }
        self.targets.push(target);
        self.ends.push(self.targets.len() as u16);
        self.weights.extend(weight);
    }

    /// Writes the block, unless it is empty, and starts the next.
    pub fn finish(&mut self, out: &mut Appender) -> Result<Option<BlockInfo>, Stop> {
        let Self { targets, sources, ends, weights } = std::mem::take(self);
        let (Some(&first_source), Some(&last_source)) = (sources.first(), sources.last()) else { return Ok(None) };
        let width = Width::of(weights.iter().copied());
        let mut narrow = vec![0; weights.len() * width.bytes()];
        weights.iter().enumerate().for_each(|(at, &weight)| width.write(&mut narrow, at, weight));
        let parts =
            [bytemuck::cast_slice(&targets), bytemuck::cast_slice(&sources), bytemuck::cast_slice(&ends), &narrow[..]];
        let (extent, rows, arcs) = (out.push(&parts.concat())?, sources.len() as u16, targets.len() as u16);
        Ok(Some(BlockInfo { extent, first_source, last_source, rows, arcs, width }))
    }
}

pub(crate) struct BlockRows<'a> {
    pub targets: &'a [u32],
    pub sources: &'a [u16],
    ends: &'a [u16],
    weights: &'a [u8],
    width: Width,
}

impl BlockInfo {
    /// Checks the block within `span`, which was read from `span_offset` on `shelf`.
    pub fn rows<'a>(&self, shelf: &Shelf, span: &'a [u8], span_offset: u64) -> Result<BlockRows<'a>, Stop> {
        let bytes = &span[(self.extent.offset - span_offset) as usize..][..self.extent.len];
        shelf.check(self.extent, bytes)?;
        let (targets, rest) = bytes.split_at(4 * usize::from(self.arcs));
        let (rows, weights) = rest.split_at(4 * usize::from(self.rows));
        let (sources, ends) = bytemuck::cast_slice(rows).split_at(self.rows.into());
        Ok(BlockRows { targets: bytemuck::cast_slice(targets), sources, ends, weights, width: self.width })
    }
}

impl BlockRows<'_> {
    /// Where the arcs of the block's row number `row` lie.
    #[inline(always)]
    pub fn arcs(&self, row: usize) -> Range<usize> {
        crate::ids::span(self.ends, row)
    }

    #[inline(always)]
    pub fn weight(&self, arc: usize) -> f64 {
        self.width.read(self.weights, arc)
    }

    /// Each arc's source, target and weight.
    pub fn iter(&self) -> impl Iterator<Item = (u16, u32, f64)> {
        (0..self.sources.len()).flat_map(move |row| {
            self.arcs(row).map(move |arc| (self.sources[row], self.targets[arc], self.weight(arc)))
        })
    }
}
