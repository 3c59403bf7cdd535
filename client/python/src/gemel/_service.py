"""The connection to a server, and the graphs and jobs on it."""

import os
from collections.abc import Callable
from typing import Any, Literal, Self

import grpc

from gemel import _upload
from gemel._connection import Connection, open_channel
from gemel._errors import InvalidArgument
from gemel._estimate import Estimate, estimate
from gemel._graph import Graph
from gemel._job import Job
from gemel._origin import origin_of
from gemel._paths import expanded, paths_in
from gemel._tables import Column, Properties, Reading, tables_of, vertex_table
from gemel._words import member
from gemel.v1 import algorithms_pb2, graph_pb2, job_pb2
from gemel.v1 import service_pb2 as pb


class Service:
    """A server, from `connect` or `local`. Use it in a `with` statement, or close it. Threads may share it."""

    def __init__(self, connection: Connection, address: str, on_close: Callable[[], object] = lambda: None) -> None:
        self._connection = connection
        self._on_close = on_close
        self.address = address

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<gemel.Service at {self.address}>"

    def close(self) -> None:
        """Ends the connection. Graphs stay on the server, unless `local` started it."""
        self._connection.close()
        self._on_close()

    def load(
        self,
        name: str,
        data: Any,
        *,
        source: Column = None,
        target: Column = None,
        weight: Column = None,
        unweighted: bool = False,
        directed: bool | None = None,
        vertices: Any = None,
        vertex_count: int | None = None,
        merge_weights: Literal["min", "max", "sum"] | None = None,
        skip_bad_rows: bool = False,
        replace: bool = False,
        on_workers: bool = False,
        format: str | None = None,
        header: bool | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        labels: bool = False,
        default_weight: float | None = None,
        decimal: Literal["point", "comma"] | None = None,
        bipartite: bool = False,
        sheet: str | None = None,
        edge_properties: Properties = None,
        vertex_properties: Properties = None,
        storage: str | None = None,
        partition: str | None = None,
        device: str | None = None,
        device_ratio: float | None = None,
        device_memory: int | None = None,
    ) -> Graph:
        """Loads a graph. An interrupt cancels the load. The options are those of `gemel load`.

        Args:
            data: A path or a list of them; a pandas, polars or Arrow table of edges; a list of pairs or a NumPy
                array with a row for each edge; a SciPy sparse adjacency matrix; or a NetworkX graph.
            source: The column of sources, by its name or its number from 1; likewise `target` and `weight`. For
                NetworkX, `weight` names an attribute of the edges.
            vertices: Further vertices, which need have no edges: a path, the ids themselves, or a frame that has
                them in its first column.
            edge_properties: The names of the columns to keep for filters, or `"all"`; likewise `vertex_properties`,
                which come from `vertices`.
            on_workers: The workers read the paths, below the server's import root, instead of receiving them.
            partition: `auto` keeps communities on one worker where the ids do not, and `chunk` keeps ranges of ids.
            device_memory: In bytes.
        """
        start = pb.LoadStart(name=name, replace=replace)
        paths = paths_in(data)
        vertex_paths = [os.fspath(vertices)] if isinstance(vertices, str | os.PathLike) else []
        vertex_tables = [] if vertices is None or vertex_paths else [vertex_table(vertices, vertex_properties)]
        edge_table = None
        if on_workers:
            if paths is None or vertex_tables:
                raise InvalidArgument("with on_workers, the edges and the vertices must be paths")
            start.paths.CopyFrom(pb.WorkerPaths(edges=paths, vertices=vertex_paths))
            parts, vertex_paths = [], []
        elif paths is not None:
            parts = _upload.file_parts(paths, pb.FILE_ROLE_EDGES)
        else:
            tables = tables_of(
                data,
                Reading(
                    source,
                    target,
                    weight,
                    default_weight,
                    directed,
                    merge_weights,
                    bipartite,
                    edge_properties,
                    vertex_properties,
                ),
            )
            edge_table = None if tables.vertices else tables.edges
            source, target, weight = tables.source, tables.target, None if unweighted else tables.weight
            directed = tables.directed if directed is None else directed
            vertex_count = max(vertex_count or 0, 0 if bipartite else tables.vertex_count or 0)
            vertex_tables += [] if tables.vertices is None or bipartite else [tables.vertices]
            parts = [_upload.table_part(tables.edges.to_arrow(), pb.FILE_ROLE_EDGES)]
        parts += _upload.file_parts(vertex_paths, pb.FILE_ROLE_VERTICES)
        parts += [_upload.table_part(table.to_arrow(), pb.FILE_ROLE_VERTICES) for table in vertex_tables]
        if not parts and not on_workers:
            raise InvalidArgument(f"there are no files to load in {data!r}")
        options = graph_pb2.LoadOptions(
            format=member(graph_pb2.Format, format, "format"),
            vertex_count=vertex_count,
            source_column=None if source is None else str(source),
            target_column=None if target is None else str(target),
            weight_column=None if weight is None else str(weight),
            unweighted=unweighted,
            delimiter=delimiter,
            encoding=encoding,
            merge_weights=member(graph_pb2.MergeWeights, merge_weights, "merge_weights"),
            skip_bad_rows=skip_bad_rows,
            labels=labels,
            default_weight=default_weight,
            decimal=member(graph_pb2.DecimalMark, decimal, "decimal"),
            bipartite=bipartite,
            sheet=sheet,
            edge_properties=_selection(edge_properties),
            vertex_properties=_selection(vertex_properties),
            storage=member(graph_pb2.Storage, storage, "storage"),
            partition=member(graph_pb2.Partitioning, partition, "partition", unset="auto"),
            device=member(graph_pb2.DeviceKind, device, "device"),
            device_ratio=device_ratio,
            device_memory=device_memory,
        )
        if directed is not None:
            options.directed = directed
        if header is not None:
            options.header = header
        start.options.CopyFrom(options)
        graph = self._graph(_upload.load(self._connection, start, parts))
        if self._connection.keep_types and not bipartite:
            ends = edge_table.named(graph.info.report.columns[:2]) if edge_table else []
            graph._origin.ids.learn([*(table.columns[0] for table in vertex_tables), *ends])
        return graph

    def _graph(self, graph: graph_pb2.Graph) -> Graph:
        return Graph(origin_of(self._connection, graph))

    def _job(self, job: job_pb2.Job) -> Job:
        return Job(origin_of(self._connection, graph_pb2.Graph(name=job.graph)), job)

    def estimate(self, *, vertices: int, edges: int, weighted: bool = False, directed: bool = True) -> Estimate:
        """The memory that loading a graph of this size would need, if its ids are whole numbers."""
        load = pb.PlannedLoad(vertices=vertices, edges=edges, weighted=weighted, undirected=not directed)
        return estimate(self._connection, pb.EstimateRequest(load=load))

    def graph(self, name: str) -> Graph:
        """A graph that is already loaded."""
        found = self._connection.call("GetGraph", pb.GetGraphRequest(name=name), pb.GetGraphResponse)
        return self._graph(found.graph)

    def graphs(self) -> list[Graph]:
        """The loaded graphs, by name."""
        pages = self._connection.pages("ListGraphs", pb.ListGraphsRequest(), pb.ListGraphsResponse)
        return [self._graph(graph) for page in pages for graph in page.graphs]

    def job(self, id: str) -> Job:
        """A job that was submitted earlier, by any client."""
        return self._job(self._connection.call("GetJob", pb.GetJobRequest(id=id), pb.GetJobResponse).job)

    def jobs(self) -> list[Job]:
        """The jobs on record, oldest first."""
        pages = self._connection.pages("ListJobs", pb.ListJobsRequest(), pb.ListJobsResponse)
        return [self._job(job) for page in pages for job in page.jobs]

    def algorithms(self) -> dict[str, algorithms_pb2.AlgorithmInfo]:
        """What `Graph.run` can run on this server, with each algorithm's parameters and columns."""
        found = self._connection.call("ListAlgorithms", pb.ListAlgorithmsRequest(), pb.ListAlgorithmsResponse)
        return {algorithm.name: algorithm for algorithm in found.algorithms}

    def status(self) -> pb.GetStatusResponse:
        """The workers and the queue."""
        return self._connection.call("GetStatus", pb.GetStatusRequest(), pb.GetStatusResponse)


