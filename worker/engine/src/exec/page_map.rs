//! Steps over vertices, a page at a time.

use std::ops::Range;

use super::columns::{Columns, Window};
use super::context::Context;
use super::disk_state::DiskState;
use super::frontier::Locals;
use super::vertex::VertexArrays;
use crate::base::{Scalar, Stop, words};
use crate::storage::Column;

/// Copies some `pages` of `column` into `values`, back to back.
pub(crate) fn read_pages<T: Scalar>(
    cx: &Context,
    disk: &DiskState,
    column: &Column<T>,
    pages: Range<usize>,
    values: &mut [T],
) -> Result<(), Stop> {
    let pages = pages.zip(values.chunks_mut(1 << disk.stored.cuts.page_bits));
    cx.session.try_map(pages, |(page, values)| column.read_piece(page, |_, stored| values.copy_from_slice(stored)))?;
    Ok(())
}

/// Maps those of `pages` in parallel that have any of `members`, which `None` makes all vertices. `work` gets the
/// page's number, and counts its vertices from 0.
pub(crate) fn in_pages<C: Columns, R: Send>(
    cx: &Context,
    disk: &DiskState,
    pages: Range<usize>,
    members: Option<&[u64]>,
    columns: &mut C,
    work: impl Fn(usize, VertexArrays, Window<C>, Locals) -> R + Sync,
) -> Result<Vec<R>, Stop> {
    let (graph, stored, cuts) = (cx.graph, disk.stored, disk.stored.cuts);
    let locals = |page: usize| match members.map(|bits| &bits[words(cuts.page(page))]) {
        Some(bits) => bits.iter().any(|&word| word != 0).then_some(Locals::Words(0, bits)),
        None => Some(Locals::Range(0..cuts.page(page).len() as u32)),
    };
    columns.prepare_pages()?;
    let columns = &*columns;
    cx.session.try_map(pages.filter_map(|page| Some((page, locals(page)?))), |(page, locals)| {
        let degrees = stored.degrees.iter().map(|degrees| degrees.page(page)).collect::<Result<Vec<_>, _>>()?;
        let degrees = [degrees[0].items(), degrees[degrees.len() - 1].items()];
        let (arrays, mut values) =
            (VertexArrays::of_range(graph, cuts.page(page).start, degrees, &stored.loops), columns.load(page)?);
        let result = work(page, arrays, Window::of_page(&mut values), locals);
        columns.store(page, values).map(|()| result)
    })
}
