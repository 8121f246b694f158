"""The channels of Solinst's and Van Essen's loggers, in whichever kind of file."""

import re
from pathlib import PurePath

import pandas as pd

from suimon.core.messages import Message
from suimon.records.publishers._channels import (
    Level,
    describe_barometer,
    describe_levels,
    is_height,
    is_pressure,
    leave_water_temperatures,
)
from suimon.records.table import Table

_BAROMETER = re.compile(
    r"""
    (?:type|model|location)[\w ]{0,10}[\s=:>,;"]{1,40}   # a setting,
    (?:[^\n<=]{0,40}baro | M1[.,]5\b)                    # with that word or a Barologger's range
    """,
    re.IGNORECASE | re.VERBOSE,
)
_COMPENSATED = re.compile(r"(?<!un)(?<!non-)compensated|COMP\.STATUS\W{0,5}Done", re.IGNORECASE)
_NOT_COMPENSATED = re.compile(r"COMP\.STATUS\W{0,5}Do\b")

# Diver-Office names its channels in the user's language.
_LEVEL = re.compile(r"level|head|pres|dru[ck]|niveau|stand|water|wasser|depth|hauteur|nivel|水位")
_DEPTH_TO_WATER = re.compile(r"depth to|\bdtw\b")
_COMPUTED = re.compile(r"water|wasser|eau\b|agua")
_PRESSURE = re.compile(r"pres|dru[ck]")


def describe_channels(table: Table, settings: str) -> None:
    """Give the channels their meanings, once they have units. `settings` is the file's preamble."""
    is_compensated = bool(_COMPENSATED.search(f"{PurePath(table.name).name}\n{settings}"))
    levels = {}
    for column, header in enumerate(table.headers):
        channel = header.lower()
        unit = table.units[column]
        if channel.startswith("rain"):
            _describe_rain(table, column)
        elif "rain" in channel:
            continue  # the peak intensity of an older Rainlogger
        elif is_height(unit) or is_pressure(unit) or (unit is None and _LEVEL.search(channel)):
            levels[column] = _level(channel, is_compensated, settings)

    is_raw = set(levels.values()) <= {Level.UNCERTAIN, Level.WITH_AIR}
    if is_raw and _BAROMETER.search(settings):
        describe_barometer(table, levels)
    else:
        describe_levels(table, levels)
        leave_water_temperatures(table)


def _level(channel: str, is_compensated: bool, settings: str) -> Level:
    if _DEPTH_TO_WATER.search(channel):
        return Level.DEPTH_TO_WATER
    if _COMPUTED.search(channel) or is_compensated:
        return Level.ABOVE_SENSOR
    if _PRESSURE.search(channel) or _NOT_COMPENSATED.search(settings):
        return Level.WITH_AIR
    return Level.UNCERTAIN


def _describe_rain(table: Table, column: int) -> None:
    """A Rainlogger writes either what fell in each interval, or a row for each tip."""
    table.meanings[column] = "precip"
    table.clock.stamp = "end"
    amounts = set(table.texts(column)) - {""}
    table.clock.lists_events = all(amount.strip("0.,") for amount in amounts)


def keep_whole_seconds(table: Table, date: int, fraction: int) -> None:
    """A slug test has several readings a second, and a record's times are whole seconds."""
    has_fraction = pd.to_numeric(table.cells[fraction], errors="coerce") > 0
    is_further = has_fraction & table.cells.duplicated([date, date + 1])
    if is_further.any():
        table.cells = table.cells[~is_further]
        note = Message(
            "{name} has several readings a second, and the first of each second is kept.",
            name=table.name,
        )
        table.notes.append(note)
