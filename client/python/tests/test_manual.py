"""Follows the manual's pages as a reader would, and holds what is printed against what they show.

A page's `python` blocks run in order, and a `text` block right after one is its output. In a `console` block, the lines
below a command are its output.
"""

import contextlib
import io
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import eventually

from gemel._networkx.functions import FUNCTIONS

ROOT = Path(__file__).parents[3]
PROGRAM = Path(os.environ.get("GEMEL_PROGRAM") or shutil.which("gemel")).resolve()
USUAL_ADDRESS = "127.0.0.1:7411"
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)
# A command goes on after a backslash, or after a comma within its JSON.
COMMAND = re.compile(r"^\$ ((?:.*[\\,]\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
PAGES = ["README.md", "docs/tutorial.md", "docs/python.md", "docs/networkx.md", "docs/recipes.md", "docs/api.md"]


def words(text):
    return [float(word) if re.fullmatch(r"\d+\.\d+", word) else word for word in re.split(r"[\s,]+", text.strip())]


@pytest.fixture
def address(tmp_path, monkeypatch):
    """The server that the pages expect to be running."""
    options = "--ephemeral --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 --log-format json"
    with (
        (tmp_path / "log").open("w+") as log,
        subprocess.Popen([PROGRAM, "serve", *options.split()], stderr=log) as server,
    ):
        try:
            eventually(lambda: '"serving"' in (tmp_path / "log").read_text())
            found = next(line["grpc"] for line in map(json.loads, (tmp_path / "log").open()) if "grpc" in line)
            (tmp_path / "bin").mkdir()
            (tmp_path / "bin/gemel").symlink_to(PROGRAM)
            monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
            monkeypatch.setenv("GEMEL_SERVER", found)
            monkeypatch.chdir(tmp_path)
            yield found
        finally:
            server.terminate()


def run_commands(block, address):
    for command, shown in COMMAND.findall(block):
        if command.startswith("grpcurl") and not shutil.which("grpcurl"):
            pytest.skip("the rest of this page needs grpcurl")
        if not command.startswith("gemel serve"):
            shell = ["bash", "-o", "pipefail", "-c", command.replace(USUAL_ADDRESS, address)]
            yield subprocess.check_output(shell, text=True), shown


def run_python(block, names):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(block, names)
    return printed.getvalue()


@pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")
@pytest.mark.parametrize("page", PAGES)
def test_a_page_does_what_it_shows(page, address):
    names, compared = {}, 0
    for language, block, output in BLOCK.findall((ROOT / page).read_text()):
        outputs = run_commands(block, address) if language == "console" else [(run_python(block, names), output)]
        for printed, shown in outputs:
            if shown:
                # Spacing is not compared, and reals may differ in their last digits.
                assert words(printed) == pytest.approx(words(shown)), f"{block}\nprinted:\n{printed}"
                compared += 1
    assert compared


def test_links_lead_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    broken = []
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def test_the_backends_functions_are_listed():
    listed = (ROOT / "docs/networkx.md").read_text().split("## The functions")[1].split("\n## ")[0]
    assert {
        name for row in listed.splitlines() for name in re.findall(r"`(\w+)`", "".join(row.split("|")[1:2]))
    } == set(FUNCTIONS)
