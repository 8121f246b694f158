"""The times of the USGS, and the zones that it names in a column such as tz_cd."""

import zoneinfo

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.records.table import Table

# This is the USGS's own list, in which GST is Guam, IST Israel, and SST Swedish summer time.
_ZONES_BY_OFFSET = {
    "-12:00": "IDLW",
    "-11:00": "ZP-11",
    "-10:00": "HST",
    "-09:00": "AKST HDT",
    "-08:00": "PST AKDT",
    "-07:00": "MST PDT",
    "-06:00": "CST MDT",
    "-05:00": "EST CDT",
    "-04:00": "AST EDT",
    "-03:30": "NST NFT",
    "-03:00": "ADT ZP-3",
    "-02:30": "NDT",
    "-02:00": "ZP-2",
    "-01:00": "WAT",
    "+00:00": "UTC GMT WET",
    "+01:00": "BST CET DNT DST FST MET MEWT MEZ NOR SET SWT WETDST",
    "+02:00": "EET IST CETDST FWT METDST MEST SST",
    "+03:00": "BT EETDST",
    "+03:30": "IT",
    "+04:00": "ZP4",
    "+04:30": "AFT",
    "+05:00": "ZP5",
    "+06:00": "ZP6",
    "+07:00": "WAST",
    "+07:30": "JT",
    "+08:00": "AWST CCT WST WADT",
    "+08:30": "MT",
    "+09:00": "JST KST AWSST WDT",
    "+09:30": "ACST CAST SAT",
    "+10:00": "GST AEST EAST LIGT",
    "+10:30": "ACSST CADT SADT",
    "+11:00": "ZP11 AESST EASST",
    "+12:00": "IDLE NZST NZT",
    "+13:00": "NZDT",
}
_OFFSETS = {zone: offset for offset, zones in _ZONES_BY_OFFSET.items() for zone in zones.split()}


def split_times(table: Table, column: int) -> tuple["pd.Series[str]", "pd.Series[str]"]:
    """The dates of a column, and its times of day, which are empty where there are none."""
    times = table.cells[column]
    if pd.api.types.is_datetime64_dtype(times) and not times.hasnans:
        # Few days and few times of day are distinct, so only those are written out.
        day_codes, days = pd.factorize(times.dt.normalize())
        clock_codes, clocks = pd.factorize(times - times.dt.normalize())
        dates = pd.DatetimeIndex(days).strftime("%Y-%m-%d").to_numpy(object)
        texts = np.array([str(clock).rpartition(" ")[2] for clock in clocks], object)
        return (
            pd.Series(dates[day_codes], times.index, dtype=object),
            pd.Series(texts[clock_codes], times.index, dtype=object),
        )
    cells = times.astype(str).fillna("").str.replace(r"(?<=\d)T", " ", regex=True)
    parts = cells.str.strip().str.partition(" ").reindex(columns=range(3)).astype(str)
    return parts[0], parts[2]


def with_noon(table: Table, clocks: "pd.Series[str]", noon: str) -> "pd.Series[str]":
    """The times of visits, with `noon` for those of which only the date is known."""
    is_unknown = clocks == ""
    if is_unknown.any():
        note = Message(
            "{name}: rows that give no time of day are put at noon, {count:,} in all.",
            name=table.name,
            count=is_unknown.sum(),
        )
        table.notes.append(note)
    return clocks.mask(is_unknown, noon)


def with_offsets(
    table: Table, dates: "pd.Series[str]", clocks: "pd.Series[str]", zone_column: int
) -> "pd.Series[str]":
    """The times of day with their offsets from UTC. A row without a zone has its neighbour's."""
    zones = table.texts(zone_column)
    has_offsets = clocks.head(1).str.contains(r"[+Z-]").any()
    if has_offsets or (zones == "").all():
        return clocks
    zones = zones.mask(zones == "").ffill().bfill()
    offsets = zones.map(_OFFSETS).astype(object)
    for zone in zones[offsets.isna()].unique():
        rows = (zones == zone).to_numpy()
        place = table.place_of_row(int(rows.argmax()))
        offsets[rows] = _offsets_of_region(dates[rows] + " " + clocks[rows], zone, place)
    return clocks + offsets


def _offsets_of_region(times: "pd.Series[str]", zone: str, place: str) -> "pd.Series[str]":
    """R's dataRetrieval names a region, such as America/Denver, and lists its rows in order."""
    try:
        local = pd.DatetimeIndex(pd.to_datetime(times, format="ISO8601"))
        local = local.tz_localize(zoneinfo.ZoneInfo(zone), ambiguous=~local.duplicated())
    except (KeyError, ValueError, OSError, TypeError):
        raise InputError(
            "{place}: the time zone '{zone}' is not known. Download it in UTC.",
            place=place,
            zone=zone,
        ) from None
    return pd.Series(local.strftime("%z"), times.index)
