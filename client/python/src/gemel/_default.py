"""Loading without a service: the graphs go to one private server, which starts with the first."""

import itertools
import os
import queue
import threading
import weakref
from contextlib import suppress
from typing import Any

from gemel._errors import GemelError
from gemel._graph import Graph
from gemel._local import local
from gemel._service import Service
from gemel.v1 import service_pb2 as pb

_lock = threading.Lock()
_numbers = itertools.count(1)
_service: Service | None = None


def load(data: Any, **options: Any) -> Graph:
    """Loads a graph on a private server. Ids come back in the types in which they went in.

    The data and the options are those of `Service.load`. The graph is dropped once nothing refers to it.
    """
    return load_unnamed(default_service(), data, **options)


def default_service() -> Service:
    global _service
    with _lock:
        if _service is not None:
            # A server that was killed is replaced, so that a notebook need not be restarted.
            with suppress(GemelError):
                _service.status()
                return _service
            _service.close()
        _service = local(keep_types=True)
        return _service


def load_unnamed(service: Service, data: Any, **options: Any) -> Graph:
    graph = service.load(f"graph-{next(_numbers)}", data, **options)
    weakref.finalize(graph._origin, _unused.put, (service, graph.name)).atexit = False
    with _lock:
        if not _dropper.is_alive():
            _dropper.start()
    return graph


def _drop_unused() -> None:
    """Has a thread of its own, because garbage may be collected anywhere, even inside a call to gRPC."""
    while True:
        service, name = _unused.get()
        with suppress(GemelError):
            service._connection.call("DropGraph", pb.DropGraphRequest(name=name), pb.DropGraphResponse)


def _start_afresh() -> None:
    """A forked child can use neither its parent's connection nor its threads."""
    global _lock, _service, _unused, _dropper
    _lock, _service, _unused = threading.Lock(), None, queue.SimpleQueue()
    _dropper = threading.Thread(target=_drop_unused, name="gemel-dropper", daemon=True)


_unused: "queue.SimpleQueue[tuple[Service, str]]"
_dropper: threading.Thread
_start_afresh()
os.register_at_fork(after_in_child=_start_afresh)
