"""Handing jobs to a cluster, and hearing how each has ended."""

import itertools
import time
from asyncio import CancelledError
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from suimon.batch.cluster import Watch, check_scheduler, distributed
from suimon.batch.jobs import Job
from suimon.batch.worker import perform
from suimon.core.messages import Message
from suimon.core.progress import Progress

_MOST_WAITING = 2000
"""Only so many jobs wait on the scheduler at a time, which keeps its memory flat."""
_POLL_S = 0.02
_ANSWER_TIMEOUT_S = 2
_KILLED = Message(
    "Each worker that took this job was killed, as happens when a job runs out of memory. Give the "
    "workers more memory, run fewer of them, or make the job smaller."
)

Arguments = Callable[[Job], tuple[Any, ...]]
"""Gives the arguments of `worker.perform` for a job."""


class Outcome(NamedTuple):
    """How a job has ended. It is done if it has no error."""

    job: Job
    error: str | None
    was_killed: bool = False


def outcomes(
    client: Any, jobs: Sequence[Job], arguments: Arguments, progress: Progress
) -> Iterator[Outcome]:
    """Run the jobs, and give each one's outcome as it ends.

    When a worker is killed, Dask blames every job that waited there. Those are tried again, fewer
    at a time, until the one at fault is found.
    """
    threads = sum(client.nthreads().values()) or 1
    for at_once in (_MOST_WAITING, threads, 1):
        blamed = []
        for outcome in _Round(client, arguments, progress).run(jobs, at_once):
            if outcome.was_killed:
                blamed.append(outcome)
            else:
                yield outcome
        if len(blamed) <= 1 or at_once == 1:
            break
        jobs = [outcome.job for outcome in blamed]
    yield from blamed


class _Round:
    """One pass over some jobs, with a limit on how many are at the cluster at once."""

    def __init__(self, client: Any, arguments: Arguments, progress: Progress) -> None:
        self._client = client
        self._arguments = arguments
        self._watch = Watch(client, progress)
        self._ending = distributed().as_completed(loop=client.loop)
        self._submitted: dict[str, tuple[Job, Any]] = {}

    def run(self, jobs: Sequence[Job], at_once: int) -> Iterator[Outcome]:
        waiting = iter(jobs)
        while True:
            for job in itertools.islice(waiting, at_once - len(self._submitted)):
                self._submit(job)
            if not self._submitted:
                return
            self._move_stranded_jobs()
            outcome = self._next_outcome()
            if outcome is not None:
                yield outcome

    def _submit(self, job: Job) -> None:
        check_scheduler(self._client)
        future = self._client.submit(perform, *self._arguments(job), pure=False)
        self._submitted[future.key] = (job, future)
        self._ending.add(future)

    def _move_stranded_jobs(self) -> None:
        for key in self._submitted.keys() & self._watch.stranded():
            job, future = self._submitted.pop(key)
            future.cancel()
            self._submit(job)

    def _next_outcome(self) -> Outcome | None:
        """The outcome of a job that has ended, if there is one."""
        if not self._ending.has_ready():
            time.sleep(_POLL_S)
            return None
        future = next(self._ending)
        if future.key not in self._submitted:  # it was stranded, and has been submitted anew
            return None
        job, _ = self._submitted[future.key]
        try:
            outcome = Outcome(job, future.result(timeout=_ANSWER_TIMEOUT_S))
        except TimeoutError:  # its worker has ended since, and the answer with it
            self._ending.add(future)
            return None
        except distributed().KilledWorker:
            outcome = Outcome(job, _KILLED, was_killed=True)
        except (Exception, CancelledError) as fault:
            outcome = Outcome(job, _lost(fault))
        future.release()
        del self._submitted[future.key]
        return outcome


def _lost(fault: BaseException) -> Message:
    return Message(
        "The cluster lost the job ({kind}: {fault}). Run the batch again.",
        kind=type(fault).__name__,
        fault=fault,
    )
