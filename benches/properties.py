"""Measures what properties, views and updates cost, each beside its target. Run it on an otherwise idle machine.

    pip install duckdb
    properties.py GEMEL [--scale 21 | --edges FILE] [--before OLDER_GEMEL]

The graph is undirected, and has a weight and three edge properties: a text, a date and an integer. Its edges are
generated communities, or the lines `source target weight` of FILE. Loads and updates are timed as whole commands, on
one worker of two threads with a data directory.
"""

import argparse
import random
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import duckdb
from rig import Rig, Server

HEADER = "source,target,weight,kind,day,fee\n"
KEEP = ["--edge-properties", "all"]
HALF = "day < '2024-07-02'"
UPDATE_EDGES = 1000
REPEATS = 3


@dataclass
class Inputs:
    folder: Path
    #: The edges with their properties, as CSV and as Parquet.
    rows: Path
    parquet: Path
    #: Without the properties' columns.
    bare: Path
    #: A tenth of the rows, among a tenth of the ids.
    tenth: Path
    ids: int


def database() -> duckdb.DuckDBPyConnection:
    base = duckdb.connect(config={"threads": 2})
    base.execute("SET enable_progress_bar = false")
    return base


def prepare(edges: Path, folder: Path) -> Inputs:
    with database() as base:
        base.execute(
            """CREATE TABLE payments AS SELECT source, target, weight,
                ['wire', 'card', 'cash', 'cheque'][1 + (hash(source, target, 1) % 4)::INT] AS kind,
                DATE '2024-01-01' + (hash(source, target, 2) % 366)::INT AS day,
                (hash(source, target, 3) % 1000)::INT AS fee
            FROM read_csv(?, delim = ' ', header = false, names = ['source', 'target', 'weight'])""",
            [str(edges)],
        )
        ((ids,),) = base.execute("SELECT max(greatest(source, target)) + 1 FROM payments").fetchall()
        inputs = Inputs(
            folder, folder / "rows.csv", folder / "rows.parquet", folder / "bare.csv", folder / "tenth.csv", ids
        )
        base.table("payments").write_csv(str(inputs.rows))
        base.table("payments").write_parquet(str(inputs.parquet))
        base.sql("SELECT source, target, weight FROM payments").write_csv(str(inputs.bare))
        tenth = "SELECT * REPLACE (source // 10 AS source, target // 10 AS target) FROM payments WHERE fee % 10 = 0"
        base.sql(tenth).write_csv(str(inputs.tenth))
    return inputs


