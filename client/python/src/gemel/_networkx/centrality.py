"""Centralities that count edges or shortest paths."""

import math
from typing import Any

import networkx as nx
import numpy as np

from gemel._networkx.functions import Work, answers
from gemel._networkx.groups import count_components
from gemel._networkx.lengths import lengths
from gemel._networkx.subject import MOST_LISTED, Node, Subject, decline_if


def _degree_centrality(G: Subject, *ends: str) -> dict[Node, float]:
    decline_if(G.multigraph, "a multigraph")
    if len(G) == 1:
        return dict.fromkeys(G.nodes, 1)
    table = G.loaded().table("degree")
    degrees = sum(table[end].to_numpy().astype(np.int64) for end in ends)
    return G.by_node((degrees if G.directed else degrees + G.loops()) * (1 / (len(G) - 1)))


@answers(Work.LOCAL)
def degree_centrality(G: Subject) -> dict[Node, float]:
    return _degree_centrality(G, "out", "in") if G.directed else _degree_centrality(G, "out")


@answers(Work.LOCAL)
def in_degree_centrality(G: Subject) -> dict[Node, float]:
    return _degree_centrality(G, "in")


@answers(Work.LOCAL)
def out_degree_centrality(G: Subject) -> dict[Node, float]:
    return _degree_centrality(G, "out")


def _sample(G: Subject, k: int | None, seed: Any) -> tuple[list[int] | None, list[Any] | None]:
    """The places and the vertices of the sources that NetworkX would draw with the same seed."""
    if k is None:
        return None, None
    decline_if(k > MOST_LISTED, "so large a sample")
    places = seed.sample(range(len(G)), k)
    return places, G.vertices(G.nodes[at] for at in places)


@answers(Work.MANY_PASSES)
def betweenness_centrality(
    G: Subject,
    k: int | None = None,
    normalized: bool = True,
    weight: Any = None,
    endpoints: bool = False,
    seed: Any = None,
) -> dict[Node, float]:
    decline_if(endpoints or k == 0, "endpoints=True or k=0")
    loaded, n = G.loaded(weight), len(G)
    places, sources = _sample(G, None if k == n else k, seed)
    sums = loaded.table("betweenness", sources=sources, weighted=loaded.weighted)[1].to_numpy()
    if n < 3:
        return G.by_node(sums)
    # A source is not between itself and others, so it has one source fewer than the rest.
    counts = np.full(n, float(n - 1 if places is None else len(places)))
    if places is not None:
        counts[places] = len(places) - 1 or math.nan
    # The scale is rounded as NetworkX rounds it, so that whole sums give the very same reals.
    return G.by_node(sums * ((1 if G.directed else 2) / (counts * (n - 2)) if normalized else (n - 1) / counts))


@answers(Work.MANY_PASSES)
def edge_betweenness_centrality(
    G: Subject, k: int | None = None, normalized: bool = True, weight: Any = None, seed: Any = None
) -> dict[tuple[Node, Node], float]:
    decline_if(G.multigraph or k == 0, "a multigraph or k=0")
    loaded, n, loops = G.loaded(weight), len(G), np.flatnonzero(G.loops())
    table = loaded.table("edge-betweenness", sources=_sample(G, k, seed)[1], weighted=loaded.weighted)
    scale = (1 if G.directed else 2) / ((k or n) * max(n - 1, 1)) if normalized else n / (k or n)
    scores = dict(zip(G.edges_in(table), (table["centrality"].to_numpy() * scale).tolist(), strict=True))
    return scores | {(G.nodes[at], G.nodes[at]): 0.0 for at in loops}


def _closeness(G: Subject, weight: Any) -> Any:
    loaded = G.loaded(weight)
    return loaded.table("closeness", weighted=loaded.weighted)[1].to_numpy()


@answers(Work.MANY_PASSES, "u")
def closeness_centrality(G: Subject, u: Node = None, distance: Any = None, wf_improved: bool = True) -> Any:
    if u is None:
        decline_if(not wf_improved, "wf_improved=False for all nodes")
        return G.by_node(_closeness(G, distance))
    found = lengths(G, u, distance, direction="in")
    others, total = len(found) - 1, sum(found.values())
    return others / total * (others / (len(G) - 1) if wf_improved else 1) if total else 0.0


def _distance_sums(G: Subject, weight: Any) -> Any:
    """To each node of a connected graph, in which a closeness is (n - 1) over such a sum."""
    sums = (len(G) - 1) / _closeness(G, weight) if len(G) > 1 else np.zeros(1)
    return sums.round() if G.loaded(weight).whole else sums


def _total_distance(G: Subject, weight: Any) -> float:
    return float(_distance_sums(G, weight).sum())


@answers(Work.MANY_PASSES)
def barycenter(G: Subject, weight: Any = None, attr: Any = None, sp: Any = None) -> list[Node]:
    decline_if(G.directed or attr is not None or sp is not None, "attr, sp or a directed graph")
    decline_if(not G.loaded(weight).whole, "weights that are not integers, as rounding would decide the ties")
    if count_components(G, "wcc") > 1:
        raise nx.NetworkXNoPath("Input graph is disconnected, so every induced subgraph has infinite barycentricity.")
    sums = _distance_sums(G, weight)
    return [G.nodes[at] for at in np.flatnonzero(sums == sums.min())]


@answers(Work.MANY_PASSES)
def average_shortest_path_length(G: Subject, weight: Any = None, method: str | None = None) -> float:
    decline_if(method is not None, "a method")
    if count_components(G, "scc") > 1:
        raise nx.NetworkXError(f"Graph is not {'strongly ' if G.directed else ''}connected.")
    return _total_distance(G, weight) / (len(G) * (len(G) - 1)) if len(G) > 1 else 0


@answers(Work.MANY_PASSES)
def wiener_index(G: Subject, weight: Any = None) -> float:
    if count_components(G, "scc") > 1:
        return math.inf
    total = _total_distance(G, weight)
    return (int(total) if G.loaded(weight).whole else total) if G.directed else total / 2


@answers(Work.MANY_PASSES, "nbunch", "sources")
def harmonic_centrality(G: Subject, nbunch: Any = None, distance: Any = None, sources: Any = None) -> dict[Node, float]:
    decline_if(sources is not None, "sources")
    loaded = G.loaded(distance)
    scores = G.by_node(loaded.table("harmonic", weighted=loaded.weighted)[1].to_numpy())
    return scores if nbunch is None else {node: scores[node] for node in G.among(nbunch)}


@answers(Work.MANY_PASSES)
def global_efficiency(G: Subject) -> float:
    return float(G.column("harmonic").sum()) / (len(G) * (len(G) - 1)) if len(G) > 1 else 0


@answers(Work.MANY_PASSES)
def harmonic_diameter(G: Subject, sp: Any = None, *, weight: Any = None) -> float:
    decline_if(sp is not None, "sp, which leaves it nothing to do")
    if total := math.fsum(harmonic_centrality(G, distance=weight).values()):
        return len(G) * (len(G) - 1) / total
    return math.inf if len(G) > 1 else math.nan
