"""An exception for each way in which a call or a job can fail, and the warnings that a server gives."""

import inspect
import warnings
from collections.abc import Iterable

from grpc import StatusCode


class GemelError(Exception):
    """A call or a job failed."""


class Aborted(GemelError):
    """The graph was dropped or replaced during the call, or an upload broke off."""


class AlreadyExists(GemelError):
    """The graph's name is taken."""


class Cancelled(GemelError):
    """Somebody cancelled the job or the load."""


class DeadlineExceeded(GemelError):
    """The job ran into its timeout."""


class FailedPrecondition(GemelError):
    """The graph does not suit the algorithm, or the job has no result."""


class InvalidArgument(GemelError, ValueError):
    """An option, a parameter or the input is wrong."""


class NotFound(GemelError, LookupError):
    """There is no such graph, vertex, algorithm or job."""


class PermissionDenied(GemelError):
    """The path is outside the server's import root."""


class ResourceExhausted(GemelError):
    """The queue is full, or the workers lack the memory."""


class Unauthenticated(GemelError):
    """The token is missing or wrong."""


class Unavailable(GemelError):
    """The server cannot be reached, or is restarting its workers."""


class Unimplemented(GemelError):
    """The server is older than this package, and lacks the call."""


class Closed(Unavailable, ValueError):
    """The service has been closed. As for a closed file, that is also a `ValueError`."""


class GemelWarning(UserWarning):
    """The server had to guess about the input, or an algorithm did not converge."""


_BY_STATUS = {
    StatusCode.ABORTED: Aborted,
    StatusCode.ALREADY_EXISTS: AlreadyExists,
    StatusCode.CANCELLED: Cancelled,
    StatusCode.DEADLINE_EXCEEDED: DeadlineExceeded,
    StatusCode.FAILED_PRECONDITION: FailedPrecondition,
    StatusCode.INVALID_ARGUMENT: InvalidArgument,
    StatusCode.NOT_FOUND: NotFound,
    StatusCode.PERMISSION_DENIED: PermissionDenied,
    StatusCode.RESOURCE_EXHAUSTED: ResourceExhausted,
    StatusCode.UNAUTHENTICATED: Unauthenticated,
    StatusCode.UNAVAILABLE: Unavailable,
    StatusCode.UNIMPLEMENTED: Unimplemented,
}


def printable(text: str) -> str:
    """Escapes what could give orders to a terminal, or reverse the text around it."""
    return "".join(letter if letter.isprintable() or letter == "\n" else ascii(letter)[1:-1] for letter in text)


def error_for(code: int, message: str) -> GemelError:
    """The exception for the number of a gRPC status."""
    shown = printable(message)
    return next((kind for status, kind in _BY_STATUS.items() if status.value[0] == code), GemelError)(shown)


def warn(messages: Iterable[str]) -> None:
    """Issues warnings from the user's own line, however deep in this package the call is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("gemel."):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(printable(message), GemelWarning, stacklevel=level)
