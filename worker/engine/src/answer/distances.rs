//! Answers that give distances: to every vertex, to those reached, or along one route.

use super::names::Names;
use super::{Answer, Meaning, Stored};
use crate::job::{Column, Ordinal, Scalar};
use crate::memory::Pages;
use crate::{Job, Stop};

impl Job<'_> {
    /// An answer in which [`Scalar::UNREACHED`] stands for no value; with `reached_only` such vertices have no row.
    /// Its summary has the number `reached`, and the `farthest` distance.
    pub fn distances<T: Scalar>(&self, distances: Column<T>, reached_only: bool) -> Result<Answer, Stop> {
        let (session, vertices) = (self.session, &self.graph.vertices);
        let few = distances.array().is_none() && distances.fill == T::UNREACHED;
        let extents = match few {
            true => vec![extent(&distances.few.values().copied().collect::<Vec<_>>())],
            false => {
                let values = distances.values(session)?;
                session.map_ranges(values.len(), |range| extent(&values[range]))?
            }
        };
        let widen = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1].max(b[1])];
        let own = extents.into_iter().fold([0.0; 2], widen);
        let [reached, farthest] = session.all_reduce(own, widen)?;

        let (mut listed, mut column) = (None, distances);
        if reached_only {
            let is_reached = |ordinal: &u32| column.get(vertices.local(*ordinal)) != T::UNREACHED;
            let mut ordinals = Pages::zeroed(session.budget(), own[0] as usize)?;
            let mut list = |all: &mut dyn Iterator<Item = u32>| {
                ordinals.iter_mut().zip(all.filter(is_reached)).for_each(|(slot, ordinal)| *slot = ordinal);
            };
            match few {
                true => list(&mut column.few.keys().map(|&local| vertices.ordinal(local))),
                false => list(&mut vertices.chunks.ordinals(session.rank())),
            }
            ordinals.sort_unstable();
            let mut values = Pages::zeroed(session.budget(), ordinals.len())?;
            values
                .iter_mut()
                .zip(ordinals.iter())
                .for_each(|(value, &ordinal)| *value = column.get(vertices.local(ordinal)));
            (listed, column) = (Some(ordinals), Column::of(values));
        }
        let answer = Answer { listed, ..Answer::new(vertices, Meaning::Distance, T::store(column)) };
        Ok(answer.with_figure("reached", reached as u64).with_figure("farthest", T::from_real(farthest)))
    }

    /// An answer that lists `stops` in their own order, each with a distance. All ranks must give the same.
    pub fn route(&self, stops: &[(Ordinal, f64)]) -> Result<Answer, Stop> {
        let (session, vertices) = (self.session, &self.graph.vertices);
        let (ordinals, distances): (Vec<_>, Vec<_>) = stops.iter().copied().filter(|_| session.rank() == 0).unzip();
        let names = Names::fetch(session, vertices, ordinals.iter().copied())?;
        let values = Stored::Real(Column::of(Pages::copy_of(session.budget(), &distances)?));
        let listed = Some(Pages::copy_of(session.budget(), &ordinals)?);
        Ok(Answer { names, listed, ..Answer::new(vertices, Meaning::Distance, values) })
    }
}

/// The number of values that are reached, and the greatest of them.
fn extent<T: Scalar>(values: &[T]) -> [f64; 2] {
    let reached = values.iter().filter(|&&value| value != T::UNREACHED).count();
    let known = values.iter().map(|&value| if value == T::UNREACHED { T::zeroed() } else { value });
    [reached as f64, known.fold(T::zeroed(), |most, value| if value > most { value } else { most }).real()]
}
