"""What the downloads of JMA and MLIT share. A time marks the end of its step, in JST."""

import csv
from collections import Counter
from typing import NamedTuple

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.records.dates import ZONE_OFFSETS_S
from suimon.records.record import count_steps
from suimon.records.table import Table, line_of, units_in

_LINES_FOR_SEPARATOR = 12


class Flag(NamedTuple):
    """What an agency's flag says of a value, and whether such a value is kept."""

    meaning: str
    is_kept: bool


class Row(NamedTuple):
    line: int
    cells: list[str]


FlagCounts = Counter[tuple[str, Flag]]
"""How often each flag occurs under each header."""

MISSING = Flag(Message("missing"), is_kept=False)


def filled_rows(text: bytes, name: str) -> list[Row]:
    """The rows that are not empty. A spreadsheet may have saved them with another separator."""
    lines = text.decode().split("\n")
    head = "".join(lines[:_LINES_FOR_SEPARATOR])
    separator = max(",\t;", key=head.count)
    rows = []
    for number, line in enumerate(lines, 1):
        try:
            cells = next(csv.reader([line], delimiter=separator), [])
        except csv.Error as error:
            raise InputError(
                "{place}: {cause}. Download the file again.",
                place=line_of(name, number),
                cause=error,
            ) from None
        cells = [cell.strip() for cell in cells]
        if any(cells):
            rows.append(Row(number, cells))
    return rows


def padded(cells: list[str], width: int) -> list[str]:
    """Exactly that many cells."""
    return cells[:width] + [""] * (width - len(cells))


def japanese_table(
    name: str, headers: list[str], cells: pd.DataFrame, layout: str, flags: FlagCounts
) -> Table:
    notes = [_flag_note(name, header, flag, count) for (header, flag), count in flags.items()]
    return Table(
        name=name,
        headers=headers,
        units=units_in(headers),
        cells=cells,
        layout=layout,
        notes=notes,
        stamp="end",
        utc_offset=ZONE_OFFSETS_S["JST"],
    )


def _flag_note(name: str, header: str, flag: Flag, count: int) -> str:
    facts = {"name": name, "header": header, "flag": flag.meaning, "steps": count_steps(count)}
    if flag.is_kept:
        return Message('{name}: {header} is flagged "{flag}" in {steps}, kept as given.', **facts)
    return Message('{name}: {header} is flagged "{flag}" in {steps}, taken as missing.', **facts)
