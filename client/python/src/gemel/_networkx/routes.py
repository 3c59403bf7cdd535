"""Routes between two nodes. Among equally short ones, Gemel may choose another than NetworkX."""

from collections.abc import Iterator
from typing import Any

import networkx as nx

from gemel._networkx.functions import Work, answers
from gemel._networkx.lengths import all_lengths, lengths, numbers
from gemel._networkx.subject import Loaded, Node, Subject, decline_if, grouped

# The last is the most that the server lists. NetworkX finds any further routes itself.
_ROUTE_COUNTS = (1, 8, 64, 1000)


def _loaded_for_routes(G: Subject, weight: Any) -> Loaded:
    loaded = G.loaded(weight)
    decline_if(loaded.graph.weighted and not loaded.weighted, "routes by hops in a resident graph that has weights")
    return loaded


def _route(G: Subject, source: Node, target: Node, weight: Any) -> tuple[Any, list[Node]]:
    loaded = _loaded_for_routes(G, weight)
    table = loaded.table("path", source=G.require(source, "Source"), target=G.require(target, "Target"))
    if not len(table):
        raise nx.NetworkXNoPath(f"No path between {source} and {target}.")
    return numbers(loaded, table["distance"])[-1].item(), G.nodes_in(table["vertex"])


def _route_from(G: Subject, source: Node, target: Node, weight: Any) -> tuple[Any, list[Node]]:
    """NetworkX's searches from one end take an unknown target for one that they cannot reach."""
    if source in G and target not in G:
        raise nx.NetworkXNoPath(f"Node {target} not reachable from {source}")
    return _route(G, source, target, weight)


@answers(Work.LOCAL)
def has_path(G: Subject, source: Node, target: Node) -> bool:
    return len(G.loaded().run("path", source=G.require(source, "Source"), target=G.require(target, "Target"))) > 0


@answers(Work.LOCAL)
def bidirectional_shortest_path(G: Subject, source: Node, target: Node) -> list[Node]:
    return _route(G, source, target, None)[1]


@answers(Work.ONE_PASS)
def bidirectional_dijkstra(G: Subject, source: Node, target: Node, weight: Any = "weight") -> tuple[Any, list[Node]]:
    return _route(G, source, target, weight)


@answers(Work.ONE_PASS)
def dijkstra_path(G: Subject, source: Node, target: Node, weight: Any = "weight") -> list[Node]:
    return _route_from(G, source, target, weight)[1]


@answers(Work.ONE_PASS)
def dijkstra_path_length(G: Subject, source: Node, target: Node, weight: Any = "weight") -> Any:
    return _route_from(G, source, target, weight)[0]


@answers(Work.SEVERAL_PASSES)
def bellman_ford_path(G: Subject, source: Node, target: Node, weight: Any = "weight") -> list[Node]:
    return _route_from(G, source, target, weight)[1]


@answers(Work.SEVERAL_PASSES)
def bellman_ford_path_length(G: Subject, source: Node, target: Node, weight: Any = "weight") -> Any:
    return _route_from(G, source, target, weight)[0]


def _check_method(method: str) -> None:
    if method not in ("dijkstra", "bellman-ford"):
        raise ValueError(f"method not supported: {method}")


# NetworkX hands these two on to the functions above, each of which then decides for itself whether it gains.
@answers(Work.LOCAL)
def shortest_path(
    G: Subject, source: Node = None, target: Node = None, weight: Any = None, method: str = "dijkstra"
) -> list[Node]:
    _check_method(method)
    decline_if(source is None or target is None, "a call without both a source and a target")
    is_from_one_end = weight is not None and method == "bellman-ford"
    return (_route_from if is_from_one_end else _route)(G, source, target, weight)[1]


@answers(Work.LOCAL)
def shortest_path_length(
    G: Subject, source: Node = None, target: Node = None, weight: Any = None, method: str = "dijkstra"
) -> Any:
    _check_method(method)
    if source is None:
        return all_lengths(G, weight) if target is None else lengths(G, target, weight, direction="in")
    if target is None:
        return lengths(G, source, weight)
    return (_route if weight is None else _route_from)(G, source, target, weight)[0]


@answers(Work.ONE_PASS)
def shortest_simple_paths(G: Subject, source: Node, target: Node, weight: Any = None) -> Iterator[list[Node]]:
    return _ever_more_routes(G, _loaded_for_routes(G, weight), source, target, weight)


def _ever_more_routes(G: Subject, loaded: Loaded, source: Node, target: Node, weight: Any) -> Iterator[list[Node]]:
    """Nobody has said how many are wanted, so it asks for more each time that they run out."""
    ends = {"source": G.require(source, "Source"), "target": G.require(target, "Target")}
    given: set[tuple[Node, ...]] = set()
    for count in _ROUTE_COUNTS:
        table = loaded.table("path", **ends, count=count)
        if not len(table):
            raise nx.NetworkXNoPath(f"No path between {source} and {target}.")
        routes = grouped(G.nodes_in(table["vertex"]), table["route"].to_numpy())
        yield from (route for route in routes if tuple(route) not in given)
        given.update(map(tuple, routes))
        if len(routes) < count:
            return
    rest = nx.shortest_simple_paths(G.original, source, target, weight, backend="networkx")
    yield from (route for route in rest if tuple(route) not in given)
