"""A NetworkX graph, which is sent to the private server when a call first needs it.

Its vertices are the nodes' places in the graph's own order, so any object can be a node, and rows come in that order.
"""

from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import pyarrow as pa

from gemel._default import default_service, load_unnamed
from gemel._errors import ResourceExhausted, Unavailable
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
        if any(not one.graph._connection.is_usable() for one in self._loaded.values()):
            self._loaded.clear()
        if (weight, merge) not in self._loaded:
            weights, whole = self._edges.weights(weight)
            if weights is None and weight is not None:
                self._loaded[weight, merge] = Loaded(self.loaded(None, merge).graph, merge == "sum", whole)
            else:
                self._loaded[weight, merge] = self._load(weights, merge, whole)
        return self._loaded[weight, merge]

    def _load(self, weights: Any, merge: Merge, whole: bool) -> Loaded:
        columns = {"source": self._edges.sources, "target": self._edges.targets}
        if weights is not None:
            columns["weight"] = weights
        options = {"source": 1, "target": 2, "weight": None if weights is None else 3, "merge_weights": merge}
        try:
            graph = load_unnamed(
                default_service(), pa.table(columns), directed=self.directed, vertex_count=len(self), **options
            )
        except (ResourceExhausted, Unavailable) as error:
            raise NotImplementedError(f"Gemel cannot load this graph: {error}") from error
        return Loaded(graph, graph.weighted, whole)


def cached(graph: Any) -> Converted | None:
    """What NetworkX has kept of an earlier call. It keeps one for each choice of attributes, but one serves all."""
    if not nx.config.cache_converted_graphs or is_view(graph):
        return None
    kept = (getattr(graph, "__networkx_cache__", None) or {}).get("backends", {}).get("gemel", {})
    return next((one for one in kept.values() if isinstance(one, Converted)), None)


def is_view(graph: Any) -> bool:
    """NetworkX does not clear a view's cache when the graph behind the view changes."""
    return hasattr(graph, "_graph")
