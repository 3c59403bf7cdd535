"""Views: parts of a graph, or other readings of it."""

from collections.abc import Iterable, Mapping
from datetime import date
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gemel._errors import InvalidArgument
from gemel._values import fill
from gemel._words import member
from gemel.v1.algorithms_pb2 import Value
from gemel.v1.graph_pb2 import MergeWeights, View


def narrowed(
    view: View | None,
    edges: str | None = None,
    vertices: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    weight: str | None = None,
    merge_weights: str | None = None,
    undirected: bool = False,
    reverse: bool = False,
) -> View:
    """A view that has the conditions of another, and these too."""
    made = View()
    made.CopyFrom(view or View())
    made.edges_where = _both(made.edges_where, edges)
    made.vertices_where = _both(made.vertices_where, vertices)
    for name, given in (parameters or {}).items():
        _fill_parameter(value := Value(), given)
        if name in made.parameters and made.parameters[name] != value:
            raise InvalidArgument(f"an earlier filter gave ${name} another value; choose another name")
        made.parameters[name].CopyFrom(value)
    made.weight_property = weight or made.weight_property
    if merge_weights is not None:
        made.MergeFrom(View(merge_weights=member(MergeWeights, merge_weights, "merge_weights")))
    made.undirected |= undirected
    made.reverse ^= reverse
    return made


def _both(first: str, second: str | None) -> str:
    if second is not None and not isinstance(second, str):
        raise TypeError(f"""a condition is SQL text, such as "amount > 100", not a {type(second).__name__}""")
    if second is not None and not second.strip():
        # An empty variable must not pass for "all".
        raise InvalidArgument('the condition is empty; expected SQL such as "weight > 2", or None')
    # The line breaks end any comment.
    return f"({first}\n) AND ({second}\n)" if first and second else first or second or ""


def _fill_parameter(value: Value, given: Any) -> None:
    if isinstance(given, Iterable) and not isinstance(given, str):
        value.list.SetInParent()
        for item in given:
            _fill_parameter(value.list.values.add(), item)
    elif pd.isna(given):
        value.SetInParent()
    elif isinstance(given, date):
        value.text = given.isoformat()
    else:
        fill(value, given if isinstance(given, Real | np.bool_) else str(given))
