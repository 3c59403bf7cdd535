"""Every algorithm's method, against NetworkX."""

import inspect
import random
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gemel

Pair = tuple[gemel.Graph, Any]
EXACT: dict[str, Any] = {"tol": 1e-13, "max_iter": 10_000}


def random_pair(service: gemel.Service, directed: bool) -> Pair:
    draw = random.Random(7)
    reference = nx.gnm_random_graph(120, 400, seed=draw, directed=directed)
    reference.add_node(500)
    nx.set_edge_attributes(reference, {edge: draw.uniform(0.5, 3) for edge in reference.edges}, "weight")
    return service.load(f"directed is {directed}", reference), reference


@pytest.fixture(scope="module")
def directed(service: gemel.Service) -> Pair:
    return random_pair(service, True)


@pytest.fixture(scope="module")
def undirected(service: gemel.Service) -> Pair:
    return random_pair(service, False)


def values(result: gemel.Result, column: str) -> dict[Any, Any]:
    table = result.to_arrow().to_pydict()
    return {vertex: value for vertex, value in zip(table["vertex"], table[column], strict=True) if value is not None}


def close(expected: Any) -> Any:
    return pytest.approx(dict(expected), abs=1e-6)


def by_smallest(groups: Iterable[set[int]]) -> dict[int, int]:
    return {vertex: min(group) for group in groups for vertex in group}


def test_each_method_takes_the_parameters_that_the_server_announces(service: gemel.Service) -> None:
    assert len(service.algorithms()) >= 28
    for name, algorithm in service.algorithms().items():
        taken = set(inspect.signature(getattr(gemel.Graph, name.replace("-", "_"))).parameters) - {"self", "options"}
        assert taken == {parameter.name.replace("-", "_") for parameter in algorithm.parameters}, name


def test_pagerank(directed: Pair) -> None:
    graph, reference = directed
    assert values(graph.pagerank(), "rank") == close(nx.pagerank(reference, weight=None, **EXACT))
    personal = nx.pagerank(reference, 0.7, {3: 1, 4: 1}, **EXACT)
    assert values(graph.pagerank(damping=0.7, sources=[3, 4], weighted=True), "rank") == close(personal)
    shares = {4: 9, 3: 1}
    assert values(graph.pagerank(source_weights=shares, weighted=True), "rank") == close(
        nx.pagerank(reference, 0.85, shares, **EXACT)
    )


def test_searches(directed: Pair) -> None:
    graph, reference = directed
    assert values(graph.bfs(3, mode="dense"), "depth") == nx.single_source_shortest_path_length(reference, 3)
    near = nx.single_source_shortest_path_length(reference.reverse(), 3, cutoff=2)
    assert values(graph.bfs(3, direction="in", max_depth=2, reached=True), "depth") == near
    assert values(graph.sssp(3), "distance") == close(nx.single_source_dijkstra_path_length(reference, 3))
    assert list(graph.path(3, 9).to_pandas().vertex) == nx.dijkstra_path(reference, 3, 9)


def test_components(directed: Pair) -> None:
    graph, reference = directed
    assert values(graph.wcc(), "component") == by_smallest(nx.weakly_connected_components(reference))
    assert values(graph.scc(), "component") == by_smallest(nx.strongly_connected_components(reference))


def test_centralities(directed: Pair) -> None:
    graph, reference = directed
    assert values(graph.degree(), "in") == dict(reference.in_degree)
    assert values(graph.betweenness(normalized=True), "centrality") == close(nx.betweenness_centrality(reference))
    assert values(graph.harmonic(), "centrality") == close(nx.harmonic_centrality(reference))
    assert values(graph.eigenvector(), "centrality") == close(nx.eigenvector_centrality(reference, **EXACT))
    assert values(graph.katz(alpha=0.05), "centrality") == close(nx.katz_centrality(reference, 0.05, **EXACT))
    assert values(graph.hits(weighted=True), "authority") == close(nx.hits(reference, **EXACT)[1])


def test_cohesion(undirected: Pair) -> None:
    graph, reference = undirected
    assert values(graph.triangles(), "triangles") == nx.triangles(reference)
    assert values(graph.lcc(), "coefficient") == close(nx.clustering(reference))
    assert values(graph.kcore(), "core") == nx.core_number(reference)


def test_communities(undirected: Pair) -> None:
    graph, reference = undirected
    result = graph.louvain(seed=1, weighted=True)
    groups = result.to_pandas().groupby("community").vertex.apply(set)
    assert result.summary["modularity"] == pytest.approx(nx.community.modularity(reference, groups))

    labels = {vertex: vertex for vertex in reference}
    for _ in range(3):
        votes = {vertex: Counter(labels[other] for other in reference[vertex] or [vertex]) for vertex in reference}
        labels = {vertex: max(sorted(counts), key=counts.__getitem__) for vertex, counts in votes.items()}
    assert values(graph.cdlp(iterations=3), "community") == labels


def by_edge(result: gemel.Result) -> dict[Any, Any]:
    rows = (tuple(row.values()) for row in result.to_arrow().to_pylist())
    return {row[:2]: row[2] if row[2:] else None for row in rows}


