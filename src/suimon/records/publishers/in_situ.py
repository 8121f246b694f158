"""The CSV files of In-Situ's TROLL loggers, from Win-Situ and VuSitu."""

import re

from suimon.records.publishers._channels import (
    Level,
    assume_air_temperature,
    channel_unit,
    describe_levels,
    is_height,
    is_pressure,
    leave_water_temperatures,
    temperature_columns,
)
from suimon.records.publishers._columns import number_in, set_site
from suimon.records.publishers._lines import table_at
from suimon.records.publishers._meanings import keep_only_date, name_format
from suimon.records.table import Table

SIGNATURE = re.compile(
    r"""
    ^"?Date[ ]and[ ]Time[ ",;\t]{1,40}Seconds                       # Win-Situ
      (?=.*(?:Pressure|Depth|Elevation))(?!.*(?:Rain|Precip|Flow|Discharge))
    | \A"?Location[ ]Properties[\s\S]{0,9000}?^"?Date[ ]Time[",;\t]  # VuSitu
    """,
    re.MULTILINE | re.VERBOSE,
)
_LATITUDE = r"Latitude = (-?\d\d?[.,]\d+)"
_BRACKETS = re.compile(r"\(([^()]*)\)")

# "Depth" alone is that of the sensor under the water, and so rises with the level.
_LEVELS = {
    "elevation": Level.ABOVE_DATUM,
    "depth to water": Level.DEPTH_TO_WATER,
    "dtw": Level.DEPTH_TO_WATER,
    "depth": Level.UNCERTAIN,
    "level": Level.UNCERTAIN,
    "pressure": Level.UNCERTAIN,
}


def read(text: bytes, name: str, origin: str) -> Table:
    """An export, whose headers have their units and perhaps a serial number in brackets."""
    table = table_at(SIGNATURE, text, name, origin)
    name_format(table, "In-Situ")
    keep_only_date(table)
    set_site(table, latitude=number_in("\n".join(table.form.preamble), _LATITUDE))
    levels = {}
    for column, channel in enumerate(map(str.lower, table.headers)):
        unit = next(filter(None, map(channel_unit, _BRACKETS.findall(channel))), None)
        table.units[column] = unit
        level = next((level for words, level in _LEVELS.items() if words in channel), None)
        if level and "baro" not in channel and (is_height(unit) or is_pressure(unit)):
            levels[column] = level

    if any("barotroll" in line.lower() for line in table.form.preamble) and not levels:
        assume_air_temperature(table, temperature_columns(table))
    else:
        heights_first = sorted(levels, key=lambda column: is_pressure(table.units[column]))
        describe_levels(table, {column: levels[column] for column in heights_first})
        leave_water_temperatures(table)
    return table
