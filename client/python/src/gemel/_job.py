"""One run of an algorithm, which may not have ended."""

from gemel._errors import Unavailable, printable
from gemel._origin import Origin
from gemel._result import Result
from gemel._words import word
from gemel.v1 import job_pb2, service_pb2


class Job:
    """A job on the server. It goes on whether or not anybody waits for it."""

    def __init__(self, origin: Origin, job: job_pb2.Job) -> None:
        self._origin = origin
        self._connection = origin.connection
        self._algorithm = job.algorithm
        self.id = job.id

    def __repr__(self) -> str:
        return f"<gemel.Job {self.id}: {self._algorithm}>"

    def info(self) -> job_pb2.Job:
        """All that the server tells of the job now."""
        return self._connection.call("GetJob", service_pb2.GetJobRequest(id=self.id), service_pb2.GetJobResponse).job

    def state(self) -> str:
        """`queued`, `running`, `succeeded`, `failed` or `cancelled`."""
        return word(job_pb2.JobState, self.info().state)

    def cancel(self) -> None:
        """Stops the job, and returns once it has ended."""
        self._connection.call("CancelJob", service_pb2.CancelJobRequest(id=self.id), service_pb2.CancelJobResponse)

    def wait(self) -> Result:
        """Waits for the end, and raises the job's failure if it has one. An interrupt leaves the job running."""
        result = self._await_result()
        self._connection.warn(result.info.warnings)
        return result

    def _await_result(self) -> Result:
        job = job_pb2.Job()
        request = service_pb2.WatchJobRequest(id=self.id)
        watch = self._connection.stream("WatchJob", iter([request]), service_pb2.WatchJobResponse)
        with watch as events, self._connection.bar(self._algorithm, unit=" steps") as bar:
            for event in events:
                if event.HasField("job"):
                    job = event.job
                elif event.HasField("progress"):
                    note = printable(event.progress.note)
                    bar.set_postfix_str(f"{event.progress.done:.0%} {note}", refresh=False)
                bar.update(event.step.count)
        return self._result_of(job)

    def _result_of(self, job: job_pb2.Job) -> Result:
        if job.HasField("failure"):
            raise self._connection.failure(job.failure.code, job.failure.message)
        if job.state != job_pb2.JOB_STATE_SUCCEEDED:
            raise Unavailable(f"the server stopped reporting on job {self.id} before it ended")
        if job.saved_properties:
            self._origin.refresh()
        return Result(self._origin, job)
