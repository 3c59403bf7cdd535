"""A `gemel.Graph` that is passed to NetworkX as it is."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from gemel._errors import NotFound
from gemel._graph import Graph
from gemel._networkx.subject import Loaded, Merge, Node, Subject, decline_if


class Resident(Subject):
    multigraph = False

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.directed = graph.directed

    @cached_property
    def _degrees(self) -> Any:
        return self.loaded().table("degree")

    @cached_property
    def nodes(self) -> list[Node]:
        return self.nodes_in(self._degrees["vertex"])

    @property
    def original(self) -> Any:
        raise NotImplementedError("Gemel does not take a resident graph for a function that gives a graph")

    def __contains__(self, node: Node) -> bool:
        if "nodes" in vars(self):
            return isinstance(node, Hashable) and node in self._known
        try:
            self._graph.bfs(self._graph._origin.ids.text(node), max_depth=0, reached=True)
        except NotFound:
            return False
        return True

    @cached_property
    def _known(self) -> set[Node]:
        return set(self.nodes)

    def __len__(self) -> int:
        return len(self.nodes)

    def vertex(self, node: Node) -> Node:
        return node

    def nodes_in(self, column: Any) -> list[Node]:
        ids = self._graph._origin.ids
        return ids.objects(ids.typed(column))

    def loops(self) -> Any:
        decline_if(self._graph.info.report.loops, "a resident graph with loops for this function")
        return np.zeros(len(self), np.int64)

    def loaded(self, weight: Any = None, merge: Merge = "min") -> Loaded:
        """The graph's own weights answer to `weight`, and to the name of the column that they came from."""
        names = [None, "weight", *self._graph.info.report.columns[2:]]
        decline_if(weight not in names, f"the weight {weight!r} for a resident graph that was loaded without it")
        weighted = self._graph.weighted and weight is not None
        return Loaded(self._graph, weighted, whole=not weighted)
