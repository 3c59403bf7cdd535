"""The outcome of a job."""

from typing import TYPE_CHECKING, Any, Literal

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gemel import _display
from gemel._errors import GemelError, InvalidArgument, NotFound, printable
from gemel._ids import Vertices
from gemel._origin import Origin
from gemel._rows import Rows
from gemel._values import from_value
from gemel.v1 import job_pb2, service_pb2

if TYPE_CHECKING:
    import polars

_SHOWN_ROWS = 10


class Result:
    """The outcome of a job. Its rows stay on the server until they are asked for, and expire there."""

    def __init__(self, origin: Origin, job: job_pb2.Job) -> None:
        self._origin = origin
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
        figures = sorted(self.summary.items())
        facts = {name: str(figure) for name, figure in figures if not isinstance(figure, list) or name == "largest"}
        try:
            if len(self) <= _SHOWN_ROWS or self.info.algorithm == "path":
                return facts, self.to_pandas() if len(self) else None
            # The highest labels of groups would tell nothing; the sizes in the summary do.
            return facts, None if "largest" in facts else self.top(_SHOWN_ROWS)
        except GemelError as error:
            return facts | {"rows": str(error)}, None

    def to_arrow(self) -> pa.Table:
        """Every row in id order, with `vertex` first. No value is a null. Ids that were Python objects are text."""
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

    def top(self, count: int = 10) -> pd.DataFrame:
        """The rows with the highest values, or the lowest for distances. Only these leave the server."""
        if count < 1:
            raise InvalidArgument(f"count is {count}; expected 1 or more")
        return self._read(top=count).to_pandas()

    def lookup(self, vertices: Vertices, *, missing: Literal["raise", "skip"] = "raise") -> pd.DataFrame:
        """The rows of these vertices, in id order. One that has no row raises `NotFound`, or else is skipped."""
        if missing not in ("raise", "skip"):
            raise InvalidArgument(f"missing is {missing!r}; expected one of raise, skip")
        texts = self._origin.ids.texts(vertices)
        try:
            return self._read(vertices=service_pb2.VertexList(ids=texts)).to_pandas()
        except NotFound as error:
            if missing == "raise":
                error.add_note('lookup(..., missing="skip") leaves out the vertices that have no row')
                raise
        # The server names only the first id that it lacks, so asking again could take a call for each.
        rows = self._read()
        return rows.where(pc.is_in(rows.table[0].cast(pa.string()), pa.array(texts, pa.string()))).to_pandas()

    def _read(self, top: int | None = None, vertices: service_pb2.VertexList | None = None) -> Rows:
        request = service_pb2.ReadResultRequest(job_id=self.info.id, top=top, vertices=vertices)
        connection = self._origin.connection
        with connection.stream("ReadResult", iter([request]), service_pb2.ReadResultResponse) as responses:
            return Rows.of(self._origin, (response.batch for response in responses))
