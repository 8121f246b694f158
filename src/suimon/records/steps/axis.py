"""Time steps: how they are written and chosen, and the regular axis that they make."""

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option
from suimon.core.units import Quantity, convert
from suimon.records.record import DAY, MONTH, stamp_text
from suimon.records.timing.seconds import DAY_S, HOUR_S, MINUTE_S, UNITS_S

MOST_STEPS = 20_000_000
_LONGEST_STEP_S = 366 * DAY_S
_ROUND_STEPS_S = (
    *(1, 2, 5, 10, 15, 20, 30),
    *(minutes * MINUTE_S for minutes in (1, 2, 3, 5, 6, 10, 12, 15, 20, 30)),
    *(hours * HOUR_S for hours in (1, 2, 3, 4, 6, 8, 12, 24)),
)
"""The steps to which loggers are set. Each divides a day."""
_MOST_CHOSEN_STEPS = 3_000_000
"""A step that suimon chooses itself makes no more steps than this, unless it is a day."""
_MOST_STEPS_A_ROW = 10_000
"""Beyond that, so few rows come from a slip, and must not fill the memory."""
_DRIFT = 0.05
"""The share of its step by which a logger's interval may be off."""


def time_text(seconds: int) -> str:
    """A time in seconds since 1970, as a message gives it."""
    return stamp_text(pd.Timestamp(np.datetime64(int(seconds), "s")))


def step_text(step: pd.Timedelta) -> str:
    """A step in the largest unit that divides it, such as "90 min"."""
    if step == MONTH:
        return Message("1 month")
    seconds = round(step.total_seconds())
    for unit, size in UNITS_S.items():
        if seconds % size == 0:
            return f"{seconds // size} {unit}"
    return f"{seconds} s"


def step_of(seconds: float) -> pd.Timedelta:
    """A step of so many seconds."""
    return pd.Timedelta(np.timedelta64(int(seconds), "s"))


def seconds_in(step: pd.Timedelta) -> int:
    """The length of a step in seconds."""
    return round(step.total_seconds())


def step_option(step: pd.Timedelta) -> Option:
    """The option that asks for a step, which is written alike in every language."""
    return Option("step", "1 month" if step == MONTH else step_text(step))


def asked_step(written: Quantity | None) -> pd.Timedelta | None:
    """The step that the user asks for, if any. A month is a calendar month."""
    if written is None:
        return None
    seconds = convert(written, "h", Option("step")) * HOUR_S
    if not 1 - 1e-9 <= seconds <= _LONGEST_STEP_S or abs(seconds - round(seconds)) > 1e-3:
        raise InputError(
            "{option} cannot be used. Give a whole number of seconds, from a second to a month, "
            "as in {example}.",
            option=Option("step", written),
            example=Option("step", "1 h"),
        )
    step = step_of(round(seconds))
    if step > MONTH and step % DAY:
        raise InputError(
            "{option} cannot be used, since months and years differ in length. The longest step "
            "of the calendar is {month}.",
            option=Option("step", written),
            month=step_option(MONTH),
        )
    return step


def round_step(interval_s: float, span_s: float = 0) -> pd.Timedelta:
    """The longest usual step within an interval, up to a day, that does not cut a span too fine."""
    within = [step for step in _ROUND_STEPS_S if step <= interval_s * (1 + _DRIFT)]
    affordable = [step for step in _ROUND_STEPS_S if span_s <= step * _MOST_CHOSEN_STEPS]
    return step_of(max(max(within, default=1), min(affordable, default=DAY_S)))


def are_alike(intervals_s: Array, others_s: Array | float) -> Array:
    """Whether intervals are the same but for the drift of a clock."""
    return np.asarray(np.abs(intervals_s - others_s) <= _DRIFT * others_s)


def step_edges(
    first_s: int,
    last_s: int,
    step: pd.Timedelta,
    name: str,
    origin_s: int | None = None,
    *,
    rows: int,
) -> Array:
    """The start of each step that holds a second from the first to the last, and the last's end.

    One step starts at the origin, by default the first day's midnight. `rows` is the number of
    rows that will fill the steps.
    """
    first = pd.Timestamp(np.datetime64(int(first_s), "s"))
    last = pd.Timestamp(np.datetime64(int(last_s), "s"))
    check_length(first, last, step, name, rows)
    if step == MONTH:
        first_month, last_month = np.array([first_s, last_s], "datetime64[s]").astype("M8[M]")
        return np.arange(first_month, last_month + 2).astype("datetime64[s]").view(np.int64)
    step_s = seconds_in(step)
    if origin_s is None:
        origin_s = first_s - first_s % DAY_S
    start_s = first_s - (first_s - origin_s) % step_s
    return np.arange(start_s, last_s + step_s + 1, step_s)


def axis_of(edges_s: Array, marks_end: bool) -> pd.DatetimeIndex:
    """The times of the steps between these edges."""
    times_s = edges_s[1:] if marks_end else edges_s[:-1]
    return pd.DatetimeIndex(times_s.view("datetime64[s]"), name="time")


def time_axis(
    first: pd.Timestamp, last: pd.Timestamp, step: pd.Timedelta, name: str
) -> pd.DatetimeIndex:
    """Every step from the first time to the last. `name` is the record's, for an error."""
    check_length(first, last, step, name)
    frequency = "MS" if step == MONTH else step
    return pd.date_range(first, last, freq=frequency, name="time", unit="s")


def check_length(
    first: pd.Timestamp, last: pd.Timestamp, step: pd.Timedelta, name: str, rows: int = MOST_STEPS
) -> None:
    """Refuse more steps than memory is likely to hold, or than so few `rows` could stand for."""
    limit = min(max(_MOST_CHOSEN_STEPS + 1, _MOST_STEPS_A_ROW * rows), MOST_STEPS)
    count = (last - first) // step + 1
    if count > limit:
        raise InputError(
            "{name} runs from {first} to {last}, which is {count:,} steps of {step}, and the limit "
            "is {limit:,}. Look for a mistyped year, or split the record.",
            name=name,
            first=stamp_text(first),
            last=stamp_text(last),
            count=count,
            step=step_text(step),
            limit=limit,
        )
