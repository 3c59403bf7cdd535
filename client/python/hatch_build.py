"""Generates the message classes, `gemel.v1`, from the repository's .proto files whenever the package is built."""

from pathlib import Path

from grpc_tools import protoc
from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Messages(BuildHookInterface):
    def initialize(self, version, build_data):
        sources = Path(self.root, "src")
        protos = Path(self.root).parent.parent / "proto"
        files = [str(file) for file in sorted(protos.glob("gemel/v1/*.proto"))]
        # A source distribution has the classes, and no .proto files.
        if files and protoc.main(["protoc", f"-I{protos}", f"--python_out={sources}", f"--pyi_out={sources}", *files]):
            raise RuntimeError("protoc failed")
        (sources / "gemel/v1/__init__.py").touch()
