"""Distances and routes."""

from typing import Any, Literal, TypeAlias, Unpack

from gemel._algorithms.runner import JobOptions, Runner
from gemel._ids import Vertex, Vertices
from gemel._result import Result

Direction: TypeAlias = Literal["out", "in", "both"]


class Searches(Runner):
    def bfs(
        self,
        source: Vertex = None,
        *,
        sources: Vertices | None = None,
        direction: Direction = "out",
        max_depth: int | None = None,
        reached: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `depth`: hops from `source`. With `reached`, vertices without a route have no row.

        With several `sources` in place of `source`, the column `nearest` says which of them is the nearest.
        """
        return self.run(
            "bfs", source=source, sources=sources, direction=direction, max_depth=max_depth, reached=reached, **options
        )

    def sssp(
        self,
        source: Vertex = None,
        *,
        sources: Vertices | None = None,
        direction: Direction = "out",
        max_distance: float | None = None,
        reached: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `distance` from `source`, by weight. With `reached`, vertices without a route have no row.

        With several `sources` in place of `source`, the column `nearest` says which of them is the nearest.
        """
        return self.run(
            "sssp",
            source=source,
            sources=sources,
            direction=direction,
            max_distance=max_distance,
            reached=reached,
            **options,
        )

    def path(
        self,
        source: Vertex,
        target: Vertex,
        *,
        direction: Direction = "out",
        count: int | None = None,
        **options: Unpack[JobOptions],
    ) -> Result:
        """The vertices of one shortest path in order, each with its `distance` so far; no rows if there is none.

        With `count`, that many shortest paths that repeat no vertex, numbered from 1 in the column `route`.
        """
        return self.run("path", source=source, target=target, direction=direction, count=count, **options)

    def distances(
        self, pairs: Any, *, hops: bool = False, direction: Direction = "out", **options: Unpack[JobOptions]
    ) -> Result:
        """Column `distance`, for each of the `pairs` in their order: a list of pairs, or a frame of two columns."""
        return self.run("distances", pairs=pairs, hops=hops, direction=direction, **options)
