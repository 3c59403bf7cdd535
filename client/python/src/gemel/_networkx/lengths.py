"""How far nodes are from a source, and which can be reached."""

import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from gemel._networkx.functions import Work, answers
from gemel._networkx.subject import MOST_LISTED, Loaded, Node, Subject, decline_if, grouped

Lengths: TypeAlias = dict[Node, Any]

_DEEPEST = 2**32 - 1


def _search(loaded: Loaded, sources: list[Any], cutoff: float | None, direction: str) -> Any:
    limit = None if cutoff is None or cutoff == math.inf else max(cutoff, 0)
    if loaded.weighted:
        return loaded.table("sssp", sources=sources, max_distance=limit, direction=direction, reached=True)
    depth = None if limit is None else min(math.floor(limit), _DEEPEST)
    return loaded.table("bfs", sources=sources, max_depth=depth, direction=direction, reached=True)


def numbers(loaded: Loaded, column: Any) -> Any:
    """Distances in the type that NetworkX's sums would have."""
    return column.to_numpy().astype(np.int64 if loaded.whole else np.float64)


def lengths(
    G: Subject, source: Node, weight: Any = None, cutoff: float | None = None, direction: str = "out"
) -> Lengths:
    """Nearest first, as a search finds them."""
    return _lengths(G, [G.require(source, "Source" if direction == "out" else "Target")], weight, cutoff, direction)


def _lengths(G: Subject, sources: list[Any], weight: Any, cutoff: float | None, direction: str) -> Lengths:
    loaded = G.loaded(weight)
    table = _search(loaded, sources, cutoff, direction)
    distances = numbers(loaded, table[1])
    order = np.argsort(distances, kind="stable")
    return dict(zip(G.nodes_in(table[0].take(order)), distances[order].tolist(), strict=True))


def all_lengths(G: Subject, weight: Any = None, cutoff: float | None = None) -> Iterator[tuple[Node, Lengths]]:
    # Loading now lets it decline before the caller has been given the iterator.
    G.loaded(weight)
    return ((node, lengths(G, node, weight, cutoff)) for node in G.nodes)


def _hops(cutoff: float | None) -> float | None:
    """NetworkX's search by hops goes on while it is short of the cutoff."""
    return cutoff if cutoff is None or math.isinf(cutoff) else math.ceil(cutoff)


@answers(Work.ONE_PASS, "cutoff")
def single_source_shortest_path_length(G: Subject, source: Node, cutoff: float | None = None) -> Lengths:
    return lengths(G, source, cutoff=_hops(cutoff))


@answers(Work.ONE_PASS, "cutoff")
def single_target_shortest_path_length(G: Subject, target: Node, cutoff: float | None = None) -> Lengths:
    return lengths(G, target, cutoff=_hops(cutoff), direction="in")


@answers(Work.SEVERAL_PASSES, "cutoff")
def single_source_dijkstra_path_length(
    G: Subject, source: Node, cutoff: float | None = None, weight: Any = "weight"
) -> Lengths:
    return lengths(G, source, weight, cutoff)


@answers(Work.SEVERAL_PASSES, "cutoff")
def multi_source_dijkstra_path_length(
    G: Subject, sources: Any, cutoff: float | None = None, weight: Any = "weight"
) -> Lengths:
    return _lengths(G, _several(G, sources), weight, cutoff, "out")


def _several(G: Subject, sources: Any) -> list[Any]:
    if not sources:
        raise ValueError("sources must not be empty")
    decline_if(len(sources) > MOST_LISTED, "so many sources")
    return [G.require(source) for source in sources]


@answers(Work.SEVERAL_PASSES)
def voronoi_cells(G: Subject, center_nodes: Any, weight: Any = "weight") -> dict[Any, set[Node]]:
    table = _search(G.loaded(weight), _several(G, center_nodes), None, "out")
    reached = G.nodes_in(table["vertex"])
    # A search from one source has no such column.
    nearest = G.nodes_in(table["nearest"]) if "nearest" in table.column_names else [*center_nodes][:1] * len(reached)
    cells: dict[Any, set[Node]] = nx.utils.groups(dict(zip(reached, nearest, strict=True)))
    return cells if len(reached) == len(G) else cells | {"unreachable": set(G.nodes).difference(reached)}


@answers(Work.LOCAL)
def bfs_layers(G: Subject, sources: Any) -> Iterator[list[Node]]:
    decline_if(isinstance(sources, Iterator), "an iterator, which NetworkX could not read again")
    sources = [sources] if sources in G else list(sources)
    decline_if(not sources or not all(source in G for source in sources), "no sources, or unknown ones")
    table = _search(G.loaded(), _several(G, sources), None, "out")
    return (layer for layer in grouped(G.nodes_in(table["vertex"]), table["depth"].to_numpy()))


@answers(Work.SEVERAL_PASSES)
def single_source_bellman_ford_path_length(G: Subject, source: Node, weight: Any = "weight") -> Lengths:
    return lengths(G, source, weight)


@answers(Work.SEVERAL_PASSES, "cutoff")
def all_pairs_shortest_path_length(G: Subject, cutoff: float | None = None) -> Iterator[tuple[Node, Lengths]]:
    return all_lengths(G, cutoff=_hops(cutoff))


@answers(Work.SEVERAL_PASSES, "cutoff")
def all_pairs_dijkstra_path_length(
    G: Subject, cutoff: float | None = None, weight: Any = "weight"
) -> Iterator[tuple[Node, Lengths]]:
    return all_lengths(G, weight, cutoff)


@answers(Work.SEVERAL_PASSES)
def all_pairs_bellman_ford_path_length(G: Subject, weight: Any = "weight") -> Iterator[tuple[Node, Lengths]]:
    return all_lengths(G, weight)


def _reached(G: Subject, source: Node, direction: str, cutoff: int | None = None) -> Any:
    if source not in G:
        raise nx.NetworkXError(f"The node {source} is not in the {'digraph' if G.directed else 'graph'}.")
    return _search(G.loaded(), [G.vertex(source)], cutoff, direction)


@answers(Work.LOCAL)
def descendants(G: Subject, source: Node) -> set[Node]:
    return set(G.nodes_in(_reached(G, source, "out")[0])) - {source}


@answers(Work.LOCAL)
def ancestors(G: Subject, source: Node) -> set[Node]:
    return set(G.nodes_in(_reached(G, source, "in")[0])) - {source}


@answers(Work.LOCAL)
def descendants_at_distance(G: Subject, source: Node, distance: int) -> set[Node]:
    if source not in G:
        raise nx.NetworkXError(f"The node {source} is not in the graph.")
    table = _reached(G, source, "out", distance)
    return set(G.nodes_in(table[0].filter(table[1].to_numpy() == distance)))


@answers(Work.ONE_PASS)
def node_connected_component(G: Subject, n: Node) -> set[Node]:
    if n not in G:
        raise KeyError(n)
    return set(G.nodes_in(_reached(G, n, "out")[0]))


@answers(Work.LOCAL)
def ego_graph(
    G: Subject, n: Node, radius: float = 1, center: bool = True, undirected: bool = False, distance: Any = None
) -> Any:
    decline_if(undirected and distance is not None, "undirected=True with a distance")
    original, cutoff = G.original, _hops(radius) if distance is None else radius
    G.require(n, "Source")
    near = lengths(G, n, distance, cutoff, "both" if undirected else "out")
    return original.subgraph(node for node in near if center or node != n).copy()