def test_searches_from_many_and_between_pairs(directed: Pair) -> None:
    graph, reference = directed
    lengths, paths = nx.multi_source_dijkstra(reference, {3, 4})
    result = graph.sssp(sources=[3, 4])
    assert values(result, "distance") == close(lengths)
    assert values(result, "nearest") == {vertex: path[0] for vertex, path in paths.items()}
    pairs = pd.DataFrame({"from": [9, 3, 3], "to": [3, 500, 9]})
    expected = [nx.shortest_path_length(reference, 9, 3), None, nx.shortest_path_length(reference, 3, 9)]
    for given in (pairs, pairs.to_numpy(), pairs.to_numpy().tolist()):
        assert graph.distances(given, hops=True).to_arrow()["distance"].to_pylist() == expected
    with pytest.raises(gemel.InvalidArgument, match="pair 1 is 3"):
        graph.distances([3, 9])
    with pytest.raises(gemel.InvalidArgument, match="the columns are"):
        graph.distances(pairs[["from"]])
    routes = graph.path(3, 9, count=3).to_pandas().groupby("route").vertex.apply(list).tolist()
    assert routes == list(islice(nx.shortest_simple_paths(reference, 3, 9, "weight"), 3))


def test_weighted_centralities(directed: Pair) -> None:
    graph, reference = directed
    assert values(graph.degree(weighted=True), "out") == close(reference.out_degree(weight="weight"))
    assert values(graph.closeness(weighted=True), "centrality") == close(
        nx.closeness_centrality(reference, None, "weight")
    )
    expected = nx.edge_betweenness_centrality(reference, weight="weight")
    assert by_edge(graph.edge_betweenness(normalized=True, weighted=True)) == close(expected)


def test_results_about_edges(undirected: Pair) -> None:
    graph, reference = undirected

    def ordered(edges: Any) -> set[Any]:
        return {tuple(sorted(edge)) for edge in edges}

    assert set(by_edge(graph.spanning_forest())) == ordered(nx.minimum_spanning_edges(reference, data=False))
    assert set(by_edge(graph.bridges())) == ordered(nx.bridges(reference))
    trusses = graph.truss()
    assert {edge for edge, k in by_edge(trusses).items() if k >= 3} == ordered(nx.k_truss(reference, 3).edges)
    assert ordered(trusses.lookup(3).to_numpy()[:, :2].tolist()) == ordered(reference.edges(3))
    cutting = {vertex for vertex, pieces in values(graph.articulation(), "pieces").items() if pieces > 1}
    assert cutting == set(nx.articulation_points(reference))


def test_layers(service: gemel.Service) -> None:
    graph = service.load("steps", [("a", "b"), ("b", "c"), ("a", "c")])
    assert values(graph.toposort(), "layer") == {"a": 0, "b": 1, "c": 2}


def test_input_for_learning(undirected: Pair) -> None:
    graph, reference = undirected
    scores = by_edge(graph.similarity(sources=3, per_vertex=5))
    assert len(scores) == 5
    assert scores == close({(u, v): score for u, v, score in nx.jaccard_coefficient(reference, scores)})
    walks = graph.walks(sources=[3, 4], length=6, seed=1).to_pandas().groupby("walk").vertex.apply(list)
    assert [(walk[0], len(walk), nx.is_path(reference, walk)) for walk in walks] == [(3, 6, True), (4, 6, True)]
    assert graph.fastrp(dimensions=16).to_polars().columns == ["vertex", "embedding"]


@pytest.mark.parametrize("weighted", [False, True])
def test_fastrp_follows_its_definition(service: gemel.Service, directed: Pair, weighted: bool) -> None:
    graph, reference = directed
    nodes, weights = sorted(reference), [0.5, 0, 2]

    def embed(graph: gemel.Graph, **arguments: Any) -> Any:
        return np.stack(graph.fastrp(dimensions=64, seed=5, **arguments).to_pandas().embedding)

    def scaled(rows: Any, lengths: Any) -> Any:
        return rows / np.where(lengths > 1e-12, lengths, np.inf)[:, None]

    # Where each vertex has only a loop, its first mean is its own random vector.
    loops = service.load("loops", [(node, node) for node in nodes], replace=True)
    vectors = np.sign(embed(loops, iteration_weights=[1]))
    assert [(vectors == sign).mean() for sign in (-1, 1)] == pytest.approx([1 / 6, 1 / 6], abs=0.02)

    adjacency = nx.to_numpy_array(reference, nodes, weight="weight" if weighted else None)
    means, expected = scaled(adjacency, adjacency.sum(axis=1)), np.zeros_like(vectors)
    for weight in weights:
        vectors = means @ vectors
        expected += weight * scaled(vectors, np.linalg.norm(vectors, axis=1))
    np.testing.assert_allclose(embed(graph, iteration_weights=weights, weighted=weighted), expected, atol=1e-9)


def test_a_small_question_leaves_no_job_and_reads_as_one_does(service: gemel.Service, directed: Pair) -> None:
    graph, _ = directed
    job = graph.submit("bfs", source=3, max_depth=2, reached=True)
    whole, small = job.wait(), graph.bfs(3, max_depth=2, reached=True)
    assert (service.jobs()[-1].id, small.info.id) == (job.id, "")
    assert (small.to_arrow(), len(small), small.summary) == (whole.to_arrow(), len(whole), whole.summary)
    some = small.to_pandas().vertex[::-3]
    for read in (lambda rows: rows.top(7), lambda rows: rows.top(7, by="depth"), lambda rows: rows.lookup(some)):
        pd.testing.assert_frame_equal(read(small), read(whole))
    with pytest.raises(gemel.NotFound, match="500"):
        small.lookup([3, 500])


def test_a_question_that_turns_out_large_is_streamed(service: gemel.Service) -> None:
    leaves = np.arange(1, 70_000)
    star = service.load("wide", np.column_stack([0 * leaves, leaves]))
    assert star.bfs(0, max_depth=1, reached=True).to_pandas().depth.sum() == len(leaves)
