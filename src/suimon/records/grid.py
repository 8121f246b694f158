"""Rows in any order, perhaps repeated or absent, put on a regular time axis."""

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.records.record import MONTH, stamp_text
from suimon.records.table import Table

MOST_STEPS = 20_000_000
_CHUNK = 100_000


def when(seconds: int) -> str:
    return stamp_text(pd.Timestamp(np.datetime64(int(seconds), "s")))


def step_text(step: pd.Timedelta) -> str:
    if step == MONTH:
        return "1 month"
    seconds = round(step.total_seconds())
    return next(
        f"{seconds // size} {unit}"
        for unit, size in (("d", 86400), ("h", 3600), ("min", 60), ("s", 1))
        if seconds % size == 0
    )


def _check_span(first: pd.Timestamp, last: pd.Timestamp, step: pd.Timedelta, name: str) -> None:
    if (count := (last - first) // step + 1) > MOST_STEPS:
        raise InputError(
            f"{name} runs from {stamp_text(first)} to {stamp_text(last)}, which is {count:,} steps of "
            f"{step_text(step)}, and the limit is {MOST_STEPS:,}. Look for a mistyped year, or split the record."
        )


def time_axis(
    first: pd.Timestamp, last: pd.Timestamp, step: pd.Timedelta, name: str
) -> pd.DatetimeIndex:
    _check_span(first, last, step, name)
    return pd.date_range(first, last, freq="MS" if step == MONTH else step, name="time", unit="s")


def regular(
    table: Table, seconds: Array, values: dict[str, Floats], dry: bool
) -> tuple[pd.DataFrame, pd.Timedelta]:
    """The values, which are used up, with one row a step; and the step. If `dry`, an absent row has no rain."""
    lines = table.cells.index
    if not (seconds[1:] > seconds[:-1]).all():
        order = np.argsort(seconds, kind="stable")
        order = order[
            _first_of_each(
                table, seconds[order], lines[order], {k: v[order] for k, v in values.items()}
            )
        ]
        seconds, lines, values = (
            seconds[order],
            lines[order],
            {name: each[order] for name, each in values.items()},
        )
    if seconds.size < 2:
        raise InputError(
            f"{table.name} has only one time, so it has no step. A record needs two rows or more."
        )
    times, (starts, steps) = (
        pd.DatetimeIndex(seconds.view("datetime64[s]"), copy=False),
        _runs(seconds),
    )
    if steps.min() >= 28 * 86400 and (np.ptp(times.day) == 0 or times.is_month_end.all()):
        step, ticks, size = MONTH, times.to_numpy().astype("datetime64[M]").view(np.int64), 1
        times = pd.DatetimeIndex(ticks.astype("datetime64[M]").astype("datetime64[s]"))
    else:
        ticks, size = seconds, _step(table, seconds, starts, steps, lines, dry)
        step = pd.Timedelta(seconds=size)
    _check_span(times[0], times[-1], step, table.name)
    count = (ticks[-1] - ticks[0]) // size + 1
    for name in values if count > ticks.size else ():
        whole = np.full(count, 0.0 if dry and name == "precip" else np.nan)
        for at in range(0, ticks.size, _CHUNK):
            whole[(ticks[at : at + _CHUNK] - ticks[0]) // size] = values[name][at : at + _CHUNK]
        values[name] = whole
    if dry and count > ticks.size:
        table.notes.append(
            f"{table.name}: the step is {step_text(step)}, and {count - ticks.size:,} absent rows are dry."
        )
    return pd.DataFrame(values, time_axis(times[0], times[-1], step, table.name), copy=False), step


def _runs(seconds: Array) -> tuple[Array, Array]:
    """The row at which each run of equal steps starts, and its step."""
    found = [np.zeros(1, np.int64)]
    for at in range(0, seconds.size, _CHUNK):
        found.append(at + 1 + np.flatnonzero(np.diff(seconds[at : at + _CHUNK + 2], 2)))
    starts = np.concatenate(found)
    return starts, seconds[starts + 1] - seconds[starts]


def _first_of_each(
    table: Table, seconds: Array, lines: pd.Index, values: dict[str, Floats]
) -> Array:
    """Which of the sorted rows to keep. Rows of one time must agree."""
    repeats = np.flatnonzero(np.diff(seconds) == 0)
    for name, each in values.items():
        for row in repeats[~np.isclose(each[repeats], each[repeats + 1], 0, 0, equal_nan=True)]:
            raise InputError(
                f"{table.place(lines[row + 1])}: {name} at {when(seconds[row])} is {each[row + 1]:g}, but "
                f"{table.row_word} {lines[row]} has {each[row]:g} for the same time. Remove the wrong row. If the "
                "clock went back from summer time, write the offsets from UTC."
            )
    if repeats.size:
        table.notes.append(
            f"{table.place(lines[repeats[0] + 1])} repeats an earlier row. "
            f"Identical duplicates were dropped: {repeats.size:,}."
        )
    return np.diff(seconds, prepend=seconds[0] - 1) > 0


def _step(
    table: Table, seconds: Array, starts: Array, steps: Array, lines: pd.Index, dry: bool
) -> int:
    lengths, (sizes, kinds) = (
        np.diff(starts, append=seconds.size - 1),
        np.unique(steps, return_inverse=True),
    )
    step = int(sizes[np.bincount(kinds, lengths).argmax()])
    if (
        dry and lengths[steps % step > 0].sum() > 0.1 * seconds.size
    ):  # as from a tipping bucket, and no slip of the pen
        return int(np.gcd.reduce(steps))
    # Absent rows leave multiples of the step. A long run of the same multiple is a new step, not a run of gaps.
    coarser = (not dry) & (steps > step) & (lengths >= np.where(steps >= 6 * step, 3, 10))
    if (odd := np.flatnonzero(coarser | (steps % step > 0))).size:
        run = odd[0] if odd[0] or lengths[0] < 3 else 1
        usual, new = (
            step_text(pd.Timedelta(seconds=size))
            for size in (steps[run - 1] if run else step, steps[run])
        )
        raise InputError(
            f"{table.place(lines[starts[run] + 1])}: the step changes from {usual} to {new} at "
            f"{when(seconds[starts[run] + 1])}. Correct the time, or split the file there and give both parts: they "
            "are joined at the coarser step."
            + " If the file lists wet steps only, pass --absent dry."
            * (not dry)
        )
    return step
