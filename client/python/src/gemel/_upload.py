"""Sending files and tables to the server."""

import os
import stat
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from gemel._connection import Connection
from gemel._errors import GemelError
from gemel._paths import expanded
from gemel.v1 import graph_pb2
from gemel.v1 import service_pb2 as pb

_PIECE_BYTES = 1 << 20
_TABLE_NAMES = {
    pb.FILE_ROLE_VERTICES: "the vertices",
    pb.FILE_ROLE_REMOVED_EDGES: "the edges to remove",
    pb.FILE_ROLE_REMOVED_VERTICES: "the vertices to remove",
}
_WAITS = {pb.LOAD_WAIT_OTHER_LOADS: "waiting for other loads", pb.LOAD_WAIT_WORKERS: "waiting for the workers to start"}


@dataclass
class Part:
    """One file of an upload."""

    start: pb.FileStart
    open: Callable[[], Any]


def file_parts(paths: Sequence[str], role: pb.FileRole) -> list[Part]:
    def part(file: Path) -> Part:
        return Part(pb.FileStart(name=str(file), role=role, size=file.stat().st_size), lambda: _unchanging(file))

    return [part(file) for path in paths for file in _files_at(expanded(path))]


@contextmanager
def _unchanging(path: Path) -> Iterator[BinaryIO]:
    """Opens a file, and fails at the end if it has been written to since. A pipe is always being written to."""
    with path.open("rb") as file:
        before = os.fstat(file.fileno())
        yield file
        after = os.fstat(file.fileno())
    if stat.S_ISREG(before.st_mode) and (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
        raise OSError(f"{path}: it changed while it was read; load it again once it is whole")


def _files_at(path: Path) -> Iterator[Path]:
    """As on the command line, a folder's names that start with `_` or `.` are left out, and no link is entered."""
    if not path.is_dir():
        yield path
        return
    for entry in sorted(entry for entry in path.iterdir() if not entry.name.startswith(("_", "."))):
        yield from [entry] if entry.is_symlink() else _files_at(entry)


def table_part(table: pa.Table, role: pb.FileRole) -> Part:
    """Columns travel in bulk, as Parquet."""
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, use_dictionary=False, write_statistics=False)
    content = sink.getvalue()
    name = _TABLE_NAMES.get(role, "the table")
    return Part(pb.FileStart(name=name, role=role, size=content.size), lambda: pa.BufferReader(content))


@contextmanager
def _requests(request: Any, start: Any, parts: Sequence[Part]) -> Iterator[Iterator[Any]]:
    """The messages of an upload. If a file cannot be read, its error takes the place of the server's."""
    unreadable: list[OSError] = []

    def requests() -> Iterator[Any]:
        yield request(start=start)
        try:
            for part in parts:
                yield request(file=part.start)
                with part.open() as file:
                    while piece := file.read(_PIECE_BYTES):
                        yield request(data=piece)
        except OSError as error:
            # This runs on a thread of gRPC's. Without its end, the server discards the upload.
            unreadable.append(error)
            return
        if parts or isinstance(start, pb.UpdateStart):
            yield request(end=pb.UploadEnd())

    try:
        yield requests()
    except GemelError:
        if unreadable:
            raise unreadable[0] from None
        raise


def load(connection: Connection, start: pb.LoadStart, parts: Sequence[Part]) -> graph_pb2.Graph:
    total = sum(part.start.size for part in parts) or None
    graph = graph_pb2.Graph()
    with (
        _requests(pb.LoadGraphRequest, start, parts) as requests,
        connection.stream("LoadGraph", requests, pb.LoadGraphResponse) as events,
        connection.bar(f"loading {start.name}", total=total, unit="B", unit_scale=True) as bar,
    ):
        for event in events:
            if event.waiting_for:
                connection.tell(f"loading {start.name!r}: {_WAITS.get(event.waiting_for, 'waiting')}")
            bar.update(max(event.bytes_read - bar.n, 0))
            graph = event.graph
    connection.warn(graph.report.warnings)
    return graph


def update(connection: Connection, start: pb.UpdateStart, parts: Sequence[Part]) -> pb.UpdateGraphResponse:
    with (
        _requests(pb.UpdateGraphRequest, start, parts) as requests,
        connection.stream("UpdateGraph", requests, pb.UpdateGraphResponse) as responses,
    ):
        (response,) = responses
    return response
