"""Runs NetworkX's own tests on the backend, and counts those for which the server ran a job.

    python tests/networkx_suite.py              the modules that test what Gemel answers
    python tests/networkx_suite.py networkx     all of them, or any others that are named

It fails if a test fails, or if too few reach Gemel: a backend that declined everything would pass them all.
"""

import os
import sys
import tempfile
from collections import Counter

import pytest

MODULES = """
    link_analysis centrality.tests.test_betweenness_centrality centrality.tests.test_degree_centrality
    centrality.tests.test_eigenvector_centrality centrality.tests.test_katz_centrality
    centrality.tests.test_harmonic_centrality centrality.tests.test_closeness_centrality components
    community.tests.test_louvain community.tests.test_leiden community.tests.test_quality shortest_paths
    tests.test_cluster tests.test_core tests.test_dag tests.test_efficiency tests.test_bridges
    tests.test_link_prediction tests.test_simple_paths traversal.tests.test_bfs tree.tests.test_mst
"""
LEAST_REACHED = 230


class Reach:
    def __init__(self):
        self.by_module = Counter()
        self.jobs = 0

    def pytest_collection_finish(self):
        from gemel._networkx.subject import Loaded

        run = Loaded.run

        def counted(*arguments, **keywords):
            result = run(*arguments, **keywords)
            self.jobs += 1
            return result

        Loaded.run = counted

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item):
        before = self.jobs
        outcome = yield
        if self.jobs > before:
            self.by_module[item.module.__name__] += 1
        return outcome


if __name__ == "__main__":
    os.environ.update(NETWORKX_TEST_BACKEND="gemel", NETWORKX_FALLBACK_TO_NX="True")
    chosen = sys.argv[1:] or [f"networkx.algorithms.{module}" for module in MODULES.split()]
    reach = Reach()
    # Outside the checkout, this project's settings for pytest do not apply.
    with tempfile.TemporaryDirectory() as elsewhere:
        os.chdir(elsewhere)
        status = pytest.main(["-q", "-p", "no:cacheprovider", "--pyargs", *chosen], plugins=[reach])
    if sys.argv[1:]:
        print(*(f"{count:5} {module}" for module, count in reach.by_module.most_common()), sep="\n")
    print(f"{reach.by_module.total()} tests passed by way of Gemel, in {reach.jobs} jobs")
    sys.exit(status or (not sys.argv[1:] and reach.by_module.total() < LEAST_REACHED))
