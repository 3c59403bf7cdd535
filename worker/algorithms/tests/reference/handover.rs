//! Values on their way to the ranks that hold their vertices' ids.

use gemel_engine::host::Policy;
use gemel_engine::{Algorithm, Answer, Job, Settings, Stop};

use crate::graphs::Plain;
use crate::locality::{cut_share, load, shuffled};
use crate::searches::distances;

#[test]
fn depths_arrive_whole_on_either_side_of_each_width() {
    const LEN: usize = 33_000;
    let (graph, names) = shuffled(LEN, (1..LEN).map(|at| (at - 1, at)), true);
    // Leaves make even a shallow search fill its column.
    let leaves = (0..LEN).map(|at| (names[LEN - 2 - at % 100], LEN + at));
    let edges = graph.edges.iter().map(|edge| (edge.0, edge.1)).chain(leaves);
    let graph = Plain::numbered(2 * LEN, edges, true);
    let fleet = load(&graph, 3, Policy::Auto);
    assert!(cut_share(&fleet) < 0.1);
    for farthest in [127, 128, 32_767, 32_768] {
        let source = names[LEN - 1 - farthest];
        let found = fleet.run("bfs", &[("source", (source as u64).into())]);
        assert_eq!(found.figure("farthest"), (farthest as u64).into());
        assert!(found.numbers(0) == distances(&graph, source, "out", true), "depths up to {farthest}");
    }
}

#[test]
fn labels_arrive_whole_whether_few_or_many_lie_outside_the_giant() {
    const LEN: usize = 30_000;
    for outside in [0, 300, 15_000] {
        // One long path, and then paths of three vertices.
        let part = |at: usize| if at < LEN - outside { 0 } else { at / 3 };
        let edges = (1..LEN).filter(|&at| part(at - 1) == part(at)).map(|at| (at - 1, at));
        let (graph, names) = shuffled(LEN, edges, false);
        let (mut least, mut expected) = (vec![LEN; LEN], vec![0; LEN]);
        (0..LEN).for_each(|at| least[part(at)] = least[part(at)].min(names[at]));
        (0..LEN).for_each(|at| expected[names[at]] = least[part(at)]);

        let fleet = load(&graph, 3, Policy::Auto);
        assert!(cut_share(&fleet) < 0.1);
        let found = fleet.run("wcc", &[]);
        assert_eq!(found.figure("components"), (1 + outside as u64 / 3).into());
        assert!(found.labels(&graph) == expected, "{outside} outside");
    }
}

#[test]
fn every_rank_can_collect_a_column_by_ordinal() {
    const LEN: usize = 20_000;
    fn collected(job: &Job, _: &Settings) -> Result<Answer, Stop> {
        let mut values = job.column(0u32);
        job.update(&job.all(), &mut values, |vertex, value| *value = 3 * vertex.ordinal())?;
        assert!(job.collect(&values)?.iter().copied().eq((0..LEN as u32).map(|ordinal| 3 * ordinal)));
        job.scores(values)
    }
    let (graph, _) = shuffled(LEN, (1..LEN).map(|at| (at - 1, at)), false);
    for policy in [Policy::Auto, Policy::Chunk] {
        let answers = load(&graph, 3, policy).launch(&Algorithm::new("collected", "", &["value"], collected), &[], &());
        answers.into_iter().for_each(|answer| drop(answer.unwrap()));
    }
}
