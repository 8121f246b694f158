"""Values that can be read, but that a hydrologist would look at twice."""

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.records.record import Record, stamp_text

_UNIT_FACTORS = {1000.0: "l/s and m³/s", 35.3: "ft³/s and m³/s"}


def unit_jumps(record: Record) -> list[str]:
    """Notes where flow moves at one step, and for good, by about the factor between two units."""
    if "discharge" not in record.data:
        return []
    values = record.data["discharge"].to_numpy()
    rows = np.flatnonzero(values > 0)
    logs = np.log(values[rows])
    sums = np.concatenate([[0], np.cumsum(logs)])

    def shift(at: Array, span: int) -> Array:
        """The mean logarithm over `span` steps from `at`, less that over those before."""
        first, last = np.maximum(at - span, 0), np.minimum(at + span, logs.size)
        return np.asarray((sums[last] - sums[at]) / (last - at) - (sums[at] - sums[first]) / (at - first))

    notes, steps = [], np.diff(logs)
    for factor, units in _UNIT_FACTORS.items():
        least = np.log(factor / 8)  # a storm or a recession may hide part of the jump
        at = np.flatnonzero(np.abs(steps[4:-4]) > np.log(3)) + 5
        way = np.sign(steps[at - 1])
        # A flood jumps as far, but falls back: the levels of the years on both sides must differ by the factor.
        lasting = way * shift(at, max(round(365 / record.step_d), 10))
        found = (way * shift(at, 30) > least) & (np.abs(lasting - np.log(factor)) < np.log(4))
        if found.any():
            best = np.where(found, lasting, 0).argmax()
            notes.append(
                f"{record.name}: discharge {'rises' if way[best] > 0 else 'falls'} by a factor near {factor:,g} at "
                f"{stamp_text(record.data.index[rows[at[best]]])} and stays there. Its unit may change between {units}."
            )
    return notes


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
        if variable in record.data and (note := _stuck(record.data[variable], max(30, 7 / record.step_d))):
            notes.append(f"{variable} {note}")
    return notes


def _stuck(series: "pd.Series[float]", steps: float) -> str | None:
    values = series.to_numpy()
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=values.size) * (values[starts] != 0)
    if lengths.max() < steps:
        return None
    first = int(starts[lengths.argmax()])
    return (
        f"stays at {values[first]:g} for {lengths.max():,} steps from {stamp_text(series.index[first])}. "
        "The gauge may have been stuck, or a gap filled."
    )
