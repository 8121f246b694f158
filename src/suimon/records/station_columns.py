"""Choosing one station from a table that has a column for each."""

from suimon.core.errors import InputError, unknown
from suimon.core.messages import Option, listing
from suimon.records.options import ReadOptions, named_columns
from suimon.records.table import Table

_MOST_LISTED = 10


def keep_one_station_column(table: Table, options: ReadOptions) -> None:
    """Take their meanings from the columns of all stations but the one that the user wants."""
    stations = list(table.column_stations.values())
    if len(stations) < 2:
        return
    wanted = options.get("station")
    if wanted is None:
        if not set(stations).isdisjoint(named_columns(options).values()):
            table.meanings.update(dict.fromkeys(table.column_stations))
            return
        raise InputError(
            "{name} has {count:,} stations ({stations}). Choose one with {option}.",
            name=table.name,
            count=len(stations),
            stations=listing(stations[:_MOST_LISTED]),
            option=Option("station", stations[0]),
        )
    others = [
        column
        for column, station in table.column_stations.items()
        if station.casefold().lstrip("0") != str(wanted).casefold().lstrip("0")
    ]
    if len(others) == len(stations):
        fault = unknown("station", str(wanted), stations)
        raise InputError("{place}: {fault}", place=table.name, fault=fault)
    table.meanings.update(dict.fromkeys(others))
    table.options_used.add("station")
