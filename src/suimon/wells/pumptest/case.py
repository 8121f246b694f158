"""What a user describes of a pumping test: the rates of pumping, and the table of readings."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, Option
from suimon.core.schedule import listed
from suimon.core.units import Quantity, convert
from suimon.records.measurements.columns import Columns, TableSource, read_columns
from suimon.records.options import TableOptions
from suimon.wells.measurements import WEIGHT_NAMES, measured, normalised, weights

RateSource = Quantity | Sequence[tuple[Quantity, Quantity]] | Mapping[Quantity, Quantity]
"""One rate from time zero, or each rate with the time at which it starts."""

_HEADERS = {
    "well": "well point name piezometer 観測井",
    "distance": "distance r 距離",
    "time": "time t elapsed 経過時間 時間",
    "drawdown": "drawdown s 水位低下量 水位低下",
    **WEIGHT_NAMES,
}
_DEEPEST_DRAWDOWN_M = 900.0


class Pumping(NamedTuple):
    """The rates of a test, in m³/d, and the days on which they start."""

    starts: Floats
    rates: Floats

    @property
    def first_step_end(self) -> float:
        """The day until which the first rate lasts."""
        return float(self.starts[1]) if self.starts.size > 1 else np.inf

    def in_first_step(self, readings: pd.DataFrame) -> pd.DataFrame:
        """The readings that were taken under the first rate."""
        return readings[readings["time_d"].between(self.starts[0], self.first_step_end, "right")]


def read_pumping(rate: RateSource, stop: Quantity | None) -> Pumping:
    """The steps of the rate, with a rate of zero from the time at which the pump stops."""
    if isinstance(rate, Mapping):
        steps = list(rate.items())
    elif isinstance(rate, Iterable) and not isinstance(rate, str):
        steps = list(rate)
    else:
        steps = [("0 d", rate)]
    if stop:
        convert(stop, "d", Option("stop"))  # so that a fault in it is not blamed on the rate
        steps.append((stop, "0 m3/d"))

    try:
        pumping = Pumping(*listed(steps, "d", "m3/d"))
    except InputError as error:
        raise InputError("{place}: {fault}", place=Option("rate"), fault=error) from None
    if (np.diff(pumping.starts) == 0).any():
        raise InputError(
            "Two rates start at one time. Give each its own, as in {option}.",
            option=Option("rate", {"2 h": "900 m3/d"}),
        )
    if pumping.rates[0] == 0:
        raise InputError(
            "{option}: the first rate is zero. Begin with the time at which the pump starts.",
            option=Option("rate"),
        )
    return pumping


def read_readings(
    source: TableSource, distance: Quantity | None, wells: Collection[str], options: TableOptions
) -> tuple[pd.DataFrame, list[str]]:
    """The usable readings of the chosen wells, from the nearest well outwards, and notes.

    The columns are `time_d`, `drawdown_m`, `weight`, perhaps `sigma_m`, `distance_m` and `well`.
    """
    notes: list[str] = []
    table = read_columns(source, _HEADERS, options)
    name = table.table.name
    drawdowns = _drawdowns(table, notes)
    readings = pd.DataFrame(
        {
            "time_d": table.quantity("time", "d"),
            "drawdown_m": drawdowns,
            **weights(table, drawdowns),
            "distance_m": _distances(table, distance, notes),
        }
    )
    _check_positive(table, readings)
    readings["well"] = _well_names(table, readings["distance_m"])

    notes += table.table.notes
    gaps = readings.isna().any(axis=1).sum()
    if gaps:
        notes.append(Message("{count} rows with a gap are left out.", count=gaps))
    readings = _of_wells(readings, wells, name).dropna()
    _check_one_distance_a_well(readings, name)
    notes += _drawdown_at_rest(readings)

    readings = normalised(readings[readings["time_d"] > 0], name, notes)
    return readings.sort_values(["distance_m", "well", "time_d"], ignore_index=True), notes


def _in_metres(table: Columns, variable: str, notes: list[str]) -> Floats:
    values = measured(table, variable, notes)
    return values * table.scale(variable, "m")[0]


def _drawdowns(table: Columns, notes: list[str]) -> Floats:
    drawdowns = _in_metres(table, "drawdown", notes)
    impossible = np.flatnonzero(np.abs(drawdowns) > _DEEPEST_DRAWDOWN_M)
    if impossible.size:
        row = int(impossible[0])
        raise InputError(
            "{place}: no well has a drawdown of {drawdown:g} m. Check its unit. If it marks a gap, "
            "pass {option}.",
            place=table.place(row),
            drawdown=drawdowns[row],
            option=Option("missing", [f"{table.numbers('drawdown')[row]:.15g}"]),
        )
    return drawdowns


def _distances(table: Columns, distance: Quantity | None, notes: list[str]) -> Floats | float:
    """Each reading's distance from the pumped well, or the one distance of them all."""
    has_column = "distance" in table.found
    if has_column == (distance is not None):
        raise InputError(
            "{name}: give the distance once, in a column such as distance_m or with {option}.",
            name=table.table.name,
            option=Option("distance", "30 m"),
        )
    if has_column:
        return _in_metres(table, "distance", notes)

    distance_m = convert(distance, "m", Option("distance"))
    if distance_m <= 0:
        raise InputError(
            "{option} must be above zero. For the pumped well itself, give its radius.",
            option=Option("distance"),
        )
    return distance_m


