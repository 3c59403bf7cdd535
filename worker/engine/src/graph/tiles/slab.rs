//! One slab of tiles: how it is packed, and the pass that adds it up.
#![allow(unsafe_code)]

use bytemuck::{Pod, Zeroable};

use crate::base::{Budget, Pages, Stop, counts_to_starts, prefetch};
use crate::runtime::{Group, Kernel, LANES, Vector, take_front, vectorised};

/// A shorter run of a row is cheaper as pairs.
const SHORTEST_RUN: usize = 4;
/// Longer runs are cut, so that the eight of a group are nearly always equally long.
const LONGEST_RUN: usize = 255;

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
    /// Those of the pairs and of the vectors, in the same order. Empty without weights.
    weights: [Pages<u8>; 2],
    weight_bytes: usize,
}

/// What an arc of a tile multiplies its source's value by.
pub(crate) trait TileWeight: Pod + Default {
    fn times(self, value: f64) -> f64;
}

impl TileWeight for () {
    #[inline(always)]
    fn times(self, value: f64) -> f64 {
        value
    }
}

impl TileWeight for f32 {
    #[inline(always)]
    fn times(self, value: f64) -> f64 {
        f64::from(self) * value
    }
}

impl TileWeight for f64 {
    #[inline(always)]
    fn times(self, value: f64) -> f64 {
        self * value
    }
}

/// The arcs of one tile before they are packed.
#[derive(Default)]
struct Loose<'a, W> {
    pairs: Vec<(u32, W)>,
    /// The target, the sources, and the place of the first arc.
    runs: Vec<(u16, &'a [u32], usize)>,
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
    /// Packs `rows`: the ascending sources of each target in turn, with the place of the first arc, for `weight`.
    pub fn new<W: TileWeight>(
        budget: &Budget,
        shape: Shape,
        rows: &[(&[u32], usize)],
        weight: impl Fn(usize) -> W,
    ) -> Result<Self, Stop> {
        let (mut arcs, mut source_limit, mut target_limit) = (0, 0, 0);
        for (target, (row, _)) in rows.iter().enumerate() {
            if let Some(&last) = row.last() {
                (arcs, source_limit, target_limit) =
                    (arcs + row.len(), source_limit.max(last as usize + 1), target + 1);
            }
        }
        assert!(target_limit <= 1 << shape.target_bits, "a stripe has too many targets");
        let _scratch = budget.reserve(((12 + 3 * size_of::<W>()) * arcs + size_of_val(rows)) as u64)?;
        let mut loose: Vec<Loose<W>> =
            std::iter::repeat_with(Loose::default).take((source_limit >> shape.source_bits) + 1).collect();
        for (target, (mut row, mut arc)) in rows.iter().copied().enumerate() {
            while let Some(&source) = row.first() {
                assert!((source as usize) < source_limit, "a row does not ascend");
                let block = source >> shape.source_bits;
                let (tile, same_block) =
                    (&mut loose[block as usize], |other: &u32| other >> shape.source_bits == block);
                let mut taken = 1;
                if row.get(SHORTEST_RUN - 1).is_some_and(same_block) && target <= u16::MAX.into() && shape.packs_rows {
                    taken = row[..row.len().min(LONGEST_RUN)].partition_point(same_block);
                    assert!(
                        row[..taken].is_sorted() && (row[taken - 1] as usize) < source_limit,
                        "a row does not ascend"
                    );
                    tile.runs.push((target as u16, &row[..taken], arc));
                } else {
                    tile.pairs.push((shape.pair(source, target), weight(arc)));
                }
                (row, arc) = (&row[taken..], arc + taken);
            }
        }

        let (mut tiles, mut pairs, mut groups, mut vectors) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let (mut pair_weights, mut vector_weights) = (Vec::new(), Vec::new());
        for (block, mut tile) in loose.into_iter().enumerate() {
            let (groups_before, vectors_before) = (groups.len(), vectors.len());
            tile.pack_runs(shape, &weight, &mut groups, (&mut vectors, &mut vector_weights));
            if !tile.pairs.is_empty() || groups.len() > groups_before {
                order_by_source(&tile.pairs, shape, (&mut pairs, &mut pair_weights));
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
            weights: [bytes(budget, &pair_weights)?, bytes(budget, vector_weights.as_flattened())?],
            weight_bytes: size_of::<W>(),
        })
    }

    /// Adds to each target's sum the values of its sources.
    pub fn add(&self, kernel: Kernel, values: &[f64], sums: &mut [f64]) {
        assert!(values.len() >= self.source_limit && sums.len() >= self.target_limit);
        let [of_pairs, of_vectors] = &self.weights;
        match self.weight_bytes {
            0 => self.add_unweighted(kernel, values, sums),
            4 => {
                self.add_weighted::<f32>(bytemuck::cast_slice(of_pairs), bytemuck::cast_slice(of_vectors), values, sums)
            }
            _ => {
                self.add_weighted::<f64>(bytemuck::cast_slice(of_pairs), bytemuck::cast_slice(of_vectors), values, sums)
            }
        }
    }

    fn add_unweighted(&self, kernel: Kernel, values: &[f64], sums: &mut [f64]) {
        let (mut pairs, mut groups, mut vectors) = (&*self.pairs, &*self.groups, &*self.vectors);
        for tile in self.tiles.iter() {
            let (values, pairs) = (&values[tile.first_source as usize..], take_front(&mut pairs, tile.pairs));
            let ones = vec![(); pairs.len()];
            // SAFETY: `new` checked each source and target against the limits, and `add` the slices.
            unsafe {
                vectorised(
                    #[inline(always)]
                    || add_pairs((pairs, &ones), self.shape.target_bits, values, sums),
                );
                kernel.add_groups(
                    take_front(&mut groups, tile.groups),
                    take_front(&mut vectors, tile.vectors),
                    values,
                    sums,
                );
            }
        }
    }

    fn add_weighted<W: TileWeight>(
        &self,
        mut of_pairs: &[W],
        mut of_vectors: &[[W; LANES]],
        values: &[f64],
        sums: &mut [f64],
    ) {
        let (mut pairs, mut groups, mut vectors) = (&*self.pairs, &*self.groups, &*self.vectors);
        vectorised(
            #[inline(always)]
            || {
                for tile in self.tiles.iter() {
                    let values = &values[tile.first_source as usize..];
                    let pairs = (take_front(&mut pairs, tile.pairs), take_front(&mut of_pairs, tile.pairs));
                    // SAFETY: as in `add_unweighted`.
                    unsafe { add_pairs(pairs, self.shape.target_bits, values, sums) };
                    for group in take_front(&mut groups, tile.groups) {
                        let (mut totals, length) = ([0.0; LANES], group.length.into());
                        for (vector, weights) in
                            take_front(&mut vectors, length).iter().zip(take_front(&mut of_vectors, length))
                        {
                            for lane in 0..LANES {
                                // SAFETY: as in `add_unweighted`.
                                totals[lane] +=
                                    weights[lane].times(unsafe { *values.get_unchecked(usize::from(vector[lane])) });
                            }
                        }
                        group
                            .targets
                            .iter()
                            .zip(totals)
                            .for_each(|(&target, total)| sums[usize::from(target)] += total);
                    }
                }
            },
        )
    }

    pub fn bytes(&self) -> u64 {
        self.tiles.bytes()
            + self.pairs.bytes()
            + self.groups.bytes()
            + self.vectors.bytes()
            + self.weights.iter().map(Pages::bytes).sum::<u64>()
    }
}

