"""Which vertices and edges matter most."""

from collections.abc import Mapping, Sequence
from typing import Unpack

from gemel._algorithms.runner import JobOptions, Runner
from gemel._errors import InvalidArgument
from gemel._ids import Vertex, Vertices
from gemel._result import Result


class Centrality(Runner):
    def pagerank(
        self,
        *,
        damping: float | None = None,
        iterations: int | None = None,
        tolerance: float | None = None,
        max_iterations: int | None = None,
        sources: Vertices | None = None,
        source_weights: Mapping[Vertex, float] | Sequence[float] | None = None,
        weighted: bool = False,
        start_from: str | None = None,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `rank`, which sums to 1; `damping` is 0.85, and `sources` personalise it.

        It runs exactly `iterations` steps, or else until the L1 change is below `tolerance` (1e-8).
        `source_weights` has a share for each of the sources, or in their place maps vertices to shares.
        """
        if isinstance(source_weights, Mapping):
            if sources is not None:
                raise InvalidArgument("give either sources or a mapping as source_weights, not both")
            sources, source_weights = list(source_weights), list(source_weights.values())
        stopping = {"iterations": iterations, "tolerance": tolerance, "max_iterations": max_iterations}
        return self.run(
            "pagerank",
            damping=damping,
            source_weights=source_weights,
            sources=sources,
            weighted=weighted,
            **stopping,
            start_from=start_from,
            **options,
        )

    def degree(self, *, weighted: bool = False, **options: Unpack[JobOptions]) -> Result:
        """Columns `out` and `in`. A loop counts once in each. With `weighted`, they are sums of weights."""
        return self.run("degree", weighted=weighted, **options)

    def betweenness(
        self,
        *,
        sources: Vertices | None = None,
        samples: int | None = None,
        seed: int | None = None,
        normalized: bool = False,
        weighted: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `centrality`: exact, summed over `sources` only, or estimated from `samples` of them."""
        return self.run(
            "betweenness",
            sources=sources,
            samples=samples,
            seed=seed,
            normalized=normalized,
            weighted=weighted,
            **options,
        )

    def edge_betweenness(
        self,
        *,
        sources: Vertices | None = None,
        samples: int | None = None,
        seed: int | None = None,
        normalized: bool = False,
        weighted: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Columns `source`, `target` and `centrality`: betweenness for each edge."""
        return self.run(
            "edge-betweenness",
            sources=sources,
            samples=samples,
            seed=seed,
            normalized=normalized,
            weighted=weighted,
            **options,
        )

    def harmonic(
        self,
        *,
        samples: int | None = None,
        seed: int | None = None,
        weighted: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `centrality`: the sum of 1/distance from every other vertex, or an estimate from `samples` of them."""
        return self.run("harmonic", samples=samples, seed=seed, weighted=weighted, **options)

    def closeness(
        self,
        *,
        samples: int | None = None,
        seed: int | None = None,
        weighted: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `centrality`: closeness by the distances to the vertex, scaled by the share that reaches it."""
        return self.run("closeness", samples=samples, seed=seed, weighted=weighted, **options)

    def eigenvector(
        self,
        *,
        tolerance: float | None = None,
        max_iterations: int | None = None,
        weighted: bool = False,
        start_from: str | None = None,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `centrality`: the principal eigenvector along in-edges, of length 1."""
        return self.run(
            "eigenvector",
            tolerance=tolerance,
            max_iterations=max_iterations,
            weighted=weighted,
            start_from=start_from,
            **options,
        )

    def katz(
        self,
        *,
        alpha: float | None = None,
        beta: float | None = None,
        tolerance: float | None = None,
        max_iterations: int | None = None,
        weighted: bool = False,
        start_from: str | None = None,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `centrality`: Katz centrality along in-edges, of length 1; `alpha` is 0.1 and `beta` 1."""
        stopping = {"tolerance": tolerance, "max_iterations": max_iterations}
        return self.run("katz", alpha=alpha, beta=beta, weighted=weighted, **stopping, start_from=start_from, **options)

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
