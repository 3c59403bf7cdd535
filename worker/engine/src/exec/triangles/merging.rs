//! Triangles where all rows are short, read in place. Each is found from its highest-numbered corner.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::base::{Stop, atomic_u64};
use crate::exec::context::Context;
use crate::graph::Csr;
use crate::partition::{Global, Local};
use crate::plan::Method;
use crate::runtime::vectorised;
use crate::storage::Column;

pub(crate) fn triangles_by_merging(cx: &Context) -> Result<Column<u64>, Stop> {
    let (session, rows, len) = (cx.session, &cx.graph.sides[0].rows, cx.graph.chunks().len());
    let mut counts = session.zeroed::<u64>(len)?;
    let credits = atomic_u64(&mut counts);
    session.map_ranges(len, |range| {
        // Most vertices of a road map lack two lower neighbours. Picking the others first spares a branch on that.
        let (mut corners, mut count) = (vec![Local(0); range.len()], 0);
        for corner in Local::each(range.start as u32..range.end as u32) {
            let arcs = rows.arcs(Global(corner.0));
            corners[count] = corner;
            count += usize::from((arcs.len() >= 2) & (rows.neighbours[arcs.start + 1] < corner));
        }
        vectorised(
            #[inline(always)]
            || {
                corners[..count].iter().for_each(
                    #[inline(always)]
                    |&corner| close(rows, corner, credits),
                )
            },
        );
    })?;
    session.checkpoint()?;
    session.report_step(Method::MergeRows, cx.vertex_count(), cx.graph.statistics.arcs);
    Ok(Column::of(counts))
}

#[inline(always)]
fn close(rows: &Csr, highest: Local, credits: &[AtomicU64]) {
    let row = rows.row(Global(highest.0));
    for (at, &middle) in row.iter().enumerate().skip(1).take_while(|&(_, &middle)| middle < highest) {
        let (mut lower, mut others, mut closed) = (&row[..at], rows.row(Global(middle.0)), 0);
        while let (Some(&a), Some(&b)) = (lower.first(), others.first()) {
            if a == b {
                credits[a].fetch_add(1, Relaxed);
                closed += 1;
            }
            (lower, others) = (&lower[usize::from(a <= b)..], &others[usize::from(b <= a)..]);
        }
        if closed > 0 {
            [middle, highest].into_iter().for_each(|corner| _ = credits[corner].fetch_add(closed, Relaxed));
        }
    }
}
