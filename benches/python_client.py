"""From a pandas frame of a million edges to PageRank in a frame: Gemel beside NetworkX and igraph.

    GEMEL_WHEEL_PROGRAM=none pip install ./client/python igraph networkx scipy
    python benches/python_client.py target/release/gemel

Each contender is timed on all of its work: building the graph, ranking it and making the frame. Starting Gemel's
server is left out, as importing the libraries is.
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import gemel
import igraph
import networkx
import pandas as pd

DAMPING = 0.85
TOLERANCE = 1e-8
# The most by which two contenders' ranks may differ, summed over the vertices.
AGREEMENT = 1e-6

Contender = Callable[[pd.DataFrame], pd.DataFrame]


def make_edges(program: Path, count: int) -> pd.DataFrame:
    """Distinct arcs of a Kronecker graph among the ids 0 to n-1, so that all three see the same graph."""
    scale = max(count // 8, 256).bit_length()
    text = subprocess.check_output([str(program), "generate", "kronecker", "--scale", str(scale)])
    edges = pd.read_csv(io.BytesIO(text), sep=r"\s+", comment="#", names=["source", "target"])
    ends, _ = pd.factorize(edges.drop_duplicates().head(count).to_numpy().ravel(), sort=True)
    return pd.DataFrame(ends.reshape(-1, 2), columns=["source", "target"])


def with_gemel(service: gemel.Service, edges: pd.DataFrame) -> pd.DataFrame:
    graph = service.load("edges", edges, replace=True)
    return graph.pagerank(damping=DAMPING, tolerance=TOLERANCE).to_pandas()


def with_networkx(edges: pd.DataFrame) -> pd.DataFrame:
    graph = networkx.from_pandas_edgelist(edges, create_using=networkx.DiGraph)
    # NetworkX multiplies its tolerance by the number of vertices.
    ranks = networkx.pagerank(graph, alpha=DAMPING, tol=TOLERANCE / len(graph), max_iter=1000)
    return pd.DataFrame({"vertex": list(ranks), "rank": list(ranks.values())})


def with_igraph(edges: pd.DataFrame) -> pd.DataFrame:
    graph = igraph.Graph.DataFrame(edges, directed=True, use_vids=True)
    return pd.DataFrame({"vertex": range(graph.vcount()), "rank": graph.pagerank(damping=DAMPING)})


def measure(contender: Contender, edges: pd.DataFrame, repeats: int) -> tuple[float, "pd.Series[float]"]:
    """The median of the seconds, and the ranks in id order."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        ranks = contender(edges)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), ranks.sort_values("vertex", ignore_index=True)["rank"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program", type=Path, help="the gemel binary")
    parser.add_argument("--edges", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    program = options.program.resolve()
    os.environ["GEMEL_PROGRAM"] = str(program)

    edges = make_edges(program, options.edges)
    print(f"{len(edges):,} edges, {edges.to_numpy().max() + 1:,} vertices, median of {options.repeats}")
    with gemel.local(workers=options.workers, progress=False) as service:
        own_seconds, own_ranks = measure(partial(with_gemel, service), edges, options.repeats)
    print(f"Gemel     {own_seconds:8.3f} s")
    for name, contender in [("igraph", with_igraph), ("NetworkX", with_networkx)]:
        seconds, ranks = measure(contender, edges, options.repeats)
        difference = (ranks - own_ranks).abs().sum(skipna=False)
        if not difference <= AGREEMENT:
            sys.exit(f"the ranks of {name} differ from Gemel's by {difference}")
        print(f"{name:9} {seconds:8.3f} s  {seconds / own_seconds:6.1f} times as long")


if __name__ == "__main__":
    main()
