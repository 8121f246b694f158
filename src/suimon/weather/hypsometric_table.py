"""The columns of a hypsometric table, as users head them in English and in Japanese."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, listing
from suimon.core.units import Quantity, convert, factor
from suimon.core.unused import not_used
from suimon.records.files.cut_times import as_plain_cells
from suimon.records.files.frames import table_of_cells
from suimon.records.files.sources import load_table
from suimon.records.table import Table
from suimon.records.text import SUMMARY_LABELS, list_headers, plain
from suimon.records.values.numbers import to_numbers


def _words(latin: str, japanese: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{latin})(?![a-z])|{japanese}")


_AREA = _words(
    r"areas?|shares?|fraction|percent\w*|proportion|cum\w*|count|cells|pixels|km2|ha",
    "面積|割合|比率|構成比|累|%",
)
_ELEVATION = _words(r"elev\w*|alt|altitude|height|level|contour|z|h", "標高|高度|海抜")
_BOTTOM = _words("from|low|lower|min|minimum|bottom|zmin", "下限|下端|最低")
_TOP = _words("to|high|upper|max|maximum|top|zmax", "上限|上端|最高")
_LENGTH_UNIT = re.compile(r"(?<![a-z])(km|m|ft|feet)(?![a-z0-9])|(?<![a-z])(m)(?:asl|et[er]+s)")
_AREA_UNIT = re.compile(r"(?<![a-z])(km|m|mi)\^?2|(?<![a-z])(ha|acre)s?(?![a-z])")
_PERCENT = re.compile("%|percent|pct")
_RANGE = re.compile(r"(-?[\d.,]+)?\s*m?\s*(?:[-–—−~〜]|to|\.\.)\s*([\d.,]+)?\s*m?")
_OPEN_BELOW = re.compile(r"[<≤]=?\s*([\d.,]+)\s*m?|([\d.,]+)\s*m?\s*(?:未満|以下)")
_OPEN_ABOVE = re.compile(r"[>≥]=?\s*([\d.,]+)\s*m?|([\d.,]+)\s*m?\s*(?:以上|超|\+)")
_WITH_UNIT = re.compile(r"^(?P<number>.*\d)\s*(?P<unit>%|m|ft|km2|ha)$")
_WANTED = ("elevation", "altitude", "area", "標高", "面積")
_SUMS = (*SUMMARY_LABELS, "計")


@dataclass(frozen=True, eq=False)
class Rows:
    """A hypsometric table as it is written. A row of one elevation has it as both its ends."""

    name: str
    places: tuple[str, ...]
    low_m: Floats
    high_m: Floats
    areas: Floats
    unit: Literal["m2", "%", ""]
    header: str = ""
    """That of the areas, in lower case."""
    marks: Literal["bottom", "top", ""] = ""
    """Which end of its band a row's one elevation is, if the header says."""
    notes: tuple[str, ...] = ()

    @property
    def middle_m(self) -> Floats:
        return (self.low_m + self.high_m) / 2

    @property
    def has_ranges(self) -> bool:
        return bool((self.high_m > self.low_m).any())

    def rising(self) -> Self:
        """The rows in order of elevation."""
        order = np.argsort(self.middle_m, kind="stable")
        return replace(
            self,
            places=tuple(self.places[row] for row in order),
            low_m=self.low_m[order],
            high_m=self.high_m[order],
            areas=self.areas[order],
        )


def rows_of_pairs(pairs: Sequence[tuple[Quantity | float, Quantity | float]]) -> Rows:
    """Pairs of an elevation, and an area or a share."""
    name = Option("hypsometry")
    places = [Message("{name}, pair {number}", name=name, number=n + 1) for n in range(len(pairs))]
    first_area = str(pairs[0][1]) if len(pairs) else ""
    unit: Literal["m2", "%", ""] = ""
    if "%" in first_area:
        unit = "%"
    elif _AREA_UNIT.search(plain(first_area)):
        unit = "m2"
    levels = []
    areas = []
    for place, (level, area) in zip(places, pairs, strict=True):
        levels.append(convert(level, "m", place))
        areas.append(convert(area, unit, place))
    return Rows(name, tuple(places), np.array(levels), np.array(levels), np.array(areas), unit)


