"""A private server on this machine."""

import os
import weakref

from gemel._connection import Connection, open_channel
from gemel._paths import expanded
from gemel._process import ServerProcess
from gemel._program import find_program
from gemel._service import Service


def local(
    workers: int = 1,
    *,
    threads: int | None = None,
    memory: int | str | None = None,
    import_root: str | os.PathLike[str] | None = None,
    program: str | os.PathLike[str] | None = None,
    progress: bool = True,
    keep_types: bool = False,
) -> Service:
    """Starts a server on loopback that keeps nothing. It stops when the service is closed, or Python ends.

    Args:
        workers: More than one are MPI processes, or threads if the program was built without MPI.
        threads: For each worker; likewise `memory`, in bytes or as text such as `8GiB`.
        import_root: The folder from which loads with `on_workers` may read.
        program: The `gemel` program; by default `GEMEL_PROGRAM`, the wheel's own, or the one on the `PATH`.
        keep_types: Ids come back in the types in which they went in, and counts are signed.
    """
    root = None if import_root is None else expanded(import_root)
    options = {"workers": workers, "threads": threads, "memory": memory, "import-root": root}
    command = [find_program(program), "serve", "--ephemeral", "--listen=127.0.0.1:0", "--metrics-listen=127.0.0.1:0"]
    command += ["--log-format=json", *(f"--{name}={value}" for name, value in options.items() if value is not None)]
    server = ServerProcess(command)
    try:
        address = server.await_address()
    except BaseException:
        server.stop()
        raise
    connection = Connection(open_channel(address), None, progress=progress, keep_types=keep_types, private=True)
    # Graphs and results hold the connection too, so the server lasts as long as any of them.
    return Service(connection, address, weakref.finalize(connection, server.stop))
