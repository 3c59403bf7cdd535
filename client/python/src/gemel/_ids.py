"""The server knows ids as whole numbers or text. This gives them back in the types in which they went in."""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import chain
from numbers import Integral, Real
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from gemel._columns import Cells
from gemel._errors import warn

Vertex: TypeAlias = Hashable
Vertices: TypeAlias = Vertex | Iterable[Vertex]

_PLAIN_INTEGER = r"^(0|-?[1-9][0-9]*)$"


class Ids:
    """The types of one graph's ids. Until it has learnt any, ids stay as the server sends them."""

    def __init__(self, numeric: bool) -> None:
        self._numeric = numeric
        self._type: pa.DataType | None = None
        self._objects: dict[str, Any] = {}
        self._texts: dict[Any, str] = {}
        self.are_all_text = True

    @property
    def has_objects(self) -> bool:
        return bool(self._objects)

    def learn(self, columns: Sequence[Cells]) -> None:
        """Notes the types of the columns of ids that a graph was loaded from."""
        columns = [cells for cells in columns if cells.array.null_count < len(cells.array)]
        kinds = {pa.string() if _is_text(cells.array.type) else cells.array.type for cells in columns}
        is_mixed = len(kinds) > 1 and pa.string() in kinds
        if is_mixed or any(cells.objects is not None or self._is_respelt(cells.array) for cells in columns):
            self._note(chain.from_iterable(cells.objects or cells.array.unique().to_pylist() for cells in columns))
        elif len(kinds) == 1:
            self._type = kinds.pop()

    def learn_more(self, columns: Sequence[Cells]) -> None:
        """Notes the objects among ids that were added later."""
        if self.has_objects:
            self._note(chain.from_iterable(cells.objects or () for cells in columns))

    def _is_respelt(self, array: Any) -> bool:
        """Whether the server has read text such as `1.0` as a number, which would come back as `1`."""
        if not (self._numeric and _is_text(array.type)):
            return False
        return not pc.all(pc.match_substring_regex(array, _PLAIN_INTEGER)).as_py()

    def _note(self, objects: Iterable[Any]) -> None:
        clashes = []
        for one in objects:
            if one is None or not isinstance(one, Hashable) or one in self._texts:
                continue
            text = str(one)
            if self._numeric:
                # A row that was skipped as bad may hold anything.
                with suppress(ArithmeticError, ValueError):
                    text = str(int(Decimal(text)))
            self._texts[one] = text
            self.are_all_text &= isinstance(one, str)
            if (first := self._objects.setdefault(text, one)) is not one:
                clashes.append(f"the ids {first!r} and {one!r} have the same text, so they are one vertex")
        warn(clashes[:1])

    def text(self, vertex: Any) -> str:
        """The name by which the server knows a vertex."""
        if not self._texts and type(vertex) in (int, str):
            return str(vertex)
        if isinstance(vertex, Hashable) and vertex in self._texts:
            return self._texts[vertex]
        if self._numeric and isinstance(vertex, Real) and not isinstance(vertex, Integral) and vertex % 1 == 0:
            return str(int(float(vertex)))
        return str(vertex)

    def texts(self, vertices: Any) -> list[str]:
        """Takes one vertex or several. A string is one, and so is a tuple that is known as a vertex."""
        if isinstance(vertices, str) or not isinstance(vertices, Iterable):
            return [self.text(vertices)]
        with suppress(TypeError):
            if vertices in self._texts:
                return [self._texts[vertices]]
        return [self.text(vertex) for vertex in vertices]

    def typed(self, column: Any) -> Any:
        """An Arrow column of ids in their first type, unless an id that was added later does not fit that."""
        for kind in (self._type, pa.int64() if column.type == pa.uint64() else None):
            if kind is not None:
                with suppress(pa.ArrowException):
                    return column.cast(kind)
        return column

    def objects(self, column: Any) -> list[Any]:
        """An Arrow column of ids as Python objects."""
        ids = column.to_pylist()
        if not self._objects:
            return list(ids)
        return [None if one is None else self._objects.get(str(one), one) for one in ids]


def _is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind)
