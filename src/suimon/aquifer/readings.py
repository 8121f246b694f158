"""Measured heads: a table of times, places and heads, or one with a column for each place as `aquifer run` writes."""

import re
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer.case import Fit
from suimon.aquifer.model import Aquifer
from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.records.columns import Columns, TableOptions, read_columns
from suimon.records.times import read_times

_HEAD = re.compile(r"(?i)(_m|\s*[(\[]m[)\]])$")
_NAMES = {
    "time": "time t elapsed",
    "date": "date datetime 日付 日時",
    "point": "point well name observation place 地点",
    "head": "head level water_level 水位 地下水位",
}


def _days(table: Columns, aquifer: Aquifer, date_format: str | None) -> Floats:
    if "time" in table.units:
        return table.quantity("time", "d")
    column = table.found.get("date", table.found.get("time"))
    if column is None and not aquifer.duration:
        return np.zeros(len(table.table.cells))
    if column is None or aquifer.origin is None:
        raise InputError(
            f"{table.table.name} needs a column of times with its unit, such as time_h, or dates and run.start_date."
        )
    times = pd.to_datetime(read_times(table.table, {"date": column}, date_format).seconds, unit="s")
    return np.asarray((times - aquifer.origin) / pd.Timedelta(days=1))


def read_heads(fit: Fit, aquifer: Aquifer, names: list[str], notes: list[str]) -> pd.DataFrame:
    """Columns `point`, `time_d` and `head_m`."""

    options: Any = {key: each for key, each in fit.options().items() if key in TableOptions.__optional_keys__}
    table = read_columns(fit.heads, _NAMES, options)
    if "point" in table.found:
        points = np.empty(len(table.table.cells), object)
        for name, rows in table.groups("point").items():
            if name not in names:
                raise InputError(f"{table.place(rows[0])}: {unknown('observation or well', name, names)}")
            points[rows] = name
        found = pd.DataFrame(
            {"point": points, "time_d": _days(table, aquifer, fit.date_format), "head_m": table.quantity("head", "m")}
        )
    else:
        headers = {_HEAD.sub("", header).casefold(): header for header in table.table.headers if _HEAD.search(header)}
        wide = {f"point {name}": headers[name.casefold()] for name in names if name.casefold() in headers}
        if not wide:
            raise InputError(
                f"{table.table.name} needs the columns time_h, point and head_m, or one such as {names[0]}_m."
            )
        known = {key: _NAMES[key] for key in ("time", "date")} | dict.fromkeys(wide, "")
        table = read_columns(fit.heads, known, options | {"columns": options.get("columns", {}) | wide})
        times = _days(table, aquifer, fit.date_format)
        found = pd.concat(
            pd.DataFrame({"point": key[6:], "time_d": times, "head_m": table.numbers(key)}) for key in wide
        )
        if unused := [each for at, each in enumerate(table.table.headers) if each and at not in table.found.values()]:
            notes.append(
                f"{table.table.name}: these columns are not heads in m of a known place, and are left out: "
                f"{', '.join(unused)}."
            )
    notes += table.table.notes
    found = found.dropna()
    inside = found["time_d"].between(0, aquifer.duration * (1 + 1e-9))
    if not inside.any():
        raise InputError(
            f"{table.table.name} has no head within the run's {aquifer.duration:g} days. Check its times, and "
            "run.duration."
        )
    notes += [f"{(~inside).sum():,} heads lie outside the run's time and are left out."] * (not inside.all())
    return found[inside].reset_index(drop=True)
