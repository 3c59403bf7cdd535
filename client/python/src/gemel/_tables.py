"""Graphs that are in memory, as tables of edges and vertices."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gemel._columns import Cells, cells_of
from gemel._errors import InvalidArgument, warn

Column = str | int | None
# The names of the columns to keep as properties, one name, or `all`.
Properties = str | Sequence[str] | None


@dataclass(frozen=True)
class Table:
    names: list[str]
    columns: list[Cells]

    def to_arrow(self) -> pa.Table:
        return pa.table([cells.array for cells in self.columns], names=self.names)

    def named(self, names: Iterable[str]) -> list[Cells]:
        return [self.columns[self.names.index(name)] for name in names if name in self.names]


@dataclass(frozen=True)
class Reading:
    """The load options that shape the tables."""

    source: Column = None
    target: Column = None
    weight: Column = None
    default_weight: float | None = None
    directed: bool | None = None
    merge_weights: str | None = None
    bipartite: bool = False
    edge_properties: Properties = None
    vertex_properties: Properties = None


@dataclass
class Tables:
    """Tables to upload, with the load options that their origin implies."""

    edges: Table
    source: Column = 1
    target: Column = 2
    weight: Column = None
    vertices: Table | None = None
    vertex_count: int | None = None
    directed: bool | None = None


def tables_of(data: Any, reading: Reading) -> Tables:
    if is_frame(data):
        return _of_frame(data, reading)
    if isinstance(data, np.ndarray):
        return _of_array(data, reading)
    # None of these libraries is needed by those who do not use it.
    if (networkx := sys.modules.get("networkx")) and isinstance(data, networkx.Graph):
        return _of_networkx(data, reading)
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(data):
        return _of_matrix(data, reading)
    if isinstance(data, Iterable) and not isinstance(data, bytes | dict):
        return _of_rows(list(data), reading)
    raise TypeError(
        f"cannot load a {type(data).__name__}; expected paths, a pandas or polars frame, an Arrow table, a list of "
        "pairs, a NumPy array of edges, a SciPy sparse matrix or a NetworkX graph"
    )


def is_frame(data: Any) -> bool:
    if isinstance(data, pd.Series | pa.ChunkedArray) or _is_polars(data, "Series"):
        return False
    return isinstance(data, pd.DataFrame) or hasattr(data, "__arrow_c_stream__") or _is_polars(data, "LazyFrame")


def _is_polars(data: Any, kind: str) -> bool:
    return (polars := sys.modules.get("polars")) is not None and isinstance(data, getattr(polars, kind))


def raw_columns(frame: Any) -> tuple[list[str], list[Any]]:
    if isinstance(frame, pd.DataFrame):
        return [str(name) for name in frame.columns], [frame.iloc[:, at] for at in range(frame.shape[1])]
    table = pa.table(frame.collect() if _is_polars(frame, "LazyFrame") else frame)
    return table.column_names, table.columns


def vertex_table(ids: Any, properties: Properties = None) -> Table:
    """The ids themselves, or a frame that has them in its first column."""
    names, columns = raw_columns(ids) if is_frame(ids) else (["vertex"], [ids])
    if properties is None:
        names, columns = ["vertex"], columns[:1]
    return Table(names, [cells_of(column) for column in columns])


def _of_frame(frame: Any, reading: Reading) -> Tables:
    names, columns = raw_columns(frame)
    given = (reading.source, reading.target, reading.weight)
    named = [None if column is None else position(names, column) for column in given]
    if isinstance(frame, pd.DataFrame) and None not in named[:2] and reading.edge_properties is None:
        # The rest would be converted and sent for nothing. A numeric column may be a weight by its name.
        is_needed = [at in named or column.dtype.kind in "iuf" for at, column in enumerate(columns)]
        columns = [column if is_needed[at] else pa.nulls(len(frame)) for at, column in enumerate(columns)]
    source, target, weight = (None if at is None else _reference(names, at) for at in named)
    return Tables(Table(names, [cells_of(column) for column in columns]), source, target, weight)


def _reference(names: list[str], at: int) -> str | int:
    """The server reads updates by the same options, so a name is better than a number wherever it is unambiguous."""
    alike = [name for name in names if name.casefold().split(":")[0].strip() == names[at].casefold()]
    return names[at] if names[at].isidentifier() and len(alike) == 1 else at + 1


def position(names: list[str], column: str | int) -> int:
    if str(column) in names:
        return names.index(str(column))
    if isinstance(column, int) and 1 <= column <= len(names):
        return column - 1
    raise InvalidArgument(f"there is no column {column!r}; the columns are {', '.join(map(repr, names))}")


def _of_array(array: Any, reading: Reading) -> Tables:
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InvalidArgument(
            f"an array of shape {array.shape} is no list of edges, which has 2 or 3 columns; "
            "pass an adjacency matrix as scipy.sparse.csr_array(matrix)"
        )
    return _of_unnamed([cells_of(column) for column in np.asarray(array).T], reading)


def _of_rows(rows: list[Any], reading: Reading) -> Tables:
    for number, row in enumerate(rows, 1):
        is_row = isinstance(row, Sequence | np.ndarray) and not isinstance(row, str | bytes)
        if not is_row or len(row) not in (2, 3) or len(row) != len(rows[0]):
            raise InvalidArgument(f"edge {number} is {row!r}; expected all pairs, or all triples with a weight")
    if not rows:
        raise InvalidArgument("there are no edges to load")
    columns = [pd.Series(column, dtype=object) for column in zip(*rows, strict=True)]
    return _of_unnamed([cells_of(column) for column in columns], reading)


def _of_unnamed(columns: list[Cells], reading: Reading) -> Tables:
    names = [str(at + 1) for at in range(len(columns))]
    given = (reading.source, reading.target, reading.weight)
    # Columns count from 1, so a 0 can only mean that the caller counts them as Python does.
    counted = [str(at) for at in range(len(columns))] if 0 in given else names
    named = [None if column is None else position(counted, column) for column in given]
    spare = (at for at in range(len(columns)) if at not in named)
    source, target, weight = (next(spare, None) if at is None else at for at in named)
    if source is None or target is None:
        raise InvalidArgument("two columns cannot hold a source, a target and a weight")
    for at in (source, target):
        # With real weights, the whole array is of reals.
        if pa.types.is_floating(columns[at].array.type):
            try:
                columns[at] = Cells(columns[at].array.cast(pa.int64()))
            except pa.ArrowInvalid as error:
                raise InvalidArgument(f"ids must be whole numbers: {error}") from None
    return Tables(Table(names, columns), source + 1, target + 1, None if weight is None else weight + 1)


def _table(columns: dict[str, Any]) -> Table:
    return Table(list(columns), [Cells(pa.array(column)) for column in columns.values()])


def _of_matrix(matrix: Any, reading: Reading) -> Tables:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InvalidArgument(f"a matrix of shape {matrix.shape} is not square, as an adjacency matrix must be")
    if matrix.dtype.kind == "c":
        raise InvalidArgument("a matrix of complex numbers cannot give weights")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    is_unsaid = reading.directed is None and not reading.bipartite
    if is_unsaid and (entries.row != entries.col).any() and not (entries != entries.T).nnz:
        warn(["the matrix is symmetric, and was loaded as directed; say directed=False, or directed=True if it is"])
    columns = {"source": entries.row.astype(np.int64), "target": entries.col.astype(np.int64)}
    if matrix.dtype != bool:
        columns["weight"] = entries.data.astype(np.float64)
    return Tables(_table(columns), vertex_count=matrix.shape[0])


def _of_networkx(graph: Any, reading: Reading) -> Tables:
    vertices = vertex_table(iter(graph))
    ids = vertices.columns[0].array
    if len(ids.unique()) < len(ids):
        raise InvalidArgument("two nodes have the same text, such as 1 and '1'; relabel them")
    place = {node: at for at, node in enumerate(graph.nodes)}
    edges = list(graph.edges(data="weight" if reading.weight is None else reading.weight))
    columns: dict[str, Any] = {
        name: ids.take(np.array([place[edge[end]] for edge in edges], np.int64))
        for end, name in enumerate(["source", "target"])
    }
    if any(edge[2] is not None for edge in edges):
        default = 1 if reading.default_weight is None else reading.default_weight
        columns["weight"] = np.array([default if edge[2] is None else edge[2] for edge in edges], np.float64)
    elif reading.weight is not None and edges:
        raise InvalidArgument(f"no edge has the attribute {reading.weight!r}")
    may_merge = graph.is_multigraph() and reading.merge_weights is None and reading.edge_properties is None
    if may_merge and (repeats := len(edges) - len({edge[:2] for edge in edges})):
        warn([f'parallel edges were merged, which left {repeats:,} fewer; merge_weights="sum" counts them as weights'])
    table = _table(columns)
    if reading.edge_properties is not None:
        table = _with_attributes(table, [edge[2] for edge in graph.edges(data=True)], reading.weight)
    if reading.vertex_properties is not None:
        vertices = _with_attributes(vertices, list(graph.nodes.values()), None)
    weight = 3 if "weight" in columns else None
    return Tables(table, weight=weight, vertices=vertices, directed=graph.is_directed())


def _with_attributes(table: Table, rows: list[dict[Any, Any]], weight: Column) -> Table:
    keys = [key for key in dict.fromkeys(chain.from_iterable(rows)) if key != weight and str(key) not in table.names]
    columns = [cells_of(pd.Series([row.get(key) for row in rows], dtype=object)) for key in keys]
    return Table([*table.names, *map(str, keys)], [*table.columns, *columns])
