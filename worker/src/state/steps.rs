//! Numbers a job's steps, and merges the later ones so that a very long run's record stays small.

use gemel_proto::{
    fleet::Activity,
    v1::{MethodTotal, Mode, Step, StepMethod, Work},
};

/// The steps that are listed one by one.
const SINGLE_STEPS: u64 = 512;
/// After those, each doubling of the run adds this many groups.
const GROUPS_PER_DOUBLING: u64 = 64;

#[derive(Default)]
pub(crate) struct StepLog {
    seen: u64,
    group: Option<Step>,
    /// In the order of their first use.
    methods: Vec<(StepMethod, MethodTotal)>,
}

impl StepLog {
    /// Counts a step in `activity`, and lists it there once its group is full.
    pub fn add(&mut self, step: Step, activity: &mut Activity) {
        let is_dense = step.mode() == Mode::Dense;
        *(if is_dense { &mut activity.dense_steps } else { &mut activity.sparse_steps }) += 1;
        activity.edges += step.active_edges;
        activity.active_vertices = step.active_vertices;

        self.count_method(&step);
        self.seen += 1;
        let group = self.group.get_or_insert(Step { number: self.seen, mode: step.mode, ..Step::default() });
        group.method =
            if group.count == 0 || group.method == step.method { step.method } else { StepMethod::Mixed.into() };
        group.count += 1;
        group.active_vertices += step.active_vertices;
        group.active_edges += step.active_edges;
        group.seconds += step.seconds;
        Work::add(&mut group.work, step.work);
        if is_dense {
            group.set_mode(Mode::Dense);
        }
        if group.number <= SINGLE_STEPS || group.count >= (1 << group.number.ilog2()) / GROUPS_PER_DOUBLING {
            activity.steps.extend(self.group.take());
        }
    }

    fn count_method(&mut self, step: &Step) {
        let known = self.methods.iter().position(|total| total.0 == step.method());
        let at = known.unwrap_or_else(|| {
            self.methods.push((step.method(), MethodTotal { method: step.method().word(), ..MethodTotal::default() }));
            self.methods.len() - 1
        });
        self.methods[at].1.steps += 1;
        self.methods[at].1.seconds += step.seconds;
    }

    pub fn take_methods(&mut self) -> Vec<MethodTotal> {
        self.methods.drain(..).map(|(_, total)| total).collect()
    }

    pub fn unfinished_group(&mut self) -> Option<Step> {
        self.group.take()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_is_listed_briefly_and_without_gaps() {
        let (mut log, mut activity) = (StepLog::default(), Activity::default());
        (0..100_001).for_each(|_| log.add(Step { active_edges: 2, ..Step::default() }, &mut activity));
        let mut steps = activity.steps;
        steps.extend(log.unfinished_group());
        assert!(steps.len() < 1100 && steps[..512].iter().all(|step| step.count == 1));
        assert!(steps.windows(2).all(|pair| pair[0].number + pair[0].count == pair[1].number));
        assert_eq!(steps.iter().map(|step| step.active_edges).sum::<u64>(), 200_002);
    }

    #[test]
    fn methods_are_counted_exactly_where_steps_are_merged() {
        let (mut log, mut activity) = (StepLog::default(), Activity::default());
        for method in [StepMethod::Push, StepMethod::Push, StepMethod::Pull].repeat(1000) {
            log.add(Step { method: method.into(), seconds: 0.5, ..Step::default() }, &mut activity);
        }
        assert_eq!([2, 512].map(|at| activity.steps[at].method()), [StepMethod::Pull, StepMethod::Mixed]);
        let total = |method: &str, steps, seconds| MethodTotal { method: method.into(), steps, seconds };
        assert_eq!(log.take_methods(), [total("push", 2000, 1000.0), total("pull", 1000, 500.0)]);
    }
}
