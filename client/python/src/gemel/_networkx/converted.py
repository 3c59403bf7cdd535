"""A NetworkX graph, which is sent to the private server when a call first needs it.

Its vertices are the nodes' places in the graph's own order, so any object can be a node, and rows come in that order.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import pyarrow as pa

from gemel._default import load
from gemel._errors import ResourceExhausted, Unavailable
from gemel._graph import Graph
from gemel._networkx.edges import Edges
from gemel._networkx.subject import Loaded, Merge, Node, Subject, decline_if


class Converted(Subject):
    __networkx_backend__ = "gemel"

    def __init__(self, graph: Any) -> None:
        self._graph = graph
        self.directed = graph.is_directed()
        self.multigraph = graph.is_multigraph()
        self._loaded: dict[tuple[Any, Merge], Loaded] = {}

    def __getstate__(self) -> dict[str, Any]:
        """NetworkX keeps this on the graph, which must still be fit to pickle and to copy."""
        return {"_graph": self._graph, "directed": self.directed, "multigraph": self.multigraph, "_loaded": {}}

    @property
    def is_loaded(self) -> bool:
        return bool(self._loaded)

    @property
    def original(self) -> Any:
        return self._graph

    @cached_property
    def nodes(self) -> list[Node]:
        return list(self._graph)

    @cached_property
    def _places(self) -> dict[Node, int]:
        return dict(zip(self.nodes, range(len(self.nodes)), strict=True))

    @cached_property
    def _node_array(self) -> Any:
        return np.fromiter(self.nodes, object, len(self.nodes))

    @cached_property
    def _edges(self) -> Edges:
        decline_if(type(self._graph).__getitem__ is not nx.Graph.__getitem__, "graphs that define their own neighbours")
        return Edges(self._graph, self.nodes)

    def __contains__(self, node: Node) -> bool:
        return node in self._graph

    def __len__(self) -> int:
        return len(self.nodes)

    def vertex(self, node: Node) -> int:
        return self._places[node]

    def nodes_in(self, column: Any) -> list[Node]:
        return list(self._node_array[np.asarray(column)])

    def loops(self) -> Any:
        loops = np.zeros(len(self), np.int64)
        loops[self._edges.sources[self._edges.sources == self._edges.targets]] = 1
        return loops

    def loaded(self, weight: Any = None, merge: Merge = "min") -> Loaded:
        decline_if(callable(weight), "a function as the weight")
        merge = merge if self.multigraph else "min"
        if any(not one.graph._origin.connection.is_usable() for one in self._loaded.values()):
            self._loaded.clear()
        if (weight, merge) not in self._loaded:
            weights, whole = self._weights(weight, merge)
            if weights is None and weight is not None:
                self._loaded[weight, merge] = Loaded(self.loaded(None, merge).graph, merge == "sum", whole)
            else:
                self._loaded[weight, merge] = self._load(weights, merge, whole)
        return self._loaded[weight, merge]

    def _weights(self, weight: Any, merge: Merge) -> tuple[Any, bool]:
        """To make sure that no edge has a weight takes as long as to load the graph without, so both go on at once."""
        if weight is None or not self._edges.seems_large_and_bare():
            return self._edges.weights(weight)
        with ThreadPoolExecutor(1) as pool:
            found = pool.submit(self._edges.weights, weight)
            self.loaded(None, merge)
            return found.result()

    def _load(self, weights: Any, merge: Merge, whole: bool, **options: Any) -> Loaded:
        graph = _upload(self._edges.sources, self._edges.targets, weights, len(self), self.directed, merge, **options)
        return Loaded(graph, graph.weighted, whole)

    def ranked(self, weight: Any, descending: bool) -> Loaded:
        """Each edge weighs its place in a stable sort by weight, so ties fall as they do in NetworkX."""
        decline_if(callable(weight), "a function as the weight")
        weights, count = self._edges.weights(weight)[0], len(self._edges.sources)
        places = np.arange(count, dtype=np.float64)
        if weights is not None:
            places[np.argsort(-weights if descending else weights, kind="stable")] = np.arange(count)
        return self._load(places, "min", whole=True)

    def with_groups(self, weight: Any, groups: Any) -> Loaded:
        """A copy of its own, in which each vertex has the property `group`."""
        decline_if(callable(weight), "a function as the weight")
        weights, whole = self._edges.weights(weight)
        decline_if(not (len(self._edges.sources) if weights is None else weights.any()), "a graph without any weight")
        vertices = pa.table({"vertex": pa.array(np.arange(len(self))), "group": groups})
        return self._load(weights, "sum", whole, vertices=vertices, vertex_properties="all")

    def condensed(self, groups: Any) -> Loaded:
        """The edges between groups, which are numbered from 0."""
        sources, targets = groups[self._edges.sources], groups[self._edges.targets]
        apart = sources != targets
        graph = _upload(sources[apart], targets[apart], None, int(groups.max()) + 1, self.directed, "min")
        return Loaded(graph, weighted=False, whole=True)


def _upload(
    sources: Any, targets: Any, weights: Any, count: int, directed: bool, merge: Merge, **options: Any
) -> Graph:
    table = pa.table({"source": sources, "target": targets} | ({} if weights is None else {"weight": weights}))
    try:
        return load(table, directed=directed, vertex_count=count, merge_weights=merge, **options)
    except (ResourceExhausted, Unavailable) as error:
        raise NotImplementedError(f"Gemel cannot load this graph: {error}") from error


def cached(graph: Any) -> Converted | None:
    """What NetworkX has kept of an earlier call. It keeps one for each choice of attributes, but one serves all."""
    if not nx.config.cache_converted_graphs or is_view(graph):
        return None
    kept = (getattr(graph, "__networkx_cache__", None) or {}).get("backends", {}).get("gemel", {})
    return next((one for one in kept.values() if isinstance(one, Converted)), None)


def is_view(graph: Any) -> bool:
    """NetworkX does not clear a view's cache when the graph behind the view changes."""
    return hasattr(graph, "_graph")