def write_updates(folder: Path, count: int, ids: int) -> list[Path]:
    """About one edge in 500 brings a new vertex."""
    folder.mkdir()
    pick = partial(random.Random(1).randrange, ids + ids // 1000 + 1)
    paths = [folder / f"{number}.csv" for number in range(count)]
    for path in paths:
        path.write_text(HEADER + "".join(f"{pick()},{pick()},7,wire,2024-12-31,5\n" for _ in range(UPDATE_EDGES)))
    return paths


@contextmanager
def serve(rig: Rig) -> Iterator[tuple[Server, Path]]:
    with tempfile.TemporaryDirectory(dir=rig.folder) as data, rig.serve("--data-dir", data) as server:
        yield server, Path(data)


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def load(server: Server, *words: object, name: str = "g") -> float:
    return seconds(lambda: server.call("load", name, *words, "--undirected", "--replace"))


def usual_load(server: Server, *words: object) -> float:
    return statistics.median(load(server, *words) for _ in range(REPEATS))


def pagerank(server: Server, *words: object) -> float:
    jobs = (server.json("run", "pagerank", *words, "--iterations", 20) for _ in range(REPEATS))
    return float(statistics.median(job["compute_seconds"] for job in jobs))


def report(measure: str, ours: float, against: float, most: float | None = None, unit: str = "s") -> None:
    verdict = "" if most is None else f"  at most {most:.2f}: {'holds' if ours <= most * against else 'MISSED'}"
    print(f"{measure:64} {ours:9.3f} / {against:9.3f} {unit:3} = {ours / against:6.3f}{verdict}", flush=True)


def plain_graph(rig: Rig, before: Path, inputs: Inputs) -> None:
    figures = []
    for program in [rig.gemel, before]:
        with serve(replace(rig, gemel=program)) as (server, _):
            loading = usual_load(server, inputs.bare)
            figures.append((loading, server.json("info", "g")["memory_bytes"] / 2**20, pagerank(server, "g")))
    for measure, unit, now, then in zip(["load", "memory", "PageRank"], ["s", "MiB", "s"], *figures, strict=True):
        report(f"No properties: {measure}, against the older program", now, then, 1.05, unit)


def loads_and_views(rig: Rig, inputs: Inputs) -> float:
    """Returns the time of the load with properties."""
    with serve(rig) as (server, _), database() as base:
        bare, without = usual_load(server, inputs.bare), usual_load(server, inputs.rows)
        loading = usual_load(server, inputs.rows, *KEEP)
        report("Load with properties, against the same file without", loading, without, 2)
        report("  against a file that lacks their columns", loading, bare)

        half = inputs.folder / "half.parquet"
        filtered = base.read_parquet(str(inputs.parquet)).filter(HALF).select("source, target, weight")
        detours = [
            seconds(lambda: filtered.write_parquet(str(half))) + load(server, half, name="half") for _ in range(REPEATS)
        ]
        # Each further space makes it another view, which is not cached yet.
        jobs = [server.json("run", "degree", "g", "--edges-where", HALF + " " * spaces) for spaces in range(REPEATS)]
        building = statistics.median(job["view_seconds"] for job in jobs)
        report(
            "Building a view of half the rows, against DuckDB and a load", building, statistics.median(detours), 1 / 3
        )
        cached = pagerank(server, "g", "--edges-where", HALF)
        report("PageRank on the cached view, against on that load", cached, pagerank(server, "half"), 1.1)
    return loading


def acknowledge(server: Server, updates: dict[str, list[Path]]) -> list[float]:
    """The usual seconds for each graph. They take turns, since a machine's speed drifts."""
    turns = [
        [
            seconds(partial(server.call, "update", name, "--add", path))
            for name, path in zip(updates, paths, strict=True)
        ]
        for paths in zip(*updates.values(), strict=True)
    ]
    return [statistics.median(of_graph) for of_graph in zip(*turns, strict=True)]


def footprint(server: Server, data: Path) -> list[float]:
    """MiB of the budget, of the process and of the data directory, once no snapshot is being written."""
    server.json("run", "degree", "g")
    while any((data / "partial").iterdir()):
        time.sleep(0.5)
    stored = sum(path.stat().st_size for path in (data / "graphs").iterdir())
    budget = sum(worker["memory_bytes"] for worker in server.json("status")["workers"])
    return [size / 2**20 for size in (budget, sum(server.resident_bytes("VmRSS")), stored)]


def changes(rig: Rig, inputs: Inputs, loading: float, count: int) -> None:
    small_updates = write_updates(inputs.folder / "small-updates", 100, inputs.ids // 10)
    updates = write_updates(inputs.folder / "updates", count, inputs.ids)
    with serve(rig) as (server, data):
        load(server, inputs.rows, *KEEP)
        load(server, inputs.tenth, *KEEP, name="tenth")
        acknowledging, on_tenth = acknowledge(server, {"g": updates[:100], "tenth": small_updates})
        server.call("drop", "tenth")
        report("Acknowledging 1,000 edges, against the load", acknowledging, loading, 0.01)
        report("  against on a tenth of the graph", acknowledging, on_tenth, 1.1)
        first, second = (seconds(partial(server.json, "run", "degree", "g")) for _ in range(2))
        report("The first job's wait after 100 updates, against the load", first - second, loading, 0.2)
        for path in updates[100:]:
            server.call("update", "g", "--add", path)
        updated = footprint(server, data)
    with serve(rig) as (server, data):
        load(server, inputs.rows, inputs.folder / "updates", *KEEP)
        fresh = footprint(server, data)
    for measure, ours, theirs in zip(["Budget", "Resident memory", "Data directory"], updated, fresh, strict=True):
        report(f"{measure} after {count:,} updates, against a fresh load", ours, theirs, 1.5, "MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("gemel", type=Path)
    parser.add_argument("--scale", type=int, default=21, help="generate a graph with 2^SCALE ids")
    parser.add_argument("--edges", type=Path, help="take this graph instead")
    parser.add_argument("--updates", type=int, default=1000, help="how many come before memory is measured")
    parser.add_argument("--before", type=Path, help="an older program, to compare a graph without properties with")
    parser.add_argument("--graphs", type=Path, default=Path("target/graphs"), help="where the files go")
    options = parser.parse_args()
    if options.updates < 100:
        parser.error("--updates must be at least 100")
    options.graphs.mkdir(parents=True, exist_ok=True)
    rig = Rig(options.gemel.resolve(), options.graphs.resolve(), options.scale, [], None, [])
    edges = options.edges or rig.graph("communities", weighted=True, text=True).path
    with tempfile.TemporaryDirectory(dir=rig.folder) as folder:
        inputs = prepare(edges, Path(folder))
        if options.before:
            plain_graph(rig, options.before.resolve(), inputs)
        changes(rig, inputs, loads_and_views(rig, inputs), options.updates)


if __name__ == "__main__":
    main()
