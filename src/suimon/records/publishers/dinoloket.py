"""Levels of groundwater and surface water from DINOloket, of the Dutch geological survey."""

import csv
import re

import numpy as np

from suimon.core.messages import Message, Option, listing, warning
from suimon.records.publishers._downloads import (
    BETWEEN,
    LINE_START,
    add_stations,
    follow,
    has_headers,
    numbers_in,
    table_from_header,
    texts_under,
)
from suimon.records.table import Flag, Meaning, Table

_HEADER = re.compile(
    rf"{LINE_START}Locatie{BETWEEN}(?:Filternummer{BETWEEN})?Peil ?datum",
    re.MULTILINE | re.IGNORECASE,
)
_NO_READINGS = "zijn geen standen opgenomen in de DINO"
SIGNATURE = re.compile(f"{_HEADER.pattern}|{_NO_READINGS}", _HEADER.flags)
_LEVEL = re.compile(r"Stand \((?:cm t\.o\.v\.? )?(?P<datum>NAP|MV|MP)\)", re.IGNORECASE)
_DATUMS = ("NAP", "MV", "MP")
"""A level is above the national datum, or below the ground (maaiveld) or the measuring point."""
_MEASURING_POINT = re.compile(r"Meetpunt (?:NAP|\(cm t\.o\.v\.? NAP\))", re.IGNORECASE)

_DRY = ("d", "droog")
_MOST_LISTED = 5


def read(text: bytes, name: str, origin: str) -> Table:
    """Readings in cm, under a table of the periods for which each height of the well holds."""
    table = table_from_header(text, _HEADER, name, origin)
    is_well = has_headers(table, "Filternummer")
    variable = "head" if is_well else "stage"
    columns = {
        found["datum"].upper(): column
        for column, header in enumerate(table.headers)
        if (found := _LEVEL.fullmatch(header))
    }
    levels = {datum: columns[datum] for datum in _DATUMS if datum in columns}
    meanings = dict.fromkeys(("Peildatum", "Peil datum tijd"), Meaning("date"))
    meanings |= {table.headers[column]: Meaning(variable, "cm") for column in levels.values()}
    follow(table, "DINOloket", meanings, mark=np.inf)  # a missing level is an empty cell
    table.downward = {column for datum, column in levels.items() if datum != "NAP"}
    table.date_order = "dmy" if has_headers(table, "Peildatum") else None

    _set_stations(table)
    for column in levels.values():
        _flag_remarks(table, column)
    if is_well:
        _note_heights(table, levels)
    return table


def _set_stations(table: Table) -> None:
    """Each filter of a well is a series of its own, which DINOloket names as in B33F0080001."""
    filters = table.texts_of("Filternummer")
    names = table.texts_of("Locatie") + filters.mask(filters != "", filters.str.zfill(3))
    has_date = texts_under(table, "Peildatum", "Peil datum tijd") != ""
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


def _note_heights(table: Table, levels: dict[str, int]) -> None:
    """Say if the measuring point has moved, or if its height is not known for some readings."""
    has_level = {datum: np.isfinite(numbers_in(table, column)) for datum, column in levels.items()}
    has_datum = "NAP" in levels and has_level["NAP"].any()
    if has_datum and "MP" in levels:
        count = np.count_nonzero(has_level["MP"] & ~has_level["NAP"])
        if count:
            note = Message(
                "{name}: {count:,} readings have no level to NAP, and are missing. To read all as "
                "depths, pass {option}.",
                name=table.name,
                count=count,
                option=Option("columns", {"head": table.headers[levels["MP"]]}),
            )
            table.remark(levels["NAP"], note)

    count = len(_heights_of_measuring_point(table.preamble))
    if count > 1:
        note = Message(
            "{name}: the measuring point has had {count:,} heights. Levels to NAP allow for that, "
            "but a depth jumps where the point or the ground that it counts from has moved.",
            name=table.name,
            count=count,
        )
        for datum, column in levels.items():
            table.remark(column, note if datum == "NAP" else warning(note))


def _heights_of_measuring_point(preamble: list[str]) -> set[str]:
    heights = set()
    column = None
    for line in preamble:
        separator = max(",;\t", key=line.count)
        cells = next(csv.reader([line[:1000]], delimiter=separator), [])
        if column is None:
            named = [at for at, cell in enumerate(cells) if _MEASURING_POINT.fullmatch(cell)]
            column = next(iter(named), None)
        elif column < len(cells) and cells[column]:
            heights.add(cells[column])
    return heights
