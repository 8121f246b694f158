"""Daily and monthly rain and temperature from Australia's Bureau of Meteorology.

These are the files of Climate Data Online, and the daily data that the Bureau sends on request.
"""

import re

import numpy as np
import pandas as pd

from suimon.core.messages import Message
from suimon.records.publishers._lines import table_at
from suimon.records.publishers._meanings import name_format, note_day_to_nine
from suimon.records.table import Flag, Meaning, Table
from suimon.records.values.flags import SUSPECT

_RAIN = Meaning("precip", "mm")
_MAXIMUM = Meaning("max_temperature", "degC")
_MINIMUM = Meaning("min_temperature", "degC")

# Each is the beginning of a header, in lower case.
_VALUES = {
    "rainfall amount (millimetres)": _RAIN,
    "precipitation in the 24 hours before 9am": _RAIN,
    "monthly precipitation total (millimetres)": _RAIN,
    "maximum temperature (degree c)": _MAXIMUM,
    "maximum temperature in 24 hours after 9am": _MAXIMUM,
    "mean maximum temperature (": _MAXIMUM,
    "minimum temperature (degree c)": _MINIMUM,
    "minimum temperature in 24 hours before 9am": _MINIMUM,
    "mean minimum temperature (": _MINIMUM,
    "evaporation in 24 hours before 9am": Meaning(None, "mm"),  # of a pan
}
_PERIODS = ("period over which", "days of accumulation", "accumulated number of days")
_STATIONS = ("bureau of meteorology station number", "station number", "station")
_OWN_WORDS = ("product code", "9am", "(millimetres)", "days of accumulation")
_DAY_FIRST = "day month year in"

_QUALITY = {
    "N": Flag(Message("not quality controlled"), "kept"),
    "S": SUSPECT,
    "I": Flag(Message("inconsistent"), "suspect"),
    "W": Flag(Message("wrong"), "missing"),
}
_SEVERAL_DAYS = Flag(Message("the extreme of several days"), "suspect")

SIGNATURE = re.compile(r'\A"?Product code\W{1,3}Station Number\W{1,3}Year\W{1,3}Jan', re.IGNORECASE)
"""The monthly file that has a year in each row."""
_MONTHLY_PRODUCTS = {
    "IDCJAC0001": "Monthly Precipitation Total (millimetres)",
    "IDCJAC0002": "Mean maximum temperature (°C)",
    "IDCJAC0004": "Mean minimum temperature (°C)",
}
_FIRST_MONTH = 3
_MONTHS = 12


def read(text: bytes, name: str, origin: str) -> Table:
    """A year in each row, as a month in each. Only the product's code tells the variable."""
    table = table_at(SIGNATURE, text, name, origin)
    years = table.cells.dropna(how="all").reindex(columns=range(_FIRST_MONTH + _MONTHS))
    values = years.iloc[:, _FIRST_MONTH:].to_numpy(object)
    table.cells = years.iloc[np.arange(len(years)).repeat(_MONTHS), :_FIRST_MONTH].copy()
    table.cells[_FIRST_MONTH] = np.tile(np.arange(1, _MONTHS + 1), len(years))
    table.cells[_FIRST_MONTH + 1] = values.ravel()

    product = next(iter(table.texts(0)), "")
    table.headers = [
        *table.headers[:_FIRST_MONTH],
        "Month",
        _MONTHLY_PRODUCTS.get(product, "Value"),
    ]
    table.units = [None] * len(table.headers)
    return describe(table)


def recognises(table: Table) -> bool:
    headers = [header.lower() for header in table.headers]
    has_own_words = any(words in header for header in headers for words in _OWN_WORDS)
    return has_own_words and any(map(_meaning, headers))


def describe(table: Table) -> Table:
    name_format(table, Message("Bureau of Meteorology"))
    headers = [header.lower() for header in table.headers]
    # A period or a quality belongs to the values before it, or to the only ones.
    values = [column for column, header in enumerate(headers) if _meaning(header)]
    value = None
    for column, header in enumerate(headers):
        meaning = _meaning(header)
        if len(values) == 1 and column < values[0]:
            value = values[0]
        if meaning:
            value = column
            table.meanings[column], table.units[column] = meaning
            if meaning == _RAIN and not header.startswith("monthly"):
                note_day_to_nine(table, column)
        elif header in _STATIONS:
            table.site.station_columns = [column]
        elif header.startswith(_DAY_FIRST):
            table.meanings[column] = "date"
            table.clock.date_order = "dmy"
        elif value is not None and header.startswith(_PERIODS):
            _describe_period(table, value, column)
        elif value is not None and header.startswith("quality"):
            table.flag_by_codes(value, column, _QUALITY)
        elif not header.startswith("number of days of rain"):
            value = None  # the columns of quality that follow are another variable's
    return table


def _meaning(header: str) -> Meaning | None:
    return next((meaning for words, meaning in _VALUES.items() if header.startswith(words)), None)


def _describe_period(table: Table, value: int, period: int) -> None:
    """An amount of several days can be spread over them, but an extreme cannot be placed."""
    meaning = _meaning(table.headers[value].lower())
    if meaning and meaning.unit == "mm":
        table.periods[value] = period
        table.units[period] = "d"
    else:
        days = pd.to_numeric(table.cells[period], errors="coerce")
        table.flag(value, days > 1, _SEVERAL_DAYS)
