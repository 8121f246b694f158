"""A single flood, given at uneven times or by the time since its start."""

import re
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.pond.case import InflowSection
from suimon.records.columns import TableOptions, read_columns
from suimon.records.times import read_times

_NAMES = {
    "date": "date datetime 日付 日時",
    "time": "time t elapsed elapsed_time 時間 時刻 経過時間",
    "discharge": "discharge flow inflow q 流量 流入量",
}
_MOST_STEPS = 5_000_000
UNDATED = pd.Timestamp("2000-01-01")


def _from_file(section: InflowSection) -> tuple[Floats, Floats, pd.Timestamp, list[str]]:
    assert section.hydrograph
    options: Any = {key: each for key, each in section.options().items() if key in TableOptions.__optional_keys__}
    found = read_columns(section.hydrograph, _NAMES, options)
    flow, start = found.quantity("discharge", "m3/s"), UNDATED
    parts = {part: found.found[part] for part in ("date", "time") if part in found.found}
    if not parts or ("date" not in parts and re.fullmatch(r"[\d.,]+", str(found.table.cells[parts["time"]].iloc[0]))):
        seconds = found.numbers("time") * found.scale("time", "min")[0] * 60
    else:
        stamps = read_times(found.table, parts, section.date_format).seconds
        seconds, start = (stamps - stamps[0]).astype(float), pd.Timestamp(stamps[0], unit="s")
    if (bad := ~((flow >= 0) & (seconds >= 0))).any():
        raise InputError(f"{found.place(int(bad.argmax()))}: a value is missing or below zero. Mend the row.")
    if (back := np.diff(seconds) < 1).any():
        raise InputError(
            f"{found.place(int(back.argmax()) + 1)}: the time does not rise by a second or more. Sort or mend the rows."
        )
    return seconds, flow, start, found.table.notes


def read_hydrograph(section: InflowSection) -> tuple[Floats, pd.Timestamp, float, list[str]]:
    """The flow at even times that include all the given ones; the start; the step in seconds; and notes."""
    seconds, flow, start, notes = (
        _from_file(section) if section.hydrograph else (*np.transpose(section.points), UNDATED, [])
    )
    ticks = np.round(seconds - seconds[0]).astype(np.int64)
    if ticks.size < 2 or not flow.any():
        raise InputError("The flood brings no water. Give two times or more, with a flow above zero.")
    step = int(np.gcd.reduce(ticks))
    if ticks[-1] // step > _MOST_STEPS:
        raise InputError(
            f"The flood's times need {ticks[-1] // step:,} even steps, and the limit is {_MOST_STEPS:,}. Round them to "
            "minutes, or give it as a record."
        )
    notes = [*notes, *["The flood has no date, so it starts on 2000-01-01."] * (start == UNDATED)]
    end = ticks[-1] * (1 if flow[-1] else 3)  # time in which the pond is seen to drain
    return (
        np.interp(np.arange(0, end + 1, step), ticks, flow),
        start + pd.Timedelta(seconds=round(seconds[0])),
        step,
        notes,
    )
