"""The memory that a job or a load would need."""

from dataclasses import dataclass

from gemel._connection import Connection
from gemel._display import size
from gemel.v1 import service_pb2 as pb


@dataclass(frozen=True, repr=False)
class Estimate:
    """The figures are those of the worker that would have the least to spare."""

    needed_bytes: int
    free_bytes: int
    fits: bool

    def __repr__(self) -> str:
        verdict = "fits" if self.fits else "does not fit"
        return f"<gemel.Estimate: needs {size(self.needed_bytes)}, and {size(self.free_bytes)} is free: it {verdict}>"


def estimate(connection: Connection, request: pb.EstimateRequest) -> Estimate:
    found = connection.call("Estimate", request, pb.EstimateResponse)
    return Estimate(found.needed_bytes, found.free_bytes, found.fits)
