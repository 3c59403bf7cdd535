"""Calls to `gemel.v1.GraphService`, with failures as this package's exceptions."""

import ipaddress
import os
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message
from tqdm.auto import tqdm

from gemel._errors import Closed, GemelError, error_for, warn
from gemel._keywords import in_keywords

Response = TypeVar("Response", bound=Message)

_SERVICE = "/gemel.v1.GraphService/"
_QUIET_SECONDS = 0.5
# During a call, a server that answers no ping for twice this time is taken to be gone.
_PING_MILLISECONDS = 20_000


def open_channel(target: str, credentials: grpc.ChannelCredentials | None = None) -> grpc.Channel:
    """A channel to `host:port` that notices a dead server, and reaches loopback without a proxy."""
    options = [
        ("grpc.keepalive_time_ms", _PING_MILLISECONDS),
        ("grpc.keepalive_timeout_ms", _PING_MILLISECONDS),
        ("grpc.http2.ping_timeout_ms", _PING_MILLISECONDS),
        # A long job may send nothing for hours, and by default the pings would stop after two.
        ("grpc.http2.max_pings_without_data", 0),
        ("grpc.enable_http_proxy", int(not _is_loopback(target))),
    ]
    return grpc.secure_channel(target, credentials, options) if credentials else grpc.insecure_channel(target, options)


def _is_loopback(target: str) -> bool:
    host = target.rsplit(":", 1)[0].strip("[]").lower()
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


class Connection:
    def __init__(
        self, channel: grpc.Channel, token: str | None, *, progress: bool, keep_types: bool, private: bool = False
    ) -> None:
        self.keep_types = keep_types
        self.can_ask = True
        """False once the server has turned out to be too old for the call `Ask`."""
        self._channel = channel
        self._private = private
        self._closed = False
        self._process = os.getpid()
        self._stubs: dict[str, Any] = {}
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._progress = progress

    def is_usable(self) -> bool:
        """A forked child cannot use its parent's channel."""
        return not self._closed and self._process == os.getpid()

    def close(self) -> None:
        self._closed = True
        self._channel.close()

    def call(self, method: str, request: Message, response: type[Response]) -> Response:
        try:
            if (stub := self._stubs.get(method)) is None:
                stub = self._stubs[method] = self._channel.unary_unary(_SERVICE + method, _encode, response.FromString)
            answer: Response = stub(request, metadata=self._metadata)
        except (grpc.RpcError, ValueError) as error:
            raise self._translated(error) from None
        return answer

    def pages(self, method: str, request: Any, response: type[Response]) -> Iterator[Response]:
        """Every page of a list."""
        while True:
            page: Any = self.call(method, request, response)
            yield page
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def stream(
        self, method: str, requests: Iterator[Message], response: type[Response]
    ) -> closing[Generator[Response, None, None]]:
        """The responses, for a `with` statement: leaving it early, as on an interrupt, cancels the call."""

        def responses() -> Generator[Response, None, None]:
            try:
                stub = self._channel.stream_stream(_SERVICE + method, _encode, response.FromString)
                call = stub(requests, metadata=self._metadata)
                try:
                    yield from call
                finally:
                    call.cancel()
            except (grpc.RpcError, ValueError) as error:
                raise self._translated(error) from None

        return closing(responses())

    def failure(self, code: int, message: str) -> GemelError:
        return error_for(code, in_keywords(message, self._private))

    def _translated(self, error: grpc.RpcError | ValueError) -> Exception:
        if isinstance(error, grpc.RpcError):
            return self.failure(error.code().value[0], error.details() or error.code().name)
        advice = "the service is closed; rows stay on the server until they are read, so read them before it closes"
        return Closed(advice) if self._closed else error

    def warn(self, messages: Sequence[str]) -> None:
        """Issues the server's warnings."""
        if messages:
            warn([in_keywords(message, self._private) for message in messages])

    def tell(self, line: str) -> None:
        """Prints a line beside the progress bars, if those are wanted."""
        if self._progress:
            tqdm.write(line, file=sys.stderr)

    def bar(self, description: str, **style: Any) -> "tqdm[Any]":
        """A progress bar that shows only if the work takes a while."""
        return tqdm(desc=description, delay=_QUIET_SECONDS, leave=False, disable=not self._progress, **style)


def _encode(message: Message) -> bytes:
    return message.SerializeToString()
