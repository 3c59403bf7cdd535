//! Strong components: the sets of vertices that can all reach each other, labelled by their smallest id.
//!
//! Vertices that no cycle leads to or from are trimmed. The component of one well-linked vertex, usually the giant
//! one, is what that both reaches and is reached from. The rest is coloured, after Slota, Rajamanickam and Madduri,
//! "BFS and Coloring-Based Parallel Algorithms for Strongly Connected Components and Related Problems". Colours are
//! random, and each round keeps within those of the round before, so no order of the ids makes the rounds many. A
//! worker that is alone and has few threads does better with a depth-first search of the rest (`depth_first`).

mod depth_first;

use gemel_engine::{
    Algorithm, Along, Answer, Column, Columns, Frontier, Job, Max, Min, Ordinal, Settings, Stop, Vertex, View,
};

use self::depth_first::OPEN;
use crate::common::{labels, random::scramble, search};

pub fn algorithm() -> Algorithm {
    Algorithm::new("scc", "Find the strongly connected components", &["component"], run).needing(|share| {
        if share.directed && searches_depth_first(share.ranks, share.threads) {
            depth_first::VERTEX_BYTES * share.vertices
        } else if share.directed {
            17 * share.vertices + share.all_vertices / 3 + share.push_bytes()
        } else {
            crate::wcc::bytes(share)
        }
    })
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    if !job.is_directed() {
        return crate::wcc::run(job, settings);
    }
    let mut labels = job.column(OPEN);
    if searches_depth_first(job.ranks() as u64, job.per_thread(|| Ok(()))?.len() as u64) {
        take_giant(job, &job.all(), &mut labels, (), |(), _| ())?;
        labels = depth_first::label_the_rest(job, labels)?;
    } else {
        trim_and_colour(job, &mut labels)?;
    }
    labels::by_smallest_member(job, &mut labels, job.vertex_count() as usize)?;
    job.groups("components", labels)
}

/// Colouring crosses the arcs several times, which only more threads make up for.
fn searches_depth_first(ranks: u64, threads: u64) -> bool {
    ranks == 1 && threads <= 8
}

fn trim_and_colour(job: &Job, labels: &mut Column<Ordinal>) -> Result<(), Stop> {
    trim(job, View::Out, labels)?;
    trim(job, View::In, labels)?;
    let mut open = job.select(&job.all(), &*labels, |_, label| label == OPEN)?;
    let mut parts = job.column(0);
    for round in 0.. {
        if open.is_empty() {
            break;
        }
        match round {
            0 => take_giant(job, &open, labels, &mut parts, |part, relation| *part = relation)?,
            _ => colour(job, &open, round, labels, &mut parts)?,
        }
        open = job.select(&open, &*labels, |_, label| label == OPEN)?;
        job.report_progress(1.0 - open.len() as f64 / job.vertex_count() as f64, "");
    }
    Ok(())
}

/// Makes a component of each vertex that has no arc coming along `view` from any but such vertices.
fn trim(job: &Job, view: View, labels: &mut Column<Ordinal>) -> Result<(), Stop> {
    let close = |vertex: Vertex, waiting: u32, label: &mut Ordinal| {
        let trimmed = waiting == 0 && *label == OPEN;
        if trimmed {
            *label = vertex.ordinal();
        }
        trimmed
    };
    let mut waiting = job.column(0);
    let seeds = job.select(&job.all(), (&mut waiting, &mut *labels), |vertex, (waiting, label)| {
        *waiting = vertex.degree(view.reversed()) - u32::from(vertex.has_loop());
        close(vertex, *waiting, label)
    })?;
    job.cascade(
        view,
        seeds,
        (&mut waiting, labels),
        |_, _| (),
        |(), _| (),
        |vertex, (), (waiting, label)| {
            *waiting = waiting.saturating_sub(1);
            close(vertex, *waiting, label)
        },
    )
}

/// Labels the component of the best-linked open vertex, and lets the others `note` how they relate to it.
fn take_giant<C: Columns>(
    job: &Job,
    open: &Frontier,
    labels: &mut Column<Ordinal>,
    parts: C,
    note: impl Fn(C::Row<'_>, u32) + Sync,
) -> Result<(), Stop> {
    let links = |vertex: Vertex| f64::from(vertex.degree(View::Out)) * f64::from(vertex.degree(View::In));
    let Max(most) = job.update(open, (), |vertex, ()| Max(links(vertex)))?;
    let Min(pivot) = job.update(open, (), |vertex, ()| {
        Min(if links(vertex) == most { vertex.ordinal().into() } else { f64::INFINITY })
    })?;
    let pivot = pivot as Ordinal;
    let forward = search::distances::<u32>(job, &[pivot], View::Out, Along::PlusOne, None)?;
    let backward = search::distances::<u32>(job, &[pivot], View::In, Along::PlusOne, None)?;
    job.update(open, (&forward, &backward, labels, parts), |_, (forward, backward, label, part)| {
        match (forward < u32::MAX, backward < u32::MAX) {
            (true, true) => *label = pivot,
            (forward, backward) => note(part, u32::from(forward) + 2 * u32::from(backward)),
        }
    })
}

/// Gives each open vertex the least colour that reaches it within its part. A vertex that keeps its own is the root
/// of a component: the vertices of that colour which reach it. The colours are the next round's parts.
fn colour(
    job: &Job,
    open: &Frontier,
    round: u32,
    labels: &mut Column<Ordinal>,
    parts: &mut Column<u32>,
) -> Result<(), Stop> {
    let own_colour = |vertex: Vertex| scramble(vertex.ordinal(), round);
    let mut colours = job.column(0);
    let seeds = job.select(open, &mut colours, |vertex, colour| {
        *colour = own_colour(vertex);
        true
    })?;
    job.cascade(
        View::Out,
        seeds,
        (&*labels, &*parts, &mut colours),
        |_, (_, part, colour)| [part, *colour],
        |message, _| message,
        |_, [from_part, offer], (label, part, colour)| {
            let taken = label == OPEN && from_part == part && offer < *colour;
            *colour = if taken { offer } else { *colour };
            taken
        },
    )?;
    *parts = colours;
    let roots = job.select(open, (&*parts, &mut *labels), |vertex, (colour, label)| {
        *label = if colour == own_colour(vertex) { vertex.ordinal() } else { OPEN };
        *label != OPEN
    })?;
    job.cascade(
        View::In,
        roots,
        (&*parts, labels),
        |_, (colour, label)| [colour, *label],
        |message, _| message,
        |_, [from_colour, root], (colour, label)| {
            let taken = *label == OPEN && from_colour == colour;
            *label = if taken { root } else { *label };
            taken
        },
    )
}
