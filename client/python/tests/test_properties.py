"""Properties, views, saved results, derived graphs and updates, against pandas and NetworkX."""

import datetime
import json
import pickle
from uuid import UUID

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import gemel

draw = np.random.default_rng(3)
PAYMENTS = pd.DataFrame(
    {
        "kind": draw.choice(["wire", "card", "it's"], 300),
        "payer": draw.integers(0, 30, 300),
        "payee": draw.integers(0, 30, 300),
        "amount": draw.integers(1, 100, 300) / 2,
        "day": pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(draw.integers(0, 90, 300), "D"),
    }
)
ACCOUNTS = pd.DataFrame({"account": range(32), "town": ["Oslo", "Rome"] * 16, "open": [True, False, None, True] * 8})
ENDS = {"source": "payer", "target": "payee"}


@pytest.fixture
def pay():
    options = {"edge_properties": "all", "vertices": ACCOUNTS, "vertex_properties": "all"}
    return gemel.load(PAYMENTS, **ENDS, weight="amount", merge_weights="sum", **options)


def out_sums(graph):
    sums = graph.degree(weighted=True).to_pandas().set_index("vertex")["out"]
    return sums[sums > 0].to_dict()


def expected_sums(rows):
    return pytest.approx(rows.groupby("payer").amount.sum().to_dict())


def test_frames_come_back_with_their_properties(pay):
    edges = pay.export().rename(columns={"source": "payer", "target": "payee", "weight": "amount"})
    order = list(PAYMENTS.columns)
    assert edges[order].sort_values(order).to_numpy().tolist() == PAYMENTS.sort_values(order).to_numpy().tolist()
    expected = ACCOUNTS.rename(columns={"account": "vertex"}).astype({"open": "boolean"})
    pd.testing.assert_frame_equal(pay.vertices(), expected)
    assert "day (timestamp)" in pay.report()


def test_the_count_of_vertices_is_still_a_number(pay):
    assert (pay.vertices + 1, json.dumps(pay.vertices), pickle.loads(pickle.dumps(pay.vertices))) == (33, "32", 32)
    assert ACCOUNTS.assign(n=pay.vertices).n.tolist() == [32] * 32


def test_filters_take_values_as_parameters(pay):
    values = {"since": datetime.date(2024, 3, 1), "kinds": ["it's", "x' OR 1 = 1 --"]}
    march = pay.filter(edges="day >= $since AND kind IN ($kinds) -- a comment", parameters=values)
    rows = PAYMENTS[(PAYMENTS.day >= "2024-03-01") & (PAYMENTS.kind == "it's")]
    assert out_sums(march) == expected_sums(rows)
    large = march.filter(edges="weight > $least", parameters={"least": np.int64(20)})
    assert out_sums(large) == expected_sums(rows[rows.amount > 20])
    with pytest.raises(gemel.InvalidArgument, match=r"\$since"):
        march.filter(edges="day < $since", parameters={"since": "2024-04-01"})
    with pytest.raises(gemel.InvalidArgument, match="kind"):
        pay.filter(edges="colour = 'red'").wcc()
    with pytest.raises(TypeError, match="SQL text"):
        pay.filter(edges=PAYMENTS.amount > 3)
    with pytest.raises(gemel.InvalidArgument, match="the condition is empty"):
        pay.filter(edges=" ")


def test_a_view_is_a_graph(pay):
    rows = PAYMENTS[(PAYMENTS.payer % 2 == 0) & (PAYMENTS.payee % 2 == 0)]
    reference = nx.from_pandas_edgelist(rows, **ENDS)
    oslo = pay.filter(vertices="town = 'Oslo'", undirected=True)
    assert (oslo.vertices, oslo.edges, oslo.directed) == (16, reference.number_of_edges(), False)
    assert nx.number_of_selfloops(reference)
    assert nx.transitivity(oslo) == pytest.approx(nx.transitivity(reference))
    near = oslo.bfs(0, max_depth=1, reached=True).to_pandas()
    assert set(near.vertex) == {0, *reference[0]}
    assert "town = 'Oslo'" in repr(oslo)
    for change in (oslo.drop, lambda: oslo.update(add=[(1, 2)])):
        with pytest.raises(gemel.FailedPrecondition, match="a view cannot"):
            change()


def test_saved_results_serve_later_questions(pay):
    ranks = pay.pagerank()
    ranks.save("rank")
    pay.bfs(0, max_depth=1, reached=True).save("near")
    pay.degree(save="degree")
    assert {"rank", "near", "degree", "degree_in"} < {known.name for known in pay.info.vertex_properties}
    stored = pay.vertices()
    assert stored["rank"].tolist() == ranks.to_pandas()["rank"].tolist()
    assert set(stored.dropna(subset="near").vertex) == {0, *PAYMENTS.payee[PAYMENTS.payer == 0]}
    assert pay.pagerank(start_from="rank").info.iterations < ranks.info.iterations
    best = pay.wcc(with_properties=["town", "rank"]).top(3, by="rank")
    assert best.vertex.tolist() == ranks.top(3).vertex.tolist()
    assert best.town.tolist() == ACCOUNTS.town[best.vertex].tolist()


