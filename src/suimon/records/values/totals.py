"""How a running total behaves, and the amounts between its readings.

A total falls for one of these reasons:

- It is reset to zero, at a time of day or on a date. The next reading is the amount since then.
- It overflows, as a meter does from 99999 to 00000.
- A weighing gauge is emptied, to a level that is no rain.
- A weighing gauge jitters. Then only a new highest reading counts as rain.
- One reading is wrong, and the next is back on course.
"""

from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.records.timing.seconds import DAY_S
from suimon.records.values.sample import Sample
from suimon.records.variables import RIVER_FLOWS

CERTAIN_RISES = 50
"""Amounts that rise so often, and hardly ever fall, are a running total beyond doubt."""
_MOST_PET_MM_D = 25

_CAPACITIES = np.array(
    sorted([10.0**digits for digits in range(2, 13)] + [2.0**15, 2.0**16, 2**32])
)
_SMALLEST_METER = 10_000
_HALF_DAY_S = DAY_S // 2
_ROUNDING = 1e-4
"""A total may fall by this share of itself through rounding alone."""


class Falls(NamedTuple):
    """What happened between each reading and the next."""

    is_reset: Array
    is_overflow: Array
    is_emptied: Array
    is_jitter: Array


def halvings(readings: Floats) -> Array:
    """Where a reading falls to half of the one before it or less, as in a reset."""
    before = readings[:-1]
    after = readings[1:]
    return np.asarray((after < before) & (after <= before / 2))


def rises_like_a_total(sample: Sample) -> bool:
    """Whether readings rise, and fall only by a little, seldom, or at one time of day."""
    changes = np.diff(sample.values)
    rises = np.count_nonzero(changes > 0)
    restarts = np.count_nonzero(halvings(sample.values))
    if not rises:
        return False
    if _daily_resets(sample.values, sample.seconds).any():
        return True
    climb = np.maximum(changes, 0).sum()
    seldom_restarts = restarts <= rises / 4
    gains_overall = _slips(sample).sum() < 0.9 * climb
    return bool(seldom_restarts and gains_overall)


def looks_like_a_total(variable: str, sample: Sample) -> bool:
    """Whether a column that is taken as amounts is more like a running total."""
    changes = np.diff(sample.values)
    if np.count_nonzero(changes > 0) < 2 or not rises_like_a_total(sample):
        return False
    if variable == "precip":
        return _is_rain_total(sample)
    if _is_saw_tooth(sample.values):
        return False

    # Evaporation rises all spring, and pumping may grow, but neither without bound or pause.
    rises = changes[changes > 0]
    if variable == "pet":
        is_possible = sample.values.max() > _MOST_PET_MM_D * max(sample.step_d, 1)
    elif variable in RIVER_FLOWS:
        is_possible = rises.size >= CERTAIN_RISES and np.median(_bends(changes)) > 0
    else:
        is_possible = variable == "pumping"
    falls = np.count_nonzero(changes < 0)
    is_unbroken = not _slips(sample).size and falls <= rises.size / 7
    rises_often = rises.size >= max(7, changes.size / 5)
    return bool(is_possible and is_unbroken and rises_often)


def _slips(sample: Sample) -> Floats:
    """The sizes of the falls that are too small to be resets."""
    drops = -np.diff(sample.values)
    is_slip = (drops > 0) & ~halvings(sample.values)
    return np.asarray(drops[is_slip])


def _is_rain_total(sample: Sample) -> bool:
    values = sample.values
    changes = np.diff(values)
    rises = np.count_nonzero(changes > 0)
    falls = np.count_nonzero(changes < 0)
    stands_still = np.count_nonzero((changes == 0) & (values[1:] > 0))
    if stands_still and rises > falls and _daily_resets(values, sample.seconds).any():
        return True
    if _is_saw_tooth(values):
        return False
    slips = _slips(sample)
    if slips.size:  # a weighing gauge jitters by little, far above zero
        is_slight = np.quantile(slips, 0.9) < 0.05 * np.median(values)
        climbs_far = np.ptp(values) > 10 * np.median(slips)
        return bool(is_slight and climbs_far and rises >= 10 and _comes_in_bursts(changes))
    if stands_still >= max(5, np.count_nonzero(values) / 4):
        # A design storm stands still too, but in blocks of one length.
        lengths = np.diff(np.flatnonzero(changes))
        is_uneven = np.unique(lengths).size >= 2
        return bool(is_uneven and (rises >= 3 or lengths.min() == 1))
    # A design storm may rise to its end, but smoothly.
    curvature = np.round(np.diff(changes[changes >= 0]), 9)
    turns = np.count_nonzero(np.diff(np.sign(curvature)))
    is_jagged = turns >= rises / 2.5
    return bool(is_jagged and rises >= 8 and falls <= rises / 6)


def _is_saw_tooth(values: Floats) -> bool:
    """Whether values fall back from one peak again and again, as only made-up ones do."""
    peaks = values[:-1][values[1:] < values[:-1] / 2]
    return bool(peaks.size >= 3 and np.mean(peaks == peaks.max()) > 0.7)


