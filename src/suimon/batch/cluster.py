"""A Dask cluster: starting or reaching one, and watching that its workers are fit to work."""

import logging
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from suimon.batch.worker import build
from suimon.core.errors import ComputationError, InputError, extra
from suimon.core.progress import Progress

PATIENCE_S = 20
GONE = "The scheduler is gone. Finished jobs are kept: run the batch again."


def _local_cluster(workers: int) -> Any:
    # Workers inherit this, and leave Ctrl-C to the process that ends them in order.
    usual = threading.current_thread() is threading.main_thread() and signal.signal(
        signal.SIGINT, signal.SIG_IGN
    )
    try:
        return extra("distributed", "cluster").LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )
    except RuntimeError:
        raise InputError(
            'The workers did not start. In a script, call batch.run under if __name__ == "__main__":'
        ) from None
    finally:
        if usual is not False:
            signal.signal(signal.SIGINT, usual)


@contextmanager
def connected(scheduler: str | None, workers: int | None, jobs: int) -> Iterator[Any]:
    """A client of that scheduler, or else of a local cluster that lasts as long as the block."""
    distributed = extra("distributed", "cluster")
    log = logging.getLogger("distributed")
    with ExitStack() as stack:
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        if scheduler is None:
            count = min(workers or extra("dask.system", "cluster").CPU_COUNT, jobs)
            cluster = stack.enter_context(_local_cluster(count))
        try:
            client = stack.enter_context(
                distributed.Client(scheduler or cluster, timeout=PATIENCE_S, set_as_default=False)
            )
            if (
                not client.nthreads()
            ):  # a paused worker would not end this wait, and has a message of its own
                client.wait_for_workers(1, timeout=PATIENCE_S)
        except (OSError, ValueError, distributed.TimeoutError) as error:
            raise InputError(
                f"No scheduler with a worker answers at {scheduler or 'this computer'}: {error}. Start them, or "
                "leave out --scheduler."
            ) from None
        if scheduler:
            _refuse_other_builds(client)
        yield client


def _refuse_other_builds(client: Any) -> None:
    def installed() -> (
        str
    ):  # a local function travels whole, and so runs where suimon is older or absent
        import suimon
        from suimon.batch import worker

        return worker.build() if hasattr(worker, "build") else suimon.__version__

    for address, found in client.run(installed, on_error="return").items():
        if found != build() and not isinstance(
            found, OSError
        ):  # a worker that has just left is no obstacle
            has = (
                f"has suimon {found}" if isinstance(found, str) else f"cannot load suimon ({found})"
            )
            raise InputError(
                f"The worker at {address} {has}, and this computer has {build()}. Their results could differ. "
                "Install the same on every worker, and restart them."
            )


class Watch:
    """Dask pauses a worker near its memory limit. Its waiting jobs then stay with it, perhaps for ever."""

    def __init__(self, client: Any, progress: Progress) -> None:
        self._client = client
        self._progress = progress
        self._asked = time.monotonic()
        self._staffed = self._asked

    def stranded(self) -> list[str]:
        """The keys of jobs that wait at paused workers, if another could take them.

        Raises ComputationError once no worker has been able to work for long.
        """
        if self._client.status != "running":
            raise ComputationError(GONE)
        now = time.monotonic()
        if now < self._asked + 1:
            return []
        self._asked = now
        try:
            workers = self._client.scheduler_info(n_workers=-1).get("workers", {})
            paused = [address for address, each in workers.items() if each["status"] == "paused"]
            # A paused worker still finishes the job that it has begun.
            idle = [
                each
                for each in paused
                if not workers[each]["metrics"].get("task_counts", {}).get("executing")
            ]
            keys = (
                self._client.processing(idle).values()
                if idle and len(paused) < len(workers)
                else []
            )
        except (OSError, KeyError):
            workers, paused, idle, keys = {}, [], [], []
        if idle:
            self._progress("A worker is paused at its memory limit", 0)
        if len(idle) < len(workers):
            self._staffed = now
        elif now > self._staffed + (PATIENCE_S if paused else 3 * PATIENCE_S):
            raise ComputationError(_stalled(bool(paused)))
        return [key for each in keys for key in each]


def _stalled(paused: bool) -> str:
    if paused:
        return (
            f"Every worker has been paused at its memory limit for {PATIENCE_S:g} s. Finished jobs are kept: start "
            "workers with a higher --memory-limit, and run the batch again."
        )
    return (
        f"The cluster has had no worker for {3 * PATIENCE_S:g} s. Finished jobs are kept: start workers, and run "
        "the batch again."
    )
