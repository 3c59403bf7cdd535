//! Answers that put each vertex in a group, summarised by the number of groups and the largest sizes.

use super::answer::Answer;
use super::id_owners::moved_to_id_owners;
use super::remote_ids::RemoteIds;
use super::table::{AnyColumn, Meaning, Table};
use super::top_k::{TOP, TopK};
use crate::base::{Ordinal, Pages, Stop, Value, commonest, ones};
use crate::exec::Context;
use crate::runtime::vectorised;
use crate::storage::Column;

const SAMPLES: usize = 64;

pub(crate) fn group_answer(cx: &Context, plural: &str, labels: Column<Ordinal>) -> Result<Answer, Stop> {
    let (session, vertices) = (cx.session, &cx.graph.by_id);
    let (labels, mut best) = (moved_to_id_owners(cx, &labels)?.unwrap_or(labels), TopK::new(TOP));
    let (groups, names) = match &cx.graph.stored {
        Some(stored) => {
            (size_in_passes(cx, &labels, stored.space.room as usize / 16, &mut best)?, RemoteIds::default())
        }
        None => size_in_memory(cx, labels.values(session)?, &mut best)?,
    };
    let [groups] = session.sums([groups])?;
    let largest = TopK::of_fleet(session, TOP, best.finish().into_iter())?;
    let largest = largest.iter().map(|entry| entry.merit as u64).chain(std::iter::repeat(1));
    let largest: Value = largest.take(groups.min(TOP as u64) as usize).collect();
    let answer = Answer::new(Table { names, ..Table::new(vertices, Meaning::Label, AnyColumn::Small(labels)) });
    Ok(answer.with_figure(plural, groups).with_figure("largest", largest))
}

/// Collective: counts the members of about `at_once` labels in each pass. Returns the groups that this rank's
/// vertices are the labels of, and offers their sizes to `best`.
fn size_in_passes(cx: &Context, labels: &Column<Ordinal>, at_once: usize, best: &mut TopK) -> Result<u64, Stop> {
    let (session, count, mut groups) = (cx.session, cx.vertex_count() as usize, 0);
    let at_once = session.all_reduce(at_once, usize::min)?;
    for first in (0..count).step_by(at_once) {
        let (mut sizes, mut greatest) = (Pages::<u32>::zeroed(session.budget(), at_once.min(count - first))?, 0);
        for piece in 0..labels.pieces() {
            labels.read_piece(piece, |_, labels| {
                for same in labels.chunk_by(|a, b| a == b) {
                    greatest = greatest.max(same[0]);
                    sizes
                        .get_mut((same[0] as usize).wrapping_sub(first))
                        .into_iter()
                        .for_each(|size| *size += same.len() as u32);
                }
            })?;
        }
        check_label(cx, greatest)?;
        session.all_reduce_array(&mut sizes, |a, b| a + b)?;
        for (&size, label) in
            sizes.iter().zip(first as u32..).filter(|&(&size, label)| size > 0 && cx.graph.by_id.owns(label))
        {
            groups += 1;
            best.offer(size.into(), || (label, 0));
        }
    }
    Ok(groups)
}

fn check_label(cx: &Context, label: Ordinal) -> Result<(), Stop> {
    let is_vertex = u64::from(label) < cx.vertex_count();
    is_vertex.then_some(()).ok_or_else(|| Stop::internal("a group's label is not the ordinal of a vertex"))
}

/// Collective: the same in one pass. Also the ids of the labels.
fn size_in_memory(cx: &Context, labels: &[Ordinal], best: &mut TopK) -> Result<(u64, RemoteIds), Stop> {
    let (session, vertices) = (cx.session, &cx.graph.by_id);
    let (giant, _) = commonest(labels.iter().copied().step_by(labels.len() / SAMPLES + 1));
    let pieces = session.map_ranges(labels.len(), |range| {
        vectorised(
            #[inline(always)]
            || runs_of(&labels[range], giant),
        )
    })?;
    let runs = || pieces.iter().flatten().copied();
    check_label(cx, runs().map(|[label, _]| label).max().unwrap_or(0))?;
    let names = RemoteIds::fetch(session, vertices, runs().map(|[label, _]| label))?;

    let mut by_owner = vec![Vec::new(); session.workers()];
    if session.workers() > 1 {
        let mut foreign: Vec<[u32; 2]> = runs().filter(|&[label, _]| !vertices.owns(label)).collect();
        add_up(&mut foreign);
        foreign.into_iter().for_each(|run| by_owner[vertices.chunks.owner_of_ordinal(run[0])].push(run));
    }
    let received = session.exchange_items(by_owner)?;
    let own = vertices.chunks.ordinals(session.rank());
    let runs = runs().chain(received.iter().flatten().copied()).filter(|[label, _]| own.contains(label));
    let count: usize = pieces.iter().chain(&received).map(Vec::len).sum();
    if count < labels.len() / 64 {
        let mut sizes: Vec<[u32; 2]> = runs.collect();
        add_up(&mut sizes);
        sizes.iter().for_each(|&[label, size]| best.offer(size.into(), || (label, 0)));
        return Ok((sizes.len() as u64, names));
    }
    let mut sizes = session.zeroed::<u32>(labels.len())?;
    runs.for_each(|[label, size]| sizes[(label - own.start) as usize] += size);
    let tops = session.map_ranges(sizes.len(), |range| {
        vectorised(
            #[inline(always)]
            || {
                let (mut top, sizes, first) = (TopK::new(TOP), &sizes[range.clone()], own.start + range.start as u32);
                // Lone vertices are left out: the summary fills up with those.
                for (run, first) in sizes.chunks(32).zip((first..).step_by(32)) {
                    if run.iter().any(|&size| size > 1) {
                        top.offer_all(first, run, f64::from, |label| label);
                    }
                }
                (sizes.iter().filter(|&&size| size > 0).count() as u64, top.finish())
            },
        )
    })?;
    let tops_of_groups = tops.iter().flat_map(|top| &top.1).filter(|top| top.merit > 0.0);
    tops_of_groups.for_each(|top| best.offer(top.merit, || (top.ordinal, 0)));
    Ok((tops.iter().map(|top| top.0).sum(), names))
}

/// Labels with numbers of vertices that have them. The `giant` one comes once, and others may come several times.
#[inline(always)]
fn runs_of(labels: &[Ordinal], giant: Ordinal) -> Vec<[u32; 2]> {
    let (mut runs, mut in_giant) = (Vec::<[u32; 2]>::new(), 0);
    for labels in labels.chunks(64) {
        let others = labels.iter().rev().fold(0u64, |bits, &label| bits << 1 | u64::from(label != giant));
        in_giant += labels.len() as u32 - others.count_ones();
        match others.count_ones() {
            64 if labels.iter().all(|&label| label == labels[0]) => runs.push([labels[0], 64]),
            _ => ones(0, others).for_each(|at| runs.push([labels[at as usize], 1])),
        }
    }
    runs.extend((in_giant > 0).then_some([giant, in_giant]));
    runs
}

/// Leaves each label once, with the sum of its numbers.
fn add_up(runs: &mut Vec<[u32; 2]>) {
    runs.sort_unstable();
    runs.dedup_by(|next, kept| {
        let same = next[0] == kept[0];
        kept[1] += if same { next[1] } else { 0 };
        same
    });
}
