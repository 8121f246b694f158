"""Readings of England's Environment Agency, from its hydrology and flood-monitoring services."""

import re

from suimon.core.messages import Message
from suimon.records.publishers._columns import add_stations, first_column, has_headers
from suimon.records.publishers._meanings import follow, note_day
from suimon.records.publishers._series import (
    DAILY,
    MAXIMA,
    MINIMA,
    SUBDAILY,
    Series,
    keep_finest,
    with_series,
)
from suimon.records.table import Flag, Meaning, Table
from suimon.records.values.flags import ESTIMATED, MISSING, SUSPECT

# A measure is a station and a series, as in 7b1c…-flow-m-86400-m3s-qualified for the archive, and
# 1303TH-level-stage-i-15_min-mASD for flood monitoring.
_SERIES = re.compile(r"-(?P<code>(?:flow|level|rainfall|gw|temperature)-[^/]{1,80})$")
_VARIABLES = {
    "flow": "discharge",
    "level": "stage",
    "rainfall": "precip",
    "gw": "head",
    "temperature": "temperature",
}
_UNITS = {
    "m3s": "m3/s",
    "m3_s": "m3/s",
    "l_s": "l/s",
    "Ml_d": "1000 m3/d",
    "mm": "mm",
    "m": "m",
    "mAOD": "m",  # above Ordnance Datum
    "mASD": "m",  # above the station's datum
    "mBDAT": "m",  # below the station's datum
    "deg_C": "degC",
}
_CAVEATS = {
    "max": MAXIMA,
    "min": MINIMA,
    "downstage": Message("the level downstream of the structure"),
}
_QUALITIES = {
    "Suspect": SUSPECT,
    "Missing": MISSING,
    "Estimated": ESTIMATED,
    "Unchecked": Flag(Message("unchecked"), "kept"),
}
_INCOMPLETE = Flag(Message("incomplete"), "suspect")
_WATER_DAY_HOUR = 9


def recognises(table: Table) -> bool:
    if (
        not has_headers(table, "measure", "value")
        or first_column(table, "dateTime", "date") is None
    ):
        return False
    if has_headers(table, "completeness", "quality"):
        return True
    return any(_series_of(measure) for measure in table.texts_of("measure").unique()[:100])


def describe(table: Table) -> Table:
    """Flow, level, rain or groundwater, as the measure of each row says. The clock is GMT."""
    measures = table.texts_of("measure")
    parts = {measure: _station_and_code(measure) for measure in measures.unique()}
    known = {code: series for _, code in parts.values() if (series := _series_of(f"-{code}"))}
    codes = measures.map({measure: code for measure, (_, code) in parts.items()})
    codes = keep_finest(table, codes, known)

    is_daily = bool(known) and all(series.period == DAILY for series in known.values())
    times = ("date", "dateTime") if is_daily and _clocks_differ(table) else ("dateTime", "date")
    meanings = {**dict.fromkeys(times, Meaning("date")), "value": Meaning(None)}
    (values,) = follow(table, "Environment Agency", meanings)
    _flag_quality(table, values)

    if _needs_a_station(list(parts.values()), known):
        stations = {measure: station for measure, (station, _) in parts.items()}
        add_stations(table, table.texts_of("measure").map(stations))
    table = with_series(table, codes, known, values)

    if is_daily:
        table.clock.stamp = "start"
        for column, meaning in table.meanings.items():
            if meaning in _VARIABLES.values():
                note_day(table, column, _WATER_DAY_HOUR)
    table.clock.utc_offset = 0
    return table


def _flag_quality(table: Table, values: int) -> None:
    quality = table.position("quality")
    if quality is not None:
        table.flag_by_codes(values, quality, _QUALITIES)
    is_in_doubt = table.texts_of("quality").isin(["Suspect", "Missing"])
    is_incomplete = table.texts_of("completeness") == "Incomplete"
    table.flag(values, is_incomplete & table.cells[values].notna() & ~is_in_doubt, _INCOMPLETE)


def _clocks_differ(table: Table) -> bool:
    """Whether the days do not all begin at one time of day, or have none."""
    clocks = table.texts_of("dateTime").str.extract(r"(\d?\d:\d\d)", expand=False)
    return clocks.nunique(dropna=False) > 1 or bool(clocks.isna().all())


def _station_and_code(measure: str) -> tuple[str, str]:
    """The two parts of a measure. One of an unknown kind is all station."""
    notation = measure.rpartition("/")[2]
    found = _SERIES.search(notation)
    if not found:
        return notation, notation
    return notation[: found.start()], found["code"].removesuffix("-qualified")


def _series_of(measure: str) -> Series | None:
    found = _SERIES.search(measure)
    if not found:
        return None
    parameter, *words = found["code"].removesuffix("-qualified").split("-")
    if not words or words[-1] not in _UNITS:
        return None
    return Series(
        variable="head" if "groundwater" in words else _VARIABLES[parameter],
        unit=_UNITS[words[-1]],
        period=DAILY if "86400" in words else SUBDAILY,
        caveat=next((_CAVEATS[word] for word in words if word in _CAVEATS), ""),
        is_downward=words[-1] == "mBDAT",
    )


def _needs_a_station(measures: list[tuple[str, str]], known: dict[str, Series]) -> bool:
    """Whether one variable comes from several stations. A rain gauge may go with a river's."""
    stations_by_variable: dict[str, set[str]] = {}
    for station, code in measures:
        if station and (code in known or not known):
            variable = known[code].variable if known else ""
            stations_by_variable.setdefault(variable, set()).add(station)
    return any(len(stations) > 1 for stations in stations_by_variable.values())
