"""Centralities that count edges or shortest paths."""

import math
from typing import Any

import numpy as np

from gemel._networkx.functions import Work, answers
from gemel._networkx.subject import Node, Subject, decline_if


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
    decline_if(loaded.weighted, "weights")
    # These are the sources that NetworkX would draw with the same seed.
    places = None if k in (None, n) else seed.sample(range(n), k)
    sources = None if places is None else G.vertices(G.nodes[at] for at in places)
    sums = loaded.table("betweenness", sources=sources)[1].to_numpy()
    if n < 3:
        return G.by_node(sums)
    # A source is not between itself and others, so it has one source fewer than the rest.
    counts = np.full(n, float(n - 1 if places is None else len(places)))
    if places is not None:
        counts[places] = len(places) - 1 or math.nan
    return G.by_node(sums * ((1 if G.directed else 2) / (n - 2) if normalized else n - 1) / counts)


@answers(Work.MANY_PASSES, "nbunch", "sources")
def harmonic_centrality(G: Subject, nbunch: Any = None, distance: Any = None, sources: Any = None) -> dict[Node, float]:
    decline_if(sources is not None, "sources")
    loaded = G.loaded(distance)
    decline_if(loaded.weighted, "weights")
    scores = G.by_node(loaded.table("harmonic")[1].to_numpy())
    return scores if nbunch is None else {node: scores[node] for node in G.among(nbunch)}


@answers(Work.MANY_PASSES)
def global_efficiency(G: Subject) -> float:
    return float(G.column("harmonic").sum()) / (len(G) * (len(G) - 1)) if len(G) > 1 else 0
