"""Each kind of input gives the graph that it holds."""

import gzip
import json
import os
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import gemel
from gemel.v1 import service_pb2

CHAIN: dict[str, Any] = {"src": [0, 1], "dst": [1, 2], "weight": [1.5, 2.0]}
CHAIN_TEXT = "src,dst,weight\n0,1,1.5\n1,2,2\n"
DISTANCES = {"vertex": [0, 1, 2], "distance": [0, 1.5, 3.5]}


def distances(service: gemel.Service, data: Any, start: str | int = 0, **options: Any) -> dict[str, Any]:
    return service.load("g", data, replace=True, **options).sssp(start).to_arrow().to_pydict()


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (pd.DataFrame(CHAIN, index=[7, 9]), {}),
        (pd.DataFrame(CHAIN).astype({"src": "category", "dst": "UInt8"}), {}),
        (pd.DataFrame({"note": [object(), 1], **CHAIN}), {"source": "src", "target": "dst"}),
        (pd.DataFrame([[1.5, 1, 0], [2.0, 2, 1]]), {"source": 2, "target": 1, "weight": 0}),
        (pa.table(CHAIN), {}),
        (pa.record_batch(CHAIN), {"weight": 3}),
        (pa.table({**CHAIN, "span": pa.array([(1, 2, 3)] * 2, pa.month_day_nano_interval())}), {}),
        (pd.DataFrame({**CHAIN, "span": pd.interval_range(0, 2), "band": pd.cut([1, 5], 2)}), {}),
        (pl.DataFrame(CHAIN).lazy(), {}),
        (
            pl.DataFrame(CHAIN)
            .cast({"src": str, "dst": str})
            .cast({"src": pl.Categorical, "dst": pl.Enum(["1", "2"])}),
            {},
        ),
        ([(0, 1, 1.5), (1, 2, 2)], {}),
        (nx.DiGraph([(0, 1, {"km": 1.5}), (1, 2, {"km": 2})]).edges(data="km"), {}),
        (np.array([[0, 1, 1.5], [1, 2, 2]]), {}),
        (np.array([[1, 0, 1.5], [2, 1, 2]]), {"source": 1, "target": 0}),
        (np.array([[1, 0, 1.5], [2, 1, 2]]), {"target": 0}),
        (np.array([[1, 0, 1.5], [2, 1, 2]]), {"source": 2, "target": 1}),
        (scipy.sparse.coo_array(([1.0, 0.5, 2.0], ([0, 0, 1], [1, 1, 2])), shape=(3, 3)), {}),
        (nx.DiGraph([(0, 1, {"km": 1.5}), (1, 2, {"km": 2})]), {"weight": "km"}),
    ],
)
def test_data_in_memory(service: gemel.Service, data: Any, options: dict[str, Any]) -> None:
    assert distances(service, data, **options) == DISTANCES


def test_files_folders_and_the_workers_own_paths(service: gemel.Service, import_root: Path) -> None:
    folder = import_root / "parts"
    folder.mkdir()
    (folder / "a.csv.gz").write_bytes(gzip.compress(CHAIN_TEXT.encode()))
    (folder / "_SUCCESS").write_text("not a graph")
    assert distances(service, folder) == distances(service, [str(folder / "a.csv.gz")]) == DISTANCES
    assert distances(service, "parts", on_workers=True) == DISTANCES
    with pytest.raises(gemel.PermissionDenied):
        service.load("outside", "..", on_workers=True)


def test_vertices_without_edges_are_kept(service: gemel.Service) -> None:
    assert service.load("g", pa.table(CHAIN), vertices=[9, 0], replace=True).vertices == 4
    assert service.load("g", scipy.sparse.csr_array((5, 5)), replace=True).vertices == 5
    lonely = service.load("g", nx.empty_graph(["a", (1, 2)]), replace=True)
    assert (list(lonely.wcc().to_pandas().vertex), lonely.directed) == (["(1, 2)", "a"], False)


def test_ids_come_back_as_they_went_in(service: gemel.Service) -> None:
    for ids in (["007", "=1+1", "é\n"], [-5, 3, 4], [1, 2**63, 2**64 - 1]):
        frame = pd.DataFrame({"source": ids[:2], "target": ids[1:]})
        assert distances(service, frame, ids[1]) == {"vertex": ids, "distance": [None, 0, 1]}


