"""How files would be loaded, found without a server."""

import json
import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from gemel._errors import InvalidArgument, warn
from gemel._keywords import in_keywords
from gemel._paths import expanded
from gemel._program import find_program

_FLAGS = {"source": "source-column", "target": "target-column", "weight": "weight-column"}
_OPPOSITES = {"directed": "--undirected", "header": "--no-header"}


@dataclass(frozen=True)
class Preview:
    """What `preview` found. `rows` counts the edges as the files list them, and `first_edges` has up to ten."""

    format: str
    columns: list[str]
    confidence: str | None
    reasons: list[str]
    rows: int
    directed: bool
    weighted: bool
    first_edges: pd.DataFrame


def preview(
    paths: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    program: str | os.PathLike[str] | None = None,
    **options: object,
) -> Preview:
    """Shows how `Service.load` would read files, as `gemel load --dry-run` does.

    Args:
        program: The `gemel` program, which is otherwise found as `local` finds it.
        options: Those of `Service.load`.
    """
    files = [str(expanded(path)) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if isinstance(vertices := options.get("vertices"), str | os.PathLike):
        options["vertices"] = expanded(vertices)
    flags = [flag for name, value in options.items() if (flag := _flag(name, value))]
    command = [find_program(program), "load", "--dry-run", "--json", *flags, "--", "preview", *files]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", check=False)
    if done.returncode:
        raise InvalidArgument(in_keywords(done.stderr.strip().removeprefix("error: ")))
    found = json.loads(done.stdout)
    report = found["report"]
    warn([in_keywords(warning) for warning in report["warnings"]])
    edges = pd.DataFrame(found["first_edges"], columns=["source", "target", "weight"][: 3 if found["weighted"] else 2])
    facts = {name: report[name] for name in ("format", "columns", "confidence", "reasons", "rows")}
    return Preview(**facts, directed=found["directed"], weighted=found["weighted"], first_edges=edges)


def _flag(name: str, value: object) -> str | None:
    if value is None:
        return None
    if value is False:
        return _OPPOSITES.get(name)
    if isinstance(value, list | tuple):
        value = ",".join(value)
    flag = "--" + _FLAGS.get(name, name.replace("_", "-"))
    return flag if value is True else f"{flag}={value}"
