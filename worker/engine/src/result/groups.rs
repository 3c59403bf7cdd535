//! Answers that put each vertex in a group, summarised by the number of groups and the largest sizes.

use std::ops::Range;

use super::answer::Answer;
use super::id_owners::{likely_giant, moved_labels};
use super::remote_ids::{RemoteIds, texts};
use super::table::{AnyColumn, Meaning, Table};
use super::top_k::{TOP, TopK};
use crate::base::{Bitmap, Ordinal, Pages, RankIndex, Stop, Value, in_eights, mask_of, ones};
use crate::exec::Context;
use crate::partition::Local;
use crate::runtime::vectorised;
use crate::storage::Column;

pub(crate) fn group_answer(cx: &Context, plural: &str, labels: Column<Ordinal>) -> Result<Answer, Stop> {
    let (session, vertices) = (cx.session, &cx.graph.by_id);
    let (labels, mut best) = (moved_labels(cx, labels)?, TopK::new(TOP));
    let (groups, names) = match &cx.graph.stored {
        Some(stored) => {
            (size_in_passes(cx, &labels, stored.space.room as usize / 16, &mut best)?, RemoteIds::default())
        }
        None => size_in_memory(cx, labels.values(session)?, &mut best)?,
    };
    let [groups] = session.sums([groups])?;
    let largest = TopK::of_fleet(session, TOP, best.finish().into_iter())?;
    let (heads, sizes): (Vec<_>, Vec<_>) =
        largest.iter().map(|group| (group.ordinal, group.merit as u64)).filter(|group| group.1 > 1).unzip();
    let named = texts(session, vertices, &heads)?
        .into_iter()
        .zip(sizes)
        .map(|(id, size)| Value::List(vec![id.into(), size.into()]));
    let largest = largest.iter().map(|entry| entry.merit as u64).chain(std::iter::repeat(1));
    let largest: Value = largest.take(groups.min(TOP as u64) as usize).collect();
    let answer = Answer::new(Table { names, ..Table::new(vertices, Meaning::Label, AnyColumn::Small(labels)) });
    Ok(answer
        .with_figure(plural, groups)
        .with_figure("largest", largest)
        .with_figure("largest_groups", named.collect::<Value>()))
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

/// Collective: the same in one pass, which leaves lone vertices out of `best`. Also the ids of the labels.
fn size_in_memory(cx: &Context, labels: &[Ordinal], best: &mut TopK) -> Result<(u64, RemoteIds), Stop> {
    let (session, vertices) = (cx.session, &cx.graph.by_id);
    let giant = likely_giant(labels);
    let giant_head = vertices.owns(giant).then(|| vertices.local(giant).index());
    let own = vertices.chunks.ordinals(session.rank());
    let pieces = session.map_ranges(labels.len(), |range| {
        vectorised(
            #[inline(always)]
            || {
                followers_in(
                    &labels[range.clone()],
                    (giant, giant_head.and_then(|head| head.checked_sub(range.start))),
                    |at| vertices.ordinal(Local((range.start + at) as u32)),
                )
            },
        )
    })?;
    let (heads, pieces): (Vec<u64>, Vec<_>) = pieces.into_iter().unzip();
    let (foreign, mut by_owner) = (foreign_totals(cx, &pieces, &own)?, vec![Vec::new(); session.workers()]);
    let names = RemoteIds::fetch(session, vertices, foreign.iter().map(|&[label, _]| label))?;
    foreign.into_iter().for_each(|run| by_owner[vertices.chunks.owner_of_ordinal(run[0])].push(run));
    let received = session.exchange_items(by_owner)?;
    let runs = pieces.iter().chain(&received).flatten().copied().filter(|[label, _]| own.contains(label));
    let count: usize = pieces.iter().chain(&received).map(Vec::len).sum();
    // A label's own vertex need not be among those that have it.
    let offer = |best: &mut TopK, label: Ordinal, followers: u32| {
        let has_head = labels[vertices.local(label)] == label;
        best.offer(f64::from(followers) + f64::from(u8::from(has_head)), || (label, 0));
        u64::from(!has_head)
    };
    let mut groups = heads.iter().sum();
    if count < labels.len() / 64 {
        let mut followers: Vec<[u32; 2]> = runs.collect();
        add_up(&mut followers);
        groups += followers.into_iter().map(|[label, count]| offer(best, label, count)).sum::<u64>();
        return Ok((groups, names));
    }
    let mut followers = session.zeroed::<u32>(labels.len())?;
    for runs in pieces.iter().chain(&received) {
        in_eights(runs, |[label, count]| {
            followers.get_mut(label.wrapping_sub(own.start) as usize).into_iter().for_each(|sum| *sum += count)
        });
    }
    let tops = session.map_ranges(followers.len(), |range| {
        let (mut top, mut headless) = (TopK::new(TOP), 0);
        for (word, counts) in (range.start / 64..).zip(followers[range].chunks(64)) {
            for at in ones(word, mask_of(counts, |count| count > 0)) {
                headless += offer(&mut top, own.start + at, counts[at as usize % 64]);
            }
        }
        (headless, top.finish())
    })?;
    for (headless, top) in tops {
        groups += headless;
        top.into_iter().for_each(|group| best.offer(group.merit, || (group.ordinal, 0)));
    }
    Ok((groups, names))
}

/// The labels of the `pieces` that are not this rank's `own` ordinals, ascending, each with the sum of its numbers.
fn foreign_totals(cx: &Context, pieces: &[Vec<[u32; 2]>], own: &Range<u32>) -> Result<Vec<[u32; 2]>, Stop> {
    let counts = cx.session.map(pieces, |runs| runs.iter().filter(|[label, _]| !own.contains(label)).count())?;
    let runs = || {
        let with_any = pieces.iter().zip(&counts).filter(|(_, count)| **count > 0);
        with_any.flat_map(|(runs, _)| runs).copied().filter(|[label, _]| !own.contains(label))
    };
    runs().map(|[label, _]| label).max().map_or(Ok(()), |label| check_label(cx, label))?;
    let (budget, len) = (cx.session.budget(), cx.vertex_count() as usize);
    // A few are sorted sooner than a bitmap of all vertices is read.
    if counts.iter().sum::<usize>() <= len / 1024 {
        let mut totals = runs().collect();
        add_up(&mut totals);
        return Ok(totals);
    }
    let mut labels = Bitmap::empty(budget, len)?;
    runs().for_each(|[label, _]| labels.insert(label));
    let index = RankIndex::of(budget, &labels)?;
    let mut totals: Vec<[u32; 2]> = labels.members().map(|label| [label, 0]).collect();
    runs().for_each(|[label, count]| totals[index.below(&labels, label) as usize][1] += count);
    Ok(totals)
}

/// The number of vertices that are their own label; and labels with numbers of the others, which follow them. So neither
/// lone vertices nor the `giant` group make the list long. Any other label may come several times.
#[inline(always)]
fn followers_in(
    labels: &[Ordinal],
    (giant, giant_head): (Ordinal, Option<usize>),
    ordinal: impl Fn(usize) -> Ordinal,
) -> (u64, Vec<[u32; 2]>) {
    let (mut runs, mut heads, mut in_giant) = (Vec::<[u32; 2]>::new(), 0, 0);
    for (labels, first) in labels.chunks(64).zip((0..).step_by(64)) {
        if giant_head.is_none_or(|head| head / 64 != first / 64)
            && labels.iter().fold(true, |all, &label| all & (label == giant))
        {
            in_giant += labels.len() as u32;
            continue;
        }
        let is_head = labels
            .iter()
            .enumerate()
            .rev()
            .fold(0u64, |mask, (at, &label)| 2 * mask + u64::from(label == ordinal(first + at)));
        let (is_giant, all) = (mask_of(labels, |label| label == giant), !0u64 >> (64 - labels.len()));
        (heads, in_giant) = (heads + u64::from(is_head.count_ones()), in_giant + (is_giant & !is_head).count_ones());
        match all & !is_head & !is_giant {
            u64::MAX if labels.iter().all(|&label| label == labels[0]) => runs.push([labels[0], 64]),
            others => ones(0, others).for_each(|at| runs.push([labels[at as usize], 1])),
        }
    }
    runs.extend((in_giant > 0).then_some([giant, in_giant]));
    (heads, runs)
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
