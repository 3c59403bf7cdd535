//! The declared steps for a graph of which devices hold a part.
//!
//! A step starts the device on its active vertices, runs the usual step for the others meanwhile, and then delivers
//! the device's results to their owners.

use std::time::Instant;

use super::propagate::Flow;
use super::{Along, Column, Columns, Combine, Frontier, Job, Over, Reduce, Scalar, Vertex};
use crate::Stop;
use crate::device::{Offload, Operation, Workspace};
use crate::fleet::payload::{unzip_payload, zip_payload};
use crate::fleet::{DeviceWork, Direction};
use crate::graph::View;

impl<'a> Job<'a> {
    pub(super) fn sum_offloaded<C: Columns, R: Reduce>(
        &self,
        offload: &'a Offload,
        (view, along): (View, Along),
        values: &Column<f64>,
        columns: C,
        visit: impl Fn(Vertex, f64, C::Row<'_>) -> R + Sync,
    ) -> Result<R, Stop> {
        let mut workspace = self.workspace(offload, view, Operation { along, combine: Combine::Sum })?;
        if let Some(workspace) = &mut workspace {
            workspace.set_all(&values.values(self.session)?[offload.first as usize..])?;
            workspace.start()?;
        }
        let (began, mut sums) = (Instant::now(), self.column(0.0));
        if let Some(tiles) = self.tiles_for(view, along) {
            self.sum_tiles(tiles, values, &mut sums, |_, sum, kept| *kept = sum)?;
        } else {
            let on_cpu = self.frontier_of(vec![(0..offload.first).collect()])?;
            let over = (Over::new(view, &on_cpu), along.reads_weights());
            self.unreported_step(
                over,
                (values, &mut sums),
                |_, (value, _)| value,
                |value, weight| along.apply(value, weight),
                |a, b| a + b,
                |_, more, (_, sum)| {
                    *sum += more;
                    false
                },
            )?;
        }
        let own = sums.values_mut(self.session)?;
        let work =
            self.deliver_from_device(offload, workspace.as_mut(), began, |local, more| own[local as usize] += more)?;
        let merged = self.update(&self.all(), (&sums, columns), |vertex, (sum, row)| visit(vertex, sum, row))?;
        self.session.checkpoint()?;
        self.session.report_step_with(Direction::Dense, self.vertex_count(), self.graph.arcs_of(view), |step| {
            step.device = work
        });
        Ok(merged)
    }

    /// The values must be exact as `f64`.
    pub(super) fn settle_offloaded<T: Scalar>(
        &self,
        offload: &'a Offload,
        flow: Flow<T>,
        mut active: Frontier,
        values: &mut Column<T>,
    ) -> Result<(), Stop> {
        let Flow { view, along, .. } = flow;
        let mut workspace = self.workspace(offload, view, Operation { along, combine: Combine::Min })?;

        while !active.is_empty() {
            let (on_cpu, on_device): (Vec<u32>, Vec<u32>) =
                self.list(&active).iter().partition(|&&local| local < offload.first);
            if let Some(workspace) = workspace.as_mut().filter(|_| !on_device.is_empty()) {
                let (places, news): (Vec<u32>, Vec<f64>) =
                    on_device.iter().map(|&local| (local - offload.first, values.get(local).real())).unzip();
                workspace.set_some(&places, &news)?;
                workspace.start()?;
            }
            let (began, on_cpu) = (Instant::now(), self.frontier_of(vec![on_cpu])?);
            let (direction, changed) = self.unreported_step(
                (Over::new(view, &on_cpu), along.reads_weights()),
                &mut *values,
                |_, value| *value,
                |value, weight| along.apply(value, weight),
                |a, b| Combine::Min.apply(a, b),
                |_, offer, own| flow.improve(own, offer),
            )?;
            let (own, mut changed) = (values.values_mut(self.session)?, self.list(&changed).into_owned());
            let mut marks = self.bitmap_of(&changed)?;
            let work = self.deliver_from_device(offload, workspace.as_mut(), began, |local, offer| {
                let is_new =
                    flow.improve(&mut own[local as usize], T::from_real(offer)) && marks.shared().claim_alone(local);
                changed.extend(is_new.then_some(local));
            })?;
            let before = std::mem::replace(&mut active, self.frontier_marked(vec![changed].into(), Some(marks))?);
            self.session.report_step_with(direction, before.len(), self.arcs(&before, view), |step| step.device = work);
        }
        Ok(())
    }

    fn workspace(&self, offload: &'a Offload, view: View, operation: Operation) -> Result<Option<Workspace<'a>>, Stop> {
        self.used_devices.set(true);
        let vertices = self.graph.chunks().len() - offload.first as usize;
        let workspace = |part: &'a crate::device::Part| {
            part.device.take_moved_bytes();
            Workspace::new(&part.device, vertices, view.reversed().pick(&part.sides), operation)
        };
        offload.part.as_ref().map(workspace).transpose()
    }

    /// Collective: waits for the devices, and hands `take` each value that they have for a local vertex.
    /// The processor has worked on the step since it `began`.
    fn deliver_from_device(
        &self,
        offload: &Offload,
        workspace: Option<&mut Workspace>,
        began: Instant,
        mut take: impl FnMut(u32, f64),
    ) -> Result<DeviceWork, Stop> {
        let (chunks, cpu_seconds) =
            (self.graph.chunks(), began.elapsed().as_secs_f64() - self.session.link.waited_seconds());
        let mut by_owner = vec![(Vec::new(), Vec::new()); self.ranks()];
        let route = |global: u32, value: f64| match chunks.owner(global) {
            owner if owner == chunks.rank() => take(global - chunks.start(), value),
            owner => by_owner[owner].extend([(value, global)]),
        };
        let (edges, seconds) = workspace.map_or(Ok((0, 0.0)), |workspace| workspace.finish(route))?;
        for payload in
            self.session.exchange(by_owner.iter().map(|(values, globals)| zip_payload(values, globals)).collect())?
        {
            let (values, globals) = unzip_payload::<f64, u32>(&payload);
            globals.iter().zip(values.iter()).for_each(|(global, &value)| take(global - chunks.start(), value));
        }
        let bytes_moved = offload.part.as_ref().map_or(0, |part| part.device.take_moved_bytes());
        Ok(DeviceWork { edges, seconds, cpu_seconds: cpu_seconds.max(0.0), bytes_moved })
    }
}
