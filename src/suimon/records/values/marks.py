"""Numbers that stand for "no data": rows of nines, and the limits of number formats."""

import numpy as np
from numpy.typing import NDArray

from suimon.core.arrays import Floats
from suimon.core.messages import Message, listing
from suimon.records.patterns import pattern
from suimon.records.variables import TEMPERATURES, WEATHER_DEPTHS

_ENORMOUS = 1e19
"""Rasters and models write 1e20, 1e30, 9.97e36 or 3.4e38. Nothing that is measured comes near."""

_NINES = [
    round(10**digits - 10.0**-decimals, decimals)
    for digits in range(3, 10)
    for decimals in range(5)
]
_FORMAT_LIMITS = [32767, 32768, 65535, 2147483647, 2147483648]
_OF_EITHER_SIGN = np.array([*_NINES, *_FORMAT_LIMITS, 8888, 88888])
_ONLY_NEGATIVE = [-99, -99.9, -99.99, -888]
# They are compared in single precision, since many files have passed through it.
_USUAL_MARKS = np.concatenate([_OF_EITHER_SIGN, -_OF_EITHER_SIGN, _ONLY_NEGATIVE], dtype=np.float32)

# In a record these are marks wherever they stand, even among values that are like them.
_MARKS = (-999.0, -9999.0, -99999.0, -999.9, -9999.9, -999.99, -9999.99)
_MARKS_BUT_FOR_HEADS = (-99.0, -99.9, -99.99)  # a head may well be that low
_SMALL_NINES = (99.9, 99.99, 99.999)
_POWERS_OF_TEN = 10.0 ** np.arange(2, 10)
_ALL_NINES = np.array([*_SMALL_NINES, *_NINES], np.float32)

_NEAR = 0.1
_MOST_NAMED = 4
_LIKE_A_MARK = pattern(r"-?(?:88|99)[89]*(?:[.,](?:[89]*|0*))?")
_ENOUGH_VALUES = 20
"""Fewer values than this say little about the range of a column."""


def holds_a_measurement(cell: str) -> bool:
    """Whether a cell has a number that is neither zero, nor a row of nines or eights.

    >>> [holds_a_measurement(cell) for cell in ("0.9", "0.0", "-999.9", "--")]
    [True, False, False, False]
    """
    return any(digit in cell for digit in "123456789") and not _LIKE_A_MARK.fullmatch(cell.strip())


def no_data(values: Floats) -> NDArray[np.bool_]:
    """Which values of one column are marks for no data.

    A mark such as 9999 may also be a true flow or a true level. It counts as a mark only where it
    stands apart: far beyond all the other values, or more often than all within a tenth of it.

    >>> no_data(np.array([3.1, 9999.0, 2.7])).tolist()
    [False, True, False]
    """
    is_mark = (values >= _ENORMOUS) | (values <= -_ENORMOUS)
    suspects = _suspects(values)
    if not suspects.size:
        return is_mark
    ordinary = _ordinary(values, is_mark, suspects)
    for mark in np.unique(values[suspects]):
        occurs = values == mark
        if _stands_apart(float(mark), int(occurs.sum()), ordinary):
            is_mark |= occurs
    return is_mark


def marks_among(variable: str, values: Floats) -> NDArray[np.bool_]:
    """The same for a variable of a record, of which more is known than of any column.

    Rows of nines count in a short column too, and so does 99.99.
    """
    is_mark = no_data(values)
    if (values < 0).any():
        is_mark |= np.isin(values, _MARKS if variable == "head" else _MARKS + _MARKS_BUT_FOR_HEADS)
    rows = _rows_of_nines(values)
    rows = rows[~is_mark[rows]]
    if not rows.size:
        return is_mark
    ordinary = _ordinary(values, is_mark, rows)
    for mark in np.unique(values[rows]):
        own_rows = rows[values[rows] == mark]
        is_mark[own_rows] = _nines_stand_apart(variable, float(mark), own_rows.size, ordinary)
    return is_mark


def _ordinary(values: Floats, is_mark: NDArray[np.bool_], suspects: NDArray[np.intp]) -> Floats:
    """The values that are neither missing, nor marks, nor at the positions of suspects."""
    is_ordinary = np.isfinite(values) & ~is_mark
    is_ordinary[suspects] = False
    return np.asarray(values[is_ordinary])


