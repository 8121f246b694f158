"""Daily and hourly files of the Royal Netherlands Meteorological Institute (KNMI)."""

import re

from suimon.core.messages import Message
from suimon.records.publishers._columns import columns_under, first_column, has_headers, numbers_in
from suimon.records.publishers._lines import BETWEEN, LINE_START, table_at
from suimon.records.publishers._meanings import doubt_tenths, follow
from suimon.records.table import Meaning, Table
from suimon.records.values.flags import TRACE

SIGNATURE = re.compile(rf"{LINE_START}STN{BETWEEN}YYYYMMDD", re.MULTILINE)

# Q is radiation and P is pressure here, so they have no meaning.
_MEANINGS = {
    "YYYYMMDD": Meaning("date"),
    "YYYYMMDD_HH": Meaning("date"),  # the start of the hour, as the package knmi-py writes it
    "HH": Meaning("hour"),
    "H": Meaning("hour"),
    "RH": Meaning("precip", "0.1 mm"),
    "RD": Meaning("precip", "0.1 mm"),
    "EV24": Meaning("pet", "0.1 mm"),  # Makkink's reference evaporation
    "TG": Meaning("temperature", "0.1 degC"),
    "T": Meaning("temperature", "0.1 degC"),
    "TX": Meaning("max_temperature", "0.1 degC"),
    "TN": Meaning("min_temperature", "0.1 degC"),
    "SQ": Meaning("sunshine_duration", "0.1 h"),
    "T10N": Meaning(None, "0.1 degC"),
    "TD": Meaning(None, "0.1 degC"),
    "RHX": Meaning(None, "0.1 mm"),
}
_WITH_TRACES = ("RH", "RD", "RHX", "SQ")
_TRACE = -1  # less than half a tenth

_LISTED_STATION = re.compile(
    rf"""
    {LINE_START}(?P<station>\d{{3}}):?
    \s+\d\.\d+                  # the longitude
    \s+(?P<latitude>5\d\.\d+)
    """,
    re.VERBOSE,
)


def read(text: bytes, name: str, origin: str) -> Table:
    """A station's own file, or one of the script service, which lists its stations at the top."""
    table = table_at(SIGNATURE, text, name, origin)
    describe(table)
    for line in table.form.preamble:
        listed = _LISTED_STATION.match(line)
        if listed and table.site.station_columns:
            table.site.latitudes[listed["station"]] = float(listed["latitude"])
    return table


def recognises(table: Table) -> bool:
    has_dates = first_column(table, "YYYYMMDD", "YYYYMMDD_HH") is not None
    return has_dates and first_column(table, "STN", "# STN") is not None


def describe(table: Table) -> Table:
    """Values are whole tenths. Hours run from 1 to 24 in UT, and hour 5 ends at 05:00."""
    for column in follow(table, "KNMI", _MEANINGS):
        doubt_tenths(table, column)
        if table.headers[column].upper() in _WITH_TRACES:
            table.flag(column, numbers_in(table, column) == _TRACE, TRACE)
    table.site.station_columns = columns_under(table, "STN", "# STN")
    if "hour" in table.meanings.values():
        table.clock.stamp = "end"
        table.clock.utc_offset = 0
    elif has_headers(table, "YYYYMMDD_HH"):
        table.clock.stamp = "start"
        table.clock.utc_offset = 0
    rain_column = table.position("RD")
    if rain_column is not None:
        note = Message(
            "{name}: the rain of a date fell in the 24 hours up to 08:00 UTC on it, and so mostly "
            "on the day before. The dates are kept.",
            name=table.name,
        )
        table.remark(rain_column, note)
    return table
