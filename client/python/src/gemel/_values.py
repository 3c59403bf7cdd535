"""Python values as the API's arguments, and back."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from gemel._errors import InvalidArgument, warn
from gemel._ids import Ids
from gemel._tables import is_frame, raw_columns
from gemel.v1.algorithms_pb2 import Value


def fill_arguments(values: Any, arguments: Mapping[str, Any], ids: Ids) -> None:
    """Writes into a request's own map, which spares a small question the copying. `None` is left out."""
    for name, given in arguments.items():
        if given is None:
            continue
        if name == "sources":
            is_unequal = isinstance(given, Mapping) and len(set(map(str, given.values()))) > 1
            if is_unequal and arguments.get("source_weights") is None:
                warn(["`sources` takes only the keys of a mapping; for PageRank, source_weights= weighs them"])
            given = ids.texts(given)
        elif name in ("source", "target") and not isinstance(given, list):
            given = ids.text(given)
        elif name == "pairs":
            given = [ids.text(end) for pair in _pairs(given) for end in pair]
        fill(values[name], given)


def _pairs(given: Any) -> Iterable[Any]:
    if isinstance(given, np.ndarray):
        # NumPy's own numbers are several times slower to tell apart and to print.
        given = given.tolist()
    elif is_frame(given):
        names, columns = raw_columns(given)
        if len(ends := columns[:2]) < 2:
            raise InvalidArgument(f"pairs need a source and a target, and the columns are {names}")
        given = zip(*(end.tolist() if hasattr(end, "tolist") else end.to_pylist() for end in ends), strict=True)
    for number, pair in enumerate(given, 1):
        if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise InvalidArgument(f"pair {number} is {pair!r}; expected a source and a target")
        yield pair


def fill(value: Value, given: object) -> None:
    if isinstance(given, str):
        value.text = given
    elif isinstance(given, bool | np.bool_):
        value.flag = bool(given)
    elif isinstance(given, int | Integral):
        if abs(int(given)) < 2**63:
            value.integer = int(given)
        else:
            # The server reads any parameter from text, and an id may be too large for the message's integer.
            value.text = str(given)
    elif isinstance(given, Real):
        value.real = float(given)
    elif isinstance(given, Iterable):
        value.list.SetInParent()
        add = value.list.values.add
        for item in given:
            if type(item) is str:
                add().text = item
            else:
                fill(add(), item)
    else:
        raise TypeError(f"an argument cannot be of type {type(given).__name__}")


def from_value(value: Value) -> Any:
    kind = value.WhichOneof("kind")
    return [from_value(item) for item in value.list.values] if kind == "list" else kind and getattr(value, kind)
