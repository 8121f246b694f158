"""A single flood, given at uneven times or by the time since its start."""

import re
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.unused import not_used
from suimon.pond.case import InflowSection
from suimon.records.columns import Columns, TableOptions, read_columns
from suimon.records.marks import no_data
from suimon.records.times import read_times
from suimon.records.variables import plain

_NAMES = {
    "date": "date datetime 日付 日時",
    "time": "time t elapsed elapsed_time 時間 時刻 経過時間",
    "discharge": "discharge flow inflow q 流量 流入量",
}
_LONGEST_S = 200 * 365.25 * 86400
UNDATED = pd.Timestamp("2000-01-01")


def _without_dates(found: Columns) -> Floats | None:
    """The seconds of a column of times such as 1:30 or 25:00:30, or None if it has other forms."""
    cells = found.table.cells[found.found["time"]].map(plain)
    parts = cells.str.extract(r"^(\d+):([0-5]\d)(?::([0-5]\d))?$").astype(float)
    if parts[0].isna().any():
        return None
    seconds = parts.fillna(0).to_numpy() @ np.array([3600.0, 60.0, 1.0])
    unit = found.units.get("time", "").lower()
    if parts[2].isna().all() and unit.startswith(("m", "分")):
        return np.asarray(seconds / 60)
    if parts[2].isna().all() and not unit.startswith(("h", "時")):
        found.table.notes.append("Times such as 1:30 are taken as hours and minutes.")
    return np.asarray(seconds)


def _from_file(section: InflowSection) -> tuple[Floats, Floats, pd.Timestamp, list[str]]:
    assert section.hydrograph
    options: Any = {
        key: each
        for key, each in section.options().items()
        if key in TableOptions.__optional_keys__
    }
    found = read_columns(section.hydrograph, _NAMES, options)
    flow, start = found.quantity("discharge", "m3/s"), UNDATED
    parts = {part: found.found[part] for part in ("date", "time") if part in found.found}
    if not parts or (
        "date" not in parts
        and re.fullmatch(r"[\d.,]+", str(found.table.cells[parts["time"]].iloc[0]))
    ):
        seconds = found.numbers("time") * found.scale("time", "min")[0] * 60
        if section.date_format:
            found.table.notes += not_used(["inflow.date_format"], "The hydrograph has no dates.")
    elif (
        "date" not in parts
        and not section.date_format
        and (elapsed := _without_dates(found)) is not None
    ):
        seconds = elapsed
    else:
        stamps = read_times(found.table, parts, section.date_format).seconds
        seconds, start = (stamps - stamps[0]).astype(float), pd.Timestamp(stamps[0], unit="s")
    if (marks := no_data(found.numbers("discharge"))).any():
        raise InputError(
            f"{found.place(int(marks.argmax()))}: the flow is a mark for no data. Give the flow, or remove the row, so "
            "that its neighbours are joined by a line."
        )
    if (bad := ~((flow >= 0) & (seconds >= 0))).any():
        raise InputError(
            f"{found.place(int(bad.argmax()))}: a value is missing or below zero. Mend the row."
        )
    if (back := np.diff(seconds) < 1).any():
        raise InputError(
            f"{found.place(int(back.argmax()) + 1)}: the time does not rise by a second or more. Sort or mend the rows."
        )
    return seconds, flow, start, found.table.notes


def read_hydrograph(section: InflowSection) -> tuple[Floats, Floats, pd.Timestamp, bool, list[str]]:
    """The seconds since the first time, and the flow at each; that first time, and whether it was given; and notes."""
    if section.hydrograph:
        seconds, flow, zero, notes = _from_file(section)
    else:
        seconds, flow = np.transpose(section.points)
        if (marks := no_data(flow)).any():
            raise InputError(
                f"inflow.points has a mark for no data in row {marks.argmax() + 1}. Mend or remove the row."
            )
        zero = UNDATED
        notes = []
    if seconds.size < 2:
        raise InputError(
            "The flood brings no water. Give two times or more, with a flow above zero."
        )
    if seconds[-1] > _LONGEST_S:
        raise InputError(
            f"The flood ends after {seconds[-1] / 86400 / 365.25:,.0f} years. Check the unit of its times."
        )
    seconds = np.round(seconds, 3)
    start = zero + pd.Timedelta(seconds=round(seconds[0]))
    return seconds - seconds[0], np.array(flow), start, zero is not UNDATED, notes
