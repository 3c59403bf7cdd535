//! Decides the kind of id for the whole input, and replaces each id by its ordinal.

use std::ops::Range;

use super::dictionary::Dictionary;
use super::options::MAX_VERTICES;
use super::runs::{EdgeRun, Ends, Role, Run};
use super::sort_ids;
use super::sort_ids::SortedIds;
use crate::base::{Bitmap, IdKind, Pages, RankIndex, SIGN, Stop, Weights, span};
use crate::graph::IdList;
use crate::partition::Chunks;
use crate::plan::marks_ids_apart;
use crate::runtime::Session;

/// All ids, in a form from which each rank can take those of its chunk.
pub(crate) struct Directory {
    pub kind: IdKind,
    pub count: usize,
    ids: IdForm,
}

enum IdForm {
    /// Every number from this key on.
    Consecutive(u64),
    /// One bit for each number from this key on.
    Dense(u64, Bitmap),
    Sorted(SortedIds),
}

/// The key by which a number is ordered in a graph of `kind`.
pub(crate) fn key(kind: IdKind, number: i128) -> u64 {
    number as u64 ^ if kind == IdKind::Signed { SIGN } else { 0 }
}

pub(crate) fn stray_end() -> Stop {
    Stop::invalid("a stored edge ends at a vertex that the graph does not have")
}

/// What the ids of all ranks are like.
pub(crate) struct Survey {
    pub kind: IdKind,
    pub least: i128,
    greatest: i128,
    pub mentions: u64,
    /// The declared ranges of ids.
    ranges: Vec<[u64; 2]>,
}

/// For ids with gaps between them, which occur.
pub(crate) type Gaps = (RankIndex, Bitmap);

impl Survey {
    /// Collective. Each batch is given by its number of ids and, if they are numbers, their bounds.
    pub fn take(
        session: &Session,
        batches: impl Iterator<Item = (usize, Option<(i128, i128)>)> + Clone,
        ranges: &[Range<u64>],
    ) -> Result<Self, Stop> {
        let mut ranges =
            session.gather_items(&ranges.iter().map(|range| [range.start, range.end]).collect::<Vec<_>>())?;
        ranges.sort_unstable();
        ranges.dedup();
        let bounds = batches.clone().filter_map(|batch| batch.1).map(<[i128; 2]>::from);
        let bounds = bounds.chain(ranges.iter().map(|&[start, end]| [start.into(), i128::from(end) - 1]));
        let widen = |a: [i128; 2], b: [i128; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        let [least, greatest] = session.all_reduce(bounds.fold([i128::MAX, i128::MIN], widen), widen)?;
        let texts = batches.clone().filter(|batch| batch.1.is_none()).count() as u64;
        let [texts, ends] = session.sums([texts, batches.map(|batch| batch.0 as u64).sum()])?;
        let kind = match () {
            () if texts == 0 && least >= 0 => IdKind::Unsigned,
            () if texts == 0 && greatest <= i64::MAX.into() => IdKind::Signed,
            () => IdKind::Text,
        };
        let survey = Self { kind, least, greatest, mentions: ends, ranges };
        match ends + survey.declared() {
            0 => Err(Stop::invalid("the graph has no vertices")),
            mentions => Ok(Self { mentions, ..survey }),
        }
    }

    /// The number of ids in the declared ranges.
    pub fn declared(&self) -> u64 {
        self.ranges.iter().map(|[start, end]| end - start).sum()
    }

    /// From the least id to the greatest, if a bitmap of that takes no more than a byte for each mention of an id.
    pub fn dense_span(&self) -> Option<usize> {
        let is_dense =
            self.kind != IdKind::Text && self.greatest - self.least < (8 * self.mentions).min(MAX_VERTICES).into();
        is_dense.then(|| (self.greatest - self.least + 1) as usize)
    }

    /// Whether one declared range has all ids.
    pub fn is_covered(&self) -> bool {
        self.ranges.iter().any(|[start, end]| Some((end - start) as usize) == self.dense_span())
    }

    /// Collective: the gaps in a dense span, if it has any. `mark` adds this rank's ids, less the least.
    pub fn gaps(
        &self,
        session: &Session,
        span: usize,
        mark: impl FnOnce(&mut Bitmap) -> Result<(), Stop>,
    ) -> Result<Option<Gaps>, Stop> {
        if self.is_covered() {
            return Ok(None);
        }
        let mut seen = Bitmap::empty(session.budget(), span)?;
        mark(&mut seen)?;
        self.ranges
            .iter()
            .flat_map(|&[start, end]| start..end)
            .for_each(|id| seen.insert((i128::from(id) - self.least) as u32));
        session.all_reduce_array(&mut seen, |a, b| a | b)?;
        (seen.count() < span).then(|| Ok((RankIndex::of(session.budget(), &seen)?, seen))).transpose()
    }

    /// The ordinal of an id in a dense span.
    #[inline(always)]
    pub fn ordinal(&self, gaps: Option<&Gaps>, id: i128) -> u32 {
        let offset = (id - self.least) as u32;
        gaps.map_or(offset, |(ranks, seen)| ranks.below(seen, offset))
    }

    /// This rank's share of the declared ids, `size` at a time.
    pub fn own_ranges(&self, session: &Session, size: usize) -> impl Iterator<Item = Range<u64>> {
        let batches = self.ranges.iter().flat_map(move |&[start, end]| {
            (start..end).step_by(size).map(move |from| from..end.min(from.saturating_add(size as u64)))
        });
        batches.skip(session.rank()).step_by(session.workers())
    }

    pub fn intern_range(&self, session: &Session, dictionary: &Dictionary, range: Range<u64>) -> Result<(), Stop> {
        let ids = Ends::Unsigned(Pages::copy_of(session.budget(), &range.collect::<Vec<_>>())?);
        intern_numbers(dictionary, self.kind, &ids).map(drop)
    }
}

/// The dictionary's numbers for ids that came as numbers, in a graph whose ids are of `kind`.
pub(crate) fn intern_numbers(dictionary: &Dictionary, kind: IdKind, ids: &Ends) -> Result<Pages<u32>, Stop> {
    let (mut bytes, mut stops, mut decimal) = (Vec::new(), Vec::with_capacity(ids.len()), itoa::Buffer::new());
    ids.each_number(|_, id| {
        match kind {
            IdKind::Text => bytes.extend_from_slice(decimal.format(id).as_bytes()),
            _ => bytes.extend_from_slice(&key(kind, id).to_be_bytes()),
        }
        stops.push(bytes.len() as u64);
    });
    dictionary.intern(stops.len(), |at| &bytes[span(&stops, at)])
}

pub(crate) fn assign(
    session: &Session,
    runs: Vec<Run>,
    ranges: &[Range<u64>],
    dictionary: &Dictionary,
) -> Result<(Vec<EdgeRun>, Directory), Stop> {
    let survey = Survey::take(session, runs.iter().map(|run| (run.ends.len(), run.bounds)), ranges)?;
    match survey.dense_span() {
        Some(span) => index(session, runs, &survey, span),
        None => sort(session, runs, &survey, dictionary),
    }
}

/// For nearly dense numbers: an id's ordinal is its rank in a bitmap of those that occur.
fn index(session: &Session, runs: Vec<Run>, survey: &Survey, span: usize) -> Result<(Vec<EdgeRun>, Directory), Stop> {
    let (budget, kind, least) = (session.budget(), survey.kind, survey.least);
    let gaps = survey.gaps(session, span, |seen| mark(session, &runs, least, seen))?;
    let ordinal = |id: i128| survey.ordinal(gaps.as_ref(), id);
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
        Some((_, seen)) => (seen.count(), IdForm::Dense(key(kind, least), seen)),
        None => (span, IdForm::Consecutive(key(kind, least))),
    };
    Ok((runs.into_iter().flatten().collect(), Directory { kind, count, ids }))
}

