"""From files or a DataFrame to a record."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError, unknown
from suimon.core.units import convert
from suimon.core.unused import not_used
from suimon.records.doubts import unit_jumps
from suimon.records.factors import has_loose_factor
from suimon.records.grid import regular, when
from suimon.records.joining import join
from suimon.records.leftovers import unused_columns, unused_options, unused_units
from suimon.records.marks import marks_note, no_data
from suimon.records.numbers import to_numbers
from suimon.records.options import ReadOptions as ReadOptions
from suimon.records.record import Column, Record
from suimon.records.sources import load_table
from suimon.records.table import Table, table_from_frame
from suimon.records.times import read_times
from suimon.records.variables import TEMPERATURES, TIME_PARTS, VARIABLES, plain, unit_of

FilePath = str | os.PathLike[str]
Source = FilePath | pd.DataFrame | Sequence[FilePath | pd.DataFrame]

_USUAL_UNITS = {
    "precip": "mm",
    "pet": "mm",
    "head": "m",
    "stage": "m",
    "sunshine_duration": "h",
} | dict.fromkeys(TEMPERATURES, "degC")
_DEPTH = re.compile(
    r"depth[ _]to[ _](ground ?)?water|water[ _](table[ _])?depth[ _]below|dtw\b|地下水深度",
    re.IGNORECASE,
)
_ZONES = {"UTC": 0, "GMT": 0, "JST": 9 * 3600}
_NEVER_NEGATIVE = ("precip", "discharge", "inflow", "sunshine_duration")
_SENTINELS = (-999.0, -9999.0, -99999.0, -999.9, -9999.9, -999.99, -9999.99)
_SMALL_SENTINELS = (-99.0, -99.9, -99.99)  # a head may well be that low


def read_record(source: Source, **options: Unpack[ReadOptions]) -> Record:
    """Read one or more files or DataFrames, and join them on time."""
    named = options.get("columns") or {}
    checks = [
        ("option", options, ReadOptions.__optional_keys__),
        ("variable", named, (*VARIABLES, *TIME_PARTS)),
        ("variable", options.get("units") or {}, VARIABLES),
        ("decimal mark", [options.get("decimal") or "point"], ("comma", "point")),
        ("stamp", [options.get("stamp") or "start"], ("start", "end")),
        ("meaning of an absent row", [options.get("absent") or "gap"], ("dry", "gap")),
    ]
    for kind, given, valid in checks:
        if wrong := [name for name in given if name not in valid]:
            raise InputError(unknown(kind, wrong[0], sorted(valid)))
    tables = [table for _, table in _tables(source, options)]
    for variable, header in named.items():
        if not any(_find(table, header) for table in tables):
            headers = [each for table in tables for each in table.headers]
            raise InputError(
                f"{tables[0].name}, --column {variable}: {unknown('column', header, headers)}"
            )
    unused = unused_options(tables, options)
    record = _with_mean_temperature(join([_interpret(table, named, options) for table in tables]))
    if options.get("absent") == "dry" and "precip" not in record.data:
        raise InputError(
            f"{record.name} has no rain, which --absent dry is for. Leave it out, and list the zeros."
        )
    # Heads at their own times may have been taken out by `read_heads`, with their options.
    unused += unused_units({*record.columns, "head"}, options)
    return replace(record, notes=(*record.notes, *unit_jumps(record), *unused))


def _tables(source: Source, options: ReadOptions) -> list[tuple[FilePath | pd.DataFrame, Table]]:
    parts = source if isinstance(source, Sequence) and not isinstance(source, str) else [source]
    if not parts:
        raise InputError("No file was given. A record needs one or more.")
    wanted, sheet = (options.get("columns") or {}).values(), options.get("sheet")
    return [
        (
            part,
            load_table(part, wanted, sheet)
            if isinstance(part, str | os.PathLike)
            else table_from_frame(part),
        )
        for part in parts
    ]


def read_heads(
    source: Source, options: ReadOptions
) -> tuple[Source, "pd.Series[float]", list[str]]:
    """The parts of a source that hold more than heads; all heads in metres, at their own times; and notes."""
    found: list[Any] = [pd.Series([], pd.DatetimeIndex([]), float)]
    others, notes = [], []
    for part, table in _tables(source, options):
        named, depths = (
            options.get("columns") or {},
            [each for each in table.headers if _DEPTH.match(each)],
        )
        if depths and "head" not in map(table.meaning, range(len(table.headers))):
            named = {"head": depths[0], **named}
        columns = _choose_columns(table, named)
        others += [part] * bool(columns.keys() & set(VARIABLES) - {"head"})
        if "head" in columns:
            _drop_other_rows(table, columns)
            times = read_times(
                table,
                {k: v for k, v in columns.items() if k in TIME_PARTS},
                options.get("date_format"),
            )
            unit = (options.get("units") or {}).get("head") or table.units[columns["head"]]
            scale = convert(f"1 {unit or 'm'}", "m", f"{table.name}: the unit of head")
            if (header := table.headers[columns["head"]]) in depths:
                scale = -scale
                notes.append(
                    f"{table.name}: '{header}' counts downward, so heads are heights above its zero."
                )
            found.append(
                pd.Series(
                    scale * _values(table, "head", columns["head"], times.seconds, options),
                    pd.to_datetime(times.seconds, unit="s"),
                )
            )
            if not others or others[-1] is not part:
                table.notes += unused_columns(table, columns.values())
                notes += table.notes + [
                    f"{table.name}: the heads have no unit and are taken as m."
                ] * (not unit)
    if not others:
        raise InputError(
            "There are heads, but no weather. Add a file with precipitation, and evaporation or temperature."
        )
    return others, pd.concat(found).dropna(), notes


def _find(table: Table, header: str) -> list[int]:
    """The columns of that header, written with or without its unit."""
    wanted = plain(header).lower()
    names = [plain(each).lstrip("# ").lower() for each in table.headers]
    exact = [column for column, name in enumerate(names) if name == wanted]
    return exact or [
        column for column, name in enumerate(names) if re.split(r"\s*[(\[]", name)[0] == wanted
    ]


def _choose_columns(table: Table, named: Mapping[str, str]) -> dict[str, int]:
    chosen = {
        meaning: found for meaning, header in named.items() if (found := _find(table, header))
    }
    taken = {column for found in chosen.values() for column in found}
    for column in range(len(table.headers)):
        if (meaning := table.meaning(column)) and meaning not in named and column not in taken:
            chosen.setdefault(meaning, []).append(column)
    if (
        "observed_mm" in table.headers and "discharge" not in named
    ):  # suimon's own series, whose discharge is simulated
        chosen["discharge"] = [table.headers.index("observed_mm")]
    for meaning, found in chosen.items():
        if len(found) > 1 and meaning in VARIABLES:
            headers = [table.headers[column] for column in found]
            raise InputError(
                f"{table.name}: the columns {' and '.join(map(repr, headers))} could each be {meaning}. Choose one "
                f"with --column '{meaning}={headers[0]}', after renaming it if the headers are the same."
            )
    columns = {meaning: found[0] for meaning, found in chosen.items()}
    if (
        not columns.keys() & {"date", "time", "day", "month"}
        and not {"year", "day_of_year"} <= columns.keys()
    ):
        if 0 in columns.values():
            raise InputError(
                f"{table.name} has no column of dates. Add one, or name it with --column date=HEADER."
            )
        columns["date"] = 0
    if not columns.keys() & set(VARIABLES):
        raise InputError(
            f"{table.name}: none of the columns {', '.join(table.headers[:20])} is a known variable. Name them, as in "
            f"--column 'precip={table.headers[-1]}'. The variables are {', '.join(VARIABLES)}."
        )
    return columns


def _drop_other_rows(table: Table, columns: Mapping[str, int]) -> None:
    """Leave out empty rows, repeated headers, and words such as "Total" below the last time."""
    first = min(column for meaning, column in columns.items() if meaning in TIME_PARTS)
    times = table.cells[first]
    keep = np.ones(len(times), bool)
    if not pd.api.types.is_numeric_dtype(times) and not pd.api.types.is_datetime64_any_dtype(times):
        keep = ~times.isin(
            [table.headers[first], None, np.nan, *(" " * n for n in range(1, 200))]
        ).to_numpy()
        blank = ~keep & (times != table.headers[first]).to_numpy() if not keep.all() else ~keep
    else:
        blank = times.isna().to_numpy()
    if blank.any():
        rest = table.cells.loc[blank, list(columns.values())]
        keep[blank] = [
            any(pd.notna(cell) and str(cell).strip() for cell in row)
            for row in rest.to_numpy(object)
        ]
    last = len(times)
    while last and not (
        keep[last - 1] and re.match(r"\D{0,15}\d+\D{0,12}\d", f"{times.iloc[last - 1]}0")
    ):
        last -= 1
    if keep[last:].any():
        table.notes.append(
            f"{table.place(times.index[last + int(keep[last:].argmax())])} and below have no date and are left out."
        )
        keep[last:] = False
    if not keep.any():
        raise InputError(
            f"{table.name} has no rows with a date. Check the file, or pass --column date=HEADER."
        )
    if not keep.all():
        table.cells = table.cells[keep]


def _values(
    table: Table, variable: str, column: int, seconds: Array, options: ReadOptions
) -> Floats:
    def blame(row: int) -> str:
        return f"{table.place(table.cells.index[row])} ({when(seconds[row])}): {variable}"

    given = options.get("missing")
    missing = [
        str(mark) for mark in ([given] if isinstance(given, str | int | float) else given or ())
    ]
    values = to_numbers(table.cells[column], missing, options.get("decimal"), table.decimal, blame)
    marks = no_data(values)
    if (values < 0).any():
        marks |= np.isin(
            values, _SENTINELS if variable == "head" else _SENTINELS + _SMALL_SENTINELS
        )
    if marks.any():
        table.notes.append(marks_note(table.name, variable, values, marks))
        values[marks] = np.nan
    if (negative := values < 0).any():
        row = int(negative.argmax() if variable != "pet" else np.nanargmin(values))
        if variable in _NEVER_NEGATIVE or (variable == "pet" and values[row] < -2):
            raise InputError(
                f"{blame(row)} is {values[row]:g}, below zero. Correct it, or declare it with "
                f"--missing {values[row]:g}."
            )
        if variable == "pet":
            if negative.sum() > 4 * np.count_nonzero(values > 0):
                table.notes.append(
                    f"{table.name}: pet is below zero in {negative.sum():,} steps, taken as zero. Check its sign, "
                    "since a loss is positive."
                )
            else:
                table.notes.append(
                    f"{table.name}: pet is below zero in {negative.sum():,} steps of dew, taken as zero."
                )
            values[negative] = 0
    return values


def _interpret(table: Table, named: Mapping[str, str], options: ReadOptions) -> Record:
    columns = _choose_columns(table, named)
    _drop_other_rows(table, columns)
    times = read_times(
        table, {k: v for k, v in columns.items() if k in TIME_PARTS}, options.get("date_format")
    )
    zones = [
        _ZONES.get(str(table.units[columns[part]]).upper())
        for part in ("date", "time")
        if part in columns
    ]
    offset = next(
        (each for each in (times.utc_offset, table.utc_offset, *zones) if each is not None), None
    )
    values, described = {}, {}
    for variable, column in columns.items():
        if variable in VARIABLES:
            values[variable] = _values(table, variable, column, times.seconds, options)
            unit = (options.get("units") or {}).get(variable) or table.units[column]
            if unit is None and (unit := _USUAL_UNITS.get(variable)):
                table.notes.append(
                    f"{table.name}: '{table.headers[column]}' has no unit and is taken as {unit}."
                )
            if has_loose_factor(header := table.headers[column]):
                table.notes.append(f"{table.name}: the factor in '{header}' is not applied.")
            described[variable] = Column(
                table.name, table.headers[column], unit and (unit_of(unit) or unit)
            )
    table.notes += unused_columns(table, columns.values())
    table.cells = pd.DataFrame(
        index=table.cells.index
    )  # a long record's cells make room for its time axis
    data, step = regular(
        table, times.seconds, values, options.get("absent") == "dry" and "precip" in values
    )
    said = "end" if times.hour_24 else table.stamp or options.get("stamp")
    stamp: Literal["start", "end"] | None = "end" if said == "end" else "start" if said else None
    if step >= pd.Timedelta(days=1) and data.index[0] == data.index[0].normalize():
        # A bare date names its whole day. Only 24:00 has moved it on to the next.
        data, stamp = data.shift(-1, step) if times.hour_24 else data, "start"
        if options.get("stamp") == "end" and not times.hour_24:
            table.notes += not_used(["--stamp"], "A date with no time of day names its whole day.")
    elif options.get("stamp") not in (None, stamp):
        table.notes += not_used(
            ["--stamp"], "The file itself says which end of a step its times mark."
        )
    return Record(
        name=Path(table.name).name,
        data=data,
        columns=described,
        step=step,
        stamp=stamp,
        utc_offset_s=offset,
        layouts={table.name: table.layout},
        unused=tuple(
            each for at, each in enumerate(table.headers) if each and at not in columns.values()
        ),
        notes=tuple(table.notes),
    )


def _with_mean_temperature(record: Record) -> Record:
    if (
        "temperature" in record.columns
        or not {"max_temperature", "min_temperature"} <= record.columns.keys()
    ):
        return record
    mean = (record.celsius("max_temperature") + record.celsius("min_temperature")) / 2
    column = Column(record.columns["max_temperature"].file, "(maximum + minimum) / 2", "degC")
    return replace(
        record,
        data=record.data.assign(temperature=mean),
        columns={**record.columns, "temperature": column},
        notes=(*record.notes, "Temperature is the mean of the maximum and the minimum."),
    )
