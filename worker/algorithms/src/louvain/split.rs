//! Splits communities into their connected parts. A vertex that moves away may have been the only link.

use gemel_engine::{Adjacency, Array, Job, Stop};

use super::moving::NONE;

/// Vertices that a rank takes up before it tells the others which parts it has joined.
const ROUND_VERTICES: usize = 1 << 16;

/// For every vertex, the least number in its part.
pub fn into_connected_parts(job: &Job, rows: &Adjacency, communities: &[u32]) -> Result<Array<u32>, Stop> {
    let mut parents = job.array(rows.limit())?;
    parents.iter_mut().zip(0..).for_each(|(parent, vertex)| *parent = vertex);
    let mut vertices = rows.own();
    while job.reduce(vertices.len() as u64)? > 0 {
        let mut joined = Vec::new();
        for vertex in vertices.by_ref().take(ROUND_VERTICES).filter(|&vertex| communities[vertex as usize] != NONE) {
            for &other in rows.row(vertex).iter().take_while(|&&other| other < vertex) {
                if communities[other as usize] == communities[vertex as usize] && join(&mut parents, [vertex, other]) {
                    joined.push([vertex, other]);
                }
            }
        }
        job.gather(&joined)?.into_iter().for_each(|pair| _ = join(&mut parents, pair));
    }
    (0..parents.len()).for_each(|vertex| parents[vertex] = parents[parents[vertex] as usize]);
    Ok(parents)
}

/// Union-find with path halving. Tells whether the two were apart.
fn join(parents: &mut [u32], pair: [u32; 2]) -> bool {
    let [a, b] = pair.map(|mut at| {
        while parents[at as usize] != at {
            parents[at as usize] = parents[parents[at as usize] as usize];
            at = parents[at as usize];
        }
        at
    });
    parents[a.max(b) as usize] = a.min(b);
    a != b
}
