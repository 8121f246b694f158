"""The job `batch`: running what is due, and marking what is out of date."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from suimon.batch.case import Case
from suimon.batch.cluster import connected
from suimon.batch.dispatch import outcomes
from suimon.batch.jobs import Job, expand, unused_fields
from suimon.batch.result import Batch
from suimon.batch.summary import summed_up
from suimon.batch.worker import STAMP, Evaluate, build, is_current
from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.errors import IncompleteError, InputError
from suimon.core.folder import retire
from suimon.core.messages import Message, Option, say, sentences
from suimon.core.overrides import Overrides
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.spelling import readable
from suimon.report.language import catalogue

_MOST_WITH_REPORTS = 20
_OUTDATED = "OUTDATED.txt"


@recorded
def run(
    jobs: CaseSource,
    out: str | os.PathLike[str],
    evaluate: Evaluate,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    lang: str = "en",
    overrides: Overrides = (),
    progress: Progress = silent,
) -> Batch:
    """Run each job of a batch that is missing or has changed, and sum all of them up.

    A job that fails stops no other. A job is kept from an earlier run if its command, its input
    files and suimon are all unchanged. In a script, call this under
    ``if __name__ == "__main__":``, since each local worker imports the script anew.

    Parameters
    ----------
    jobs : Case, path or mapping
        The batch: a `Case`, a file of jobs, or its tables.
    out : str or Path
        A folder. Each job writes its results into a folder of its own under ``out/jobs``.
    evaluate : callable
        Turns the words of a command into its result. Give ``suimon.cli.evaluate``.
    scheduler : str, optional
        The address of a running Dask scheduler, such as "tcp://HOST:8786". Its workers need the
        same suimon, and must see the same paths. By default, the jobs run on this computer.
    workers : int, optional
        The number of local processes. By default, there is one for each core.
    lang : {"en", "ja"}, default "en"
        The language of the jobs' own reports.
    overrides : mapping or list of str, optional
        Values of the batch to change, as in ``{"job.0.each.seed": [0, 1, 2]}``.
    progress : callable, optional
        It is called with the name of a task and the share of it that is done.

    Returns
    -------
    Batch
        A table with a row for each job. `suimon.report.save` writes it as summary.csv.

    Raises
    ------
    ComputationError
        If every job has failed, or the cluster has stopped. Finished jobs are kept.

    Examples
    --------
    >>> from suimon import batch, cli
    >>> command = "pond theory --exponent {p} --release 1 --storage 1"
    >>> jobs = {"job": [{"command": command, "each": {"p": [0, 1]}}], "reports": False}
    >>> batch.run(jobs, "exponents", cli.evaluate, workers=1).done
    2
    >>> batch.run(jobs, "exponents", cli.evaluate, workers=1).kept
    2
    """
    _check_workers(workers, scheduler)
    catalogue(lang)  # an unknown language is refused here, and not by every job
    case = read_case(jobs, Case, overrides)
    with blaming(jobs):
        listed = expand(case, case.folder)
    folder = Path(out).absolute() / "jobs"
    report_language = lang if _has_reports(case, len(listed)) else None
    due = [job for job in listed if not is_current(job.words, folder / job.name, report_language)]

    def arguments(job: Job) -> tuple[Any, ...]:
        return evaluate, job.words, folder / job.name, report_language, build()

    errors = {}
    outdated = 0
    if due:
        with connected(scheduler, workers, len(due)) as client:
            for ended, (job, error, _) in enumerate(outcomes(client, due, arguments, progress), 1):
                if error:
                    errors[job.name] = error
                    why = Message("The job has failed since: {fault}", fault=error)
                    outdated += _mark_outdated(folder / job.name, why)
                progress(Message("Running jobs"), ended / len(due))

    kept = len(listed) - len(due)
    result = summed_up(case_name(jobs), listed, errors, folder, case.summary, kept)
    if result.done:  # a batch that is wrong throughout is no reason to set the others aside
        for dropped in _dropped_folders(folder, listed):
            outdated += _mark_outdated(dropped, Message("The job is not in the batch any more."))
    result = result.with_notes([*unused_fields(case), *_outdated_notes(outdated)])
    if not result.done:
        first = listed[0].name
        fault = Message(
            "Every job failed. The first, {job}: {fault}", job=first, fault=result.errors[first]
        )
        raise IncompleteError(fault, result)
    return result


def _check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (scheduler or workers < 1):
        raise InputError(
            "{workers} is the number of local processes, 1 or more. Leave it out with {scheduler}.",
            workers=Option("workers"),
            scheduler=Option("scheduler"),
        )


def _has_reports(case: Case, job_count: int) -> bool:
    if case.reports is None:
        return job_count <= _MOST_WITH_REPORTS
    return case.reports


def _holds_any(folder: Path, *names: str) -> bool:
    return any((folder / name).is_file() for name in names)


def _mark_outdated(folder: Path, why: str) -> bool:
    """Mark the results that a job's folder has from an earlier run. Returns whether it has any."""
    if not _holds_any(folder, STAMP, "result.json", _OUTDATED):
        return False
    text = sentences(Message("All that this folder holds is from an earlier run."), why)
    with suppress(InputError, OSError):  # the batch's own table and notes say it too
        retire(folder, _OUTDATED, readable(say(text)))
    return True


def _dropped_folders(folder: Path, listed: Sequence[Job]) -> list[Path]:
    """The folders of jobs that are no longer in the batch."""
    names = {job.name.casefold() for job in listed}
    others = [path for path in folder.glob("*") if path.name.casefold() not in names]
    return [path for path in others if _holds_any(path, STAMP, _OUTDATED)]


def _outdated_notes(count: int) -> list[str]:
    if not count:
        return []
    note = Message(
        "{count:,} jobs that failed or left the batch have results of an earlier run. Those are "
        "marked by OUTDATED.txt, and but for saved models they are in each job's subfolder "
        "'earlier'.",
        count=count,
    )
    return [note]
