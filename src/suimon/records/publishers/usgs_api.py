"""Daily, continuous and field measurements from the USGS's Water Data API, with one row a value."""

from dataclasses import replace

import pandas as pd

from suimon.core.messages import Message
from suimon.records.headers.long_tables import widen
from suimon.records.publishers._usgs import CodedColumn, describe_series, peaks_refused
from suimon.records.publishers._usgs_times import split_times, with_noon
from suimon.records.table import Flag, Table

_KEYS = ["monitoring_location_id", "site_no", "time", "time_of_day"]
_SITE, _NUMBER, _DATE, _TIME, _VALUE, _UNIT, _QUALIFIERS = range(7)
_NO_DAY = Flag(Message("day unknown"), "suspect")


def recognises(table: Table) -> bool:
    headers = set(table.headers)
    has_source = not headers.isdisjoint(["monitoring_location_id", "unit_of_measure"])
    return has_source and {"parameter_code", "time", "value"} <= headers


def describe(table: Table) -> Table:
    if "water_year" in table.headers or "peak_since" in table.headers:
        raise peaks_refused(table.name)
    long = _long_table(table)
    if "geometry" in table.headers:  # as in POINT (-77.1 38.9)
        long.take_latitudes(table.texts_of("geometry").str.extract(r" (-?[\d.]+)\)$")[0])
    else:
        long.take_latitudes(table.texts_of("y"))
    if "day" in table.headers:
        long.flag(_VALUE, table.texts_of("day") == "", _NO_DAY)
    wide = widen(
        long,
        names=_names(table),
        values=_VALUE,
        keys=range(len(_KEYS)),
        units=_UNIT,
        beside=[_QUALIFIERS],
    )
    all_series = []
    for column in range(len(_KEYS), len(wide.headers), 2):
        parameter, _, rest = wide.headers[column].partition("_")
        all_series.append(CodedColumn(column, parameter, rest.partition("_")[0], column + 1))
    describe_series(wide, all_series)
    return wide


def _long_table(table: Table) -> Table:
    """The columns that count, in a fixed order, whichever of them the user has asked for."""
    sites = table.texts_of("monitoring_location_id")
    dates = table.cells[table.headers.index("time")]
    clocks = table.texts_of("time_of_day")
    has_clocks = (clocks != "").any()
    if has_clocks:
        dates, _ = split_times(table, table.headers.index("time"))
        clocks = with_noon(table, clocks, "12:00:00+00:00")
    approval = table.texts_of("approval_status") + table.texts_of("approvals_status")
    cells = {
        _SITE: sites,
        _NUMBER: sites.map({site: site.partition("-")[2] for site in sites.unique()}),
        _DATE: dates,
        _TIME: clocks,
        _VALUE: table.cells[table.headers.index("value")],
        _UNIT: table.texts_of("unit_of_measure"),
        _QUALIFIERS: approval + " " + table.texts_of("qualifier"),
    }
    meanings: dict[int, str | None] = dict.fromkeys(range(len(_KEYS)))
    return replace(
        table,
        headers=[*_KEYS, "value", "unit_of_measure", "qualifier"],
        units=[None] * len(cells),
        cells=pd.DataFrame(cells),
        layout=Message("USGS Water Data; {origin}", origin=table.layout),
        meanings=meanings | {_DATE: "date", _TIME: "time" if has_clocks else None},
        site=replace(table.site, station_columns=[_SITE, _NUMBER]),
    )


def _names(table: Table) -> "pd.Series[str]":
    """The header for each value, such as 00060_00003. A site's second sensor adds its series."""
    parameters = table.texts_of("parameter_code")
    statistics = table.texts_of("statistic_id")
    names = parameters.str.zfill(5) + "_" + statistics.str.zfill(5).mask(statistics == "", "")
    series = table.texts_of("time_series_id")
    by_site = series.groupby([table.texts_of("monitoring_location_id"), names])
    has_several = by_site.transform("nunique") > 1
    names = names.mask(has_several, names + "_" + series).str.rstrip("_")
    return names.mask(parameters == "", "")
