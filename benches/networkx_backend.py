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


def measure(call: Callable[[], Any], repeats: int, prepare: Callable[[], object] = lambda: None) -> tuple[float, Any]:
    """The median of the seconds, and the last answer."""
    seconds = []
    for _ in range(repeats):
        prepare()
        gc.collect()
        start = time.perf_counter()
        answer = call()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), answer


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
    parser.add_argument("--repeats", type=int, default=3, help="of Gemel's calls, and of NetworkX's PageRank")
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
        alone, theirs = measure(partial(call, backend="networkx"), own_repeats)
        converting, _ = measure(partial(call, backend="gemel"), options.repeats, graph.__networkx_cache__.clear)
        cached, ours = measure(partial(call, backend="gemel"), options.repeats)
        ratios = (
            f"converting {converting:7.3f} s {alone / converting:6.1f}x  cached {cached:7.3f} s {alone / cached:6.1f}x"
        )
        print(f"{name:12} NetworkX {alone:7.2f} s  {ratios}", flush=True)
        if not agree(graph, theirs, ours):
            sys.exit(f"the answers of {name} differ")


if __name__ == "__main__":
    main()
