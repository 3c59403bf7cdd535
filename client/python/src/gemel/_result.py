"""A job's rows, as Arrow tables and pandas frames."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import pyarrow as pa

from gemel._connection import Connection
from gemel._errors import InvalidArgument
from gemel._values import Vertex, from_value, vertex_texts
from gemel.v1 import job_pb2, rows_pb2, service_pb2

_TYPES: Mapping[int, pa.DataType] = {
    rows_pb2.COLUMN_TYPE_UINT64: pa.uint64(),
    rows_pb2.COLUMN_TYPE_INT64: pa.int64(),
    rows_pb2.COLUMN_TYPE_FLOAT64: pa.float64(),
    rows_pb2.COLUMN_TYPE_TEXT: pa.string(),
}


class Result:
    """The outcome of a job. Its rows stay on the server until they are asked for, and expire there."""

    def __init__(self, connection: Connection, job: job_pb2.Job) -> None:
        self._connection = connection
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
        return f"<gemel.Result of {self.info.algorithm} on {self.info.graph!r}: {len(self):,} rows>"

    def to_arrow(self) -> pa.Table:
        """Every row in id order, with `vertex` first. No value is a null."""
        return self._read()

    def to_pandas(self) -> pd.DataFrame:
        """Every row in id order. No value is NaN among reals, and `pandas.NA` among whole numbers."""
        return _frame(self._read())

    def top(self, count: int = 10) -> pd.DataFrame:
        """The rows with the highest values, or the lowest for distances. Only these leave the server."""
        if count < 1:
            raise InvalidArgument(f"count is {count}; expected 1 or more")
        return _frame(self._read(top=count))

    def lookup(self, vertices: Vertex | Iterable[Vertex]) -> pd.DataFrame:
        """The rows of these vertices, in id order."""
        return _frame(self._read(vertices=service_pb2.VertexList(ids=vertex_texts(vertices))))

    def _read(self, top: int | None = None, vertices: service_pb2.VertexList | None = None) -> pa.Table:
        request = service_pb2.ReadResultRequest(job_id=self.info.id, top=top, vertices=vertices)
        with self._connection.stream("ReadResult", iter([request]), service_pb2.ReadResultResponse) as responses:
            return pa.Table.from_batches([_batch(response.batch) for response in responses])


def _batch(batch: rows_pb2.RowBatch) -> pa.RecordBatch:
    """The server sends Arrow's own layout, so no row is touched."""
    arrays = []
    for column in batch.columns:
        parts = [column.offsets, column.data] if column.type == rows_pb2.COLUMN_TYPE_TEXT else [column.data]
        buffers: list[Any] = [pa.py_buffer(column.validity) if column.validity else None, *map(pa.py_buffer, parts)]
        arrays.append(pa.Array.from_buffers(_TYPES[column.type], batch.rows, buffers))
    return pa.RecordBatch.from_arrays(arrays, names=[column.name for column in batch.columns])


def _frame(table: pa.Table) -> pd.DataFrame:
    # Left alone, pandas would turn whole numbers with gaps into reals.
    nullable: dict[pa.DataType, Any] = {pa.uint64(): pd.UInt64Dtype(), pa.int64(): pd.Int64Dtype()}
    columns = zip(table.column_names, table.columns, strict=True)
    return pd.DataFrame(
        {name: cells.to_pandas(types_mapper=nullable.get if cells.null_count else None) for name, cells in columns}
    )
