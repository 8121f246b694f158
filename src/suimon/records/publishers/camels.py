"""Caravan, LamaH and the national CAMELS sets that have a table for each catchment.

They differ only in their headers, so each is an entry of `_camels_sets.SETS`.
"""

import numpy as np
import pandas as pd

from suimon.core.messages import Message, Option, warning
from suimon.records.publishers._camels_sets import SETS, DataSet
from suimon.records.publishers._columns import numbers_in, units_in_row
from suimon.records.publishers._meanings import name_format, prefer
from suimon.records.table import Table
from suimon.records.timing.seconds import DAY_S, HOUR_S, MINUTE_S
from suimon.records.variables import TEMPERATURES, TIME_PARTS, VARIABLES

_TIME_HEADERS = {"tsd_date": "date", "Fecha": "date", "MM": "month", "hh": "hour", "mm": "minute"}
_WEATHER = ("precip", "pet", *TEMPERATURES, "stage")

_MONTH_S = 30 * DAY_S
_FEWEST_FLOWS = 5
_LARGEST_SPREAD = 0.005
"""The ratios of the largest flows to their depths must agree so closely to give the area."""


def recognises(table: Table) -> bool:
    return _set_of(table) is not None and not units_in_row(table)


def _set_of(table: Table) -> DataSet | None:
    headers = set(table.headers)
    for data_set in SETS:
        if any(headers.issuperset(group.split("+")) for group in data_set.telling.split()):
            return data_set
    return None


def describe(table: Table) -> Table:
    data_set = _set_of(table)
    if data_set is None:
        return table
    is_raw = _is_raw_era5_land(table, data_set)
    name_format(table, "ERA5-Land" if is_raw else data_set.name)
    table.clock.date_order = data_set.date_order or table.clock.date_order
    added = _describe_unlisted(table, data_set)
    step_s = _step_s(table)
    if step_s < DAY_S and data_set.hours_end_at_utc is not None:
        table.clock.stamp = "end"
        table.clock.utc_offset = data_set.hours_end_at_utc * HOUR_S

    depth_unit: str | None = "mm" if step_s < DAY_S else "mm/d"
    if step_s > DAY_S:
        depth_unit = None  # a user has made sums or means of the days, and nothing says which
    units = dict.fromkeys(("precip", "pet", "depth"), depth_unit) | {"volume": "m3/s", "stage": "m"}
    found = {}
    for role in (*_WEATHER, "volume", "depth"):
        found[role] = _columns(table, getattr(data_set, role))
        for column in found[role]:
            unit = data_set.units.get(table.headers[column], units.get(role, "degC"))
            if not is_raw or role not in _WEATHER:
                table.units[column] = unit or table.units[column]
    found["discharge"] = _flows(table, found.pop("volume"), found.pop("depth"), step_s)

    for variable in VARIABLES:
        # A column that has a usual name and a unit is surely the user's own, and comes first.
        own = [column for column in added.get(variable, []) if table.units[column]]
        others = [column for column in added.get(variable, []) if column not in own]
        prefer(table, variable, own + found.get(variable, []) + others)
    for header, flags in data_set.flags.items():
        for codes in _columns(table, header):
            for column in found["discharge"]:
                table.flag_by_codes(column, codes, flags)
    for column in _columns(table, data_set.from_era5_land):
        table.remark(column, _too_much_evaporation(table, column))
    return table


def _is_raw_era5_land(table: Table, data_set: DataSet) -> bool:
    """Earth Engine has Caravan's headers, but ERA5's own units, and evaporation below zero."""
    return any(
        np.mean(numbers_in(table, column) < 0) > 0.5
        for column in _columns(table, data_set.from_era5_land)
        if len(table.cells)
    )


def _columns(table: Table, headers: str) -> list[int]:
    """The columns with those headers. Their case counts, since Q is flow and q is humidity."""
    return [table.headers.index(header) for header in headers.split() if header in table.headers]


