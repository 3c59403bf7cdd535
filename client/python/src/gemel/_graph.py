"""A graph that the server holds, or a view of one."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, overload

import pandas as pd

from gemel import _changes, _display, _pictures, _running
from gemel._algorithms import Algorithms
from gemel._drawing import Drawing
from gemel._errors import FailedPrecondition, InvalidArgument
from gemel._estimate import Estimate, estimate
from gemel._ids import Vertex
from gemel._job import Job
from gemel._origin import Origin, origin_of
from gemel._result import Result
from gemel._rows import Rows
from gemel._tables import Column
from gemel._values import fill_arguments
from gemel._views import narrowed
from gemel.v1 import graph_pb2
from gemel.v1 import service_pb2 as pb

_derived = itertools.count(1)


class VertexCount(int):
    """The number of vertices. Calling it gives a frame of them, with their properties."""

    frame: Callable[[], pd.DataFrame]

    @overload
    def __call__(self) -> pd.DataFrame: ...

    @overload
    def __call__(self, caller: object, /) -> int: ...

    def __call__(self, *caller: object) -> pd.DataFrame | int:
        # pandas calls whatever it can with its own frame, as in `frame.assign(n=graph.vertices)`.
        return int(self) if caller else self.frame()

    def __reduce__(self) -> tuple[type[int], tuple[int]]:
        return int, (int(self),)


class Graph(Algorithms):
    """A resident graph, known by its name. Each algorithm's method waits for its result."""

    __networkx_backend__ = "gemel"

    def __init__(self, origin: Origin, view: graph_pb2.View | None = None) -> None:
        self._origin = origin
        self._view = view
        self.name = origin.graph.name
        self.directed = origin.graph.directed and not (view and view.undirected)

    @property
    def info(self) -> graph_pb2.Graph:
        """All that the server last told of the whole graph, such as `version`, `memory_bytes` and the properties."""
        return self._origin.graph

    @property
    def weighted(self) -> bool:
        view = self._view or graph_pb2.View()
        return self.info.weighted or bool(view.weight_property) or view.merge_weights == graph_pb2.MERGE_WEIGHTS_SUM

    @property
    def vertices(self) -> VertexCount:
        """How many there are; `vertices()` gives a frame of them. Counting those of a view runs a job."""
        is_whole = not (self._view and self._view.vertices_where)
        count = VertexCount(self.info.vertices if is_whole else len(self.degree()))
        count.frame = lambda: self._exported(vertices=True).to_pandas()
        return count

    @property
    def edges(self) -> int:
        """An undirected edge counts once. Counting those of a view runs a job."""
        if self._view is None:
            return self.info.edges
        ends = int(self.degree()._read().table["out"].to_numpy().sum())
        return ends if self.directed else (ends + int(self._loops().sum())) // 2

    def _loops(self) -> Any:
        """For each vertex, 1 if it has a loop and otherwise 0."""
        return self.filter(edges="source.id = target.id").degree()._read().table["out"].to_numpy()

    def __repr__(self) -> str:
        whole = f"{self.info.vertices:,} vertices, {self.info.edges:,} edges, {_display.kind(self.info)}"
        view = "" if self._view is None else f", filtered by {_display.view(self._view)}"
        return f"<gemel.Graph {self.name!r}: {whole}{view}>"

    def _repr_html_(self) -> str:
        view = {} if self._view is None else {"filtered by": _display.view(self._view)}
        return _display.html(f"Graph {self.name!r}", view | _display.report(self.info))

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
        save: str = "",
        with_properties: str | Sequence[str] = (),
        **arguments: Any,
    ) -> Job:
        """Starts any algorithm that the server has, without waiting for it.

        Args:
            mode: `sparse` or `dense` forces the direction of the engine's steps.
            timeout: Seconds from now, after which the job fails with `DeadlineExceeded`.
            request_key: Repeating a call with the same key gives the first job, not a new one.
            save: Stores the result as this vertex property, as `Result.save` does.
            with_properties: Vertex properties to add to the result's rows.
            arguments: The algorithm's parameters. Those that are `None` are left out.
        """
        arguments |= {"mode": mode, "timeout": timeout, "request_key": request_key}
        return _running.submit(
            self._origin, self._view, algorithm, save=save, with_properties=with_properties, **arguments
        )

    def run(self, algorithm: str, /, **arguments: Any) -> Result:
        """Runs any algorithm that the server has, with the arguments of `submit`. An interrupt cancels it."""
        result = self._run_quietly(algorithm, arguments)
        self._origin.connection.warn(result.info.warnings)
        return result

    def _run_quietly(self, algorithm: str, arguments: Mapping[str, Any], is_small: bool = False) -> Result:
        return _running.run(self._origin, self._view, algorithm, arguments, is_small)

    def estimate(self, algorithm: str, /, **arguments: Any) -> Estimate:
        """The memory that a job on the whole graph would need. It starts nothing."""
        job = pb.PlannedJob(graph=self.name, algorithm=algorithm)
        fill_arguments(job.arguments, arguments, self._origin.ids)
        return estimate(self._origin.connection, pb.EstimateRequest(job=job))

    def draw(self, source: Vertex, target: Vertex = None, *, hops: int = 1) -> Drawing:
        """A picture of the vertices within `hops` of `source`, in either direction, or of a route to `target`."""
        if target is not None:
            return _pictures.of_route(self._run_quietly, source, target)
        return _pictures.of_neighbourhood(self._run_quietly, source, hops, self.directed)

    def filter(
        self,
        *,
        edges: str | None = None,
        vertices: str | None = None,
        parameters: Mapping[str, Any] | None = None,
        weight: str | None = None,
        merge_weights: Literal["min", "max", "sum"] | None = None,
        undirected: bool = False,
        reverse: bool = False,
    ) -> "Graph":
        """A view, on which every algorithm runs. It follows the graph's updates, and is checked when it is first used.

        Args:
            edges: A SQL condition on `weight`, the edge properties, and `source.P` and `target.P`.
            vertices: A SQL condition on `id` and the vertex properties. The edges among those vertices stay.
            parameters: The values of `$name` in the conditions. They are never read as SQL.
            weight: An edge property that takes the place of the weight.
            merge_weights: What parallel rows weigh together, once the conditions have picked them.
        """
        view = narrowed(self._view, edges, vertices, parameters, weight, merge_weights, undirected, reverse)
        return Graph(self._origin, view)

    def derive(
        self,
        name: str | None = None,
        *,
        largest_component: bool = False,
        around: Vertex = None,
        hops: int = 1,
        group_by: str | None = None,
        replace: bool = False,
    ) -> "Graph":
        """Makes a graph of its own from this graph or view, or from one part of it.

        Args:
            name: It may be left out for a graph from `gemel.load`.
            around: Takes the vertices within `hops` of this one, in either direction.
            group_by: Makes a vertex of each value of this vertex property, and sums the weights between the groups.
        """
        origin = self._origin
        if name is None and not origin.is_temporary:
            raise InvalidArgument("the new graph needs a name")
        if largest_component + (around is not None) + (group_by is not None) > 1:
            raise InvalidArgument("give at most one of largest_component, around and group_by")
        request = pb.DeriveGraphRequest(
            name=f"derived-{next(_derived)}" if name is None else name,
            parent=self.name,
            view=self._view,
            replace=replace,
            largest_component=pb.LargestComponent() if largest_component else None,
            around=None if around is None else pb.Neighbourhood(vertex=origin.ids.text(around), hops=hops),
            group_by=group_by,
        )
        made = origin_of(
            origin.connection, origin.connection.call("DeriveGraph", request, pb.DeriveGraphResponse).graph
        )
        if group_by is None:
            made.ids = origin.ids
        if name is None:
            made.make_temporary()
        return Graph(made)

    def export(self) -> pd.DataFrame:
        """A frame of the edges: `source`, `target`, `weight` if there is one, and the edge properties."""
        return self._exported(vertices=False).to_pandas()

    def _exported(self, vertices: bool) -> Rows:
        request = pb.ExportGraphRequest(name=self.name, view=self._view, vertices=vertices)
        with self._origin.connection.stream("ExportGraph", iter([request]), pb.ExportGraphResponse) as responses:
            return Rows.of(self._origin, (response.batch for response in responses))

    def update(
        self,
        *,
        add: Any = None,
        remove: Any = None,
        vertices: Any = None,
        remove_vertices: Any = None,
        source: Column = None,
        target: Column = None,
        weight: Column = None,
        if_version: int | None = None,
        request_key: str = "",
    ) -> graph_pb2.UpdateReport:
        """Removes and then adds, all or nothing, and reports the new `version` with counts of what changed.

        Args:
            add: Edges, in any form that a load takes; likewise `remove`, which takes every row between each pair.
            vertices: Ids to add, or a frame whose first column holds ids and whose others set their properties.
            remove_vertices: Ids to remove, with their edges.
            source: Names a column that is not called as it was in the load; likewise `target` and `weight`.
            if_version: Changes nothing, and raises `FailedPrecondition`, unless the graph is at this version.
            request_key: Repeating an update with the same key changes nothing, and gives the first one's report.
        """
        self._refuse_view("updated")
        start = pb.UpdateStart(name=self.name, if_version=if_version, request_key=request_key)
        change = _changes.Change(add, remove, vertices, remove_vertices, (source, target, weight))
        return _changes.update(self._origin, start, change)

    def drop(self) -> None:
        """Removes the graph from the server."""
        self._refuse_view("dropped")
        self._origin.connection.call("DropGraph", pb.DropGraphRequest(name=self.name), pb.DropGraphResponse)

    def _refuse_view(self, done: str) -> None:
        if self._view is not None:
            raise FailedPrecondition(f"a view cannot be {done}; use the graph {self.name!r} that it filters")
