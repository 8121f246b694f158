"""The tables of flux towers: AmeriFlux BASE, FLUXNET and ICOS.

A suffix _F means gap-filled, and not Fahrenheit. A suffix such as _1_1_1 is a sensor's position.
"""

import re

from suimon.core.messages import Message
from suimon.records.publishers._meanings import follow
from suimon.records.table import Meaning, Table

_TIMES = ("TIMESTAMP_START", "TIMESTAMP")
_UNITS = {"P": ("precip", "mm"), "TA": ("temperature", "degC")}
_SUFFIXES = ("_F", "_PI_F", "", "_PI", "_1_1_1")
"""From the most complete series to a single sensor."""
_FLUXES = re.compile(r"(?:LE|H|NEE|FC|SW_IN|VPD|NETRAD|PA)(?:_[A-Z0-9_]+)?")


def recognises(table: Table) -> bool:
    headers = set(table.headers)
    if "TIMESTAMP_START" in headers:
        return "TIMESTAMP_END" in headers and any(map(_FLUXES.fullmatch, headers))
    return {"TIMESTAMP", "TA_F", "P_F"} <= headers


def describe(table: Table) -> Table:
    time = next(header for header in _TIMES if header in table.headers)
    meanings = {time: Meaning("date")}
    for symbol, (variable, unit) in _UNITS.items():
        headers = [symbol + suffix for suffix in _SUFFIXES if symbol + suffix in table.headers]
        for header in headers:
            meanings[header] = Meaning(variable if header == headers[0] else None, unit)
    # In the files of weeks and of months, precipitation is a mean for each day.
    digits = table.texts_of(time).str.len().max()
    is_weekly = digits == len("YYYYMMDD") and time == "TIMESTAMP_START"
    if "P_F" in meanings and (is_weekly or digits == len("YYYYMM")):
        meanings["P_F"] = Meaning("precip", "mm/d")
    follow(table, Message("a flux tower"), meanings, marks=None)
    table.clock.stamp = "start"
    return table
