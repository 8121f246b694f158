"""Reading a single flood, which is given at uneven times or by the time since its start."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.core.unused import not_used
from suimon.pond.case import Inflow
from suimon.pond.inflow import DAY
from suimon.records.measurements.columns import Columns, TableOptions, read_columns
from suimon.records.text import plain
from suimon.records.timing.times import read_times
from suimon.records.values.marks import no_data

UNDATED = pd.Timestamp("2000-01-01")
"""The time from which a flood without dates counts."""

_HEADER_WORDS = {
    "date": "date datetime 日付 日時",
    "time": "time t elapsed elapsed_time 時間 時刻 経過時間",
    "discharge": "discharge flow inflow q 流量 流入量",
}
_NUMBER = re.compile(r"[\d.,]+")
_CLOCK_TIME = r"^(?P<hours>\d+):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d))?$"
_MOST_YEARS = 200


class Hydrograph(NamedTuple):
    """Flows in m³/s, at so many `seconds` after `start`. `dated` says whether a date was given."""

    seconds: Floats
    flow: Floats
    start: pd.Timestamp
    dated: bool
    notes: list[str]


def no_water() -> InputError:
    """The error for a flood that is none."""
    return InputError("The flood brings no water. Give two times or more, with a flow above zero.")


def read_hydrograph(section: Inflow) -> Hydrograph:
    """The case's flood, whose seconds count from its first time."""
    flood = _from_points(section) if section.points else _from_table(section)
    if flood.seconds.size < 2:
        raise no_water()
    years = flood.seconds[-1] / DAY / 365.25
    if years > _MOST_YEARS:
        raise InputError(
            "The flood ends after {years:,.0f} years. Check the unit of its times.", years=years
        )
    seconds = np.round(flood.seconds, 3)
    return flood._replace(
        seconds=seconds - seconds[0],
        flow=np.array(flood.flow),
        start=flood.start + pd.Timedelta(seconds=round(seconds[0])),
    )


def _from_points(section: Inflow) -> Hydrograph:
    seconds, flow = np.transpose(section.points)
    is_mark = no_data(flow)
    if is_mark.any():
        raise InputError(
            "inflow.points has a mark for no data in row {row}. Mend or remove the row.",
            row=is_mark.argmax() + 1,
        )
    return Hydrograph(seconds, flow, UNDATED, dated=False, notes=[])


def _from_table(section: Inflow) -> Hydrograph:
    source = section.hydrograph
    assert source is not None
    options: Any = {
        key: value
        for key, value in section.options().items()
        if key in TableOptions.__optional_keys__
    }
    columns = read_columns(source, _HEADER_WORDS, options)
    flow = columns.quantity("discharge", "m3/s")
    if not flow.size:
        raise no_water()

    start = UNDATED
    seconds = _elapsed_seconds(columns, section.date_format)
    dated = seconds is None
    if seconds is None:
        parts = {part: columns.found[part] for part in ("date", "time") if part in columns.found}
        stamps = read_times(columns.table, parts, section.date_format).seconds
        seconds = (stamps - stamps[0]).astype(float)
        start = pd.Timestamp(stamps[0], unit="s")
    _check_rows(columns, seconds, flow)
    return Hydrograph(seconds, flow, start, dated, columns.table.notes)


def _elapsed_seconds(columns: Columns, date_format: str | None) -> Floats | None:
    """The times of a table that has no dates, or None if it has dates."""
    if "date" in columns.found:
        return None
    if "time" in columns.found:
        first_cell = columns.table.cells[columns.found["time"]].iloc[0]
        if not _NUMBER.fullmatch(str(first_cell)):
            return None if date_format else _clock_seconds(columns)
    minutes = columns.numbers("time") * columns.scale("time", "min")[0]
    if date_format:
        why = Message("The hydrograph has no dates.")
        columns.table.notes += not_used(["inflow.date_format"], why)
    return minutes * 60


def _clock_seconds(columns: Columns) -> Floats | None:
    """The seconds of a column of times such as 1:30 or 25:00:30, or None if it has other forms."""
    cells = columns.table.cells[columns.found["time"]].map(plain)
    clock = cells.str.extract(_CLOCK_TIME).astype(float)
    if clock["hours"].isna().any():
        return None
    seconds: Floats = clock.fillna(0).to_numpy() @ np.array([3600.0, 60.0, 1.0])
    if clock["seconds"].notna().any():
        return seconds

    # With two parts, only the header can tell hours and minutes from minutes and seconds.
    unit = columns.units.get("time", "").lower()
    if unit.startswith(("m", "分")):
        return seconds / 60
    if not unit.startswith(("h", "時")):
        columns.table.notes.append(Message("Times such as 1:30 are taken as hours and minutes."))
    return seconds


def _check_rows(columns: Columns, seconds: Floats, flow: Floats) -> None:
    """Refuse the first row that has a mark for no data, an impossible value or an early time."""

    def first_of(is_faulty: Array) -> str:
        return columns.place(int(is_faulty.argmax()))

    is_mark = no_data(columns.numbers("discharge"))
    if is_mark.any():
        raise InputError(
            "{place}: the flow is a mark for no data. Give the flow, or remove the row, so that "
            "its neighbours are joined by a line.",
            place=first_of(is_mark),
        )
    is_valid = (flow >= 0) & (seconds >= 0)
    if not is_valid.all():
        raise InputError(
            "{place}: a value is missing or below zero. Mend the row.", place=first_of(~is_valid)
        )
    is_early = np.append(False, np.diff(seconds) < 1)
    if is_early.any():
        raise InputError(
            "{place}: the time does not rise by a second or more. Sort or mend the rows.",
            place=first_of(is_early),
        )
