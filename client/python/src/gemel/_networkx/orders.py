"""Topological orders. Within a generation, nodes come in the graph's own order."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import networkx as nx

from gemel._errors import FailedPrecondition
from gemel._networkx.functions import Work, answers
from gemel._networkx.subject import Node, Subject, decline_if, grouped


def _layers(G: Subject) -> Any:
    """`None` if there is a cycle."""
    try:
        return G.column("toposort")
    except NotImplementedError as error:
        if isinstance(error.__cause__, FailedPrecondition) and "cycle" in str(error):
            return None
        raise


def _generations(G: Subject, layers: Any) -> Iterator[list[Node]]:
    """As in NetworkX, an error comes only when the first is asked for."""
    if not G.directed:
        raise nx.NetworkXError("Topological sort not defined on undirected graphs.")
    if layers is None:
        raise nx.NetworkXUnfeasible("Graph contains a cycle or graph changed during iteration")
    yield from grouped(G.nodes, layers)


@answers(Work.ONE_PASS)
def is_directed_acyclic_graph(G: Subject) -> bool:
    return G.directed and _layers(G) is not None


@answers(Work.ONE_PASS)
def topological_generations(G: Subject) -> Iterator[list[Node]]:
    return _generations(G, _layers(G) if G.directed else None)


@answers(Work.ONE_PASS)
def topological_sort(G: Subject) -> Iterator[Node]:
    return (node for node in chain.from_iterable(topological_generations(G)))


@answers(Work.SEVERAL_PASSES)
def dag_longest_path_length(G: Subject, weight: Any = "weight", default_weight: float = 1) -> int:
    decline_if(default_weight != 1 or G.loaded(weight).weighted, "weights")
    return sum(1 for _ in topological_generations(G)) - 1
