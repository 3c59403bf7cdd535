//! Answers that must not depend on the unit or the size of the weights, nor claim more than was found.

use gemel_engine::host::Storage;
use gemel_engine::{StopKind, Value};

use crate::assert_close;
use crate::fleet::{Fleet, Shape};
use crate::graphs::Plain;
use crate::searches::distances;

fn with_weights(graph: &Plain, mut weight: impl FnMut(f64) -> f64) -> Plain {
    let edges = graph.edges.iter().map(|&(a, b, old)| (a, b, weight(old))).collect();
    Plain::new(graph.ids.clone(), edges, graph.directed, true)
}

#[test]
fn weighted_answers_do_not_depend_on_the_unit() {
    for seed in 0..16 {
        let (graph, shape) = (Plain::random(seed), Shape::of(1 + seed as usize % 3));
        let plain = Fleet::load(&with_weights(&graph, |weight| weight), shape);
        // Powers of two scale without rounding, so that even ties fall the same way.
        for unit in [2f64.powi(-40), 2f64.powi(33)] {
            let scaled = Fleet::load(&with_weights(&graph, |weight| weight * unit), shape);
            for name in ["pagerank", "eigenvector", "hits"] {
                let [plain, scaled] = [&plain, &scaled]
                    .map(|fleet| fleet.run(name, &[("weighted", true.into()), ("max_iterations", 30.into())]));
                assert_close(&scaled.numbers(0), &plain.numbers(0), 1e-9);
            }
            let [a, b] = [&plain, &scaled].map(|fleet| fleet.run("louvain", &[("weighted", true.into())]));
            assert_eq!((a.labels(&graph), a.figure("modularity")), (b.labels(&graph), b.figure("modularity")));
            let source = [("source", Value::from(graph.ids[graph.source()].as_str()))];
            let [a, b] = [&plain, &scaled].map(|fleet| fleet.run("sssp", &source).numbers(0));
            assert_eq!(a.iter().map(|distance| distance * unit).collect::<Vec<_>>(), b);
        }
    }
}

#[test]
fn the_eigenvector_of_a_path_is_the_same_for_tiny_and_large_weights() {
    for weight in [1e-8, 1000.0] {
        let path = with_weights(&Plain::numbered(3, [(0, 1), (1, 2)], false), |_| weight);
        let scores = Fleet::load(&path, Shape::of(2)).run("eigenvector", &[("weighted", true.into())]).numbers(0);
        assert_close(&scores, &[0.5, 0.5f64.sqrt(), 0.5], 1e-7);
    }
}

#[test]
fn distances_are_exact_over_twelve_orders_of_magnitude() {
    for seed in 0..32 {
        let mut random = fastrand::Rng::with_seed(seed);
        let graph = with_weights(&Plain::random(seed), |_| 10f64.powf(12.0 * random.f64() - 6.0));
        let outcome = Fleet::load(&graph, Shape::of(1 + seed as usize % 3))
            .run("sssp", &[("source", graph.ids[graph.source()].as_str().into())]);
        assert_eq!(outcome.numbers(0), distances(&graph, graph.source(), "out", false));
    }
}

#[test]
fn a_distance_that_overflows_fails_the_job() {
    let path = with_weights(&Plain::numbered(4, [(0, 1), (1, 2)], true), |_| 1e308);
    for shape in [Shape::of(1), Shape::of(3), Shape { storage: Storage::Disk, ..Shape::of(2) }] {
        let fleet = Fleet::load(&path, shape);
        let stop = fleet.try_run("sssp", &[("source", 0.into())]).err().unwrap();
        assert!(stop.kind == StopKind::Unsuitable && stop.message.contains("overflow"), "{stop}");
        assert_eq!(fleet.run("sssp", &[("source", 1.into())]).numbers(0), [f64::INFINITY, 0.0, 1e308, f64::INFINITY]);
    }
}

#[test]
fn opposite_arcs_without_weights_weigh_two_together() {
    let graph = Plain::numbered(4, [(0, 1), (1, 0), (1, 2), (2, 3), (3, 2)], true);
    let modularity =
        Fleet::load(&graph, Shape::of(2)).run("louvain", &[("weighted", true.into())]).figure("modularity");
    assert!(matches!(modularity, Value::Real(0.299_999..0.300_001)), "{modularity}");
}

#[test]
fn a_normalised_estimate_of_betweenness_counts_only_the_sources_that_could_pass() {
    let fleet = Fleet::load(&Plain::numbered(6, (1..6).map(|leaf| (0, leaf)), false), Shape::of(1));
    for (samples, seed) in (1..6).flat_map(|samples| (0..8).map(move |seed| (samples, seed))) {
        let arguments = [("normalized", true.into()), ("samples", samples.into()), ("seed", seed.into())];
        let centre = fleet.run("betweenness", &arguments).numbers(0)[0];
        // Every path from a leaf passes the centre. If the centre is the only source, nothing is known.
        assert!((centre - 1.0).abs() < 1e-12 || (samples == 1 && centre == 0.0), "{centre} from {samples} samples");
    }
}

#[test]
fn labels_that_still_change_have_not_converged() {
    let swinging = Fleet::load(&Plain::numbered(2, [(0, 1)], false), Shape::of(1));
    assert!(!swinging.run("cdlp", &[]).answers[0].converged());
    let triangle = Fleet::load(&Plain::numbered(3, [(0, 1), (1, 2), (2, 0)], false), Shape::of(2));
    assert!(triangle.run("cdlp", &[]).answers[0].converged() && triangle.run("louvain", &[]).answers[0].converged());
}
