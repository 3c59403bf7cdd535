"""PageRank, sampled betweenness and Louvain through NetworkX, on its own and with Gemel as the backend.

    GEMEL_WHEEL_PROGRAM=none pip install ./client/python networkx scipy
    python benches/networkx_backend.py target/release/gemel EDGES

EDGES is an undirected graph as text, two integers a line, which may be compressed with gzip or xz.
"Converting" starts from a graph of which nothing is cached, and "cached" repeats the call. Starting the private
server is left out, as importing the libraries is.
"""

import argparse
import gc
import math
import os
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

# The most by which the two may differ: for scores as a share of their sum, and for communities in modularity.
SCORE_AGREEMENT = 1e-6
MODULARITY_AGREEMENT = 0.01


def read_graph(path: Path) -> Any:
    return nx.Graph(np.loadtxt(path, np.int64, comments=["#", "%"], usecols=(0, 1)).tolist())


def measure(call: Callable[[], Any]) -> tuple[float, Any]:
    gc.collect()
    start = time.perf_counter()
    answer = call()
    return time.perf_counter() - start, answer


def agree(graph: Any, theirs: Any, ours: Any) -> bool:
    if isinstance(theirs, dict):
        difference = math.fsum(abs(ours[node] - score) for node, score in theirs.items())
        return difference <= SCORE_AGREEMENT * math.fsum(theirs.values())
    modularity = partial(nx.community.modularity, graph, backend="networkx")
    return bool(modularity(ours) >= modularity(theirs) - MODULARITY_AGREEMENT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program", type=Path, help="the gemel binary")
    parser.add_argument("edges", type=Path)
    parser.add_argument("--samples", type=int, default=16, help="the sources of betweenness")
    parser.add_argument("--repeats", type=int, default=5, help="of Gemel's calls, and of NetworkX's PageRank")
    parser.add_argument("--only", help="pagerank, betweenness or louvain")
    options = parser.parse_args()
    os.environ["GEMEL_PROGRAM"] = str(options.program.resolve())
    nx.config.warnings_to_ignore.add("cache")
    for backend in ("gemel", "networkx"):
        nx.pagerank(nx.path_graph(3), backend=backend)

    graph = read_graph(options.edges)
    print(f"{len(graph):,} nodes, {graph.number_of_edges():,} edges")
    for name, call, own_repeats in [
        ("pagerank", partial(nx.pagerank, graph), options.repeats),
        ("betweenness", partial(nx.betweenness_centrality, graph, options.samples, seed=1), 1),
        ("louvain", partial(nx.community.louvain_communities, graph, seed=1), 1),
    ]:
        if options.only not in (None, name):
            continue
        # The calls take turns, since a machine's speed drifts.
        seconds: list[list[float]] = [[], [], []]
        for repeat in range(options.repeats):
            graph.__networkx_cache__.clear()
            if repeat < own_repeats:
                taken, theirs = measure(partial(call, backend="networkx"))
                seconds[0].append(taken)
            for of_gemel in seconds[1:]:
                taken, ours = measure(partial(call, backend="gemel"))
                of_gemel.append(taken)
        alone, converting, cached = map(statistics.median, seconds)
        ratios = (
            f"converting {converting:7.3f} s {alone / converting:6.1f}x  cached {cached:7.3f} s {alone / cached:6.1f}x"
        )
        print(f"{name:12} NetworkX {alone:7.2f} s  {ratios}", flush=True)
        if not agree(graph, theirs, ours):
            sys.exit(f"the answers of {name} differ")


if __name__ == "__main__":
    main()
