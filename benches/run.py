"""Measures Gemel on graphs of its own making, or on a file of yours. Run it on an otherwise idle machine.

run.py GEMEL [SECTION...] [--scale 22] [--graphs DIR] [--native PROGRAM]
run.py GEMEL --file FILE [--load-options="--undirected"]
"""

import argparse
import shlex
import shutil
import statistics
import subprocess
import time
from pathlib import Path

from fleet import fleet, growth
from rig import Graph, Rig

KINDS = ["kronecker", "uniform", "grid"]
POLICIES = ["dp-oh", "dp-ol", "dp-rh", "dp-rl", "pd-ho", "pd-lo", "pd-hr", "pd-lr", "c-pg", "c-r"]
SEARCHES = ["bfs", "sssp", "betweenness"]
OTHER_JOBS = [
    "betweenness --samples 16",
    "pagerank --iterations 20",
    "pagerank --iterations 20 --weighted",
    "hits --max-iterations 10 --tolerance 0",
    *["wcc", "scc", "triangles", "lcc", "kcore", "cdlp", "louvain"],
]
MIB = 1 << 20


def speed(rig: Rig) -> None:
    """The five algorithms on one worker of two threads, and on two workers of one."""
    bandwidth = rig.memory_bandwidth()
    print(f"memory gives {bandwidth / 1e9:.1f} GB/s")
    for kind in KINDS:
        times: dict[str, list[float]] = {}
        for workers in [1, 2]:
            for weighted, algorithms in [(False, ["pagerank", "bfs", "wcc", "betweenness"]), (True, ["sssp"])]:
                graph = rig.graph(kind, weighted=weighted)
                with rig.serve(workers=workers, threads=2 // workers) as server:
                    server.load(graph)
                    for algorithm in algorithms:
                        times.setdefault(algorithm, []).append(server.seconds(algorithm, graph))
        for algorithm, (one, two) in times.items():
            print(f"{algorithm:12} {kind:10} {one:.3f} s; on two workers {two / one:.2f} times as long")
        with rig.serve(threads=1) as server:
            loaded = server.load(rig.graph(kind))
            alone, both = server.seconds("pagerank", rig.graph(kind)), times["pagerank"][0]
        # Each of 20 steps reads 4 bytes an arc, and for each vertex reads a rank and a degree and writes a rank.
        least = 20 * (8 * loaded["edges"] + 20 * loaded["vertices"]) / bandwidth
        print(f"{'pagerank':12} {kind:10} {alone / both:.2f} times one thread's speed, {least / both:.0%} of the limit")


def kinds(rig: Rig) -> None:
    """Every kind of job on a crawl, communities and a map, one scale lower."""
    for kind in ["crawl", "communities", "map"]:
        graph = rig.graph(kind, rig.scale - 1, weighted=True, factor=12)
        every_job(rig, graph.path, graph.options)


def own(rig: Rig) -> None:
    """The same on the file that --file names."""
    if rig.file:
        every_job(rig, rig.file, rig.file_options)


def every_job(rig: Rig, path: Path, options: list[str]) -> None:
    """Searches start from the vertex with the most arcs out."""
    with rig.serve() as server:
        loaded = server.json("load", "g", path, *options)
        size = f"{loaded['vertices']} vertices and {loaded['edges']} edges, in the order of {loaded['vertex_order']}"
        print(f"{path.name}: {size}; {loaded['load_seconds']:.2f} s, {loaded['memory_bytes'] // MIB} MiB")
        source = server.json("run", "degree", "g", "--top", 1)["rows"][0]["vertex"]
        jobs = [[*shlex.split(job), *[f"--source={source}"] * (job in SEARCHES)] for job in SEARCHES + OTHER_JOBS]
        for algorithm, *words in jobs:
            runs = [server.json("run", algorithm, "g", *words) for _ in range(3)]
            seconds = [run["compute_seconds"] for run in runs]
            methods = ", ".join(total["method"] for total in runs[-1]["methods"])
            name = " ".join([algorithm, *words])
            print(f"  {name:44} {statistics.median(seconds):8.4f} s, at first {seconds[0]:.4f}: {methods}")


def analytics(rig: Rig) -> None:
    """The algorithms on whole rows, two scales lower."""
    for kind in KINDS:
        graph = rig.graph(kind, rig.scale - 2)
        with rig.serve() as server:
            server.load(graph)
            for algorithm in ["cdlp", "lcc", "triangles", "kcore", "louvain"]:
                print(f"{algorithm:12} {kind:10} {server.run(algorithm, graph)['compute_seconds']:.3f} s")


def memory(rig: Rig) -> None:
    """Resident bytes for each arc of a Kronecker graph, over all processes."""
    for scale, workers in [(rig.scale - 1, 1), (rig.scale, 1), (rig.scale + 2, 1), (rig.scale, 4)]:
        with rig.serve(workers=workers) as server:
            arcs = 2 * server.load(rig.graph("kronecker", scale))["edges"]
            idle, peak = ([size / arcs for size in server.resident_bytes(field)] for field in ["VmRSS", "VmHWM"])
        print(f"scale {scale} on {workers}: {sum(idle):.2f} idle ({max(idle):.2f} in one), {sum(peak):.2f} at the peak")


def loading(rig: Rig) -> None:
    """Text files: a tenth of the edges, text ids, and coming back from a snapshot."""
    whole, tenth = (rig.graph("kronecker", text=True, factor=factor) for factor in [20, 2])
    named, data = rig.folder / f"named-{whole.path.name}", rig.folder / "data"
    if not named.exists():
        with whole.path.open("rb") as numbers, named.open("wb") as names:
            while lines := numbers.read(1 << 24) + numbers.readline():
                names.write(b"v" + lines[:-1].replace(b" ", b" v").replace(b"\n", b"\nv") + b"\n")
    for name, graph in [("a tenth", tenth), ("numbers", whole), ("text ids", Graph(named, rig.scale, whole.options))]:
        with rig.serve() as server:
            start = time.perf_counter()
            edges, seconds = server.load(graph)["edges"], time.perf_counter() - start
            print(f"{name}: {edges} edges in {seconds:.2f} s, {server.resident_bytes('VmHWM')[0] // MIB} MiB")
    for name in ["loading and storing", "restoring"]:
        start = time.perf_counter()
        with rig.serve("--data-dir", data) as server:
            if name != "restoring":
                server.load(whole)
            server.call("run", "degree", "g", "--top", 1)
            print(f"{name}: {time.perf_counter() - start:.2f} s")
    shutil.rmtree(data)


def exchange(rig: Rig) -> None:
    """Bytes sent in a step of PageRank, over the 8(p - 1)n of the model."""
    for kind in KINDS:
        graph, shares = rig.graph(kind, rig.scale - 4), []
        for workers in [2, 4, 8]:
            with rig.serve(workers=workers, threads=1) as server:
                server.load(graph)
                server.run("pagerank", graph)
                shares.append(server.metric("gemel_exchanged_bytes_total") / 20 / (8 * (workers - 1) << graph.scale))
        print(f"{kind:10} on 2, 4 and 8 workers: {', '.join(f'{share:.3f}' for share in shares)}")


def disk(rig: Rig) -> None:
    """Graphs on disk, under small budgets."""
    for kind in ["kronecker", "grid"]:
        for policy in ["chunk", "greedy"]:
            on_disk(rig, rig.graph(kind), 120, policy, ["pagerank"])
    on_disk(rig, rig.graph("kronecker"), 24, "chunk", ["pagerank"])
    on_disk(rig, rig.graph("grid"), 32, "chunk", ["bfs"])


def beyond(rig: Rig) -> None:
    """A graph whose values alone do not fit, two scales higher, with the export of each result."""
    graph, result = rig.graph("uniform", rig.scale + 2, weighted=True), rig.folder / "result.parquet"
    on_disk(rig, graph, 128, "chunk", ["pagerank", "bfs", "sssp", "wcc"], "--output", result)
    result.unlink()


def on_disk(rig: Rig, graph: Graph, budget: int, policy: str, algorithms: list[str], *options: object) -> None:
    with rig.serve("--memory", f"{budget}MiB") as server:
        loaded = server.load(graph, "--storage", "disk", "--partition", policy)
        shape = f"{len(loaded['partitions'])} partitions, replication {loaded['replication_factor']:.2f}"
        size = f"{loaded['disk_bytes'] // MIB} MiB in {loaded['load_seconds']:.1f} s"
        print(f"{graph.path.stem}, {budget} MiB, {policy}: {shape}, {size}; {graph.disk_bandwidth() / MIB:.0f} MiB/s")
        for algorithm in algorithms:
            job = server.run(algorithm, graph, *options)
            job |= job["work"]
            traffic = f"{job['disk_bytes_read'] // MIB} MiB read, {job['disk_bytes_written'] // MIB} written"
            times = f"{job['compute_seconds']:.2f} s, of which mirrors {job['mirror_seconds']:.2f}"
            print(f"  {algorithm}: {times}; {traffic}; peak so far {server.resident_bytes('VmHWM')[0] // MIB} MiB")


def policies(rig: Rig) -> None:
    """The policies on two workers with devices four times as fast. The time is loading's, over that by chunks."""
    graph = rig.graph("kronecker", rig.scale - 4)
    with rig.serve(workers=2, threads=1) as server:
        server.load(graph, "--device", "opencl", "--device-ratio", 4)
        plain = server.load(graph)["load_seconds"]
        for policy in POLICIES:
            loaded = server.load(graph, "--device", "opencl", "--device-ratio", 4, "--partition", policy)
            work = [part["edges"] / (4 if part.get("device") else 1) for part in loaded["partitions"]]
            sent = server.run("pagerank", graph)["bytes_exchanged"] / 20 / (1 << graph.scale)
            balance, slower = max(work) * len(work) / sum(work), loaded["load_seconds"] / plain
            print(f"{policy:6} slowest unit {balance:.3f}, {sent:.1f} bytes a vertex, time {slower:.2f}")


def serial(rig: Rig) -> None:
    """The share of each job's time in which only one thread has work, on communities one scale lower."""
    subprocess.run([*rig.native, "serial", rig.graph("communities", rig.scale - 1, factor=12).path], check=True)


def native(rig: Rig) -> None:
    """Each technique switched off, and small questions."""
    grid = rig.graph("grid")
    subprocess.run([*rig.native, "techniques", rig.graph("kronecker", rig.scale - 1).path, grid.path], check=True)
    with rig.serve() as server:
        server.load(grid)
        subprocess.run([*rig.native, "latency", server.address, "g", str(grid.source() + 100)], check=True)
        subprocess.run([*rig.native, "questions", server.address, "g"], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("gemel", type=Path)
    parser.add_argument("sections", nargs="*")
    parser.add_argument("--scale", type=int, default=22)
    parser.add_argument("--graphs", type=Path, default=Path("target/graphs"), help="about 13 GB at scale 22")
    parser.add_argument("--native", default="cargo bench --quiet --bench native --")
    parser.add_argument("--file", type=Path, help="measure this graph, and nothing else")
    parser.add_argument("--load-options", default="", help="what `gemel load` needs for that file")
    args = parser.parse_args()
    parts = [own, kinds, speed, analytics, memory, loading, exchange, fleet, growth, serial]
    parts += [disk, beyond, policies, native]
    sections = {section.__name__: section for section in parts}
    if unknown := set(args.sections) - set(sections):
        parser.error(f"no section {unknown.pop()}; there are {', '.join(sections)}")
    args.graphs.mkdir(parents=True, exist_ok=True)
    rig = Rig(
        args.gemel.resolve(),
        args.graphs.resolve(),
        args.scale,
        args.native.split(),
        args.file,
        shlex.split(args.load_options),
    )
    for name in args.sections or (["own"] if args.file else list(sections)[1:]):
        print(f"\n== {name}", flush=True)
        sections[name](rig)


if __name__ == "__main__":
    main()
