"""Generates the message classes, `gemel.v1`, and puts the `gemel` program into the wheel.

The program is built with cargo, without MPI and hwloc, so that it needs no library but the C library. Where there is
no cargo or no Rust source, the wheel is a client alone. Two variables change that:

    GEMEL_WHEEL_PROFILE    cargo's profile; `release` by default
    GEMEL_WHEEL_PROGRAM    a program to pack instead of building one, or `none` for a client alone
"""

import json
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

from grpc_tools import protoc
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags


class Build(BuildHookInterface):
    def initialize(self, version, build_data):
        repository = Path(self.root).parent.parent
        generate_messages(repository / "proto", Path(self.root, "src"))
        given = os.environ.get("GEMEL_WHEEL_PROGRAM")
        if self.target_name != "wheel" or version == "editable" or given == "none":
            return
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        if given:
            program = Path(given)
            if not (program.is_absolute() and program.is_file()):
                raise RuntimeError(f"GEMEL_WHEEL_PROGRAM is {given}; expected the absolute path of a program, or none")
        elif platform.startswith("linux") and (repository / "worker/Cargo.toml").exists() and shutil.which("cargo"):
            program = build_program(repository)
            # It needs a C library as new as this system's, which the tag tells pip.
            platform = next((tag for tag in platform_tags() if tag.startswith(("manylinux", "musllinux"))), platform)
        else:
            self.app.display_warning("The program needs Linux, cargo and the Rust source; building a client alone.")
            return
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")
        build_data["shared_scripts"][str(program)] = "gemel"


def generate_messages(protos: Path, sources: Path) -> None:
    files = [str(file) for file in sorted(protos.glob("gemel/v1/*.proto"))]
    includes = [f"-I{protos}", f"-I{Path(protoc.__file__).parent / '_proto'}"]
    # A source distribution has the classes, and no .proto files.
    if files and protoc.main(["protoc", *includes, f"--python_out={sources}", f"--pyi_out={sources}", *files]):
        raise RuntimeError("protoc failed")
    (sources / "gemel/v1/__init__.py").touch()


def build_program(repository: Path) -> Path:
    # A folder of its own keeps this build from replacing a full one.
    folder = os.environ.get("CARGO_TARGET_DIR", repository / "target/wheel")
    command = ["cargo", "build", "--locked", "--no-default-features", "--bin=gemel", f"--target-dir={folder}"]
    command += [f"--profile={os.environ.get('GEMEL_WHEEL_PROFILE', 'release')}"]
    lines = subprocess.check_output([*command, "--message-format=json-render-diagnostics"], cwd=repository).splitlines()
    return Path(next(made for line in reversed(lines) if (made := json.loads(line).get("executable"))))
