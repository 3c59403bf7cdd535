"""A private server on this machine."""

import json
import os
import shutil
import subprocess
import tempfile
import time
import weakref
from typing import IO

from gemel._connection import Connection, open_channel
from gemel._errors import Unavailable
from gemel._service import Service

_START_SECONDS = 120
_STOP_SECONDS = 30


def local(
    workers: int = 1,
    *,
    threads: int | None = None,
    memory: int | str | None = None,
    import_root: str | os.PathLike[str] | None = None,
    program: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Service:
    """Starts a server on loopback that keeps nothing. It stops when the service is closed, or Python exits.

    Args:
        workers: More than one are MPI processes.
        threads: For each worker; likewise `memory`, in bytes or as text such as `8GiB`.
        import_root: The folder from which loads with `on_workers` may read.
        program: The `gemel` program; by default `GEMEL_PROGRAM`, or the one on the `PATH`.
    """
    found = find_program(program)
    options = {"workers": workers, "threads": threads, "memory": memory, "import-root": import_root}
    command = [found, "serve", "--ephemeral", "--listen=127.0.0.1:0", "--metrics-listen=127.0.0.1:0"]
    command += ["--log-format=json", *(f"--{name}={value}" for name, value in options.items() if value is not None)]
    # Settings that are meant for a shared server must not shape this one.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GEMEL_")}
    # The file has no name, so nothing is left behind however Python ends.
    log = tempfile.TemporaryFile()  # noqa: SIM115
    # In a session of its own, so that interrupting a notebook's cell does not end the server.
    server = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment, start_new_session=True
    )
    try:
        address = _await_address(server, log)
    except BaseException:
        _stop(server, log)
        raise
    connection = Connection(open_channel(address), None, progress)
    # Graphs and results hold the connection too, so the server lasts as long as any of them.
    return Service(connection, address, weakref.finalize(connection, _stop, server, log))


def find_program(program: str | os.PathLike[str] | None) -> str:
    program = program or os.environ.get("GEMEL_PROGRAM") or "gemel"
    found = shutil.which(os.fspath(program))
    if found is None:
        raise Unavailable(f"cannot find the program {program}; install Gemel, or name it with program=")
    return found


def _await_address(server: "subprocess.Popen[bytes]", log: IO[bytes]) -> str:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        for line in _text_of(log).splitlines():
            if '"message":"serving"' in line and line.endswith("}"):
                return str(json.loads(line)["grpc"])
        time.sleep(0.02)
    raise Unavailable(f"the server did not start: {_text_of(log).strip()}")


def _text_of(log: IO[bytes]) -> str:
    """Leaves the file's position alone, since the server writes at it."""
    return os.pread(log.fileno(), os.fstat(log.fileno()).st_size, 0).decode(errors="replace")


def _stop(server: "subprocess.Popen[bytes]", log: IO[bytes]) -> None:
    server.terminate()
    try:
        server.wait(_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        server.kill()
        server.wait()
    log.close()
