//! Graph500's generator, for `gemel generate` and for profiling devices.

use rand_xoshiro::rand_core::Rng;

/// Graph500's chances of 0.57, 0.19, 0.19 and 0.05 for the four quadrants, added up, in 65536ths.
const QUADRANT_BOUNDS: [u16; 3] = [37_356, 49_807, 62_259];

/// Endless edges among the ids below `2^scale`, where `scale` is from 1 to 31.
pub fn kronecker_edges(mut random: impl Rng, scale: u32) -> impl Iterator<Item = [u32; 2]> {
    let keys = [random.next_u32(), random.next_u32()];
    std::iter::repeat_with(move || kronecker_edge(&mut random, scale).map(|id| scramble(id, scale, keys)))
}

/// Descends into one quadrant of the adjacency matrix for each bit of the ids.
fn kronecker_edge(random: &mut impl Rng, scale: u32) -> [u32; 2] {
    let (mut source, mut target, mut draws) = (0, 0, 0);
    for level in 0..scale {
        draws = if level % 4 == 0 { random.next_u64() } else { draws >> 16 };
        let quadrant: u32 = QUADRANT_BOUNDS.iter().map(|&bound| u32::from(draws as u16 >= bound)).sum();
        (source, target) = (source << 1 | quadrant >> 1, target << 1 | quadrant & 1);
    }
    [source, target]
}

/// A permutation of the ids that needs no table. Without it, an id's bits would give its degree away.
fn scramble(id: u32, scale: u32, keys: [u32; 2]) -> u32 {
    keys.into_iter().fold(id, |id, key| {
        // Adding, multiplying by an odd number and folding the high half into the low can each be undone.
        let mixed = id.wrapping_add(key).wrapping_mul(0x9e37_79b1) & (u32::MAX >> (32 - scale));
        mixed ^ mixed >> scale.div_ceil(2)
    })
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::{Xoshiro256PlusPlus, rand_core::SeedableRng};

    use super::*;

    #[test]
    fn scrambling_is_a_permutation_at_every_scale() {
        for scale in 1..=12 {
            let mut ids: Vec<u32> = (0..1 << scale).map(|id| scramble(id, scale, [77, 123_456_789])).collect();
            ids.sort_unstable();
            assert!(ids.into_iter().eq(0..1 << scale), "scale {scale}");
        }
    }

    #[test]
    fn every_level_picks_quadrants_with_the_stated_chances() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
        let edges: Vec<[u32; 2]> = (0..20_000).map(|_| kronecker_edge(&mut random, 6)).collect();
        for bit in 0..6 {
            for (quadrant, chance) in [([0, 0], 0.57), ([0, 1], 0.19), ([1, 0], 0.19), ([1, 1], 0.05)] {
                let hits = edges.iter().filter(|ends| ends.map(|id| id >> bit & 1) == quadrant).count();
                assert!((hits as f64 / 20_000.0 - chance).abs() < 0.015, "bit {bit}, {quadrant:?}: {hits}");
            }
        }
    }
}
