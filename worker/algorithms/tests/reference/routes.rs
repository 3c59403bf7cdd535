//! Searches from several sources, `distances`, and several shortest routes.

use std::collections::{BTreeSet, BinaryHeap};

use gemel_engine::StopKind;

use crate::fleet::{Fleet, Shape, table};
use crate::graphs::Plain;
use crate::searches::distances;
use crate::{assert_close, for_many_graphs_in_both_storages, for_some_graphs};

#[test]
fn several_sources_give_the_nearest_and_ties_go_to_the_smallest() {
    for_many_graphs_in_both_storages(|graph, fleet| {
        let sources = [graph.len() - 1, graph.source(), graph.len() / 2];
        for (name, direction, limit) in [("bfs", "out", "max_depth"), ("sssp", "both", "max_distance")] {
            let each = sources.map(|source| (distances(graph, source, direction, name == "bfs"), source as f64));
            let row = |vertex: usize| {
                let best =
                    each.iter().map(|(all, source)| (all[vertex], *source)).min_by(|a, b| a.partial_cmp(b).unwrap());
                let (distance, source) = best.unwrap();
                vec![vertex as f64, distance, if distance.is_finite() { source } else { distance }]
            };
            let mut expected: Vec<_> = (0..graph.len()).map(row).collect();
            let mut arguments = vec![("sources", graph.named(&sources)), ("direction", direction.into())];
            assert_eq!(fleet.run(name, &arguments).table(graph), expected, "{name}");
            arguments.extend([(limit, 1.into()), ("reached", true.into())]);
            expected.retain(|row| row[1] <= 1.0);
            assert_eq!(fleet.run(name, &arguments).table(graph), expected, "{name} within 1");
        }
    });
}

#[test]
fn pairs_get_their_distances_in_their_order() {
    for_some_graphs(|graph, fleet| {
        let mut random = fastrand::Rng::with_seed(graph.len() as u64);
        let mut any = || random.usize(..graph.len());
        let pairs: Vec<[usize; 2]> =
            (0..16).map(|at| [if at % 8 == 0 { any() } else { graph.source() }, any()]).collect();
        for (direction, hops) in [("out", false), ("in", true), ("both", false)] {
            let arguments =
                [("pairs", graph.named(pairs.as_flattened())), ("direction", direction.into()), ("hops", hops.into())];
            let row = |&[a, b]: &[usize; 2]| [a as f64, b as f64, distances(graph, a, direction, hops)[b]];
            assert_close(
                &fleet.run("distances", &arguments).table(graph).concat(),
                &pairs.iter().flat_map(row).collect::<Vec<_>>(),
                1e-12,
            );
        }
    });
}

/// The lengths of the shortest simple routes, by going through them best first. `None` if that takes too long.
fn shortest_lengths(graph: &Plain, source: usize, target: usize, count: usize) -> Option<Vec<f64>> {
    let (rest, mut lengths) = (distances(graph, target, "in", false), Vec::new());
    let mut open = BinaryHeap::from([(0, vec![source], 0)]);
    for _ in 0..20_000 {
        let Some((_, route, length)) = open.pop().filter(|_| lengths.len() < count) else { return Some(lengths) };
        let (last, length) = (route[route.len() - 1], f64::from_bits(length));
        lengths.extend((last == target).then_some(length));
        for (&next, weight) in graph.out[last]
            .iter()
            .filter(|(next, _)| last != target && !route.contains(next) && rest[**next].is_finite())
        {
            open.push((
                !(length + weight + rest[next]).to_bits(),
                [&route[..], &[next]].concat(),
                (length + weight).to_bits(),
            ));
        }
    }
    None
}

#[test]
fn several_routes_are_the_shortest_simple_ones() {
    let compared = std::cell::Cell::new(0);
    for_some_graphs(|graph, fleet| {
        let (source, hops) = (graph.source(), distances(graph, graph.source(), "out", true));
        let target = (0..graph.len()).filter(|&at| hops[at] < 6.0).max_by_key(|&at| hops[at] as u32).unwrap();
        let arguments = [
            ("source", graph.ids[source].as_str().into()),
            ("target", graph.ids[target].as_str().into()),
            ("count", 6.into()),
        ];
        let rows = fleet.run("path", &arguments).table(graph);
        let (mut routes, mut lengths) = (BTreeSet::new(), Vec::new());
        for (rows, number) in rows.chunk_by(|a, b| a[2] == b[2]).zip(1..) {
            let stops: Vec<usize> = rows.iter().map(|row| row[0] as usize).collect();
            assert_eq!((stops[0], stops[stops.len() - 1], rows[0][2]), (source, target, f64::from(number)));
            assert_eq!(stops.iter().collect::<BTreeSet<_>>().len(), stops.len());
            assert!(
                rows.windows(2)
                    .all(|leg| leg[0][1] + graph.out[leg[0][0] as usize][&(leg[1][0] as usize)] == leg[1][1])
            );
            lengths.push(rows[rows.len() - 1][1]);
            assert!(routes.insert(stops));
        }
        if let Some(expected) = shortest_lengths(graph, source, target, 6) {
            assert_close(&lengths, &expected, 1e-12);
            compared.set(compared.get() + 1);
        }
    });
    assert!(compared.get() > 24);
}

