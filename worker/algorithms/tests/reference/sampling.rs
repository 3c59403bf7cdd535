//! `walks` and `fastrp`, which draw random numbers.

use std::collections::BTreeMap;

use crate::fleet::{Fleet, Shape};
use crate::graphs::Plain;
use crate::{assert_close, for_some_graphs};

fn alone(graph: &Plain) -> Fleet {
    Fleet::load(graph, Shape { threads: 1, miniature: false, ..Shape::of(1) })
}

#[test]
fn walks_follow_edges_and_are_the_same_on_any_fleet() {
    for_some_graphs(|graph, fleet| {
        for (weighted, back, away) in [(false, 1.0, 1.0), (true, 0.3, 2.0)] {
            let arguments = [
                ("per_vertex", 2.into()),
                ("length", 7.into()),
                ("weighted", weighted.into()),
                ("return_factor", back.into()),
                ("in_out_factor", away.into()),
            ];
            let rows = fleet.run("walks", &arguments).table(graph);
            assert_eq!(rows, alone(graph).run("walks", &arguments).table(graph));
            let leads = |from: f64| {
                graph.out[from as usize].iter().filter(|arc| !weighted || *arc.1 > 0.0).map(|arc| *arc.0 as f64)
            };
            let walks: Vec<_> = rows.chunk_by(|a, b| a[0] == b[0]).collect();
            assert_eq!(walks.len(), 2 * graph.len());
            for (at, walk) in walks.iter().enumerate() {
                assert_eq!(walk[0], [at + 1, 0, at / 2].map(|number| number as f64));
                assert!(
                    walk.windows(2)
                        .all(|step| step[1][1] == step[0][1] + 1.0 && leads(step[0][2]).any(|to| to == step[1][2]))
                );
                assert!(walk.len() == 7 || walk.len() < 7 && leads(walk[walk.len() - 1][2]).count() == 0);
            }
        }
    });
}

#[test]
fn steps_have_the_distribution_of_node2vec() {
    let edges = [
        (0, 1, 1.0),
        (0, 2, 3.0),
        (1, 2, 0.5),
        (1, 3, 2.0),
        (2, 3, 1.0),
        (3, 4, 4.0),
        (1, 4, 1.0),
        (3, 3, 1.0),
        (4, 0, 2.0),
        (2, 0, 3.0),
    ];
    for (directed, weighted, p, q) in
        [(false, false, 1.0, 1.0), (false, true, 0.25, 4.0), (false, false, 5.0, 0.2), (true, true, 2.0, 0.5)]
    {
        let graph = Plain::new((0..5).map(|id| id.to_string()).collect(), edges.to_vec(), directed, weighted);
        let arguments = [
            ("per_vertex", 300.into()),
            ("length", 60.into()),
            ("weighted", true.into()),
            ("return_factor", p.into()),
            ("in_out_factor", q.into()),
        ];
        let mut counts = BTreeMap::<[usize; 2], [f64; 5]>::new();
        for three in
            alone(&graph).run("walks", &arguments).table(&graph).windows(3).filter(|three| three[0][0] == three[2][0])
        {
            counts.entry([three[0][2] as usize, three[1][2] as usize]).or_default()[three[2][2] as usize] += 1.0;
        }
        assert_eq!(counts.len(), graph.out.iter().map(BTreeMap::len).sum());
        for ([last, here], seen) in counts {
            let bias = |next| {
                if next == last {
                    1.0 / p
                } else if graph.out[last].contains_key(&next) {
                    1.0
                } else {
                    1.0 / q
                }
            };
            let odds: [f64; 5] =
                std::array::from_fn(|next| graph.out[here].get(&next).map_or(0.0, |weight| weight * bias(next)));
            for next in 0..5 {
                let expected = seen.iter().sum::<f64>() * odds[next] / odds.iter().sum::<f64>();
                assert!(
                    (seen[next] - expected).abs() <= 4.5 * expected.sqrt() + 1e-6,
                    "{last}, {here}, {next}: {seen:?} for {odds:?}"
                );
            }
        }
    }
}

#[test]
fn embeddings_follow_their_definition() {
    const WIDTH: usize = 9;
    for_some_graphs(|graph, fleet| {
        let with = |weights: &str| {
            [("dimensions", (WIDTH as u64).into()), ("iteration_weights", weights.into()), ("weighted", true.into())]
        };
        // Where each vertex has only a loop, the first mean is its own random vector.
        let loops = Plain::new(graph.ids.clone(), (0..graph.len()).map(|at| (at, at, 1.0)).collect(), true, false);
        let sign =
            |row: &Vec<f64>| row[1..].iter().map(|&item| f64::from(item > 0.0) - f64::from(item < 0.0)).collect();
        let mut vectors: Vec<Vec<f64>> =
            alone(&loops).run("fastrp", &with("1")).table(graph).iter().map(sign).collect();
        let share = |sign: f64| {
            vectors.concat().iter().filter(|&&item| item == sign).count() as f64 / (WIDTH * graph.len()) as f64
        };
        assert!(graph.len() < 100 || [1.0, -1.0].iter().all(|&sign| (share(sign) - 1.0 / 6.0).abs() < 0.05));
        let mut expected = vec![[0.0; WIDTH]; graph.len()];
        for weight in [0.5, 0.0, 2.0] {
            let mean = |row: &BTreeMap<usize, f64>, at: usize| {
                row.iter().map(|(&to, weight)| weight * vectors[to][at]).sum::<f64>()
                    / row.values().sum::<f64>().max(1e-99)
            };
            vectors = graph.out.iter().map(|row| (0..WIDTH).map(|at| mean(row, at)).collect()).collect();
            for (sums, vector) in expected.iter_mut().zip(&vectors) {
                let length = vector.iter().map(|item| item * item).sum::<f64>().sqrt();
                sums.iter_mut()
                    .zip(vector)
                    .filter(|_| length > 1e-12)
                    .for_each(|(sum, item)| *sum += weight * item / length);
            }
        }
        let rows = fleet.run("fastrp", &with("0.5,0,2")).table(graph);
        let shifted = |items: &[f64]| items.iter().map(|item| item + 4.0).collect::<Vec<_>>();
        assert_close(
            &rows.iter().flat_map(|row| shifted(&row[1..])).collect::<Vec<_>>(),
            &shifted(expected.as_flattened()),
            1e-9,
        );
    });
}
