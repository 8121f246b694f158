"""Exports of France's HydroPortail, whose header gives a unit but no variable."""

import re

from suimon.records.headers.spellings import unit_of
from suimon.records.publishers._columns import has_headers
from suimon.records.publishers._meanings import follow
from suimon.records.publishers._sandre import flag_river_values
from suimon.records.table import Meaning, Table

_VALUE = re.compile(r"Valeur \(en (?P<unit>[^)]{1,9})\)")
_VARIABLES = {"m3/s": "discharge", "l/s": "discharge", "m": "stage", "cm": "stage", "mm": "stage"}


def recognises(table: Table) -> bool:
    return has_headers(table, "Date (TU)") and any(map(_VALUE.fullmatch, table.headers))


def describe(table: Table) -> Table:
    """A flow or a level, on universal time."""
    meanings = {"Date (TU)": Meaning("date", "UTC")}
    for header in table.headers:
        found = _VALUE.fullmatch(header)
        if found:
            unit = unit_of(found["unit"]) or found["unit"]
            meanings[header] = Meaning(_VARIABLES.get(unit), unit)
    for column in follow(table, "HydroPortail", meanings):
        flag_river_values(table, column, qualification=["Qualification"], status=["Statut"])
    return table
