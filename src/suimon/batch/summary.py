"""One table and one report for a batch."""

import difflib
import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suimon.batch.jobs import Job
from suimon.core.result import Files, Result
from suimon.core.view import Chart, Panel, Table, Trace, View

_MOST_COLUMNS, _MOST_SHOWN = 80, 500
_MOST_OFFERED = 12


@dataclass(frozen=True, repr=False, eq=False)
class Batch(Result):
    """`table` has a row for each job. `keys` are its columns that come from results, and `kept` the jobs not run
    again.
    """

    name: str
    table: pd.DataFrame
    keys: tuple[str, ...]
    kept: int
    notes: tuple[str, ...]

    @property
    def done(self) -> int:
        return int((self.table["status"] == "done").sum())

    @property
    def title(self) -> str:
        return f"Batch: {self.name}"

    @property
    def headline(self) -> str:
        failed = len(self.table) - self.done
        return (
            f"Of {len(self.table):,} jobs, {self.done:,} are done and {failed:,} failed. {self.kept:,} were kept "
            "from an earlier run."
        )

    def values(self) -> dict[str, Any]:
        errors = self.table["error"].dropna()
        return {
            "done": self.done,
            "failed": errors.size,
            "kept": self.kept,
            "errors": errors.to_dict(),
        }

    def summary(self) -> list[Table]:
        errors = self.table["error"].dropna()[:20].reset_index()
        return [Table("Failed jobs", errors)] * bool(len(errors))

    def contents(self) -> list[View]:
        numbers = self.table[list(self.keys)].select_dtypes("number")
        varied = [key for key in numbers if numbers[key].nunique() > 1]
        views: list[View] = [*self.summary()]
        for key in varied[:3]:
            trace = Trace("", np.arange(1, len(numbers) + 1), numbers[key], "points")
            views.append(Chart(str(key), "Job", (Panel(str(key), (trace,)),)))
        if varied:
            spread = (
                numbers[varied]
                .quantile([0, 0.1, 0.5, 0.9, 1])
                .T.set_axis(["lowest", "10 %", "median", "90 %", "highest"], axis=1)
            )
            views.append(Table("Spread", spread.reset_index(names="key")))
        shown = self.table[["status", *(varied or self.keys)[:8]]][:_MOST_SHOWN].reset_index()
        return [*views, Table("Jobs", shown, "summary.csv has every job and column.")]

    def files(self) -> Files:
        return {"summary.csv": self.table}


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for name, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(each, f"{key}.{name}" if key else name)  # type: ignore[arg-type]
    else:
        yield key, value


def _rank(key: str) -> int:
    """Scores, then single values, then the first entry of every list, and so on."""
    parts = key.split(".")
    return (
        -2
        if parts[0] == "scores"
        else max((int(part) for part in parts if part.isdecimal()), default=-1)
    )


def _absent_keys(absent: Sequence[str], offered: Sequence[str]) -> list[str]:
    """One note for the keys of `summary` that no result has. They may be those of jobs that failed."""
    if not absent or not offered:
        return []
    nearest = [
        each for key in absent for each in difflib.get_close_matches(key, offered, n=1, cutoff=0.7)
    ]
    choices = ", ".join(dict.fromkeys(nearest or offered[:_MOST_OFFERED]))
    return [
        f"No job that is done has these keys of summary: {', '.join(absent)}. There are, among others: {choices}."
    ]


def summed_up(
    name: str,
    jobs: Sequence[Job],
    errors: Mapping[str, str],
    folder: Path,
    wanted: Sequence[str],
    kept: int,
) -> Batch:
    rows, keys, offered = [], dict[str, None](), dict[str, Any]()
    for job in jobs:
        error, found = errors.get(job.name), {}
        if error is None:
            try:
                data = json.loads((folder / job.name / "result.json").read_bytes())
            except (OSError, ValueError):
                error = f"{folder / job.name} has no readable result. Workers must see the same folders as this computer."
            else:
                notes, _ = data.pop("notes"), data.pop("provenance")
                own = dict(sorted(_leaves(data), key=lambda each: _rank(each[0])))
                found = {
                    key: own[key]
                    for key in wanted or itertools.islice(own, _MOST_COLUMNS)
                    if key in own
                }
                offered |= dict.fromkeys(own)
                keys |= dict.fromkeys(found)
                found["notes"] = " ".join(notes)
        fields = {f"given.{key}": value for key, value in job.fields.items()}
        rows.append(
            {"job": job.name, "status": "failed" if error else "done", "error": error}
            | fields
            | found
        )
    notes = _absent_keys([key for key in wanted if key not in keys], sorted(offered, key=_rank))
    if noted := sum(bool(row.get("notes")) for row in rows):
        notes.append(
            f"{noted:,} jobs have notes of their own. Read them in the column 'notes' of summary.csv."
        )
    return Batch(name, pd.DataFrame(rows).set_index("job"), tuple(keys), kept, tuple(notes))
