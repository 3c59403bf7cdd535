"""Reads a NetworkX graph's edges into arrays.

This is most of what a first call costs, so the loops over edges all run inside `map`, `chain` and NumPy.
"""

import struct
import time
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import chain, compress, islice
from operator import iadd, methodcaller
from typing import Any

import numpy as np

from gemel._networkx.subject import Node, decline_if

_values = methodcaller("values")
# Integer nodes are numbered through a table if it has at most this many cells for each.
_MOST_SPREAD = 16
_EXACT_INTEGERS = 2**53
_BATCH_EDGES = 2048
_BATCH_ROWS = 512


class Edges:
    """The ends of each edge, as places in `nodes`. An undirected edge comes once, and parallel edges each come."""

    def __init__(self, graph: Any, nodes: list[Node]) -> None:
        adjacency = graph._adj
        self._rows = list(adjacency.values()) if list(adjacency) == nodes else [adjacency[node] for node in nodes]
        if type(adjacency) is not dict or graph.adjlist_inner_dict_factory is not dict:
            # A view filters its rows each time that they are read, and may misreport their lengths.
            self._rows = [dict(row.items()) for row in self._rows]
        self._multigraph = graph.is_multigraph()
        degrees, targets = _read_rows(self._rows, _numbering(nodes))
        sources = np.repeat(np.arange(len(nodes), dtype=np.uint32), degrees)
        self._kept = np.ones(len(sources), bool) if graph.is_directed() else sources <= targets
        self.sources, self.targets = sources[self._kept], targets[self._kept]
        if self._multigraph:
            repeats = np.fromiter(map(len, self._pairs()), np.int64, len(self.sources))
            self.sources, self.targets = self.sources.repeat(repeats), self.targets.repeat(repeats)

    def _pairs(self) -> Iterator[Any]:
        return compress(chain.from_iterable(map(dict.values, self._rows)), self._kept.tobytes())

    def _attributes(self) -> Iterator[Any]:
        return chain.from_iterable(map(_values, self._pairs())) if self._multigraph else self._pairs()

    def seems_large_and_bare(self) -> bool:
        """Whether the edges are many, and the first ones have no attributes."""
        return len(self.sources) > 32 * _BATCH_EDGES and not any(islice(self._attributes(), _BATCH_EDGES))

    def _has_attributes(self) -> bool:
        attributes = self._attributes()
        for _ in range(0, len(self.sources), _BATCH_EDGES):
            if any(islice(attributes, _BATCH_EDGES)):
                return True
            # A loop inside `any` would keep an upload on another thread waiting.
            time.sleep(0)
        return False

    def weights(self, name: Any) -> tuple[Any, bool]:
        """The weights, or `None` if all are 1; and whether they are integers."""
        if name is None or not self._has_attributes():
            return None, True
        found = list(map(methodcaller("get", name, 1), self._attributes()))
        kinds = set(map(type, found))
        whole = all(issubclass(kind, int | np.integer) for kind in kinds)
        is_plain = all(issubclass(kind, int | float | np.integer | np.floating) for kind in kinds)
        decline_if(not is_plain, "weights that are neither integers nor floats")
        decline_if(whole and sum(map(int, found)) >= _EXACT_INTEGERS, "integer weights that add up to 2**53")
        weights = np.array(found, np.float64)
        decline_if(not np.isfinite(weights).all() or (weights < 0).any(), "negative or infinite weights")
        return None if (weights == 1).all() else weights, whole


def _read_rows(rows: list[Any], places: Callable[[list[Node]], Any]) -> tuple[Any, Any]:
    """Each row's length, and the places of all their keys.

    Some hundred rows are read at a time, so that the waits for their memory overlap and they stay in the cache.
    """
    degrees: list[int] = []
    targets = [np.zeros(0, np.uint32)]
    for at in range(0, len(rows), _BATCH_ROWS):
        batch = rows[at : at + _BATCH_ROWS]
        degrees += map(len, batch)
        targets.append(places(reduce(iadd, batch, [])))
    return _integers(degrees), np.concatenate(targets)


def _numbering(nodes: list[Node]) -> Callable[[list[Node]], Any]:
    """A function from some nodes to their places among all."""
    if set(map(type, nodes)) == {int}:
        numbers = np.array(nodes)
        least, most = int(numbers.min()), int(numbers.max())
        if numbers.dtype == np.int64 and most - least < _MOST_SPREAD * len(nodes):
            table = np.zeros(most - least + 1, np.uint32)
            table[numbers - least] = np.arange(len(nodes))
            return lambda ends: table[_integers(ends) - least]
    places = dict(zip(nodes, range(len(nodes)), strict=True))
    return lambda ends: np.fromiter(map(places.__getitem__, ends), np.uint32, len(ends))


def _integers(numbers: list[Any]) -> Any:
    """`struct` reads integers several times as fast as NumPy does."""
    try:
        return np.frombuffer(struct.Struct(f"{len(numbers)}q").pack(*numbers), np.int64)
    except struct.error:
        # An edge may name the node 3 as 3.0.
        return np.array(numbers, np.int64)
