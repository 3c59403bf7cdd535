"""The NetworkX backend, beside NetworkX itself. `networkx_suite.py` runs NetworkX's own tests."""

import copy
import gc
import pickle
import random
import subprocess
import sys
from collections.abc import Iterator
from itertools import islice

import networkx as nx
import pytest
from conftest import eventually

import gemel
from gemel._default import default_service
from gemel._networkx.functions import FUNCTIONS

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")

A, B = ("n", 0), ("n", 17)
EXACT = {"tol": 1e-12, "max_iter": 5000}
PAIR = {"source": A, "target": B}
# The arguments beside the graph. A function that is not here takes none.
ARGUMENTS = {
    "pagerank": {"personalization": {A: 1, B: 9}},
    "eigenvector_centrality": {"weight": "weight", **EXACT},
    "katz_centrality": {"alpha": 0.01, "weight": "weight", **EXACT},
    "katz_centrality_numpy": {"alpha": 0.05},
    "betweenness_centrality": {"k": 7, "seed": 3},
    "edge_betweenness_centrality": {"k": 7, "seed": 3, "weight": "weight", "normalized": False},
    "closeness_centrality": {"distance": "weight"},
    "multi_source_dijkstra_path_length": {"sources": {A, B}, "cutoff": 4},
    "shortest_simple_paths": {**PAIR, "weight": "weight"},
    "jaccard_coefficient": {"ebunch": [(A, B), (A, ("n", 2))]},
    "adamic_adar_index": {"ebunch": [(A, B), (A, ("n", 2))]},
    "voronoi_cells": {"center_nodes": {A, B}},
    "harmonic_diameter": {"weight": "weight"},
    "modularity": {"communities": [{("n", node) for node in range(at, 40, 3)} for at in range(3)], "resolution": 2},
    "k_truss": {"k": 3},
    "k_corona": {"k": 2},
    "node_connected_component": {"n": A},
    "ego_graph": {"n": A, "radius": 2},
    "single_target_shortest_path_length": {"target": B, "cutoff": 2},
    "descendants_at_distance": {"source": A, "distance": 2},
    "shortest_path": {**PAIR, "weight": "weight"},
    "shortest_path_length": {"target": B, "weight": "weight"},
    "bidirectional_shortest_path": {"source": A, "target": ("n", 2)},
    **{name: {"source": A} for name in FUNCTIONS if name.startswith(("single_source", "ancestors"))},
    **{name: PAIR for name in FUNCTIONS if name.startswith(("dijkstra", "bellman", "has_path", "bidirectional_d"))},
    "descendants": {"source": A},
}
RANDOMISED = {"louvain_communities", "leiden_communities"}
# These need a graph that is not tightly knit, and do not promise NetworkX's order.
LOOSE = {"topological_sort", "topological_generations", "dag_longest_path_length", "articulation_points", "bridges"}
LOOSE |= {"bfs_layers"}


def sample(directed):
    """Connected, with nodes that are objects and weights that leave no two routes equally short."""
    draw = random.Random(5)
    graph = nx.gnm_random_graph(40, 70, seed=draw, directed=directed)
    nx.add_cycle(graph, range(40))
    nx.add_cycle(graph, [0, 2, 4])
    nx.set_edge_attributes(graph, {edge: draw.uniform(0.5, 3) for edge in graph.edges}, "weight")
    return nx.relabel_nodes(graph, {node: ("n", node) for node in graph})


def function_named(name):
    return getattr(nx, name, None) or getattr(nx.community, name)


def plain(answer):
    """Keeps the kinds of containers and of numbers, and rounds the reals."""
    if isinstance(answer, nx.Graph):
        return "graph", dict(answer.nodes), {node: dict(row) for node, row in answer.adjacency()}
    if isinstance(answer, Iterator):
        return "iterator", [plain(item) for item in islice(answer, 50)]
    if isinstance(answer, dict):
        return {key: plain(value) for key, value in answer.items()}
    if isinstance(answer, list | tuple):
        return type(answer)(map(plain, answer))
    # NetworkX writes a zero among reals as an integer.
    return (type(answer), round(answer, 7)) if isinstance(answer, int | float) and answer else answer


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - RANDOMISED - LOOSE))
def test_each_function_answers_as_networkx_does(name):
    answered = 0
    for graph in map(sample, [False, True]):
        try:
            expected = function_named(name)(graph, **ARGUMENTS.get(name, {}))
            found = function_named(name)(graph, **ARGUMENTS.get(name, {}), backend="gemel")
        except (nx.NetworkXNotImplemented, NotImplementedError):
            continue
        assert plain(found) == plain(expected)
        answered += 1
    assert answered


@pytest.mark.parametrize("name", sorted(RANDOMISED))
def test_communities_are_the_planted_ones(name):
    graph = nx.relabel_nodes(nx.ring_of_cliques(6, 7), str)
    cliques = [{str(node) for node in range(first, first + 7)} for first in range(0, 42, 7)]
    assert function_named(name)(graph, seed=1, backend="gemel") == cliques


