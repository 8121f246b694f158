"""Numbers that stand for "no data": rows of nines, and the limits of number formats."""

import numpy as np
from numpy.typing import NDArray

from suimon.core.arrays import Floats

_ENORMOUS = 1e19
"""Rasters and models write 1e20, 1e30, 9.97e36 or 3.4e38. Nothing that is measured comes near."""

_NINES = [
    round(10**digits - 10.0**-decimals, decimals)
    for digits in range(3, 10)
    for decimals in range(5)
]
_FORMAT_LIMITS = [32767, 32768, 65535, 2147483647, 2147483648]
_USUAL = np.array([*_NINES, *_FORMAT_LIMITS, 8888, 88888])
_CANDIDATES = np.concatenate([_USUAL, -_USUAL, [-99, -99.9, -99.99, -888]])


def no_data(values: Floats) -> NDArray[np.bool_]:
    """Which values of one column are marks for no data.

    A mark such as 9999 may also be a true flow or a true level. It counts as a mark only where it stands apart:
    far beyond all the other values, or more often than all those within a tenth of it.
    """
    marks = (values >= _ENORMOUS) | (values <= -_ENORMOUS)
    suspects = np.flatnonzero((values >= 888) | (values <= -99))
    suspects = suspects[np.abs(values[suspects]) < _ENORMOUS]
    suspects = suspects[
        np.isin(values[suspects].astype(np.float32), _CANDIDATES.astype(np.float32))
    ]
    suspects = suspects[
        values[suspects] % 1000 != 0
    ]  # in single precision, 9999.9999 is the ordinary 10,000
    if not suspects.size:
        return marks
    ordinary = np.isfinite(values) & ~marks
    ordinary[suspects] = False
    others = values[ordinary]
    for mark in np.unique(values[suspects]):
        found = values == mark
        if _stands_apart(float(mark), int(found.sum()), others):
            marks |= found
    return marks


def _stands_apart(mark: float, count: int, others: Floats) -> bool:
    if not others.size:
        return mark <= -999
    nearest = float(np.abs(others - mark).min())
    if (
        nearest > 0.1 * abs(mark)
        and nearest > 2 * np.ptp(others)
        and (mark < 0 or others.size >= 20 or mark > 9000)
    ):
        return True
    if mark <= -999 and nearest > 0.5 * abs(mark):
        return True
    near = int(np.count_nonzero(np.abs(others - mark) < 0.1 * abs(mark)))
    return abs(mark) >= 999 and count >= 3 and count > near and others.size >= 20


def marks_note(name: str, variable: str, values: Floats, marks: NDArray[np.bool_]) -> str:
    return (
        f"{name}: {values[marks][0]:.10g} in {variable} is taken as missing, {marks.sum():,} times."
    )
