"""Choosing one station from a table that lists several, one under another."""

import re
from collections.abc import Collection

import numpy as np

from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, Option, listing, warning
from suimon.records.table import Table
from suimon.records.variables import plain

_MOST_LISTED = 10
STATION_HEADER = re.compile(
    r"""
    (?:^|[\W_])(?:stations?|sites?|stn|gauge|gage|well|location|messstelle|estaci[oó]n|poste)
    (?:[\W_]?(?:id|no|nr|num|number|name|code))?$
    | ^(?:id|name|code)$
    | (?:観測所|観測局|地点|局|井戸)(?:名|番号|記号|コード|id)?$
    """,
    re.IGNORECASE | re.VERBOSE,
)


def find_stations(table: Table, times: Collection[int], used: Collection[int]) -> None:
    """Find the columns that name each row's station, in a table of no publisher's format.

    They count only where two stations share a time. Where one follows another, it may be the same
    gauge under a new name, so the table gets a warning.
    """
    if table.station_columns or not table.users_own:
        return
    columns = [
        column
        for column, header in enumerate(table.headers)
        if column not in used and STATION_HEADER.search(header)
    ]
    counts = {column: table.cells[column].nunique() for column in columns}
    columns = [column for column in columns if 1 < counts[column] <= len(table.cells) / 2]
    if not columns:
        return
    repeats = table.cells.duplicated(list(times)).sum()
    if table.cells.duplicated([*times, columns[0]]).sum() < repeats:
        table.station_columns = columns
        return
    labels = table.texts(columns[0])
    labels = labels[labels != ""]
    change = int((labels != labels.iloc[0]).argmax())
    note = Message(
        "{place}: '{header}' changes from {old} to {new}, and the rows are read as one record. "
        "Check that they belong together.",
        place=table.place(labels.index[change]),
        header=table.headers[columns[0]],
        old=labels.iloc[0],
        new=labels.iloc[change],
    )
    table.notes.append(warning(note))


def keep_one_station(table: Table, wanted: str | int | None) -> None:
    """Drop the rows of all other stations. A table of one station is kept, whatever is wanted."""
    if not table.station_columns:
        return
    labels = [table.texts(column) for column in table.station_columns]
    header = table.headers[table.station_columns[0]]  # joined downloads repeat it
    stations = [label for label in labels[0].unique() if label not in ("", header)]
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
