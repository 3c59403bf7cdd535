"""Gemel answers questions about large graphs.

    gemel.load(frame).pagerank().top(10)

`load` starts a private server. `connect` reaches one that is shared, and `local` starts one with your own settings.
"""

from gemel._default import load
from gemel._drawing import Drawing
from gemel._errors import (
    Aborted,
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
from gemel._estimate import Estimate
from gemel._graph import Graph
from gemel._job import Job
from gemel._local import local
from gemel._preview import Preview, preview
from gemel._result import Result
from gemel._service import Service, connect

__version__ = "0.1.0"
__all__ = [
    "Aborted",
    "AlreadyExists",
    "Cancelled",
    "DeadlineExceeded",
    "Drawing",
    "Estimate",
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
    "load",
    "local",
    "preview",
]
