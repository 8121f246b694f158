"""The CSV files of NOAA's Global Surface Summary of the Day (GSOD), in inches and °F."""

from suimon.core.messages import Message
from suimon.records.publishers._columns import columns_under, numbers_in
from suimon.records.publishers._meanings import follow
from suimon.records.table import Flag, Meaning, Table
from suimon.records.values.flags import MISSING

_MEANINGS = {
    "DATE": Meaning("date"),
    "PRCP": Meaning("precip", "inch"),
    "TEMP": Meaning("temperature", "degF"),
    "MAX": Meaning("max_temperature", "degF"),
    "MIN": Meaning("min_temperature", "degF"),
}
_NO_VALUE = {"PRCP": 99.99, "TEMP": 9999.9, "MAX": 9999.9, "MIN": 9999.9}

# The letter tells from how many reports of 6, 12 or 24 hours the rain was summed.
_RAIN_FLAGS = dict.fromkeys("ABCEH", Flag(Message("only part of the day"), "suspect"))
_RAIN_FLAGS["I"] = Flag(Message("not reported, and presumed zero"), "suspect")


def recognises(table: Table) -> bool:
    headers = set(table.headers)
    has_own_header = "FRSHTT" in headers or "TEMP_ATTRIBUTES" in headers
    return has_own_header and {"STATION", "DATE"} <= headers


def describe(table: Table) -> Table:
    follow(table, "NOAA GSOD", _MEANINGS, marks=None)
    table.site.station_columns = columns_under(table, "STATION", "NAME")
    table.take_latitudes(table.texts_of("LATITUDE"))
    for column, header in enumerate(table.headers):
        if header in _NO_VALUE:
            is_missing = numbers_in(table, column) == _NO_VALUE[header]
            table.flag(column, is_missing, MISSING)
            if header == "PRCP":
                letters = table.texts_of("PRCP_ATTRIBUTES")
                for letter, flag in _RAIN_FLAGS.items():
                    table.flag(column, (letters == letter) & ~is_missing, flag)
                note = Message(
                    "{name}: its days are those of UTC, not local ones.", name=table.name
                )
                table.remark(column, note)
    return table
