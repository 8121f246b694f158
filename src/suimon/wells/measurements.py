"""What tables of measured heads and of drawdowns share: weights, gaps and stray readings."""

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.records.measurements.columns import Columns
from suimon.records.values.marks import marks_note, no_data

WEIGHT_NAMES = {
    "weight": "weight weights 重み",
    "sigma": "sigma sd std stdev standard_deviation standard_error uncertainty 標準偏差",
}
"""The headers of a reading's weight on its squared residual, and of its standard deviation."""

_FEWEST_FOR_A_STRAY = 6
"""Among fewer readings than this, none stands apart."""


def measured(table: Columns, variable: str, notes: list[str]) -> Floats:
    """A column in its own unit, with NaN for its marks for no data. Those are added to `notes`."""
    values = table.numbers(variable)
    is_mark = no_data(values)
    if is_mark.any():
        notes.append(marks_note(table.table.name, table.header(variable), values, is_mark))
    return np.where(is_mark, np.nan, values)


def weights(table: Columns, needed: Floats) -> dict[str, Floats]:
    """The column `weight`, and `sigma_m` if that is what the table gives.

    A standard deviation σ is the weight 1/σ². Without either, every weight is 1. A row whose
    `needed` is NaN may leave them empty.
    """
    if "weight" in table.found and "sigma" in table.found:
        raise InputError(
            "{name}: '{weight}' and '{sigma}' both weigh the readings. Keep one.",
            name=table.table.name,
            weight=table.header("weight"),
            sigma=table.header("sigma"),
        )
    if "sigma" in table.found:
        sigma = _standard_deviations(table, np.isfinite(needed))
        return {"weight": sigma**-2.0, "sigma_m": sigma}
    if "weight" in table.found:
        return {"weight": _given_weights(table, np.isfinite(needed))}
    return {"weight": np.ones(needed.size)}


def _standard_deviations(table: Columns, is_needed: Array) -> Floats:
    sigma = table.quantity("sigma", "m")
    usable = (sigma > 0) & ~no_data(table.numbers("sigma"))
    lacking = np.flatnonzero(is_needed & ~usable)
    if lacking.size:
        raise InputError(
            "{place}: the reading needs a standard deviation above zero. Give it one.",
            place=table.place(int(lacking[0])),
        )
    return np.where(usable, sigma, np.nan)


def _given_weights(table: Columns, is_needed: Array) -> Floats:
    weight = table.numbers("weight")
    usable = weight >= 0
    lacking = np.flatnonzero(is_needed & ~usable)
    if lacking.size:
        raise InputError(
            "{place}: the reading needs a weight of zero or more. Give it one.",
            place=table.place(int(lacking[0])),
        )
    return np.where(usable, weight, np.nan)


def normalised(readings: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """The readings, with weights whose mean is 1 among those that count.

    If the weights differ, `notes` is told so.
    """
    weight = readings["weight"]
    if len(weight) and not weight.any():
        raise InputError("{name}: every reading has a weight of zero. Raise some.", name=name)
    if weight.nunique() > 1:
        notes.append(
            Message("{name}: the readings are weighted as it says, and so is the RMSE.", name=name)
        )
    ignored = int((weight == 0).sum())
    if ignored:
        notes.append(
            Message("Readings with a weight of zero take no part: {count:,}.", count=ignored)
        )
    return readings.assign(weight=weight / weight[weight > 0].mean())


def least_variance(readings: pd.DataFrame) -> float:
    """The variance at a weight of 1 that the table's own standard deviations state, or zero."""
    if "sigma_m" not in readings:
        return 0.0
    return float((readings["weight"] * readings["sigma_m"] ** 2).mean())


def strays(readings: pd.DataFrame, place: str, value: str) -> list[str]:
    """A note on the reading with the largest residual, if it alone may have pulled the fit away.

    `place` and `value` name the columns of each reading's well, and of what was measured.
    """
    counted = readings[readings["weight"] > 0]
    if len(counted) < _FEWEST_FOR_A_STRAY:
        return []
    residuals = (counted[value] - counted["fitted_m"]).abs() * np.sqrt(counted["weight"])
    largest = residuals.max()
    is_large = largest >= max(0.1 * np.ptp(counted[value]), 0.02)
    stands_apart = largest >= 8 * residuals.median()
    dominates_the_fit = largest**2 >= 0.25 * (residuals**2).sum()
    if not (is_large and stands_apart and dominates_the_fit):
        return []

    worst = counted.iloc[int(residuals.argmax())]
    note = Message(
        "The reading of {value:.6g} m at '{place}' on day {day:.6g} is missed by far more than the "
        "rest, and pulls the fit. If it is wrong or marks a gap, remove it or give it a weight of "
        "zero.",
        value=worst[value],
        place=worst[place],
        day=worst["time_d"],
    )
    return [note]
