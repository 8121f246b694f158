"""Which steps of a record warm a model up, calibrate it and validate it."""

import re

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError

Period = str | int | tuple[object, object]
"""`"FROM..TO"` or a pair. Both ends are included, a year, month or day counts whole, and an end may be left out."""

_ISO = re.compile(r"\d{4}(-\d\d?(-\d\d?([ T]\d\d?(:\d\d){0,2})?)?)?")


def _ends(period: Period) -> list[str]:
    ends = (
        str(period).split("..")
        if isinstance(period, str | int)
        else [str(end or "") for end in period]
    )
    return [
        end.strip().replace("/", "-")
        for end in (ends * 2 if re.fullmatch(r"\d{4}", str(period)) else ends)
    ]


def overreach(index: pd.DatetimeIndex, **given: Period | None) -> list[str]:
    """A note for each period, already located, that the record covers only in part."""
    notes, times = [], index[[0, -1]].tz_localize(None)
    for name, period in given.items():
        first, last = _ends(period or "..")
        early = first and pd.Period(first).start_time < times[0].normalize()
        if early or (last and pd.Period(last).end_time.normalize() > times[1]):
            notes.append(
                f"The {name} period reaches past the record ({describe(index)}), and is cut to it."
            )
    return notes


def locate(period: Period, index: pd.DatetimeIndex, name: str) -> slice:
    """The positions of a period in a record."""
    ends = _ends(period)
    spelling = f"The {name} period {period!r} is not understood. Write it as 1990-10-01..1999-09-30 or 1990..1999."
    if len(ends) != 2 or not all(not end or _ISO.fullmatch(end) for end in ends):
        raise InputError(spelling)
    try:
        first, last = index.slice_locs(ends[0] or None, ends[1] or None)
    except (TypeError, ValueError, KeyError):
        raise InputError(spelling) from None
    if first >= last:
        raise InputError(
            f"The {name} period {period!r} holds no step of the record, which runs from {describe(index)}. "
            "Choose a period inside it, with the earlier date first."
        )
    return slice(int(first), int(last))


def describe(index: pd.DatetimeIndex) -> str:
    """The ends of a stretch of record, in words."""
    ends = index[[0, -1]]
    form = "%Y-%m-%d" if (ends == ends.normalize()).all() else "%Y-%m-%d %H:%M"
    return " to ".join(ends.strftime(form))


def warm_up(index: pd.DatetimeIndex) -> int:
    """The steps that are not scored by default: a year, or a fifth of a record shorter than five years."""
    return min(int(index.searchsorted(index[0] + pd.DateOffset(years=1))), len(index) // 5)


def split(
    index: pd.DatetimeIndex, observed: Floats, calibrate: Period | None, validate: Period | None
) -> dict[str, slice]:
    """The calibration period and, if any is left, the validation period.

    By default the observations after the warm-up are halved. Validation alone leaves calibration what comes
    before it, and calibration alone leaves validation what comes after it.
    """
    start = warm_up(index)
    validation = None if validate is None else locate(validate, index, "validation")
    if calibrate is not None:
        calibration = locate(calibrate, index, "calibration")
    elif validation is not None:
        if validation.start <= start:
            raise InputError(
                "The validation period leaves nothing before it to calibrate on. Give --calibrate too."
            )
        calibration = slice(start, validation.start)
    else:
        known = start + np.flatnonzero(~np.isnan(observed[start:]))
        calibration = slice(
            start, int(known[(known.size - 1) // 2]) + 1 if known.size else len(index)
        )
    if validation is None:
        validation = slice(calibration.stop, len(index))
    elif validation.start < calibration.stop and calibration.start < validation.stop:
        raise InputError(
            f"The validation period ({describe(index[validation])}) overlaps the calibration period "
            f"({describe(index[calibration])}), so it would not be an independent test. Move one of them."
        )
    if validation.start == validation.stop:
        return {"calibration": calibration}
    return {"calibration": calibration, "validation": validation}
