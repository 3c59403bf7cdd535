"""Running an algorithm: as a job, or in one call if the question is small."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from gemel._errors import GemelError, Unimplemented
from gemel._job import Job
from gemel._origin import Origin
from gemel._result import Result
from gemel._values import fill_arguments
from gemel._words import member
from gemel.v1 import job_pb2
from gemel.v1 import service_pb2 as pb
from gemel.v1.graph_pb2 import View

# An algorithm asks a small question if it has one of these arguments.
_NARROWED_BY = {
    "bfs": ("max_depth",),
    "sssp": ("max_distance",),
    "path": ("target",),
    "distances": ("pairs",),
    "similarity": ("sources", "pairs"),
}
_ONLY_FOR_JOBS = frozenset(["mode", "request_key", "save", "with_properties"])
# A job that ends this soon takes one call, and not a second one to watch it.
_QUICK_JOB_SECONDS = 0.1


def submit(origin: Origin, view: View | None, algorithm: str, /, **arguments: Any) -> Job:
    request = _request(origin, view, algorithm, **arguments)
    return Job(origin, origin.connection.call("SubmitJob", request, pb.SubmitJobResponse).job)


def _request(
    origin: Origin,
    view: View | None,
    algorithm: str,
    /,
    *,
    mode: str = "auto",
    timeout: float | None = None,
    request_key: str = "",
    save: str = "",
    with_properties: str | Sequence[str] = (),
    **arguments: Any,
) -> pb.SubmitJobRequest:
    request = pb.SubmitJobRequest(
        graph=origin.graph.name,
        view=view,
        mode=member(job_pb2.Mode, mode, "mode", unset="auto"),
        timeout_seconds=timeout,
        request_key=request_key,
        save_as=save,
        with_properties=[with_properties] if isinstance(with_properties, str) else with_properties,
    )
    request.algorithm.named.name = algorithm
    fill_arguments(request.algorithm.named.arguments, arguments, origin.ids)
    return request


def run(origin: Origin, view: View | None, algorithm: str, arguments: Mapping[str, Any], is_small: bool) -> Result:
    """Leaves the job's warnings to the caller."""
    if origin.connection.can_ask and (is_small or _is_small(algorithm, arguments)):
        try:
            return _ask(origin, view, algorithm, arguments)
        except Unimplemented:
            origin.connection.can_ask = False
    return _run_job(origin, _request(origin, view, algorithm, **arguments))


def _run_job(origin: Origin, request: pb.SubmitJobRequest) -> Result:
    # An interrupt ends a stream at once, and the server then cancels the job, unless that has a request key.
    request.wait_seconds = 0 if request.request_key else _QUICK_JOB_SECONDS
    with origin.connection.stream("SubmitJob", iter([request]), pb.SubmitJobResponse) as answers:
        [answer] = answers
    job = Job(origin, answer.job)
    try:
        is_done = answer.job.state == job_pb2.JOB_STATE_SUCCEEDED
        return job._result_of(answer.job) if is_done else job._await_result()
    except KeyboardInterrupt:
        with suppress(GemelError):
            job.cancel()
        raise


def _is_small(algorithm: str, arguments: Mapping[str, Any]) -> bool:
    if not _ONLY_FOR_JOBS.isdisjoint(arguments) or (algorithm in ("bfs", "sssp") and not arguments.get("reached")):
        return False
    return any(arguments.get(name) is not None for name in _NARROWED_BY.get(algorithm, ()))


def _ask(origin: Origin, view: View | None, algorithm: str, arguments: Mapping[str, Any]) -> Result:
    """The answer holds the rows. If they are too many, the server keeps them as a job's."""
    request = pb.AskRequest(graph=origin.graph.name, view=view, packed=True, keep_large=True)
    if "timeout" in arguments:
        arguments = dict(arguments)
        if (timeout := arguments.pop("timeout")) is not None:
            request.timeout_seconds = timeout
    named = request.algorithm.named
    named.name = algorithm
    fill_arguments(named.arguments, arguments, origin.ids)
    answer = origin.connection.call("Ask", request, pb.AskResponse)
    if answer.job.id:
        return Result(origin, answer.job)

    def as_a_job() -> Result:
        return _run_job(origin, pb.SubmitJobRequest(graph=request.graph, view=view, algorithm=request.algorithm))

    return Result(origin, answer.job, answer.batch, as_a_job)
