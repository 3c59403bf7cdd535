"""Groups, and how tightly a graph holds together."""

from typing import Unpack

from gemel._algorithms.runner import JobOptions, Runner
from gemel._result import Result


class Structure(Runner):
    def wcc(self, **options: Unpack[JobOptions]) -> Result:
        """Column `component`: the smallest id in the vertex's weak component."""
        return self.run("wcc", **options)

    def scc(self, **options: Unpack[JobOptions]) -> Result:
        """Column `component`: the smallest id in the vertex's strong component."""
        return self.run("scc", **options)

    def cdlp(self, *, iterations: int | None = None, **options: Unpack[JobOptions]) -> Result:
        """Column `community`, by `iterations` (10) rounds of label propagation with ties to the smallest id."""
        return self.run("cdlp", iterations=iterations, **options)

    def louvain(
        self,
        *,
        resolution: float | None = None,
        seed: int | None = None,
        weighted: bool = False,
        start_from: str | None = None,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `community`, by modularity, which the summary gives. A higher `resolution` makes them smaller."""
        return self.run(
            "louvain", resolution=resolution, seed=seed, weighted=weighted, start_from=start_from, **options
        )

    def leiden(
        self,
        *,
        resolution: float | None = None,
        seed: int | None = None,
        weighted: bool = False,
        start_from: str | None = None,
        **options: Unpack[JobOptions],
    ) -> Result:
        """As `louvain`, by the Leiden algorithm, which refines its communities as it goes."""
        return self.run("leiden", resolution=resolution, seed=seed, weighted=weighted, start_from=start_from, **options)

    def modularity(
        self, property: str, *, resolution: float | None = None, weighted: bool = False, **options: Unpack[JobOptions]
    ) -> Result:
        """Scores the groups in a vertex property: each `community` with its `size`, `modularity` and `conductance`."""
        return self.run("modularity", property=property, resolution=resolution, weighted=weighted, **options)

    def triangles(self, **options: Unpack[JobOptions]) -> Result:
        """Column `triangles`: those through each vertex, whatever the edges' direction."""
        return self.run("triangles", **options)

    def lcc(self, **options: Unpack[JobOptions]) -> Result:
        """Column `coefficient`: the arcs among a vertex's k neighbours, over k(k-1)."""
        return self.run("lcc", **options)

    def kcore(self, **options: Unpack[JobOptions]) -> Result:
        """Column `core`: the core number, whatever the edges' direction."""
        return self.run("kcore", **options)

    def truss(self, **options: Unpack[JobOptions]) -> Result:
        """Columns `source`, `target` and `truss`: the greatest k for which the edge lies in the k-truss."""
        return self.run("truss", **options)

    def articulation(self, **options: Unpack[JobOptions]) -> Result:
        """Column `pieces`: how many pieces the vertex's component falls into without it."""
        return self.run("articulation", **options)

    def bridges(self, **options: Unpack[JobOptions]) -> Result:
        """Columns `source` and `target`: the edges whose loss splits a component."""
        return self.run("bridges", **options)

    def spanning_forest(self, **options: Unpack[JobOptions]) -> Result:
        """Columns `source`, `target` and `weight`: the minimum spanning forest, whatever the edges' direction."""
        return self.run("spanning-forest", **options)

    def toposort(self, **options: Unpack[JobOptions]) -> Result:
        """Column `layer`: the edges on the longest path that ends at the vertex. A graph with a cycle is refused."""
        return self.run("toposort", **options)
