"""Calls to `gemel.v1.GraphService`, with failures as this package's exceptions."""

from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message
from tqdm.auto import tqdm

from gemel._errors import GemelError, error_for

Response = TypeVar("Response", bound=Message)

_SERVICE = "/gemel.v1.GraphService/"
_QUIET_SECONDS = 0.5


class Connection:
    def __init__(self, channel: grpc.Channel, token: str | None, progress: bool) -> None:
        self.channel = channel
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._progress = progress

    def call(self, method: str, request: Message, response: type[Response]) -> Response:
        stub = self.channel.unary_unary(_SERVICE + method, _encode, response.FromString)
        try:
            answer: Response = stub(request, metadata=self._metadata)
        except grpc.RpcError as error:
            raise _translated(error) from None
        return answer

    def stream(
        self, method: str, requests: Iterator[Message], response: type[Response]
    ) -> closing[Generator[Response, None, None]]:
        """The responses, for a `with` statement: leaving it early, as on an interrupt, cancels the call."""

        def responses() -> Generator[Response, None, None]:
            stub = self.channel.stream_stream(_SERVICE + method, _encode, response.FromString)
            call = stub(requests, metadata=self._metadata)
            try:
                yield from call
            except grpc.RpcError as error:
                raise _translated(error) from None
            finally:
                call.cancel()

        return closing(responses())

    def bar(self, description: str, **style: Any) -> "tqdm[Any]":
        """A progress bar that shows only if the work takes a while."""
        return tqdm(desc=description, delay=_QUIET_SECONDS, leave=False, disable=not self._progress, **style)


def _encode(message: Message) -> bytes:
    return message.SerializeToString()


def _translated(error: grpc.RpcError) -> GemelError:
    return error_for(error.code().value[0], error.details() or error.code().name)
