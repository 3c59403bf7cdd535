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
        match self.kind {
            Kind::Kronecker => edges.zip(kronecker_edges(random, self.scale)).map(|(_, ends)| ends).try_for_each(write),
            Kind::Uniform => {
                edges.map(|_| [(); 2].map(|()| random.next_u32() >> (32 - self.scale))).try_for_each(write)
            }
            Kind::Grid => grid_edges(self.scale).try_for_each(write),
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
