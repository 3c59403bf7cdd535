//! One slab of tiles: how it is packed, and the pass that adds it up.
#![allow(unsafe_code)]

use bytemuck::{Pod, Zeroable};

use crate::base::{Budget, Pages, Stop, counts_to_starts};
use crate::runtime::{Group, Kernel, LANES, Vector, take_front};

/// A shorter stretch of a row is cheaper as pairs.
const SHORTEST_STRETCH: usize = 4;
/// Longer stretches are cut, so that the eight of a group are nearly always equally long.
const LONGEST_STRETCH: usize = 255;

/// How the 32 bits of a pair are divided.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    target_bits: u32,
    source_bits: u32,
    packs_rows: bool,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Tile {
    first_source: u32,
    pairs: u32,
    groups: u32,
    vectors: u32,
}

pub(crate) struct Slab {
    shape: Shape,
    /// Above every source and every target. The unchecked loops rely on them.
    source_limit: usize,
    target_limit: usize,
    tiles: Pages<Tile>,
    pairs: Pages<u32>,
    groups: Pages<Group>,
    vectors: Pages<Vector>,
}

/// The arcs of one tile before they are packed.
#[derive(Default)]
struct Loose<'a> {
    pairs: Vec<u32>,
    stretches: Vec<(u16, &'a [u32])>,
}

impl Shape {
    pub fn new(target_bits: u32, source_bits: Option<u32>, packs_rows: bool) -> Self {
        Self { target_bits, source_bits: source_bits.unwrap_or(16).min(16).min(32 - target_bits), packs_rows }
    }

    #[inline(always)]
    fn offset(self, source: u32) -> u32 {
        source & ((1 << self.source_bits) - 1)
    }

    #[inline(always)]
    fn pair(self, source: u32, target: usize) -> u32 {
        self.offset(source) << self.target_bits | target as u32
    }
}

impl Slab {
    /// Packs `rows`: the ascending sources of each target in turn.
    pub(crate) fn new(budget: &Budget, shape: Shape, rows: &[&[u32]]) -> Result<Self, Stop> {
        let (mut arcs, mut source_limit, mut target_limit) = (0, 0, 0);
        for (target, row) in rows.iter().enumerate() {
            if let Some(&last) = row.last() {
                (arcs, source_limit, target_limit) =
                    (arcs + row.len(), source_limit.max(last as usize + 1), target + 1);
            }
        }
        assert!(target_limit <= 1 << shape.target_bits, "a stripe has too many targets");
        let _scratch = budget.reserve((12 * arcs + size_of_val(rows)) as u64)?;
        let mut loose: Vec<Loose> =
            std::iter::repeat_with(Loose::default).take((source_limit >> shape.source_bits) + 1).collect();
        for (target, mut row) in rows.iter().copied().enumerate() {
            while let Some(&source) = row.first() {
                assert!((source as usize) < source_limit, "a row does not ascend");
                let block = source >> shape.source_bits;
                let (tile, same_block) =
                    (&mut loose[block as usize], |other: &u32| other >> shape.source_bits == block);
                let mut taken = 1;
                if row.get(SHORTEST_STRETCH - 1).is_some_and(same_block)
                    && target <= u16::MAX.into()
                    && shape.packs_rows
                {
                    taken = row[..row.len().min(LONGEST_STRETCH)].partition_point(same_block);
                    assert!(
                        row[..taken].is_sorted() && (row[taken - 1] as usize) < source_limit,
                        "a row does not ascend"
                    );
                    tile.stretches.push((target as u16, &row[..taken]));
                } else {
                    tile.pairs.push(shape.pair(source, target));
                }
                row = &row[taken..];
            }
        }

        let (mut tiles, mut pairs, mut groups, mut vectors) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (block, mut tile) in loose.into_iter().enumerate() {
            let (groups_before, vectors_before) = (groups.len(), vectors.len());
            tile.pack_stretches(shape, &mut groups, &mut vectors);
            if !tile.pairs.is_empty() || groups.len() > groups_before {
                order_by_source(&tile.pairs, shape, &mut pairs);
                tiles.push(Tile {
                    first_source: (block << shape.source_bits) as u32,
                    pairs: tile.pairs.len() as u32,
                    groups: (groups.len() - groups_before) as u32,
                    vectors: (vectors.len() - vectors_before) as u32,
                });
            }
        }
        Ok(Self {
            shape,
            source_limit,
            target_limit,
            tiles: Pages::copy_of(budget, &tiles)?,
            pairs: Pages::copy_of(budget, &pairs)?,
            groups: Pages::copy_of(budget, &groups)?,
            vectors: Pages::copy_of(budget, &vectors)?,
        })
    }

