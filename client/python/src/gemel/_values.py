"""Python values as the API's arguments, and back."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from gemel.v1.algorithms_pb2 import Value, ValueList


def to_value(given: object) -> Value:
    if isinstance(given, bool | np.bool_):
        return Value(flag=bool(given))
    if isinstance(given, Integral):
        # The server reads any parameter from text, and an id may be too large for the message's integer.
        return Value(integer=int(given)) if abs(int(given)) < 2**63 else Value(text=str(given))
    if isinstance(given, Real):
        return Value(real=float(given))
    if isinstance(given, str):
        return Value(text=given)
    if isinstance(given, Iterable):
        return Value(list=ValueList(values=map(to_value, given)))
    raise TypeError(f"an argument cannot be of type {type(given).__name__}")


def from_value(value: Value) -> Any:
    kind = value.WhichOneof("kind")
    return [from_value(item) for item in value.list.values] if kind == "list" else kind and getattr(value, kind)
