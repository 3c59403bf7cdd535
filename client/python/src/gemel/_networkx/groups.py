"""Components and communities."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import pyarrow.compute as pc

from gemel._networkx.converted import Converted
from gemel._networkx.functions import Work, answers
from gemel._networkx.subject import Node, Subject, decline_if, grouped

_USUAL_THRESHOLD = 1e-7


def _numbered(labels: Any) -> Any:
    """Numbers the groups from 0, in the order of their first nodes."""
    encoded: Any = pc.dictionary_encode(labels.combine_chunks())
    return encoded.indices.to_numpy()


def _sets(G: Subject, labels: Any) -> list[set[Node]]:
    return list(map(set, grouped(G.nodes, _numbered(labels))))


def _components(G: Subject) -> Iterator[set[Node]]:
    return (component for component in _sets(G, G.loaded().table("wcc")[1]))


def count_components(G: Subject, algorithm: str) -> int:
    return int(G.loaded().run(algorithm).summary["components"])


@answers(Work.ONE_PASS)
def connected_components(G: Subject) -> Iterator[set[Node]]:
    return _components(G)


@answers(Work.ONE_PASS)
def weakly_connected_components(G: Subject) -> Iterator[set[Node]]:
    return _components(G)


@answers(Work.SEVERAL_PASSES)
def strongly_connected_components(G: Subject) -> Iterator[set[Node]]:
    numbers = _numbered(G.loaded().table("scc")[1])
    if isinstance(G, Converted) and numbers.any():
        # NetworkX gives a component after all that it leads to, and programs rely on that.
        layers = G.condensed(numbers).table("toposort")[1].to_numpy().astype(np.int64)
        numbers = numbers - len(layers) * layers[numbers]
    return (set(component) for component in grouped(G.nodes, numbers))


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


@answers(Work.MANY_PASSES)
def leiden_communities(
    G: Subject, weight: Any = "weight", resolution: float = 1, max_level: int | None = None, seed: Any = None
) -> list[set[Node]]:
    return _communities(G, "leiden", weight, resolution, max_level, seed)


@answers(Work.SEVERAL_PASSES)
def modularity(G: Subject, communities: Any, weight: Any = "weight", resolution: float = 1) -> float:
    if not isinstance(G, Converted):
        raise NotImplementedError("Gemel does not take a resident graph here; its method modularity scores a property")
    decline_if(G.directed or resolution <= 0, "a directed graph, or a resolution that is not positive")
    decline_if(isinstance(communities, Iterator), "an iterator, which NetworkX could not read again")
    if not nx.community.is_partition(G.original, communities, backend="networkx"):
        raise nx.community.quality.NotAPartition(G.original, communities)
    numbers = {node: number for number, community in enumerate(communities) for node in community}
    loaded = G.with_groups(weight, np.array([numbers[node] for node in G.nodes]))
    table = loaded.table("modularity", property="group", weighted=loaded.weighted, resolution=resolution)
    return float(table["modularity"].to_numpy().sum())