def _describe_unlisted(table: Table, data_set: DataSet) -> dict[str, list[int]]:
    """Keep the meanings of the times only, and return the variables that a user has added."""
    roles = (*_WEATHER, "volume", "depth", "ignored")
    listed = " ".join(getattr(data_set, role) for role in roles).split()
    has_parts = "YYYY" in table.headers
    added: dict[str, list[int]] = {}
    for column, header in enumerate(table.headers):
        if header in data_set.ignored.split() and table.meaning(column) != "discharge":
            table.consulted.add(column)  # it only looks like a variable
        meaning = None if header in listed else table.meaning(column)
        if header in _TIME_HEADERS and (has_parts or _TIME_HEADERS[header] == "date"):
            meaning = _TIME_HEADERS[header]
        table.meanings[column] = meaning if meaning in TIME_PARTS else None
        if meaning is not None and meaning in VARIABLES:
            added.setdefault(meaning, []).append(column)
    return added


def _step_s(table: Table) -> int:
    """The shortest step between the first rows, or a day if they do not show one."""
    meanings = list(table.meanings.values())
    if "hour" in meanings:
        return HOUR_S
    if "year" in meanings:
        return DAY_S if "day" in meanings else _MONTH_S
    column = next((meanings.index(part) for part in ("date", "time") if part in meanings), 0)
    first_times = pd.Series([str(cell) for cell in table.cells[column].head(10)], dtype=object)
    clocks = first_times.str.extract(r"(\d\d?):(\d\d)").dropna().astype(int)
    seconds = (clocks[0] * HOUR_S + clocks[1] * MINUTE_S).to_numpy()
    steps = np.diff(seconds) % DAY_S
    if steps.any():
        return int(steps[steps > 0].min())
    dates = pd.to_datetime(first_times.str[:10], format="ISO8601", errors="coerce", utc=True)
    days = dates.diff().dt.days.abs()
    return DAY_S * int(days[days > 0].min()) if (days > 0).any() else DAY_S


def _flows(table: Table, volumes: list[int], depths: list[int], step_s: int) -> list[int]:
    """The columns of flow, with the volume first if the area can be told from the two.

    The volume has more digits at low flow. The depth serves a model that knows no area.
    """
    if not volumes or not depths or step_s > DAY_S:
        return volumes + depths
    flow_m3_s = numbers_in(table, volumes[0])
    if table.units[volumes[0]] == "l/s":
        flow_m3_s = flow_m3_s / 1000
    depth_m = numbers_in(table, depths[0]) / 1000
    is_flowing = (flow_m3_s > 0) & (depth_m > 0) & np.isfinite(flow_m3_s + depth_m)

    # Rounding matters least in the largest flows.
    distinct, rows = np.unique(depth_m[is_flowing], return_index=True)
    largest = slice(-max(_FEWEST_FLOWS, distinct.size // 10), None)
    areas_m2 = flow_m3_s[is_flowing][rows][largest] * step_s / distinct[largest]
    if areas_m2.size < _FEWEST_FLOWS or np.ptp(areas_m2) > _LARGEST_SPREAD * areas_m2.min():
        return depths + volumes
    table.site.area_m2 = float(f"{np.median(areas_m2):.4g}")
    note = Message(
        "{name}: the ratio of '{volume}' to '{depth}' gives an area of {area:,g} km².",
        name=table.name,
        volume=table.headers[volumes[0]],
        depth=table.headers[depths[0]],
        area=table.site.area_m2 / 1e6,
    )
    table.notes.append(note)
    return volumes + depths


def _too_much_evaporation(table: Table, column: int) -> str:
    doubt = Message(
        "{name}: '{header}' is ERA5-Land's potential evaporation, which is known to be too large, "
        "in places several times. A model can estimate it from temperature, with {option} and "
        "the latitude.",
        name=table.name,
        header=table.headers[column],
        option=Option("evaporation", "oudin"),
    )
    return warning(doubt)