def test_a_frame_larger_than_a_message(service: gemel.Service) -> None:
    ends = np.random.default_rng(1).integers(0, 400_000, (700_000, 2))
    frame = pd.DataFrame(ends, columns=["from", "to"]).drop_duplicates()
    degrees = service.load("g", frame, replace=True).degree().to_pandas().set_index("vertex")["out"]
    assert degrees[degrees > 0].to_dict() == frame["from"].value_counts().to_dict()


@pytest.mark.parametrize(
    ("data", "options", "kind", "words"),
    [
        (pd.DataFrame({"a": ["x", None], "b": ["y", "z"]}), {}, gemel.InvalidArgument, "row 2"),
        (pd.DataFrame(CHAIN), {"source": "caller"}, gemel.InvalidArgument, "the columns are 'src'"),
        (pd.DataFrame(CHAIN), {"merge_weights": "mean"}, gemel.InvalidArgument, "min, max, sum"),
        (np.array([[0.5, 1]]), {}, gemel.InvalidArgument, "whole numbers"),
        (np.eye(4), {}, gemel.InvalidArgument, "scipy.sparse"),
        (scipy.sparse.csr_array((2, 3)), {}, gemel.InvalidArgument, "not square"),
        (nx.Graph([(1, "1")]), {}, gemel.InvalidArgument, "same text"),
        ("absent.csv", {}, FileNotFoundError, "absent.csv"),
        ([], {}, gemel.InvalidArgument, "no files"),
        ([(1, 2), (3,)], {}, gemel.InvalidArgument, "edge 2 is"),
        (42, {}, TypeError, "cannot load"),
    ],
)
def test_bad_input(service: gemel.Service, data: Any, options: Any, kind: type[Exception], words: str) -> None:
    with pytest.raises(kind, match=words):
        service.load("bad", data, **options)
    assert "bad" not in [graph.name for graph in service.graphs()]


def test_a_file_that_cannot_be_read_fails_the_whole_load(service: gemel.Service, tmp_path: Path) -> None:
    (tmp_path / "a.csv").write_text(CHAIN_TEXT)
    (tmp_path / "b.csv").symlink_to(tmp_path)
    with pytest.raises(IsADirectoryError):
        service.load("partial", tmp_path)
    with pytest.raises(gemel.NotFound):
        service.graph("partial")


def test_warnings_point_at_the_caller(service: gemel.Service) -> None:
    with pytest.warns(gemel.GemelWarning, match="merge_weights=") as caught:
        service.load("g", np.array([[0, 1, 2], [0, 1, 3]]), replace=True)
    assert caught[0].filename == __file__


def test_guesses_about_graphs_in_memory_are_said_aloud(service: gemel.Service) -> None:
    symmetric, parallel = scipy.sparse.csr_array([[0, 1], [1, 0]]), nx.MultiDiGraph([(0, 1), (0, 1), (1, 0)])
    with pytest.warns(gemel.GemelWarning, match="symmetric"):
        assert service.load("g", symmetric, replace=True).directed
    assert service.load("g", symmetric, directed=False, replace=True).edges == 1
    with pytest.warns(gemel.GemelWarning, match="parallel edges were merged, which left 1 fewer"):
        service.load("g", parallel, replace=True)
    assert distances(service, parallel, merge_weights="sum")["distance"] == [0, 2]


def test_a_path_in_the_home_folder(service: gemel.Service, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "g.csv").write_text(CHAIN_TEXT)
    assert distances(service, "~/g.csv") == DISTANCES
    assert gemel.preview("~/g.csv").rows == 2


def test_placement(service: gemel.Service) -> None:
    assert distances(service, pa.table(CHAIN), storage="disk", partition="greedy") == DISTANCES
    assert service.graph("g").info.disk_bytes > 0
    options: dict[str, Any] = {"device": "opencl", "partition": "dp-oh", "device_ratio": 100, "device_memory": 1 << 20}
    assert distances(service, pa.table(CHAIN), **options) == DISTANCES
    assert any(part.device for part in service.graph("g").info.partitions)
    with pytest.raises(gemel.InvalidArgument, match="auto, memory, disk"):
        distances(service, pa.table(CHAIN), storage="tape")


