"""One table as a record: which column holds what, which rows count, and what the values are."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, Term, listing, sentences
from suimon.core.unused import not_used
from suimon.records.dates import ZONE_OFFSETS_S
from suimon.records.factors import has_loose_factor
from suimon.records.grid import on_regular_axis, time_text
from suimon.records.leftovers import unused_columns
from suimon.records.marks import marks_note, no_data
from suimon.records.numbers import correct_or_declare, to_numbers
from suimon.records.options import ReadOptions, missing_marks
from suimon.records.record import Column, Record, Stamp, is_whole_days, list_headers
from suimon.records.table import Table
from suimon.records.times import WHOLE_DATES, Times, read_times
from suimon.records.variables import TIME_PARTS, VARIABLES, plain, unit_of

_USUAL_UNITS = {
    "precip": "mm",
    "pet": "mm",
    "head": "m",
    "stage": "m",
    "sunshine_duration": "h",
    "temperature": "degC",
    "max_temperature": "degC",
    "min_temperature": "degC",
}
_NEVER_NEGATIVE = ("precip", "discharge", "inflow", "sunshine_duration")
_MOST_DEW = 2
"""Potential evaporation may be below zero by so much, in its own unit."""

_RUN_DEPTH = "discharge_mm"
_RUN_FLOW = "discharge_m3_s"
"""A run that knows its area writes its flow under both of these headers."""
_MM_PER_M = 1000

# These are marks for no data wherever they stand, even among values that are like them.
_MARKS = (-999.0, -9999.0, -99999.0, -999.9, -9999.9, -999.99, -9999.99)
_MARKS_BUT_FOR_HEADS = (-99.0, -99.9, -99.99)  # a head may well be that low

_BLANKS = [None, np.nan, *(" " * width for width in range(1, 200))]
_LIKE_A_TIME = re.compile(
    r"""
    \D{0,15}\d+            # a number near the beginning, which "Total" has not,
    \D{0,12}(?:\d|\Z)      # and soon another digit or the end, which most remarks have not
    """,
    re.VERBOSE,
)


def interpret(table: Table, options: ReadOptions) -> Record:
    """The record that a table holds. The table's cells are used up."""
    columns = choose_columns(table, options.get("columns") or {})
    times = times_of_rows(table, columns, options)
    values = {}
    described = {}
    for variable, column in columns.items():
        if variable in VARIABLES:
            values[variable] = read_values(table, variable, column, times, options)
            described[variable] = _describe(table, variable, column, options)
    table.notes += unused_columns(table, columns.values())
    depth_per_flow = _depth_per_flow(table)

    table.cells = pd.DataFrame(index=table.cells.index)  # this makes room for the time axis
    absent_is_dry = options.get("absent") == "dry" and "precip" in values
    data, step = on_regular_axis(table, times.seconds, values, absent_is_dry)
    has_dates_only = is_whole_days(data.index, step)
    if has_dates_only and times.hour_24:
        data = data.shift(-1, step)  # 24:00 has moved each date on to the next
    stamp = _stamp(table, times, has_dates_only, options.get("stamp"))

    if depth_per_flow and "discharge" in described and described["discharge"].header == _RUN_FLOW:
        area_m2 = step.total_seconds() * _MM_PER_M / depth_per_flow
        described["discharge"] = replace(described["discharge"], area_m2=area_m2)

    unused = [
        header
        for column, header in enumerate(table.headers)
        if header and column not in columns.values()
    ]
    return Record(
        name=_short_name(table),
        data=data,
        columns=described,
        step=step,
        stamp=stamp,
        utc_offset_s=_utc_offset(table, columns, times),
        layouts={table.name: table.layout},
        unused=tuple(unused),
        notes=tuple(table.notes),
    )


def _short_name(table: Table) -> str:
    """A file's name without its folder, or what a DataFrame is called."""
    if isinstance(table.name, Message):
        return table.name
    return Path(table.name).name


def find_columns(table: Table, header: str) -> list[int]:
    """The columns with that header, which may be given with or without its unit."""
    wanted = plain(header).lower()
    names = [plain(name).lstrip("# ").lower() for name in table.headers]
    if wanted not in names:
        names = [re.split(r"\s*[(\[]", name)[0] for name in names]
    return [column for column, name in enumerate(names) if name == wanted]


def choose_columns(table: Table, named: Mapping[str, str]) -> dict[str, int]:
    """The column of each variable and part of a date. `named` has headers that the user gave."""
    columns = {}
    for meaning, candidates in _candidates(table, named).items():
        if len(candidates) > 1 and meaning in VARIABLES:
            raise several_columns(table, meaning, candidates)
        columns[meaning] = candidates[0]

    if not _has_dates(columns):
        if 0 in columns.values():
            raise InputError(
                "{name} has no column of dates. Add one, or name it with {option}.",
                name=table.name,
                option=Option("columns", {"date": "HEADER"}),
            )
        columns["date"] = 0
    if columns.keys().isdisjoint(VARIABLES):
        raise InputError(
            "{name}: none of the columns {headers} is a known variable. Name them, as in "
            "{example}. The variables are {variables}.",
            name=table.name,
            headers=list_headers(table.headers),
            example=Option("columns", {"precip": table.headers[-1]}),
            variables=listing(VARIABLES),
        )
    return columns


