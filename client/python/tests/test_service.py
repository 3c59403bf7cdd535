"""Jobs, results, errors and connections."""

import os
import signal
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import grpc
import numpy as np
import pandas as pd
import pytest
import trustme

import gemel

ENDLESS = 10**9
STAR = np.array([[1, 0], [2, 0], [3, 0], [0, 3]])


@pytest.fixture
def star(service: gemel.Service) -> gemel.Graph:
    return service.load("star", STAR, replace=True)


def eventually(condition: Callable[[], object]) -> None:
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("gave up waiting")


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


def test_a_local_server_ends_with_its_service() -> None:
    with gemel.local() as private:
        pid = private.status().workers[0].pid
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)
    with pytest.raises(gemel.Unavailable):
        gemel.connect(private.address)
    with pytest.raises(gemel.Unavailable, match="--memory"):
        gemel.local(memory="plenty")


def test_tls_and_the_token(tmp_path: Path) -> None:
    def status(_: bytes, context: grpc.ServicerContext) -> bytes:
        if ("authorization", "Bearer sesame") not in context.invocation_metadata():
            context.abort(grpc.StatusCode.UNAUTHENTICATED, "wrong token")
        return b"\n\x03one"

    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    identity = authority.issue_cert("127.0.0.1")
    keys = grpc.ssl_server_credentials([(identity.private_key_pem.bytes(), identity.cert_chain_pems[0].bytes())])
    methods: dict[str, Any] = {"GetStatus": grpc.unary_unary_rpc_method_handler(status)}
    server = grpc.server(
        ThreadPoolExecutor(1), [grpc.method_handlers_generic_handler("gemel.v1.GraphService", methods)]
    )
    address = f"127.0.0.1:{server.add_secure_port('127.0.0.1:0', keys)}"
    server.start()
    try:
        with gemel.connect(address, token="sesame\n", tls_ca=tmp_path / "ca.pem") as trusted:
            assert trusted.status().version == "one"
        with pytest.raises(gemel.Unauthenticated):
            gemel.connect(address, token="barley", tls_ca=tmp_path / "ca.pem")
        with pytest.raises(gemel.Unavailable):
            gemel.connect(f"https://{address}", token="sesame")
    finally:
        server.stop(None).wait()
