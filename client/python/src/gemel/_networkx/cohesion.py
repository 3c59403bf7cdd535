"""Triangles, clustering, cores and trusses."""

from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from gemel._networkx.functions import Work, answers
from gemel._networkx.subject import Node, Subject, decline_if


def _of_nodes(G: Subject, values: Any, nodes: Any) -> Any:
    """All values, some of them, or the bare value of one node."""
    found = G.by_node(values)
    if nodes is None:
        return found
    return found[nodes] if nodes in G else {node: found[node] for node in G.among(nodes)}


@answers(Work.SEVERAL_PASSES, "nodes")
def triangles(G: Subject, nodes: Any = None) -> Any:
    decline_if(G.multigraph, "a multigraph")
    return _of_nodes(G, G.column("triangles"), nodes)


@answers(Work.SEVERAL_PASSES, "nodes")
def clustering(G: Subject, nodes: Any = None, weight: Any = None) -> Any:
    decline_if(G.directed or G.multigraph or weight is not None, "weights, a multigraph or a directed graph")
    return _of_nodes(G, G.column("lcc"), nodes)


@answers(Work.SEVERAL_PASSES, "nodes")
def average_clustering(G: Subject, nodes: Any = None, weight: Any = None, count_zeros: bool = True) -> float:
    counted: list[float] = [one for one in clustering(G, nodes, weight).values() if one or count_zeros]
    return sum(counted) / len(counted)


@answers(Work.SEVERAL_PASSES)
def transitivity(G: Subject) -> float:
    decline_if(G.directed or G.multigraph, "a multigraph or a directed graph")
    closed = 2 * int(G.column("triangles").sum())
    degrees = G.column("degree").astype(np.float64) - G.loops()
    return closed / float((degrees * (degrees - 1)).sum()) if closed else 0


def _refuse_loops(G: Subject) -> None:
    if G.loops().any():
        advice = "Consider using G.remove_edges_from(nx.selfloop_edges(G))."
        raise nx.NetworkXNotImplemented(f"Input graph has self loops which is not permitted; {advice}")


def _cores(G: Subject) -> dict[Node, int]:
    decline_if(G.directed, "a directed graph, in which NetworkX counts opposite arcs twice")
    _refuse_loops(G)
    return G.by_node(G.column("kcore"))


@answers(Work.SEVERAL_PASSES)
def core_number(G: Subject) -> dict[Node, int]:
    return _cores(G)


def _cut(G: Subject, cut: Callable[..., Any], k: int | None, given: Any) -> Any:
    """Gemel finds the core numbers, and NetworkX copies the subgraph with all its attributes."""
    decline_if(given is not None, "core_number, which leaves it nothing to do")
    return cut(G.original, k, _cores(G), backend="networkx")


@answers(Work.SEVERAL_PASSES)
def k_core(G: Subject, k: int | None = None, core_number: Any = None) -> Any:
    return _cut(G, nx.k_core, k, core_number)


@answers(Work.SEVERAL_PASSES)
def k_shell(G: Subject, k: int | None = None, core_number: Any = None) -> Any:
    return _cut(G, nx.k_shell, k, core_number)


@answers(Work.SEVERAL_PASSES)
def k_crust(G: Subject, k: int | None = None, core_number: Any = None) -> Any:
    return _cut(G, nx.k_crust, k, core_number)


@answers(Work.SEVERAL_PASSES)
def k_corona(G: Subject, k: int, core_number: Any = None) -> Any:
    return _cut(G, nx.k_corona, k, core_number)


@answers(Work.SEVERAL_PASSES)
def k_truss(G: Subject, k: int) -> Any:
    _refuse_loops(G)
    truss, table = G.original.copy(), G.loaded().table("truss")
    truss.remove_edges_from(G.edges_in(table.filter(table["truss"].to_numpy() < k)))
    truss.remove_nodes_from([node for node, degree in truss.degree if not degree])
    return truss
