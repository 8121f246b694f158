"""Rows in any order, perhaps repeated or absent, put on a regular time axis."""

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.records.record import MONTH, stamp_text
from suimon.records.table import Table

MOST_STEPS = 20_000_000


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


def time_axis(first: pd.Timestamp, last: pd.Timestamp, step: pd.Timedelta, name: str) -> pd.DatetimeIndex:
    if (count := (last - first) // step + 1) > MOST_STEPS:
        raise InputError(
            f"{name} runs from {stamp_text(first)} to {stamp_text(last)}, which is {count:,} steps of "
            f"{step_text(step)}, and the limit is {MOST_STEPS:,}. Look for a mistyped year, or split the record."
        )
    return pd.date_range(first, last, freq="MS" if step == MONTH else step, name="time", unit="s")


def regular(table: Table, seconds: Array, values: dict[str, Floats]) -> tuple[pd.DataFrame, pd.Timedelta]:
    """The values with one row a step, and the step."""
    lines = table.cells.index
    if not (np.diff(seconds) > 0).all():
        order = np.argsort(seconds, kind="stable")
        order = order[_first_of_each(table, seconds[order], lines[order], {k: v[order] for k, v in values.items()})]
        seconds, lines, values = seconds[order], lines[order], {name: each[order] for name, each in values.items()}
    if seconds.size < 2:
        raise InputError(f"{table.name} has only one time, so it has no step. A record needs two rows or more.")
    times = pd.DatetimeIndex(seconds.astype("datetime64[s]"))
    steps = np.diff(seconds)
    if steps.min() >= 28 * 86400 and (np.ptp(times.day) == 0 or times.is_month_end.all()):
        step, times = MONTH, pd.DatetimeIndex(times.to_numpy().astype("datetime64[M]").astype("datetime64[s]"))
    else:
        step = pd.Timedelta(seconds=_step(table, seconds, steps, lines))
    axis = time_axis(times[0], times[-1], step, table.name)
    frame = pd.DataFrame(values, times, copy=False)
    return frame.set_axis(axis) if len(axis) == len(frame) else frame.reindex(axis), step


def _first_of_each(table: Table, seconds: Array, lines: pd.Index, values: dict[str, Floats]) -> Array:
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


def _step(table: Table, seconds: Array, steps: Array, lines: pd.Index) -> int:
    if steps.min() == steps.max():
        return int(steps[0])
    sizes, counts = np.unique(steps, return_counts=True)
    step = int(sizes[counts.argmax()])
    # Absent rows leave multiples of the step. A long run of the same multiple is a new step, not a run of gaps.
    starts = np.flatnonzero(np.diff(steps, prepend=0))
    lengths = np.diff(starts, append=steps.size)
    coarser = (steps[starts] > step) & (lengths >= np.where(steps[starts] >= 6 * step, 3, 10))
    if (odd := starts[coarser | (steps[starts] % step > 0)]).size:
        row = odd[0] if odd[0] or lengths[0] < 3 else starts[1]
        usual, new = (step_text(pd.Timedelta(seconds=size)) for size in (steps[row - 1] if row else step, steps[row]))
        raise InputError(
            f"{table.place(lines[row + 1])}: the step changes from {usual} to {new} at {when(seconds[row + 1])}. "
            "Correct the time, or split the file there and give both parts: they are joined at the coarser step."
        )
    return step
