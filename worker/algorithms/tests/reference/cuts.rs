//! `spanning-forest`, `articulation`, `bridges`, `truss` and `toposort`.

use std::collections::{BTreeMap, BTreeSet};

use gemel_engine::StopKind;

use crate::fleet::{Fleet, Shape, table};
use crate::graphs::Plain;
use crate::{for_many_and_local_graphs, for_some_graphs};

/// Joins the ends of each link in turn, and returns those that were apart.
fn joining(len: usize, links: impl Iterator<Item = (usize, usize)>) -> Vec<(usize, usize)> {
    let mut parents: Vec<usize> = (0..len).collect();
    let joins = |&(a, b): &(usize, usize)| {
        let [a, b] = [a, b].map(|mut at| {
            while parents[at] != at {
                parents[at] = parents[parents[at]];
                at = parents[at];
            }
            at
        });
        parents[a] = b;
        a != b
    };
    links.filter(joins).collect()
}

#[test]
fn the_spanning_forest_is_kruskals() {
    for_many_and_local_graphs(|graph, fleet| {
        let weight = |&(a, b): &(usize, usize)| {
            [graph.out[a].get(&b), graph.out[b].get(&a)]
                .into_iter()
                .flatten()
                .fold(f64::INFINITY, |least, &weight| least.min(weight))
        };
        let mut links = graph.links();
        links.sort_by(|x, y| weight(x).total_cmp(&weight(y)));
        let mut forest = joining(graph.len(), links.into_iter());
        forest.sort_unstable();
        let outcome = fleet.run("spanning-forest", &[]);
        assert_eq!(
            outcome.table(graph),
            forest.iter().map(|link| vec![link.0 as f64, link.1 as f64, weight(link)]).collect::<Vec<_>>()
        );
        assert_eq!(outcome.figure("trees"), ((graph.len() - forest.len()) as u64).into());
    });
}

#[test]
fn taking_each_vertex_or_edge_away_gives_the_pieces_and_the_bridges() {
    for_some_graphs(|graph, fleet| {
        let links = graph.links();
        let forest = joining(graph.len(), links.iter().copied());
        let lost = |is_gone: &dyn Fn(&(usize, usize)) -> bool| {
            forest.len() - joining(graph.len(), links.iter().copied().filter(|link| !is_gone(link))).len()
        };
        let pieces: Vec<f64> =
            (0..graph.len()).map(|vertex| lost(&|link| link.0 == vertex || link.1 == vertex) as f64).collect();
        assert_eq!(fleet.run("articulation", &[]).numbers(0), pieces);
        let bridges = forest.iter().filter(|&bridge| lost(&|link| link == bridge) > 0);
        assert_eq!(
            fleet.run("bridges", &[]).table(graph),
            bridges.map(|&(a, b)| vec![a as f64, b as f64]).collect::<Vec<_>>()
        );
    });
}

#[test]
fn an_edge_stays_in_the_truss_for_as_long_as_it_has_the_triangles() {
    for_some_graphs(|graph, fleet| {
        let (mut rows, mut left): (Vec<BTreeSet<usize>>, _) =
            ((0..graph.len()).map(|at| graph.neighbours(at)).collect(), graph.links());
        let (mut numbers, mut k) = (BTreeMap::new(), 2);
        while !left.is_empty() {
            let weak;
            (weak, left) =
                left.iter().partition::<Vec<_>, _>(|&&(a, b)| rows[a].intersection(&rows[b]).count() + 2 <= k);
            for &(a, b) in &weak {
                assert!(rows[a].remove(&b) && rows[b].remove(&a) && numbers.insert((a, b), k).is_none());
            }
            k += usize::from(weak.is_empty());
        }
        let expected: Vec<_> =
            numbers.iter().map(|(&(a, b), &k)| [a, b, k].map(|number| number as f64).to_vec()).collect();
        let outcome = fleet.run("truss", &[]);
        assert_eq!(outcome.table(graph), expected);

        let at = graph.source();
        let found =
            outcome.answers.iter().flat_map(|answer| table(graph, &answer.look_up(&[graph.ids[at].clone()]).unwrap()));
        assert!(found.eq(expected.iter().filter(|row| row[..2].contains(&(at as f64))).cloned()));
    });
}

#[test]
fn layers_are_the_longest_paths_and_a_cycle_is_named() {
    for seed in 0..32 {
        let graph = Plain::random(seed);
        let with = |edges| Plain::new(graph.ids.clone(), edges, true, false);
        let load = |graph: &Plain| Fleet::load(graph, Shape::of(1 + seed as usize % 3));
        let acyclic = with(graph.links().into_iter().map(|(a, b)| (b, a, 1.0)).collect());
        let mut layers = vec![0.0; graph.len()];
        (0..graph.len())
            .rev()
            .for_each(|at| layers[at] = acyclic.into[at].keys().map(|&from| layers[from] + 1.0).fold(0.0, f64::max));
        assert_eq!(load(&acyclic).run("toposort", &[]).numbers(0), layers);

        let back = acyclic.edges.last().map_or((0, 0, 1.0), |edge| (edge.1, edge.0, 1.0));
        let cyclic = with([&acyclic.edges[..], &[back]].concat());
        let stop = load(&cyclic).try_run("toposort", &[]).err().unwrap();
        let named = stop.message.split_once("cycle: ").unwrap().1.split(" -> ").take_while(|id| !id.ends_with("more)"));
        let cycle: Vec<usize> = named.map(|id| graph.ids.iter().position(|other| other == id).unwrap()).collect();
        assert!(
            stop.kind == StopKind::Unsuitable
                && cycle.len() > 1
                && cycle.windows(2).all(|arc| cyclic.out[arc[0]].contains_key(&arc[1]))
        );
    }
}

#[test]
fn a_long_cycle_behind_a_tail_is_named_alike_on_any_fleet() {
    // The cycle takes every seventh of the vertices from 100 on, round and round. A tail leads from it down to vertex 0.
    let ring = (0..900).map(|at| (100 + at, 100 + (at + 7) % 900));
    let graph = Plain::numbered(1000, ring.chain([(555, 99)]).chain((1..100).map(|at| (at, at - 1))), true);
    let shown: Vec<String> = (0..12).map(|at| (100 + 7 * at).to_string()).collect();
    for workers in [1, 2, 5] {
        let stop = Fleet::load(&graph, Shape::of(workers)).try_run("toposort", &[]).err().unwrap();
        assert_eq!(stop.message, format!("the graph has a cycle: {} -> (888 more) -> 100", shown.join(" -> ")));
    }
}
