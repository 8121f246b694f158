"""The CAMELS sets that have a file for each variable, which only the file's name gives.

Those of Australia, Chile and India have a column for each gauge. New Zealand's has a file for each.
"""

import re
from pathlib import PurePath

from suimon.core.messages import Message
from suimon.records.publishers._columns import first_column, has_headers
from suimon.records.publishers._lines import table_at
from suimon.records.publishers._meanings import follow, keep_only_date, name_format
from suimon.records.table import Meaning, Table
from suimon.records.variables import TIME_PARTS, in_words

SIGNATURE = re.compile(r'\A"?gauge_id"?[\t,;]"?\d{7,8}\b')
"""Chile's first edition has gauge_id above its dates."""

_GAUGE = re.compile(r"[A-Z]{0,2}\d{4,8}[A-Z]?")
_FILES = {
    r"streamflow_mld": Meaning("discharge", "ML/d"),
    r"streamflow_mm|q_mm_day": Meaning("discharge", "mm/d"),
    r"streamflow_m3s|q_m3s_day|streamflow_observed": Meaning("discharge", "m3/s"),
    r"precipitation_(awap|agcd|silo)|precip_(cr2met|chirps|mswep|tmpa)": Meaning("precip", "mm/d"),
    r"et_(morton_wet|morton_point|short_crop|tall_crop)_silo": Meaning("pet", "mm/d"),
    r"pet_hargreaves": Meaning("pet", "mm/d"),
    r"tmax_(awap|agcd|silo|cr2met)": Meaning("max_temperature", "degC"),
    r"tmin_(awap|agcd|silo|cr2met)": Meaning("min_temperature", "degC"),
    r"tmean_cr2met": Meaning("temperature", "degC"),
}
_MONTHLY_OR_YEARLY = re.compile(r"_(mon|year)\b")

_NEW_ZEALAND = re.compile(r"(flow|precipitation|pet|temperature)_station_id_\d+")
_NEW_ZEALAND_MEANINGS = {
    "time": Meaning("date"),
    "date": Meaning("date"),
    "flow": Meaning("discharge", "m3/s"),
    "precipitation": Meaning("precip", "mm"),
    "PET": Meaning("pet", "mm"),
    "temperature": Meaning("temperature", "K"),
}


def read(text: bytes, name: str, origin: str) -> Table:
    table = table_at(SIGNATURE, text, name, origin)
    keep_only_date(table)
    return describe(table)


def recognises(table: Table) -> bool:
    if _NEW_ZEALAND.search(_file_name(table)):
        return first_column(table, "flow", "precipitation", "PET", "temperature") is not None
    return _meaning_in_name(table) is not None and bool(_gauges(table))


def describe(table: Table) -> Table:
    if _NEW_ZEALAND.search(_file_name(table)):
        follow(table, "CAMELS-NZ", _NEW_ZEALAND_MEANINGS, marks=None)
        table.clock.date_order = "dmy"
        return table

    name_format(table, "CAMELS")
    meaning = _meaning_in_name(table)
    if meaning is None or meaning.variable is None:
        return table
    for column in range(len(table.headers)):
        if table.meaning(column) not in TIME_PARTS:
            table.meanings[column] = None
    table.site.column_stations = _gauges(table)
    for column in table.site.column_stations:
        table.meanings[column] = meaning.variable
        table.units[column] = meaning.unit
    note = Message(
        "{name} is taken as {variable} in {unit}, by its name.",
        name=table.name,
        variable=in_words(meaning.variable),
        unit=meaning.unit,
    )
    table.notes.append(note)
    return table


def _file_name(table: Table) -> str:
    return PurePath(table.name).name.lower()


def _meaning_in_name(table: Table) -> Meaning | None:
    name = _file_name(table)
    is_anyones = "streamflow_observed" in name and not has_headers(table, "year", "month", "day")
    if is_anyones or _MONTHLY_OR_YEARLY.search(name):
        return None
    return next((meaning for words, meaning in _FILES.items() if re.search(words, name)), None)


def _gauges(table: Table) -> dict[int, str]:
    headers = enumerate(table.headers)
    return {column: header for column, header in headers if _GAUGE.fullmatch(header)}
