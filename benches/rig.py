"""Starts servers and makes graphs for the benchmarks."""

import json
import mmap
import os
import socket
import statistics
import struct
import subprocess
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass
class Graph:
    path: Path
    scale: int
    options: list[str]

    def source(self) -> int:
        """A vertex with edges: the first of the middle record of a binary file."""
        record = 12 if "binary-weighted" in self.options else 8
        with self.path.open("rb") as file:
            file.seek(self.path.stat().st_size // record // 2 * record)
            return int(struct.unpack("<I", file.read(4))[0])

    def disk_bandwidth(self) -> float:
        """Bytes a second, reading the file past the page cache."""
        os.sync()
        with os.fdopen(os.open(self.path, os.O_RDONLY | os.O_DIRECT), "rb", 0) as file, mmap.mmap(-1, 1 << 20) as piece:
            start = time.perf_counter()
            while file.readinto(piece) == len(piece):
                pass
            return self.path.stat().st_size / (time.perf_counter() - start)


@dataclass
class Server:
    gemel: Path
    address: str
    metrics: str
    pid: int

    def call(self, *words: object) -> str:
        command = [str(self.gemel), *map(str, words), "--server", self.address]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(done.stderr.strip())
        return done.stdout

    def json(self, *words: object) -> Any:
        return json.loads(self.call(*words, "--json"))

    def load(self, graph: Graph, *options: object) -> Any:
        return self.json("load", "g", graph.path, "--replace", *graph.options, *options)

    def run(self, algorithm: str, graph: Graph, *options: object) -> Any:
        arguments = {
            "pagerank": ["--iterations", 20],
            "bfs": ["--source", graph.source()],
            "sssp": ["--source", graph.source()],
            "betweenness": ["--sources", graph.source()],
        }
        return self.json("run", algorithm, "g", *arguments.get(algorithm, []), *options)

    def seconds(self, algorithm: str, graph: Graph) -> float:
        return float(statistics.median(self.run(algorithm, graph)["compute_seconds"] for _ in range(3)))

    def metric(self, name: str) -> float:
        """The sum of a metric's series."""
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"http://{self.metrics}/metrics"
        ) as page:
            lines = page.read().decode().splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.replace("{", " ").split()[0] == name)

    def resident_bytes(self, field: str) -> list[int]:
        """`VmRSS` or `VmHWM` of each process, the coordinator's first."""
        pids = dict.fromkeys([self.pid, *(worker["pid"] for worker in self.json("status")["workers"])])
        return [1024 * int(Path(f"/proc/{pid}/status").read_text().split(f"{field}:")[1].split()[0]) for pid in pids]


@dataclass
class Rig:
    gemel: Path
    folder: Path
    scale: int
    native: list[str]
    file: Path | None
    file_options: list[str]

    def memory_bandwidth(self) -> float:
        return float(subprocess.check_output([*self.native, "bandwidth"]))

    def graph(
        self, kind: str, scale: int = 0, *, weighted: bool = False, text: bool = False, factor: int = 16
    ) -> Graph:
        """A graph, made if it is missing. Only a crawl is directed."""
        scale = scale or self.scale
        path = self.folder / f"{kind}{scale}x{factor}{'w' * weighted}.{'txt' if text else 'bin'}"
        if not path.exists():
            flags = ["--weighted"] * weighted + ["--binary"] * (not text)
            size = ["--scale", str(scale), "--edge-factor", str(factor)]
            subprocess.run([self.gemel, "generate", kind, *size, *flags, "--output", path], check=True)
        layout = (
            [] if text else ["--format", "binary-weighted" if weighted else "binary", "--vertex-count", str(1 << scale)]
        )
        return Graph(path, scale, ["--directed" if kind == "crawl" else "--undirected", *layout])

    @contextmanager
    def serve(self, *options: object, workers: int = 1, threads: int = 2) -> Iterator[Server]:
        address, metrics = _free_address(), _free_address()
        words = ["serve", "--listen", address, "--metrics-listen", metrics, "--workers", workers, "--threads", threads]
        words += options if "--data-dir" in options else [*options, "--ephemeral"]
        # The files of a graph on disk go where the graphs are, as /tmp may be memory.
        environment = {**os.environ, "TMPDIR": str(self.folder)}
        with subprocess.Popen([self.gemel, *map(str, words)], stderr=subprocess.DEVNULL, env=environment) as process:
            try:
                yield _when_ready(Server(self.gemel, address, metrics, process.pid))
            finally:
                process.terminate()


def _when_ready(server: Server) -> Server:
    deadline = time.monotonic() + 60
    while True:
        try:
            server.call("status")
        except RuntimeError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)
        else:
            return server


def _free_address() -> str:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"
