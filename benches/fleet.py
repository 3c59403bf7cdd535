"""What a fleet costs beside one worker: time, edges cut, bytes sent and memory."""

import random
import statistics
import time
from itertools import pairwise
from pathlib import Path

from rig import Graph, Rig, Server

JOBS = ["pagerank", "bfs", "wcc", "sssp"]
TURNS = 5
RUNS_IN_A_TURN = 3
PATH_VERTICES = 100_000


def fleet(rig: Rig) -> None:
    """On the text edge list that --file names, or on a map and communities one scale lower."""
    made = (rig.graph(kind, rig.scale - 1, weighted=True, text=True, factor=12) for kind in ["map", "communities"])
    for path, options in [(rig.file, rig.file_options)] if rig.file else [(one.path, one.options) for one in made]:
        named = with_random_names(path, rig.folder)
        print(path.name)
        for ids, file in [("own ids", path), ("random text", named)]:
            print(f"  {ids}: {two_workers(rig, file, options)}", flush=True)
        for workers in [2, 4, 8, 16]:
            print(f"  random text, {workers} workers: {traffic(rig, named, options, workers)}", flush=True)
    if not rig.file:
        print(f"a path of shuffled ids: {long_path(rig)}")


def with_random_names(path: Path, folder: Path) -> Path:
    named = folder / f"random-{path.name}"
    if not named.exists():
        names: dict[str, str] = {}
        chance = random.Random(1)
        with path.open() as lines, named.open("w") as out:
            for cells in map(str.split, lines):
                ends = [names.get(end) or names.setdefault(end, f"v{chance.getrandbits(56):x}") for end in cells[:2]]
                out.write(" ".join(ends + cells[2:]) + "\n")
    return named


def two_workers(rig: Rig, path: Path, options: list[str]) -> str:
    """The time on two workers of one thread, over that on one worker of two. Searches start from the first id."""
    with path.open() as lines:
        source = f"--source={next(lines).split()[0]}"
    words = {"pagerank": ["--iterations=20"], "bfs": [source], "sssp": [source]}

    with rig.serve() as one, rig.serve(workers=2, threads=1) as two:
        one.json("load", "g", path, *options)
        by_ids = two.json("load", "g", path, *options, "--partition", "chunk")["load_seconds"]
        loading = two.json("load", "g", path, *options, "--replace")["load_seconds"]
        ratios = [f"{job} {time_ratio([one, two], job, *words.get(job, [])):.2f}" for job in JOBS]
    return f"{', '.join(ratios)}; the load takes {loading / by_ids:.2f} times that by ranges of ids"


def time_ratio(servers: list[Server], job: str, *words: str) -> float:
    """The second server's time over the first's. They take turns, so that a busy moment of the machine slows both."""
    one: list[float] = []
    two: list[float] = []
    for _ in range(TURNS):
        for server, seconds in zip(servers, [one, two], strict=True):
            # This run is not timed: the other server is still fetching memory in place of its last result's.
            server.json("run", job, "g", *words)
            seconds += [server.json("run", job, "g", *words)["compute_seconds"] for _ in range(RUNS_IN_A_TURN)]
    return statistics.median(two) / statistics.median(one)


def long_path(rig: Rig) -> str:
    """With ranges of ids, every second arc would take an exchange."""
    ids, path = random.Random(1).sample(range(PATH_VERTICES), PATH_VERTICES), rig.folder / "shuffled-path.txt"
    path.write_text("".join(f"{source} {target}\n" for source, target in pairwise(ids)))
    with rig.serve() as one, rig.serve(workers=2, threads=1) as two:
        for server in [one, two]:
            server.json("load", "g", path, "--directed")
        ratio, steps = time_ratio([one, two], "bfs", f"--source={ids[0]}"), two.json("run", "scc", "g")["iterations"]
    return f"bfs {ratio:.2f}, and scc takes {steps} steps"


def traffic(rig: Rig, path: Path, options: list[str], workers: int) -> str:
    """A step of PageRank sends a value for each mirror, and at most one for each vertex to each other worker."""
    with rig.serve(workers=workers, threads=1) as server:
        graph = server.json("load", "g", path, *options)
        sent = server.json("run", "pagerank", "g", "--iterations=20")["bytes_exchanged"] / 20 / graph["vertices"]
    cut, mirrors = graph["cut_share"], graph["mirrors_per_vertex"]
    return (
        f"{cut:.1%} cut, {mirrors:.3f} mirrors and {sent:.2f} bytes a vertex and step, of at most {8 * (workers - 1)}"
    )


def growth(rig: Rig) -> None:
    """The fullest worker's peak as workers are added, and each job's peak on 64 threads over that on two."""
    for graph in [rig.graph("map"), rig.graph("map", text=True)]:
        one, many = (fullest_peak(rig, graph, workers) for workers in [1, 16])
        print(f"{graph.path.name}: one of 16 workers takes {many / one:.1%} of a single worker's {one >> 20} MiB")
    graph, jobs = rig.graph("communities", rig.scale - 3), [*JOBS, "triangles", "lcc", "cdlp", "kcore", "louvain"]
    taken = []
    for threads in [2, 64]:
        with rig.serve(threads=threads) as server:
            resident = server.load(graph)["memory_bytes"]
            taken.append([resident + server.run(job, graph)["peak_memory_bytes"] for job in jobs])
    print(", ".join(f"{job} {many / few:.2f}" for job, few, many in zip(jobs, *taken, strict=True)))


def fullest_peak(rig: Rig, graph: Graph, workers: int) -> int:
    """The most resident bytes of any worker over a load and PageRank, less an idle worker's."""
    with rig.serve(workers=workers, threads=1) as server:
        idle = max(server.resident_bytes("VmHWM")[-workers:])
        server.load(graph)
        server.json("run", "pagerank", "g", "--iterations=20")
        # A worker fetches memory for the next job just after this one, which would otherwise count only at times.
        time.sleep(0.5)
        return max(server.resident_bytes("VmHWM")[-workers:]) - idle
