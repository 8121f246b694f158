"""ISO times from their bytes, which is several times as fast as making a string of each."""

from functools import lru_cache

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.records.timing.seconds import DAY_S, HOUR_S, MINUTE_S

_WIDTH = 24
ISO_BYTES = f"S{_WIDTH}"
"""The type of the cells. It has room to show that one is longer than a plain time."""

NO_VALUE = (b"", b"NA", b"NaN", b"nan")
DIGITS_AS_ZEROS = bytes.maketrans(b"123456789", b"000000000")

_PLAIN_SHAPES = {
    b"0000-00-00" + clock for clock in (b"", b" 00:00", b"T00:00", b" 00:00:00", b"T00:00:00")
}


def iso_times(cells: Array) -> Array | None:
    """The times of cells such as 2024-01-31 06:00, or None if any is no ISO time without a zone."""
    cells = np.ascontiguousarray(cells, ISO_BYTES)
    shape = cells[:1].tobytes().translate(DIGITS_AS_ZEROS)
    if shape.rstrip(b"\0") not in _PLAIN_SHAPES:
        return _of_any_shape(cells)
    # Less its shape, a cell has the value of each digit, and zero in every other place.
    shapes, most = _repeated(shape, cells.size)
    digits = cells.view(np.uint8) - shapes
    if (digits > most).any():
        return _of_any_shape(cells)
    return _from_digits(digits.reshape(-1, _WIDTH))


@lru_cache(maxsize=2)  # the chunks of a file have one shape, and all but the last one size
def _repeated(shape: bytes, count: int) -> tuple[Array, Array]:
    """A shape so many times over, and the most by which each byte of a cell may exceed it."""
    most = bytes(9 if letter == ord("0") else 0 for letter in shape)
    return np.frombuffer(shape * count, np.uint8), np.frombuffer(most * count, np.uint8)


def _from_digits(digits: Array) -> Array | None:
    """The times of cells that all have their digits in the same places."""

    def pair_at(position: int) -> Array:
        return np.asarray(digits[:, position] * 10 + digits[:, position + 1], np.int32)

    year = pair_at(0) * 100 + pair_at(2)
    month, day, hour, minute, second = map(pair_at, (5, 8, 11, 14, 17))
    if min(year.min(), month.min(), day.min()) < 1 or month.max() > 12:
        return None
    if hour.max() > 23 or max(minute.max(), second.max()) > 59:
        return None

    months = (year - 1970) * 12 + month - 1
    all_months = np.arange(months.min(), months.max() + 2).astype("datetime64[M]")
    first_days = all_months.astype("datetime64[D]").view(np.int64)
    months -= months.min()
    if (day > np.diff(first_days)[months]).any():
        return None
    days = first_days[months] + (day - 1)
    seconds = days * DAY_S + (hour * HOUR_S + minute * MINUTE_S + second)
    return np.asarray(seconds.view("datetime64[s]"))


def _of_any_shape(cells: Array) -> Array | None:
    """The times of cells among which some are empty, or have more or less of a clock."""
    if cells.view(np.uint8)[_WIDTH - 1 :: _WIDTH].any():  # the cell may have been longer
        return None
    texts = [None if cell in NO_VALUE else cell.decode("latin-1") for cell in cells.tolist()]
    try:
        times = pd.to_datetime(pd.Series(texts, dtype=object), format="ISO8601")
    except ValueError:
        return None
    if not pd.api.types.is_datetime64_dtype(times):
        return None
    return np.asarray(times.to_numpy("datetime64[s]"))
