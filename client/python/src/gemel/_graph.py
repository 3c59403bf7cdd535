"""A graph that the server holds."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from gemel import _display, _drawing
from gemel._algorithms import Algorithms
from gemel._errors import FailedPrecondition, GemelError, InvalidArgument, warn
from gemel._estimate import Estimate, estimate
from gemel._ids import Vertex
from gemel._job import Job
from gemel._origin import Origin
from gemel._result import Result
from gemel._values import to_value
from gemel._words import member
from gemel.v1 import algorithms_pb2, graph_pb2, job_pb2, service_pb2

_MOST_DRAWN = 200


class Graph(Algorithms):
    """A resident graph, known by its name. Each algorithm's method waits for its result."""

    __networkx_backend__ = "gemel"

    def __init__(self, origin: Origin, graph: graph_pb2.Graph) -> None:
        self._origin = origin
        self._connection = origin.connection
        self.name = graph.name
        self.vertices = graph.vertices
        self.edges = graph.edges
        """An undirected edge counts once."""
        self.directed = graph.directed
        self.weighted = graph.weighted
        self.info = graph
        """All that the server tells of the graph, such as `memory_bytes`, `vertex_order` and the load's `report`."""

    def __repr__(self) -> str:
        size = f"{self.vertices:,} vertices, {self.edges:,} edges"
        return f"<gemel.Graph {self.name!r}: {size}, {_display.kind(self.info)}>"

    def _repr_html_(self) -> str:
        return _display.html(f"Graph {self.name!r}", _display.report(self.info))

    def report(self) -> str:
        """What the load took its input to be: the format, the columns, the kind of id and what became of the rows."""
        return _display.lines(_display.report(self.info))

    def is_directed(self) -> bool:
        """NetworkX asks this of any graph that it is given."""
        return self.directed

    def is_multigraph(self) -> bool:
        """NetworkX asks this too. Algorithms see repeated edges merged."""
        return False

    def submit(
        self,
        algorithm: str,
        /,
        *,
        mode: str = "auto",
        timeout: float | None = None,
        request_key: str = "",
        **arguments: Any,
    ) -> Job:
        """Starts any algorithm that the server has, without waiting for it.

        Args:
            mode: `sparse` or `dense` forces the direction of the engine's steps.
            timeout: Seconds from now, after which the job fails with `DeadlineExceeded`.
            request_key: Repeating a call with the same key gives the first job, not a new one.
            arguments: The algorithm's parameters. Those that are `None` are left out.
        """
        named = algorithms_pb2.NamedAlgorithm(name=algorithm, arguments=self._values(arguments))
        request = service_pb2.SubmitJobRequest(
            graph=self.name,
            algorithm=algorithms_pb2.Algorithm(named=named),
            mode=member(job_pb2.Mode, None if mode == "auto" else mode, "mode"),
            timeout_seconds=timeout,
            request_key=request_key,
        )
        return Job(self._origin, self._connection.call("SubmitJob", request, service_pb2.SubmitJobResponse).job)

    def _values(self, arguments: Mapping[str, Any]) -> dict[str, algorithms_pb2.Value]:
        ids, values = self._origin.ids, {}
        for name, given in arguments.items():
            if given is None:
                continue
            if name == "sources" and isinstance(given, Mapping) and len(set(map(str, given.values()))) > 1:
                warn(["`sources` takes only the keys of a mapping; for PageRank, personalization= weighs them"])
            if name == "sources":
                given = ids.texts(given)
            elif name in ("source", "target") and not isinstance(given, list):
                given = ids.text(given)
            values[name] = to_value(given)
        return values

    def run(self, algorithm: str, /, **arguments: Any) -> Result:
        """Submits a job and waits for it. An interrupt cancels the job."""
        result = self._run_quietly(algorithm, arguments)
        self._connection.warn(result.info.warnings)
        return result

    def _run_quietly(self, algorithm: str, arguments: Mapping[str, Any]) -> Result:
        job = self.submit(algorithm, **arguments)
        try:
            return job._await_result()
        except KeyboardInterrupt:
            with suppress(GemelError):
                job.cancel()
            raise

    def estimate(self, algorithm: str, /, **arguments: Any) -> Estimate:
        """The memory that a job would need. It starts nothing."""
        job = service_pb2.PlannedJob(graph=self.name, algorithm=algorithm, arguments=self._values(arguments))
        return estimate(self._connection, service_pb2.EstimateRequest(job=job))

    def draw(self, source: Vertex, target: Vertex = None, *, hops: int = 1) -> _drawing.Drawing:
        """A picture of the vertices within `hops` of `source`, in either direction, or of a route to `target`."""
        if target is not None:
            found = self._run_quietly("path", {"source": source, "target": target})
        else:
            found = self.bfs(source, direction="both", max_depth=hops, reached=True)
        if not len(found):
            raise FailedPrecondition(f"there is no route from {source!r} to {target!r}")
        if len(found) > _MOST_DRAWN:
            raise InvalidArgument(f"that would be {len(found):,} vertices, and a drawing holds {_MOST_DRAWN}")
        rows = found._read().table
        names: list[Any] = rows[0].cast(pa.string()).to_pylist()
        figures: list[Any] = rows[1].to_pylist()
        if target is not None:
            return _drawing.route(names, figures)
        edges = []
        for name in names:
            ends = self.bfs(name, max_depth=1, reached=True)._read().table[0].cast(pa.string())
            drawn = map(str, ends.filter(pc.is_in(ends, pa.array(names))).to_pylist())
            edges += [(name, end) for end in drawn if end > name or (self.directed and end != name)]
        return _drawing.neighbourhood(dict(zip(names, figures, strict=True)), edges, self.directed)

    def drop(self) -> None:
        """Removes the graph from the server."""
        self._connection.call("DropGraph", service_pb2.DropGraphRequest(name=self.name), service_pb2.DropGraphResponse)
