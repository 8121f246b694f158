"""Choosing one station before the columns are chosen, since stations differ in their columns."""

from collections import Counter

from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, Option, listing, sentences
from suimon.records.headers.naming import find_columns
from suimon.records.headers.stations import keep_one_station
from suimon.records.options import ReadOptions, named_columns
from suimon.records.table import Table
from suimon.records.variables import VARIABLES, plain

_MOST_LISTED = 10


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
    stations = list(dict.fromkeys(table.column_stations.values()))
    if len(stations) < 2:
        return
    wanted = options.get("station")
    if wanted is not None:
        chosen = {_station_called(table, stations, str(wanted))}
        table.options_used.add("station")
    else:
        chosen = {
            table.column_stations[column]
            for header in named_columns(options).values()
            for column in find_columns(table, header)
            if column in table.column_stations
        }
    if not chosen:
        raise _no_choice(table, stations)
    others = [column for column, station in table.column_stations.items() if station not in chosen]
    if wanted is None:  # to name a column is not to give up what only another station measures
        counts = Counter(map(table.meaning, table.column_stations))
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
    """A station's number loses its leading zeros when it is read as a number."""
    return {word.lstrip("0") for word in plain(station).casefold().split()}


def _no_choice(table: Table, stations: list[str]) -> InputError:
    fault = Message(
        "{name} has {count:,} stations ({stations}). Choose one with {option}.",
        name=table.name,
        count=len(stations),
        stations=listing(stations[:_MOST_LISTED]),
        option=Option("station", stations[0]),
    )
    for column, station in table.column_stations.items():
        variable = table.meaning(column)
        if station == stations[0] and variable and table.headers[column] != station:
            option = Option("columns", {variable: table.headers[column]})
            remedy = Message("Or name one of its columns, as in {option}.", option=option)
            return InputError(sentences(fault, remedy))
    return InputError(fault)
