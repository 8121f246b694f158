"""Finding a format's columns, and taking the stations and the site from them."""

import re

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.records.headers.spellings import unit_of
from suimon.records.table import Table, units_in

_MS_PER_S = 1000
_LATEST_MS = 9e12  # in the year 2255
_M2_PER_KM2 = 1e6
_LARGEST_AREA_KM2 = 1e7


def has_headers(table: Table, *headers: str) -> bool:
    return all(table.position(header) is not None for header in headers)


def columns_under(table: Table, *headers: str) -> list[int]:
    """The columns of those of these headers that the table has, in the order of the headers."""
    return [column for column in map(table.position, headers) if column is not None]


def first_column(table: Table, *headers: str) -> int | None:
    """The column of the first of these headers that the table has."""
    return next(iter(columns_under(table, *headers)), None)


def texts_under(table: Table, *headers: str) -> "pd.Series[str]":
    """The texts under the first of these headers. They are all empty if the table has none."""
    present = [header for header in headers if has_headers(table, header)]
    return table.texts_of((present or headers)[0])


def numbers_in(table: Table, column: int) -> Floats:
    """A column's numbers, for a format to look at. Whatever is no plain number is NaN."""
    cells = table.cells[column]
    if pd.api.types.is_numeric_dtype(cells):
        return np.asarray(cells.to_numpy(float, na_value=np.nan))
    codes, distinct = pd.factorize(cells)
    texts = pd.Series([str(cell).replace(",", ".") for cell in distinct], dtype=object)
    numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
    return np.asarray(np.append(numbers, np.nan)[codes])


def units_in_row(table: Table) -> dict[str, str]:
    """The known units that stand in a row under the headers, by header."""
    columns = zip(table.headers, table.units, units_in(table.headers), strict=False)
    return {header: unit for header, unit, own in columns if unit and not own and unit_of(unit)}


def add_column(table: Table, header: str, cells: "pd.Series") -> int:
    """Append a column that a format has made from others, and return its number."""
    column = len(table.headers)
    table.headers.append(header)
    table.units.append(None)
    table.cells[column] = cells.to_numpy()
    return column


def add_stations(table: Table, labels: "pd.Series[str]") -> None:
    """Give each row its station, where no one column does."""
    column = add_column(table, "", labels)
    table.meanings[column] = None
    table.site.station_columns = [column]


def convert_milliseconds(table: Table, column: int, utc_offset: int) -> None:
    """Make times on that clock of a column that counts milliseconds since 1970, if it does."""
    if pd.api.types.is_datetime64_any_dtype(table.cells[column]):
        return
    milliseconds = numbers_in(table, column)
    is_count = np.abs(milliseconds) < _LATEST_MS
    if is_count.any():
        seconds = np.where(is_count, milliseconds, np.nan) / _MS_PER_S + utc_offset
        table.cells[column] = pd.to_datetime(np.floor(seconds), unit="s")
        table.clock.utc_offset = utc_offset


def set_site(table: Table, *, area_km2: float = np.nan, latitude: float = np.nan) -> None:
    """Take the area and the latitude that a file gives, unless they are marks such as −999."""
    if 0 < area_km2 < _LARGEST_AREA_KM2:
        table.site.area_m2 = area_km2 * _M2_PER_KM2
    if abs(latitude) <= 90:
        table.site.latitude = latitude


def number_in(text: str, pattern: str = "(.*)") -> float:
    """The number that the group of a pattern finds in a text, or NaN if there is none."""
    found = re.search(pattern, text)
    try:
        return float(found[1].replace(",", ".")) if found else np.nan
    except ValueError:
        return np.nan
