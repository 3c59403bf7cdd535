"""Jobs, results, errors and connections."""

import json
import os
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import trustme
from conftest import eventually

import gemel
from gemel.v1 import job_pb2
from gemel.v1 import service_pb2 as pb

ENDLESS = 10**9
STAR = np.array([[1, 0], [2, 0], [3, 0], [0, 3]])


@pytest.fixture
def star(service: gemel.Service) -> gemel.Graph:
    return service.load("star", STAR, replace=True)


def test_selections_and_missing_values(star: gemel.Graph) -> None:
    assert list(star.pagerank().top(2).vertex) == [0, 3]
    depths = star.bfs(np.int64(1))
    assert len(depths) == 4
    assert depths.lookup([3, 2]).depth.tolist() == [pd.NA, 2]
    assert depths.lookup(0).to_dict("list") == {"vertex": [0], "depth": [1]}


def test_failures_have_their_own_types(service: gemel.Service, star: gemel.Graph) -> None:
    with pytest.raises(gemel.AlreadyExists):
        service.load("star", STAR)
    with pytest.raises(gemel.NotFound, match="nobody"):
        star.bfs("nobody")
    with pytest.raises(gemel.InvalidArgument, match="damping"):
        star.pagerank(damping=2)
    with pytest.raises(gemel.FailedPrecondition, match="negative"):
        service.load("negative", np.array([[0, 1, -1]])).sssp(0)
    with pytest.raises(gemel.DeadlineExceeded):
        star.pagerank(iterations=ENDLESS, timeout=0.05)
    star.drop()
    with pytest.raises(gemel.NotFound, match="star"):
        star.wcc()


def test_another_client_can_follow_and_cancel_a_job(service: gemel.Service, star: gemel.Graph) -> None:
    job = star.submit("pagerank", iterations=ENDLESS, request_key="once")
    with gemel.connect(service.address) as other:
        assert other.graph("star").submit("pagerank", iterations=ENDLESS, request_key="once").id == job.id
        other.job(job.id).cancel()
    with pytest.raises(gemel.Cancelled):
        job.wait()


def test_an_interrupt_cancels_the_job_that_the_bar_shows(
    service: gemel.Service, star: gemel.Graph, capsys: pytest.CaptureFixture[str]
) -> None:
    def interrupt() -> None:
        try:
            eventually(lambda: "pagerank: " in capsys.readouterr().err)
        finally:
            os.kill(os.getpid(), signal.SIGINT)

    with gemel.connect(service.address, progress=True) as watched, ThreadPoolExecutor() as threads:
        # A shell starts background commands with the signal ignored.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        interrupting = threads.submit(interrupt)
        with pytest.raises(KeyboardInterrupt):
            watched.graph(star.name).pagerank(iterations=ENDLESS)
        interrupting.result()
    assert service.jobs()[-1].state() == "cancelled"


def test_an_interrupt_cancels_a_job_whose_id_is_not_known_yet(service, star, monkeypatch):
    monkeypatch.setattr("gemel._running._QUICK_JOB_SECONDS", 3600)
    earlier = {job.id for job in service.jobs()}

    def interrupt():
        try:
            eventually(lambda: any(job.id not in earlier for job in service.jobs()))
        finally:
            os.kill(os.getpid(), signal.SIGINT)

    with ThreadPoolExecutor() as threads:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        interrupting = threads.submit(interrupt)
        with pytest.raises(KeyboardInterrupt):
            star.pagerank(iterations=ENDLESS)
        interrupting.result()
    eventually(lambda: service.jobs()[-1].state() == "cancelled")


def test_a_local_server_ends_with_its_service() -> None:
    with gemel.local() as private:
        pid = private.status().workers[0].pid
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)
    with pytest.raises(gemel.Unavailable):
        gemel.connect(private.address)
    with pytest.raises(gemel.Unavailable, match="memory"):
        gemel.local(memory="plenty")


def test_tls_and_the_token(tmp_path: Path) -> None:
    authority, token = trustme.CA(), "0123456789abcdef" * 2
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    (tmp_path / "token").write_text(token)
    options = "--ephemeral --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 --log-format json"
    options += " --tls-cert server.pem --tls-key server.pem --token-file token"
    command = [os.environ.get("GEMEL_PROGRAM", "gemel"), "serve", *options.split()]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as server:
        try:
            address = next(line["grpc"] for line in map(json.loads, server.stderr or []) if "grpc" in line)
            with gemel.connect(address, token=token, tls_ca=tmp_path / "ca.pem") as trusted:
                assert len(trusted.load("star", STAR).wcc().to_arrow()) == 4
            with pytest.raises(gemel.Unauthenticated):
                gemel.connect(address, token="wrong", tls_ca=tmp_path / "ca.pem")
            with pytest.raises(gemel.Unavailable):
                gemel.connect(f"https://{address}", token=token)
        finally:
            server.terminate()


def test_a_server_that_stops_answering_is_noticed(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("gemel._connection._PING_MILLISECONDS", 1000)
    with ThreadPoolExecutor() as threads, gemel.local(threads=1, progress=False) as private:
        pid = private.status().workers[0].pid
        job = private.load("star", STAR).submit("pagerank", iterations=ENDLESS)
        os.kill(pid, signal.SIGSTOP)
        try:
            assert isinstance(threads.submit(job.wait).exception(timeout=120), gemel.Unavailable)
        finally:
            os.kill(pid, signal.SIGCONT)


def test_loopback_is_reached_without_the_proxy(service: gemel.Service, monkeypatch: pytest.MonkeyPatch) -> None:
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        for name in ["grpc_proxy", "https_proxy", "http_proxy"]:
            monkeypatch.setenv(name, f"http://127.0.0.1:{refusing.getsockname()[1]}")
        for name in ["no_grpc_proxy", "no_proxy"]:
            monkeypatch.delenv(name, raising=False)
        for host in ["127.0.0.1", "localhost"]:
            with gemel.connect(service.address.replace("127.0.0.1", host)) as direct:
                assert direct.status().ready


def test_lists_are_read_to_their_last_page(service: gemel.Service, star: gemel.Graph) -> None:
    service.load("other", STAR, replace=True)
    pages = service._connection.pages("ListGraphs", pb.ListGraphsRequest(page_size=1), pb.ListGraphsResponse)
    assert [[graph.name for graph in page.graphs] for page in pages] == [[graph.name] for graph in service.graphs()]


def test_a_job_says_which_methods_ran(star: gemel.Graph) -> None:
    result = star.pagerank(iterations=3)
    assert {step.method for step in result.info.steps} == {job_pb2.STEP_METHOD_TILES}
    assert [total.method for total in result.info.methods] == ["tiles"]
    assert "tiles: 3 steps" in result.explain()
