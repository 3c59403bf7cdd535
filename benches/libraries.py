"""Times Gemel beside NetworKit and igraph, on two threads. Run it on an otherwise idle machine.

libraries.py GEMEL FILE [--directed] [--only NAME,...]

Each line of FILE has two ids, counted from 0, and a weight. It needs the packages networkit, igraph and numpy.
"""

import argparse
import multiprocessing
import random
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import igraph
import networkit as nk
import numpy
from rig import Rig

SAMPLES, PAIRS = 16, 10_000
# A library that takes longer counts as having taken this long.
PATIENCE_SECONDS = 10.0


class Peers:
    """The graph as each library has it; `plain` is the undirected view without weights."""

    def __init__(self, path: Path, directed: bool) -> None:
        rows = numpy.fromfile(path, sep=" ").reshape(-1, 3)
        ends, self.count = rows[:, :2].astype("u8"), int(rows[:, :2].max()) + 1
        self.weighted = nk.Graph(self.count, weighted=True, directed=directed)
        self.weighted.addEdges((rows[:, 2].copy(), (ends[:, 0].copy(), ends[:, 1].copy())))
        simple = numpy.unique(numpy.sort(ends, axis=1), axis=0)
        self.plain = nk.Graph(self.count)
        self.plain.addEdges((simple[:, 0].copy(), simple[:, 1].copy()))
        self.igraph = igraph.Graph(self.count, ends.astype("i8"), directed=directed)
        self.igraph_plain, self.weights = igraph.Graph(self.count, simple.astype("i8")), rows[:, 2].tolist()
        # Each edge points to its higher id.
        self.ascending = simple[simple[:, 0] != simple[:, 1]]
        self.dag = nk.Graph(self.count, directed=True)
        self.dag.addEdges((self.ascending[:, 0].copy(), self.ascending[:, 1].copy()))
        self.igraph_dag = igraph.Graph(self.count, self.ascending.astype("i8"), directed=True)
        chance = random.Random(1)
        self.sources = [int(row[0]) for row in chance.choices(ends, k=SAMPLES)]
        self.pairs = [(int(row[0]), self.nearby(int(row[1]), chance)) for row in chance.choices(ends, k=PAIRS)]

    def nearby(self, vertex: int, chance: random.Random) -> int:
        """The end of a short walk: far pairs on a road map would take NetworKit an hour."""
        for _ in range(8):
            vertex = chance.choice(list(self.weighted.iterNeighbors(vertex)) or [vertex])
        return vertex


def cells(p: Peers, pairs: Path) -> dict[str, dict[str, Callable[[], Any]]]:
    sources = f"--sources {','.join(map(str, set(p.sources)))}"
    return {
        "kcore": {
            "NetworKit": lambda: nk.centrality.CoreDecomposition(p.plain).run(),
            "igraph": p.igraph_plain.coreness,
        },
        "lcc": {"NetworKit": lambda: nk.centrality.LocalClusteringCoefficient(p.plain, True).run()},
        "cdlp": {"NetworKit": lambda: nk.community.PLP(p.plain, maxIterations=10).run()},
        "spanning-forest": {"igraph": lambda: p.igraph.spanning_tree(p.weights, return_tree=False)},
        "articulation": {"igraph": p.igraph_plain.articulation_points},
        "bridges": {"igraph": p.igraph_plain.bridges},
        "toposort": {
            "igraph": p.igraph_dag.topological_sorting,
            "NetworKit": lambda: nk.graphtools.topologicalSort(p.dag),
        },
        f"closeness --samples {SAMPLES}": {"igraph": lambda: p.igraph.closeness(p.sources, mode="out")},
        f"harmonic --weighted --samples {SAMPLES}": {
            "igraph": lambda: p.igraph.harmonic_centrality(p.sources, mode="out", weights=p.weights),
            "NetworKit": lambda: nk.distance.SPSP(p.weighted, p.sources).run(),
        },
        f"betweenness --weighted {sources}": {
            "igraph": lambda: p.igraph.betweenness(weights=p.weights, sources=p.sources),
            "NetworKit": lambda: nk.centrality.EstimateBetweenness(p.weighted, SAMPLES, False, True).run(),
        },
        f"edge-betweenness {sources}": {"igraph": lambda: p.igraph.edge_betweenness(sources=p.sources)},
        f"distances --pairs {pairs}": {
            "NetworKit": lambda: sum(
                nk.distance.BidirectionalDijkstra(p.weighted, *pair).run().getDistance() for pair in p.pairs
            )
        },
        f"similarity --pairs {pairs}": {
            "igraph": lambda: p.igraph.similarity_jaccard(pairs=p.pairs, mode="out", loops=False),
            "NetworKit": lambda: nk.linkprediction.JaccardIndex(p.plain).runOn(p.pairs),
        },
    }


def seconds_of(work: Callable[[], Any]) -> float:
    """The better of up to two runs, in a child process so that it can be stopped."""
    best = multiprocessing.Value("d", PATIENCE_SECONDS)

    def twice() -> None:
        nk.setNumberOfThreads(2)
        for _ in range(2):
            start = time.perf_counter()
            work()
            best.value = min(best.value, time.perf_counter() - start)
            if best.value > 1:
                break

    child = multiprocessing.get_context("fork").Process(target=twice)
    child.start()
    child.join(PATIENCE_SECONDS)
    if child.exitcode:
        raise RuntimeError("a library failed")
    child.kill()
    return float(best.value)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("gemel", type=Path)
    parser.add_argument("file", type=Path)
    parser.add_argument("--directed", action="store_true")
    parser.add_argument("--only", type=lambda names: names.split(","))
    args = parser.parse_args()
    # OpenMP's threads do not survive a fork, so only the children start any.
    nk.setNumberOfThreads(1)
    peers = Peers(args.file, args.directed)
    with tempfile.TemporaryDirectory() as folder, Rig(args.gemel, Path(folder), 0, [], None, []).serve() as server:
        pairs = Path(folder, "pairs.txt")
        pairs.write_text("".join(f"{source} {target}\n" for source, target in peers.pairs))
        server.json("load", "g", args.file, "--directed" if args.directed else "--undirected")
        peers.ascending.astype("u4").tofile(Path(folder, "dag.bin"))
        server.json("load", "dag", Path(folder, "dag.bin"), "--format", "binary", "--directed")
        for job, rivals in cells(peers, pairs).items():
            name, *words = job.split()
            if args.only is None or name in args.only:
                runs = (server.json("run", name, "dag" if name == "toposort" else "g", *words) for _ in range(3))
                ours = statistics.median(run["compute_seconds"] for run in runs)
                theirs, rival = min((seconds_of(work), rival) for rival, work in rivals.items())
                over = "over " * (theirs == PATIENCE_SECONDS)
                print(f"{name:18} {theirs / ours:7.2f}x  gemel {ours:.4f}  {rival} {over}{theirs:.4f}", flush=True)


if __name__ == "__main__":
    main()
