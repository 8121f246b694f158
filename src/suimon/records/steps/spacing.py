"""How rows are spaced in time, and so what time each stands for."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.messages import Message, listing
from suimon.records.files.body import CHUNK_ROWS
from suimon.records.steps.axis import are_alike, step_of, step_text
from suimon.records.steps.resampling import Spans, usual_intervals
from suimon.records.timing.seconds import DAY_S, SHORTEST_MONTH_S, months_of, seconds_of

_SHORT_RUN = 3
_LONG_RUN = 10
_MUCH_LONGER = 6
_MOST_NAMED_STEPS = 4
_MOSTLY = 0.7

# An interval of more than so many usual ones is a gap.
_LOGGERS_GAP = 1.5
_OBSERVERS_GAP = 4

_PARTS_OF_A_MONTH = ((1, 16), (1, 11, 21), (1, 6, 11, 16, 21, 26))
"""The first days of half months, of dekads (旬) and of pentads (半旬)."""
_SATELLITE_PERIOD_D = 8
"""MODIS products begin anew on 1 January, so that a year's last period is short."""


class Runs(NamedTuple):
    """Runs of equal intervals between rows: the first row of each, its interval, and its length."""

    starts: Array
    intervals_s: Array
    lengths: Array

    def commonest_s(self) -> int:
        intervals, kinds = np.unique(self.intervals_s, return_inverse=True)
        return int(intervals[np.bincount(kinds, self.lengths).argmax()])

    def are_longer_steps(self, step_s: int, at_ends: bool = False) -> Array:
        """Absent rows leave multiples of the step, but a long run of one multiple is a new step.

        With `at_ends`, a short run is enough where the record begins or ends with it.
        """
        least = np.where(self.intervals_s >= _MUCH_LONGER * step_s, _SHORT_RUN, _LONG_RUN)
        if at_ends:
            least[[0, -1]] = _SHORT_RUN
        return np.asarray((self.intervals_s > step_s) & (self.lengths >= least))

    def are_steps(self) -> Array:
        """Which runs show a step of the record, and neither absent rows nor a stray time."""
        step_s = self.commonest_s()
        is_no_multiple = (self.intervals_s % step_s > 0) & (self.lengths >= _SHORT_RUN)
        is_longer = self.are_longer_steps(step_s, at_ends=True)
        return np.asarray((self.intervals_s == step_s) | is_no_multiple | is_longer)

    def are_regular(self) -> bool:
        """Whether most rows follow a step, even if that changes."""
        in_steps = self.lengths[self.are_steps() & (self.lengths > 1)].sum()
        return bool(2 * in_steps >= self.lengths.sum())

    def steps_s(self) -> Array:
        """The distinct steps of a regular record, from the shortest."""
        return np.unique(self.intervals_s[self.are_steps()])


class Spacing(NamedTuple):
    """The time that each row stands for, and the words that complete "brought from"."""

    spans: Spans
    words: str


def runs_of(seconds: Array) -> Runs:
    """The runs between two or more times that rise."""
    found = [np.zeros(1, np.int64)]
    for first in range(0, seconds.size, CHUNK_ROWS):
        changes_of_interval = np.diff(seconds[first : first + CHUNK_ROWS + 2], n=2)
        found.append(first + 1 + np.flatnonzero(changes_of_interval))
    starts = np.concatenate(found)
    return Runs(
        starts=starts,
        intervals_s=seconds[starts + 1] - seconds[starts],
        lengths=np.diff(starts, append=seconds.size - 1),
    )


def is_monthly(seconds: Array, runs: Runs) -> bool:
    """Whether the rows are a month or more apart, and all on the same day of their months."""
    if runs.intervals_s.min() < SHORTEST_MONTH_S:
        return False
    dates = pd.DatetimeIndex(seconds.view("datetime64[s]"))
    return bool(np.ptp(dates.day) == 0 or dates.is_month_end.all())


