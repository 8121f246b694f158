"""Choosing one station from a table that has several, one under another or side by side."""

from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, Option, listing, sentences, warning
from suimon.records.headers.naming import find_columns
from suimon.records.options import ReadOptions, named_columns
from suimon.records.patterns import phrase
from suimon.records.table import Table
from suimon.records.text import SUMMARY_LABELS, plain
from suimon.records.variables import VARIABLES

_MOST_LISTED = 10
STATION_HEADER = phrase(
    r"""
    (?:^|[\W_])(?:stations?|sites?|stn|gauge|gage|well|location|messstelle|estaci[oó]n|poste)
    (?:[\W_]?(?:id|no|nr|num|number|name|code))?$
    | ^(?:id|name|code)$
    | (?:観測所|観測局|地点|局|井戸)(?:名|番号|記号|コード|id)?$
    """
)


def find_stations(table: Table, times: Collection[int], used: Collection[int]) -> None:
    """Find the columns that name each row's station, in a table of no publisher's format.

    They count only where two stations share a time. Where one follows another, it may be the same
    gauge under a new name, so the table gets a warning.
    """
    if table.site.station_columns or not table.form.users_own:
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
    labels = _filled_down(table.texts(columns[0]))
    repeats = table.cells.duplicated(list(times)).sum()
    if table.cells[list(times)].assign(station=labels).duplicated().sum() < repeats:
        table.site.station_columns = columns
        return
    labels = labels[labels != ""]
    if table.headers[columns[0]].lower() == "code" and labels.str.len().max() == 1:
        return  # such as A and E, which are codes of quality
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
    if not table.site.station_columns:
        return
    _drop_last_summary(table)
    labels = [table.texts(column) for column in table.site.station_columns]
    header = table.headers[table.site.station_columns[0]]  # joined downloads repeat it
    stations = [label for label in labels[0].unique() if label not in ("", header)]
    if len(stations) < 2:
        return
    if wanted is None:
        raise _no_choice(table, stations)
    if table.form.users_own:
        labels = list(map(_filled_down, labels))
    is_kept = np.zeros(len(table.cells), bool)
    for column in labels:
        matching = [label for label in column.unique() if station_key(label) == station_key(wanted)]
        is_kept |= column.isin(matching).to_numpy()
    if not is_kept.any():
        fault = unknown("station", str(wanted), stations[:_MOST_LISTED])
        raise InputError("{place}: {fault}", place=table.name, fault=fault)
    table.options_used.add("station")
    table.cells = table.cells[is_kept]


def _drop_last_summary(table: Table) -> None:
    """A last row of totals, or a remark, is no further station."""
    if len(table.cells) < 2:
        return
    last = table.cells.iloc[-1, : len(table.headers)].dropna()
    if last.empty or (len(last) > 1 and plain(last.iloc[0]).lower() not in SUMMARY_LABELS):
        return
    if not plain(last.iloc[0])[:1].isdigit():
        table.note_footer(table.cells.index[-1])
        table.cells = table.cells.iloc[:-1]


def _filled_down(labels: "pd.Series[str]") -> "pd.Series[str]":
    """A station may be written only in its first row, as merged cells are saved."""
    rows = np.where(labels != "", np.arange(len(labels)), 0)
    return labels.iloc[np.maximum.accumulate(rows)].set_axis(labels.index)


def station_key(label: object) -> str:
    """A station's number loses its leading zeros when it is read as a number."""
    return plain(label).casefold().lstrip("0")


def choose_station(table: Table, options: ReadOptions) -> None:
    """Keep the station that the user wants, of those that the table's format has found."""
    _keep_rows(table, options.get("station"))
    _keep_columns(table, options)


def _keep_rows(table: Table, wanted: str | int | None) -> None:
    """Of stations one under another, keep one, without the variables that only the others have."""
    all_rows = len(table.cells)
    keep_one_station(table, wanted)
    if len(table.cells) == all_rows:
        return
    variables = [column for column, meaning in table.meanings.items() if meaning in VARIABLES]
    empty = [column for column in variables if table.cells[column].isna().all()]
    if empty != variables:
        table.meanings.update(dict.fromkeys(empty))


def _keep_columns(table: Table, options: ReadOptions) -> None:
    """Of stations side by side, take the meanings from the columns of all but one."""
    stations = list(dict.fromkeys(table.site.column_stations.values()))
    if len(stations) < 2:
        return
    wanted = options.get("station")
    if wanted is not None:
        chosen = {_station_called(table, stations, str(wanted))}
        table.options_used.add("station")
    else:
        chosen = {
            table.site.column_stations[column]
            for header in named_columns(options).values()
            for column in find_columns(table, header)
            if column in table.site.column_stations
        }
    if not chosen:
        raise _no_choice(table, stations)
    others = [
        column for column, station in table.site.column_stations.items() if station not in chosen
    ]
    if wanted is None:  # to name a column is not to give up what only another station measures
        counts = Counter(map(table.meaning, table.site.column_stations))
        others = [column for column in others if counts[table.meaning(column)] > 1]
    table.meanings.update(dict.fromkeys(others))


def _station_called(table: Table, stations: list[str], wanted: str) -> str:
    """The station of that name, or the only one that has those words in its name."""
    words = _words(wanted)
    matching = [station for station in stations if _words(station) == words]
    if not matching:
        matching = [station for station in stations if words <= _words(station)]
    if not matching:
        fault = unknown("station", wanted, stations)
        raise InputError("{place}: {fault}", place=table.name, fault=fault)
    if len(matching) > 1:
        raise _no_choice(table, matching)
    return matching[0]


def _words(station: str) -> set[str]:
    return set(map(station_key, plain(station).split()))


def _no_choice(table: Table, stations: list[str]) -> InputError:
    fault = Message(
        "{name} has {count:,} stations ({stations}). Choose one with {option}.",
        name=table.name,
        count=len(stations),
        stations=listing(stations[:_MOST_LISTED]),
        option=Option("station", stations[0]),
    )
    for column, station in table.site.column_stations.items():
        variable = table.meaning(column)
        if station == stations[0] and variable and table.headers[column] != station:
            option = Option("columns", {variable: table.headers[column]})
            remedy = Message("Or name one of its columns, as in {option}.", option=option)
            return InputError(sentences(fault, remedy))
    return InputError(fault)
