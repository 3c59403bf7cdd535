"""Scores for pairs of nodes, by the neighbours that they share."""

from collections.abc import Iterator
from typing import Any

from gemel._networkx.functions import Work, answers
from gemel._networkx.subject import Node, Subject, decline_if

# This many pairs fit in one request.
_PAIRS_AT_ONCE = 5_000


def _scores(G: Subject, ebunch: Any, metric: str) -> Iterator[tuple[Node, Node, float]]:
    decline_if(ebunch is None or G.loops().any(), "a call without ebunch, or a graph with loops")
    loaded, pairs = G.loaded(), list(ebunch)
    ends = [(G.require(u), G.require(v)) for u, v in pairs]
    scores: list[Any] = []
    for first in range(0, len(ends), _PAIRS_AT_ONCE):
        scores += loaded.table("similarity", metric=metric, pairs=ends[first : first + _PAIRS_AT_ONCE])[2].to_pylist()
    return ((u, v, score) for (u, v), score in zip(pairs, scores, strict=True))


@answers(Work.LOCAL)
def jaccard_coefficient(G: Subject, ebunch: Any = None) -> Iterator[tuple[Node, Node, float]]:
    return _scores(G, ebunch, "jaccard")


@answers(Work.LOCAL)
def adamic_adar_index(G: Subject, ebunch: Any = None) -> Iterator[tuple[Node, Node, float]]:
    return _scores(G, ebunch, "adamic-adar")
