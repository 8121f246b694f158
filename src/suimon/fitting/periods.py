"""Which steps of a record warm a model up, calibrate it and validate it."""

import re

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, Term

Period = str | int | tuple[object, object]
"""``"FROM..TO"``, a pair of dates, or one year.

Both ends are included, and a year, a month or a day counts whole. Either end may be left out.
"""

_YEAR = re.compile(r"\d{4}")
_ISO_TIME = re.compile(r"\d{4}(-\d\d?(-\d\d?([ T]\d\d?(:\d\d){0,2})?)?)?")


def _ends(period: Period) -> list[str]:
    """The ends of a period as text. One that is left out is empty."""
    if not isinstance(period, str | int):
        ends = [str(end or "") for end in period]
    elif _YEAR.fullmatch(str(period)):
        ends = [str(period), str(period)]
    else:
        ends = str(period).split("..")
    return [end.strip().replace("/", "-") for end in ends]


def overreach(index: pd.DatetimeIndex, **given: Period | None) -> list[str]:
    """A note for each named period that the record covers only in part.

    The periods must have passed through `locate`.
    """
    record_start, record_end = index[[0, -1]].tz_localize(None)
    notes: list[str] = []
    for name, period in given.items():
        first, last = _ends(period or "..")
        starts_early = first and pd.Period(first).start_time < record_start.normalize()
        ends_late = last and pd.Period(last).end_time.normalize() > record_end
        if starts_early or ends_late:
            notes.append(
                Message(
                    "The {name} period reaches past the record ({dates}), and is cut to it.",
                    name=Term(name),
                    dates=describe(index),
                )
            )
    return notes


def locate(period: Period, index: pd.DatetimeIndex, name: str) -> slice:
    """The positions of a period in a record. Errors call it by `name`, such as "calibration"."""
    ends = _ends(period)
    if len(ends) != 2 or not all(_ISO_TIME.fullmatch(end) for end in ends if end):
        raise _not_understood(period, name)
    try:
        first, stop = index.slice_locs(ends[0] or None, ends[1] or None)
    except (TypeError, ValueError, KeyError):
        raise _not_understood(period, name) from None
    if first >= stop:
        raise InputError(
            "The {name} period {period!r} holds no step of the record, which runs from {dates}. "
            "Choose a period inside it, with the earlier date first.",
            name=Term(name),
            period=period,
            dates=describe(index),
        )
    return slice(int(first), int(stop))


def _not_understood(period: Period, name: str) -> InputError:
    return InputError(
        "The {name} period {period!r} is not understood. Write it as 1990-10-01..1999-09-30 or "
        "1990..1999.",
        name=Term(name),
        period=period,
    )


def describe(index: pd.DatetimeIndex) -> str:
    """The ends of a stretch of record in words, with the time of day only if either has one."""
    ends = index[[0, -1]]
    at_midnight = (ends == ends.normalize()).all()
    first, last = ends.strftime("%Y-%m-%d" if at_midnight else "%Y-%m-%d %H:%M")
    return Message("{first} to {last}", first=first, last=last)


def warm_up(index: pd.DatetimeIndex) -> int:
    """The number of steps that are not scored by default.

    They are the first year, or the first fifth of a record that is shorter than five years.
    """
    first_year = int(index.searchsorted(index[0] + pd.DateOffset(years=1)))
    return min(first_year, len(index) // 5)


def split(
    index: pd.DatetimeIndex, observed: Floats, calibrate: Period | None, validate: Period | None
) -> dict[str, slice]:
    """The steps of "calibration" and, if any are left, of "validation".

    By default the observations after the warm-up are halved. If only validation is given,
    calibration takes what comes before it. If only calibration is, validation takes what follows.
    """
    validation = None if validate is None else locate(validate, index, "validation")
    if calibrate is not None:
        calibration = locate(calibrate, index, "calibration")
    elif validation is not None:
        calibration = _before(validation, index)
    else:
        calibration = _first_half(index, observed)

    if validation is None:
        validation = slice(calibration.stop, len(index))
    elif validation.start < calibration.stop and calibration.start < validation.stop:
        raise InputError(
            "The validation period ({validation}) overlaps the calibration period "
            "({calibration}), so it would not be an independent test. Move one of them.",
            validation=describe(index[validation]),
            calibration=describe(index[calibration]),
        )
    if validation.start == validation.stop:
        return {"calibration": calibration}
    return {"calibration": calibration, "validation": validation}


def _before(validation: slice, index: pd.DatetimeIndex) -> slice:
    """The steps between the warm-up and the validation."""
    start = warm_up(index)
    if validation.start <= start:
        raise InputError(
            "The validation period leaves nothing before it to calibrate on. Give {option} too.",
            option=Option("calibrate"),
        )
    return slice(start, validation.start)


def _first_half(index: pd.DatetimeIndex, observed: Floats) -> slice:
    """The steps from the warm-up to the middle one of the observations after it."""
    start = warm_up(index)
    known = start + np.flatnonzero(~np.isnan(observed[start:]))
    if not known.size:
        return slice(start, len(index))
    middle = int(known[(known.size - 1) // 2])
    return slice(start, middle + 1)
