//! Truss numbers: for each edge, the greatest k such that it lies in a subgraph where every edge is in at least k − 2
//! triangles. Directions and loops are ignored.
//!
//! Edges are peeled off in order of their remaining triangles, after Kabir and Madduri, "Shared-memory Graph Truss
//! Decomposition". A rank hears of a peeled edge if it has a neighbour of the edge's higher end, and finds those of its
//! triangles whose third vertex it owns. No triangle is stored.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use gemel_engine::{Algorithm, Answer, Array, Job, List, RowParts, Stop, View};

use crate::common::edges::{self, Edge};
use crate::common::{self, intersect::intersect, known::Known, parallel};

/// The edges that a rank announces at once, and those in one piece of work.
const ROUND_EDGES: usize = 1 << 15;
const PIECE_EDGES: usize = 64;

pub fn algorithm() -> Algorithm {
    let about = "Find the most closely knit subgraph that each edge belongs to";
    Algorithm::new("truss", about, &["truss"], |job, _| job.undirected(false, run)).keyed_by(edges::KEYS).needing(
        |share| common::undirected_bytes(share) + 24 * common::undirected_arcs(share) + 4 * share.known_vertices(),
    )
}

/// An edge is kept by the owner of its higher number, at the arc that leads there. Here are its lower number, its higher
/// one, and that arc.
type Kept = [u32; 3];

struct Peeling<'a> {
    rows: RowParts<'a>,
    /// By arc: the triangles that a kept edge has left; once it is peeled, its truss number.
    supports: &'a [AtomicU32],
    /// By arc: the round in which its edge was peeled, or 0.
    rounds: &'a [AtomicU32],
}

fn run(job: &Job) -> Result<Answer, Stop> {
    let rows = job.row_parts(View::Out)?;
    if rows.arc_count() >= u32::MAX as usize {
        return Err(Stop::unsuitable("a worker has too many edges for truss; add workers"));
    }
    let kept = parallel::find_all(job, 0..rows.own().end as usize, |low, kept| {
        let arcs = rows.arcs(low as u32).zip(rows.row(low as u32));
        kept.extend(
            arcs.map(|(arc, &place)| [low as u32, rows.own().start + place, arc as u32])
                .filter(|edge| edge[0] < edge[1]),
        )
    })?;
    let (mut supports, mut rounds) = (count_triangles(job, rows, &kept)?, job.array::<u32>(rows.arc_count())?);
    let greatest = Peeling { rows, supports: supports.shared(), rounds: rounds.shared() }.peel(job, &kept)?;
    let ordinals = Known::ordinals(job, rows)?;
    let found = parallel::find_all(job, 0..kept.len(), |at, found| {
        let [low, high, arc] = kept[at];
        found.push(Edge::undirected(ordinals[low], ordinals[high], supports[arc as usize].into()))
    })?;
    drop((kept, supports, rounds));
    Ok(edges::answer(job, &edges::sorted(job, found)?, &[edges::WHOLE])?.with_figure("greatest", greatest))
}

/// Calls `found` with each third vertex on this rank, and the arcs that lead to it from the edge's two ends.
#[inline(always)]
fn triangles(rows: RowParts, [low, high, _]: Kept, mut found: impl FnMut(u32, [usize; 2])) {
    let (row, starts, first) = (rows.row(low), [low, high].map(|end| rows.arcs(end).start), rows.own().start);
    intersect(row, rows.row(high), |i, j| {
        if first + row[i] != low && first + row[i] != high {
            found(first + row[i], [starts[0] + i, starts[1] + j]);
        }
    });
}

/// For each rank, those of this one's `edges` that may have an end or a triangle there.
fn by_hearer(job: &Job, rows: RowParts, edges: &[Kept]) -> Vec<Vec<Kept>> {
    let heard_by = |rank: usize| match rank == job.rank() {
        true => edges.to_vec(),
        false => edges.iter().copied().filter(|&[_, high, _]| rows.has_neighbour_on(high, rank)).collect(),
    };
    (0..job.ranks()).map(heard_by).collect()
}

fn count_triangles(job: &Job, rows: RowParts, kept: &[Kept]) -> Result<Array<u32>, Stop> {
    let (mut supports, mut batches) = (job.array::<u32>(rows.arc_count())?, kept.chunks(ROUND_EDGES));
    let mut threads = job.per_thread(|| Ok(()))?;
    while job.reduce(batches.len() as u64)? > 0 {
        let told = by_hearer(job, rows, batches.next().unwrap_or_default());
        let heard = job.exchange(told.clone())?;
        let mut counts: Vec<_> = heard.iter().map(|edges| vec![0u32; edges.len()]).collect();
        let pieces = heard.iter().zip(&mut counts);
        let pieces = pieces.flat_map(|(edges, counts)| edges.chunks(PIECE_EDGES).zip(counts.chunks_mut(PIECE_EDGES)));
        job.parallel(&mut threads, pieces, |(), (edges, counts)| {
            edges.iter().zip(counts).for_each(|(&edge, count)| triangles(rows, edge, |_, _| *count += 1))
        })?;
        for (edges, counts) in told.iter().zip(job.exchange(counts)?) {
            edges.iter().zip(counts).for_each(|(edge, count)| supports[edge[2] as usize] += count);
        }
    }
    job.end_step(rows.own().len() as u64, rows.arc_count() as u64)?;
    Ok(supports)
}

