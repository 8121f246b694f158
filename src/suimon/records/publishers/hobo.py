"""The exports of Onset's HOBO loggers, from HOBOware, HOBOmobile, HOBOconnect and HOBOlink."""

import re

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.messages import Message, Option
from suimon.records.headers.meanings import understand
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
from suimon.records.publishers._columns import numbers_in
from suimon.records.publishers._lines import table_at
from suimon.records.publishers._meanings import keep_only_date, name_format, prefer
from suimon.records.table import Table
from suimon.records.timing.seconds import HOUR_S, MINUTE_S
from suimon.records.values.flags import MISSING

_CLOCK_HEADER = re.compile(
    r"""
    (?:time|zeit|heure|tiempo|hora|ora|tijd|tid|時間|時刻)
    ,[ ]?GMT[ ]?(?P<sign>[+-])(?P<h>\d\d):?(?P<min>\d\d)
    """,
    re.IGNORECASE | re.VERBOSE,
)
SIGNATURE = re.compile(
    rf"""
    \A(?:.*\n){{0,30}}?                            # a title, or details of the logger
    (?: .{{0,40}}?{_CLOCK_HEADER.pattern}"?[,;\t]  # HOBOware and HOBOmobile
      | "?\#"?[,;\t]"?Date-Time[ ]?\(              # HOBOconnect
      | "?Line\#"?[,;\t]"?Date.{{0,200}}?\d[:-]\d  # HOBOlink, with a sensor's number
    )
    """,
    re.IGNORECASE | re.VERBOSE,
)
_DATE = re.compile(r"dat[aeu]|fecha|日付|日時", re.IGNORECASE)
_DATE_FORMATS = {
    "mdy": ("%m/%d/%y", "%m/%d/%Y"),
    "dmy": ("%d/%m/%y", "%d/%m/%Y"),
    "ymd": ("%y/%m/%d",),
}
_ADDED_BY_USERS = ("discharge", "inflow", "pumping", "stage", "pet")
_ROWS_A_DAY = 3
"""With fewer rows, dates that follow each other may do so by chance."""
_CHANNEL_NUMBER = re.compile(r"^ch: ?\d+ ?- ?")
_SERIALS = re.compile(r"LGR S/N: (?P<logger>\d+), SEN S/N: (?P<sensor>\d+)")
_NO_READING = (-888.88, -888.9, "-888.88", "-888,88")
_SHARE_OF_RISES = 0.7
"""A count of tips rises in nearly every row, and the rain of intervals in at most about half."""

# Channels, by their names in lower case.
_EVENTS = re.compile(r"event|ereignis|événement|イベント|tips?\b")
_RAIN = re.compile(r"rain|precip|regen|niederschlag|pluie|lluvia|chuva|雨")
_RUNNING_TOTAL = re.compile(r"accum|cumul")
_LEVELS = (
    (re.compile(r"baro"), None),
    (re.compile(r"depth to"), Level.DEPTH_TO_WATER),
    (re.compile(r"water level|wasserstand|niveau|nivel|sensor depth|水位"), Level.ABOVE_SENSOR),
    (re.compile(r"diff\w* pres|water pres"), Level.ABOVE_SENSOR),
    (re.compile(r"\babs|絶対圧"), Level.WITH_AIR),
)
_OF_WATER = re.compile(r"do conc|range|conduct|salinity|water detect|^ph\b")
_OF_AIR = re.compile(r"rh\b|dew|humid|wind")
_NOT_AIR = re.compile(r"dew|water|soil|stream|min\b|max\b|std", re.IGNORECASE)

_HALVES_OF_THE_DAY = (
    (r" (?:fm|vorm\.|a\.\s?m\.|午前)", " AM"),
    (r" (?:em|nachm\.|p\.\s?m\.|午後)", " PM"),
    (r"(\d\d?)時(\d\d)分(\d\d)秒", r"\1:\2:\3"),
    (r" ([AP]M) ?([\d:]+)", r" \2 \1"),
)


def read(text: bytes, name: str, origin: str) -> Table:
    """An export, with or without its title, and with the date and the time in one cell or two."""
    table = table_at(SIGNATURE, text, name, origin)
    keep_only_date(table)
    return describe(table)


def recognises(table: Table) -> bool:
    return any("LGR S/N" in header for header in table.headers)


def describe(table: Table) -> Table:
    name_format(table, "HOBO")
    usual = [understand(header)[0] for header in table.headers]
    table.meanings = {
        column: meaning if meaning in _ADDED_BY_USERS else None
        for column, meaning in enumerate(usual)
    }
    first_channel = _describe_times(table) + 1
    channels = {}
    for column, header in enumerate(table.headers[first_channel:], first_channel):
        channel, *others = re.split(r"[,()]", header)
        channels[column] = _CHANNEL_NUMBER.sub("", channel.lower()).strip()
        table.units[column] = next(filter(None, map(channel_unit, others)), None)
        table.flag(column, table.cells[column].isin(_NO_READING), MISSING)

    levels = _levels(table, channels)
    describe_levels(table, levels)
    _describe_rain(table, channels)
    _describe_temperature(table, channels, has_level=bool(levels))
    if not table.clock.lists_events:
        _drop_rows_without_readings(table, list(channels))
    return table


def _date_column(headers: list[str]) -> int:
    return next((column for column, header in enumerate(headers) if _DATE.match(header)), 0)


