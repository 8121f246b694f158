"""Values that can be read, but that a hydrologist would look at twice."""

import numpy as np
import pandas as pd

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
    steps, notes = np.diff(logs), []
    year = max(round(365 / record.step_d), 10)
    for factor, units in _UNIT_FACTORS.items():
        miss = np.abs(np.abs(steps) - np.log(factor))
        near = np.flatnonzero(miss < np.log(8))
        for at in near[np.argsort(miss[near])[:50]] + 1:
            # A flood jumps as far, but falls back. The levels on both sides must differ by the factor too:
            # roughly over ten steps, which a storm can sway, and more closely over a year.
            shifts = [np.median(logs[at : at + span]) - np.median(logs[max(at - span, 0) : at]) for span in (10, year)]
            misses = np.abs(np.array(shifts) * np.sign(steps[at - 1]) - np.log(factor))
            if min(at, logs.size - at) >= 5 and (misses < np.log([8, 4])).all():
                notes.append(
                    f"{record.name}: discharge {'rises' if steps[at - 1] > 0 else 'falls'} by a factor near {factor:,g} "
                    f"at {stamp_text(record.data.index[rows[at]])} and stays there. Its unit may change between {units}."
                )
                break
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
