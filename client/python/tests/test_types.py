"""With `gemel.load` or `keep_types`, ids come back as they went in."""

import gc
from uuid import UUID

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import eventually

import gemel
from gemel._default import default_service

UUIDS = [UUID(int=number) for number in (7, 8, 9)]


@pytest.mark.parametrize(
    "ids",
    [
        pd.Series(["10", "2", "3"]),
        pd.Series(["1.0", "2.0", "3.0"]),
        pd.Series(["ann", "007", "7"]),
        pd.Series([10, 2, 3]),
        pd.Series([10, 2, 3], dtype="int32"),
        pd.Series([10, 2**63, 3], dtype="uint64"),
        pd.Series([10.0, 2.0, 3.0]),
        pd.Series([10, "b", 3]),
        pd.Series(UUIDS),
        pd.Series([(0, 0), (0, "a"), (1, 0)]),
    ],
    ids=lambda ids: repr(ids.tolist()[:2]),
)
def test_a_result_joins_with_its_input(ids):
    a, b, c = ids.tolist()
    edges = pd.DataFrame({"source": ids[:2].reset_index(drop=True), "target": ids[1:].reset_index(drop=True)})
    graph = gemel.load(edges)
    depths = graph.bfs(b).to_pandas()
    assert depths.vertex.dtype == ids.dtype
    assert edges.merge(depths, left_on="target", right_on="vertex").depth.tolist() == [0, 1]
    assert graph.path(a, c).to_pandas().vertex.tolist() == [a, b, c]
    assert graph.pagerank(sources=c).lookup([c]).vertex.tolist() == [c]
    assert set(graph.wcc().to_pandas().component) < {a, b, c}


def test_nodes_of_networkx_and_categories():
    grid = nx.grid_2d_graph(3, 3)
    depths = gemel.load(grid).bfs((0, 0)).to_pandas()
    assert dict(depths.to_numpy()) == nx.single_source_shortest_path_length(grid, (0, 0))
    edges = pd.DataFrame({"source": UUIDS[:2], "target": UUIDS[1:]}).astype("category")
    assert gemel.load(edges).degree().to_pandas().vertex.tolist() == UUIDS


def test_polars_joins_with_its_input():
    edges = pl.DataFrame({"source": [1, 2], "target": [2, 3]}, schema={"source": pl.Int32, "target": pl.Int32})
    joined = edges.join(gemel.load(edges).bfs(1).to_polars(), left_on="target", right_on="vertex")
    assert joined.sort("target")["depth"].to_list() == [1, 2]


def test_counts_are_signed():
    degrees = gemel.load([(1, 2), (3, 2)]).degree().to_pandas()
    assert (degrees["out"] - degrees["in"]).tolist() == [1, -2, 1]


def test_a_service_keeps_types_only_if_asked(service):
    edges = pd.DataFrame({"source": ["10"], "target": ["2"]})
    assert service.load("typed", edges).degree().to_arrow().schema.types == [pa.uint64()] * 3
    with gemel.connect(service.address, keep_types=True) as keeping:
        assert keeping.graph("typed").degree().to_arrow().schema.types == [pa.int64()] * 3
        assert keeping.load("typed", edges, replace=True).degree().to_pandas().vertex.tolist() == ["2", "10"]


def test_ids_that_become_one_vertex_are_named():
    with pytest.warns(gemel.GemelWarning, match="1 and '1' have the same text"):
        assert gemel.load([(1, 2), ("1", 3)]).vertices == 3


def test_an_unnamed_graph_lasts_as_long_as_its_results():
    graph = gemel.load(np.array([[0, 1]]))
    name, result = graph.name, graph.wcc()
    del graph
    gc.collect()
    assert default_service().graph(name).edges == 1
    assert len(result.to_pandas()) == 2
    del result
    eventually(lambda: name not in [graph.name for graph in default_service().graphs()])
