"""Rows of one time: duplicates, which are dropped, or the tips of a bucket, which are added."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, Term, sentences, warning
from suimon.records.steps.axis import time_text
from suimon.records.table import Table
from suimon.records.timing.seconds import DAY_S, HOUR_S, MINUTE_S

_NIGHT_S = 5 * HOUR_S
_FINEST_TOTALS_S = 5 * MINUTE_S
"""Wet rows on a finer clock than this may be single tips, whatever their depths."""


class Rows(NamedTuple):
    """The rows of a table: the time of each, its line in the file, and its values by variable."""

    seconds: Array
    lines: pd.Index
    values: dict[str, Floats]

    def take(self, positions: Array) -> "Rows":
        values = {variable: column[positions] for variable, column in self.values.items()}
        return Rows(self.seconds[positions], self.lines[positions], values)


def clock_resolution_s(seconds: Array) -> int:
    """The longest part of a day on whose multiples all the times lie."""
    return int(np.gcd.reduce(seconds, initial=DAY_S))


def looks_like_tips(rows: Rows) -> bool:
    """Whether nearly all rows have the same rain, and times that are finer than hours."""
    if "precip" not in rows.values or clock_resolution_s(rows.seconds) >= HOUR_S:
        return False
    rain = rows.values["precip"]
    wet = rain[rain > 0]
    if wet.size < max(0.8 * rain.size, 2):
        return False
    tips = wet / wet.min()
    return bool(np.allclose(tips, tips.round(), atol=0.02) and np.median(tips) < 1.5)


def one_row_a_time(table: Table, rows: Rows, dry: bool) -> Rows:
    """The rows in the order of time, with one for each. `dry` says that only rain is listed."""
    if (rows.seconds[1:] > rows.seconds[:-1]).all():
        return rows
    if dry and _may_be_tips(table, rows):
        rows = _without_repeated_blocks(table, rows)
        return _with_tips_added(table, _sorted(rows))
    return _without_repeats(table, _sorted(rows), dry)


def _sorted(rows: Rows) -> Rows:
    return rows.take(np.argsort(rows.seconds, kind="stable"))


def _may_be_tips(table: Table, rows: Rows) -> bool:
    """Rows of wet hours or days are totals, so that two of one time cannot both be true."""
    resolution_s = clock_resolution_s(rows.seconds)
    if table.clock.lists_events and resolution_s < HOUR_S:
        return True
    return resolution_s < _FINEST_TOTALS_S or looks_like_tips(rows)


def _without_repeated_blocks(table: Table, rows: Rows) -> Rows:
    """Tips without those that are listed again after time has gone back, as downloads overlap."""
    changes = np.diff(rows.seconds)
    is_newest_first = np.count_nonzero(changes < 0) > np.count_nonzero(changes > 0)
    forward_s = -rows.seconds if is_newest_first else rows.seconds
    block = np.append(0, np.cumsum(np.diff(forward_s) < 0))
    if not block[-1]:
        return rows

    tips = pd.DataFrame({"time": forward_s, "rain": rows.values["precip"]})
    tips["number"] = tips.groupby([block, forward_s]).cumcount()  # among the tips of its time
    is_repeat = tips.duplicated().to_numpy()
    # One tip that matches an earlier one is chance, as in the hour that summer time repeats.
    repeated_times = tips["time"].where(is_repeat).groupby(block).transform("nunique")
    is_repeat = np.asarray(is_repeat & (repeated_times > 1), bool)
    if is_repeat.any():
        table.notes.append(_dropped(table, rows.lines[np.flatnonzero(is_repeat)]))
    return rows.take(~is_repeat)


def _with_tips_added(table: Table, rows: Rows) -> Rows:
    """Sorted rows, with the rain of each time added up and the mean of any other variable."""
    is_first = np.append(True, np.diff(rows.seconds) > 0)
    if is_first.all():
        return rows
    note = Message(
        "{place} has the time of the row before it. Such rows are tips of a bucket, and their rain "
        "is added: {count:,}.",
        place=table.place(rows.lines[int(is_first.argmin())]),
        count=np.count_nonzero(~is_first),
    )
    table.notes.append(note)
    added = rows.take(is_first)
    for variable, values in rows.values.items():
        by_time = pd.Series(values).groupby(rows.seconds)
        together = by_time.sum(min_count=1) if variable == "precip" else by_time.mean()
        added.values[variable] = np.array(together)
    return added


def _without_repeats(table: Table, rows: Rows, dry: bool) -> Rows:
    """Sorted rows with only the first of each time. Rows of one time must agree."""
    repeated = np.flatnonzero(np.diff(rows.seconds) == 0)
    if not repeated.size:
        return rows
    remedy = ""
    if not dry and looks_like_tips(rows):
        remedy = Message(
            "The rows look like the tips of a bucket, and then each counts. If so, pass {option}.",
            option=Option("absent", "dry"),
        )
    for variable, values in rows.values.items():
        agree = np.isclose(values[repeated], values[repeated + 1], rtol=0, atol=0, equal_nan=True)
        if not agree.all():
            fault = _disagreement(table, rows, variable, row=repeated[agree.argmin()])
            raise InputError(sentences(fault, remedy or _if_summer_time(rows.seconds, repeated)))
    note = _dropped(table, rows.lines[repeated + 1])
    table.notes.append(warning(note, remedy) if remedy else note)
    is_first = np.ones(rows.seconds.size, bool)
    is_first[repeated + 1] = False
    return rows.take(is_first)


def _if_summer_time(seconds: Array, repeated: Array) -> str:
    """The remedy for times that are repeated only at night, when clocks are put back."""
    since_eleven_s = (seconds[repeated] + HOUR_S) % DAY_S
    if clock_resolution_s(seconds) > HOUR_S or since_eleven_s.max() > _NIGHT_S:
        return ""
    return Message(
        "If the clock went back from summer time, name its zone with {option}.",
        option=Option("zone"),
    )


def _dropped(table: Table, lines: pd.Index) -> Message:
    return Message(
        "{place} repeats an earlier row. Identical duplicates were dropped: {count:,}.",
        place=table.place(lines[0]),
        count=lines.size,
    )


def _disagreement(table: Table, rows: Rows, variable: str, row: int) -> Message:
    """The fault of a row and the next, which have one time and two values."""
    values = rows.values[variable]
    return Message(
        "{place}: {variable} at {time} is {value:g}, but {other_row} has {other_value:g} for the "
        "same time. Remove the wrong row.",
        place=table.place(rows.lines[row + 1]),
        variable=Term(variable),
        time=time_text(rows.seconds[row]),
        value=values[row + 1],
        other_row=table.row_name(rows.lines[row]),
        other_value=values[row],
    )
