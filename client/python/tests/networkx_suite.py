"""Runs NetworkX's own tests on the backend, and counts those for which the server ran a job.

    python tests/networkx_suite.py                             the modules that test what Gemel answers
    python tests/networkx_suite.py networkx                    all of them, or any others that are named
    python tests/networkx_suite.py --most-calls 25 networkx    the same, much sooner

It fails if a test fails, or if too few reach Gemel: a backend that declined everything would pass them all.

Under test, NetworkX converts the graph anew for each call, even in the inner loops of its other algorithms. Some tests
make tens of thousands of such calls. `--most-calls` sends only the first calls of each test to Gemel.
"""

import argparse
import math
import os
import sys
import tempfile
from collections import Counter

import pytest

MODULES = """
    link_analysis centrality.tests.test_betweenness_centrality centrality.tests.test_degree_centrality
    centrality.tests.test_betweenness_centrality_subset centrality.tests.test_eigenvector_centrality
    centrality.tests.test_katz_centrality
    centrality.tests.test_harmonic_centrality centrality.tests.test_closeness_centrality components
    community.tests.test_louvain community.tests.test_leiden community.tests.test_quality shortest_paths
    tests.test_cluster tests.test_core tests.test_dag tests.test_efficiency tests.test_bridges
    tests.test_link_prediction tests.test_simple_paths tests.test_distance_measures tests.test_voronoi tests.test_wiener
    traversal.tests.test_bfs tree.tests.test_mst
"""
# Its 400 cases take longer than all the rest together.
SLOW = "test_use_bounds_on_off_consistency"
MOST_CALLS = 100
LEAST_REACHED = 440


class Reach:
    def __init__(self, most_calls):
        self.most_calls = most_calls
        self.by_module = Counter()
        self.jobs = self.calls = self.cut_short = 0

    def pytest_collection_finish(self):
        from gemel._networkx.functions import Function
        from gemel._networkx.subject import Loaded

        run, call = Loaded.run, Function.__call__

        def counted(*arguments, **keywords):
            result = run(*arguments, **keywords)
            self.jobs += 1
            return result

        def rationed(*arguments, **keywords):
            self.calls += 1
            if self.calls > self.most_calls:
                raise NotImplementedError("this test has had its calls")
            return call(*arguments, **keywords)

        Loaded.run, Function.__call__ = counted, rationed

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item):
        before, self.calls = self.jobs, 0
        outcome = yield
        if self.jobs > before:
            self.by_module[item.module.__name__] += 1
            self.cut_short += self.calls > self.most_calls
        self.calls = 0
        return outcome


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--most-calls", type=int, metavar="N")
    options, named = parser.parse_known_args()
    os.environ.update(NETWORKX_TEST_BACKEND="gemel", NETWORKX_FALLBACK_TO_NX="True")
    chosen = named or ["-k", f"not {SLOW}", *(f"networkx.algorithms.{module}" for module in MODULES.split())]
    reach = Reach(options.most_calls or (math.inf if named else MOST_CALLS))
    # Outside the checkout, this project's settings for pytest do not apply.
    with tempfile.TemporaryDirectory() as elsewhere:
        os.chdir(elsewhere)
        status = pytest.main(["-q", "-rfEs", "-p", "no:cacheprovider", "--pyargs", *chosen], plugins=[reach])
    if named:
        print(*(f"{count:5} {module}" for module, count in reach.by_module.most_common()), sep="\n")
    print(f"{reach.by_module.total()} tests passed by way of Gemel, in {reach.jobs} jobs")
    if reach.cut_short:
        print(f"{reach.cut_short} of them sent it only their first {reach.most_calls} calls")
    sys.exit(status or (not named and reach.by_module.total() < LEAST_REACHED))
