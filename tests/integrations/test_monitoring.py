"""The files in deploy/monitoring, with a real Prometheus that scrapes a real server."""

import json
import re
import shutil
import socket
import subprocess
import time
from pathlib import Path
from urllib.parse import urlencode, urlsplit
from urllib.request import ProxyHandler, build_opener

import pytest

HERE = Path(__file__).parent
FILES = HERE.parents[1] / "deploy/monitoring"


def eventually(attempt, what):
    """The limit only turns a hang into a failure."""
    for _ in range(400):
        if found := attempt():
            return found
        time.sleep(0.25)
    pytest.fail(f"gave up waiting for {what}")


@pytest.fixture
def scraped(serve, tmp_path):
    """A server, and a function that asks its Prometheus."""
    server = serve()
    shutil.copy(FILES / "alerts.yml", tmp_path)
    settings = (FILES / "prometheus.yml").read_text().replace("127.0.0.1:7412", urlsplit(server.page).netloc)
    (tmp_path / "prometheus.yml").write_text(settings.replace("15s", "500ms"))
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"

    def ask(path, **parameters):
        with build_opener(ProxyHandler({})).open(f"http://{address}/api/v1/{path}?{urlencode(parameters)}") as answer:
            return json.load(answer)["data"]

    command = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    with subprocess.Popen(
        [*command, f"--web.listen-address={address}"], cwd=tmp_path, stderr=subprocess.PIPE
    ) as process:
        try:
            assert any(b"ready to receive" in line for line in process.stderr)
            yield server, ask
        finally:
            process.terminate()


def test_promtool_accepts_the_settings_and_the_alerts_fire():
    assert subprocess.call(["promtool", "check", "config", FILES / "prometheus.yml"]) == 0
    assert subprocess.call(["promtool", "test", "rules", HERE / "alerts.test.yml"]) == 0


def test_the_dashboard_and_the_alerts_find_their_data(scraped):
    server, ask = scraped

    def values(query):
        found = ask("query", query=query.replace("$__rate_interval", "5m").replace("$instance", ".*"))["result"]
        return [series["value"][1] for series in found if series["value"][1] != "NaN"]

    # A rate needs a counter to grow between two scrapes.
    for turn in ["1", "2"]:
        server.gemel("load g - --replace", given="1 2\n2 3\n3 1\n")
        server.gemel("run bfs g --source 1")
        eventually(lambda turn=turn: values("gemel_jobs_total > 0") == [turn], "a scrape")

    panels = json.loads((FILES / "dashboard.json").read_text())["panels"]
    queries = [target["expr"] for panel in panels for target in panel["targets"]]
    assert [query for query in queries if not values(query)] == []

    rules = ask("rules")["groups"][0]["rules"]
    assert {rule["health"] for rule in rules} == {"ok"}
    names = {name for rule in rules for name in re.findall(r"gemel_\w+", rule["query"])}
    assert [name for name in names if not values(name)] == []
    eventually(lambda: not ask("alerts")["alerts"], "no alert")
    server.process.terminate()
    alerts = eventually(lambda: ask("alerts")["alerts"], "an alert")
    assert [alert["labels"]["alertname"] for alert in alerts] == ["GemelDown"]
