"""Daily flow at the Hydrologic Reference Stations of Australia's Bureau of Meteorology."""

import re

from suimon.core.messages import Message
from suimon.records.publishers._columns import number_in, set_site
from suimon.records.publishers._lines import table_at
from suimon.records.publishers._meanings import keep_only_date, name_format, note_day_to_nine
from suimon.records.table import Flag, Table

SIGNATURE = re.compile(
    r"""
    \A"?\#[\s\S]{0,200}?Hydrologic[ ]Reference[ ]Stations
    [\s\S]{0,1000}?Daily[ ]streamflow
    """,
    re.IGNORECASE | re.VERBOSE,
)
_HEADER = re.compile(r'^"?Date"?[,;\t]', re.MULTILINE)
_NUMBER = r"\d{1,7}(?:[.,]\d{1,9})?"
_AREA = rf"Catchment area:\W{{1,6}}({_NUMBER})\W{{1,6}}km"
_LATITUDE = rf"(?<![\d.])({_NUMBER})\W{{1,6}}degrees S"
_CODES = "Bureau QCode"
_QUALITY = {
    "C": Flag(Message("poor"), "kept"),
    "E": Flag(Message("unreliable"), "suspect"),
    "G": Flag(Message("filled in by a model"), "suspect"),
}
_FLOW = 1


def read(text: bytes, name: str, origin: str) -> Table:
    """A station's file, whose comments give its area and its latitude."""
    table = table_at(_HEADER, text, name, origin)
    keep_only_date(table)
    comments = "\n".join(table.form.preamble)
    set_site(table, area_km2=number_in(comments, _AREA), latitude=-number_in(comments, _LATITUDE))
    return _described(table, _FLOW)


def recognises(table: Table) -> bool:
    return _CODES in table.headers and "Flow (ML)" in table.headers


def describe(table: Table) -> Table:
    return _described(table, table.headers.index("Flow (ML)"))


def _described(table: Table, flow: int) -> Table:
    name_format(table, Message("Hydrologic Reference Stations"))
    table.clock.date_order = "dmy"
    table.meanings[flow] = "discharge"
    table.units[flow] = "ML/d"
    note_day_to_nine(table, flow)
    if _CODES in table.headers:
        table.flag_by_codes(flow, table.headers.index(_CODES), _QUALITY)
    return table
