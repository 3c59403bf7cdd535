"""Paths as people write them."""

import os
from pathlib import Path
from typing import Any


def expanded(path: str | os.PathLike[str]) -> Path:
    """Replaces a leading `~` by the home folder, unless a file really has that name."""
    return Path(path if os.path.lexists(path) else os.path.expanduser(path))  # noqa: PTH111


def paths_in(data: Any) -> list[str] | None:
    """The paths, if `data` is one or a list of them."""
    items = data if isinstance(data, list | tuple) else [data]
    return [os.fspath(item) for item in items] if all(isinstance(item, str | os.PathLike) for item in items) else None
