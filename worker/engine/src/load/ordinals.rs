//! Decides the kind of id for the whole input, and replaces each id by its ordinal.

use std::ops::Range;

use super::MAX_VERTICES;
use super::dictionary::Dictionary;
use super::runs::{EdgeRun, Ends, Role, Run};
use super::sort_ids::{self, SortedShare};
use crate::Stop;
use crate::fleet::Session;
use crate::graph::{Chunks, IdList, Weights};
use crate::ids::{IdKind, SIGN, span};
use crate::memory::{Bitmap, Pages, Ranks};

/// All ids, in a form from which each rank can take those of its chunk.
pub(super) struct Directory {
    pub kind: IdKind,
    pub count: usize,
    ids: Form,
}

enum Form {
    /// Every number from this key on.
    Consecutive(u64),
    /// One bit for each number from this key on.
    Dense(u64, Bitmap),
    Sorted(SortedShare),
}

pub(super) fn check_count(vertices: u64) -> Result<(), Stop> {
    match vertices {
        0..=MAX_VERTICES => Ok(()),
        _ => Err(Stop::invalid(format!("the graph has {vertices} vertices or more; the limit is {MAX_VERTICES}"))),
    }
}

/// The key by which a number is ordered in a graph of `kind`.
fn key(kind: IdKind, number: i128) -> u64 {
    number as u64 ^ if kind == IdKind::Signed { SIGN } else { 0 }
}

pub(super) fn assign(
    session: &Session,
    runs: Vec<Run>,
    ranges: &[Range<u64>],
    dictionary: Dictionary,
) -> Result<(Vec<EdgeRun>, Directory), Stop> {
    let mut ranges = session.gather_items(&ranges.iter().map(|range| [range.start, range.end]).collect::<Vec<_>>())?;
    ranges.sort_unstable();
    ranges.dedup();
    let bounds = runs.iter().filter_map(|run| run.bounds).map(<[i128; 2]>::from);
    let bounds = bounds.chain(ranges.iter().map(|&[start, end]| [start.into(), i128::from(end) - 1]));
    let widen = |a: [i128; 2], b: [i128; 2]| [a[0].min(b[0]), a[1].max(b[1])];
    let [least, greatest] = session.all_reduce(bounds.fold([i128::MAX, i128::MIN], widen), widen)?;
    let texts = runs.iter().filter(|run| run.bounds.is_none()).count() as u64;
    let [texts, ends] = session.sums([texts, runs.iter().map(|run| run.ends.len() as u64).sum()])?;
    let mentions = ends + ranges.iter().map(|[start, end]| end - start).sum::<u64>();
    if mentions == 0 {
        return Err(Stop::invalid("the graph has no vertices"));
    }
    let kind = match () {
        () if texts == 0 && least >= 0 => IdKind::Unsigned,
        () if texts == 0 && greatest <= i64::MAX.into() => IdKind::Signed,
        () => IdKind::Text,
    };
    // Indexing pays while the bitmap takes no more than a byte for each mention of an id.
    if kind != IdKind::Text && greatest - least < (8 * mentions).min(MAX_VERTICES).into() {
        index(session, runs, &ranges, kind, least, (greatest - least + 1) as usize)
    } else {
        sort(session, runs, &ranges, kind, dictionary)
    }
}

