"""Station files of the Deutscher Wetterdienst's Climate Data Center (DWD CDC)."""

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, warning
from suimon.records.publishers._columns import columns_under, first_column, has_headers, numbers_in
from suimon.records.publishers._cut_off import cut_off
from suimon.records.publishers._meanings import follow, note_day
from suimon.records.table import Flag, Meaning, Table
from suimon.records.timing.seconds import HOUR_S

_STATIONS = ("STATIONS_ID", "Stationsindex")
_TIMES = ("MESS_DATUM", "MESS_DATUM_BEGINN", "Datum", "Monat")

# The long headers are those of files from before 2017, and of the urban stations.
_HEADERS = {
    Meaning("precip", "mm"): "RSK RS R1 RWS_10 RS_05 RS_01 MO_RR NIEDERSCHLAGSHOEHE "
    "RWH_05 RWH_01 RTH_05 RTH_01",  # the bucket and the drop counter alone
    Meaning("temperature", "degC"): "TMK TT_TU TT_10 TT TT_STD MO_TT LUFTTEMPERATUR",
    Meaning("max_temperature", "degC"): "TXK TX_10 MO_TX LUFTTEMPERATUR_MAXIMUM",
    Meaning("min_temperature", "degC"): "TNK TN_10 MO_TN LUFTTEMPERATUR_MINIMUM",
    Meaning("sunshine_duration", "h"): "SDK SD_10 SD_STRAHL MO_SD_S SONNENSCHEINDAUER",
    Meaning("sunshine_duration", "min"): "SD_SO STUNDENSUMME_SONNENSCHEIN",
    # Over grass: by the FAO's equation under two names, by the model AMBAV, and by Haude's.
    Meaning("pet", "mm"): "VPGFAO VPGPM VPGB VPGH",
    Meaning(None, "mm"): "VGSL VGLS VRGS_AG VRGL_AG",  # the actual evaporation from grass
}
_MEANINGS = {header: meaning for meaning, headers in _HEADERS.items() for header in headers.split()}
_QUALITY_LEVELS = {"1": Flag(Message("only formally checked"), "kept")}
_RAIN_DAY_HOUR = 6

# Times are written as numbers, from yyyymmdd to yyyymmddHHMM.
_SMALLEST_HOUR = 1e9
_SMALLEST_MINUTE = 1e11
_FIRST_HOUR_OF_2000 = 2000_01_01_00
_FIRST_MINUTE_IN_UTC = 1999_12_31_23_00  # which is midnight in MEZ
_FIRST_MINUTE_OF_2000 = 2000_01_01_00_00
_MOST_MINUTES = 3_000_000  # a download has a month of them

_AT_THE_TURN = Flag(Message("ambiguous at the change from MEZ to UTC"), "missing")
_IN_A_WET_SPAN = Flag(Message("one value for several minutes"), "suspect")


def recognises(table: Table) -> bool:
    if has_headers(table, "Stationsindex"):  # derived values, under headers that anyone may use
        return first_column(table, "VPGFAO", "VPGPM", "VPGB", "VPGH") is not None
    return has_headers(table, "STATIONS_ID") and first_column(table, *_TIMES[:2]) is not None


def describe(table: Table) -> Table:
    """A file of daily or monthly values, or of hours or minutes with times at their ends."""
    if first_column(table, "JA_RR", "JA_TT") is not None:
        raise InputError(
            "{name} has one value a year. Download the monthly or the daily values.",
            name=table.name,
        )
    table.cells = table.cells.dropna(how="all")
    _check_last_row(table)
    # Downloads that were joined repeat their header.
    table.cells = table.cells[~table.texts(0).isin(_STATIONS)]
    time_column = first_column(table, *_TIMES)
    if time_column is None or table.cells.empty:
        return table
    times = _as_digits(table, time_column)
    has_minutes = bool((times >= _SMALLEST_MINUTE).any())
    has_hours = bool((times >= _SMALLEST_HOUR).any())
    end_column = table.position("MESS_DATUM_ENDE")
    if has_minutes and end_column is not None:
        time_column = end_column

    meanings = {table.headers[time_column]: Meaning("date"), **_MEANINGS}
    measured = follow(table, "DWD CDC", meanings)
    table.site.station_columns = columns_under(table, *_STATIONS)
    for column in measured:
        _flag_quality(table, column)

    if has_hours:
        table.clock.stamp = "end"
        table.clock.utc_offset = 0
    if has_minutes:
        _settle_clock_of_minutes(table, times, measured)
        _spread_spans(table, times, measured)
    elif has_hours:
        _note_early_hours(table, times)
    else:
        note_day(table, first_column(table, "RSK", "RS"), _RAIN_DAY_HOUR)
    return table


