//! Steps over vertices: Gemini's `process_vertices`.

use super::columns::{Columns, Window};
use super::context::Context;
use super::frontier::{Frontier, Locals, Members, frontier_of, frontier_of_bits, with_bits};
use super::page_map::in_pages;
use super::vertex::{Vertex, VertexArrays};
use crate::base::{Reduce, Stop};

/// Behind a pointer, so that its loop is compiled once for memory and disk.
type Work<'w, C, R> = dyn Fn(VertexArrays, Window<C>, Locals) -> R + Sync + 'w;

/// Visits the vertices of `on`, and merges what that returns over all ranks.
pub(crate) fn vertex_map<C: Columns, R: Reduce>(
    cx: &Context,
    on: &Frontier,
    mut columns: C,
    visit: impl Fn(Vertex, C::Row<'_>) -> R + Sync,
) -> Result<R, Stop> {
    let work: &Work<C, _> = &|arrays, mut rows, locals| {
        let mut merged = R::NEUTRAL;
        locals.for_each(|local| merged = merged.merge(visit(arrays.vertex(local), rows.row(local))));
        merged
    };
    let arrays = cx.arrays;
    let parts = match &cx.disk {
        None => {
            in_pieces(cx, on, &mut Window::open(&mut columns, cx.session)?, |rows, locals| work(arrays, rows, locals))?
        }
        Some(disk) => with_bits(cx, on, |members| {
            in_pages(cx, disk, 0..disk.stored.cuts.pages(), members, &mut columns, |_, arrays, rows, locals| {
                work(arrays, rows, locals)
            })
        })?,
    };
    cx.reduce(parts.into_iter().fold(R::NEUTRAL, R::merge))
}

/// The vertices of `on` that pass `keep`.
pub(crate) fn vertex_filter<C: Columns>(
    cx: &Context,
    on: &Frontier,
    mut columns: C,
    keep: impl Fn(Vertex, C::Row<'_>) -> bool + Sync,
) -> Result<Frontier, Stop> {
    let work: &Work<C, _> = &|arrays, mut rows, locals| {
        let mut kept = Vec::new();
        locals.for_each(|local| kept.extend(keep(arrays.vertex(local), rows.row(local)).then_some(local)));
        kept
    };
    let Some(disk) = &cx.disk else {
        let (arrays, mut rows) = (cx.arrays, Window::open(&mut columns, cx.session)?);
        return frontier_of(cx, in_pieces(cx, on, &mut rows, |rows, locals| work(arrays, rows, locals))?);
    };
    let (cuts, mut kept) = (disk.stored.cuts, cx.empty_bitmap()?);
    let marks = kept.shared();
    with_bits(cx, on, |members| {
        in_pages(cx, disk, 0..cuts.pages(), members, &mut columns, |page, arrays, rows, locals| {
            work(arrays, rows, locals)
                .into_iter()
                .for_each(|at| _ = marks.claim_alone(cuts.page(page).start as u32 + at.0));
        })
    })?;
    frontier_of_bits(cx, kept)
}

/// Maps this rank's members of `frontier` in parallel, a piece and its rows at a time.
pub(crate) fn in_pieces<C: Columns, R: Send>(
    cx: &Context,
    frontier: &Frontier,
    rows: &mut Window<C>,
    work: impl Fn(Window<C>, Locals) -> R + Sync,
) -> Result<Vec<R>, Stop> {
    map_members(cx, frontier, rows, &work)
}

#[inline(never)]
fn map_members<C: Columns, R: Send>(
    cx: &Context,
    frontier: &Frontier,
    rows: &mut Window<C>,
    work: &(dyn Fn(Window<C>, Locals) -> R + Sync),
) -> Result<Vec<R>, Stop> {
    let pieces = pieces_of(cx, frontier);
    if let [only] = &pieces[..] {
        return Ok(vec![work(rows.reborrow(), only.clone())]);
    }
    let windows = rows.split(pieces.iter().map(Locals::start));
    cx.session.map(windows.into_iter().zip(pieces), |(rows, locals)| work(rows, locals))
}

fn pieces_of<'f>(cx: &Context, frontier: &'f Frontier) -> Vec<Locals<'f>> {
    let (size, len) = (cx.session.tuning().piece_vertices, cx.graph.chunks().len());
    match &frontier.members {
        Members::List { list, .. } if list.len() <= size => vec![Locals::List(list)],
        Members::List { list, .. } => list.chunks(size / 8).map(Locals::List).collect(),
        Members::All => {
            (0..len).step_by(size).map(|start| Locals::Range(start as u32..len.min(start + size) as u32)).collect()
        }
        Members::Bits(bits) => {
            bits.chunks(size / 64).enumerate().map(|(at, words)| Locals::Words(at * size / 64, words)).collect()
        }
    }
}
