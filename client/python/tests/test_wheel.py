"""The private server's life, and the wheel that carries the program. `deploy/check-install.sh` tries a release."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import eventually

import gemel
from gemel._default import default_service

PACKAGE = Path(__file__).parents[1]
HANGING_PROGRAM = """
import os, sys, threading, gemel

services = []
starter = threading.Thread(target=lambda: services.append(gemel.local()))
starter.start()
starter.join()
pid = services[0].status().workers[0].pid
if os.fork():
    print(pid, flush=True)
sys.stdin.read()
os._exit(0)
"""
INSTALLED_PROGRAM = """
import gemel
from gemel._program import find_program

print(find_program(None), gemel.load([("ann", "bo"), ("cy", "bo")]).pagerank().top(1).vertex[0])
"""


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(") ", 1)[1][0] != "Z"
    except OSError:
        return False


def test_a_private_server_ends_with_a_killed_python_though_a_fork_lives_on():
    with subprocess.Popen([sys.executable, "-c", HANGING_PROGRAM], stdin=-1, stdout=-1) as python:
        server = int(python.stdout.readline())
        assert is_running(server)
        python.kill()
        eventually(lambda: not is_running(server))


def test_a_default_server_that_was_killed_is_replaced():
    pid = default_service().status().workers[0].pid
    os.kill(pid, 9)
    eventually(lambda: not is_running(pid))
    assert gemel.load([(1, 2)]).edges == 1


def test_a_program_that_is_named_must_exist():
    with pytest.raises(gemel.Unavailable, match="cannot find the program absent"):
        gemel.local(program="absent")


def test_the_wheel_finds_its_own_program(tmp_path):
    packing = {**os.environ, "GEMEL_WHEEL_PROGRAM": str(Path(os.environ["GEMEL_PROGRAM"]).resolve())}
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-compile", "--target", tmp_path, PACKAGE]
    subprocess.check_call(install, env=packing)
    bare = {"PYTHONPATH": str(tmp_path), "PATH": "/nowhere"}
    printed = subprocess.check_output([sys.executable, "-c", INSTALLED_PROGRAM], env=bare, cwd=tmp_path, text=True)
    assert printed.split() == [str(tmp_path / "bin/gemel"), "bo"]
