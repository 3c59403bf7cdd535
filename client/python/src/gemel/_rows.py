"""Rows from the server, as Arrow tables and frames."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd
import pyarrow as pa

from gemel._ids import Ids
from gemel._origin import Origin
from gemel.v1 import rows_pb2

_TYPES: Mapping[int, pa.DataType] = {
    rows_pb2.COLUMN_TYPE_UINT64: pa.uint64(),
    rows_pb2.COLUMN_TYPE_INT64: pa.int64(),
    rows_pb2.COLUMN_TYPE_FLOAT64: pa.float64(),
    rows_pb2.COLUMN_TYPE_TEXT: pa.string(),
}


@dataclass(frozen=True)
class Rows:
    """A table as the server sent it, and what is needed to give it the caller's types."""

    table: pa.Table
    id_columns: frozenset[str]
    ids: Ids
    keep_types: bool

    @classmethod
    def of(cls, origin: Origin, batches: Iterable[rows_pb2.RowBatch]) -> Self:
        """There must be at least one batch."""
        converted = []
        for batch in batches:
            names = [column.name for column in batch.columns]
            converted.append(pa.RecordBatch.from_arrays([_array(one, batch.rows) for one in batch.columns], names))
        id_columns = frozenset(column.name for column in batch.columns if column.holds_ids)
        return cls(pa.Table.from_batches(converted), id_columns, origin.ids, origin.connection.keep_types)

    def where(self, mask: Any) -> Self:
        return replace(self, table=self.table.filter(mask))

    def to_arrow(self) -> pa.Table:
        if not self.keep_types:
            return self.table
        names = self.table.column_names
        return pa.table([self._typed(*named) for named in zip(names, self.table.columns, strict=True)], names=names)

    def _typed(self, name: str, column: Any) -> Any:
        if name in self.id_columns:
            return self.ids.typed(column)
        return column.cast(pa.int64()) if column.type == pa.uint64() else column

    def to_pandas(self) -> pd.DataFrame:
        table = self.to_arrow()
        return pd.DataFrame({name: self._series(name, table[name]) for name in table.column_names})

    def _series(self, name: str, column: Any) -> Any:
        if self.ids.has_objects and name in self.id_columns:
            return pd.Series(self.ids.objects(column), dtype=None if self.ids.are_all_text else object)
        return column.to_pandas(types_mapper=_nullable if column.null_count else None)


def _array(column: rows_pb2.Column, rows: int) -> Any:
    """The server sends Arrow's own layout, so no row is touched."""
    parts = [column.offsets, column.data] if column.type == rows_pb2.COLUMN_TYPE_TEXT else [column.data]
    buffers: list[Any] = [pa.py_buffer(column.validity) if column.validity else None, *map(pa.py_buffer, parts)]
    return pa.Array.from_buffers(_TYPES[column.type], rows, buffers)


def _nullable(kind: pa.DataType) -> Any:
    """Left alone, pandas would turn whole numbers with gaps into reals."""
    if not pa.types.is_integer(kind):
        return None
    return pd.api.types.pandas_dtype(f"{'Int' if pa.types.is_signed_integer(kind) else 'UInt'}{kind.bit_width}")