def rows_of_table(source: str | os.PathLike[str] | pd.DataFrame) -> Rows:
    """The rows of a file or a DataFrame."""
    table = _load(source)
    titles = [
        plain(f"{header} {unit or ''}").lower()
        for header, unit in zip(table.headers, table.units, strict=True)
    ]
    of_area, of_levels = _columns(table, titles)
    _drop_other_rows(table, [of_area, *of_levels])
    _check_first_band(table, of_levels[0])
    for column in (of_area, *of_levels):
        titles[column] += f" {_take_unit_from_cells(table, column)}".rstrip()

    low, high = _levels(table, of_levels)
    to_metres = _to_metres(table, " ".join(titles[column] for column in of_levels))
    areas, unit = _areas(table, of_area, titles[of_area])
    marks: Literal["bottom", "top", ""] = ""
    if _BOTTOM.search(titles[of_levels[0]]):
        marks = "bottom"
    elif _TOP.search(titles[of_levels[0]]):
        marks = "top"

    used = [*of_levels, of_area]
    others = [f"'{header}'" for n, header in enumerate(table.headers) if header and n not in used]
    why = Message(
        "The bands are from {columns} in {name}.",
        columns=listing((f"'{table.headers[column]}'" for column in used), last=" and "),
        name=table.name,
    )
    return Rows(
        name=table.name,
        places=tuple(table.place_of_row(row) for row in range(len(areas))),
        low_m=low * to_metres,
        high_m=high * to_metres,
        areas=areas,
        unit=unit,
        header=titles[of_area],
        marks=marks,
        notes=(*table.notes, *not_used(others, why)),
    )


def _load(source: str | os.PathLike[str] | pd.DataFrame) -> Table:
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index(drop=not any(source.index.names))
        headers = [plain(name) for name in frame.columns]
        return table_of_cells(frame, headers, units=[None] * len(headers))
    table = load_table(source, _WANTED)
    table.cells = as_plain_cells(table.cells)
    return table


def _columns(table: Table, titles: list[str]) -> tuple[int, list[int]]:
    """The column of areas, and that of elevations or the two of the bands' ends."""
    areas = [column for column, title in enumerate(titles) if _AREA.search(title)]

    def headed(words: re.Pattern[str]) -> list[int]:
        return [n for n, title in enumerate(titles) if n not in areas and words.search(title)]

    bottoms = headed(_BOTTOM)
    tops = [column for column in headed(_TOP) if column not in bottoms]
    levels = headed(_ELEVATION) or headed(_LENGTH_UNIT)
    if areas and len(bottoms) == len(tops) == 1:
        return areas[0], [bottoms[0], tops[0]]
    if len(levels) > 1:  # as where one column numbers the bands, and another has their elevations
        levels = [column for column in levels if column in headed(_LENGTH_UNIT)]
    if areas and len(levels) == 1:
        return areas[0], levels
    raise InputError(
        "{name}: the columns {headers} are not those of a hypsometric table. Head one "
        "'elevation (m)', or two 'from (m)' and 'to (m)', and another 'area (km2)' or 'share (%)'.",
        name=table.name,
        headers=list_headers(table.headers),
    )


def _drop_other_rows(table: Table, columns: list[int]) -> None:
    """Leave out empty rows, repeated headers and rows of sums."""
    texts = pd.DataFrame({n: table.texts(n).map(plain) for n in range(len(table.headers))})
    is_empty = (texts[columns] == "").all(axis="columns")
    is_header = (texts[columns] == [table.headers[n] for n in columns]).all(axis="columns")
    is_sum = texts.map(str.lower).isin(_SUMS).any(axis="columns")
    table.cells = table.cells[~(is_empty | is_header | is_sum)]


def _check_first_band(table: Table, column: int) -> None:
    """Refuse a first band that has no number, and so was taken for part of the header."""
    for row in table.form.under_header:
        if column < len(row) and _range_in(row[column]):
            raise InputError(
                "{name}: the band '{band}' has no area. Fill it in.",
                name=table.name,
                band=row[column],
            )


