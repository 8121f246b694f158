"""The TOA5 and TOACI1 tables of Campbell Scientific's loggers."""

import re
from collections.abc import Sequence

import numpy as np

from suimon.core.errors import InputError
from suimon.core.messages import Message, warning
from suimon.records.headers.meanings import understand
from suimon.records.publishers._channels import (
    assume_air_temperature,
    channel_unit,
    is_height,
    is_temperature,
)
from suimon.records.publishers._columns import first_column, numbers_in
from suimon.records.publishers._lines import cells_in, separator_of, split_at, table_under
from suimon.records.publishers._meanings import keep_only_date, name_format, prefer
from suimon.records.table import Flag, Table, line_of
from suimon.records.variables import VARIABLES

SIGNATURE = re.compile(
    r"""
    \A\s*"?TOA(?:5|CI1)\b.*\n.                                    # the line about the logger
    | \A"?(?:TIMESTAMP|TMSTAMP)[",;\t]{1,3}(?:RECORD|RECNBR)\b    # or a copy without that line
    """,
    re.VERBOSE,
)
_ABOUT_THE_LOGGER = re.compile(rb'^"?TOA(?:5|CI1)\b.*\n(?P<names>.*)', re.MULTILINE)
_HEADER_LINES = re.compile(rb'^(?!"?\d).+', re.MULTILINE)  # a reading begins with its date
_TIMES = ("TIMESTAMP", "TMSTAMP")
_RECORD_NUMBERS = ("RECORD", "RECNBR")

_OUT_OF_RANGE = Flag(Message("out of range"), "missing")
_LIMITS = (7999, -7999, -6999, np.inf, -np.inf)
_MARKS = (*_LIMITS, "7999", "-7999", "-6999", "INF", "-INF", "+INF")

_FIELD = re.compile(
    r"(?P<stem>.*?)(?:_(?P<processing>tot|avg|max|min|smp|std|tmx|tmn))?(?:\(\d+\))?"
)
_OVER_AN_INTERVAL = ("tot", "avg", "max", "min", "etxs", "etsz", "wvc")
_EXTREMES = {"max": "max_temperature", "min": "min_temperature"}

# The usual names of fields, in lower case and without their processing.
_RAIN = re.compile(r"(?:rain(?:fall)?|precip(?:itation)?|prec|ppt|pcp|te525)(?:_?(?:mm|in|\d+))*")
_AIR = re.compile(
    r"""
    (?:air_?t(?:emp(?:erature)?)? | t(?:emp)?_?air | ta | at)
    (?:_?(?:deg)?[cf])?(?:_?\d+c?m?)?   # the scale, and the number or the height of the sensor
    """,
    re.VERBOSE,
)
_REFERENCE_EVAPORATION = re.compile(r"et(?:os?|0|sz|rs)?(?:_?(?:mm|in))?")
_LEVEL = re.compile(r"(?:lvl|level|water_?(?:level|lvl)|wl)(?:_?(?:m|cm|mm|ft|in|\d+))*")
_UNIT_IN_NAME = re.compile(r"(?:_|(?<=airt))(mm|cm|m|in|ft|c|f)(?:_|$)")
_UNPLACED = "a temperature that may be of water or of soil"


def read(text: bytes, name: str, origin: str) -> Table:
    """A table under its rows of names, of units and of processing. TOACI1 has the names only."""
    above, header, rows = split_at(SIGNATURE, text, name)
    separator = separator_of(header)
    headers = cells_in(header, separator)
    described: list[list[str]] = []
    while len(described) < 2 and _HEADER_LINES.match(rows):
        line, _, rows = rows.partition(b"\n")
        described.append(cells_in(line.decode(), separator))
    first_line = len(above) + 2 + len(described)
    rows = _without_further_headers(rows, headers, name, first_line)

    table = table_under(headers, rows, separator, name, origin, line=first_line)
    name_format(table, "Campbell Scientific")
    keep_only_date(table)
    units, processing = [*described, [], []][:2]
    for column, unit in enumerate(units[: len(headers)]):
        table.units[column] = channel_unit(unit) or unit or None
    _describe_fields(table, processing)
    table.clock.ends_days_at_midnight = True
    return table


def recognises(table: Table) -> bool:
    first_headers = table.headers[:3]  # a DataFrame has the times in its index, before RECORD
    has_own_columns = any(header in _TIMES for header in first_headers) or any(
        header in _RECORD_NUMBERS for header in first_headers[1:]
    )
    return has_own_columns and any(header.endswith(("_Tot", "_Avg")) for header in table.headers)