/// For nearly dense numbers: an id's ordinal is its rank in a bitmap of those that occur.
fn index(
    session: &Session,
    runs: Vec<Run>,
    ranges: &[[u64; 2]],
    kind: IdKind,
    least: i128,
    span: usize,
) -> Result<(Vec<EdgeRun>, Directory), Stop> {
    let budget = session.budget();
    let mut gaps = None;
    if !ranges.iter().any(|[start, end]| end - start == span as u64) {
        let mut seen = Bitmap::empty(budget, span)?;
        let shared = seen.shared();
        session.map(&runs, |run| run.ends.each_number(|_, id| _ = shared.claim((id - least) as u32)))?;
        ranges.iter().flat_map(|&[start, end]| start..end).for_each(|id| seen.insert((i128::from(id) - least) as u32));
        session.all_reduce_array(&mut seen, |a, b| a | b)?;
        if seen.count() < span {
            gaps = Some((Ranks::of(budget, &seen)?, seen));
        }
    }
    let ordinal = |id: i128| {
        let offset = (id - least) as u32;
        gaps.as_ref().map_or(offset, |(ranks, seen)| ranks.below(seen, offset))
    };
    let runs = session.try_map(runs, |run| {
        let ends = match run.ends {
            Ends::Small(mut ends) => {
                if least != 0 || gaps.is_some() {
                    ends.iter_mut().for_each(|id| *id = ordinal((*id).into()));
                }
                ends
            }
            wide => {
                let mut ends = Pages::zeroed(budget, wide.len())?;
                wide.each_number(|at, id| ends[at] = ordinal(id));
                ends
            }
        };
        Ok(Run::with_ordinals(run.weights, run.role, ends))
    })?;
    let (count, ids) = match gaps {
        Some((_, seen)) => (seen.count(), Form::Dense(key(kind, least), seen)),
        None => (span, Form::Consecutive(key(kind, least))),
    };
    Ok((runs.into_iter().flatten().collect(), Directory { kind, count, ids }))
}

/// For text and scattered numbers: the distinct ids are sorted across the ranks.
fn sort(
    session: &Session,
    runs: Vec<Run>,
    ranges: &[[u64; 2]],
    kind: IdKind,
    dictionary: Dictionary,
) -> Result<(Vec<EdgeRun>, Directory), Stop> {
    let intern = |ends: Ends| {
        if let Ends::Interned(numbers) = ends {
            return Ok(numbers);
        }
        let (mut bytes, mut stops, mut decimal) = (Vec::new(), Vec::with_capacity(ends.len()), itoa::Buffer::new());
        ends.each_number(|_, id| {
            match kind {
                IdKind::Text => bytes.extend_from_slice(decimal.format(id).as_bytes()),
                _ => bytes.extend_from_slice(&key(kind, id).to_be_bytes()),
            }
            stops.push(bytes.len() as u64);
        });
        dictionary.intern(stops.len(), |at| &bytes[span(&stops, at)])
    };
    let size = session.tuning().batch_items as u64;
    let batches = ranges.iter().flat_map(|&[start, end]| {
        (start..end).step_by(size as usize).map(move |from| from..end.min(from.saturating_add(size)))
    });
    session.try_map(batches.skip(session.rank()).step_by(session.workers()), |batch| {
        intern(Ends::Unsigned(Pages::copy_of(session.budget(), &batch.collect::<Vec<_>>())?)).map(drop)
    })?;
    let runs: Vec<(Weights, Role, Pages<u32>)> =
        session.try_map(runs, |run| Ok((run.weights, run.role, intern(run.ends)?)))?;

    let (ordinals, share) = sort_ids::sort(session, dictionary.into_keys())?;
    let ordinals = &*ordinals;
    let runs = session.map(runs, |(weights, role, mut ends)| {
        ends.iter_mut().for_each(|end| *end = ordinals[*end as usize]);
        Run::with_ordinals(weights, role, ends)
    })?;
    Ok((runs.into_iter().flatten().collect(), Directory { kind, count: share.total, ids: Form::Sorted(share) }))
}

impl Directory {
    /// Collective: the ids of this rank's chunk.
    pub fn into_chunk(self, session: &Session, chunks: &Chunks) -> Result<IdList, Stop> {
        match self.ids {
            Form::Consecutive(first) => Ok(IdList::Consecutive(first)),
            Form::Dense(first, seen) => {
                let mut numbers = Pages::zeroed(session.budget(), chunks.len())?;
                let own = seen.members().skip(chunks.ordinals(chunks.rank()).start as usize);
                numbers.iter_mut().zip(own).for_each(|(number, offset)| *number = first + u64::from(offset));
                Ok(IdList::Numbers(numbers))
            }
            Form::Sorted(share) => share.into_chunk(session, chunks, self.kind),
        }
    }
}