def _check_positive(table: Columns, readings: pd.DataFrame) -> None:
    at_the_pump = np.flatnonzero(readings["distance_m"] <= 0)
    if at_the_pump.size:
        raise InputError(
            "{place}: the distance must be above zero. Correct it.",
            place=table.place(int(at_the_pump[0])),
        )
    before_the_test = np.flatnonzero(readings["time_d"] < 0)
    if before_the_test.size:
        raise InputError(
            "{place}: the time must be above zero. Correct it.",
            place=table.place(int(before_the_test[0])),
        )


def _well_names(table: Columns, distances: "pd.Series[float]") -> "pd.Series[str]":
    """Each reading's well. One that the table does not name is called by its distance."""
    names = distances.map("{:g} m".format)
    if "well" in table.found:
        for name, rows in table.groups("well").items():
            names.loc[rows] = name
    return names


def _of_wells(readings: pd.DataFrame, wells: Collection[str], name: str) -> pd.DataFrame:
    """The readings of the chosen wells, or all if none is chosen."""
    chosen = [wells] if isinstance(wells, str) else list(wells)
    if not chosen:
        return readings
    known = readings["well"].unique().tolist()
    for well in chosen:
        if well not in known:
            raise InputError("{place}: {fault}", place=name, fault=unknown("well", well, known))
    return readings[readings["well"].isin(chosen)]


def _check_one_distance_a_well(readings: pd.DataFrame, name: str) -> None:
    for well, distances in readings.groupby("well")["distance_m"]:
        if distances.max() > 1.01 * distances.min():
            raise InputError(
                "{name}: the well '{well}' is both {near:g} and {far:g} m from the pump. Correct "
                "one, or give each well its own name.",
                name=name,
                well=well,
                near=distances.min(),
                far=distances.max(),
            )


def _drawdown_at_rest(readings: pd.DataFrame) -> list[str]:
    """A note if there is a drawdown at time zero, which hints at a wrong datum."""
    sizes = readings["drawdown_m"].abs()
    at_rest = sizes[readings["time_d"] == 0].max()
    if not at_rest > 0.02 * sizes.max():
        return []
    note = Message(
        "The drawdown at time zero is {drawdown:.3g} m, and is left out. Drawdowns count from the "
        "level at rest, so subtract that from all.",
        drawdown=at_rest,
    )
    return [note]
