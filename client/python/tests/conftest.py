import time
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest

import gemel


def eventually(condition: Callable[[], object]) -> None:
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("gave up waiting")


@pytest.fixture(scope="session")
def import_root(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return tmp_path_factory.mktemp("import")


@pytest.fixture(scope="session")
def service(import_root: Path) -> Iterator[gemel.Service]:
    with gemel.local(workers=2, threads=1, import_root=import_root, progress=False) as started:
        yield started
