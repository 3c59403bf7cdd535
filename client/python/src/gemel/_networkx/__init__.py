"""The backend that NetworkX finds through the entry point `networkx.backends`."""

from types import SimpleNamespace
from typing import Any

from gemel._graph import Graph
from gemel._networkx import (  # noqa: F401
    centrality,
    cohesion,
    cuts,
    extremes,
    groups,
    lengths,
    orders,
    ranking,
    routes,
    similarity,
)
from gemel._networkx.converted import Converted, cached
from gemel._networkx.differences import skip_differences
from gemel._networkx.functions import FUNCTIONS
from gemel._networkx.resident import Resident


def _convert_from_nx(graph: Any, **_: Any) -> Converted:
    """Reads nothing yet, so a function can decline its arguments at no cost."""
    kept = cached(graph)
    return Converted(graph) if kept is None else kept


def _convert_to_nx(given: Any, **_: Any) -> Any:
    if isinstance(given, Graph):
        return Resident(given).original
    return given.original if isinstance(given, Converted) else given


backend = SimpleNamespace(
    convert_from_nx=_convert_from_nx,
    convert_to_nx=_convert_to_nx,
    should_run=lambda name, args, kwargs: FUNCTIONS[name].gains(args, kwargs),
    on_start_tests=skip_differences,
    **FUNCTIONS,
)