def _check_last_row(table: Table) -> None:
    """Each row ends with eor, for "end of record", so a row that was cut off shows."""
    column = table.position("eor")
    if column is None or len(table.cells) < 2:
        return
    before, last = table.cells[column].iloc[-2:]
    if pd.notna(before) and pd.isna(last):
        table.notes.append(cut_off(table.name))
        table.cells = table.cells.iloc[:-1].copy()


def _as_digits(table: Table, column: int) -> Floats:
    """The times as the DWD writes them, even if a spreadsheet or pandas has made dates of them."""
    numbers = numbers_in(table, column)
    cells = table.cells[column]
    if not pd.api.types.is_datetime64_any_dtype(cells):
        return numbers
    times = cells.dt
    digits = times.year * 1e4 + times.month * 1e2 + times.day
    if times.minute.any():
        digits = digits * 1e4 + times.hour * 1e2 + times.minute
    elif times.hour.any():
        digits = digits * 1e2 + times.hour
    return np.asarray(digits, float)


def _flag_quality(table: Table, column: int) -> None:
    """A level of quality holds for the columns that follow it."""
    for before in reversed(range(column)):
        if table.headers[before].upper().startswith(("QN", "QUALITAETS_NIVEAU")):
            table.flag_by_codes(column, before, _QUALITY_LEVELS)
            table.consulted.add(before)  # or NIVEAU would look like a water level
            return


def _note_early_hours(table: Table, times: Floats) -> None:
    if not has_headers(table, "R1") and (times < _FIRST_HOUR_OF_2000).any():
        note = Message(
            "{name}: times are taken as UTC, though some stations kept MEZ or solar time before "
            "2000. The download's Metadaten_Parameter file says when.",
            name=table.name,
        )
        table.notes.append(note)


def _settle_clock_of_minutes(table: Table, times: Floats, measured: list[int]) -> None:
    """Files of 1, 5 and 10 minutes are in MEZ, which is UTC+1, until the end of 1999."""
    if not (times < _FIRST_MINUTE_IN_UTC).any():
        return
    if (times > _FIRST_MINUTE_OF_2000).any():
        mixed = Message(
            "{name}: the DWD's times are MEZ until 1999 and UTC from 2000, but all are taken as "
            "UTC. Give its own files, which end with 1999, so that each keeps its clock.",
            name=table.name,
        )
        table.notes.append(warning(mixed))
        return
    table.clock.utc_offset = HOUR_S
    table.notes.append(Message("{name}: times before 2000 are MEZ, or UTC+1.", name=table.name))
    # The last hour of 1999 is listed once on each clock, and nothing says which row is which.
    rows = pd.DataFrame({"time": times, "station": table.texts_of("STATIONS_ID").to_numpy()})
    is_twice = rows.duplicated(keep=False).to_numpy() & (times >= _FIRST_MINUTE_IN_UTC)
    for column in measured:
        table.flag(column, is_twice | (times >= _FIRST_MINUTE_OF_2000), _AT_THE_TURN)


def _spread_spans(table: Table, first_minutes: Floats, measured: list[int]) -> None:
    """Give a row to each minute, where a historical file has one row for a whole dry spell."""
    end_column = table.position("MESS_DATUM_ENDE")
    if end_column is None or not has_headers(table, "RS_01"):
        return
    firsts = _as_minutes(first_minutes)
    lasts = _as_minutes(_as_digits(table, end_column))
    is_wrong = ~(firsts <= lasts)
    counts = np.where(is_wrong, 0, (lasts - firsts).astype(np.int64) + 1)
    is_wrong |= np.cumsum(counts) > _MOST_MINUTES
    if is_wrong.any():
        raise InputError(
            "{place}: the row's first and last minute are no times in order, or take the file past "
            "{limit:,} minutes. Correct them, or split the file.",
            place=table.place_of_row(int(is_wrong.argmax())),
            limit=_MOST_MINUTES,
        )
    for column in measured:
        table.flag(column, (counts > 1) & (numbers_in(table, column) > 0), _IN_A_WET_SPAN)
    rows = np.repeat(np.arange(counts.size), counts)
    into_span = np.arange(rows.size) - (np.cumsum(counts) - counts)[rows]
    table.cells = table.cells.iloc[rows].copy()
    table.cells[end_column] = (firsts[rows] + into_span).astype("datetime64[s]")


def _as_minutes(digits: Floats) -> Array:
    texts = pd.Series(digits).map("{:.0f}".format)
    texts = texts.where(digits >= _SMALLEST_MINUTE)
    times = pd.to_datetime(texts, format="%Y%m%d%H%M", errors="coerce")
    return np.asarray(times, "datetime64[m]")
