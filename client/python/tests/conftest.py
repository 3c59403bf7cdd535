from collections.abc import Iterator
from pathlib import Path

import pytest

import gemel


@pytest.fixture(scope="session")
def import_root(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return tmp_path_factory.mktemp("import")


@pytest.fixture(scope="session")
def service(import_root: Path) -> Iterator[gemel.Service]:
    with gemel.local(workers=2, threads=1, import_root=import_root, progress=False) as started:
        yield started
