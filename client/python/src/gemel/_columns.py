"""Columns of frames and Arrow tables, in the types that the server reads."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any
from uuid import UUID

import pandas as pd
import pyarrow as pa

# What pandas calls the columns of objects for which Arrow has a type.
_PLAIN_OBJECTS = {"string", "integer", "floating", "mixed-integer-float", "boolean", "decimal", "datetime", "date"}


@dataclass(frozen=True)
class Cells:
    """A column to upload. If it is the text of Python objects, `objects` has those, so that they can be given back."""

    array: Any
    objects: Any = None


def cells_of(values: Any) -> Cells:
    """Takes a pandas, NumPy, polars or Arrow column, or any iterable."""
    if isinstance(values, pd.Series | pd.Index):
        return _of_series(pd.Series(values))
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return _of_arrow(values)
    if hasattr(values, "__arrow_c_stream__"):
        return _of_arrow(pa.chunked_array(values))
    if hasattr(values, "__array__"):
        return _of_series(pd.Series(values))
    values = list(values)
    if all(isinstance(one, Integral) and not isinstance(one, bool) and abs(int(one)) < 2**63 for one in values):
        return Cells(pa.array(values, pa.int64()))
    return _as_text(values)


def _as_text(objects: list[Any]) -> Cells:
    texts = pa.array([None if one is None else str(one) for one in objects], pa.string())
    return Cells(texts, None if all(type(one) is str for one in objects) else objects)


def _of_series(series: "pd.Series[Any]") -> Cells:
    if isinstance(series.dtype, pd.CategoricalDtype):
        known, codes = _of_series(pd.Series(series.dtype.categories)), series.cat.codes.to_numpy()
        return Cells(known.array.take(pa.array(codes, mask=codes < 0)), known.objects)
    is_odd = series.dtype == object and pd.api.types.infer_dtype(series) not in {*_PLAIN_OBJECTS, "bytes", "empty"}
    if not is_odd and not isinstance(series.dtype, pd.IntervalDtype | pd.PeriodDtype):
        try:
            return _of_arrow(pa.array(series))
        except (pa.ArrowException, OverflowError, TypeError):
            pass
    return _as_text([None if missing else one for one, missing in zip(series, series.isna(), strict=True)])


def _of_arrow(array: Any) -> Cells:
    kind = array.type
    if pa.types.is_dictionary(kind):
        chunks: list[Any] = array.chunks if isinstance(array, pa.ChunkedArray) else [array]
        decoded = [_of_arrow(chunk.dictionary).array.take(chunk.indices) for chunk in chunks]
        return Cells(pa.chunked_array(decoded) if decoded else pa.nulls(0))
    if pa.types.is_string_view(kind):
        return Cells(array.cast(pa.large_string()))
    if getattr(kind, "extension_name", None) == "arrow.uuid":
        return _as_text([UUID(bytes=one) if isinstance(one, bytes) else one for one in array.to_pylist()])
    if isinstance(kind, pa.BaseExtensionType) or pa.types.is_interval(kind) or pa.types.is_nested(kind):
        # None of these can be an id, a weight or a property, and the server passes over an empty column.
        return Cells(pa.nulls(len(array)))
    return Cells(array)
