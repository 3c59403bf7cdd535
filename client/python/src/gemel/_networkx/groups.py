"""Components and communities."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow.compute as pc

from gemel._networkx.functions import Work, answers
from gemel._networkx.subject import Node, Subject, decline_if

_USUAL_THRESHOLD = 1e-7


def grouped(nodes: list[Node], keys: Any) -> list[list[Node]]:
    """The nodes that share a key, in the keys' order."""
    order = np.argsort(keys, kind="stable")
    bounds = [0, *(np.flatnonzero(np.diff(keys[order])) + 1).tolist(), len(nodes)]
    ordered = [nodes[at] for at in order.tolist()]
    return [ordered[start:end] for start, end in pairwise(bounds)]


def _sets(G: Subject, labels: Any) -> list[set[Node]]:
    """In the order of their first nodes."""
    keys: Any = pc.dictionary_encode(labels.combine_chunks())
    return list(map(set, grouped(G.nodes, keys.indices.to_numpy())))


def _components(G: Subject, algorithm: str) -> Iterator[set[Node]]:
    return (component for component in _sets(G, G.loaded().table(algorithm)[1]))


def count_components(G: Subject, algorithm: str) -> int:
    return int(G.loaded().run(algorithm).summary["components"])


@answers(Work.ONE_PASS)
def connected_components(G: Subject) -> Iterator[set[Node]]:
    return _components(G, "wcc")


@answers(Work.ONE_PASS)
def weakly_connected_components(G: Subject) -> Iterator[set[Node]]:
    return _components(G, "wcc")


@answers(Work.SEVERAL_PASSES)
def strongly_connected_components(G: Subject) -> Iterator[set[Node]]:
    return _components(G, "scc")


@answers(Work.ONE_PASS)
def number_connected_components(G: Subject) -> int:
    return count_components(G, "wcc")


@answers(Work.ONE_PASS)
def number_weakly_connected_components(G: Subject) -> int:
    return count_components(G, "wcc")


@answers(Work.SEVERAL_PASSES)
def number_strongly_connected_components(G: Subject) -> int:
    return count_components(G, "scc")


@answers(Work.ONE_PASS)
def is_connected(G: Subject) -> bool:
    return count_components(G, "wcc") == 1


@answers(Work.ONE_PASS)
def is_weakly_connected(G: Subject) -> bool:
    return count_components(G, "wcc") == 1


@answers(Work.ONE_PASS)
def is_strongly_connected(G: Subject) -> bool:
    return count_components(G, "scc") == 1


def _communities(
    G: Subject, algorithm: str, weight: Any, resolution: float, max_level: int | None, seed: Any
) -> list[set[Node]]:
    decline_if(G.directed, "a directed graph, for which NetworkX defines modularity differently")
    decline_if(max_level is not None or resolution <= 0, "max_level, or a resolution that is not positive")
    loaded = G.loaded(weight, "sum")
    found = loaded.table(algorithm, weighted=loaded.weighted, resolution=resolution, seed=seed.randrange(0, 2**31))
    return _sets(G, found[1])


@answers(Work.MANY_PASSES)
def louvain_communities(
    G: Subject,
    weight: Any = "weight",
    resolution: float = 1,
    threshold: float = _USUAL_THRESHOLD,
    max_level: int | None = None,
    seed: Any = None,
) -> list[set[Node]]:
    decline_if(threshold != _USUAL_THRESHOLD, "a threshold")
    return _communities(G, "louvain", weight, resolution, max_level, seed)
