"""Finding the `gemel` program."""

import os
import shutil
from functools import cache
from importlib import metadata
from pathlib import Path

from gemel._errors import Unavailable


def find_program(program: str | os.PathLike[str] | None) -> str:
    """The one that is named, or else the wheel's own, or else the one on the `PATH`."""
    program = program or os.environ.get("GEMEL_PROGRAM") or _bundled() or "gemel"
    found = shutil.which(Path(program).expanduser() if os.fspath(program).startswith("~") else program)
    if found is None:
        raise Unavailable(
            f"cannot find the program {program}; install a wheel that has it, which needs Rust to build, "
            "or name it with program= or GEMEL_PROGRAM"
        )
    return os.fspath(found)


@cache
def _bundled() -> Path | None:
    """The installer has recorded where it put the program, so its folder need not be on the `PATH`."""
    recorded = [Path(file.locate()) for file in metadata.files("gemel") or [] if file.parts[-2:] == ("bin", "gemel")]
    # `pip install --target` moves the folder after it has made that record.
    moved = [Path(__file__).parents[1] / "bin/gemel"] if recorded else []
    return next((path.resolve() for path in recorded + moved if path.is_file()), None)