def _candidates(table: Table, named: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns that could have each meaning. What the user has named comes before the usual."""
    candidates = {}
    taken = set()
    for variable, header in named.items():
        found = find_columns(table, header)
        if found:
            candidates[variable] = found
            taken.update(found)
    for column in range(len(table.headers)):
        meaning = table.meaning(column)
        if meaning and meaning not in named and column not in taken:
            candidates.setdefault(meaning, []).append(column)
    if "observed_mm" in table.headers and "discharge" not in named:
        # This is a series that suimon wrote, whose column of discharge is the simulated one.
        candidates["discharge"] = [table.headers.index("observed_mm")]
    elif "discharge" not in named and _depth_per_flow(table):
        same_flow = table.headers.index(_RUN_DEPTH)
        candidates["discharge"].remove(same_flow)
    return candidates


def _depth_per_flow(table: Table) -> float | None:
    """The mm a step for each m³/s, if the table gives one flow in both units, as a run's does.

    The headers are not enough: the two columns must be in the same ratio in every row.
    """
    if _RUN_DEPTH not in table.headers or _RUN_FLOW not in table.headers:
        return None
    depth = _as_floats(table, _RUN_DEPTH)
    flow = _as_floats(table, _RUN_FLOW)
    if not np.nansum(flow) > 0:
        return None
    ratio = float(np.nansum(depth) / np.nansum(flow))
    is_one_flow = np.allclose(depth, ratio * flow, rtol=1e-9, atol=1e-12, equal_nan=True)
    return ratio if is_one_flow else None


def _as_floats(table: Table, header: str) -> Floats:
    cells = table.cells[table.headers.index(header)]
    return np.asarray(pd.to_numeric(cells, errors="coerce").astype(float))


def several_columns(table: Table, variable: str, candidates: Sequence[int]) -> InputError:
    """The refusal of a table in which several columns could hold one variable."""
    headers = [table.headers[column] for column in candidates]
    fault = Message(
        "{name}: the columns {headers} could each be {variable}. Choose one with {option}.",
        name=table.name,
        headers=listing(map(repr, headers), last=" and "),
        variable=variable,
        option=Option("columns", {variable: headers[0]}),
    )
    if len(set(headers)) == len(headers):
        return InputError(fault)
    return InputError(sentences(fault, Message("Rename it first, since the headers are the same.")))


def _has_dates(columns: Mapping[str, int]) -> bool:
    if "year" in columns and "day_of_year" in columns:
        return True
    return any(part in columns for part in WHOLE_DATES)


def times_of_rows(table: Table, columns: Mapping[str, int], options: ReadOptions) -> Times:
    """Drop the table's rows that hold no data, and read the times of the rest."""
    parts = {meaning: column for meaning, column in columns.items() if meaning in TIME_PARTS}
    time_column = min(parts.values())
    is_kept = _rows_with_content(table, time_column, list(columns.values()))
    _drop_footer(table, time_column, is_kept)
    if not is_kept.any():
        raise InputError(
            "{name} has no rows with a date. Check the file, or pass {option}.",
            name=table.name,
            option=Option("columns", {"date": "HEADER"}),
        )
    if not is_kept.all():
        table.cells = table.cells[is_kept]
    return read_times(table, parts, options.get("date_format"))


def _rows_with_content(table: Table, time_column: int, columns: list[int]) -> Array:
    """Which rows are neither empty in all these columns, nor a repeat of the header."""
    times = table.cells[time_column]
    if pd.api.types.is_numeric_dtype(times) or pd.api.types.is_datetime64_any_dtype(times):
        is_header = np.zeros(len(times), bool)
        has_no_time = times.isna().to_numpy()
    else:
        is_header = times.isin([table.headers[time_column]]).to_numpy()
        has_no_time = times.isin(_BLANKS).to_numpy() & ~is_header
    is_kept = ~is_header
    if has_no_time.any():
        rows = table.cells.loc[has_no_time, columns].to_numpy(object)
        is_kept[has_no_time] = [any(map(_is_filled, row)) for row in rows]
    return is_kept


def _is_filled(cell: Any) -> bool:
    return bool(pd.notna(cell) and str(cell).strip())


def _drop_footer(table: Table, time_column: int, is_kept: Array) -> None:
    """Unmark the rows below the last time, such as a row of totals, with a note."""
    times = table.cells[time_column]
    end = len(times)
    while end > 0:
        if is_kept[end - 1] and _LIKE_A_TIME.match(str(times.iloc[end - 1])):
            break
        end -= 1
    footer = is_kept[end:]
    if footer.any():
        place = table.place_of_row(end + int(footer.argmax()))
        table.notes.append(Message("{place} and below have no date and are left out.", place=place))
        is_kept[end:] = False


def read_values(
    table: Table, variable: str, column: int, times: Times, options: ReadOptions
) -> Floats:
    """A variable's values in their own unit, with NaN for each mark of a missing one."""
    cell_name = partial(_cell_name, table, variable, times)
    values = to_numbers(
        table.cells[column],
        missing=missing_marks(options),
        chosen=options.get("decimal"),
        likely=table.decimal,
        blame=cell_name,
    )
    is_mark = no_data(values)
    if (values < 0).any():
        marks = _MARKS if variable == "head" else _MARKS + _MARKS_BUT_FOR_HEADS
        is_mark |= np.isin(values, marks)
    if is_mark.any():
        table.notes.append(marks_note(table.name, Term(variable), values, is_mark))
        values[is_mark] = np.nan

    is_negative = values < 0
    if is_negative.any() and variable in _NEVER_NEGATIVE:
        row = int(is_negative.argmax())
        raise _below_zero(cell_name(row), values[row])
    if is_negative.any() and variable == "pet":
        row = int(np.nanargmin(values))
        if values[row] < -_MOST_DEW:
            raise _below_zero(cell_name(row), values[row])
        table.notes.append(_dew_note(table.name, values))
        values[is_negative] = 0
    return values


def _cell_name(table: Table, variable: str, times: Times, row: int) -> str:
    return Message(
        "{place} ({time}): {variable}",
        place=table.place_of_row(row),
        time=time_text(times.seconds[row]),
        variable=Term(variable),
    )


def _below_zero(cell: str, value: float) -> InputError:
    fault = Message("{cell} is {value:g}, below zero.", cell=cell, value=value)
    return InputError(sentences(fault, correct_or_declare(float(value))))


def _dew_note(name: str, pet: Floats) -> str:
    """A few negative values are dew. Where nearly all are negative, the sign is likely wrong."""
    count = np.count_nonzero(pet < 0)
    if count > 4 * np.count_nonzero(pet > 0):
        return Message(
            "{name}: pet is below zero in {count:,} steps, taken as zero. Check its sign, since a "
            "loss is positive.",
            name=name,
            count=count,
        )
    return Message(
        "{name}: pet is below zero in {count:,} steps of dew, taken as zero.",
        name=name,
        count=count,
    )


def stated_unit(table: Table, variable: str, column: int, options: ReadOptions) -> str | None:
    """The unit that the user gives for a variable, or else the one that the table does."""
    units = options.get("units") or {}
    return units.get(variable) or table.units[column]


def _describe(table: Table, variable: str, column: int, options: ReadOptions) -> Column:
    """Where a variable came from, and its unit. What is assumed about that unit is noted."""
    header = table.headers[column]
    unit = stated_unit(table, variable, column, options)
    if unit is None and variable in _USUAL_UNITS:
        unit = _USUAL_UNITS[variable]
        note = Message(
            "{name}: '{header}' has no unit and is taken as {unit}.",
            name=table.name,
            header=header,
            unit=unit,
        )
        table.notes.append(note)
    if has_loose_factor(header):
        note = Message(
            "{name}: the factor in '{header}' is not applied.", name=table.name, header=header
        )
        table.notes.append(note)
    if unit:
        unit = unit_of(unit) or unit
    return Column(table.name, header, unit)


def _stamp(table: Table, times: Times, has_dates_only: bool, given: str | None) -> Stamp | None:
    """Which end of its step a time marks. What the file shows comes before what is `given`."""
    if has_dates_only:
        if given == "end" and not times.hour_24:
            why = Message("A date with no time of day names its whole day.")
            table.notes += not_used([Option("stamp")], why)
        return "start"
    stamp = "end" if times.hour_24 else table.stamp or given
    if given not in (None, stamp):
        why = Message("The file itself says which end of a step its times mark.")
        table.notes += not_used([Option("stamp")], why)
    if not stamp:
        return None
    return "end" if stamp == "end" else "start"


def _utc_offset(table: Table, columns: Mapping[str, int], times: Times) -> int | None:
    """The offset from UTC in seconds: from the times, the format, or a header like time (JST)."""
    if times.utc_offset is not None:
        return times.utc_offset
    if table.utc_offset is not None:
        return table.utc_offset
    for part in ("date", "time"):
        if part in columns:
            zone = str(table.units[columns[part]]).upper()
            if zone in ZONE_OFFSETS_S:
                return ZONE_OFFSETS_S[zone]
    return None
