"""Measured heads, from a long table or a wide one.

A long table has a row for each reading, with its time, place and head. A wide one has a column for
each place, as `aquifer run` writes it.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer.case.settings import FitSettings
from suimon.aquifer.flow.checks import HIGHEST_M
from suimon.aquifer.flow.model import Aquifer
from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, as_keys, listing
from suimon.core.unused import not_used
from suimon.records.measurements.columns import Columns, TableOptions, TableSource, read_columns
from suimon.records.timing.times import read_times
from suimon.weather.section import RECORD_KEYS
from suimon.wells.measurements import WEIGHT_NAMES, measured, normalised, weights

_TIME_HEADERS = {
    "time": "time t elapsed",
    "date": "date datetime 日付 日時",
}
_LONG_HEADERS = {
    **_TIME_HEADERS,
    "point": "point well name observation place 地点",
    "head": "head level water_level 水位 地下水位",
    **WEIGHT_NAMES,
}
_IN_METRES = re.compile(r"(?i)(_m|\s*[(\[]m[)\]])$")
_PLACE = "point "
"""In a wide table, each place is a variable whose name begins with this."""
_FARTHEST_M = 800.0
"""No one aquifer has a head so far from the median of its heads."""


def read_heads(
    fit: FitSettings, aquifer: Aquifer, names: list[str], notes: list[str]
) -> pd.DataFrame:
    """The heads that a [fit] table names.

    Parameters
    ----------
    fit, aquifer
        That table, and the aquifer of its case.
    names
        The names of the observations and the wells.
    notes
        Whatever is left out or doubtful is added to this list.

    Returns
    -------
    pandas.DataFrame
        The columns point, time_d since the start of the run, head_m and weight, and sigma_m if the
        table gives it.
    """
    remarks: list[str] = []
    table, is_wide = _table(fit, names)
    if is_wide:
        readings = _from_wide(table, _days(table, fit, aquifer), remarks)
    else:
        readings = _from_long(table, fit, aquifer, names, remarks)
    remarks += table.table.notes
    remarks += _unused(table, fit)
    readings = _within_run(readings.dropna(), aquifer.duration, table.table.name, remarks)
    readings = normalised(readings, table.table.name, remarks)
    remarks += _below_base(readings, aquifer, names)
    notes += map(as_keys, remarks)
    return readings


def _table(fit: FitSettings, names: list[str]) -> tuple[Columns, bool]:
    """The table with its columns found, and whether it is a wide one."""
    source = _with_named_dates(fit.heads)
    options: Any = {
        key: value for key, value in fit.options().items() if key in TableOptions.__optional_keys__
    }
    table = read_columns(source, _LONG_HEADERS, options)
    of_places = _headers_of_places(table, names)
    if "point" in table.found and table.header("point") not in of_places.values():
        return table, False
    if not of_places:
        raise InputError(
            "{table} needs the columns time_h, point and head_m, or one such as {place}_m.",
            table=table.table.name,
            place=names[0],
        )
    headers = _TIME_HEADERS | WEIGHT_NAMES | dict.fromkeys(of_places, "")
    options["columns"] = options.get("columns", {}) | of_places
    return read_columns(source, headers, options), True


def _with_named_dates(source: TableSource) -> TableSource:
    """An index counts as a column only if it has a name, which one of dates often lacks."""
    if not isinstance(source, pd.DataFrame):
        return source
    if isinstance(source.index, pd.DatetimeIndex) and source.index.name is None:
        return source.rename_axis("date")
    return source


def _headers_of_places(table: Columns, names: list[str]) -> dict[str, str]:
    """The headers such as "north_m" or "North (m)", each under the variable of its place."""
    by_name = {}
    for header in table.table.headers:
        if _IN_METRES.search(header):
            by_name[_IN_METRES.sub("", header).casefold()] = header
    return {_PLACE + name: by_name[name.casefold()] for name in names if name.casefold() in by_name}


def _days(table: Columns, fit: FitSettings, aquifer: Aquifer) -> Floats:
    """The time of each row, in days since the start of this run."""
    if "time" in table.units:
        # A table's days are on the case's clock, which a resumed run carries on.
        return table.quantity("time", "d") - aquifer.first_day
    column = table.found.get("date", table.found.get("time"))
    if column is None and not aquifer.duration:
        return np.zeros(len(table.table.cells))
    if column is None or aquifer.origin is None:
        raise InputError(
            "{table} needs a column of times with its unit, such as time_h, or dates and "
            "run.start_date.",
            table=table.table.name,
        )
    times = read_times(table.table, {"date": column}, fit.date_format)
    dates = pd.to_datetime(times.seconds, unit="s")
    return np.asarray((dates - aquifer.origin) / pd.Timedelta(days=1))


def _from_long(
    table: Columns, fit: FitSettings, aquifer: Aquifer, names: list[str], notes: list[str]
) -> pd.DataFrame:
    points = np.empty(len(table.table.cells), object)
    for name, rows in table.groups("point").items():
        if name not in names:
            fault = unknown(Message("observation or well"), name, names)
            raise InputError("{place}: {fault}", place=table.place(rows[0]), fault=fault)
        points[rows] = name
    in_own_unit = measured(table, "head", notes)
    to_metres, _ = table.scale("head", "m")
    readings = _readings(table, points, _days(table, fit, aquifer), in_own_unit * to_metres)
    notes += _gaps_note(readings.isna().any(axis=1))
    return readings


def _from_wide(table: Columns, days: Floats, notes: list[str]) -> pd.DataFrame:
    columns = []
    for variable in table.found:
        if variable.startswith(_PLACE):
            heads = measured(table, variable, notes)
            columns.append(_readings(table, variable.removeprefix(_PLACE), days, heads))
    readings = pd.concat(columns)
    notes += _gaps_note(readings["time_d"].isna() & readings["head_m"].notna())
    return readings


def _gaps_note(has_gap: "pd.Series[bool]") -> list[str]:
    if not has_gap.any():
        return []
    return [Message("{count} rows with a gap are left out.", count=int(has_gap.sum()))]


def _readings(table: Columns, points: Any, days: Floats, heads: Floats) -> pd.DataFrame:
    """The readings in one column of heads."""
    _refuse_impossible(table, heads)
    columns = {"point": points, "time_d": days, "head_m": heads}
    return pd.DataFrame(columns | weights(table, heads))


def _refuse_impossible(table: Columns, heads: Floats) -> None:
    if not np.isfinite(heads).any():
        return
    is_far_from_rest = np.abs(heads - np.nanmedian(heads)) > _FARTHEST_M
    impossible = is_far_from_rest | (np.abs(heads) > HIGHEST_M)
    if impossible.any():
        row = int(impossible.argmax())
        raise InputError(
            "{place}: a head of {head:g} m cannot be of this aquifer. Check its unit. If it marks "
            "a gap, name it in fit.missing.",
            place=table.place(row),
            head=heads[row],
        )


def _unused(table: Columns, fit: FitSettings) -> list[str]:
    of_weather = [f"fit.{key}" for key in RECORD_KEYS if getattr(fit, key) is not None]
    notes = not_used(of_weather, Message("That is for weather."))
    has_elapsed_time = "time" in table.units
    has_times = "time" in table.found or "date" in table.found
    if fit.date_format and (has_elapsed_time or not has_times):
        notes += not_used(["fit.date_format"], Message("No dates are read."))
    if has_elapsed_time and "date" in table.found:
        why = Message("The table also gives the time since the start.")
        notes += not_used([f"'{table.header('date')}'"], why)
    return notes


def _within_run(
    readings: pd.DataFrame, duration: float, table_name: str, notes: list[str]
) -> pd.DataFrame:
    inside = readings["time_d"].between(-1e-9, duration * (1 + 1e-9))
    if not inside.any():
        raise InputError(
            "{table} has no head within the run's {duration:g} days. Check its times, and "
            "run.duration.",
            table=table_name,
            duration=duration,
        )
    if not inside.all():
        notes.append(
            Message(
                "{count:,} heads lie outside the run's time and are left out.",
                count=int((~inside).sum()),
            )
        )
    readings = readings[inside].reset_index(drop=True)
    return readings.assign(time_d=readings["time_d"].clip(lower=0))


def _below_base(readings: pd.DataFrame, aquifer: Aquifer, names: list[str]) -> list[str]:
    _, probes = aquifer.probes()
    finite_base = np.maximum(aquifer.base, -1e9)
    base = readings["point"].map(pd.Series(probes @ finite_base, names))
    too_low = (readings["head_m"] < base - 0.01) & (readings["weight"] > 0)
    if not too_low.any():
        return []
    return [
        Message(
            "Heads at these places lie below the aquifer's base, where no model can match them: "
            "{names}. Heads are heights above the case's datum, not depths.",
            names=listing(readings["point"][too_low].unique()[:10]),
        )
    ]
