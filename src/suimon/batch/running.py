"""`batch`: handing jobs to a cluster."""

import itertools
import os
import time
from asyncio import CancelledError
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from suimon.batch.cluster import GONE, Watch, connected
from suimon.batch.jobs import Job, Jobs, expand, unused_fields
from suimon.batch.summary import Batch, summed_up
from suimon.batch.worker import Evaluate, build, is_current, perform
from suimon.core.casefile import CaseSource, blaming, case_name, case_tables, read_case
from suimon.core.errors import ComputationError, IncompleteError, InputError, extra
from suimon.core.folder import retire
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded

_WAITING = 2000
"""Only so many jobs wait on the scheduler at a time, which keeps its memory flat."""
_FEW = 20
_MARK = "OUTDATED.txt"
_KILLED = (
    "Each worker that took this job was killed, as happens when a job runs out of memory. Give the workers "
    "more memory, run fewer of them, or make the job smaller."
)


def _outcomes(
    client: Any,
    jobs: Sequence[Job],
    arguments: Callable[[Job], tuple[Any, ...]],
    progress: Progress,
) -> Iterator[tuple[Job, str | None]]:
    """Each job as it ends, and its error.

    When a worker is killed, Dask blames every job that waited there. Those are tried again, fewer at a time.
    """
    for at_once in (_WAITING, sum(client.nthreads().values()) or 1, 1):
        blamed = []
        for job, error in _round(client, jobs, arguments, progress, at_once):
            if error == _KILLED:
                blamed.append(job)
            else:
                yield job, error
        jobs = blamed
        if len(jobs) <= 1 or at_once == 1:
            break
    yield from ((job, _KILLED) for job in jobs)


def _round(
    client: Any,
    jobs: Sequence[Job],
    arguments: Callable[[Job], tuple[Any, ...]],
    progress: Progress,
    at_once: int,
) -> Iterator[tuple[Job, str | None]]:
    waiting = extra("distributed", "cluster").as_completed(loop=client.loop)
    submitted: dict[str, tuple[Job, Any]] = {}

    def submit(job: Job) -> None:
        if client.status != "running":
            raise ComputationError(GONE)
        future = client.submit(perform, *arguments(job), pure=False)
        submitted[future.key] = (job, future)
        waiting.add(future)

    rest = iter(jobs)
    watch = Watch(client, progress)
    while True:
        for job in itertools.islice(rest, at_once - len(submitted)):
            submit(job)
        if not submitted:
            return
        for key in submitted.keys() & watch.stranded():
            job, future = submitted.pop(key)
            future.cancel()
            submit(job)
        if not waiting.has_ready():
            time.sleep(0.02)
        elif (future := next(waiting)).key in submitted:
            try:
                error = _error(future)
            except TimeoutError:  # its worker has ended since, and the answer with it
                waiting.add(future)
                continue
            future.release()
            yield submitted.pop(future.key)[0], error


def _error(future: Any) -> str | None:
    try:
        error: str | None = future.result(timeout=2)
    except TimeoutError:
        raise
    except extra("distributed", "cluster").KilledWorker:
        return _KILLED
    except (Exception, CancelledError) as lost:
        return f"The cluster lost the job ({type(lost).__name__}: {lost}). Run the batch again."
    return error


def _outdate(folder: Path, why: str) -> bool:
    """Mark the results that a job's folder has from an earlier run. Returns whether it has any."""
    if not any((folder / name).is_file() for name in ("job.json", "result.json", _MARK)):
        return False
    with suppress(InputError, OSError):  # the batch's own table and notes say it too
        retire(folder, _MARK, f"All that this folder holds is from an earlier run. {why}")
    return True


def _dropped(folder: Path, listed: Sequence[Job]) -> list[Path]:
    """The folders of jobs that are no longer in the batch."""
    names = {job.name.casefold() for job in listed}
    others = (path for path in folder.glob("*") if path.name.casefold() not in names)
    return [path for path in others if (path / "job.json").is_file() or (path / _MARK).is_file()]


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
        raise InputError(
            "--workers is the number of local processes, 1 or more. Leave it out with --scheduler."
        )
    read = read_case(jobs, Jobs, overrides)
    folder = Path(out).absolute() / "jobs"
    with blaming(jobs):
        listed = expand(read, case_tables(jobs, overrides)[1])
    with_reports = len(listed) <= _FEW if read.reports is None else read.reports
    language = lang if with_reports else None

    def arguments(job: Job) -> tuple[Any, ...]:
        return evaluate, job.words, folder / job.name, language, build()

    errors = {}
    outdated = 0
    if due := [job for job in listed if not is_current(job.words, folder / job.name, language)]:
        with connected(scheduler, workers, len(due)) as client:
            for done, (job, error) in enumerate(_outcomes(client, due, arguments, progress), 1):
                if error:
                    errors[job.name] = error
                    outdated += _outdate(folder / job.name, f"The job has failed since: {error}")
                progress("Running jobs", done / len(due))
    result = summed_up(
        case_name(jobs), listed, errors, folder, read.summary, len(listed) - len(due)
    )
    if result.done:  # a batch that is wrong throughout is no reason to set the others aside
        outdated += sum(
            _outdate(path, "The job is not in the batch any more.")
            for path in _dropped(folder, listed)
        )
    notes = unused_fields(read)
    if outdated:
        notes.append(
            f"{outdated:,} jobs that failed or left the batch have results of an earlier run. Those are marked by "
            "OUTDATED.txt, and but for saved models they are in each job's subfolder 'earlier'."
        )
    result = result.with_notes(notes)
    if not result.done:
        raise IncompleteError(
            f"Every job failed. The first, {listed[0].name}: {result.table['error'].iloc[0]}",
            result,
        )
    return result
