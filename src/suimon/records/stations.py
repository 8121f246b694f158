"""Choosing one station from a table that lists several, one under another."""

import numpy as np

from suimon.core.errors import InputError, unknown
from suimon.core.messages import Option, listing
from suimon.records.table import Table
from suimon.records.variables import plain

_MOST_LISTED = 10


def keep_one_station(table: Table, wanted: str | int | None) -> None:
    """Drop the rows of all other stations. A table of one station is kept, whatever is wanted."""
    if not table.station_columns:
        return
    labels = [table.texts(column) for column in table.station_columns]
    stations = [label for label in labels[0].unique() if label]
    if len(stations) < 2:
        return
    if wanted is None:
        raise InputError(
            "{name} has {count:,} stations ({stations}). Choose one with {option}.",
            name=table.name,
            count=len(stations),
            stations=listing(stations[:_MOST_LISTED]),
            option=Option("station", stations[0]),
        )
    is_kept = np.zeros(len(table.cells), bool)
    for column in labels:
        matching = [label for label in column.unique() if _key(label) == _key(wanted)]
        is_kept |= column.isin(matching).to_numpy()
    if not is_kept.any():
        fault = unknown("station", str(wanted), stations[:_MOST_LISTED])
        raise InputError("{place}: {fault}", place=table.name, fault=fault)
    table.options_used.add("station")
    table.cells = table.cells[is_kept]


def _key(label: object) -> str:
    """A station's number loses its leading zeros when it is read as a number."""
    return plain(label).casefold().lstrip("0")
