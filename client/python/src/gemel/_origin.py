"""What a graph shares with its views, its jobs and their results."""

import os
import queue
import threading
import weakref
from contextlib import suppress
from dataclasses import dataclass, field

from gemel._connection import Connection
from gemel._errors import GemelError
from gemel._ids import Ids
from gemel.v1 import graph_pb2
from gemel.v1 import service_pb2 as pb


@dataclass(eq=False)
class Origin:
    connection: Connection
    graph: graph_pb2.Graph
    """As the server last described it."""
    ids: Ids
    is_temporary: bool = field(default=False, init=False)

    def refresh(self) -> None:
        self.graph = self.connection.call(
            "GetGraph", pb.GetGraphRequest(name=self.graph.name), pb.GetGraphResponse
        ).graph

    def make_temporary(self) -> None:
        """Has the graph dropped once nothing refers to this."""
        self.is_temporary = True
        weakref.finalize(self, _dropper.unused.put, (self.connection, self.graph.name)).atexit = False
        _dropper.start()


def origin_of(connection: Connection, graph: graph_pb2.Graph) -> Origin:
    is_numeric = graph.id_kind in (graph_pb2.ID_KIND_UNSIGNED, graph_pb2.ID_KIND_SIGNED)
    return Origin(connection, graph, Ids(is_numeric))


class _Dropper:
    """Has a thread of its own, because garbage may be collected anywhere, even inside a call to gRPC."""

    def __init__(self) -> None:
        self.start_afresh()

    def start_afresh(self) -> None:
        self.unused: queue.SimpleQueue[tuple[Connection, str]] = queue.SimpleQueue()
        self._started = threading.Lock()

    def start(self) -> None:
        if self._started.acquire(blocking=False):
            threading.Thread(target=self._drop_unused, name="gemel-dropper", daemon=True).start()

    def _drop_unused(self) -> None:
        while True:
            connection, name = self.unused.get()
            with suppress(GemelError):
                connection.call("DropGraph", pb.DropGraphRequest(name=name), pb.DropGraphResponse)


_dropper = _Dropper()
# A forked child has none of its parent's threads, and must not drop its parent's graphs.
os.register_at_fork(after_in_child=_dropper.start_afresh)
