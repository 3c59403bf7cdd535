//! Answers that put each vertex in a group, summarised by the number of groups and the largest sizes.

use rayon::slice::ParallelSliceMut;

use super::answer::Answer;
use super::id_owners::moved_to_id_owners;
use super::remote_ids::RemoteIds;
use super::table::{AnyColumn, Meaning, Table};
use super::top_k::{TOP, TopK};
use crate::base::{Ordinal, Pages, Stop, Value, commonest};
use crate::exec::Context;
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

/// Collective: the same in one pass, which leaves lone vertices out of `best`. Also the ids of the labels.
fn size_in_memory(cx: &Context, labels: &[Ordinal], best: &mut TopK) -> Result<(u64, RemoteIds), Stop> {
    let (session, vertices) = (cx.session, &cx.graph.by_id);
    let (mut groups, followers) = count_followers(cx, labels)?;
    check_label(cx, followers.last().map_or(0, |tally| tally[0]))?;
    let names = RemoteIds::fetch(session, vertices, followers.iter().map(|&[label, _]| label))?;

    let mut by_owner = vec![Vec::new(); session.workers()];
    followers.into_iter().for_each(|tally| by_owner[vertices.chunks.owner_of_ordinal(tally[0])].push(tally));
    let mut followers = session.exchange_items(by_owner)?.concat();
    followers.sort();
    add_up(&mut followers);
    for [label, count] in followers {
        let has_head = labels[vertices.local(label) as usize] == label;
        groups += u64::from(!has_head);
        best.offer(f64::from(count) + f64::from(u8::from(has_head)), || (label, 0));
    }
    Ok((groups, names))
}

fn check_label(cx: &Context, label: Ordinal) -> Result<(), Stop> {
    let is_vertex = u64::from(label) < cx.vertex_count();
    is_vertex.then_some(()).ok_or_else(|| Stop::internal("a group's label is not the ordinal of a vertex"))
}

/// The number of vertices that are their own label, and for each label in order the number of the others.
/// So neither lone vertices nor the usual giant group make the list long.
fn count_followers(cx: &Context, labels: &[Ordinal]) -> Result<(u64, Vec<[u32; 2]>), Stop> {
    let vertices = &cx.graph.by_id;
    let (giant, _) = commonest(labels.iter().copied().step_by(labels.len() / SAMPLES + 1));
    let pieces = cx.session.map_ranges(labels.len(), |range| {
        let (mut heads, mut in_giant, mut others) = (0, 0, Vec::new());
        for (local, &label) in (range.start as u32..).zip(&labels[range]) {
            let head = label == vertices.ordinal(local);
            heads += u64::from(head);
            in_giant += u32::from(!head & (label == giant));
            if !head & (label != giant) {
                others.push([label, 1]);
            }
        }
        others.extend((in_giant > 0).then_some([giant, in_giant]));
        add_up(&mut others);
        (heads, others)
    })?;
    let heads = pieces.iter().map(|piece| piece.0).sum();
    let mut followers: Vec<[u32; 2]> = pieces.into_iter().flat_map(|piece| piece.1).collect();
    cx.session.install(|| followers.par_sort_unstable_by_key(|tally| tally[0]));
    add_up(&mut followers);
    Ok((heads, followers))
}

/// Merges neighbouring tallies of one label.
fn add_up(tallies: &mut Vec<[u32; 2]>) {
    tallies.dedup_by(|next, kept| {
        let same = next[0] == kept[0];
        kept[1] += if same { next[1] } else { 0 };
        same
    });
}
