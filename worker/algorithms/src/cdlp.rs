//! Label propagation, as LDBC Graphalytics defines it. Every vertex starts as its own label. In each iteration all
//! at once take the commonest label among their neighbours, the smallest if there are several. A neighbour in both
//! directions counts twice, and loops are ignored.

use gemel_engine::{Adjacency, Algorithm, Answer, Job, Ordinal, Parameter, Scratch, Settings, Stop};

use crate::common::adjacency_bytes;

pub fn algorithm() -> Algorithm {
    Algorithm::new("cdlp", "Find communities by label propagation", &["community"], run)
        .with(Parameter::integer("iterations", "The number of rounds", 0..=u32::MAX.into()).default(10))
        .needing(|share| {
            adjacency_bytes(share) + (8 + 4 * share.threads_with_arrays()) * share.all_vertices + 4 * share.vertices
        })
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (iterations, directed) = (settings.integer("iterations")? as u64, job.is_directed());
    let mut converged = false;
    let labels = job.undirected(false, |job| {
        let rows = job.adjacency(directed)?;
        let (own, pieces) = (rows.own(), rows.pieces(job));
        let (mut labels, mut next) = (job.array(rows.limit())?, job.array(rows.limit())?);
        own.clone().for_each(|vertex| labels[vertex as usize] = rows.ordinal(vertex));
        let arcs = own.clone().map(|vertex| rows.row(vertex).len() as u64).sum();
        let mut ballots =
            job.per_thread(|| Ok(Ballot { votes: job.scratch(job.vertex_count() as usize, arcs)?, cast: Vec::new() }))?;
        for iteration in 1..=iterations {
            job.share(&mut labels, own.clone())?;
            let mut rest = &mut next[own.start as usize..];
            let parts = pieces.iter().filter_map(|piece| Some((piece.clone(), rest.split_off_mut(..piece.len())?)));
            let changed = job.parallel(&mut ballots, parts, |ballot, (piece, next)| {
                piece
                    .clone()
                    .zip(&mut *next)
                    .for_each(|(vertex, next)| *next = ballot.elect(&rows, vertex, &labels, directed));
                *next != labels[piece.start as usize..piece.end as usize]
            })?;
            std::mem::swap(&mut labels, &mut next);
            job.report_progress(iteration as f64 / iterations as f64, "");
            job.end_step(own.len() as u64, arcs)?;
            converged = job.reduce(u64::from(changed.contains(&true)))? == 0;
            if converged {
                break;
            }
        }
        job.column_of(&labels[own.start as usize..own.end as usize])
    })?;
    Ok(job.groups("communities", labels)?.with_iterations(iterations, converged))
}

struct Ballot {
    /// By label; all zero between elections.
    votes: Scratch<u32>,
    cast: Vec<Ordinal>,
}

impl Ballot {
    #[inline(always)]
    fn elect(&mut self, rows: &Adjacency, vertex: u32, labels: &[Ordinal], weighted: bool) -> Ordinal {
        // Most vertices of a sparse graph have one or two neighbours, whose votes need no counting.
        match *rows.row(vertex) {
            [only] => return labels[only as usize],
            [a, b] if !weighted && a != vertex && b != vertex => return labels[a as usize].min(labels[b as usize]),
            _ => {}
        }
        // The votes above the inverted label, so that the greatest number wins.
        let (votes, mut best) = (&mut self.votes, u64::from(!labels[vertex as usize]));
        self.cast.clear();
        self.cast.extend(rows.row(vertex).iter().map(|&neighbour| labels[neighbour as usize]));
        let mut vote = |label: Ordinal, count: u32| {
            let votes = votes.get_mut(label);
            *votes += count;
            best = best.max(if count > 0 { u64::from(*votes) << 32 | u64::from(!label) } else { 0 });
        };
        if weighted {
            let counts = rows
                .weighted_row(vertex)
                .map(|(neighbour, weight)| if neighbour == vertex { 0 } else { weight as u32 });
            self.cast.iter().zip(counts).for_each(|(&label, count)| vote(label, count));
        } else {
            self.cast
                .iter()
                .zip(rows.row(vertex))
                .for_each(|(&label, &neighbour)| vote(label, (neighbour != vertex).into()));
        }
        self.cast.iter().for_each(|&label| _ = votes.take(label));
        !(best as u32)
    }
}
