"""What a person sees on the status page. SCREENSHOTS names a folder for pictures of it."""

import json
import os
import re
from pathlib import Path

from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

HOSTILE = "<img src=x onerror=alert(1)>"
STAR = "source,target\n" + "".join(f"leaf{leaf},{HOSTILE}\n" for leaf in range(5)) + f"{HOSTILE},leaf0\nleaf0,leaf1\n"


def texts(browser, selector):
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector
    )


def until(browser, condition):
    """The limit only turns a hang into a failure."""
    return WebDriverWait(browser, 120, poll_frequency=0.1).until(lambda _: condition())


def await_text(browser, selector, wanted):
    until(browser, lambda: wanted in "".join(texts(browser, selector)))


def look(browser, name, width=1100, scheme="light"):
    screen = {"width": width, "height": 1080, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.execute_cdp_cmd(
        "Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
    )
    if folder := os.environ.get("SCREENSHOTS"):
        browser.save_screenshot(Path(folder) / f"{name}.png")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    return browser.execute_script("return getComputedStyle(document.body).backgroundColor")


def test_the_empty_state_gives_commands_that_work(serve, browser):
    server = serve()
    browser.get(server.page)
    await_text(browser, "#graphs", "No graph is loaded")
    assert len(texts(browser, "#workers meter")) == 2
    look(browser, "empty")
    generate, load, run = texts(browser, "pre")[0].replace("|", "").split("gemel ")[1:]
    server.gemel(load, given=server.gemel(generate))
    hub = server.gemel(run, "--top", "1").splitlines()[1].split(",")[0]
    await_text(browser, "#top", "rank")
    assert texts(browser, "#top td")[0] == hub

    server.gemel("run bfs social --top 1 --source", hub)
    await_text(browser, "#job h2", "bfs")
    await_text(browser, "#job", "Steps by method: ")
    await_text(browser, "#job", "Chosen for search: ")
    await_text(browser, "#graphs", "Vertex order: ")
    assert look(browser, "light") != look(browser, "dark", scheme="dark")
    look(browser, "narrow", width=360)


def test_hostile_names_stay_text(serve, browser):
    server = serve()
    server.gemel("load", HOSTILE, "-", given=STAR)
    server.gemel("run pagerank", HOSTILE, "--source", HOSTILE)
    browser.get_log("browser")
    browser.get(server.page)
    await_text(browser, "#top", HOSTILE)
    assert texts(browser, "#graphs h3") == [HOSTILE]
    assert texts(browser, "#top td")[:2] == [HOSTILE, "0.452233"]
    assert texts(browser, "img") == []
    assert browser.get_log("browser") == []
    fetched = browser.execute_script("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert {address.startswith(server.page) for address in fetched} == {True}
    look(browser, "hostile", width=360)


def test_a_graph_shows_its_degrees_and_partitions(serve, browser):
    server = serve()
    server.gemel("load star -", given=STAR)
    browser.get(server.page)
    await_text(browser, "#graphs", "6 vertices · 7 edges · directed")
    assert texts(browser, "#graphs figure:first-child title") == ["degree 0: 0", "degree 1: 5", "2 to 3: 1"]
    assert sum(int(title.split(": ")[1]) for title in texts(browser, "#graphs figure:last-child title")) == 7


def test_a_graph_leads_to_its_jobs(serve, browser):
    server = serve()
    jobs = {}
    for name in ["..", "a/b+c & %d#"]:
        server.gemel("load", name, "-", given=STAR)
        jobs[name] = server.gemel("run degree --detach", name)
        server.gemel("watch", jobs[name])
    browser.get(server.page)
    await_text(browser, "#graphs", "its jobs")
    for at, (name, job) in enumerate(jobs.items()):
        browser.find_elements(By.LINK_TEXT, "its jobs")[at].click()
        await_text(browser, "#history h2", f"History of {name}")
        assert texts(browser, "#history td:first-child") == [job]
        assert texts(browser, "#job h2") == [f"Job {job}: degree on {name}"]
    browser.find_element(By.LINK_TEXT, "Show the jobs of all graphs").click()
    until(browser, lambda: len(texts(browser, "#history td:first-child")) == 2)


def test_memory_is_shown_from_before_the_page_was_opened(serve, browser):
    server = serve()

    def samples():
        return json.loads(server.get("page/memory"))["samples"]

    server.gemel("load large -", given=server.gemel("generate grid --scale 17"))
    until(browser, lambda: samples()[-1] > 2**20)
    server.gemel("drop large")
    until(browser, lambda: samples()[-1] < 2**20)
    browser.get(server.page)
    await_text(browser, "#memory", "now: ")
    bars = texts(browser, "#memory title")
    assert any(bar.endswith("MiB") for bar in bars[:-1])
    assert not bars[-1].endswith("MiB")


def test_a_result_can_be_looked_into(serve, browser):
    server = serve()
    server.gemel("load star -", given=STAR + "x,y\n")
    server.gemel("run pagerank star")
    browser.get(server.page)
    await_text(browser, "#result", "8 rows")
    assert sum(int(title.split(": ")[1]) for title in texts(browser, "#result figure title")) == 8
    server.gemel("run wcc star")
    await_text(browser, "#result", "The largest groups")
    assert texts(browser, "#result figure title") == [f"{HOSTILE}: 6", "x: 2"]
    field = browser.find_element(By.CSS_SELECTOR, "#result input")
    field.send_keys("leaf3\n")
    until(browser, lambda: texts(browser, "#found td") == ["leaf3", HOSTILE])
    look(browser, "result")
    field.send_keys("/..\n")
    await_text(browser, "#found", '"leaf3/.."')
    for algorithm, heading in [("bridges", "target"), ("walks", "step"), ("fastrp", "embedding_1")]:
        server.gemel("run", algorithm, "star")
        await_text(browser, "#top thead", heading)
        look(browser, algorithm)


def test_properties_versions_and_views_are_shown_and_counted(serve, browser, tmp_path):
    server = serve()
    rows = f"source,target,kind\nann,bo,wire\nbo,cy,{HOSTILE}\ncy,ann,wire\n"
    condition = f"kind <> '{HOSTILE}'"
    server.gemel("load pay - --edge-properties kind", given=rows)
    (tmp_path / "today.csv").write_text("source,target,kind\ndi,ann,wire\n")
    server.gemel("update pay --add", str(tmp_path / "today.csv"))
    server.gemel("run pagerank pay --save rank")
    server.gemel("run degree pay --edges-where", condition)
    browser.get(server.page)
    for shown in ["version 2", "Edge properties: kind (text)", "Vertex properties: rank (real)", "Cached view"]:
        await_text(browser, "#graphs", shown)
    assert texts(browser, "#graphs td")[:3] == [f"edges where {condition}", "4", "3"]
    await_text(browser, "#job", f"View: edges where {condition}")
    await_text(browser, "#job", "Version 2 of the graph")
    assert texts(browser, "img") == []
    look(browser, "views")
    look(browser, "views-narrow", width=360)

    metrics = dict(re.findall(r"^gemel_(\w+) (\d+)$", server.get("metrics"), re.MULTILINE))
    counted = ["resident_versions", "resident_edge_properties", "resident_vertex_properties", "cached_views"]
    assert [metrics[name] for name in [*counted, "pending_updates"]] == ["2", "1", "1", "1", "0"]
    assert int(metrics["cached_view_bytes"]) > 0
    assert int(metrics["resident_property_bytes"]) > 0


def test_disk_and_device_figures_are_shown(serve, browser):
    server = serve()
    server.gemel("load stored - --storage disk", given=STAR)
    server.gemel("run pagerank stored")
    browser.get(server.page)
    await_text(browser, "#graphs", "on disk")
    await_text(browser, "#job", "Disk: ")
    server.gemel("load shared - --device opencl --device-ratio 1", given=STAR)
    server.gemel("run pagerank shared")
    await_text(browser, "#job", "devices ")


def test_a_job_is_plotted_live_and_ends_with_its_error(serve, browser):
    server = serve()
    server.gemel("load star -", given=STAR)
    pushed = server.gemel("run bfs star --source leaf4 --mode sparse --detach")
    endless = server.gemel("run pagerank star --iterations 1000000000 --detach")
    browser.get(f"{server.page}#{endless}")
    await_text(browser, "#queue", "running")
    elapsed = texts(browser, "#queue td")[4]
    until(browser, lambda: texts(browser, "#queue td")[4] != elapsed)
    assert re.fullmatch(r"\d+\ss", elapsed)
    await_text(browser, "#job", "since it was submitted")
    first = until(browser, lambda: texts(browser, "#job rect.dense"))
    until(browser, lambda: texts(browser, "#job rect.dense") != first)
    server.gemel("cancel", endless)
    await_text(browser, "#job .error", "cancel")
    await_text(browser, "#history", "cancelled")
    look(browser, "cancelled")

    browser.find_element(By.LINK_TEXT, pushed).click()
    await_text(browser, "#top", "depth")
    assert texts(browser, "#job rect.sparse")
    assert not texts(browser, "#job rect.dense")
    browser.get(f"{server.page}#999")
    await_text(browser, "#job .error", 'no job "999"')
    server.process.terminate()
    await_text(browser, "#trouble", "does not answer")


def test_the_token_is_asked_for(serve, browser):
    server = serve(token="open-sesame")
    server.gemel("load private -", given=STAR)
    job = server.gemel("run wcc private --detach")
    browser.get(server.page)
    more = ["page/memory", "page/overview/=private", f"page/jobs/{job}/vertices/=leaf0"]
    for path in ["page/overview", f"page/jobs/{job}", f"page/jobs/{job}/top", *more]:
        assert browser.execute_script("return fetch(arguments[0]).then(response => response.status)", path) == 401
    field = browser.find_element(By.ID, "token")
    until(browser, field.is_displayed)
    field.send_keys("open\n")
    await_text(browser, "#trouble", "not this server's token")
    assert "private" not in browser.page_source
    look(browser, "token")
    field.send_keys("open-sesame\n")
    await_text(browser, "#graphs", "private")
    assert not field.is_displayed()
