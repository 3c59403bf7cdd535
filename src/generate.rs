//! Seeded graphs for trials and benchmarks, streamed in constant memory.

use std::io::{self, BufWriter, Write};

use clap::{Args, ValueEnum, value_parser};
use gemel_worker::kronecker_edges;
use rand_xoshiro::{
    Xoshiro256PlusPlus,
    rand_core::{Rng, SeedableRng},
};

const HEAVIEST: u64 = 255;

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// Skewed like a social network, with Graph500's parameters; it has loops, repeats and unused ids
    Kronecker,
    /// Both ends of each edge are drawn evenly
    Uniform,
    /// Like a road map: each vertex has an edge to its right and one down; load it with --undirected
    Grid,
    /// The grid with its ids in no order, as maps often come
    Map,
    /// Communities of many sizes, which a quarter of the edges leave, with ids in no order
    Communities,
    /// Like a crawl in the order of its addresses: most links stay within a site, and the rest go to popular pages
    Crawl,
}

/// Which graph to make, and how to write it.
#[derive(Args, Clone, Copy)]
pub(crate) struct Recipe {
    /// The kind of graph
    kind: Kind,
    /// The ids run from 0 to 2^S - 1
    #[arg(long, value_name = "S", default_value = "16", value_parser = value_parser!(u32).range(1..=31))]
    scale: u32,
    /// Edges for each id; a grid has its own number
    #[arg(long, value_name = "K", default_value = "16", value_parser = value_parser!(u32).range(1..))]
    edge_factor: u32,
    /// The same seed gives the same graph
    #[arg(long, default_value = "1")]
    seed: u64,
    /// Give each edge a whole weight from 1 to 255
    #[arg(long)]
    weighted: bool,
    /// Write records for `--format binary`, or with weights `binary-weighted`, instead of text
    #[arg(long)]
    pub binary: bool,
}

impl Recipe {
    pub fn write(self, out: impl Write) -> io::Result<()> {
        let mut out = BufWriter::with_capacity(crate::output::BUFFER_BYTES, out);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        // A stream of their own, so that weights do not change the edges.
        let mut weights = Xoshiro256PlusPlus::from_rng(&mut random);
        let write =
            |ends| self.write_edge(&mut out, ends, self.weighted.then(|| (1 + weights.next_u64() % HEAVIEST) as u8));
        let edges = 0..u64::from(self.edge_factor) << self.scale;
        let shuffled = |ends: [u32; 2]| ends.map(|id| scatter(id, self.scale));
        match self.kind {
            Kind::Kronecker => edges.zip(kronecker_edges(random, self.scale)).map(|(_, ends)| ends).try_for_each(write),
            Kind::Uniform => {
                edges.map(|_| [(); 2].map(|()| random.next_u32() >> (32 - self.scale))).try_for_each(write)
            }
            Kind::Grid => grid_edges(self.scale).try_for_each(write),
            Kind::Map => grid_edges(self.scale).map(shuffled).try_for_each(write),
            Kind::Communities => edges.map(|_| shuffled(grouped_edge(&mut random, self.scale, 4))).try_for_each(write),
            Kind::Crawl => edges.map(|_| grouped_edge(&mut random, self.scale, 8)).try_for_each(write),
        }?;
        out.flush()
    }

    fn write_edge(self, out: &mut impl Write, [source, target]: [u32; 2], weight: Option<u8>) -> io::Result<()> {
        if self.binary {
            let mut words = [source, target].into_iter().chain(weight.map(|weight| f32::from(weight).to_bits()));
            return words.try_for_each(|word| out.write_all(&word.to_le_bytes()));
        }
        let mut digits = itoa::Buffer::new();
        out.write_all(digits.format(source).as_bytes())?;
        for number in [target].into_iter().chain(weight.map(u32::from)) {
            out.write_all(b" ")?;
            out.write_all(digits.format(number).as_bytes())?;
        }
        out.write_all(b"\n")
    }
}

/// A square, or at an odd scale two squares side by side, numbered row by row.
fn grid_edges(scale: u32) -> impl Iterator<Item = [u32; 2]> {
    let (vertices, width) = (1u32 << scale, 1u32 << scale.div_ceil(2));
    (0..vertices).flat_map(move |vertex| {
        let right = Some(vertex + 1).filter(|next| next % width != 0);
        let below = Some(vertex + width).filter(|&next| next < vertices);
        right.into_iter().chain(below).map(move |neighbour| [vertex, neighbour])
    })
}

/// An edge within a group of consecutive ids, but for one in `leaving`. A group has from 16 to 2,048 ids, and its first
/// ones are the likeliest targets.
fn grouped_edge(random: &mut Xoshiro256PlusPlus, scale: u32, leaving: u32) -> [u32; 2] {
    let source = random.next_u32() >> (32 - scale);
    let group_bits = |id: u32| (4 + scatter(id >> 11, 20) % 8).min(scale);
    let mut skewed =
        |bits: u32| ((f64::from(random.next_u32()) / 2f64.powi(32)).powi(3) * 2f64.powi(bits as i32)) as u32;
    let (within, popular) = (
        source >> group_bits(source) << group_bits(source) | skewed(group_bits(source)),
        scatter(skewed(scale), scale),
    );
    [source, if random.next_u32().is_multiple_of(leaving) { popular } else { within }]
}

/// Maps the ids below 2^`scale` onto themselves, one to one, and neighbouring ones far apart.
fn scatter(id: u32, scale: u32) -> u32 {
    let mix = |id: u32, odd: u32| {
        let product = id.wrapping_mul(odd) & u32::MAX >> (32 - scale);
        product ^ product >> scale.div_ceil(2)
    };
    mix(mix(id, 0x85eb_ca6b), 0xc2b2_ae35)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scattering_loses_no_id() {
        for scale in 1..12 {
            let mut ids: Vec<u32> = (0..1 << scale).map(|id| scatter(id, scale)).collect();
            ids.sort_unstable();
            assert!(ids.into_iter().eq(0..1 << scale));
        }
    }

    #[test]
    fn most_links_of_a_crawl_stay_near_and_all_within_the_scale() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let edges: Vec<_> = (0..4000).map(|_| grouped_edge(&mut random, 18, 8)).collect();
        assert!(edges.iter().flatten().all(|&id| id < 1 << 18));
        assert!((3400..3600).contains(&edges.iter().filter(|[a, b]| a.abs_diff(*b) < 2048).count()));
    }
}
