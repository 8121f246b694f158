"""Groundwater levels (GLD) from the Dutch register of the subsurface (BRO), as CSV."""

import re

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.messages import Message
from suimon.records.publishers._columns import (
    add_column,
    convert_milliseconds,
    first_column,
    has_headers,
)
from suimon.records.publishers._lines import BETWEEN, LINE_START, table_at
from suimon.records.publishers._meanings import follow
from suimon.records.table import Flag, Meaning, Table
from suimon.records.timing.seconds import HOUR_S
from suimon.records.values.flags import PROVISIONAL, SUSPECT

SIGNATURE = re.compile(rf"{LINE_START}tijdstip meting{BETWEEN}waterstand", re.MULTILINE)
_READING = re.compile(r'"?\d{1,4}[-/]\d\d?[-/]\d\d(?:\d\d)?[T ]\d')

_REJECTED = Flag(Message("rejected"), "missing")
_STATUSES = {"afgekeurd": _REJECTED, "onbeslist": SUSPECT, "nogNietBeoordeeld": PROVISIONAL}
_KINDS = ("Beoordeelde", "Voorlopige", "Onbekend", "Controle")
"""The kinds of series, from the best on: assessed, provisional, unknown, and checks by hand."""
_WORDS_OF_KINDS = {"controlemeting": 3, "volledigBeoordeeld": 0, "voorlopig": 1}
_UNKNOWN_KIND = 2


def read(text: bytes, name: str, origin: str) -> Table:
    """The full export, in which each period of observation has a heading and a header again."""
    lines = text.decode().split("\n")
    kinds = np.zeros(len(lines) + 1, int)  # by the number of each line
    kind = _UNKNOWN_KIND
    has_header = False
    previous = ""
    for at, line in enumerate(lines):
        if _READING.match(line):
            kinds[at + 1] = kind
        elif SIGNATURE.match(line) and not has_header:
            has_header = True
        else:
            if "observatie ID" in previous:
                found = (each for word, each in _WORDS_OF_KINDS.items() if word in line)
                kind = next(found, _UNKNOWN_KIND)
            lines[at] = ""
        previous = line
    table = table_at(SIGNATURE, "\n".join(lines).encode(), name, origin)
    table.cells = table.cells.dropna(how="all")
    _keep_best(table, kinds[table.cells.index])

    meanings = {"tijdstip meting": Meaning("date"), "waterstand": Meaning("head", "m")}
    status = first_column(table, "status kwaliteitscontrole")
    for column in follow(table, "BRO", meanings):
        if status is not None:
            table.flag_by_codes(column, status, _STATUSES)
    return table


def _keep_best(table: Table, kinds: Array) -> None:
    """Of several readings at one time, keep those of the best kind of series."""
    times = table.texts_of("tijdstip meting").to_numpy()
    is_best = kinds == pd.Series(kinds).groupby(times).transform("min").to_numpy()
    if not is_best.all():
        note = Message(
            "{name}: {count:,} provisional or control readings are left out, since a better series "
            "has the same times.",
            name=table.name,
            count=np.count_nonzero(~is_best),
        )
        table.notes.append(note)
        table.cells = table.cells[is_best].copy()


def recognises(table: Table) -> bool:
    return has_headers(table, "Tijdstip", "Beoordeelde Waarde [m]", "Voorlopige Waarde [m]")


def describe(table: Table) -> Table:
    """The export with a column for each kind of series, of which each row's best is read."""
    meanings = {"Tijdstip": Meaning("date"), "Waarde [m]": Meaning("head", "m")}
    best = pd.Series(np.nan, table.cells.index)
    kind_of_row = np.full(len(best), "", object)
    remarks = pd.Series("", table.cells.index, dtype=object)
    for kind in reversed(_KINDS):
        column = table.position(f"{kind} Waarde [m]")
        if column is not None:
            meanings[table.headers[column]] = Meaning(None, "m")
            has_level = (table.texts(column) != "").to_numpy()
            best = best.astype(object).mask(has_level, table.cells[column])
            remarks = remarks.mask(has_level, table.texts_of(f"{kind} Opmerking"))
            kind_of_row[has_level] = kind
    column = add_column(table, "Waarde [m]", best.infer_objects())
    follow(table, "BRO", meanings)
    table.flag(column, kind_of_row == "Voorlopige", PROVISIONAL)
    for status, flag in _STATUSES.items():
        table.flag(column, remarks.str.contains(status), flag)
    # The other exports are in Dutch time.
    convert_milliseconds(table, first_column(table, "Tijdstip") or 0, utc_offset=HOUR_S)
    return table
