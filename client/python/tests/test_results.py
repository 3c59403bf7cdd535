"""Reading and showing graphs and results."""

import importlib.metadata
from xml.etree import ElementTree

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import gemel
from gemel._keywords import in_keywords

HOSTILE = "<img src=x onerror=alert(1)>\x1b[2J"
SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture
def chain(service):
    return service.load("chain", [(n, n + 1, 0.5) for n in range(20)], replace=True)


def test_other_libraries_take_the_rows(chain):
    result = chain.bfs(18)
    depths = [None] * 18 + [0, 1, 2]
    assert pa.table(result)["depth"].to_pylist() == depths
    assert pl.DataFrame(result)["depth"].to_list() == result.to_polars()["depth"].to_list() == depths


def test_a_whole_real_names_a_vertex(chain):
    assert chain.bfs(3.0).lookup(5.0).depth.tolist() == [2]
    with pytest.raises(gemel.NotFound, match=r"3\.5"):
        chain.bfs(3.5)


def test_a_lookup_can_skip_unknown_ids(chain):
    result = chain.bfs(0)
    assert result.lookup([4, "nobody", 2, 99], missing="skip").to_numpy().tolist() == [[2, 2], [4, 4]]
    with pytest.raises(gemel.NotFound, match='missing="skip"'):
        result.lookup([4, 99])


def test_weights_of_sources_are_not_ignored_in_silence(chain):
    with pytest.warns(gemel.GemelWarning, match="source_weights="):
        chain.pagerank(sources={1: 9, 2: 1})


def test_a_closed_service_says_so():
    with gemel.local() as private:
        graph = private.load("g", [(n, n + 1) for n in range(20)])
        result = graph.pagerank()
    for use in (result.to_pandas, graph.wcc):
        with pytest.raises(gemel.Unavailable, match="closed") as caught:
            use()
        assert isinstance(caught.value, ValueError)
    assert "closed" in repr(result)


def test_advice_names_keywords(service, chain):
    with pytest.raises(gemel.AlreadyExists, match=r'"chain"; use replace=True$'):
        service.load("chain", [(1, 2)])
    with pytest.raises(gemel.NotFound, match='"see --replace"'):
        chain.bfs("see --replace")
    with pytest.warns(gemel.GemelWarning, match="raise max_iterations= or tolerance=$"):
        chain.pagerank(max_iterations=1)
    advice = "use --storage memory (--unweighted ignores `a --header`); --alpha 0.085 works; see --memory"
    respelt = 'use storage="memory" (unweighted=True ignores `a --header`); alpha=0.085 works; see --memory'
    assert in_keywords(advice) == respelt


def test_the_report_the_estimates_and_the_version(service, chain):
    report = service.load("g", pd.DataFrame({"from": [1, 1, 2], "to": [2, 2, 2]}), replace=True).report()
    assert "columns: from, to" in report
    assert "3 read, 1 merged, 1 loops, 0 skipped" in report
    assert chain.estimate("bfs", source=0).fits
    huge = service.estimate(vertices=10**9, edges=10**12)
    assert huge.needed_bytes > huge.free_bytes
    assert "does not fit" in repr(huge)
    assert gemel.__version__ == importlib.metadata.version("gemel") == service.status().version


def test_a_result_shows_its_best_rows_or_largest_groups(chain):
    assert [line.split() for line in repr(chain.bfs(5)).splitlines()[-10:]] == [[f"{5 + n}", f"{n}"] for n in range(10)]
    assert repr(chain.wcc()).split()[-3:] == ["size", "0", "21"]


def test_users_text_stays_text(service):
    graph = service.load("<b>g</b>", pd.DataFrame({"from <i>": [HOSTILE], "to": ["b"]}), replace=True)
    for shown in (graph._repr_html_(), graph.pagerank()._repr_html_(), graph.draw("b").svg):
        assert "&lt;i" in shown
        assert not any(markup in shown for markup in ("<img", "<i>", "<b>g"))
    assert "\x1b" not in repr(graph.pagerank())


def parts_of(drawing):
    root = ElementTree.fromstring(drawing._repr_svg_())
    return [title.text for title in root.iter(f"{SVG}title")], len(root.findall(f"{SVG}line")), root


def test_drawings(service, chain, tmp_path):
    names, lines, _ = parts_of(chain.draw(5, hops=2))
    assert (sorted(names), lines) == (["3", "4", "5", "6", "7"], 4)
    names, lines, root = parts_of(chain.draw(0, 9))
    assert (names, lines) == ([str(n) for n in range(10)], 9)
    assert {leg.text for leg in root.findall(f"{SVG}text")} == {"0.5"}
    chain.draw(0).save(tmp_path / "near.svg")
    assert len(ElementTree.parse(tmp_path / "near.svg").findall(f".//{SVG}circle")) == 2
    with pytest.raises(gemel.FailedPrecondition, match="no route"):
        chain.draw(9, 0)
    with pytest.raises(gemel.InvalidArgument, match="301 vertices"):
        service.load("g", [(0, leaf + 1) for leaf in range(300)], replace=True).draw(0)
