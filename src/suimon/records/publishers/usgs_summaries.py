"""The USGS's summaries of a site. Its monthly means are a record, and the others are refused."""

from suimon.core.errors import InputError
from suimon.core.messages import listing
from suimon.records.headers.long_tables import widen
from suimon.records.publishers._usgs import MEAN, CodedColumn, describe_series, peaks_refused
from suimon.records.table import Table
from suimon.records.variables import TIME_PARTS

_KEYS = {"site_no": None, "year_nu": "year", "month_nu": "month"}
_PRECIPITATION = "00045"


def recognises(table: Table) -> bool:
    headers = {header.lower() for header in table.headers}
    if "site_no" not in headers or not headers.isdisjoint(["datetime", "date", "lev_dt"]):
        return False
    has_times = any(table.meaning(column) in TIME_PARTS for column in range(len(table.headers)))
    lists_sites = "dec_lat_va" in headers and not has_times
    return "peak_va" in headers or "mean_va" in headers or lists_sites


def describe(table: Table) -> Table:
    if table.position("peak_va") is not None:
        raise peaks_refused(table.name)
    if table.position("mean_va") is None:
        raise InputError(
            "{name} describes sites of the USGS, and has no values. Download a site's daily or "
            "continuous values instead.",
            name=table.name,
        )
    if not {*_KEYS, "parameter_cd", "mean_va"} <= set(table.headers) or "day_nu" in table.headers:
        raise InputError(
            "{name} holds statistics by year or by day of the year, which are no record of steps. "
            "Download the site's daily or monthly values instead.",
            name=table.name,
        )
    return _monthly_means(table)


def _monthly_means(table: Table) -> Table:
    names = table.texts(table.headers.index("parameter_cd")).str.zfill(5)
    if "ts_id" in table.headers:
        names = table.texts(table.headers.index("ts_id")) + "_" + names
    keys = [table.headers.index(header) for header in _KEYS]
    wide = widen(table, names=names, values=table.headers.index("mean_va"), keys=keys)
    wide.layout = listing(["USGS", table.layout], "; ")
    wide.meanings = dict(enumerate(_KEYS.values()))
    wide.site.station_columns = [0]
    all_series = [
        CodedColumn(column, header.rpartition("_")[2], MEAN)
        for column, header in enumerate(wide.headers)
        if column >= len(keys)
    ]
    # A month's rain may be a total or a daily mean, and the file does not say which.
    describe_series(wide, [series for series in all_series if series.parameter != _PRECIPITATION])
    return wide
