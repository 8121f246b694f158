"""Measured heads: a table of times, places and heads, or one with a column for each place as `aquifer run` writes."""

import re
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer.case.settings import FitSettings
from suimon.aquifer.flow.checks import HIGHEST_M
from suimon.aquifer.flow.model import Aquifer
from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.unused import not_used
from suimon.records.columns import Columns, TableOptions, read_columns
from suimon.records.times import read_times
from suimon.wells.measurements import WEIGHT_NAMES, measured, normalised, weights

_HEAD = re.compile(r"(?i)(_m|\s*[(\[]m[)\]])$")
_NAMES = {
    "time": "time t elapsed",
    "date": "date datetime 日付 日時",
    "point": "point well name observation place 地点",
    "head": "head level water_level 水位 地下水位",
} | WEIGHT_NAMES
_FARTHEST = 800.0  # m from the median of the heads, which no one aquifer spans
_OF_WEATHER = ("stamp", "absent", "latitude", "evaporation", "gaps")


def _days(table: Columns, aquifer: Aquifer, date_format: str | None) -> Floats:
    """Since the start of this run. A table's own days are on the case's clock, which a resumed run carries on."""
    if "time" in table.units:
        return table.quantity("time", "d") - aquifer.first_day
    column = table.found.get("date", table.found.get("time"))
    if column is None and not aquifer.duration:
        return np.zeros(len(table.table.cells))
    if column is None or aquifer.origin is None:
        raise InputError(
            f"{table.table.name} needs a column of times with its unit, such as time_h, or dates and run.start_date."
        )
    times = pd.to_datetime(read_times(table.table, {"date": column}, date_format).seconds, unit="s")
    return np.asarray((times - aquifer.origin) / pd.Timedelta(days=1))


def _rows(table: Columns, point: Any, days: Floats, heads: Floats) -> pd.DataFrame:
    """The readings of a table, or of one of its columns. An impossible head is refused."""
    if np.isfinite(heads).any():
        usual = float(np.nanmedian(heads))
        if (wild := (np.abs(heads - usual) > _FARTHEST) | (np.abs(heads) > HIGHEST_M)).any():
            raise InputError(
                f"{table.place(int(wild.argmax()))}: a head of {heads[wild][0]:g} m cannot be of this aquifer. Check "
                "its unit. If it marks a gap, name it in fit.missing."
            )
    return pd.DataFrame({"point": point, "time_d": days, "head_m": heads} | weights(table, heads))


def _by_rows(
    table: Columns, fit: FitSettings, aquifer: Aquifer, names: list[str], notes: list[str]
) -> pd.DataFrame:
    points = np.empty(len(table.table.cells), object)
    for name, rows in table.groups("point").items():
        if name not in names:
            raise InputError(
                f"{table.place(rows[0])}: {unknown('observation or well', name, names)}"
            )
        points[rows] = name
    heads = measured(table, "head", notes) * table.scale("head", "m")[0]
    found = _rows(table, points, _days(table, aquifer, fit.date_format), heads)
    if gaps := int(found.isna().any(axis=1).sum()):
        notes.append(f"{gaps} rows with a gap are left out.")
    return found


def _by_columns(table: Columns, fit: FitSettings, aquifer: Aquifer, notes: list[str]) -> pd.DataFrame:
    days = _days(table, aquifer, fit.date_format)
    keys = [key for key in table.found if key.startswith("point ")]
    found = pd.concat(
        _rows(table, key.removeprefix("point "), days, measured(table, key, notes)) for key in keys
    )
    if undated := int((found["time_d"].isna() & found["head_m"].notna()).sum()):
        notes.append(f"{undated} rows with a gap are left out.")
    return found


def _below_base(found: pd.DataFrame, aquifer: Aquifer, names: list[str]) -> list[str]:
    bases = pd.Series(aquifer.probes()[1] @ np.maximum(aquifer.base, -1e9), names)
    low = found[(found["head_m"] < found["point"].map(bases) - 0.01) & (found["weight"] > 0)]
    if low.empty:
        return []
    return [
        f"Heads at these places lie below the aquifer's base, where no model can match them: "
        f"{', '.join(low['point'].unique()[:10])}. Heads are heights above the case's datum, not depths."
    ]


def read_heads(fit: FitSettings, aquifer: Aquifer, names: list[str], notes: list[str]) -> pd.DataFrame:
    """The heads that a [fit] table names, at the places `names`. What is left out is added to `notes`.

    The columns are `point`, `time_d` since the start of the run, `head_m`, `weight`, and `sigma_m` if it is given.
    """
    options: Any = {
        key: each for key, each in fit.options().items() if key in TableOptions.__optional_keys__
    }
    table = read_columns(fit.heads, _NAMES, options)
    headers = {
        _HEAD.sub("", header).casefold(): header
        for header in table.table.headers
        if _HEAD.search(header)
    }
    wide = {
        f"point {name}": headers[name.casefold()] for name in names if name.casefold() in headers
    }
    if "point" in table.found and table.header("point") not in wide.values():
        found = _by_rows(table, fit, aquifer, names, notes)
    elif wide:
        known = {key: _NAMES[key] for key in ("time", "date", *WEIGHT_NAMES)} | dict.fromkeys(
            wide, ""
        )
        table = read_columns(
            fit.heads, known, options | {"columns": options.get("columns", {}) | wide}
        )
        found = _by_columns(table, fit, aquifer, notes)
    else:
        raise InputError(
            f"{table.table.name} needs the columns time_h, point and head_m, or one such as {names[0]}_m."
        )
    notes += table.table.notes
    notes += not_used(
        [f"fit.{key}" for key in _OF_WEATHER if getattr(fit, key) is not None],
        "That is for weather.",
    )
    if "time" in table.units or not {"time", "date"} & table.found.keys():
        notes += not_used(["fit.date_format"] if fit.date_format else [], "No dates are read.")
    if "time" in table.units and "date" in table.found:
        notes += not_used(
            [f"'{table.header('date')}'"], "The table also gives the time since the start."
        )
    found = found.dropna()
    inside = found["time_d"].between(-1e-9, aquifer.duration * (1 + 1e-9))
    if not inside.any():
        raise InputError(
            f"{table.table.name} has no head within the run's {aquifer.duration:g} days. Check its times, and "
            "run.duration."
        )
    if not inside.all():
        notes.append(f"{(~inside).sum():,} heads lie outside the run's time and are left out.")
    found = found[inside].reset_index(drop=True)
    found = normalised(found.assign(time_d=found["time_d"].clip(lower=0)), table.table.name, notes)
    notes += _below_base(found, aquifer, names)
    return found
