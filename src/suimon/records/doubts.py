"""Values that can be read, but that a hydrologist would look at twice."""

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.records.record import Record, stamp_text

_CHUNK = 100_000
_UNIT_FACTORS = {1000.0: "l/s and m³/s", 35.3: "ft³/s and m³/s"}


def unit_jumps(record: Record) -> list[str]:
    """Notes where flow moves at one step, and for good, by about the factor between two units."""
    if "discharge" not in record.data:
        return []
    values = record.data["discharge"].to_numpy()
    rows = np.flatnonzero(values > 0)
    logs = np.log(values[rows])
    sums = np.concatenate([[0], np.cumsum(logs)])

    def mean(first: Array, last: Array) -> Array:
        return np.asarray((sums[last] - sums[first]) / (last - first))

    def shift(at: Array, span: int) -> Array:
        """The mean logarithm over `span` steps from `at`, less that over those before."""
        return mean(at, np.minimum(at + span, logs.size)) - mean(np.maximum(at - span, 0), at)

    year = max(round(365 / record.step_d), 10)
    month = max(round(30 / record.step_d), 30)
    best: dict[float, tuple[float, int, float]] = {}
    for first in range(5, logs.size - 4, _CHUNK):
        steps = np.diff(logs[first - 1 : min(first + _CHUNK, logs.size - 4)])
        large = np.flatnonzero(np.abs(steps) > np.log(3))
        at, steps, way = first + large, np.abs(steps[large]), np.sign(steps[large])
        # A flood jumps as far, but falls back: the levels of the years on both sides must differ by the factor.
        lasting = way * shift(at, year)
        # Near an end of the record, like is compared with like: the same season, a year apart.
        low, high = np.maximum(at - year, 0), np.minimum(at, logs.size - year)
        paired = high - low >= month
        low, high = low[paired], high[paired]
        lasting[paired] = way[paired] * (mean(low + year, high + year) - mean(low, high))
        for factor in _UNIT_FACTORS:
            least = np.log(factor / 8)  # a storm or a recession may hide part of the jump
            near = np.flatnonzero(np.abs(lasting - np.log(factor)) < np.log(4))
            # In a short record the seasons alone may give that, so the step itself must be near the factor.
            sure = (steps[near] > np.log(factor / 3)) | paired[near]
            # A flood at an end has no time to fall back, so there the step must be the factor itself.
            brief = np.minimum(at[near], logs.size - at[near]) < month
            sure &= ~brief | (np.abs(steps[near] - np.log(factor)) < np.log(1.5)) | (factor > 100)
            for each in near[sure & (way[near] * shift(at[near], month) > least)]:
                best[factor] = max(
                    best.get(factor, (0, 0, 0)), (lasting[each], at[each], way[each])
                )
    return [
        f"{record.name}: discharge {'rises' if rise > 0 else 'falls'} by a factor near {factor:,g} at "
        f"{stamp_text(record.data.index[rows[row]])} and stays there. Its unit may change between "
        f"{_UNIT_FACTORS[factor]}."
        for factor, (_, row, rise) in best.items()
    ]


def suspicious(record: Record) -> list[str]:
    """Notes on impossible temperatures, extreme rain, and gauges that seem stuck."""
    notes = []
    if "temperature" in record.data:
        try:
            record.celsius()
        except InputError as error:
            notes.append(str(error))
    if "precip" in record.data:
        try:
            rain = record.depth("precip")
        except InputError as error:
            notes.append(str(error))
        else:
            # 700 mm in a day, or 143 mm in an hour, is a national record in most countries.
            if (extreme := rain[rain > 700 * record.step_d**0.5]).size:
                notes.append(
                    f"Precipitation of {extreme.iloc[0]:,g} mm at {stamp_text(extreme.index[0])} is extreme, as "
                    f"{extreme.size:,} values are in all. Check the unit, and whether it marks a gap."
                )
    for variable in ("precip", "temperature", "discharge"):
        if variable in record.data and (
            note := _stuck(record.data[variable], max(30, 7 / record.step_d))
        ):
            notes.append(f"{variable} {note}")
    return notes


def _stuck(series: "pd.Series[float]", steps: float) -> str | None:
    values = series.to_numpy()
    starts = np.append(0, 1 + np.flatnonzero(values[1:] != values[:-1]))
    lengths = np.diff(starts, append=values.size) * (values[starts] != 0)
    if lengths.max() < steps:
        return None
    first = int(starts[lengths.argmax()])
    return (
        f"stays at {values[first]:g} for {lengths.max():,} steps from {stamp_text(series.index[first])}. "
        "The gauge may have been stuck, or a gap filled."
    )