def _count_near(values: Floats, mark: float) -> int:
    """How many values lie within a tenth of a mark."""
    return int(np.count_nonzero(np.abs(values - mark) < _NEAR * abs(mark)))


def _rows_of_nines(values: Floats) -> NDArray[np.intp]:
    """Nines lie just below a power of ten, which is a quick sieve for long records."""
    highest = np.fmax.reduce(values, initial=0.0)
    if highest + 1 < _POWERS_OF_TEN[0]:
        return np.empty(0, np.intp)
    is_near = np.zeros(values.size, bool)
    for power in _POWERS_OF_TEN[highest + 1 >= _POWERS_OF_TEN]:
        is_near |= (values >= power - 1) & (values < power)
    rows = np.flatnonzero(is_near)
    return np.asarray(rows[np.isin(values[rows].astype(np.float32), _ALL_NINES)])


def _nines_stand_apart(variable: str, mark: float, count: int, ordinary: Floats) -> bool:
    is_weather = variable in WEATHER_DEPTHS or variable in TEMPERATURES
    if not ordinary.size:
        return mark >= 9999 or (is_weather and mark >= 999)
    highest = ordinary.max()
    if mark >= 999:
        # One flood may be far above all other flows, but hardly in just these figures.
        return bool(highest < mark / 5 or (count > 1 and highest < mark / 2))
    if count == 1:
        return bool(mark > 99.95 and highest < mark / 5)
    if highest < mark / 2:
        return True
    return is_weather and count >= 3 and not _count_near(ordinary, mark)


def doubted_mark(values: Floats) -> float | None:
    """A row of nines that lies among true values, but is far more common than any of them."""
    rows = _rows_of_nines(values)
    for mark in np.unique(values[rows]):
        own_rows = rows[values[rows] == mark]
        # A steady level lingers at one value too, but it leaves by small steps.
        following = values[np.minimum(own_rows + 1, values.size - 1)]
        leaves_by_a_leap = np.any(np.abs(following - mark) > 2 * _NEAR * mark)
        if own_rows.size < 3 or not leaves_by_a_leap:
            continue
        is_near = np.abs(values - mark) < _NEAR * mark
        _, counts = np.unique(values[is_near & (values != mark)], return_counts=True)
        if own_rows.size > 4 * counts.max(initial=0):
            return float(mark)
    return None


def _suspects(values: Floats) -> NDArray[np.intp]:
    """The positions of the values that equal a usual mark."""
    rows = np.flatnonzero((values >= 888) | (values <= -99))  # a quick sieve for long records
    if not rows.size:
        return rows
    rows = rows[np.abs(values[rows]) < _ENORMOUS]
    large = values[rows]
    is_usual = np.isin(large.astype(np.float32), _USUAL_MARKS)
    is_round = large % 1000 == 0  # in single precision, an ordinary 10,000 equals 9999.9999
    return np.asarray(rows[is_usual & ~is_round])


def _stands_apart(mark: float, count: int, ordinary: Floats) -> bool:
    """Whether a suspect value, which occurs `count` times, is unlike the ordinary values."""
    is_very_negative = mark <= -999
    if not ordinary.size:
        return is_very_negative
    size = abs(mark)
    nearest = float(np.abs(ordinary - mark).min())
    has_enough = ordinary.size >= _ENOUGH_VALUES

    is_far = nearest > _NEAR * size and nearest > 2 * np.ptp(ordinary)
    if is_far and (has_enough or mark < 0 or mark > 9000):
        return True
    if is_very_negative and nearest > 0.5 * size:
        return True
    neighbours = _count_near(ordinary, mark)
    is_too_common = count >= 3 and count > neighbours
    return is_too_common and has_enough and size >= 999


def marks_note(name: str, variable: str, values: Floats, marks: NDArray[np.bool_]) -> str:
    """The note on the `marks` among the values of a variable, in the table of that `name`."""
    distinct = [f"{mark:.10g}" for mark in np.unique(values[marks])[:_MOST_NAMED]]
    return Message(
        "{name}: {mark} in {variable} is taken as missing, {count:,} in all.",
        name=name,
        mark=listing(distinct, last=" or "),
        variable=variable,
        count=marks.sum(),
    )
