"""Similar vertices, and input for machine learning."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, Unpack

from gemel._algorithms.runner import JobOptions, Runner
from gemel._ids import Vertices
from gemel._result import Result

Metric: TypeAlias = Literal["jaccard", "overlap", "cosine", "common", "adamic-adar"]


class Learning(Runner):
    def similarity(
        self,
        *,
        metric: Metric | None = None,
        sources: Vertices | None = None,
        per_vertex: int | None = None,
        unlinked: bool = False,
        pairs: Any = None,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Columns `source`, `target` and `score`: for each source, those that share most of its out-neighbours.

        It lists `per_vertex` (10) of them, and with `unlinked` none of the source's own. Or it scores just the `pairs`.
        """
        return self.run(
            "similarity",
            metric=metric,
            sources=sources,
            per_vertex=per_vertex,
            unlinked=unlinked,
            pairs=pairs,
            **options,
        )

    def walks(
        self,
        *,
        sources: Vertices | None = None,
        per_vertex: int | None = None,
        length: int | None = None,
        return_factor: float | None = None,
        in_out_factor: float | None = None,
        seed: int | None = None,
        weighted: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Columns `walk`, `step` and `vertex`: random walks of `length` (80) vertices. The factors are node2vec's."""
        return self.run(
            "walks",
            sources=sources,
            per_vertex=per_vertex,
            length=length,
            return_factor=return_factor,
            in_out_factor=in_out_factor,
            seed=seed,
            weighted=weighted,
            **options,
        )

    def fastrp(
        self,
        *,
        dimensions: int | None = None,
        iteration_weights: Sequence[float] | None = None,
        seed: int | None = None,
        weighted: bool = False,
        **options: Unpack[JobOptions],
    ) -> Result:
        """Column `embedding`: a list of `dimensions` (128) numbers, alike for vertices in like surroundings."""
        return self.run(
            "fastrp",
            dimensions=dimensions,
            iteration_weights=iteration_weights,
            seed=seed,
            weighted=weighted,
            **options,
        )
