"""NetworkX's own tests that ask for more than its documentation promises, with what Gemel does instead."""

from typing import Any

_SEED = "it expects the communities that NetworkX finds with one seed, and Gemel draws other random numbers"
_TIE = "it expects NetworkX's choice among equally short routes"
DIFFERENCES = {
    "test_cycles.py::test_unweighted_diamond": _TIE,
    "test_cycles.py::test_petersen_graph": _TIE,
    "test_louvain.py::test_karate_club_partition": _SEED,
    "test_louvain.py::test_none_weight_param": _SEED,
    "test_louvain.py::test_undirected_selfloops": _SEED,
    "test_dag.py::test_topological_sort6": "it expects errors if the graph changes while its order is being read",
}


def skip_differences(tests: list[Any]) -> None:
    import pytest

    for test in tests:
        if reason := DIFFERENCES.get(f"{test.path.name}::{test.originalname}"):
            test.add_marker(pytest.mark.skip(reason=reason))
