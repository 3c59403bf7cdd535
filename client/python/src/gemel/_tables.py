"""Graphs that are in memory, as Arrow tables of edges and vertices."""

import sys
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gemel._errors import InvalidArgument

Column = str | int | None


@dataclass
class Tables:
    """Tables to upload, with the load options that their origin implies."""

    edges: pa.Table
    source: Column = 1
    target: Column = 2
    weight: Column = None
    vertices: pa.Table | None = None
    vertex_count: int | None = None
    directed: bool | None = None


def tables_of(data: Any, source: Column, target: Column, weight: Column, default_weight: float | None = None) -> Tables:
    if isinstance(data, pd.DataFrame) or hasattr(data, "__arrow_c_stream__"):
        return _of_table(data, source, target, weight)
    if isinstance(data, np.ndarray):
        return _of_array(data, source or 1, target or 2, weight)
    # Neither library is needed by those who do not use it.
    if (networkx := sys.modules.get("networkx")) and isinstance(data, networkx.Graph):
        return _of_networkx(data, weight, 1 if default_weight is None else default_weight)
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(data):
        return _of_matrix(data)
    raise TypeError(
        f"cannot load a {type(data).__name__}; expected paths, a pandas frame, an Arrow table, a NumPy array of edges, "
        "a SciPy sparse matrix or a NetworkX graph"
    )


def vertex_table(ids: Any) -> pa.Table:
    """Numbers if all ids are, and otherwise text."""
    if isinstance(ids, pd.DataFrame):
        ids = ids.iloc[:, 0]
    if isinstance(ids, pa.Table):
        ids = ids.column(0)
    if hasattr(ids, "__array__"):
        return pa.table({"vertex": ids})
    ids = list(ids)
    if all(isinstance(one, Integral) and not isinstance(one, bool) and abs(int(one)) < 2**63 for one in ids):
        return pa.table({"vertex": pa.array(ids, pa.int64())})
    return pa.table({"vertex": pa.array([str(one) for one in ids], pa.string())})


def _of_table(data: Any, source: Column, target: Column, weight: Column) -> Tables:
    table: Any = data if isinstance(data, pd.DataFrame) else pa.table(data)
    names = [str(name) for name in (table.columns if isinstance(table, pd.DataFrame) else table.column_names)]
    named = [None if column is None else _position(names, column) for column in (source, target, weight)]
    kept = list(range(len(names)))
    if isinstance(table, pd.DataFrame):
        if source is not None and target is not None:
            # The rest may hold objects that Arrow cannot take. A numeric column may be a weight by its name.
            kept = [at for at in kept if at in named or table.dtypes.iloc[at].kind in "iuf"]
        columns = [_column(table.iloc[:, at]) for at in kept]
        table = pa.table(columns, names=[names[at] for at in kept])
    source, target, weight = (None if at is None else kept.index(at) + 1 for at in named)
    return Tables(table, source, target, weight)


def _column(series: "pd.Series[Any]") -> Any:
    """Objects of mixed kinds, which Arrow cannot take, go as the text that a CSV file of them would hold."""
    try:
        return pa.array(series)
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        return pa.array(series.map(str, na_action="ignore"), pa.string(), from_pandas=True)


def _position(names: list[str], column: str | int) -> int:
    if str(column) in names:
        return names.index(str(column))
    if isinstance(column, int) and 1 <= column <= len(names):
        return column - 1
    raise InvalidArgument(f"there is no column {column!r}; the columns are {', '.join(map(repr, names))}")


def _of_array(array: Any, source: Column, target: Column, weight: Column) -> Tables:
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InvalidArgument(
            f"an array of shape {array.shape} is no list of edges, which has 2 or 3 columns; "
            "pass an adjacency matrix as scipy.sparse.csr_array(matrix)"
        )
    names = [str(at + 1) for at in range(array.shape[1])]
    columns: list[Any] = [pa.array(column) for column in np.asarray(array).T]
    for at in (_position(names, end) for end in (source, target) if end is not None):
        # With real weights, the whole array is of reals.
        if pa.types.is_floating(columns[at].type):
            try:
                columns[at] = columns[at].cast(pa.int64())
            except pa.ArrowInvalid as error:
                raise InvalidArgument(f"ids must be whole numbers: {error}") from None
    if weight is None and len(names) == 3:
        weight = next(name for name in names if name not in (str(source), str(target)))
    return Tables(pa.table(columns, names=names), source, target, weight)


def _of_matrix(matrix: Any) -> Tables:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InvalidArgument(f"a matrix of shape {matrix.shape} is not square, as an adjacency matrix must be")
    if matrix.dtype.kind == "c":
        raise InvalidArgument("a matrix of complex numbers cannot give weights")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    columns = {"source": entries.row, "target": entries.col}
    if matrix.dtype != bool:
        columns["weight"] = entries.data.astype(np.float64)
    return Tables(pa.table(columns), vertex_count=matrix.shape[0])


def _of_networkx(graph: Any, weight: Column, default_weight: float) -> Tables:
    vertices = vertex_table(graph.nodes)
    ids = vertices.column(0)
    if len(ids.unique()) < len(ids):
        raise InvalidArgument("two nodes have the same text, such as 1 and '1'; relabel them")
    place = {node: at for at, node in enumerate(graph.nodes)}
    edges = list(graph.edges(data="weight" if weight is None else weight))
    columns: dict[str, Any] = {
        name: ids.take(np.array([place[edge[end]] for edge in edges], np.int64))
        for end, name in enumerate(["source", "target"])
    }
    if any(edge[2] is not None for edge in edges):
        columns["weight"] = np.array([default_weight if edge[2] is None else edge[2] for edge in edges], np.float64)
    elif weight is not None and edges:
        raise InvalidArgument(f"no edge has the attribute {weight!r}")
    return Tables(pa.table(columns), vertices=vertices, directed=graph.is_directed())
