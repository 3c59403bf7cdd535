"""Every algorithm's method, against NetworkX."""

import inspect
import random
from collections import Counter
from collections.abc import Iterable
from typing import Any

import networkx as nx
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
    assert len(service.algorithms()) == 17
    for name, algorithm in service.algorithms().items():
        taken = set(inspect.signature(getattr(gemel.Graph, name)).parameters) - {"self", "options"}
        assert taken == {parameter.name.replace("-", "_") for parameter in algorithm.parameters}, name


def test_pagerank(directed: Pair) -> None:
    graph, reference = directed
    assert values(graph.pagerank(), "rank") == close(nx.pagerank(reference, weight=None, **EXACT))
    personal = nx.pagerank(reference, 0.7, {3: 1, 4: 1}, **EXACT)
    assert values(graph.pagerank(damping=0.7, sources=[3, 4], weighted=True), "rank") == close(personal)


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
