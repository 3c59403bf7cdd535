//! `similarity`.

use std::collections::BTreeSet;

use crate::graphs::Plain;
use crate::{assert_close, for_some_graphs};

fn score(graph: &Plain, near: &[BTreeSet<usize>], metric: &str, [a, b]: [usize; 2]) -> f64 {
    let (shared, sizes) = (near[a].intersection(&near[b]), [a, b].map(|end| near[end].len() as f64));
    let chosen_by = |&vertex: &usize| graph.into[vertex].keys().filter(|&&other| other != vertex).count().max(2) as f64;
    match (metric, shared.clone().count() as f64) {
        (_, 0.0) => 0.0,
        ("jaccard", count) => count / near[a].union(&near[b]).count() as f64,
        ("overlap", count) => count / sizes[0].min(sizes[1]),
        ("cosine", count) => count / (sizes[0] * sizes[1]).sqrt(),
        ("common", count) => count,
        _ => shared.map(|vertex| chosen_by(vertex).ln().recip()).sum(),
    }
}

#[test]
fn every_metric_finds_the_best_and_scores_pairs() {
    for_some_graphs(|graph, fleet| {
        let near: Vec<BTreeSet<_>> =
            (0..graph.len()).map(|at| graph.out[at].keys().copied().filter(|&other| other != at).collect()).collect();
        for (turn, metric) in ["jaccard", "overlap", "cosine", "common", "adamic-adar"].into_iter().enumerate() {
            let (row, unlinked) =
                (|[a, b]: [usize; 2]| [a as f64, b as f64, score(graph, &near, metric, [a, b])], turn % 2 == 1);
            let (sources, mut expected) =
                (if turn == graph.len() % 5 { 0..graph.len() } else { graph.source()..graph.source() + 1 }, Vec::new());
            let mut arguments =
                vec![("metric", metric.into()), ("per_vertex", 3.into()), ("unlinked", unlinked.into())];
            arguments.extend((sources.len() == 1).then(|| ("sources", graph.named(&[sources.start]))));
            for a in sources {
                let others = (0..graph.len()).filter(|&b| b != a && !(unlinked && near[a].contains(&b)));
                let mut rows: Vec<_> = others.map(|b| row([a, b])).filter(|row| row[2] > 0.0).collect();
                rows.sort_by_key(|row| -(row[2] * 1e10).round() as i64);
                expected.extend(rows.into_iter().take(3).flatten());
            }
            assert_close(&fleet.run("similarity", &arguments).table(graph).concat(), &expected, 1e-10);

            let pairs: Vec<[usize; 2]> =
                graph.edges.iter().take(99).map(|edge| [edge.1, edge.0]).chain([[0, 0]]).collect();
            let outcome =
                fleet.run("similarity", &[("metric", metric.into()), ("pairs", graph.named(pairs.as_flattened()))]);
            assert_close(&outcome.table(graph).concat(), &pairs.into_iter().flat_map(row).collect::<Vec<_>>(), 1e-10);
        }
    });
}