def test_a_load_keeps_communities_together_and_says_how_well(service: gemel.Service) -> None:
    draw = np.random.default_rng(1)
    ends = 64 * draw.integers(0, 256, (200_000, 1)) + draw.integers(0, 64, (200_000, 2))
    edges = draw.permutation(64 * 256)[ends]
    ranges, chosen = (service.load("g", edges, partition=policy, replace=True) for policy in ("chunk", "auto"))
    assert chosen.info.cut_share < 0.1 < 0.4 < ranges.info.cut_share
    assert chosen.info.mirrors_per_vertex < ranges.info.mirrors_per_vertex
    assert f"{ranges.info.cut_share:.1%} of the arcs cross" in ranges.report()


def test_a_frames_columns_are_chosen_as_a_files_are(service: gemel.Service) -> None:
    frame = pd.DataFrame({"id": [1, 2], "note": [object(), 1], "user_id": [0.0, 1.0], "friend_id": [1, 2]})
    assert distances(service, frame) == {"vertex": [0, 1, 2], "distance": [0, 1, 2]}
    assert list(service.graph("g").info.report.columns) == ["user_id", "friend_id"]
    with pytest.warns(gemel.GemelWarning, match="`calls`"):
        service.load("g", pd.DataFrame({"source": [0], "target": [1], "calls": [5]}), replace=True)


def test_the_options_for_tables(service: gemel.Service) -> None:
    frame = pd.DataFrame({"source": [1, 2], "target": [1, 1], "weight": ["1,250", None]})
    found = distances(service, frame, "r1", bipartite=True, directed=False, decimal="point", default_weight=2)
    assert found == {"vertex": ["c1", "r1", "r2"], "distance": [1250, 0, 1252]}
    assert distances(service, nx.DiGraph([(0, 1, {"weight": 1.5}), (1, 2)]), default_weight=2) == DISTANCES


def test_files_that_pandas_and_networkx_write(service: gemel.Service, tmp_path: Path) -> None:
    frame = pd.DataFrame(CHAIN)
    graph = nx.from_pandas_edgelist(frame, "src", "dst", "weight", nx.DiGraph)
    frame.to_feather(tmp_path / "g.feather")
    frame.to_parquet(tmp_path / "parts", partition_cols=["src"])
    frame.to_json(tmp_path / "g.jsonl.xz", orient="records", lines=True)
    frame.astype(float).to_csv(tmp_path / "g.csv.zip", sep=";", decimal=",")
    nx.write_gexf(graph, tmp_path / "g.gexf.bz2")
    nx.write_multiline_adjlist(graph, tmp_path / "g.adjlist")
    (tmp_path / "g.json").write_text(json.dumps(nx.node_link_data(graph)))
    for path in tmp_path.iterdir():
        assert distances(service, path) == DISTANCES, path.name


def test_a_preview_needs_no_server(tmp_path: Path) -> None:
    (tmp_path / "g.csv").write_text(CHAIN_TEXT)
    found = gemel.preview(tmp_path / "g.csv", source="dst", target="src", directed=False)
    assert (found.columns, found.confidence, found.directed) == (["dst", "src", "weight"], "certain", False)
    assert found.first_edges.to_numpy().tolist() == [["1", "0", 1.5], ["2", "1", 2.0]]
    with pytest.raises(gemel.InvalidArgument, match="the columns are"):
        gemel.preview(tmp_path / "g.csv", source="caller")


def test_a_file_that_is_cut_short_during_its_upload(
    service: gemel.Service, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    path = tmp_path / "g.txt"
    path.write_text("1 2\n" * (1 << 20))
    request = service_pb2.LoadGraphRequest

    def truncating(**part: Any) -> Any:
        if "data" in part:
            os.truncate(path, 2 << 20)
        return request(**part)

    monkeypatch.setattr(service_pb2, "LoadGraphRequest", truncating)
    with pytest.raises(OSError, match="changed while it was read"):
        service.load("cut", path)
    assert "cut" not in [graph.name for graph in service.graphs()]
