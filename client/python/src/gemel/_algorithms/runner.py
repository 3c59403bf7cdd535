"""What the methods have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, TypedDict

from gemel._result import Result


class JobOptions(TypedDict, total=False):
    """What every algorithm takes; see `Graph.submit`."""

    mode: Literal["auto", "sparse", "dense"]
    timeout: float | None
    request_key: str
    save: str
    with_properties: str | Sequence[str]


class Runner(ABC):
    @abstractmethod
    def run(self, algorithm: str, /, **arguments: Any) -> Result: ...
