"""RDB files of the US Geological Survey (USGS)."""

import re

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, listing
from suimon.records.body import Text
from suimon.records.parsing import parse_table
from suimon.records.table import Table

SIGNATURE = re.compile(r'^"?agency_cd\W+site_no\W+datetime', re.MULTILINE)
# The first columns of an RDB file.
_AGENCY = 0
_SITE = 1
_DATETIME = 2

_VALUE_HEADER = re.compile(r"\d+_(?P<parameter>\d{5})(?:_(?P<statistic>\d{5}))?")
_PARAMETERS = {
    "00060": ("discharge", "ft3/s"),
    "30208": ("discharge", "m3/s"),
    "00045": ("precip", "inch"),
    "00020": ("temperature", "degC"),
    "00021": ("temperature", "degF"),
    "00065": ("head", "ft"),
    "62610": ("head", "ft"),
    "62611": ("head", "ft"),
}
_USUAL_STATISTICS = (None, "00003", "00006")  # an instantaneous value, a mean and a sum
_REASONS = ("Ice", "Eqp", "Ssn", "Dis", "Rat", "Mnt", "Fld", "Bkw", "Dry", "Pr", "Pmp", "Tst")
"""What stands in place of a value that is missing for ice, faulty equipment, and so on."""
_NO_VALUE = (*_REASONS, "***", "-999999", -999999)
_ZERO_FLOW = "ZFL"
_QUALIFIERS = {"P": Message("provisional"), "e": Message("estimated")}
_UTC_OFFSETS = {
    "UTC": "+00:00",
    "AST": "-04:00",
    "EST": "-05:00",
    "EDT": "-04:00",
    "CST": "-06:00",
    "CDT": "-05:00",
    "MST": "-07:00",
    "MDT": "-06:00",
    "PST": "-08:00",
    "PDT": "-07:00",
    "AKST": "-09:00",
    "AKDT": "-08:00",
    "HST": "-10:00",
}


def read(text: bytes, name: str, origin: str) -> Table:
    """An RDB file, which names a column by its series, its parameter and perhaps its statistic."""
    table = parse_table(Text(text), name, origin)
    table.layout = listing(["USGS RDB", origin], "; ")
    table.cells = table.cells.dropna(how="all")
    _check_one_site(table)
    if "tz_cd" in table.headers:
        table.cells[_DATETIME] = _times_with_offsets(table)
    for column, header in enumerate(table.headers):
        codes = _VALUE_HEADER.fullmatch(header)
        if not codes or codes["parameter"] not in _PARAMETERS:
            continue
        variable, unit = _PARAMETERS[codes["parameter"]]
        table.units[column] = unit
        if codes["statistic"] in _USUAL_STATISTICS:
            table.meanings[column] = variable
        table.cells[column] = _rdb_values(table, column)
        if f"{header}_cd" in table.headers:
            note_qualifiers(table, table.headers.index(f"{header}_cd"), header)
    return table


def _check_one_site(table: Table) -> None:
    agencies = table.cells[_AGENCY]
    is_data = agencies == agencies.iloc[0]  # a further site repeats the header first
    sites = table.cells[_SITE][is_data].astype(str).str.lstrip("0")
    others = sites[sites != sites.iloc[0]]
    if others.size:
        raise InputError(
            "{place}: a second site begins here. Save one site a file.",
            place=table.place(others.index[0]),
        )


def _times_with_offsets(table: Table) -> "pd.Series[str]":
    zones = table.cells[table.headers.index("tz_cd")]
    unknown = zones[~zones.isin(list(_UTC_OFFSETS))]
    if unknown.size:
        raise InputError(
            "{place}: the time zone '{zone}' is not known. Download it in UTC.",
            place=table.place(unknown.index[0]),
            zone=unknown.iloc[0],
        )
    return table.cells[_DATETIME].astype(str) + zones.map(_UTC_OFFSETS)


def _rdb_values(table: Table, column: int) -> pd.Series:
    """A column without the words that stand in place of values."""
    values = table.cells[column].astype(object)
    is_missing = values.isin(_NO_VALUE)
    if is_missing.any():
        note = Message(
            "{name}: {count:,} values of {header} are marked {marks}, and taken as missing.",
            name=table.name,
            count=is_missing.sum(),
            header=table.headers[column],
            marks=listing(values[is_missing].unique()),
        )
        table.notes.append(note)
    return values.mask(is_missing).mask(values == _ZERO_FLOW, 0)


def note_qualifiers(table: Table, column: int, header: str) -> None:
    """Note how many values under the header are provisional or estimated, by a column of codes."""
    codes = table.cells[column].astype(str)
    for code, meaning in _QUALIFIERS.items():
        count = codes.str.contains(rf"\b{code}\b").sum()
        if count:
            note = Message(
                "{name}: {count:,} values of {header} are {qualifier}, and kept as given.",
                name=table.name,
                count=count,
                header=header,
                qualifier=meaning,
            )
            table.notes.append(note)
