"""The graph of a call from NetworkX, whether it was converted or was already resident."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, TypeAlias

import networkx as nx
import numpy as np
import pyarrow as pa

from gemel._errors import FailedPrecondition, ResourceExhausted, Unavailable
from gemel._graph import Graph
from gemel._result import Result

Node: TypeAlias = Any
Merge: TypeAlias = Literal["min", "sum"]

# This many vertices fit in one request, with a number for each.
MOST_LISTED = 30_000
# Any answer about a graph of this size is best fetched in one call.
_FEW_VERTICES = 10_000


def decline_if(condition: object, what: str) -> None:
    """NetworkX then runs the call itself, unless the caller has named this backend."""
    if condition:
        raise NotImplementedError(f"Gemel does not take {what}")


@dataclass(frozen=True)
class Loaded:
    """The graph on the server that answers for one choice of weights."""

    graph: Graph
    weighted: bool
    whole: bool
    """Whether sums of its weights are integers in NetworkX."""

    def run(self, algorithm: str, **arguments: Any) -> Result:
        """Declines what the server cannot do, such as a search with negative weights."""
        try:
            return self.graph._run_quietly(algorithm, arguments, is_small=self.graph.info.vertices <= _FEW_VERTICES)
        except (FailedPrecondition, ResourceExhausted, Unavailable) as error:
            raise NotImplementedError(f"Gemel cannot run this: {error}") from error

    def table(self, algorithm: str, **arguments: Any) -> pa.Table:
        return table_of(self.run(algorithm, **arguments))


def table_of(result: Result) -> pa.Table:
    return result._read().table


def grouped(nodes: list[Node], keys: Any) -> list[list[Node]]:
    """The nodes that share a key, in the keys' order."""
    order = np.argsort(keys, kind="stable")
    bounds = [0, *(np.flatnonzero(np.diff(keys[order])) + 1).tolist(), len(nodes)]
    ordered = [nodes[at] for at in order.tolist()]
    return [ordered[start:end] for start, end in pairwise(bounds)]


class Subject(ABC):
    directed: bool
    multigraph: bool

    @property
    @abstractmethod
    def nodes(self) -> list[Node]:
        """In the order of a result's rows."""

    @property
    @abstractmethod
    def original(self) -> Any:
        """The graph as NetworkX's own."""

    @abstractmethod
    def __contains__(self, node: Node) -> bool: ...

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def vertex(self, node: Node) -> Any:
        """What the server calls a node."""

    @abstractmethod
    def nodes_in(self, column: Any) -> list[Node]:
        """The nodes that a result's column of ids names."""

    @abstractmethod
    def loaded(self, weight: Any = None, merge: Merge = "min") -> Loaded:
        """`merge` says what parallel edges mean: the shortest of them, or their sum."""

    @abstractmethod
    def loops(self) -> Any:
        """For each node, 1 if it has a loop and otherwise 0."""

    def vertices(self, nodes: Iterable[Node]) -> list[Any]:
        return [self.vertex(node) for node in nodes]

    def edges_in(self, table: pa.Table) -> list[tuple[Node, Node]]:
        return list(zip(self.nodes_in(table["source"]), self.nodes_in(table["target"]), strict=True))

    def column(self, algorithm: str, name: int | str = 1, **arguments: Any) -> Any:
        """A value for each node, from an algorithm that reads no weights."""
        return self.loaded().table(algorithm, **arguments)[name].to_numpy()

    def by_node(self, values: Any) -> dict[Node, Any]:
        return dict(zip(self.nodes, values.tolist(), strict=True))

    def among(self, nbunch: Any) -> list[Node]:
        """Reads a node, or several, as NetworkX's `nbunch_iter` does."""
        if nbunch is None:
            return self.nodes
        if nbunch in self:
            return [nbunch]
        if not isinstance(nbunch, Iterable):
            raise nx.NetworkXError(f"Node {nbunch} is not in the graph.")
        return [node for node in nbunch if node in self]

    def require(self, node: Node, role: str = "Node") -> Any:
        """The node's vertex, or NetworkX's exception."""
        if node not in self:
            raise nx.NodeNotFound(f"{role} {node} is not in G")
        return self.vertex(node)
