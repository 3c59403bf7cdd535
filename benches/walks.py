"""Times `walks` beside PecanPy's compiled walker, on two threads. Run it on an otherwise idle machine.

    walks.py GEMEL FILE...

Each FILE is an undirected graph, whose lines have two ids, counted from 0, and a weight that is ignored. It needs the
package pecanpy. PecanPy's time leaves out its compilation, and its turning of the walks into lists of text.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import numba
import numpy
from numba_progress import ProgressBar
from pecanpy import pecanpy
from rig import Rig

LENGTH = 20
# The factors for going back, and for going further. Unless both are 1, a step depends on the one before.
FACTORS = [(1.0, 1.0), (0.5, 2.0)]


def pecanpy_seconds(ends: Any, back: float, further: float) -> float:
    """For one walk from each vertex that has a neighbour."""
    keys = numpy.unique(numpy.concatenate([ends[:, 0] << 32 | ends[:, 1], ends[:, 1] << 32 | ends[:, 0]]))
    walker = (pecanpy.FirstOrderUnweighted if back == further == 1 else pecanpy.SparseOTF)(back, further)
    walker.indptr = numpy.concatenate([[0], numpy.bincount(keys >> 32).cumsum()]).astype("u4")
    walker.indices, walker.data = keys.astype("u4"), numpy.ones(len(keys), "f4")
    steps, starts = (walker.get_has_nbrs(), walker.get_move_forward()), numpy.unique(ends).astype("u4")
    numpy.random.default_rng(1).shuffle(starts)
    # The first call compiles. A tenth of the walks stands for all, as those of the second kind take minutes.
    for count in [2, len(starts) // 10]:
        with ProgressBar(total=count, disable=True) as progress:
            start = time.perf_counter()
            walker._random_walks(count, LENGTH - 1, 1, starts[:count], *steps, progress)
            seconds = time.perf_counter() - start
    return 10 * seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("gemel", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    args = parser.parse_args()
    numba.set_num_threads(2)
    with tempfile.TemporaryDirectory() as folder, Rig(args.gemel, Path(folder), 0, [], None, []).serve() as server:
        for path in args.files:
            server.json("load", "g", path, "--undirected", "--replace")
            ends = numpy.fromfile(path, sep=" ").reshape(-1, 3)[:, :2].astype("i8")
            for back, further in FACTORS:
                words = ["--length", LENGTH, "--return-factor", back, "--in-out-factor", further]
                ours = statistics.median(server.json("run", "walks", "g", *words)["compute_seconds"] for _ in range(3))
                theirs = pecanpy_seconds(ends, back, further)
                print(f"{path.name} {back} {further}: {theirs / ours:.2f}x  gemel {ours:.3f}  PecanPy {theirs:.3f}")


if __name__ == "__main__":
    main()