fn bytes<W: Pod>(budget: &Budget, weights: &[W]) -> Result<Pages<u8>, Stop> {
    Pages::copy_of(budget, if size_of::<W>() == 0 { &[] } else { bytemuck::cast_slice(weights) })
}

/// # Safety
/// Each pair's source must index `values`, and its target `sums`.
#[inline(always)]
unsafe fn add_pairs<W: TileWeight>(
    (pairs, weights): (&[u32], &[W]),
    target_bits: u32,
    values: &[f64],
    sums: &mut [f64],
) {
    let mask = (1 << target_bits) - 1;
    let mut add = |pair: u32, weight: W| {
        // SAFETY: the caller vouches for both indexes.
        unsafe {
            *sums.get_unchecked_mut((pair & mask) as usize) +=
                weight.times(*values.get_unchecked((pair >> target_bits) as usize))
        };
    };
    // Eight pairs are loaded before any sum is stored, so that no load waits to learn where a store goes.
    let ((eights, rest), (weights, last_weights)) = (pairs.as_chunks::<8>(), weights.as_chunks::<8>());
    for (at, (&eight, &weights)) in eights.iter().zip(weights).enumerate() {
        prefetch(eights, at + 32);
        (0..8).for_each(|at| add(eight[at], weights[at]));
    }
    rest.iter().zip(last_weights).for_each(|(&pair, &weight)| add(pair, weight));
}

impl<W: TileWeight> Loose<'_, W> {
    /// Puts runs of equal length side by side. What is left over becomes pairs, so that no lane is padding.
    fn pack_runs(
        &mut self,
        shape: Shape,
        weight: impl Fn(usize) -> W,
        groups: &mut Vec<Group>,
        (vectors, weights): (&mut Vec<Vector>, &mut Vec<[W; LANES]>),
    ) {
        self.runs.sort_by_key(|(_, sources, _)| std::cmp::Reverse(sources.len() as u8));
        let mut leave = |&(target, sources, first): &(u16, &[u32], usize), packed: usize| {
            let arcs = sources.iter().zip(first..).skip(packed);
            self.pairs.extend(arcs.map(|(&source, arc)| (shape.pair(source, target.into()), weight(arc))))
        };
        let (full, rest) = self.runs.as_chunks::<LANES>();
        for group in full {
            let length = group[LANES - 1].1.len();
            groups.push(Group { targets: group.map(|run| run.0), length: length as u16 });
            vectors.extend((0..length).map(|at| std::array::from_fn(|lane| shape.offset(group[lane].1[at]) as u16)));
            weights.extend((0..length).map(|at| std::array::from_fn(|lane| weight(group[lane].2 + at))));
            group.iter().for_each(|run| leave(run, length));
        }
        rest.iter().for_each(|run| leave(run, 0));
    }
}

/// Appends `pairs` in the order of their sources, as finely as their number repays: a counting sort on the top bits.
fn order_by_source<W: TileWeight>(pairs: &[(u32, W)], shape: Shape, (out, weights): (&mut Vec<u32>, &mut Vec<W>)) {
    let bits = pairs.len().checked_ilog2().unwrap_or(0).clamp(1, shape.source_bits);
    let shift = shape.target_bits + shape.source_bits - bits;
    let mut next = vec![0; 1 << bits];
    pairs.iter().for_each(|&(pair, _)| next[(pair >> shift) as usize] += 1);
    let end = counts_to_starts(&mut next, out.len());
    out.resize(end, 0);
    weights.resize(end, W::default());
    for &(pair, weight) in pairs {
        let next = &mut next[(pair >> shift) as usize];
        (out[*next], weights[*next]) = (pair, weight);
        *next += 1;
    }
}
