//! Answers that give each vertex a score, summarised by the top ten and a histogram.

use super::answer::Answer;
use super::id_owners::moved_to_id_owners;
use super::remote_ids::texts;
use super::table::{AnyColumn, Meaning, Table};
use super::top_k::{TOP, TopK};
use crate::base::{Scalar, Stop, Value};
use crate::exec::Context;
use crate::partition::Local;
use crate::storage::Column;

const HISTOGRAM_BINS: usize = 10;
/// The exponents of an `f64`. Zero and negative values count under the first.
const OCTAVES: usize = 2048;

pub(crate) fn score_answer<T: Scalar>(cx: &Context, scores: Column<T>) -> Result<Answer, Stop> {
    let (session, vertices) = (cx.session, &cx.graph.by_id);
    let scores = moved_to_id_owners(cx, &scores)?.unwrap_or(scores);
    let mut tallies = session.per_thread(|| (TopK::new(TOP), vec![[0u64; 2]; OCTAVES]));
    let tally = |(best, octaves): &mut (TopK, Vec<[u64; 2]>), piece: usize| {
        scores.read_piece(piece, |first, values| {
            best.offer_all(first, values, T::real, |slot| vertices.ordinal(Local(slot)));
            let octaves = &mut octaves[..OCTAVES];
            for (slot, value) in (first..).zip(values) {
                // Two counters by turns, so that a run of like values does not wait on one.
                octaves[(value.real().max(0.0).to_bits() >> 52) as usize % OCTAVES][slot as usize % 2] += 1;
            }
        })
    };
    session.map_with(&mut tallies, 0..scores.pieces(), tally)?.into_iter().collect::<Result<(), Stop>>()?;
    let mut octaves: Vec<u64> = (0..OCTAVES).map(|at| tallies.iter().flat_map(|tally| tally.1[at]).sum()).collect();
    session.all_reduce_array(&mut octaves, |a, b| a + b)?;
    let top = TopK::of_fleet(session, TOP, tallies.into_iter().flat_map(|tally| tally.into_inner().0.finish()))?;
    let ids = texts(session, vertices, &top.iter().map(|entry| entry.ordinal).collect::<Vec<_>>())?;
    let top =
        ids.into_iter().zip(top).map(|(id, entry)| Value::List(vec![id.into(), T::from_real(entry.merit).into()]));
    let answer = Answer::new(Table::new(vertices, Meaning::Quantity, AnyColumn::of(scores)?));
    Ok(answer.with_figure("top", top.collect::<Value>()).with_figure("histogram", histogram::<T>(&octaves)))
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