    /// Adds to each target's sum the values of its sources.
    pub fn add(&self, kernel: Kernel, values: &[f64], sums: &mut [f64]) {
        assert!(values.len() >= self.source_limit && sums.len() >= self.target_limit);
        let (mut pairs, mut groups, mut vectors) = (&*self.pairs, &*self.groups, &*self.vectors);
        for tile in self.tiles.iter() {
            let values = &values[tile.first_source as usize..];
            // SAFETY: `new` checked each source and target against the limits, and the assertion the slices.
            unsafe {
                add_pairs(take_front(&mut pairs, tile.pairs), self.shape.target_bits, values, sums);
                kernel.add_groups(
                    take_front(&mut groups, tile.groups),
                    take_front(&mut vectors, tile.vectors),
                    values,
                    sums,
                );
            }
        }
    }

    pub fn bytes(&self) -> u64 {
        self.tiles.bytes() + self.pairs.bytes() + self.groups.bytes() + self.vectors.bytes()
    }
}

/// # Safety
/// Each pair's source must index `values`, and its target `sums`.
unsafe fn add_pairs(pairs: &[u32], target_bits: u32, values: &[f64], sums: &mut [f64]) {
    let mask = (1 << target_bits) - 1;
    let mut add = |pair: u32| {
        // SAFETY: the caller vouches for both indexes.
        unsafe {
            *sums.get_unchecked_mut((pair & mask) as usize) += values.get_unchecked((pair >> target_bits) as usize)
        };
    };
    // Eight pairs are loaded before any sum is stored, so that no load waits to learn where a store goes.
    let (eights, rest) = pairs.as_chunks::<8>();
    eights.iter().for_each(|&eight| eight.into_iter().for_each(&mut add));
    rest.iter().copied().for_each(add);
}

impl Loose<'_> {
    /// Puts stretches of equal length side by side. What is left over becomes pairs, so that no lane is padding.
    fn pack_stretches(&mut self, shape: Shape, groups: &mut Vec<Group>, vectors: &mut Vec<Vector>) {
        self.stretches.sort_by_key(|(_, sources)| std::cmp::Reverse(sources.len() as u8));
        let mut leave = |target: u16, sources: &[u32]| {
            self.pairs.extend(sources.iter().map(|&source| shape.pair(source, target.into())))
        };
        let (full, rest) = self.stretches.as_chunks::<LANES>();
        for group in full {
            let length = group[LANES - 1].1.len();
            groups.push(Group { targets: group.map(|(target, _)| target), length: length as u16 });
            vectors.extend((0..length).map(|at| std::array::from_fn(|lane| shape.offset(group[lane].1[at]) as u16)));
            group.iter().for_each(|&(target, sources)| leave(target, &sources[length..]));
        }
        rest.iter().for_each(|&(target, sources)| leave(target, sources));
    }
}

/// Appends `pairs` in the order of their sources, as finely as their number repays: a counting sort on the top bits.
fn order_by_source(pairs: &[u32], shape: Shape, out: &mut Vec<u32>) {
    let bits = pairs.len().checked_ilog2().unwrap_or(0).clamp(1, shape.source_bits);
    let shift = shape.target_bits + shape.source_bits - bits;
    let mut next = vec![0u32; 1 << bits];
    pairs.iter().for_each(|&pair| next[(pair >> shift) as usize] += 1);
    counts_to_starts(&mut next, 0);
    let start = out.len();
    out.resize(start + pairs.len(), 0);
    let out = &mut out[start..];
    for &pair in pairs {
        let next = &mut next[(pair >> shift) as usize];
        out[*next as usize] = pair;
        *next += 1;
    }
}
