"""`batch`: handing jobs to a cluster."""

import itertools
import logging
import os
import signal
import threading
import time
from asyncio import CancelledError
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from suimon.batch.jobs import Job, Jobs, expand
from suimon.batch.summary import Batch, summed_up
from suimon.batch.worker import Evaluate, is_current, perform
from suimon.core.casefile import CaseSource, blaming, case_name, case_tables, read_case
from suimon.core.errors import ComputationError, IncompleteError, InputError, extra
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded

_WAITING, _FEW, _PATIENCE_S = 2000, 20, 20
_GONE = "The scheduler is gone. Finished jobs are kept: run the batch again."


def _local_cluster(workers: int) -> Any:
    # Workers inherit this, and leave Ctrl-C to the process that ends them in order.
    usual = threading.current_thread() is threading.main_thread() and signal.signal(signal.SIGINT, signal.SIG_IGN)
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
def _client(scheduler: str | None, workers: int | None, jobs: int) -> Iterator[Any]:
    distributed, log = extra("distributed", "cluster"), logging.getLogger("distributed")
    with ExitStack() as stack:
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        if scheduler is None:
            count = min(workers or extra("dask.system", "cluster").CPU_COUNT, jobs)
            cluster = stack.enter_context(_local_cluster(count))
        try:
            client = stack.enter_context(
                distributed.Client(scheduler or cluster, timeout=_PATIENCE_S, set_as_default=False)
            )
            client.wait_for_workers(1, timeout=_PATIENCE_S)
        except (OSError, ValueError, distributed.TimeoutError) as error:
            raise InputError(
                f"No scheduler with a worker answers at {scheduler or 'this computer'}: {error}. Start them, or "
                "leave out --scheduler."
            ) from None
        yield client


def _finished(client: Any, waiting: Any) -> Iterator[tuple[Any, str | None]]:
    """Each future as it ends, and its error, for as long as the cluster has a worker."""
    staffed = asked = time.monotonic()
    while not waiting.is_empty():
        if client.status != "running":
            raise ComputationError(_GONE)
        if (now := time.monotonic()) > asked + 1:
            with suppress(OSError):
                staffed = now if client.nthreads() else staffed
            if (asked := now) > staffed + 3 * _PATIENCE_S:
                raise ComputationError(
                    f"The cluster has had no worker for {3 * _PATIENCE_S:g} s. Finished jobs are kept: start workers, "
                    "and run the batch again."
                )
        if not waiting.has_ready():
            time.sleep(0.02)
            continue
        future = next(waiting)
        try:
            error = future.result(timeout=2)
        except TimeoutError:  # its worker has ended since, and the answer with it
            waiting.add(future)
            continue
        except (Exception, CancelledError) as lost:
            error = f"The cluster lost the job ({type(lost).__name__}: {lost}). Run the batch again."
        yield future, error


def _errors(client: Any, jobs: Sequence[Job], arguments: Any, progress: Progress) -> dict[str, str]:
    """Only so many jobs wait on the scheduler at a time, which keeps its memory flat."""
    waiting, names, errors, rest = extra("distributed", "cluster").as_completed(loop=client.loop), {}, {}, iter(jobs)

    def submit(count: int) -> None:
        for job in itertools.islice(rest, count if client.status == "running" else 0):
            waiting.add(future := client.submit(perform, *arguments(job), pure=False))
            names[future.key] = job.name

    submit(_WAITING)
    for done, (future, error) in enumerate(_finished(client, waiting), 1):
        if (name := names.pop(future.key)) and error:
            errors[name] = error
        future.release()
        progress("Running jobs", done / len(jobs))
        submit(1)
    if next(rest, None):
        raise ComputationError(_GONE)
    return errors


@recorded
def run(
    jobs: CaseSource,
    out: str | os.PathLike[str],
    evaluate: Evaluate,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    lang: str = "en",
    overrides: Sequence[str] = (),
    progress: Progress = silent,
) -> Batch:
    """Run the jobs that are missing or changed, each into a folder of `out`/jobs.

    `evaluate` turns a command's words into its result, as `suimon.cli.evaluate` does.
    """
    if workers is not None and (scheduler or workers < 1):
        raise InputError("--workers is the number of local processes, 1 or more. Leave it out with --scheduler.")
    read, folder = read_case(jobs, Jobs, overrides), Path(out).absolute() / "jobs"
    with blaming(jobs):
        listed = expand(read, case_tables(jobs, overrides)[1])
    reports, errors = lang if (len(listed) <= _FEW if read.reports is None else read.reports) else None, {}
    if due := [job for job in listed if not is_current(job.words, folder / job.name, reports)]:
        with _client(scheduler, workers, len(due)) as client:
            errors = _errors(client, due, lambda job: (evaluate, job.words, folder / job.name, reports), progress)
    result = summed_up(case_name(jobs), listed, errors, folder, read.summary, len(listed) - len(due))
    if not result.done:
        raise IncompleteError(f"Every job failed. The first, {listed[0].name}: {result.table['error'].iloc[0]}", result)
    return result
