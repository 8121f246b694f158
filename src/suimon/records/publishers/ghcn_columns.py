"""Tables of GHCN with a column for each element, by day or by month (GSOM).

They are the archive's "access" files, and the exports of NOAA's Climate Data Online. An element's
flags follow it, in one column or, in older exports, in several.
"""

import re

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.messages import Message, Option, listing
from suimon.records.files.body import Text
from suimon.records.files.parsing import parse_table
from suimon.records.publishers import noaa_gsod, recognised
from suimon.records.publishers._columns import columns_under
from suimon.records.publishers._cut_off import whole_lines
from suimon.records.publishers._ghcn import (
    DEPTHS,
    ELEMENTS,
    TEMPERATURES,
    VARIABLES,
    describe_elements,
    flag_values,
    numbers_of,
)
from suimon.records.publishers._ghcn_units import Evidence, System, possible_systems
from suimon.records.publishers._meanings import name_format
from suimon.records.table import Flag, Table

SIGNATURE = re.compile(r'\A"?STATION"?[,;\t](?=.*\bDATE\b).*\b(?:PRCP|TMAX|TMIN|TAVG)\b')

_STATION_HEADERS = ("STATION", "NAME", "STATION_NAME")
_OWN_STATION = re.compile(
    r"""
    (?:GHCND:)?[A-Z]{2}[A-Z01][\w-]{8}   # its number
    | [^a-z]{3,80}[ ][A-Z]{2}            # or its name, in capitals and with its country
    """,
    re.VERBOSE,
)
_FLAG_HEADERS = ("Measurement Flag", "Quality Flag", "Source Flag", "Time of Observation")
_OTHER_ELEMENTS = ("SNOW", "TSUN", "PSUN")
"""These must not pass for a variable, as a column that the user has added may."""
_CELLS_FOR_UNITS = 200
_LARGEST = 9999
"""Older exports also have this for no data."""
_DAYS_MISSING = Flag(Message("some days are missing"), "kept")


def read(text: bytes, name: str, origin: str) -> Table:
    """The elements are kept as text, since the way they are written tells their unit."""
    text, notes = whole_lines(text, name)
    table = parse_table(Text(text), name, origin, wanted=ELEMENTS)
    table.notes += notes
    return recognised(table)


def recognises(table: Table) -> bool:
    headers = set(table.headers)
    elements = headers & VARIABLES.keys() - {"EVAP"}
    has_attributes = any(f"{element}_ATTRIBUTES" in headers for element in elements)
    if "DATE" not in headers or not elements or noaa_gsod.recognises(table):
        return False
    # Anyone may write these headers, and rain alone says too little of its unit to be rescaled.
    has_rain_and_temperature = "PRCP" in elements and len(elements) > 1
    return has_attributes or any(
        has_rain_and_temperature or _OWN_STATION.fullmatch(str(station))
        for column in columns_under(table, *_STATION_HEADERS)
        for station in table.cells[column].head(1)
    )


def describe(table: Table) -> Table:
    is_monthly = _is_monthly(table)
    name_format(table, "NOAA GSOM" if is_monthly else "NOAA GHCN-Daily")
    table.site.station_columns = columns_under(table, *_STATION_HEADERS)
    if table.site.station_columns:
        table.take_latitudes(table.texts_of("LATITUDE"))
    for column, header in enumerate(table.headers):
        if header in ELEMENTS:
            _read_flags(table, column, is_monthly)
        elif header in (*_OTHER_ELEMENTS, *_FLAG_HEADERS) or header.endswith("_ATTRIBUTES"):
            table.meanings[column] = None

    systems = possible_systems(_evidence(table, is_monthly))
    describe_elements(table, systems[0].units if len(systems) == 1 else (None, None))
    if systems:
        remark = _guess(table, systems[0]) if len(systems) == 1 else _unclear(table, systems)
        for column, header in enumerate(table.headers):
            if header in (*DEPTHS, *TEMPERATURES):
                table.unit_guesses[column] = remark
    return table


def _is_monthly(table: Table) -> bool:
    """A month is written as 2020-01, or else as its first day once a spreadsheet has saved it."""
    first_cells = table.cells[table.headers.index("DATE")].head(_CELLS_FOR_UNITS)
    dates = pd.Series(first_cells.dropna().unique()).astype(str)
    are_firsts = len(dates) > 2 and dates.str.match(r"\d{4}-\d\d-01").all()
    return bool(are_firsts or dates.str.fullmatch(r"\d{4}-\d\d").any())


def _read_flags(table: Table, column: int, is_monthly: bool) -> None:
    """The attributes are the measurement, the quality and the source, between commas."""
    if table.headers[column + 1 : column + 3] == list(_FLAG_HEADERS[:2]):
        flag_values(table, column, table.texts(column + 1), table.texts(column + 2))
        return
    attributes = table.texts_of(f"{table.headers[column]}_ATTRIBUTES")
    parts = {text: [*text.split(","), "", ""] for text in attributes.unique()}

    def part(position: int) -> "pd.Series[str]":
        return attributes.map({text: each[position].strip() for text, each in parts.items()})

    if not is_monthly:
        flag_values(table, column, measurement=part(0), quality=part(1))
    else:  # a month's begin with the number of its missing days
        table.flag(column, ~part(0).isin(["", "0"]), _DAYS_MISSING)


def _evidence(table: Table, is_monthly: bool) -> Evidence:
    rain, rain_cells = _values(table, ("PRCP", "MDPR"))
    temperatures, temperature_cells = _values(table, TEMPERATURES)
    is_old_export = table.texts_of("STATION").head(1).str.startswith("GHCND:").any()
    has_attributes = any(header.endswith("_ATTRIBUTES") for header in table.headers)
    return Evidence(
        rain=rain,
        temperatures=temperatures,
        rain_cells=rain_cells,
        temperature_cells=temperature_cells,
        is_monthly=is_monthly,
        may_be_archive=bool(is_old_export or has_attributes),
    )


def _values(table: Table, elements: tuple[str, ...]) -> tuple[Floats, list[str]]:
    """All the numbers of those elements, and the first of them as they are written."""
    values: list[Floats] = [np.empty(0)]
    written = []
    for column, header in enumerate(table.headers):
        if header in elements:
            numbers = numbers_of(table, column)
            is_value = numbers.abs() < _LARGEST
            values.append(np.asarray(numbers[is_value], np.float64))
            cells = table.cells[column][is_value].head(_CELLS_FOR_UNITS)
            written += [cell.replace(",", ".") for cell in cells if isinstance(cell, str)]
    return np.concatenate(values), written


def _units_option(table: Table, system: System) -> Option:
    depth_unit, temperature_unit = system.units
    units = {
        VARIABLES[header]: temperature_unit if header in TEMPERATURES else depth_unit
        for column, header in enumerate(table.headers)
        if header in VARIABLES and table.meanings[column]
    }
    return Option("units", units)


def _guess(table: Table, system: System) -> str:
    depth_unit, temperature_unit = system.units
    return Message(
        "{name} does not state its units. By its values, depths are in {depth_unit} and "
        "temperatures in {temperature_unit}. If they are not, pass {option}.",
        name=table.name,
        depth_unit=depth_unit,
        temperature_unit=temperature_unit,
        option=Option("units"),
    )


def _unclear(table: Table, systems: list[System]) -> str:
    return Message(
        "{name} does not state its units, and its values fit more than one of those that NOAA "
        "uses. Look at how it was ordered, and pass {options}.",
        name=table.name,
        options=listing((_units_option(table, system) for system in systems), "; ", last=" or "),
    )