def _describe_times(table: Table) -> int:
    """Find the date, the time and the offset from UTC. Returns the last of their columns."""
    date = _date_column(table.headers)
    table.meanings[date] = "date"
    table.clock.date_order = _date_order(table, date)
    following = "".join(table.headers[date + 1 : date + 2])
    clock = date
    if following.lower() == "time" or _CLOCK_HEADER.search(following):
        clock = date + 1
        table.meanings[clock] = "time"

    header = table.headers[clock]
    offset = _CLOCK_HEADER.search(header)
    if offset:
        seconds = int(offset["h"]) * HOUR_S + int(offset["min"]) * MINUTE_S
        table.clock.utc_offset = seconds if offset["sign"] == "+" else -seconds
    elif "(UTC)" in header or "(UTC " in header:
        table.clock.utc_offset = 0

    sample = " " + " ".join(map(str, table.cells[clock].head()))
    if any(re.search(pattern, sample) for pattern, _ in _HALVES_OF_THE_DAY[:3]):
        times = " " + table.texts(clock)
        for pattern, english in _HALVES_OF_THE_DAY:
            times = times.str.replace(pattern, english, regex=True)
        table.cells[clock] = times.str.strip()
    return clock


def _date_order(table: Table, column: int) -> str | None:
    """The month comes first unless the user has changed it. A wrong order scatters the days."""
    if pd.api.types.is_datetime64_any_dtype(table.cells[column]):
        return None
    written = table.texts(column).str.extract(r"^(\d\d?\W\d\d?\W\d+)")[0].dropna()
    dates = pd.Series(written.unique(), dtype=object).str.replace(r"\W", "/", regex=True)
    spans = {}
    for order, formats in _DATE_FORMATS.items():
        for date_format in formats:
            days = pd.to_datetime(dates, format=date_format, errors="coerce")
            if days.size and days.notna().all():
                spans[order] = (days.max() - days.min()).days
    closest = min(spans, key=spans.__getitem__, default=None)
    if closest is None or closest == next(iter(spans)):
        return closest
    fills_its_days = spans[closest] < dates.size and written.size >= _ROWS_A_DAY * dates.size
    return closest if fills_its_days else None


def _levels(table: Table, channels: dict[int, str]) -> dict[int, Level]:
    """The channels of water level, with heights before pressures."""
    levels = {}
    for has_its_unit in (is_height, is_pressure):
        for column, channel in channels.items():
            level = next((level for words, level in _LEVELS if words.search(channel)), None)
            if level and has_its_unit(table.units[column]):
                levels[column] = level
    return levels


def _describe_temperature(table: Table, channels: dict[int, str], has_level: bool) -> None:
    """The logger does not say what it was in, but its other channels may."""
    columns = [
        column
        for column in temperature_columns(table)
        if not _NOT_AIR.search(table.headers[column])
    ]
    if any(map(_OF_AIR.match, channels.values())) and len(columns) == 1:
        prefer(table, "temperature", columns)
    elif has_level or any(map(_OF_WATER.search, channels.values())):
        leave_water_temperatures(table)
    else:
        assume_air_temperature(table, columns)


def _describe_rain(table: Table, channels: dict[int, str]) -> None:
    """Take a gauge's own channel as the rain, or else a total that the software has derived."""
    gauges = []
    totals = []
    for column, channel in channels.items():
        if _RUNNING_TOTAL.search(channel) and _RAIN.search(channel):
            table.counters.add(column)
            totals.append(column)
        elif _EVENTS.search(channel) or _RAIN.search(channel):
            gauges.append(column)
    chosen = prefer(table, "precip", gauges + totals)
    if chosen is not None:
        _describe_gauge(table, chosen, channels[chosen])


def _describe_gauge(table: Table, column: int, channel: str) -> None:
    """An event logger counts up at each tip. A weather station gives the sum of each interval."""
    amounts = numbers_in(table, column)
    amounts = amounts[np.isfinite(amounts)]
    if column in table.counters or not _counts_tips(table.headers[column], channel, amounts):
        table.clock.stamp = "end"
        return

    table.clock.lists_events = True
    if np.unique(amounts).size > 1 or not amounts.any():  # otherwise each row has its own tip
        table.counters.add(column)
        table.cells[column] = table.cells[column].ffill()  # it stands still in rows of other events
    if is_height(table.units[column]):
        return
    if (amounts % 1 == 0).all():
        table.units[column] = "tips"
    else:
        table.unit_guesses[column] = Message(
            "{name}: '{header}' has been scaled by the depth of a tip, but not given its unit. "
            "Pass {mm} or {inch}.",
            name=table.name,
            header=table.headers[column],
            mm=Option("units", {"precip": "mm"}),
            inch=Option("units", {"precip": "inch"}),
        )


def _counts_tips(header: str, channel: str, amounts: Floats) -> bool:
    """Whether a channel is an event logger's, which its user may have renamed."""
    serials = _SERIALS.search(header)
    if "S-RG" in header or (serials and serials["logger"] != serials["sensor"]):
        return False  # a station's gauge has a part number and a serial number of its own
    rises = np.diff(amounts) > 0
    is_rising = rises.size > 0 and rises.mean() > _SHARE_OF_RISES
    return is_rising or bool(_EVENTS.search(channel))


def _drop_rows_without_readings(table: Table, channels: list[int]) -> None:
    """Rows that only log the coupler, a button or the host lie between the logger's steps."""
    measured = [column for column in channels if table.units[column] or table.meanings[column]]
    has_reading = table.cells[measured].replace(" ", None).notna().any(axis="columns")
    if has_reading.any():
        table.cells = table.cells[has_reading]
