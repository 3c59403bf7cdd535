"""The example in docs/api.md, which knows only the proto."""

import subprocess
import sys
from pathlib import Path

TOP = Path(__file__).parents[2]


def test_generated_code_is_enough(serve, tmp_path):
    generate = [sys.executable, "-m", "grpc_tools.protoc", "-I", TOP / "proto", "--python_out=.", "--grpc_python_out=."]
    subprocess.run([*generate, *TOP.glob("proto/gemel/v1/*.proto")], cwd=tmp_path, check=True)
    # As a regular package it hides Gemel's own client, should that be installed.
    (tmp_path / "gemel/__init__.py").touch()
    command = [sys.executable, TOP / "examples/proto_client.py", serve().variables["GEMEL_SERVER"]]
    assert subprocess.check_output(command, env={"PYTHONPATH": tmp_path}, text=True) == "bo 0.486\nann 0.464\n"
