//! Answers that give each vertex a score, summarised by the top ten and a histogram.

use super::answer::Answer;
use super::id_owners::moved_to_id_owners;
use super::remote_ids::texts;
use super::table::{AnyColumn, Meaning, Table};
use super::top_k::{TOP, TopK};
use crate::base::{Scalar, Stop, Value};
use crate::exec::Context;
use crate::partition::Local;
use crate::runtime::vectorised;
use crate::storage::Column;

const HISTOGRAM_BINS: usize = 10;
/// The exponents of an `f64`. Zero and negative values count under the first.
const OCTAVES: usize = 2048;
const RUN: usize = 256;

pub(crate) fn score_answer<T: Scalar>(cx: &Context, scores: Column<T>) -> Result<Answer, Stop> {
    let (session, vertices) = (cx.session, &cx.graph.by_id);
    let scores = moved_to_id_owners(cx, &scores)?.unwrap_or(scores);
    let mut tallies = session.per_thread(|| (TopK::new(TOP), vec![0u64; OCTAVES]));
    let tally = |(best, octaves): &mut (TopK, Vec<u64>), piece: usize| {
        scores.read_piece(piece, |first, values| {
            vectorised(
                #[inline(always)]
                || {
                    best.offer_all(first, values, T::real, |slot| vertices.ordinal(Local(slot)));
                    values.chunks(RUN).for_each(
                        #[inline(always)]
                        |run| count_octaves(run, octaves),
                    );
                },
            )
        })
    };
    session.map_with(&mut tallies, 0..scores.pieces(), tally)?.into_iter().collect::<Result<(), Stop>>()?;
    let mut octaves: Vec<u64> = (0..OCTAVES).map(|at| tallies.iter().map(|tally| tally.1[at]).sum()).collect();
    session.all_reduce_array(&mut octaves, |a, b| a + b)?;
    let top = TopK::of_fleet(session, TOP, tallies.into_iter().flat_map(|tally| tally.into_inner().0.finish()))?;
    let ids = texts(session, vertices, &top.iter().map(|entry| entry.ordinal).collect::<Vec<_>>())?;
    let top =
        ids.into_iter().zip(top).map(|(id, entry)| Value::List(vec![id.into(), T::from_real(entry.merit).into()]));
    let answer = Answer::new(Table::new(vertices, Meaning::Quantity, AnyColumn::of(scores)?));
    Ok(answer.with_figure("top", top.collect::<Value>()).with_figure("histogram", histogram::<T>(&octaves)))
}

/// A run of scores spans few octaves, and counting each of those at vector speed beats a counter for each score.
#[inline(always)]
fn count_octaves<T: Scalar>(run: &[T], counts: &mut [u64]) {
    let mut octaves = [0i16; RUN];
    octaves
        .iter_mut()
        .zip(run)
        .for_each(|(octave, value)| *octave = ((value.real().to_bits() >> 48) as i16).max(0) >> 4);
    let greatest = octaves.iter().fold(0, |most, &octave| most.max(octave));
    let least =
        octaves.iter().fold(greatest, |least, &octave| least.min(if octave == 0 { greatest } else { octave })).max(1);
    counts[0] += run.len() as u64;
    for octave in least..=greatest {
        let count = octaves.iter().fold(0u16, |count, &other| count + u16::from(other == octave));
        counts[octave as usize] += u64::from(count);
        counts[0] -= u64::from(count);
    }
}

/// Joins neighbouring octaves into a few bins, after one for zero.
fn histogram<T: Scalar>(octaves: &[u64]) -> Value {
    let first = (1..OCTAVES).find(|&at| octaves[at] > 0).unwrap_or(OCTAVES);
    let end = (first..OCTAVES).rfind(|&at| octaves[at] > 0).map_or(first, |last| last + 1);
    let width = (end - first).div_ceil(HISTOGRAM_BINS).max(1);
    let bins = (first..end).step_by(width).map(|start| (start, octaves[start..end.min(start + width)].iter().sum()));
    let bins = (octaves[0] > 0).then_some((0, octaves[0])).into_iter().chain(bins);
    let bound = |octave: usize| T::from_real(f64::from_bits((octave as u64) << 52));
    bins.map(|(octave, count): (usize, u64)| Value::List(vec![bound(octave).into(), count.into()])).collect()
}
