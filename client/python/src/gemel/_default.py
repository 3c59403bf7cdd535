"""Loading without a service: the graphs go to one private server, which starts with the first."""

import itertools
import os
import threading
from contextlib import suppress
from typing import Any

from gemel._errors import GemelError
from gemel._graph import Graph
from gemel._local import local
from gemel._service import Service

_lock = threading.Lock()
_numbers = itertools.count(1)
_service: Service | None = None


def load(data: Any, **options: Any) -> Graph:
    """Loads a graph on a private server. Ids come back in the types in which they went in.

    The data and the options are those of `Service.load`. The graph is dropped once nothing refers to it.
    """
    graph = default_service().load(f"graph-{next(_numbers)}", data, **options)
    graph._origin.make_temporary()
    return graph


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


def _start_afresh() -> None:
    """A forked child cannot use its parent's connection."""
    global _lock, _service
    _lock, _service = threading.Lock(), None


os.register_at_fork(after_in_child=_start_afresh)
