"""Groundwater levels that the USGS has measured on visits to a well (gwlevels).

A level is a depth in lev_va, or an elevation in sl_lev_va. Newer files give each visit several
rows, one for the depth and one for each datum.
"""

from dataclasses import replace

import pandas as pd

from suimon.core.messages import Message, listing
from suimon.records.headers.long_tables import widen
from suimon.records.publishers._meanings import prefer
from suimon.records.publishers._usgs import PARAMETERS, CodedColumn, flag_qualifiers
from suimon.records.publishers._usgs_times import with_noon, with_offsets
from suimon.records.table import Table
from suimon.records.values.flags import PROVISIONAL

_DEPTH = "lev_va"
_ELEVATION = "sl_lev_va"
_STATUS_WORDS = {
    "2": "BELOW",
    "3": "ABOVE",
    "6": "NOMEASUREMENT",
    "C": "FROZEN",
    "D": "DRY",
    "F": "FLOWING",
    "O": "OBSTRUCTED",
    "P": "PUMPING",
    # Older files also tell of recent pumping, and of pumping nearby.
    "R": "PUMPING",
    "S": "PUMPING",
    "T": "PUMPING",
}
"""The qualifier that each code of lev_status_cd stands for."""
_SITE, _DATE, _TIME, _LEVEL, _STATUS = range(5)


def recognises(table: Table) -> bool:
    return "lev_dt" in table.headers and not {_DEPTH, _ELEVATION}.isdisjoint(table.headers)


def describe(table: Table) -> Table:
    visits = _visits(table)
    names = visits.cells.pop("name")
    flag_qualifiers(visits, CodedColumn(_LEVEL, "", qualifiers=_STATUS), is_flow=False)
    is_provisional = visits.cells.pop("approval") == "P"
    visits.flag(_LEVEL, is_provisional & visits.cells[_LEVEL].notna(), PROVISIONAL)
    wide = widen(visits, names=names, values=_LEVEL, keys=[_SITE, _DATE, _TIME])

    levels = range(_LEVEL, len(wide.headers))
    for column in levels:
        header, _, code = wide.headers[column].removesuffix(")").partition(" (")
        wide.meanings[column] = None
        wide.units[column] = PARAMETERS[code].unit if code in PARAMETERS else "ft"
        if header == _DEPTH:
            wide.downward.add(column)
    # The depth is what was measured, so it comes first among columns that are as full.
    ranked = sorted(levels, key=lambda at: (-wide.cells[at].count(), at not in wide.downward))
    prefer(wide, "head", ranked)
    return wide


def _visits(table: Table) -> Table:
    """The table with one row a level, and the name of its kind."""
    dates, clocks = _times(table)
    status = table.texts_of("lev_status_cd")
    words = {
        codes: " ".join(_STATUS_WORDS.get(code.strip(), "") for code in codes.split(","))
        for codes in status.unique()
    }
    rows = pd.DataFrame({_SITE: table.texts_of("site_no"), _DATE: dates, _TIME: clocks})
    rows[_STATUS] = status.map(words)
    rows["approval"] = table.texts_of("lev_age_cd")

    depths = table.texts_of(_DEPTH)
    elevations = table.texts_of(_ELEVATION)
    parameters = table.texts_of("parameter_cd")
    datums = table.texts_of("sl_datum_cd")
    is_elevation = (elevations != "") | (depths == "") & (datums != "")
    is_depth = (depths != "") | ~is_elevation & parameters.isin(["", "72019"])
    parts = []
    for header, levels, kinds, is_kept in (
        (_DEPTH, depths, parameters, is_depth),
        (_ELEVATION, elevations, parameters.mask(parameters == "", datums), is_elevation),
    ):
        names = kinds.map({kind: f"{header} ({kind})" if kind else header for kind in set(kinds)})
        part = rows.assign(name=names)
        part[_LEVEL] = levels.mask(levels == "")
        parts.append(part[is_kept & (dates != "")])
    return replace(
        table,
        headers=["site_no", "lev_dt", "lev_tm", "level", "lev_status_cd"],
        units=[None] * 5,
        cells=pd.concat(parts).sort_index(kind="stable"),
        layout=listing(["USGS", table.layout], "; "),
        meanings={_SITE: None, _DATE: "date", _TIME: "time"},
        site=replace(table.site, station_columns=[_SITE]),
    )


def _times(table: Table) -> tuple["pd.Series[str]", "pd.Series[str]"]:
    """The date and the time of each visit. Old visits may lack the time, the day or the month."""
    dates = table.texts_of("lev_dt").str.removesuffix(" 00:00:00")
    has_no_day = dates.str.fullmatch(r"\d{4}-\d\d")
    has_no_month = dates.str.fullmatch(r"\d{4}")
    if has_no_day.any():
        note = Message(
            "{name}: rows that give a month but no day are put on its 15th, {count:,} in all.",
            name=table.name,
            count=has_no_day.sum(),
        )
        table.notes.append(note)
    if has_no_month.any():
        note = Message(
            "{name}: rows that give only a year are left out, {count:,} in all.",
            name=table.name,
            count=has_no_month.sum(),
        )
        table.notes.append(note)
    dates = dates.mask(has_no_day, dates + "-15").mask(has_no_month, "")

    clocks = table.texts_of("lev_tm")
    if (clocks == "").all():
        return dates, clocks
    clocks = with_noon(table, clocks, "12:00")
    clocks = clocks.mask(clocks.str.isdigit(), clocks.str.zfill(4))
    zone_column = table.position("lev_tz_cd")
    if zone_column is not None:
        clocks = with_offsets(table, dates, clocks, zone_column)
    return dates, clocks
