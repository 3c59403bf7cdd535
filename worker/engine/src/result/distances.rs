//! Answers that give distances: to every vertex, to those reached, or along one route.

use super::answer::Answer;
use super::id_owners::moved_distances;
use super::remote_ids::RemoteIds;
use super::table::{AnyColumn, Field, Listing, Meaning, Table};
use crate::base::{Bitmap, Ordinal, Pages, Scalar, Stop, counts_to_starts, mask_of};
use crate::exec::Context;
use crate::partition::Local;
use crate::runtime::vectorised;
use crate::storage::Column;

pub(crate) fn distance_answer<T: Scalar>(
    cx: &Context,
    distances: Column<T>,
    reached_only: bool,
) -> Result<Answer, Stop> {
    let (session, vertices) = (cx.session, &cx.graph.by_id);
    let own = own_extent(cx, &distances)?;
    let [reached, farthest] = session.all_reduce(own, widen)?;
    let (own, distances) = match moved_distances(cx, &distances, farthest)? {
        Some(moved) => (if reached_only { own_extent(cx, &moved)? } else { own }, moved),
        None => (own, distances),
    };
    let sparse = lists_the_reached(&distances);

    let (mut listing, mut column) = (Listing::All, distances);
    if reached_only && sparse {
        let rows = column.sparse.iter().filter(|row| *row.1 != T::UNREACHED);
        let mut rows: Vec<(u32, T)> = rows.map(|(&local, &value)| (vertices.ordinal(local), value)).collect();
        rows.sort_unstable_by_key(|row| row.0);
        let (ordinals, values): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        listing = Listing::Given(Pages::copy_of(session.budget(), &ordinals)?);
        column = Column::of(Pages::copy_of(session.budget(), &values)?);
    } else if reached_only && cx.disk.is_none() && 4 * own[0] as usize <= vertices.chunks.len() {
        let (ordinals, values) = reached_rows(cx, column.values(session)?)?;
        (listing, column) = (Listing::Given(ordinals), Column::of(values));
    } else if reached_only {
        let group = 2 * session.tuning().piece_vertices;
        let mut before = session.try_map((0..vertices.chunks.len()).step_by(group), |first| {
            Ok(extent(&column.gather(&vertices.locals_in_id_order(first..first + group))?)[0] as usize)
        })?;
        before.push(0);
        counts_to_starts(&mut before, 0);
        listing = Listing::Reached { before, group };
    }
    let answer = Answer::new(Table { listing, ..Table::new(vertices, Meaning::Distance, AnyColumn::of(column)?) });
    Ok(answer.with_figure("reached", reached as u64).with_figure("farthest", T::from_real(farthest)))
}

/// The ordinals of the vertices that are reached, ascending, and their values. It reads `values` in sequence, where a pass in id
/// order would jump about.
fn reached_rows<T: Scalar>(cx: &Context, values: &[T]) -> Result<(Pages<Ordinal>, Pages<T>), Stop> {
    let (budget, vertices) = (cx.session.budget(), &cx.graph.by_id);
    let (mut is_reached, first) = (Bitmap::empty(budget, values.len())?, vertices.first_ordinal());
    vectorised(
        #[inline(always)]
        || {
            for (word, values) in values.chunks(64).enumerate() {
                if values.iter().fold(false, |any, &value| any | (value != T::UNREACHED)) {
                    let locals = Local::ones(word, mask_of(values, |value| value != T::UNREACHED));
                    locals.for_each(|local| is_reached.insert(vertices.ordinal(local) - first));
                }
            }
        },
    );
    let count = is_reached.count();
    let (mut ordinals, mut reached) = (Pages::unfilled(budget, count)?, Pages::unfilled(budget, count)?);
    ordinals.iter_mut().zip(is_reached.members::<u32>()).for_each(|(ordinal, place)| *ordinal = first + place);
    reached.iter_mut().zip(ordinals.iter()).for_each(|(value, &ordinal)| *value = values[vertices.local(ordinal)]);
    Ok((ordinals, reached))
}

/// With `numbers`, a further column gives each stop's route.
pub(crate) fn route_answer(cx: &Context, stops: &[(Ordinal, f64)], numbers: Option<&[u32]>) -> Result<Answer, Stop> {
    let (session, vertices) = (cx.session, &cx.graph.by_id);
    let (ordinals, distances): (Vec<_>, Vec<_>) = stops.iter().copied().filter(|_| session.rank() == 0).unzip();
    let names = RemoteIds::fetch(session, vertices, ordinals.iter().copied())?;
    let values = AnyColumn::Real(Column::of(Pages::copy_of(session.budget(), &distances)?));
    let listing = Listing::Given(Pages::copy_of(session.budget(), &ordinals)?);
    let mut table = Table { names, listing, ..Table::new(vertices, Meaning::Distance, values) };
    if let Some(numbers) = numbers {
        let values = AnyColumn::Small(Column::of(Pages::copy_of(session.budget(), &numbers[..ordinals.len()])?));
        table.columns.push(Field { name: "", meaning: Meaning::Quantity, values });
    }
    Ok(Answer::new(table))
}

fn lists_the_reached<T: Scalar>(distances: &Column<T>) -> bool {
    distances.is_sparse() && distances.fill == T::UNREACHED
}

/// The [`extent`] of this rank's part of a column.
fn own_extent<T: Scalar>(cx: &Context, distances: &Column<T>) -> Result<[f64; 2], Stop> {
    if lists_the_reached(distances) {
        return Ok(extent(&distances.sparse.values().copied().collect::<Vec<_>>()));
    }
    let of_piece = |piece| distances.read_piece(piece, |_, values| extent(values));
    Ok(cx.session.try_map(0..distances.pieces(), of_piece)?.into_iter().fold([0.0; 2], widen))
}

fn widen(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] + b[0], a[1].max(b[1])]
}

/// The number of values that are reached, and the greatest of them.
fn extent<T: Scalar>(values: &[T]) -> [f64; 2] {
    vectorised(
        #[inline(always)]
        || {
            let greater = |most: T, &value: &T| if (value > most) & (value != T::UNREACHED) { value } else { most };
            let ((runs, rest), mut lanes) = (values.as_chunks::<8>(), [T::zeroed(); 8]);
            runs.iter().for_each(|run| (0..8).for_each(|lane| lanes[lane] = greater(lanes[lane], &run[lane])));
            let reached = values.iter().filter(|&&value| value != T::UNREACHED).count();
            [reached as f64, lanes.iter().chain(rest).fold(T::zeroed(), greater).real()]
        },
    )
}
