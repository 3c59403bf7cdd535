"""The nodes and edges that hold a graph together."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from gemel._networkx.converted import Converted
from gemel._networkx.functions import Work, answers
from gemel._networkx.groups import count_components
from gemel._networkx.lengths import lengths
from gemel._networkx.subject import Node, Subject, decline_if


@answers(Work.SEVERAL_PASSES)
def articulation_points(G: Subject) -> Iterator[Node]:
    return (G.nodes[at] for at in np.flatnonzero(G.column("articulation") > 1))


@answers(Work.SEVERAL_PASSES)
def is_biconnected(G: Subject) -> bool:
    return len(G) > 1 and count_components(G, "wcc") == 1 and not (G.column("articulation") > 1).any()


@answers(Work.SEVERAL_PASSES)
def bridges(G: Subject, root: Node = None) -> Iterator[tuple[Node, Node]]:
    decline_if(G.multigraph, "a multigraph")
    near = G if root is None else lengths(G, root)
    return (edge for edge in G.edges_in(G.loaded().table("bridges")) if root is None or edge[0] in near)


@answers(Work.SEVERAL_PASSES)
def has_bridges(G: Subject, root: Node = None) -> bool:
    return any(True for _ in bridges(G, root))


def _spanning_edges(G: Subject, algorithm: str, weight: Any, descending: bool) -> list[tuple[Node, Node, Any]]:
    """The edges that Kruskal's algorithm takes in NetworkX, in its order."""
    decline_if(G.multigraph or algorithm != "kruskal", "a multigraph, or any algorithm but kruskal")
    if isinstance(G, Converted):
        edges = G.edges_in(G.ranked(weight, descending).table("spanning-forest").sort_by("weight"))
        return [(u, v, G.original[u][v]) for u, v in edges]
    loaded = G.loaded(weight)
    decline_if(descending or loaded.weighted != loaded.graph.weighted, "a resident graph but for its lightest forest")
    table = loaded.table("spanning-forest").sort_by("weight")
    found = zip(G.edges_in(table), table["weight"].to_pylist(), strict=True)
    return [(u, v, {weight: length} if loaded.weighted else {}) for (u, v), length in found]


def _listed(edges: list[tuple[Node, Node, Any]], data: bool) -> Iterator[tuple[Any, ...]]:
    return (edge if data else edge[:2] for edge in edges)


def _tree(G: Subject, algorithm: str, weight: Any, descending: bool) -> Any:
    decline_if(G.directed, "a directed graph")
    tree = nx.create_empty_copy(G.original)
    tree.add_edges_from(_spanning_edges(G, algorithm, weight, descending))
    return tree


@answers(Work.SEVERAL_PASSES)
def minimum_spanning_edges(
    G: Subject,
    algorithm: str = "kruskal",
    weight: Any = "weight",
    keys: bool = True,
    data: bool = True,
    ignore_nan: bool = False,
) -> Iterator[tuple[Any, ...]]:
    return _listed(_spanning_edges(G, algorithm, weight, descending=False), data)


@answers(Work.SEVERAL_PASSES)
def maximum_spanning_edges(
    G: Subject,
    algorithm: str = "kruskal",
    weight: Any = "weight",
    keys: bool = True,
    data: bool = True,
    ignore_nan: bool = False,
) -> Iterator[tuple[Any, ...]]:
    return _listed(_spanning_edges(G, algorithm, weight, descending=True), data)


@answers(Work.SEVERAL_PASSES)
def minimum_spanning_tree(
    G: Subject, weight: Any = "weight", algorithm: str = "kruskal", ignore_nan: bool = False
) -> Any:
    return _tree(G, algorithm, weight, descending=False)


@answers(Work.SEVERAL_PASSES)
def maximum_spanning_tree(
    G: Subject, weight: Any = "weight", algorithm: str = "kruskal", ignore_nan: bool = False
) -> Any:
    return _tree(G, algorithm, weight, descending=True)
