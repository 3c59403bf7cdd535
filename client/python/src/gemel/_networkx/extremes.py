"""How far each node is from the farthest, and the figures that follow from that."""

from collections.abc import Callable
from typing import Any

import networkx as nx

from gemel._networkx.functions import Work, answers
from gemel._networkx.subject import Node, Subject, decline_if


@answers(Work.MANY_PASSES, "v")
def eccentricity(G: Subject, v: Any = None, sp: Any = None, weight: Any = None) -> Any:
    decline_if(sp is not None, "sp, which leaves it nothing to do")
    loaded, found = G.loaded(weight), {}
    for node in G.among(v):
        summary = loaded.run("sssp" if loaded.weighted else "bfs", source=G.vertex(node)).summary
        if summary["reached"] < len(G):
            cause = "digraph is not strongly connected" if G.directed else "graph is not connected"
            raise nx.NetworkXError(f"Found infinite path length because the {cause}")
        found[node] = (int if loaded.whole else float)(summary["farthest"])
    return found[v] if v is not None and v in G else found


def _extreme(G: Subject, pick: Callable[..., Any], e: Any, usebounds: bool, weight: Any) -> tuple[Any, list[Node]]:
    decline_if(e is not None or usebounds, "e, or usebounds=True, with which NetworkX needs few searches")
    found = eccentricity(G, weight=weight)
    extreme = pick(found.values())
    return extreme, [node for node in found if found[node] == extreme]


@answers(Work.MANY_PASSES)
def diameter(G: Subject, e: Any = None, usebounds: bool = False, weight: Any = None) -> Any:
    return _extreme(G, max, e, usebounds, weight)[0]


@answers(Work.MANY_PASSES)
def radius(G: Subject, e: Any = None, usebounds: bool = False, weight: Any = None) -> Any:
    return _extreme(G, min, e, usebounds, weight)[0]


@answers(Work.MANY_PASSES)
def periphery(G: Subject, e: Any = None, usebounds: bool = False, weight: Any = None) -> list[Node]:
    return _extreme(G, max, e, usebounds, weight)[1]


@answers(Work.MANY_PASSES)
def center(G: Subject, e: Any = None, usebounds: bool = False, weight: Any = None) -> list[Node]:
    return _extreme(G, min, e, usebounds, weight)[1]