impl Peeling<'_> {
    /// Returns the greatest truss number.
    fn peel(&self, job: &Job, kept: &[Kept]) -> Result<u32, Stop> {
        let (mut alive, mut round, mut greatest) = (job.list()?, 0, 0);
        alive.extend(kept)?;
        let (support, all) =
            (|edge: &Kept| self.supports[edge[2] as usize].load(Relaxed), job.reduce(kept.len() as u64)?);
        while let Some(level) = job.gather(alive.iter().map(support).min().as_slice())?.into_iter().min() {
            let mut due = parallel::find_all(job, 0..alive.len(), |at, due| {
                due.extend(Some(alive[at]).filter(|edge| support(edge) == level))
            })?;
            let mut done = 0;
            while job.reduce((due.len() - done) as u64)? > 0 {
                // On a fleet each triangle may need a message, and an edge has up to `level` of them.
                let own = done..due.len().min(done + (32 * ROUND_EDGES / (level as usize + 32)).max(1));
                (done, round) = (own.end, round + 1);
                let heard = job.exchange(by_hearer(job, self.rows, &due[own]))?.concat();
                self.remove(job, &heard, [level, round], &mut due)?;
            }
            due.iter().for_each(|edge| self.supports[edge[2] as usize].store(level + 2, Relaxed));
            let is_alive = |edge: &Kept| self.rounds[edge[2] as usize].load(Relaxed) == 0;
            alive = parallel::find_all(job, 0..alive.len(), |at, left| left.extend(Some(alive[at]).filter(is_alive)))?;
            greatest = level + 2;
            job.end_step(0, due.len() as u64)?;
            job.report_progress(1.0 - job.reduce(alive.len() as u64)? as f64 / all as f64, "");
        }
        Ok(greatest)
    }

    /// The arc from a vertex to one of this rank's.
    #[inline(always)]
    fn arc(&self, from: u32, to: u32) -> usize {
        self.rows.arcs(from).start + self.rows.row(from).partition_point(|&place| self.rows.own().start + place < to)
    }

    /// Removes the edges that this rank has heard of, and adds those of its own that fall to `level` to `due`.
    fn remove(&self, job: &Job, edges: &[Kept], [level, round]: [u32; 2], due: &mut List<Kept>) -> Result<(), Stop> {
        let (own, mut threads) = (self.rows.own(), job.per_thread(|| Ok(()))?);
        job.parallel(&mut threads, edges.chunks(16 * PIECE_EDGES), |(), edges| {
            for &[low, high, arc] in edges {
                own.contains(&high).then(|| self.rounds[arc as usize].store(round, Relaxed));
                own.contains(&low).then(|| self.rounds[self.arc(high, low)].store(round, Relaxed));
            }
        })?;
        let weaken = |edge: Kept| (self.supports[edge[2] as usize].fetch_sub(1, Relaxed) == level + 1).then_some(edge);
        let outcomes = job.parallel(&mut threads, edges.chunks(PIECE_EDGES).filter(|_| level > 0), |(), edges| {
            let (mut fallen, mut elsewhere) = (Vec::new(), Vec::new());
            for &edge @ [low, high, _] in edges {
                triangles(self.rows, edge, |third, arcs| {
                    let rounds = arcs.map(|arc| self.rounds[arc].load(Relaxed));
                    for (side, end) in [(0, low), (1, high)] {
                        // If two edges of a triangle go together, the one with the lower far end sees to the last.
                        let is_mine = rounds[1 - side] == 0 || rounds[1 - side] == round && end < third;
                        match () {
                            _ if rounds[side] != 0 || !is_mine => {}
                            _ if end < third => fallen.extend(weaken([end, third, arcs[side] as u32])),
                            _ if own.contains(&end) => fallen.extend(weaken([third, end, self.arc(third, end) as u32])),
                            _ => elsewhere.push([third, end]),
                        }
                    }
                });
            }
            (fallen, elsewhere)
        })?;
        let mut by_owner = vec![Vec::new(); job.ranks()];
        for (fallen, elsewhere) in outcomes {
            due.extend(&fallen)?;
            elsewhere.into_iter().for_each(|ends| by_owner[self.rows.owner(ends[1])].push(ends));
        }
        let heard = job.exchange(by_owner)?.into_iter().flatten();
        due.extend(&heard.filter_map(|[low, high]| weaken([low, high, self.arc(low, high) as u32])).collect::<Vec<_>>())
    }
}
