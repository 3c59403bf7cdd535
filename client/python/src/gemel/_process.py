"""A server process that ends with the Python that started it."""

import json
import os
import subprocess
import tempfile
import time
import weakref

from gemel._errors import Unavailable
from gemel._keywords import in_keywords

_START_SECONDS = 120
_STOP_SECONDS = 30
# Its input closes however Python ends. The kernel's own signal for a parent's death would come when the starting
# thread ends, which may be much sooner.
_WATCHDOG = 'read -r _; kill "$0"'


class ServerProcess:
    def __init__(self, command: list[str]) -> None:
        # Settings that are meant for a shared server must not shape this one.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("GEMEL_")}
        # The file has no name, so nothing is left behind however Python ends.
        self._log = log = tempfile.TemporaryFile()  # noqa: SIM115
        self._owner = os.getpid()
        # Both have sessions of their own, so that interrupting a notebook's cell ends neither.
        self._server = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment, start_new_session=True
        )
        watchdog = ["/bin/sh", "-c", _WATCHDOG, str(self._server.pid)]
        self._watchdog = subprocess.Popen(
            watchdog, stdin=subprocess.PIPE, stdout=log, stderr=log, env={}, start_new_session=True
        )
        _running.add(self)

    def await_address(self) -> str:
        deadline = time.monotonic() + _START_SECONDS
        while self._server.poll() is None and time.monotonic() < deadline:
            for line in self._logged().splitlines():
                if '"message":"serving"' in line and line.endswith("}"):
                    return str(json.loads(line)["grpc"])
            time.sleep(0.005)
        raise Unavailable(f"the server did not start: {in_keywords(self._logged().strip(), private=True)}")

    def _logged(self) -> str:
        """Leaves the file's position alone, since the server writes at it."""
        descriptor = self._log.fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode(errors="replace")

    def stop(self) -> None:
        if os.getpid() != self._owner:
            return
        self._server.terminate()
        self._watchdog.kill()
        self._watchdog.communicate()
        try:
            self._server.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._server.kill()
            self._server.wait()
        self._log.close()

    def disown(self) -> None:
        """A forked child must not hold the watchdog's input open."""
        if self._watchdog.stdin:
            self._watchdog.stdin.close()


def _disown_all() -> None:
    for server in _running:
        server.disown()


_running: "weakref.WeakSet[ServerProcess]" = weakref.WeakSet()
os.register_at_fork(after_in_child=_disown_all)
