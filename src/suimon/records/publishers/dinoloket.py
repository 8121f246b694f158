"""Levels of groundwater and surface water from DINOloket, of the Dutch geological survey."""

import re

import numpy as np
import pandas as pd

from suimon.core.messages import Message, Option, listing, warning
from suimon.records.publishers._columns import add_stations, has_headers, numbers_in, texts_under
from suimon.records.publishers._lines import BETWEEN, LINE_START, cells_in, separator_of, table_at
from suimon.records.publishers._meanings import follow
from suimon.records.table import Flag, Meaning, Table

_HEADER = re.compile(
    rf"{LINE_START}Locatie{BETWEEN}(?:Filternummer{BETWEEN})?Peil ?datum",
    re.MULTILINE | re.IGNORECASE,
)
_NO_READINGS = "zijn geen standen opgenomen in de DINO"
SIGNATURE = re.compile(f"{_HEADER.pattern}|{_NO_READINGS}", _HEADER.flags)
_DATES = ("Peildatum", "Peil datum tijd")
_LEVEL = re.compile(r"Stand \((?:cm t\.o\.v\.? )?(?P<datum>NAP|MV|MP)\)", re.IGNORECASE)
_DATUMS = ("NAP", "MV", "MP")
"""A level is above the national datum, or below the ground (maaiveld) or the measuring point."""
_HEIGHTS = {
    "MV": (re.compile(r"Maaiveld .{0,12}NAP\)?", re.IGNORECASE), Message("the ground")),
    "MP": (re.compile(r"Meetpunt .{0,12}NAP\)?", re.IGNORECASE), Message("the measuring point")),
}
"""For each zero of a depth, the header of its heights in the heading, and its name."""

_DRY = ("d", "droog")
_MOST_LISTED = 5


def read(text: bytes, name: str, origin: str) -> Table:
    """Readings in cm, under a table of the periods for which each height of the well holds."""
    table = table_at(_HEADER, text, name, origin)
    is_well = has_headers(table, "Filternummer")
    variable = "head" if is_well else "stage"
    columns = {
        found["datum"].upper(): column
        for column, header in enumerate(table.headers)
        if (found := _LEVEL.fullmatch(header))
    }
    levels = {datum: columns[datum] for datum in _DATUMS if datum in columns}
    meanings = dict.fromkeys(_DATES, Meaning("date"))
    meanings |= {table.headers[column]: Meaning(variable, "cm") for column in levels.values()}
    follow(table, "DINOloket", meanings, marks=[])  # a missing level is an empty cell
    table.downward = {column for datum, column in levels.items() if datum != "NAP"}
    table.clock.date_order = "dmy" if has_headers(table, "Peildatum") else None

    _set_stations(table)
    for column in levels.values():
        _average_each_date(table, column)
        _flag_remarks(table, column)
    if is_well:
        _note_unlevelled(table, levels)
        _note_moves(table, levels)
    return table


def _set_stations(table: Table) -> None:
    """Each filter of a well is a series of its own, which DINOloket names as in B33F0080001."""
    filters = table.texts_of("Filternummer")
    names = table.texts_of("Locatie") + filters.mask(filters != "", filters.str.zfill(3))
    has_date = texts_under(table, *_DATES) != ""
    add_stations(table, names.where(has_date, ""))


def _flag_remarks(table: Table, column: int) -> None:
    """A level beside a remark is in doubt: in a dry well it is the depth of the bottom."""
    remarks = table.texts_of("Bijzonderheid")
    has_level = np.isfinite(numbers_in(table, column))
    is_dry = remarks.str.lower().isin(_DRY).to_numpy()
    is_other = (remarks != "").to_numpy() & ~is_dry
    others = listing(remarks[is_other].unique()[:_MOST_LISTED])
    for rows, meaning in ((is_dry, Message("dry")), (is_other, others)):
        table.flag(column, rows & has_level, Flag(meaning, "suspect"))
        table.flag(column, rows & ~has_level, Flag(meaning, "missing"))


def _average_each_date(table: Table, column: int) -> None:
    """Several readings of a day have the same date, since the file gives no time of day."""
    days = [table.texts(table.site.station_columns[0]), texts_under(table, *_DATES)]
    levels = pd.Series(numbers_in(table, column), table.cells.index)
    by_day = levels.groupby(days)
    is_shared = (by_day.transform("size") > 1) & (by_day.transform("count") > 0) & (days[1] != "")
    if not is_shared.any():
        return
    is_unreadable = levels.isna() & (table.texts(column) != "")
    if is_unreadable.any():
        return  # the cell is kept, so that it is refused by its line
    table.cells[column] = levels.mask(is_shared, by_day.transform("mean"))
    note = Message(
        "{name}: {count:,} readings share their date with another, and each date has their mean.",
        name=table.name,
        count=is_shared.sum(),
    )
    table.remark(column, note)


def _note_unlevelled(table: Table, levels: dict[str, int]) -> None:
    """A reading has no level to NAP while the height of the measuring point is not known."""
    if "NAP" not in levels or "MP" not in levels:
        return
    has_depth = np.isfinite(numbers_in(table, levels["MP"]))
    has_level = np.isfinite(numbers_in(table, levels["NAP"]))
    count = np.count_nonzero(has_depth & ~has_level)
    if count:
        note = Message(
            "{name}: readings that have no level to NAP are missing, {count:,} in all. To read "
            "all as depths, pass {option}.",
            name=table.name,
            count=count,
            option=Option("columns", {"head": table.headers[levels["MP"]]}),
        )
        table.remark(levels["NAP"], note)


def _note_moves(table: Table, levels: dict[str, int]) -> None:
    """Say if the ground or the measuring point has moved, which a depth does not allow for."""
    for datum, (header, zero) in _HEIGHTS.items():
        count = len(_heights(table.form.preamble, header))
        if count < 2:
            continue
        note = Message(
            "{name}: {zero} has had {count:,} heights. Levels to NAP allow for that, but depths "
            "below it jump where it moved.",
            name=table.name,
            zero=zero,
            count=count,
        )
        if datum in levels:
            table.remark(levels[datum], warning(note))
        if datum == "MP" and "NAP" in levels:
            table.remark(levels["NAP"], note)


def _heights(preamble: list[str], header: re.Pattern[str]) -> set[str]:
    """The distinct heights under a header of the heading's table."""
    heights = set()
    column = None
    for line in preamble:
        cells = cells_in(line, separator_of(line))
        if column is None:
            column = next((at for at, cell in enumerate(cells) if header.fullmatch(cell)), None)
        elif column < len(cells) and cells[column]:
            heights.add(cells[column])
    return heights