def _bends(changes: Floats) -> Floats:
    """By how much each change differs from the one before."""
    return np.abs(np.round(np.diff(changes), 9))


def _comes_in_bursts(changes: Floats) -> bool:
    """Whether changes are as fitful as rain, and not those of a smooth curve."""
    return bool(_bends(changes).sum() > 0.5 * np.abs(changes).sum())


def strays_among(readings: Floats, jitter: float) -> Array:
    """Which readings leave the course of the total for a while, after which it is back on it."""
    starts = np.flatnonzero(np.diff(readings, prepend=np.nan))
    levels = readings[starts]
    before = levels[:-2]
    middle = levels[1:-1]
    after = levels[2:]

    leap = np.abs(middle - before)
    drift = after - before
    is_back = (drift >= -jitter) & (drift < leap / 10)
    is_off = (middle < before) | (middle > after)
    # A total that starts from nothing and returns to it has been reset, and two days may be alike.
    has_begun = (before > 10 * jitter) & (before > leap / 100)
    is_stray = is_back & is_off & has_begun & (leap > 3 * jitter)
    lengths = np.diff(starts, append=readings.size)
    by_level = np.zeros(levels.size, bool)
    by_level[1:-1] = is_stray
    for level in np.flatnonzero(by_level[1:] & by_level[:-1]):
        by_level[level + 1] &= not by_level[level]  # the return from a stray is none itself
    return np.repeat(by_level, lengths)


def _daily_resets(readings: Floats, times: Array) -> Array:
    """Which intervals hold the time of day at which a total is reset each day, if it is."""
    before = readings[:-1]
    after = readings[1:]
    none = np.zeros(before.size, bool)
    is_short = np.diff(times) <= _HALF_DAY_S
    has_fallen = (after < before) & is_short
    falls = np.count_nonzero(has_fallen)
    if falls < 2:
        return none
    times_of_falls = times[1:][has_fallen]
    clocks, counts = np.unique(times_of_falls % DAY_S, return_counts=True)
    for clock in (0, clocks[counts.argmax()]):
        days = (times - clock) // DAY_S
        is_new_day = np.diff(days) > 0
        runs_on = is_new_day & (after == before) & (before > 0)
        rises_by_day = np.count_nonzero((after > before) & ~is_new_day)
        is_regular = np.count_nonzero(has_fallen & ~is_new_day) <= 0.05 * falls
        if is_regular and runs_on.sum() <= 0.1 * falls and rises_by_day:
            return np.asarray(is_new_day)
    return none


def falls_of(readings: Floats, times: Array, jitter: float) -> Falls:
    """Why a total falls, where it does. A weighing gauge may fall by up to `jitter`."""
    before = readings[:-1]
    after = readings[1:]
    has_fallen = after < before
    has_halved = halvings(readings)
    largest_rise = np.max(after - before, initial=0.0)

    # Totals are reset when a day begins, or in a daily record when a month does.
    period = "D" if np.any(np.diff(times) < _HALF_DAY_S) else "M"
    periods = times.astype("datetime64[s]").astype(f"datetime64[{period}]")
    is_new_period = periods[1:] != periods[:-1]

    is_small = has_fallen & (before - after <= np.maximum(jitter, _ROUNDING * before))
    does_jitter = (is_small & ~has_halved).any()
    is_daily = _daily_resets(readings, times)
    is_jitter = is_small & ~is_daily & (~has_halved | does_jitter)
    is_restart = has_fallen & ~is_jitter & ~is_daily

    capacity = _capacity(before)
    is_usual_rise = capacity - before + after <= 2 * largest_rise
    was_full = ~is_new_period & (before > 0.98 * capacity)
    may_overflow = (capacity >= _SMALLEST_METER) | was_full
    is_overflow = is_restart & has_halved & is_usual_rise & may_overflow
    is_restart &= ~is_overflow
    is_from_zero = has_halved & (after >= 0) & (is_new_period | (after <= largest_rise))
    return Falls(
        is_reset=is_daily | (is_restart & is_from_zero),
        is_overflow=is_overflow,
        is_emptied=is_restart & ~is_from_zero,
        is_jitter=is_jitter,
    )


def _capacity(readings: Floats) -> Floats:
    """The round number above each reading at which a counter could overflow."""
    above = np.searchsorted(_CAPACITIES, readings, side="right")
    return np.asarray(_CAPACITIES[np.minimum(above, _CAPACITIES.size - 1)])


def gains_of(readings: Floats, falls: Falls) -> Floats:
    """The amount between each reading and the next."""
    before = readings[:-1]
    after = readings[1:]
    changes = np.select(
        [falls.is_reset, falls.is_overflow, falls.is_emptied],
        [np.maximum(after, 0), _capacity(before) - before + after, 0.0],
        default=after - before,
    )
    if falls.is_jitter.any():
        unbroken = np.append(0.0, changes.cumsum())
        changes = np.diff(np.maximum.accumulate(unbroken))
    # The difference of 0.3 and 0.1 is 0.2 only to some digits.
    digits = 11 - int(np.log10(np.abs(readings).max() + 1))
    return np.round(changes, digits)
