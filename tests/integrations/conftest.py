"""A real server, and headless Chromium to look at its status page."""

import json
import os
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
from selenium import webdriver

PROGRAM = Path(os.environ.get("GEMEL_PROGRAM", Path(__file__).parents[2] / "target/debug/gemel")).resolve()


class Server:
    def __init__(self, stack: ExitStack, settings: dict[str, str]) -> None:
        self.variables = {name: value for name, value in os.environ.items() if not name.startswith("GEMEL_")}
        self.variables |= {f"GEMEL_{name.upper()}": value for name, value in settings.items()}
        options = "--ephemeral --workers 2 --launcher embedded --threads 1 --log-format json"
        ports = "--listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0"
        command = [PROGRAM, "serve", *options.split(), *ports.split()]
        self.process = stack.enter_context(subprocess.Popen(command, env=self.variables, stderr=subprocess.PIPE))
        stack.callback(self.process.terminate)
        serving = next(line for line in map(json.loads, self.process.stderr) if line["message"] == "serving")
        self.variables["GEMEL_SERVER"] = serving["grpc"]
        self.page = f"http://{serving['metrics']}/"

    def get(self, path: str) -> str:
        with build_opener(ProxyHandler({})).open(self.page + path) as answer:
            return answer.read().decode()

    def gemel(self, words: str, *more: str, given: str = "") -> str:
        command = [PROGRAM, *words.split(), *more]
        return subprocess.check_output(command, env=self.variables, input=given, text=True).strip()


@pytest.fixture
def serve() -> Iterator[Callable[..., Server]]:
    with ExitStack() as stack:
        yield lambda **settings: Server(stack, settings)


@pytest.fixture(scope="session")
def browser() -> Iterator[webdriver.Chrome]:
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    # Chromium's sandbox refuses to run as root. No name resolves, so the browser stays on loopback.
    for flag in ["--headless", "--no-sandbox", "--disable-dev-shm-usage", "--no-proxy-server"]:
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # With the driver named, Selenium does not try to download one.
    driver = shutil.which("chromedriver")
    assert driver, "install the packages chromium and chromium-driver"
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as started:
        yield started
