//! Seeded graphs, and the ways in which their text gets saved.

use std::io::Write;

use fastrand::Rng;

use crate::harness::{Edge, Graph};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum IdStyle {
    /// 1 to n.
    Counted,
    /// Of every length that fits `u32`.
    Small,
    Huge,
    Signed,
    /// Text without spaces, quotes or delimiters.
    Words,
    /// Text that needs quoting.
    Awkward,
}

pub fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn id(random: &mut Rng, style: IdStyle, number: usize) -> String {
    match style {
        IdStyle::Counted => number.to_string(),
        IdStyle::Small => (random.u32(..) >> random.u32(..32)).to_string(),
        IdStyle::Huge => (random.u64(..) >> random.u32(..40)).to_string(),
        IdStyle::Signed => (random.i64(..) >> random.u32(..64)).to_string(),
        IdStyle::Words => format!("{}{number}", pick(random, &["v", "Åsa", "p#", "a_rather_long_name/", "x.y-"])),
        IdStyle::Awkward => {
            let middle = pick(random, &[" ", ", ", ";", "\"", "\n", "\t", "|", " & <", "é", "'"]);
            format!("n{middle}{number}x")
        }
    }
}

/// Has loops and repeats. Every vertex is at the end of an edge.
pub fn graph(random: &mut Rng, style: IdStyle, weighted: bool, both_ways: bool) -> Graph {
    let count = random.usize(2..30);
    let ids: Vec<String> = (1..=count).map(|number| id(random, style, number)).collect();
    let edge = |index: usize| {
        let (source, target) = match index {
            _ if index < count => (index, (index + 1) % count),
            _ => (random.usize(..count), random.usize(..count)),
        };
        let weight = match random.u8(..4) {
            _ if !weighted => 1.0,
            0 => f64::from(random.u8(1..)),
            1 => (random.f64() - 0.5) * 1e-7,
            _ => random.f64() * 1e3,
        };
        Edge { source: ids[source].clone(), target: ids[target].clone(), weight, both_ways }
    };
    let edges = (0..4 * count).map(edge).collect();
    Graph { vertices: ids.into_iter().collect(), edges }
}

/// Text in any encoding that needs no option.
pub fn encoded(random: &mut Rng, text: &str) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    match random.u8(..9) {
        0 => marked.into_bytes(),
        1 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        2 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        3 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        4 => text.chars().map(|character| u8::try_from(character).expect("the ids are Latin-1")).collect(),
        _ => text.into(),
    }
}

/// Plain, or gzip or zstd in two members.
pub fn packed(random: &mut Rng, bytes: Vec<u8>) -> Vec<u8> {
    let halves: [&[u8]; 2] = bytes.split_at(random.usize(..=bytes.len())).into();
    match random.u8(..6) {
        0 => halves.map(gzip).concat(),
        1 => halves.map(zstd).concat(),
        _ => bytes,
    }
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("writing to memory")
}

pub fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).expect("writing to memory")
}
