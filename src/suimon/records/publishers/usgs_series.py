"""Daily and instantaneous values of the USGS, with a column for each series.

A header names its parameter and its statistic, each source in its own way:

=======================  =================================================
RDB                      69928_00060, 68478_00060_00003 or 02_00060_00003
dataretrieval in Python  00060, 00060_Mean or 00060_upstream_Mean
dataRetrieval in R       X_00060_00003, or Flow once it has been renamed
hydrofunctions           USGS:01646500:00060:00003
=======================  =================================================
"""

import re

from suimon.core.messages import Message
from suimon.records.publishers._columns import columns_under, first_column
from suimon.records.publishers._meanings import name_format
from suimon.records.publishers._usgs import (
    MAXIMUM,
    MEAN,
    MEDIAN,
    MINIMUM,
    PARAMETERS,
    SUM,
    CodedColumn,
    describe_series,
)
from suimon.records.publishers._usgs_times import split_times, with_noon, with_offsets
from suimon.records.table import Table

_TIME_HEADERS = ("datetime", "date", "datetimeUTC", "measurement_dt")
_UTC_MIDNIGHT = "00:00:00+00:00"
"""Python's package puts this after each date, though the days are local ones."""
_QUALIFIER_ENDINGS = ("_cd", "_qualifiers")
_STATISTICS = {"Mean": MEAN, "Sum": SUM, "Median": MEDIAN, "Inst": ""}
_STATISTICS |= {"Maximum": MAXIMUM, "Max": MAXIMUM, "Minimum": MINIMUM, "Min": MINIMUM}
_NAMES_IN_R = {"Flow": "00060", "GH": "00065", "Precip": "00045", "GWL": "62611", "WLBLS": "72019"}
_GAUGINGS = {"discharge_va": "00061", "gage_height_va": "00065"}


def recognises(table: Table) -> bool:
    if first_column(table, *_TIME_HEADERS) is None or "lev_dt" in table.headers:
        return False
    if {"agency_cd", "site_no"} <= set(table.headers):
        return True
    has_site = "site_no" in table.headers
    return any(
        series.parameter in PARAMETERS and (has_site or series.qualifiers is not None)
        for series in _all_series(table)
    )


def describe(table: Table) -> Table:
    name_format(table, "USGS")
    table.site.station_columns = columns_under(table, "site_no")
    all_series = _all_series(table)
    _read_times(table)
    describe_series(table, all_series)
    for series in all_series:
        header = table.headers[series.column]
        if header.split("_")[0] in _NAMES_IN_R:
            table.unit_guesses[series.column] = Message(
                "{name}: '{header}' is taken to be in {unit}, as the USGS gives it.",
                name=table.name,
                header=header,
                unit=table.units[series.column],
            )
    return table


def _all_series(table: Table) -> list[CodedColumn]:
    columns = {header: column for column, header in enumerate(table.headers)}
    all_series = []
    for header, column in columns.items():
        # A spreadsheet makes a number of the header 00060.
        names = [header.zfill(5) + ending for ending in _QUALIFIER_ENDINGS]
        names.append(header + "_cd")
        qualifiers = next((columns[name] for name in names if name in columns), None)
        if header.endswith(_QUALIFIER_ENDINGS):
            continue
        words = re.split("[_:]", header if qualifiers is None else names[0].removesuffix("_cd"))
        parameter, statistic = _codes(words)
        if header in _GAUGINGS and "measurement_dt" in columns:
            parameter = _GAUGINGS[header]
        elif qualifiers is not None and "site_no" in columns:
            parameter = parameter or _NAMES_IN_R.get(header.split("_")[0], "")
        if parameter:
            all_series.append(CodedColumn(column, parameter, statistic, qualifiers))
    return all_series


def _codes(words: list[str]) -> tuple[str, str]:
    """The parameter and the statistic among the words of a header, or "" for each that is not."""
    numbers = [word for word in words if word.isdigit()]
    codes = [number for number in numbers if len(number) == 5]
    # In 69928_00060 the first is the number of the series, which may look like a code.
    if len(codes) > 1 and (len(numbers) > 2 or not words[0].isdigit() or words[0][0] == "0"):
        return codes[-2], codes[-1]
    statistic = _STATISTICS.get(words[-1], "")
    if "Observation" in words[-1] or "Tidal" in words[-1]:
        statistic = words[-1]
    return "".join(codes[-1:]), statistic


def _read_times(table: Table) -> None:
    """Where a column names the zones, it becomes the time of day with its offset from UTC."""
    column = first_column(table, *_TIME_HEADERS)
    zone_column = table.position("tz_cd")
    if column is None:
        return
    table.meanings[column] = "date"
    is_utc_midnight = any(str(time).endswith(_UTC_MIDNIGHT) for time in table.cells[column].head(1))
    if zone_column is None and not is_utc_midnight:
        return
    dates, clocks = split_times(table, column)
    if clocks.isin(["", "00:00:00", _UTC_MIDNIGHT]).all():
        table.cells[column] = dates
    elif zone_column is not None:
        if table.headers[column] == "measurement_dt":
            clocks = with_noon(table, clocks, "12:00")
        clocks = clocks.mask(clocks == "", "00:00")  # R leaves it out
        table.cells[zone_column] = with_offsets(table, dates, clocks, zone_column)
        table.cells[column] = dates
        table.meanings[zone_column] = "time"