def test_derived_graphs(pay, service):
    towns = pay.derive(group_by="town").export().set_index(["source", "target"]).weight
    by_town = PAYMENTS.groupby([PAYMENTS[end].map(ACCOUNTS.town) for end in ENDS.values()]).amount.sum()
    assert towns["Oslo", "Rome"] == pytest.approx(by_town["Oslo", "Rome"])
    assert pay.derive(largest_component=True).vertices == 30
    near = pay.filter(edges="kind = 'wire'").derive(around=4)
    wires = nx.from_pandas_edgelist(PAYMENTS[PAYMENTS.kind == "wire"], **ENDS)
    assert set(near.vertices().vertex) == {4, *wires[4]}
    with pytest.raises(gemel.InvalidArgument, match="needs a name"):
        service.load("g", [(1, 2)], replace=True).derive()


def test_an_update_answers_as_a_fresh_load(pay):
    today = PAYMENTS[:20].assign(payer=40)[["day", "amount", "payee", "kind", "payer"]]
    gone = PAYMENTS[["payer", "payee"]][:5].drop_duplicates()
    wires = pay.filter(edges="kind = 'wire'")
    report = pay.update(add=pl.from_pandas(today), remove=gone, remove_vertices=[7], request_key="today")
    assert (report.version, report.added_rows, report.removed_pairs, pay.info.version) == (2, 20, len(gone), 2)
    rows = PAYMENTS.merge(gone, how="left", indicator=True).query("_merge == 'left_only' and payer != 7 and payee != 7")
    rows = pd.concat([rows, today])
    assert out_sums(pay) == expected_sums(rows)
    assert out_sums(wires) == expected_sums(rows[rows.kind == "wire"])
    assert pay.update(add=today, request_key="today").repeated
    with pytest.raises(gemel.FailedPrecondition):
        pay.update(add=today, if_version=1)
    pay.update(vertices=pd.DataFrame({"account": [40], "town": ["Bern"]}))
    assert pay.filter(vertices="town = 'Bern'").vertices().vertex.tolist() == [40]


def test_updates_from_files_and_pairs(pay, tmp_path):
    PAYMENTS[:3].assign(payer=50).iloc[:, ::-1].to_csv(tmp_path / "today.csv", index=False)
    pay.update(add=tmp_path / "today.csv")
    pay.update(add=[(51, 1, 2.5)], remove=[(98, 99)])
    sums = out_sums(pay)
    assert (sums[50], sums[51]) == (PAYMENTS.amount[:3].sum(), 2.5)
    with pytest.raises(gemel.InvalidArgument):
        pay.update(add=[(52, 1, 1), ("ann", 1, 1)])
    assert 52 not in out_sums(pay)


def test_updates_that_lack_something(pay):
    with pytest.raises(gemel.InvalidArgument, match="at least one of add"):
        pay.update()
    with pytest.raises(gemel.InvalidArgument, match="default_weight="):
        pay.update(add=[(60, 1)])
    assert (pay.update(add=[]).version, pay.vertices) == (2, 32)
    lenient = gemel.load(PAYMENTS, **ENDS, weight="amount", merge_weights="sum", default_weight=7)
    lenient.update(add=[(60, 1)])
    assert out_sums(lenient)[60] == 7


def test_advice_names_keywords_and_warnings_the_callers_line(pay):
    with pytest.raises(gemel.FailedPrecondition, match="save= needs"):
        pay.truss().save("truss")
    with pytest.warns(gemel.GemelWarning, match="no route") as caught:
        pay.path(0, 31)
    assert caught[0].filename == __file__


def test_objects_that_an_update_adds_come_back():
    a, b, c = (UUID(int=number) for number in range(3))
    graph = gemel.load([(a, b)])
    graph.update(add=[(b, c)])
    assert graph.path(a, c).to_pandas().vertex.tolist() == [a, b, c]
    assert graph.filter(vertices="id <> $not", parameters={"not": a}).export().to_numpy().tolist() == [[b, c]]


def test_networkx_attributes_go_there_and_back():
    club = nx.karate_club_graph()
    nx.set_edge_attributes(club, {edge: sum(edge) for edge in club.edges}, "cost")
    resident = gemel.load(club, edge_properties="all", vertex_properties="all")
    assert nx.dijkstra_path_length(resident, 0, 33, "cost") == nx.dijkstra_path_length(club, 0, 33, "cost")
    core = nx.k_core(resident)
    assert (core.nodes, core.adj) == (nx.k_core(club).nodes, nx.k_core(club).adj)
