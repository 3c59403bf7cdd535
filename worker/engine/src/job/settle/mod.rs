//! Propagating minima until nothing changes, by the strategy that suits the operation.

mod buckets;
mod components;
mod few;
mod levels;
mod queue;
mod waves;

use std::any::{Any, TypeId};

use super::frontier::Members;
use super::propagate::Flow;
use super::{Along, Column, Combine, Frontier, Job, Mode, Over, Scalar};
use crate::Stop;
use crate::graph::View;

impl Job<'_> {
    /// Sends the `values` of `seeds` along the edges, keeping the least at each vertex, until nothing changes. No
    /// value above `limit` is taken.
    ///
    /// The engine picks the method: a direction-optimising search for hops, buckets for distances, union-find for
    /// components. A forced mode runs plain steps. Weights that are read must not be negative.
    pub fn settle<T: Scalar>(
        &self,
        view: View,
        seeds: Frontier,
        values: &mut Column<T>,
        along: Along,
        limit: Option<T>,
    ) -> Result<(), Stop> {
        if along.reads_weights() {
            self.refuse_negative_weights()?;
        }
        let along = if along == Along::PlusWeight && !self.is_weighted() { Along::PlusOne } else { along };
        let search = Flow { view, along, by: Combine::Min, limit: limit.unwrap_or(T::UNREACHED) };
        let symmetric = view == View::Both || !self.is_directed();
        let finds_components =
            along == Along::Same && symmetric && limit.is_none() && seeds.len() == self.vertex_count();
        if let Some(disk) = &self.disk {
            if finds_components && self.join_streamed(disk, values)? {
                return Ok(());
            }
            return self.settle_streamed(disk, search, seeds, values);
        }
        let is_exact_as_real =
            TypeId::of::<T>() == TypeId::of::<f64>() || (size_of::<T>() == 4 && !along.reads_weights());
        if let Some(offload) = self.graph.offload.as_ref().filter(|_| is_exact_as_real) {
            return self.settle_offloaded(offload, search, seeds, values);
        }
        if self.mode != Mode::Auto {
            return self.settle_by_steps(search, seeds, values);
        }
        if finds_components {
            return self.settle_components(values);
        }

        let (untouched, mut level) = self.survey(&seeds, values)?;
        let mut active = seeds;
        if untouched {
            active = self.settle_few(search, active, values, &mut level)?;
        }
        if let Some(level) = level.filter(|_| along == Along::PlusOne && !active.is_empty()) {
            active = self.settle_levels(search, active, values, level)?;
        }
        match (&mut *values as &mut dyn Any).downcast_mut::<Column<f64>>() {
            _ if active.is_empty() => Ok(()),
            Some(distances) if along == Along::PlusWeight => {
                self.settle_buckets(view, &active, distances, search.limit.real(), level.is_some())
            }
            _ => self.cascade(
                view,
                active,
                values,
                |_, value| *value,
                |value, weight| along.apply(value, weight),
                |_, value, own| search.improve(own, value),
            ),
        }
    }

    /// Collective: whether no rank has made an array of `values` yet; and the value of the seeds, if they have the
    /// same one and no other vertex has any.
    fn survey<T: Scalar>(&self, seeds: &Frontier, values: &Column<T>) -> Result<(bool, Option<T>), Stop> {
        let untouched = values.is_few();
        let alone = match &seeds.members {
            Members::List { list, .. } => {
                list.len() == values.few.len() && list.iter().all(|local| values.few.contains_key(local))
            }
            _ => false,
        };
        let flags = [untouched, untouched && alone && values.fill == T::UNREACHED].map(f64::from);
        let [least, negated_greatest] =
            [1.0, -1.0].map(|sign| values.few.values().map(|value| sign * value.real()).fold(f64::INFINITY, f64::min));
        let own = [flags[0], flags[1], least, negated_greatest].map(super::Min);
        let [untouched, alone, least, negated_greatest] = self.reduce(own)?.map(|least| least.0);
        let level = alone > 0.0 && least == -negated_greatest && least.abs() < f64::from(u32::MAX);
        Ok((untouched > 0.0, level.then(|| T::from_real(least))))
    }

    fn settle_by_steps<T: Scalar>(
        &self,
        search: Flow<T>,
        mut active: Frontier,
        values: &mut Column<T>,
    ) -> Result<(), Stop> {
        while !active.is_empty() {
            active = self.step(
                (Over::new(search.view, &active), search.along.reads_weights()),
                &mut *values,
                |_, value| *value,
                |value, weight| search.along.apply(value, weight),
                |a, b| Combine::Min.apply(a, b),
                |_, value, own| search.improve(own, value),
            )?;
        }
        Ok(())
    }
}
