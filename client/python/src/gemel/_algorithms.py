"""The built-in algorithms as methods. A parameter that is left at `None` takes the server's default."""

from abc import ABC, abstractmethod
from typing import Any, Literal, TypeAlias, TypedDict, Unpack

from gemel._ids import Vertex, Vertices
from gemel._result import Result

Direction: TypeAlias = Literal["out", "in", "both"]


class JobOptions(TypedDict, total=False):
    """What every algorithm takes; see `Graph.submit`."""

    mode: Literal["auto", "sparse", "dense"]
    timeout: float | None
    request_key: str


class Algorithms(ABC):
    @abstractmethod
    def run(self, algorithm: str, /, **arguments: Any) -> Result: ...

    def pagerank(
        self,
        *,
        damping: float | None = None,
        iterations: int | None = None,
        tolerance: float | None = None,
        max_iterations: int | None = None,
        sources: Vertices | None = None,
        weighted: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `rank`, which sums to 1; `damping` is 0.85, and `sources` personalise it.

        It runs exactly `iterations` steps, or else until the L1 change is below `tolerance` (1e-8).
        """
        stopping = {"iterations": iterations, "tolerance": tolerance, "max_iterations": max_iterations}
        return self.run("pagerank", damping=damping, sources=sources, weighted=weighted, **stopping, **options)

    def bfs(
        self,
        source: Vertex,
        *,
        direction: Direction = "out",
        max_depth: int | None = None,
        reached: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `depth`: hops from `source`. With `reached`, vertices without a route have no row."""
        return self.run("bfs", source=source, direction=direction, max_depth=max_depth, reached=reached, **options)

    def sssp(
        self,
        source: Vertex,
        *,
        direction: Direction = "out",
        max_distance: float | None = None,
        reached: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `distance` from `source`, by weight. With `reached`, vertices without a route have no row."""
        return self.run(
            "sssp", source=source, direction=direction, max_distance=max_distance, reached=reached, **options
        )

    def path(
        self, source: Vertex, target: Vertex, *, direction: Direction = "out", **options: Unpack[JobOptions]
    ) -> Result:
        """The vertices of one shortest path in order, each with its `distance` so far; no rows if there is none."""
        return self.run("path", source=source, target=target, direction=direction, **options)

    def wcc(self, **options: Unpack[JobOptions]) -> Result:
        """Column `component`: the smallest id in the vertex's weak component."""
        return self.run("wcc", **options)

    def scc(self, **options: Unpack[JobOptions]) -> Result:
        """Column `component`: the smallest id in the vertex's strong component."""
        return self.run("scc", **options)

    def betweenness(
        self,
        *,
        sources: Vertices | None = None,
        samples: int | None = None,
        seed: int | None = None,
        normalized: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `centrality`, by hops: exact, summed over `sources` only, or estimated from `samples` of them."""
        return self.run("betweenness", sources=sources, samples=samples, seed=seed, normalized=normalized, **options)

    def cdlp(self, *, iterations: int | None = None, **options: Unpack[JobOptions]) -> Result:
        """Column `community`, by `iterations` (10) rounds of label propagation with ties to the smallest id."""
        return self.run("cdlp", iterations=iterations, **options)

    def louvain(
        self,
        *,
        resolution: float | None = None,
        seed: int | None = None,
        weighted: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `community`, by modularity, which the summary gives. A higher `resolution` makes them smaller."""
        return self.run("louvain", resolution=resolution, seed=seed, weighted=weighted, **options)

    def triangles(self, **options: Unpack[JobOptions]) -> Result:
        """Column `triangles`: those through each vertex, whatever the edges' direction."""
        return self.run("triangles", **options)

    def lcc(self, **options: Unpack[JobOptions]) -> Result:
        """Column `coefficient`: the arcs among a vertex's k neighbours, over k(k-1)."""
        return self.run("lcc", **options)

    def kcore(self, **options: Unpack[JobOptions]) -> Result:
        """Column `core`: the core number, whatever the edges' direction."""
        return self.run("kcore", **options)

    def degree(self, **options: Unpack[JobOptions]) -> Result:
        """Columns `out` and `in`. A loop counts once in each."""
        return self.run("degree", **options)

    def harmonic(self, *, samples: int | None = None, seed: int | None = None, **options: Unpack[JobOptions]) -> Result:
        """Column `centrality`: the sum of 1/hops from every other vertex, or an estimate from `samples` of them."""
        return self.run("harmonic", samples=samples, seed=seed, **options)

    def eigenvector(
        self,
        *,
        tolerance: float | None = None,
        max_iterations: int | None = None,
        weighted: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `centrality`: the principal eigenvector along in-edges, of length 1."""
        return self.run("eigenvector", tolerance=tolerance, max_iterations=max_iterations, weighted=weighted, **options)

    def katz(
        self,
        *,
        alpha: float | None = None,
        beta: float | None = None,
        tolerance: float | None = None,
        max_iterations: int | None = None,
        weighted: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `centrality`: Katz centrality along in-edges, of length 1; `alpha` is 0.1 and `beta` 1."""
        stopping = {"tolerance": tolerance, "max_iterations": max_iterations}
        return self.run("katz", alpha=alpha, beta=beta, weighted=weighted, **stopping, **options)

    def hits(
        self,
        *,
        tolerance: float | None = None,
        max_iterations: int | None = None,
        weighted: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Columns `hub` and `authority`, each of which sums to 1."""
        return self.run("hits", tolerance=tolerance, max_iterations=max_iterations, weighted=weighted, **options)