#[test]
fn a_short_route_sends_as_little_in_a_large_graph_as_in_a_small_one() {
    let sent = [20_000, 200_000].map(|len| {
        let edges = (0..len - 100).flat_map(|at| [(at, at + 1), (at, at + 100)]);
        let fleet = Fleet::load(&Plain::numbered(len, edges, false), Shape { miniature: false, ..Shape::of(3) });
        let outcome =
            fleet.run("path", &[("source", (len as u64 / 2).into()), ("target", (len as u64 / 2 + 303).into())]);
        assert_eq!(outcome.figure("hops"), 6.into());
        outcome.steps.iter().map(|step| step.bytes_sent).sum::<u64>()
    });
    assert!(sent[0] > 0 && sent[1] <= sent[0] + sent[0] / 10, "{sent:?}");
}

#[test]
fn a_route_that_overflows_is_refused_and_its_stops_can_be_looked_up() {
    let chain = |weight| {
        Plain::new(
            (0..200).map(|id| id.to_string()).collect(),
            (1..200).map(|at| (at - 1, at, weight)).collect(),
            true,
            true,
        )
    };
    for workers in [1, 3] {
        let (arguments, graph) = ([("source", 0.into()), ("target", 199.into())], chain(0.5));
        let stop = Fleet::load(&chain(1e308), Shape::of(workers)).try_run("path", &arguments).err().unwrap();
        assert!(stop.kind == StopKind::Unsuitable && stop.message.contains("overflow"));
        let outcome = Fleet::load(&graph, Shape::of(workers)).run("path", &arguments);
        assert_eq!(table(&graph, &outcome.answers[0].look_up(&["190".into()]).unwrap()), [[190.0, 95.0]]);
    }
}

#[test]
fn a_far_route_in_a_map_is_found_by_a_search_of_the_whole_graph() {
    const SIDE: usize = 120;
    let mut random = fastrand::Rng::with_seed(1);
    let links = (0..SIDE * (SIDE - 1)).flat_map(|at| [(at, at + SIDE), (at, at + usize::from(at % SIDE < SIDE - 1))]);
    let edges = links.map(|(a, b)| (a, b, 0.1 + random.f64())).collect();
    let graph = Plain::new((0..SIDE * SIDE).map(|id| id.to_string()).collect(), edges, false, true);
    let (fleet, expected) =
        (Fleet::load(&graph, Shape { miniature: false, ..Shape::of(1) }), distances(&graph, 0, "out", false));
    for (target, is_far) in [(2 * SIDE + 2, false), (SIDE * SIDE - 1, true)] {
        let outcome = fleet.run("path", &[("source", 0.into()), ("target", (target as u64).into())]);
        assert_eq!(outcome.figure("distance"), expected[target].into());
        assert_eq!(outcome.choices.contains(&gemel_engine::host::Method::Widening), is_far);
    }
}

#[test]
fn a_large_search_tells_a_far_target_from_one_that_is_cut_off() {
    // Two dense halves. One heavy arc leads from the first to the second, and none back.
    const HALF: usize = 1000;
    let mut random = fastrand::Rng::with_seed(1);
    let mut arc = |from: usize| (from, from / HALF * HALF + random.usize(..HALF), 0.1 + random.f64());
    let mut edges: Vec<_> =
        (0..2 * HALF).flat_map(|from| vec![from; if from % 50 == 0 { 150 } else { from % 20 }]).map(&mut arc).collect();
    edges.push((7, HALF + 7, 50.0));
    let graph = Plain::new((0..2 * HALF).map(|id| id.to_string()).collect(), edges, true, true);
    let fleet = Fleet::load(&graph, Shape { miniature: false, ..Shape::of(1) });
    let pairs: Vec<_> = (1..20).flat_map(|at| [[at, HALF + 3 * at], [HALF + at, 3 * at]]).collect();
    for direction in ["out", "in", "both"] {
        let arguments = [("pairs", graph.named(pairs.as_flattened())), ("direction", direction.into())];
        let row = |&[a, b]: &[usize; 2]| [a as f64, b as f64, distances(&graph, a, direction, false)[b]];
        let expected: Vec<_> = pairs.iter().flat_map(row).collect();
        assert_eq!(expected.contains(&f64::INFINITY), direction != "both");
        assert_close(&fleet.run("distances", &arguments).table(&graph).concat(), &expected, 1e-12);
    }
}
