"""A client for the Gemel graph-analytics service.

with gemel.local(workers=2) as service:
    graph = service.load("calls", frame, source="caller", target="callee")
    print(graph.pagerank().top(10))
"""

from gemel._errors import (
    AlreadyExists,
    Cancelled,
    DeadlineExceeded,
    FailedPrecondition,
    GemelError,
    GemelWarning,
    InvalidArgument,
    NotFound,
    PermissionDenied,
    ResourceExhausted,
    Unauthenticated,
    Unavailable,
)
from gemel._graph import Graph
from gemel._job import Job
from gemel._local import local
from gemel._preview import Preview, preview
from gemel._result import Result
from gemel._service import Service, connect

__all__ = [
    "AlreadyExists",
    "Cancelled",
    "DeadlineExceeded",
    "FailedPrecondition",
    "GemelError",
    "GemelWarning",
    "Graph",
    "InvalidArgument",
    "Job",
    "NotFound",
    "PermissionDenied",
    "Preview",
    "ResourceExhausted",
    "Result",
    "Service",
    "Unauthenticated",
    "Unavailable",
    "connect",
    "local",
    "preview",
]