def _selection(properties: Properties) -> graph_pb2.PropertySelection | None:
    if properties is None:
        return None
    if properties == "all":
        return graph_pb2.PropertySelection(all=True)
    return graph_pb2.PropertySelection(names=[properties] if isinstance(properties, str) else properties)


def connect(
    address: str | None = None,
    *,
    token: str | None = None,
    tls_ca: str | os.PathLike[str] | None = None,
    progress: bool = True,
    keep_types: bool = False,
) -> Service:
    """Connects to a server, or raises `Unavailable`.

    Args:
        address: `host:port`; by default `GEMEL_SERVER`, or 127.0.0.1:7411. `https://host:port` asks for TLS.
        token: The bearer token; by default `GEMEL_TOKEN`.
        tls_ca: Asks for TLS, and trusts the authorities in this PEM file instead of the usual ones.
        progress: Whether loads and jobs that take a while show a bar.
        keep_types: Ids come back in the types in which they went in, and counts are signed.
    """
    address = address or os.environ.get("GEMEL_SERVER") or "127.0.0.1:7411"
    target = address.removeprefix("https://").removeprefix("http://").rstrip("/")
    if tls_ca is not None or address.startswith("https://"):
        authorities = None if tls_ca is None else expanded(tls_ca).read_bytes()
        channel = open_channel(target, grpc.ssl_channel_credentials(authorities))
    else:
        channel = open_channel(target)
    token = os.environ.get("GEMEL_TOKEN", "") if token is None else token
    service = Service(Connection(channel, token.strip(), progress=progress, keep_types=keep_types), address)
    try:
        service.status()
    except BaseException:
        service.close()
        raise
    return service
