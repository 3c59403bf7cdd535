"""Fetches the few vertices and edges that a drawing shows."""

from collections.abc import Callable
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from gemel import _drawing
from gemel._errors import FailedPrecondition, InvalidArgument
from gemel._ids import Vertex
from gemel._result import Result

Run: TypeAlias = Callable[[str, dict[str, Any]], Result]

_MOST_DRAWN = 200


def of_route(run: Run, source: Vertex, target: Vertex) -> _drawing.Drawing:
    found = run("path", {"source": source, "target": target})
    if not len(found):
        raise FailedPrecondition(f"there is no route from {source!r} to {target!r}")
    return _drawing.route(*_drawn(found))


def of_neighbourhood(run: Run, source: Vertex, hops: int, directed: bool) -> _drawing.Drawing:
    names, depths = _drawn(run("bfs", {"source": source, "direction": "both", "max_depth": hops, "reached": True}))
    edges = []
    for name in names:
        ends = run("bfs", {"source": name, "max_depth": 1, "reached": True})._read().table[0].cast(pa.string())
        drawn = map(str, ends.filter(pc.is_in(ends, pa.array(names))).to_pylist())
        edges += [(name, end) for end in drawn if end > name or (directed and end != name)]
    return _drawing.neighbourhood(dict(zip(names, depths, strict=True)), edges, directed)


def _drawn(found: Result) -> tuple[list[Any], list[Any]]:
    if len(found) > _MOST_DRAWN:
        raise InvalidArgument(f"that would be {len(found):,} vertices, and a drawing holds {_MOST_DRAWN}")
    rows = found._read().table
    return rows[0].cast(pa.string()).to_pylist(), rows[1].to_pylist()
