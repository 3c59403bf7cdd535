//! The unit in which edges are read from disk: arcs from one segment of sources into one range, ordered by source.
//!
//! An arc is a `u32`, with the source's place in its page above the target's place in the range. These ascend within
//! a page, so their wrapping differences are bit-packed. A block holds, for each page, its number and where its arcs
//! end; the width of each pack; the packs; and the weights, in their narrowest type.

use std::ops::Range;

use bitpacking::{BitPacker, BitPacker4x};

use super::extent_file::{Appender, Extent, ExtentFile};
use super::layout::DiskLayout;
use crate::base::{Stop, Width};

const PACK_ARCS: usize = BitPacker4x::BLOCK_LEN;

#[derive(Clone, Copy)]
pub(crate) struct BlockInfo {
    pub extent: Extent,
    /// Counted from the partition's first.
    pub range: u32,
    /// Paged numbers.
    pub first_source: u32,
    pub last_source: u32,
    pages: u16,
    arcs: u16,
    width: Width,
}

#[derive(Default)]
pub(crate) struct BlockWriter {
    pairs: Vec<u32>,
    pages: Vec<[u32; 2]>,
    weights: Vec<f64>,
    /// The range, and the first and the last source.
    bounds: [u32; 3],
}

impl BlockWriter {
    /// The number of arcs, which must stay below 2^16.
    pub fn len(&self) -> usize {
        self.pairs.len()
    }

    /// `source` is a paged number, and `target` counts from the partition's first.
    #[inline]
    pub fn push(&mut self, cuts: DiskLayout, source: u32, target: u32, weight: Option<f64>) {
        let page = source >> cuts.page_bits;
        self.bounds = [target >> cuts.range_bits, if self.pairs.is_empty() { source } else { self.bounds[1] }, source];
        self.pairs.push((source - (page << cuts.page_bits)) << cuts.range_bits | target & ((1 << cuts.range_bits) - 1));
        self.pages.pop_if(|last| last[0] == page);
        self.pages.push([page, self.pairs.len() as u32]);
        self.weights.extend(weight);
    }

    /// Writes the block, unless it is empty, and starts the next.
    pub fn finish(&mut self, out: &mut Appender) -> Result<Option<BlockInfo>, Stop> {
        let Self { pairs, pages, weights, bounds: [range, first_source, last_source] } = std::mem::take(self);
        if pairs.is_empty() {
            return Ok(None);
        }
        let width = Width::of(weights.iter().copied());
        let mut narrow = vec![0; weights.len() * width.bytes()];
        weights.iter().enumerate().for_each(|(at, &weight)| width.write(&mut narrow, at, weight));
        let arcs = pairs.len() as u16;
        let extent = out.push(&[bytemuck::cast_slice(&pages), &pack(pairs)[..], &narrow[..]].concat())?;
        Ok(Some(BlockInfo { extent, range, first_source, last_source, pages: pages.len() as u16, arcs, width }))
    }
}

/// The widths, and then the packs.
fn pack(mut pairs: Vec<u32>) -> Vec<u8> {
    pairs.resize(pairs.len().next_multiple_of(PACK_ARCS), pairs.last().copied().unwrap_or(0));
    let (packer, mut bytes, mut before) = (BitPacker4x::new(), vec![0; pairs.len() / PACK_ARCS], 0);
    for (at, pairs) in pairs.chunks(PACK_ARCS).enumerate() {
        let (bits, end) = (packer.num_bits_sorted(before, pairs), bytes.len());
        bytes[at] = bits;
        bytes.resize(end + BitPacker4x::compressed_block_size(bits), 0);
        packer.compress_sorted(before, pairs, &mut bytes[end..], bits);
        before = pairs[PACK_ARCS - 1];
    }
    bytes
}

/// Fills `pairs`, and returns the bytes after the packs.
fn unpack<'a>(bytes: &'a [u8], pairs: &mut [u32]) -> &'a [u8] {
    let (packer, (widths, mut rest), mut before) = (BitPacker4x::new(), bytes.split_at(pairs.len() / PACK_ARCS), 0);
    for (pairs, &bits) in pairs.chunks_mut(PACK_ARCS).zip(widths) {
        rest = &rest[packer.decompress_sorted(before, rest, pairs, bits)..];
        before = pairs[PACK_ARCS - 1];
    }
    rest
}

pub(crate) struct BlockArcs<'a> {
    pub pairs: &'a [u32],
    pages: &'a [[u32; 2]],
    weights: &'a [u8],
    pub info: BlockInfo,
}

impl BlockInfo {
    /// Checks the block within `span`, which was read from `span_offset` on `file`, and unpacks it into `pairs`.
    pub fn open<'a>(
        &self,
        file: &ExtentFile,
        (span, span_offset): (&'a [u8], u64),
        pairs: &'a mut Vec<u32>,
    ) -> Result<BlockArcs<'a>, Stop> {
        let bytes = &span[(self.extent.offset - span_offset) as usize..][..self.extent.len];
        file.check(self.extent, bytes)?;
        let (pages, packed) = bytes.split_at(8 * usize::from(self.pages));
        pairs.resize(usize::from(self.arcs).next_multiple_of(PACK_ARCS), 0);
        let weights = unpack(packed, pairs);
        Ok(BlockArcs { pairs, pages: bytemuck::cast_slice(pages), weights, info: *self })
    }

    /// Whether it may have an arc from any of these paged numbers.
    pub fn overlaps(&self, sources: &Range<u32>) -> bool {
        self.first_source < sources.end && sources.start <= self.last_source
    }
}

impl BlockArcs<'_> {
    /// Each page of sources, and where its arcs lie.
    pub fn pages(&self) -> impl Iterator<Item = (u32, Range<usize>)> {
        self.pages
            .iter()
            .scan(0, |start, &[page, end]| Some((page, std::mem::replace(start, end as usize)..end as usize)))
    }

    #[inline(always)]
    pub fn weight(&self, arc: usize) -> f64 {
        self.info.width.read(self.weights, arc)
    }

    /// Each arc's source as a paged number, its target within the partition, and its weight.
    pub fn iter(&self, cuts: DiskLayout) -> impl Iterator<Item = (u32, u32, f64)> {
        self.pages().flat_map(move |(page, arcs)| {
            arcs.map(move |arc| {
                let (source, target) =
                    (self.pairs[arc] >> cuts.range_bits, self.pairs[arc] & ((1 << cuts.range_bits) - 1));
                (page << cuts.page_bits | source, self.info.range << cuts.range_bits | target, self.weight(arc))
            })
        })
    }
}
