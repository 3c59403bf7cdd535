"""Rows from the server, as Arrow tables and frames."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from itertools import groupby
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gemel._errors import InvalidArgument
from gemel._ids import Ids
from gemel._origin import Origin
from gemel.v1 import rows_pb2

_TYPES: Mapping[int, pa.DataType] = {
    rows_pb2.COLUMN_TYPE_UINT64: pa.uint64(),
    rows_pb2.COLUMN_TYPE_INT64: pa.int64(),
    rows_pb2.COLUMN_TYPE_FLOAT64: pa.float64(),
    rows_pb2.COLUMN_TYPE_TEXT: pa.string(),
    rows_pb2.COLUMN_TYPE_BOOLEAN: pa.bool_(),
    rows_pb2.COLUMN_TYPE_TIMESTAMP: pa.timestamp("us", "UTC"),
}


@dataclass(frozen=True)
class Rows:
    """A table as the server sent it, and what is needed to give it the caller's types."""

    table: pa.Table
    id_columns: frozenset[str]
    keys: int
    """How many of the first columns say what a row is about."""
    ids: Ids
    keep_types: bool

    @classmethod
    def of(cls, origin: Origin, batches: Iterable[rows_pb2.RowBatch]) -> Self:
        """There must be at least one batch."""
        converted = []
        for batch in batches:
            columns = list(batch.columns)
            converted.append(_record_batch(columns, batch.rows))
        id_columns = frozenset(column.name for column in columns if column.holds_ids)
        keys = sum(column.is_key for column in columns) or 1
        return cls(pa.Table.from_batches(converted), id_columns, keys, origin.ids, origin.connection.keep_types)

    def of_vertices(self, texts: list[str]) -> Self:
        """The rows that have one of these among their keys, in id order."""
        wanted, keys = pa.array(texts, pa.string()), self._id_keys()
        if not keys:
            raise InvalidArgument("these rows are not about vertices")
        is_wanted = reduce(pc.or_, (pc.is_in(self.table[key].cast(pa.string()), wanted) for key in keys))
        return replace(self, table=self.table.filter(is_wanted).sort_by([(key, "ascending") for key in keys]))

    def vertex_texts(self) -> set[Any]:
        return {text for key in self._id_keys() for text in self.table[key].cast(pa.string()).to_pylist()}

    def _id_keys(self) -> list[str]:
        return [name for name in self.table.column_names[: self.keys] if name in self.id_columns]

    def top(self, count: int, by: str | None, lowest_first: bool) -> Self:
        """As the server picks them, with ties in id order and rows without a value last."""
        names = self.table.column_names
        if by is not None and by not in names:
            raise InvalidArgument(f"there is no column {by!r}; the columns are {', '.join(names)}")
        first = names[self.keys]
        order: Any = [(by or first, "ascending" if lowest_first and by in (None, first) else "descending")]
        order += [(name, "ascending") for name in names[: self.keys]]
        return replace(self, table=self.table.sort_by(order).slice(0, count))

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


def _record_batch(columns: list[rows_pb2.Column], rows: int) -> pa.RecordBatch:
    names, arrays = [], []
    for (name, is_list), group in groupby(columns, lambda column: (column.list or column.name, bool(column.list))):
        items = [_array(column, rows) for column in group]
        names += [name] * (1 if is_list else len(items))
        arrays += [_lists(items)] if is_list else items
    return pa.RecordBatch.from_arrays(arrays, names)


def _lists(items: list[Any]) -> Any:
    """The server sends a list as a column for each of its places."""
    cells = np.column_stack([item.to_numpy(zero_copy_only=False) for item in items])
    return pa.FixedSizeListArray.from_arrays(pa.array(cells.ravel()), len(items))


def _array(column: rows_pb2.Column, rows: int) -> Any:
    """The server sends Arrow's own layout, so no row is touched."""
    parts = [column.offsets, column.data] if column.type == rows_pb2.COLUMN_TYPE_TEXT else [column.data]
    buffers: list[Any] = [pa.py_buffer(column.validity) if column.validity else None, *map(pa.py_buffer, parts)]
    return pa.Array.from_buffers(_TYPES[column.type], rows, buffers)


def _nullable(kind: pa.DataType) -> Any:
    """Left alone, pandas would turn whole numbers with gaps into reals, and booleans into objects."""
    if pa.types.is_boolean(kind):
        return pd.BooleanDtype()
    if not pa.types.is_integer(kind):
        return None
    return pd.api.types.pandas_dtype(f"{'Int' if pa.types.is_signed_integer(kind) else 'UInt'}{kind.bit_width}")
