//! Seeded random graphs, held as plain maps.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

pub struct Plain {
    /// Ascending, so that a vertex's index is its ordinal.
    pub ids: Vec<String>,
    /// As they are loaded, with repeats and loops.
    pub edges: Vec<(usize, usize, f64)>,
    pub directed: bool,
    pub weighted: bool,
    pub out: Vec<BTreeMap<usize, f64>>,
    pub into: Vec<BTreeMap<usize, f64>>,
}

impl Plain {
    pub fn new(ids: Vec<String>, edges: Vec<(usize, usize, f64)>, directed: bool, weighted: bool) -> Self {
        let (mut out, mut into) = (vec![BTreeMap::new(); ids.len()], vec![BTreeMap::new(); ids.len()]);
        for &(a, b, weight) in &edges {
            for (from, to) in [(a, b), (b, a)].into_iter().take(if directed { 1 } else { 2 }) {
                let weight = out[from].get(&to).map_or(weight, |&before| weight.min(before));
                out[from].insert(to, if weighted { weight } else { 1.0 });
                into[to].insert(from, out[from][&to]);
            }
        }
        Self { ids, edges, directed, weighted, out, into }
    }

    pub fn numbered(len: usize, edges: impl IntoIterator<Item = (usize, usize)>, directed: bool) -> Self {
        let edges = edges.into_iter().map(|(a, b)| (a, b, 1.0)).collect();
        Self::new((0..len).map(|id| id.to_string()).collect(), edges, directed, false)
    }

    pub fn random(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let shape = family(seed % 8, &mut random);
        Self::dressed(shape, seed, random, true)
    }

    /// One whose edges join nearby ids, but for a few that lead to hubs. Some vertices have none.
    pub fn local(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let (len, reach) = (random.usize(900..1500), random.usize(4..24));
        let edge = |_| match random.usize(..len - reach) {
            from if random.u8(..50) == 0 => (from, random.usize(..3) * len / 3),
            from => (from + random.usize(..reach), from + random.usize(..reach)),
        };
        let pairs = (0..len * (1 + seed as usize % 5)).map(edge).collect();
        Self::dressed((len, pairs), seed, random, false)
    }

    /// Adds repeats, loops, weights and ids.
    fn dressed((len, mut pairs): (usize, Vec<(usize, usize)>), seed: u64, mut random: Rng, may_shuffle: bool) -> Self {
        for _ in 0..pairs.len().div_ceil(10) {
            let (a, b) = pairs[random.usize(..pairs.len())];
            pairs.push([(a, b), (b, a), (a, a)][random.usize(..3)]);
        }
        let mut names: Vec<usize> = (0..len).collect();
        if random.bool() && may_shuffle {
            random.shuffle(&mut names);
        }
        let weights = random.usize(..4);
        let mut weight = || match weights {
            1 => f64::from(random.u8(..6)),
            2 => random.f64() + 0.01,
            3 => 10f64.powi(random.i32(-3..4)),
            _ => 1.0,
        };
        let edges = pairs.into_iter().map(|(a, b)| (names[a], names[b], weight())).collect();
        let ids = (0..len as i64).map(|at| match seed % 5 {
            0 => format!("v{at:05}"),
            1 => (at * 1_000_003 - 77_000_000).to_string(),
            2 => (at * 3 + 10).to_string(),
            _ => at.to_string(),
        });
        Self::new(ids.collect(), edges, (seed / 8).is_multiple_of(2), weights > 0)
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// The distinct other vertices that an arc joins to `vertex`, either way.
    pub fn neighbours(&self, vertex: usize) -> BTreeSet<usize> {
        self.out[vertex].keys().chain(self.into[vertex].keys()).copied().filter(|&other| other != vertex).collect()
    }

    /// These vertices, as an argument.
    pub fn named(&self, vertices: &[usize]) -> gemel_engine::Value {
        vertices.iter().map(|&vertex| self.ids[vertex].as_str()).collect()
    }

    /// Each edge of the undirected view once, without loops, in order.
    pub fn links(&self) -> Vec<(usize, usize)> {
        (0..self.len())
            .flat_map(|a| self.neighbours(a).into_iter().filter(move |&b| a < b).map(move |b| (a, b)))
            .collect()
    }

    /// A vertex that a search can leave, if there is one.
    pub fn source(&self) -> usize {
        self.edges.first().map_or(0, |edge| edge.0)
    }
}

fn family(family: u64, random: &mut Rng) -> (usize, Vec<(usize, usize)>) {
    let len = random.usize(130..400);
    let mut uniform =
        |len: usize, count: usize| (0..count).map(|_| (random.usize(..len), random.usize(..len))).collect::<Vec<_>>();
    match family {
        // Fewer vertices than workers, so that chunks are empty.
        0 => (1 + len % 4, uniform(1 + len % 4, len % 7)),
        // Many small components, and isolated vertices.
        1 => (len, uniform(len, len * 2 / 3)),
        2 => (len, uniform(len, 12 * len)),
        // One huge vertex.
        3 => (
            len,
            (1..len)
                .map(|leaf| if leaf % 3 > 0 { (0, leaf) } else { (leaf, 0) })
                .chain(uniform(len, len / 4))
                .collect(),
        ),
        4 => (len, (1..len).map(|next| (next - 1, next)).chain(uniform(len, 2)).collect()),
        // Skewed degrees.
        5 => (
            len,
            uniform(len, 8 * len).into_iter().map(|(a, b)| (a.pow(5) / len.pow(4), b.pow(3) / len.pow(2))).collect(),
        ),
        // A narrow grid, deep and with many equally short paths.
        6 => (len, (0..len - 4).flat_map(|at| [(at, at + 4), (at, at + usize::from(at % 4 < 3))]).collect()),
        // A chain of small cycles.
        _ => (len, (2..len).flat_map(|at| [(at - 1, at), (at, if at % 3 == 2 { at - 2 } else { at })]).collect()),
    }
}