def describe(table: Table) -> Table:
    times = [column for column, header in enumerate(table.headers) if header in _TIMES]
    table.meanings = dict.fromkeys(range(len(table.headers))) | {min(times, default=0): "date"}
    _describe_fields(table, stated=[])
    # Days that a user has summed from shorter rows have no record numbers that count up by one.
    numbers = first_column(table, *_RECORD_NUMBERS)
    if numbers is not None:
        table.clock.ends_days_at_midnight = bool((np.diff(numbers_in(table, numbers)) == 1).any())
    name_format(table, "Campbell Scientific")
    return table


def _without_further_headers(rows: bytes, headers: list[str], name: str, first_line: int) -> bytes:
    """Files that were appended repeat their headers, whose lines are emptied."""
    further = list(_ABOUT_THE_LOGGER.finditer(rows))
    for found in further:
        names = found["names"].decode()
        if cells_in(names, separator_of(names)) != headers:
            raise InputError(
                "{place}: a table with other fields begins here. Save each table as a file, and "
                "give them all.",
                place=line_of(name, first_line + rows.count(b"\n", 0, found.start())),
            )
    return _HEADER_LINES.sub(b"", rows) if further else rows


def _describe_fields(table: Table, stated: Sequence[str]) -> None:
    """Give the fields their meanings. `stated` is the row of processing, if there is one."""
    candidates: dict[str, list[int]] = {}
    processings = {}
    for column, header in enumerate(table.headers):
        if table.meanings[column] or header in _RECORD_NUMBERS:
            continue
        field = _FIELD.fullmatch(header.lower())
        if not field:
            continue
        processing = "".join(stated[column : column + 1]).lower() or field["processing"] or ""
        processings[column] = processing
        table.flag(column, table.cells[column].isin(_MARKS), _OUT_OF_RANGE)
        variable = _variable(table, column, field["stem"], processing)
        if variable:
            candidates.setdefault(variable, []).append(column)

    unplaced = candidates.pop(_UNPLACED, [])
    if not candidates.keys() & {"temperature", "max_temperature", "head", "stage", "discharge"}:
        assume_air_temperature(table, unplaced)
    for variable, columns in candidates.items():
        columns.sort(key=lambda column: processings[column] not in _OVER_AN_INTERVAL)
        prefer(table, variable, columns)
    for column in candidates.get("precip", []):
        if processings[column] == "smp":
            table.remark(column, _sampled_rain(table, column))
    if set(processings.values()) & set(_OVER_AN_INTERVAL):
        table.clock.stamp = "end"


def _variable(table: Table, column: int, stem: str, processing: str) -> str | None:
    """The variable of a field. Where the field has no unit, it gets the one in its name."""
    in_name = _UNIT_IN_NAME.search(stem)
    if in_name and not table.units[column]:
        table.units[column] = channel_unit(in_name[1])
    unit = table.units[column]
    is_value = processing in ("avg", "smp", "")
    is_amount = processing in ("tot", "smp", "")

    if _RAIN.fullmatch(stem):
        return "precip" if is_amount else None
    if _AIR.fullmatch(stem) and (unit is None or is_temperature(unit)):
        return "temperature" if is_value else _EXTREMES.get(processing)
    if _REFERENCE_EVAPORATION.fullmatch(stem) and processing not in ("avg", *_EXTREMES):
        if is_temperature(unit):
            table.units[column] = "mm"  # the ETsz instruction passes on the unit of its input
        return "pet"
    if _LEVEL.fullmatch(stem) and (unit is None or is_height(unit)):
        return "head" if is_value else None

    # Any other name counts as it does in an ordinary table, but one letter needs a known unit.
    variable, usual_unit = understand(stem)
    if variable not in VARIABLES or (len(stem) == 1 and not channel_unit(unit or "")):
        return None
    table.units[column] = unit or usual_unit
    if variable in ("precip", "pet"):
        return variable if is_amount and (unit is None or is_height(unit)) else None
    if variable in _EXTREMES.values():
        return variable
    if variable == "temperature":
        variable = _UNPLACED
    return variable if is_value else None


def _sampled_rain(table: Table, column: int) -> str:
    doubt = Message(
        "{name}: '{header}' is a sample and no total, so it may be the rain of one scan only, or "
        "a running total.",
        name=table.name,
        header=table.headers[column],
    )
    return warning(doubt)
