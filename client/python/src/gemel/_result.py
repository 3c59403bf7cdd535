"""The outcome of a job."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd
import pyarrow as pa

from gemel import _display
from gemel._errors import GemelError, InvalidArgument, NotFound, printable
from gemel._ids import Vertices
from gemel._origin import Origin
from gemel._rows import Rows
from gemel._values import from_value
from gemel.v1 import job_pb2, rows_pb2, service_pb2

if TYPE_CHECKING:
    import polars

_SHOWN_ROWS = 10
_SEARCHES = ("bfs", "sssp", "path", "distances")


class Result:
    """The outcome of a job. Its rows stay on the server until they are asked for, and expire there.

    The answer to a small question comes with its rows, and leaves no job on the server.
    """

    def __init__(
        self,
        origin: Origin,
        job: job_pb2.Job,
        batch: rows_pb2.RowBatch | None = None,
        as_a_job: "Callable[[], Result] | None" = None,
    ) -> None:
        self._origin = origin
        self._batch = batch
        self._as_a_job = as_a_job
        self.info = job
        """All that the server tells of the job, such as `iterations`, `compute_seconds`, `steps` and `choices`."""

    @property
    def summary(self) -> dict[str, Any]:
        """Figures about the whole result, such as `modularity`."""
        return {name: from_value(value) for name, value in self.info.summary.items()}

    def explain(self) -> str:
        """What the planner chose for this job and why, and the steps and seconds that each method took."""
        choices = [f"{choice.subject}: {choice.method} ({choice.reason})" for choice in self.info.choices]
        totals = [f"{total.method}: {total.steps:,} steps in {total.seconds:.3g} s" for total in self.info.methods]
        return "\n".join(choices + totals)

    def __len__(self) -> int:
        return self.info.rows

    def __repr__(self) -> str:
        facts, rows = self._glance()
        table = "" if rows is None else printable(rows.to_string(index=False))
        return "\n".join(filter(None, [f"<gemel.Result of {self._title()}>", _display.lines(facts), table]))

    def _repr_html_(self) -> str:
        return _display.html(self._title(), *self._glance())

    def _title(self) -> str:
        return f"{self.info.algorithm} on {self.info.graph!r}: {len(self):,} rows"

    def _glance(self) -> tuple[dict[str, str], pd.DataFrame | None]:
        summary = self.summary
        facts = {name: str(figure) for name, figure in sorted(summary.items()) if not isinstance(figure, list)}
        if len(self) > _SHOWN_ROWS and (groups := summary.get("largest_groups")):
            # The highest labels would tell nothing.
            return facts, pd.DataFrame(groups, columns=["largest groups", "size"])
        try:
            if len(self) <= _SHOWN_ROWS or self.info.algorithm == "path":
                return facts, self.to_pandas() if len(self) else None
            return facts, self.top(_SHOWN_ROWS)
        except GemelError as error:
            return facts | {"rows": str(error)}, None

    def to_arrow(self) -> pa.Table:
        """Every row, with its keys first. No value is a null. Ids that were Python objects are text."""
        return self._read().to_arrow()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Lets DuckDB, polars and other libraries that know Arrow take the rows."""
        table: Any = self.to_arrow()
        return table.__arrow_c_stream__(requested_schema)

    def to_pandas(self) -> pd.DataFrame:
        """Every row in id order. No value is NaN among reals, and `pandas.NA` among whole numbers."""
        return self._read().to_pandas()

    def to_polars(self) -> "polars.DataFrame":
        """The rows of `to_arrow`. It needs the package polars."""
        import polars

        return polars.DataFrame(self.to_arrow())

    def top(self, count: int = 10, *, by: str | None = None) -> pd.DataFrame:
        """The rows with the highest values, or the lowest for distances. Only these leave the server.

        Args:
            by: Another column than the first value, whose highest values then come first.
        """
        if count < 1:
            raise InvalidArgument(f"count is {count}; expected 1 or more")
        if self._batch is not None:
            return self._read().top(count, by, lowest_first=self.info.algorithm in _SEARCHES).to_pandas()
        return self._fetch(top=count, order_by=by or "").to_pandas()

    def lookup(self, vertices: Vertices, *, missing: Literal["raise", "skip"] = "raise") -> pd.DataFrame:
        """The rows of these vertices, in id order. One that has no row raises `NotFound`, or else is skipped."""
        if missing not in ("raise", "skip"):
            raise InvalidArgument(f"missing is {missing!r}; expected one of raise, skip")
        texts = self._origin.ids.texts(vertices)
        try:
            return self._look_up(texts).to_pandas()
        except NotFound as error:
            if missing == "raise":
                error.add_note('lookup(..., missing="skip") leaves out the vertices that have no row')
                raise
        # The server names only the first id that it lacks, so asking again could take a call for each.
        return self._read().of_vertices(texts).to_pandas()

    def save(self, property: str) -> None:
        """Stores the first value as this vertex property of the graph, and each further column C as `property_C`.

        They are null for the vertices that have no row. A small question is run again for this.
        """
        job = self.info if self._as_a_job is None else self._as_a_job().info
        request = service_pb2.SaveResultRequest(job_id=job.id, property=property)
        self._origin.graph = self._origin.connection.call("SaveResult", request, service_pb2.SaveResultResponse).graph

    def _look_up(self, texts: list[str]) -> Rows:
        if self._batch is None:
            return self._fetch(vertices=service_pb2.VertexList(ids=texts))
        rows = self._read().of_vertices(texts)
        if absent := set(texts) - rows.vertex_texts():
            raise NotFound(f"the result has no row for the vertex {min(absent)!r}")
        return rows

    def _read(self) -> Rows:
        return self._fetch() if self._batch is None else Rows.of(self._origin, [self._batch])

    def _fetch(self, **selection: Any) -> Rows:
        request = service_pb2.ReadResultRequest(job_id=self.info.id, **selection)
        connection = self._origin.connection
        with connection.stream("ReadResult", iter([request]), service_pb2.ReadResultResponse) as responses:
            return Rows.of(self._origin, (response.batch for response in responses))