def test_orders_and_cuts():
    graph = nx.gn_graph(60, seed=2)
    graph.add_edges_from([(59, 3), (40, 7), (30, 2)])
    generations = list(map(sorted, nx.topological_generations(graph)))
    assert list(nx.topological_generations(graph, backend="gemel")) == generations
    assert list(nx.topological_sort(graph, backend="gemel")) == [node for layer in generations for node in layer]
    assert nx.dag_longest_path_length(graph, backend="gemel") == nx.dag_longest_path_length(graph)
    assert nx.voronoi_cells(graph, [7], backend="gemel") == nx.voronoi_cells(graph, [7])
    loose = graph.to_undirected()
    layers = list(map(sorted, nx.bfs_layers(loose, [5, 9])))
    assert list(nx.bfs_layers(loose, [5, 9], backend="gemel")) == layers
    for name in ("articulation_points", "bridges"):
        assert sorted(function_named(name)(loose, backend="gemel")) == sorted(function_named(name)(loose))
    # All weights tie here.
    assert nx.minimum_spanning_tree(loose, backend="gemel").edges == nx.minimum_spanning_tree(loose).edges

    graph.add_edge(0, 40)
    with pytest.raises(nx.NetworkXUnfeasible):
        next(nx.topological_sort(graph, backend="gemel"))
    components = list(nx.strongly_connected_components(graph, backend="gemel"))
    assert sorted(map(sorted, components)) == sorted(map(sorted, nx.strongly_connected_components(graph)))
    assert all(later < earlier for earlier, later in nx.condensation(graph, components).edges)


def test_parallel_edges_add_up_for_ranks_and_compete_for_routes():
    graph = nx.MultiDiGraph([(0, 1, {"weight": 5}), (0, 1, {"weight": 2}), (0, 2), (1, 2), (2, 2), (2, 0)])
    for weight in ("weight", None):
        assert nx.pagerank(graph, weight=weight, backend="gemel") == pytest.approx(nx.pagerank(graph, weight=weight))
    assert plain(nx.dijkstra_path_length(graph, 0, 1, backend="gemel")) == (int, 2)


def test_what_it_cannot_honour_is_declined():
    graph = nx.path_graph(4)
    for arguments in ({"nstart": {0: 1}}, {"weight": len}):
        with pytest.raises(NotImplementedError):
            nx.pagerank(graph, **arguments, backend="gemel")
    graph.add_edge(0, 1, weight=-1)
    with pytest.raises(NotImplementedError) as caught:
        nx.pagerank(graph, backend="gemel")
    assert "negative" in str(caught.value.__cause__)


def names_on_server():
    return {graph.name for graph in default_service().graphs()}


def test_a_conversion_is_kept_until_the_graph_changes():
    graph, before = nx.path_graph(5), names_on_server()
    nx.betweenness_centrality(graph, backend="gemel")
    nx.pagerank(graph, backend="gemel")
    nx.k_core(graph, backend="gemel")
    (first,) = names_on_server() - before
    for twin in (pickle.loads(pickle.dumps(graph)), copy.deepcopy(graph)):
        assert nx.is_connected(twin, backend="gemel")
    view = graph.subgraph([0, 1, 3])
    assert not nx.is_connected(view, backend="gemel")
    graph.add_edge(1, 3)
    assert nx.is_connected(view, backend="gemel")
    assert nx.triangles(graph, backend="gemel") == {0: 0, 1: 1, 2: 1, 3: 1, 4: 0}
    gc.collect()
    eventually(lambda: first not in names_on_server())


def test_a_resident_graph_needs_no_conversion():
    original = sample(directed=True)
    resident = gemel.load(original)
    before = names_on_server()
    assert nx.pagerank(resident) == pytest.approx(nx.pagerank(original))
    assert nx.dijkstra_path(resident, A, B) == nx.dijkstra_path(original, A, B)
    assert nx.single_source_shortest_path_length(resident, A) == nx.single_source_shortest_path_length(original, A)
    assert list(nx.weakly_connected_components(resident)) == [set(original)]
    assert names_on_server() <= before
    with pytest.raises(nx.NodeNotFound):
        nx.has_path(resident, A, "nobody")
    with pytest.raises(nx.NetworkXNotImplemented):
        nx.triangles(resident)


UNCHANGED_PROGRAM = """
import sys
import networkx as nx

print("pandas" in sys.modules, sorted(nx.pagerank.backends))
for graph in nx.path_graph(50), nx.path_graph(30_000):
    nx.is_connected(graph)
    nx.triangles(graph, 0)
    from gemel._default import default_service
    jobs = len(default_service().jobs())
    print(jobs, sum(nx.triangles(graph).values()), len(default_service().jobs()) - jobs)
"""


def test_the_priority_sends_only_what_gains(monkeypatch):
    monkeypatch.setenv("NETWORKX_BACKEND_PRIORITY", "gemel")
    printed = subprocess.check_output([sys.executable, "-c", UNCHANGED_PROGRAM], text=True)
    assert printed.splitlines() == ["False ['gemel', 'networkx']", "0 0 0", "0 0 1"]


def test_networkx_is_told_of_every_function():
    assert set(nx.utils.backends.backend_info["gemel"]["functions"]) == set(FUNCTIONS)


def test_a_weight_on_the_last_edge_of_a_large_graph_counts():
    graph = nx.path_graph(70_000)
    assert nx.dijkstra_path_length(graph, 0, 69_999, backend="gemel") == 69_999
    graph.add_edge(69_999, 70_000, weight=10)
    assert nx.dijkstra_path_length(graph, 0, 70_000, backend="gemel") == 70_009


def test_an_edge_may_name_a_node_by_an_equal_number_of_another_type():
    graph = nx.path_graph(4)
    graph.add_edge(0, 3.0)
    assert nx.single_source_shortest_path_length(graph, 0, backend="gemel") == {0: 0, 1: 1, 2: 2, 3: 1}
