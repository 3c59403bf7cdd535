"""A `gemel.Graph` that is passed to NetworkX as it is."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import networkx as nx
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

    @cached_property
    def original(self) -> Any:
        """A copy, with the properties as attributes."""
        graph = nx.DiGraph() if self.directed else nx.Graph()
        vertices, edges = self._graph._exported(vertices=True).table, self._graph._exported(vertices=False).table
        graph.add_nodes_from(zip(self.nodes_in(vertices[0]), _attributes(vertices, 1), strict=True))
        found = zip(self.edges_in(edges), _attributes(edges, 2), strict=True)
        graph.add_edges_from((u, v, attributes) for (u, v), attributes in found)
        decline_if(graph.number_of_edges() < len(edges), "a resident graph with parallel rows for this function")
        return graph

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
        is_as_loaded = self._graph.info.version == 1 and self._graph.info.report.rows
        if is_as_loaded and not self._graph.info.report.loops:
            return np.zeros(len(self), np.int64)
        return self._graph._loops().astype(np.int64)

    def loaded(self, weight: Any = None, merge: Merge = "min") -> Loaded:
        """The graph's own weights answer to `weight` and to their column's name. Any other name is a property."""
        if weight in [known.name for known in self._graph.info.edge_properties]:
            return Loaded(self._graph.filter(weight=weight), weighted=True, whole=False)
        names = [None, "weight", *self._graph.info.report.columns[2:]]
        decline_if(weight not in names, f"the weight {weight!r} for a resident graph that was loaded without it")
        weighted = self._graph.weighted and weight is not None
        return Loaded(self._graph, weighted, whole=not weighted)


def _attributes(table: Any, keys: int) -> list[dict[str, Any]]:
    rows = table.to_pylist()
    return [{name: row[name] for name in table.column_names[keys:] if row[name] is not None} for row in rows]
