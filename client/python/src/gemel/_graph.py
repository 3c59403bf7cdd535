"""A graph that the server holds."""

from contextlib import suppress
from typing import Any

from gemel._algorithms import Algorithms
from gemel._connection import Connection
from gemel._errors import GemelError
from gemel._job import Job
from gemel._result import Result
from gemel._values import to_value
from gemel._words import member
from gemel.v1 import algorithms_pb2, graph_pb2, job_pb2, service_pb2


class Graph(Algorithms):
    """A resident graph, known by its name. Each algorithm's method waits for its result."""

    def __init__(self, connection: Connection, graph: graph_pb2.Graph) -> None:
        self._connection = connection
        self.name = graph.name
        self.vertices = graph.vertices
        self.edges = graph.edges
        """An undirected edge counts once."""
        self.directed = graph.directed
        self.weighted = graph.weighted
        self.info = graph
        """All that the server tells of the graph, such as `memory_bytes`, `vertex_order` and the load's `report`."""

    def __repr__(self) -> str:
        kind = ("directed" if self.directed else "undirected") + (", weighted" if self.weighted else "")
        return f"<gemel.Graph {self.name!r}: {self.vertices:,} vertices, {self.edges:,} edges, {kind}>"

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
        values = {name: to_value(value) for name, value in arguments.items() if value is not None}
        request = service_pb2.SubmitJobRequest(
            graph=self.name,
            algorithm=algorithms_pb2.Algorithm(named=algorithms_pb2.NamedAlgorithm(name=algorithm, arguments=values)),
            mode=member(job_pb2.Mode, None if mode == "auto" else mode, "mode"),
            timeout_seconds=timeout,
            request_key=request_key,
        )
        return Job(self._connection, self._connection.call("SubmitJob", request, service_pb2.SubmitJobResponse).job)

    def run(self, algorithm: str, /, **arguments: Any) -> Result:
        """Submits a job and waits for it. An interrupt cancels the job."""
        job = self.submit(algorithm, **arguments)
        try:
            return job.wait()
        except KeyboardInterrupt:
            with suppress(GemelError):
                job.cancel()
            raise

    def drop(self) -> None:
        """Removes the graph from the server."""
        self._connection.call("DropGraph", service_pb2.DropGraphRequest(name=self.name), service_pb2.DropGraphResponse)
