"""Gathering the saved results of a batch's jobs into one table."""

import difflib
import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from suimon.batch.jobs import Job
from suimon.batch.result import Batch
from suimon.core.messages import Message, listing
from suimon.core.spelling import readable

_MOST_COLUMNS = 80
_MOST_OFFERED = 12
_SCORES_RANK = -2
_SINGLE_VALUE_RANK = -1


def summed_up(
    name: str,
    jobs: Sequence[Job],
    errors: Mapping[str, str],
    folder: Path,
    wanted: Sequence[str],
    kept: int,
) -> Batch:
    """The batch's result, from the result.json of each job that has no error.

    `wanted` are the keys to show. Without any, each job shows its first 80.
    """
    failures = {}
    rows = []
    shown_keys: dict[str, None] = {}  # dictionaries serve as sets that keep their order
    all_keys: dict[str, None] = {}
    for job in jobs:
        row: dict[str, Any] = {"job": job.name, "status": "done", "error": None}
        row |= {_given(field): value for field, value in job.fields.items()}
        rows.append(row)
        saved = None if job.name in errors else _saved_result(folder / job.name)
        if saved is None:
            failures[job.name] = errors.get(job.name) or _unreadable(folder / job.name)
            row["status"] = "failed"
            row["error"] = readable(failures[job.name])
            continue
        values = _values(saved)
        shown = _shown(values, wanted)
        all_keys |= dict.fromkeys(values)
        shown_keys |= dict.fromkeys(shown)
        row |= shown
        row["notes"] = " ".join(saved["notes"])

    absent = [key for key in wanted if key not in shown_keys]
    notes = [*_absent_keys_notes(absent, sorted(all_keys, key=_rank)), *_own_notes(rows)]
    return Batch(
        name=name,
        table=_table(rows, jobs),
        keys=tuple(shown_keys),
        kept=kept,
        notes=tuple(notes),
        errors=failures,
    )


def _given(field: str) -> str:
    return f"given.{field}"


def _table(rows: list[dict[str, Any]], jobs: Sequence[Job]) -> pd.DataFrame:
    """The rows as a table, in which each swept value keeps its own type."""
    table = pd.DataFrame(rows)
    for field in {field for job in jobs for field in job.fields}:
        values = [job.fields.get(field) for job in jobs]
        is_mixed = len(set(map(type, values))) > 1
        if is_mixed:  # pandas would turn a whole number into a float
            table[_given(field)] = pd.Series(values, dtype=object)
    return table.set_index("job")


def _saved_result(folder: Path) -> dict[str, Any] | None:
    try:
        saved: dict[str, Any] = json.loads((folder / "result.json").read_bytes())
    except (OSError, ValueError):
        return None
    return saved


def _unreadable(folder: Path) -> Message:
    return Message(
        "{folder} has no readable result. Workers must see the same folders as this computer.",
        folder=folder,
    )


def _values(saved: Mapping[str, Any]) -> dict[str, Any]:
    """A result's single values by their paths, such as scores.validation.kge, in order of rank."""
    values: dict[str, Any] = {}
    for key, value in saved.items():
        if key not in ("notes", "provenance"):
            values.update(_leaves(value, key))
    return {key: values[key] for key in sorted(values, key=_rank)}


def _leaves(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        yield path, value
        return
    for key, part in value.items():
        yield from _leaves(part, f"{path}.{key}")


def _rank(key: str) -> int:
    """Scores come first, then single values, then the first entry of every list, and so on."""
    parts = key.split(".")
    if parts[0] == "scores":
        return _SCORES_RANK
    positions = [int(part) for part in parts if part.isdecimal()]
    return max(positions, default=_SINGLE_VALUE_RANK)


def _shown(values: Mapping[str, Any], wanted: Sequence[str]) -> dict[str, Any]:
    keys = wanted or itertools.islice(values, _MOST_COLUMNS)
    return {key: values[key] for key in keys if key in values}


def _absent_keys_notes(absent: Sequence[str], offered: Sequence[str]) -> list[str]:
    """One note for the keys of `summary` that no result has. They may be those of failed jobs."""
    if not absent or not offered:
        return []
    nearest = []
    for key in absent:
        nearest += difflib.get_close_matches(key, offered, n=1, cutoff=0.7)
    note = Message(
        "No job that is done has these keys of summary: {absent}. There are, among others: "
        "{choices}.",
        absent=listing(absent),
        choices=listing(dict.fromkeys(nearest or offered[:_MOST_OFFERED])),
    )
    return [note]


def _own_notes(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    count = sum(1 for row in rows if row.get("notes"))
    if not count:
        return []
    note = Message(
        "{count:,} jobs have notes of their own. Read them in the column 'notes' of summary.csv.",
        count=count,
    )
    return [note]