def _take_unit_from_cells(table: Table, column: int) -> str:
    """Remove the unit that ends each cell of a column, if there is one, and return it."""
    parts = table.texts(column).map(plain).str.extract(_WITH_UNIT)
    if parts["unit"].isna().any() or parts["unit"].nunique() != 1:
        return ""
    table.cells = table.cells.astype({column: object})
    table.cells[column] = parts["number"]
    return str(parts["unit"].iloc[0])


def _numbers(table: Table, column: int, cells: pd.Series) -> Floats:
    faulty_rows = []

    def blame(row: int) -> str:
        faulty_rows.append(row)
        return ""

    try:
        return to_numbers(cells, missing=(), chosen=None, likely=table.form.decimal, blame=blame)
    except InputError:  # its remedies are options, which hold for the record only
        raise InputError(
            "{place}: '{header}' is '{text}'. Write a plain number, with a decimal point and no "
            "other separator.",
            place=table.place_of_row(faulty_rows[-1]),
            header=table.headers[column],
            text=cells.iloc[faulty_rows[-1]],
        ) from None


def _filled(table: Table, column: int, numbers: Floats) -> Floats:
    is_empty = np.isnan(numbers)
    if is_empty.any():
        raise InputError(
            "{place}: '{header}' is empty. Fill it in.",
            place=table.place_of_row(int(is_empty.argmax())),
            header=table.headers[column],
        )
    return numbers


def _levels(table: Table, columns: list[int]) -> tuple[Floats, Floats]:
    """The lower and upper end of each row, in the table's unit."""
    first = columns[0]
    last = columns[-1]
    lows = table.cells[first]
    highs = table.cells[last]
    if first == last:
        ranges = [_range_in(plain(text)) for text in table.texts(first)]
        if not ranges or not all(ranges):
            levels = _filled(table, first, _numbers(table, first, lows))
            return levels, levels
        lows = pd.Series([ends[0] for ends in ranges], dtype=object)
        highs = pd.Series([ends[1] for ends in ranges], dtype=object)

    low = _numbers(table, first, lows)
    high = _numbers(table, last, highs)
    _close_ends(table, low, high)
    return _filled(table, first, low), _filled(table, last, high)


def _range_in(text: str) -> tuple[str | None, ...]:
    """The two ends in a text such as "500-1000" or "1500以上", or nothing if it is no range."""
    with suppress(ValueError):
        float(text)
        return ()
    if found := _OPEN_BELOW.fullmatch(text):
        return None, found[1] or found[2]
    if found := _OPEN_ABOVE.fullmatch(text):
        return found[1] or found[2], None
    found = _RANGE.fullmatch(text)
    return found.groups() if found else ()


def _close_ends(table: Table, low: Floats, high: Floats) -> None:
    """Make a lowest or highest band that is open as wide as the usual one."""
    widths = (high - low)[~np.isnan(high - low)]
    if not widths.size:
        return
    width = float(np.median(widths))
    open_below = np.isnan(low) & (high == np.nanmin(high))
    open_above = np.isnan(high) & (low == np.nanmax(low))
    low[open_below] = high[open_below] - width
    high[open_above] = low[open_above] + width
    if open_below.any() or open_above.any():
        note = Message(
            "{name}: a band with an open end is taken to be as wide as the others.", name=table.name
        )
        table.notes.append(note)


def _to_metres(table: Table, title: str) -> float:
    found = _LENGTH_UNIT.search(title)
    if found:
        return factor(found[1] or found[2], "m")
    note = Message(
        "{name}: the elevations have no unit, and are taken as metres. For feet, add (ft) to the "
        "header.",
        name=table.name,
    )
    table.notes.append(note)
    return 1.0


def _areas(table: Table, column: int, title: str) -> tuple[Floats, Literal["m2", "%", ""]]:
    areas = _filled(table, column, _numbers(table, column, table.cells[column]))
    # A workbook holds a cell that shows 25 % as 0.25.
    if _PERCENT.search(title) and areas.max(initial=0) > 1:
        return areas, "%"
    found = _AREA_UNIT.search(title)
    if found:
        return areas * factor(f"{found[1]}2" if found[1] else found[2], "m2"), "m2"
    return areas, ""
