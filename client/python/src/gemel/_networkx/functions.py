"""The list of NetworkX's functions that Gemel answers, and when each is worth the trip."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, TypeVar

import networkx as nx

from gemel._graph import Graph
from gemel._networkx.converted import Converted, cached, is_view
from gemel._networkx.resident import Resident
from gemel._networkx.subject import Subject

Answer = TypeVar("Answer", bound=Callable[..., Any])


class Work(Enum):
    """What a function costs NetworkX, beside a conversion, which reads every edge once."""

    LOCAL = auto()
    """It looks at a few nodes, in less time than a call to the server takes."""
    ONE_PASS = auto()
    SEVERAL_PASSES = auto()
    MANY_PASSES = auto()
    """It searches from many nodes, or moves each many times."""


_LEAST_EDGES = {Work.ONE_PASS: 20_000, Work.SEVERAL_PASSES: 20_000, Work.MANY_PASSES: 2_000}


@dataclass(frozen=True)
class Function:
    answer: Callable[..., Any]
    work: Work
    local_with: tuple[str, ...]

    def __call__(self, G: Converted | Graph, *args: Any, **kwargs: Any) -> Any:
        if isinstance(G, Graph):
            return self.answer(Resident(G), *args, **kwargs)
        subject: Subject = Converted(G.original) if is_view(G.original) else G
        if not len(subject):
            # The server holds no graph without a vertex, and NetworkX has its own rule for each function.
            name = self.answer.__name__
            own = getattr(nx, name, None) or getattr(nx.community, name)
            return own(G.original, *args, **kwargs, backend="networkx")
        return self.answer(subject, *args, **kwargs)

    def gains(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
        """`True`, or the reason to leave the call to NetworkX."""
        if self.work is Work.LOCAL or (self.local_with and self._is_narrowed(args, kwargs)):
            return "it looks at only a part of the graph"
        graph = args[0] if args else kwargs["G"]
        if self.work is Work.ONE_PASS and not ((kept := cached(graph)) is not None and kept.is_loaded):
            return "converting the graph would take as long as the function"
        enough = _LEAST_EDGES[self.work] * (1 if graph.is_directed() else 2)
        for row in graph._adj.values():
            if (enough := enough - len(row)) <= 0:
                return True
        return "the graph is too small to gain"

    def _is_narrowed(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
        given = inspect.signature(self.answer).bind_partial(*args, **kwargs).arguments
        return any(given.get(name) is not None for name in self.local_with)


FUNCTIONS: dict[str, Function] = {}


def answers(work: Work, *local_with: str) -> Callable[[Answer], Answer]:
    """Lists a function under its name. An argument that `local_with` names narrows it to a few nodes."""

    def register(answer: Answer) -> Answer:
        FUNCTIONS[answer.__name__] = Function(answer, work, local_with)
        return answer

    return register
