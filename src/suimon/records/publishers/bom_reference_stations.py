"""Daily flow at the Hydrologic Reference Stations of Australia's Bureau of Meteorology."""

import re

from suimon.core.messages import Message, listing
from suimon.records.publishers._australia import nine_am_day
from suimon.records.publishers._own_headers import cells_in, separator_of, split_at, table_under
from suimon.records.table import Flag, Table

SIGNATURE = re.compile(
    r"""
    \A"?\#[\s\S]{0,200}?Hydrologic[ ]Reference[ ]Stations
    [\s\S]{0,1000}?Daily[ ]streamflow
    """,
    re.IGNORECASE | re.VERBOSE,
)
_HEADER = re.compile(r'^"?Date"?[,;\t]', re.MULTILINE)
_NUMBER = r"\d{1,7}(?:\.\d{1,9})?"
_AREA = re.compile(rf"Catchment area:\W{{1,6}}({_NUMBER})\W{{1,6}}km")
_LATITUDE = re.compile(rf"(?<![\d.])({_NUMBER})\W{{1,6}}degrees S")
_CODES = "Bureau QCode"
_QUALITY = {
    "C": Flag(Message("poor"), "kept"),
    "E": Flag(Message("unreliable"), "suspect"),
    "G": Flag(Message("filled in by a model"), "suspect"),
}
_FLOW = 1
_M2_A_KM2 = 1e6


def read(text: bytes, name: str, origin: str) -> Table:
    """A station's file, whose comments give its area and its latitude."""
    above, header, rows = split_at(text, _HEADER, name)
    separator = separator_of(header)
    table = table_under(cells_in(header, separator), rows, separator, name, line=len(above) + 2)
    table.layout = origin
    comments = "\n".join(above)
    if separator != ",":
        comments = re.sub(r"(?<=\d),(?=\d)", ".", comments)
    area = _AREA.search(comments)
    if area and float(area[1]) > 0:
        table.site.area_m2 = float(area[1]) * _M2_A_KM2
    latitude = _LATITUDE.search(comments)
    if latitude and float(latitude[1]) <= 90:
        table.site.latitude = -float(latitude[1])
    return _described(table, _FLOW)


def recognises(table: Table) -> bool:
    return _CODES in table.headers and "Flow (ML)" in table.headers


def describe(table: Table) -> Table:
    return _described(table, table.headers.index("Flow (ML)"))


def _described(table: Table, flow: int) -> Table:
    table.layout = listing([Message("Hydrologic Reference Stations"), table.layout], "; ")
    table.clock.date_order = "dmy"
    table.meanings[flow] = "discharge"
    table.units[flow] = "ML/d"
    table.remark(flow, nine_am_day(table, flow))
    if _CODES in table.headers:
        table.flag_by_codes(flow, table.headers.index(_CODES), _QUALITY)
    return table
