//! How the policies share a graph between processors and devices. The other modules check the answers.

use gemel_engine::host::Among::{OutDegree, Random};
use gemel_engine::host::OnCpu::{High, Low};
use gemel_engine::host::{Partition, Policy};

use crate::fleet::{Fleet, Shape};
use crate::graphs::Plain;

pub const POLICIES: [Policy; 12] = [
    Policy::CombinedGreedy,
    Policy::CombinedRandom,
    Policy::RanksFirst(OutDegree, High),
    Policy::RanksFirst(OutDegree, Low),
    Policy::RanksFirst(Random, High),
    Policy::RanksFirst(Random, Low),
    Policy::DevicesFirst(High, OutDegree),
    Policy::DevicesFirst(Low, OutDegree),
    Policy::DevicesFirst(High, Random),
    Policy::DevicesFirst(Low, Random),
    Policy::Ranks(OutDegree),
    Policy::Ranks(Random),
];

/// Vertex `a` has 1 + 600 / (a + 6) arcs out, and the first has a row that takes several work-groups.
fn skewed() -> Plain {
    let arcs = (0..20_000).flat_map(|a| (0..=600 / (a + 6)).map(move |step| (a, (a * 7 + step * 13 + 1) % 20_000)));
    Plain::numbered(20_000, arcs.chain((0..20_000).step_by(2).map(|a| (a, 0))), true)
}

/// For each rank, its partitions on the processor and on the device.
fn partitions(fleet: &Fleet) -> Vec<[Partition; 2]> {
    fleet.ranks.iter().map(|(_, graph)| graph.info().partitions.clone().try_into().expect("two partitions")).collect()
}

#[test]
fn the_greedy_policy_comes_near_the_ideal_shares_and_the_kernels_do_the_devices() {
    let graph = skewed();
    let expected = Fleet::load(&graph, Shape::of(1)).run("pagerank", &[("iterations", 2.into())]).numbers(0);
    for device_ratio in [1.0, 8.0, 20.0] {
        let fleet = Fleet::load(&graph, Shape { policy: Policy::CombinedGreedy, device_ratio, ..Shape::of(2) });
        let (parts, unit) = (partitions(&fleet), fleet.ranks[0].1.info().edges as f64 / (2.0 + 2.0 * device_ratio));
        for [cpu, device] in &parts {
            assert!(
                (cpu.edges as f64 / unit - 1.0).abs() < 0.05
                    && (device.edges as f64 / (device_ratio * unit) - 1.0).abs() < 0.05
            );
            assert!(cpu.device.is_none() && device.device.is_some());
        }
        let outcome = fleet.run("pagerank", &[("iterations", 2.into())]);
        crate::assert_close(&outcome.numbers(0), &expected, 1e-10);
        assert_eq!(outcome.steps.iter().map(|step| step.device.edges).collect::<Vec<_>>(), [parts[1][1].edges; 2]);
        // Only values cross: those of the device's vertices, and at most one for each vertex and each cut of a row.
        assert!(
            outcome
                .steps
                .iter()
                .all(|step| (1..8 * (parts[1][1].vertices + 20_010)).contains(&step.device.bytes_moved))
        );
    }
}

#[test]
fn high_and_low_say_which_degrees_stay_on_the_processor() {
    let mean_degree = |part: &Partition| part.edges as f64 / part.vertices as f64;
    for on_cpu in [High, Low] {
        for policy in [Policy::RanksFirst(Random, on_cpu), Policy::DevicesFirst(on_cpu, Random)] {
            for [cpu, device] in partitions(&Fleet::load(&skewed(), Shape { policy, ..Shape::of(2) })) {
                let (high, low) = if on_cpu == High { (cpu, device) } else { (device, cpu) };
                assert!(mean_degree(&high) > 1.5 * mean_degree(&low), "{policy:?}");
            }
        }
    }
}

#[test]
fn a_small_device_memory_is_respected() {
    for policy in POLICIES.into_iter().filter(|policy| policy.uses_devices()) {
        let fleet =
            Fleet::load(&skewed(), Shape { policy, device_ratio: 20.0, device_memory: Some(500_000), ..Shape::of(1) });
        let [cpu, device] = &partitions(&fleet)[0];
        assert!(
            device.device.as_ref().is_some_and(|(_, bytes)| *bytes < 500_000) && cpu.edges > device.edges,
            "{policy:?}"
        );
    }
}

#[test]
fn a_job_that_leaves_the_device_idle_says_so() {
    let fleet = Fleet::load(&Plain::random(2), Shape { policy: Policy::CombinedGreedy, ..Shape::of(1) });
    assert!(fleet.run("triangles", &[]).answers[0].warnings()[0].contains("on the CPU alone"));
    for (name, arguments) in [("wcc", &[][..]), ("bfs", &[("source", 10.into())]), ("sssp", &[("source", 10.into())])] {
        let outcome = fleet.run(name, arguments);
        assert!(outcome.answers[0].warnings().is_empty() && outcome.steps.iter().any(|step| step.device.edges > 0));
    }
}