/// Adds each id, less the `least`, to those `seen`.
fn mark(session: &Session, runs: &[Run], least: i128, seen: &mut Bitmap) -> Result<(), Stop> {
    let (span, mentions) = (64 * seen.len(), runs.iter().map(|run| run.ends.len()).sum());
    if !marks_ids_apart(session.tuning(), span, mentions, session.threads()) {
        let seen = seen.shared();
        return session.map(runs, |run| run.ends.each_number(|_, id| _ = seen.claim((id - least) as u32))).map(drop);
    }
    let own = (0..session.threads()).map(|_| Bitmap::empty(session.budget(), span).map(Into::into));
    let mut own = own.collect::<Result<Vec<_>, _>>()?;
    session.map_with(&mut own, runs, |own, run| run.ends.each_number(|_, id| own.insert((id - least) as u32)))?;
    own.iter().for_each(|own| seen.iter_mut().zip(own.iter()).for_each(|(word, more)| *word |= more));
    Ok(())
}

/// For text and scattered numbers: the distinct ids are sorted across the ranks.
fn sort(
    session: &Session,
    runs: Vec<Run>,
    survey: &Survey,
    dictionary: &Dictionary,
) -> Result<(Vec<EdgeRun>, Directory), Stop> {
    let kind = survey.kind;
    session.try_map(survey.own_ranges(session, session.tuning().batch_items), |range| {
        survey.intern_range(session, dictionary, range)
    })?;
    let runs: Vec<(Weights, Role, Pages<u32>)> = session.try_map(runs, |run| match run.ends {
        Ends::Interned(numbers) => Ok((run.weights, run.role, numbers)),
        ends => Ok((run.weights, run.role, intern_numbers(dictionary, kind, &ends)?)),
    })?;

    let (ordinals, share) = sort_ids::sort(session, dictionary.take_keys())?;
    let ordinals = &*ordinals;
    let runs = session.map(runs, |(weights, role, mut ends)| {
        ends.iter_mut().for_each(|end| *end = ordinals[*end as usize]);
        Run::with_ordinals(weights, role, ends)
    })?;
    Ok((runs.into_iter().flatten().collect(), Directory { kind, count: share.total, ids: IdForm::Sorted(share) }))
}

impl Directory {
    /// Collective: the ids of this rank's chunk.
    pub fn into_chunk(self, session: &Session, chunks: &Chunks) -> Result<IdList, Stop> {
        match self.ids {
            IdForm::Consecutive(first) => Ok(IdList::Consecutive(first)),
            IdForm::Dense(first, seen) => {
                let mut numbers = Pages::zeroed(session.budget(), chunks.len())?;
                let own = seen.members::<u32>().skip(chunks.ordinals(chunks.rank()).start as usize);
                numbers.iter_mut().zip(own).for_each(|(number, offset)| *number = first + u64::from(offset));
                Ok(IdList::Numbers(numbers))
            }
            IdForm::Sorted(share) => share.into_chunk(session, chunks, self.kind),
        }
    }
}
