"""What tables of measured heads and of drawdowns share: weights, marks for no data, and readings that stand apart."""

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.records.columns import Columns
from suimon.records.marks import marks_note, no_data

WEIGHT_NAMES = {
    "weight": "weight weights 重み",
    "sigma": "sigma sd std stdev standard_deviation standard_error uncertainty 標準偏差",
}
"""The headers of a reading's weight on its squared residual, and of its standard deviation."""


def measured(table: Columns, variable: str, notes: list[str]) -> Floats:
    """A column in its own unit, with NaN for its marks for no data, and a note on those."""
    values = table.numbers(variable)
    if (marks := no_data(values)).any():
        notes.append(marks_note(table.table.name, table.header(variable), values, marks))
    return np.where(marks, np.nan, values)


def weights(table: Columns, needed: Floats) -> dict[str, Floats]:
    """The column `weight`, and `sigma_m` if that is what the table gives. Without either, every weight is 1.

    A row whose `needed` is NaN may leave them empty. A standard deviation σ is the weight 1/σ².
    """
    given = [key for key in WEIGHT_NAMES if key in table.found]
    if not given:
        return {"weight": np.ones(needed.size)}
    if len(given) > 1:
        raise InputError(
            f"{table.table.name}: '{table.header('weight')}' and '{table.header('sigma')}' both weigh the readings. "
            "Keep one."
        )
    if given == ["sigma"]:
        values = table.quantity("sigma", "m")
        usable = (values > 0) & ~no_data(table.numbers("sigma"))
        remedy = "a standard deviation above zero"
    else:
        values = table.numbers("weight")
        usable = values >= 0
        remedy = "a weight of zero or more"
    if (wrong := ~usable & np.isfinite(needed)).any():
        raise InputError(
            f"{table.place(int(wrong.argmax()))}: the reading needs {remedy}. Give it one."
        )
    values = np.where(usable, values, np.nan)
    return {"weight": values**-2.0, "sigma_m": values} if given == ["sigma"] else {"weight": values}


def normalised(readings: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """The readings with weights whose mean is 1 among those that count, and a note if they differ."""
    weight = readings["weight"]
    if len(weight) and not weight.any():
        raise InputError(f"{name}: every reading has a weight of zero. Raise some.")
    if weight.nunique() > 1:
        notes.append(f"{name}: the readings are weighted as it says, and so is the RMSE.")
    if unweighted := int((weight == 0).sum()):
        notes.append(f"Readings with a weight of zero take no part: {unweighted:,}.")
    return readings.assign(weight=weight / weight[weight > 0].mean())


def least_variance(readings: pd.DataFrame) -> float:
    """The variance at a weight of 1 that the table's own standard deviations state, or zero."""
    if "sigma_m" not in readings:
        return 0.0
    return float((readings["weight"] * readings["sigma_m"] ** 2).mean())


def strays(readings: pd.DataFrame, place: str, value: str) -> list[str]:
    """A note on the reading that is missed by far the most, if it alone may have pulled the fit away."""
    counted = readings[readings["weight"] > 0]
    misses = ((counted[value] - counted["fitted_m"]) * np.sqrt(counted["weight"])).abs()
    if len(misses) < 6 or misses.max() < max(0.1 * np.ptp(counted[value]), 0.02):
        return []
    if misses.max() < 8 * misses.median() or misses.max() ** 2 < 0.25 * (misses**2).sum():
        return []
    worst = counted.iloc[int(misses.argmax())]
    return [
        f"The reading of {worst[value]:.6g} m at '{worst[place]}' on day {worst['time_d']:.6g} is missed by far more "
        "than the rest, and pulls the fit. If it is wrong or marks a gap, remove it or give it a weight of zero."
    ]