def calendar_periods(seconds: Array, runs: Runs) -> Spacing | None:
    """The periods of rows that are years, quarters, parts of a month, or a satellite's 8 days."""
    if runs.intervals_s.min() < 3 * DAY_S or (runs.intervals_s % DAY_S).any():
        return None
    if is_monthly(seconds, runs):
        return _several_months(seconds)
    if runs.starts.size == 1 and runs.lengths[0] == 1:
        return None
    days = seconds // DAY_S
    return _parts_of_months(days) or _satellite_periods(days)


def _several_months(seconds: Array) -> Spacing | None:
    times = seconds.view("datetime64[s]")
    months = times.astype("datetime64[M]")
    count = int(np.gcd.reduce(np.diff(months).astype(np.int64), initial=12))
    if count < 3:
        return None
    if pd.DatetimeIndex(times).is_month_end.all():
        months = months + 1 - count
        words = Message("periods of {count} months that end on their dates", count=count)
    else:
        words = Message(
            "periods of {count} months that begin with their dates' months", count=count
        )
    return Spacing(Spans(seconds_of(months), seconds_of(months + count)), words)


def _parts_of_months(days: Array) -> Spacing | None:
    """Such periods are dated by their first days or by their last."""
    first_month, last_month = months_of(days[[0, -1]] * DAY_S)
    months = seconds_of(np.arange(first_month - 1, last_month + 3)) // DAY_S
    for first_days in _PARTS_OF_A_MONTH:
        edges = np.add.outer(months, np.array(first_days) - 1).ravel()
        for is_last_day in (False, True):
            if np.isin(days + is_last_day, edges).all():
                periods = np.searchsorted(edges, days, "right") - 1
                spans = Spans(edges[periods] * DAY_S, edges[periods + 1] * DAY_S)
                words = Message("{count} periods a month", count=len(first_days))
                return Spacing(spans, words) if np.median(np.diff(periods)) == 1 else None
    return None


def _satellite_periods(days: Array) -> Spacing | None:
    years = days.view("datetime64[D]").astype("datetime64[Y]")
    new_year = seconds_of(years) // DAY_S
    next_year = seconds_of(years + 1) // DAY_S
    ends = np.minimum(days + _SATELLITE_PERIOD_D, next_year)
    is_usual = np.median(np.diff(days)) <= _SATELLITE_PERIOD_D
    are_in_step = not ((days - new_year) % _SATELLITE_PERIOD_D).any()
    reaches_new_year = ends[-1] >= next_year[0]
    if not (is_usual and are_in_step and reaches_new_year):
        return None
    words = Message("periods of 8 days that begin anew each year")
    return Spacing(Spans(days * DAY_S, ends * DAY_S), words)


def uneven_spacing(seconds: Array, runs: Runs, marks_end: bool) -> Spacing:
    """Each row lasts until the next, or since the last if times mark ends, but not over a gap."""
    intervals_s = np.diff(seconds)
    if runs.are_regular():
        steps_s = pd.Series(runs.intervals_s).where(runs.are_steps())
        steps_s = steps_s.bfill().ffill() if marks_end else steps_s.ffill().bfill()
        usual_s = np.repeat(steps_s.to_numpy(np.int64), runs.lengths)
        keeps_time = True
        named = [step_text(step_of(step_s)) for step_s in runs.steps_s()[:_MOST_NAMED_STEPS]]
        words = Message("uneven steps of {steps}", steps=listing(named, last=" and "))
    else:
        usual_s = usual_intervals(intervals_s)
        keeps_time = are_alike(intervals_s, usual_s).mean() > _MOSTLY
        words = Message("irregular times")

    is_gap = intervals_s > usual_s * (_LOGGERS_GAP if keeps_time else _OBSERVERS_GAP)
    lengths_s = np.where(is_gap, usual_s, intervals_s)
    if marks_end:
        starts_s = seconds - np.append(usual_s[0], lengths_s)
        return Spacing(Spans(starts_s, seconds), words)
    ends_s = seconds + np.append(lengths_s, usual_s[-1])
    return Spacing(Spans(seconds, ends_s), words)


def month_spans(times: pd.Index | Array) -> Spans:
    """The calendar months in which these times lie."""
    months = months_of(seconds_of(times))
    return Spans(seconds_of(months), seconds_of(months + 1))
