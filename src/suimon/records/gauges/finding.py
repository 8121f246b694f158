"""Where a rain gauge stands among a record's tables: in a column, in a file, or as a station."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal, NamedTuple

from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, sentences
from suimon.records.headers.naming import by_header, by_position, note_position
from suimon.records.headers.stations import STATION_HEADER, station_key
from suimon.records.table import Table
from suimon.records.text import plain, without_unit

_MOST_OFFERED = 20


class Place(NamedTuple):
    """A gauge in one table. It may be in several, such as one for each year."""

    gauge: str
    table: int
    """Its number among the record's tables."""
    kind: Literal["column", "file", "side by side", "stacked"]
    columns: tuple[int, ...]
    """Those that are the gauge's own, of rain or not. Stacked stations share theirs."""


def find_gauge(name: str, tables: Sequence[Table]) -> list[Place]:
    """The places of the gauge with that header, or else that file, station or position."""
    for find in (_as_column, _as_file, _as_station, _as_position):
        places = [place for n, table in enumerate(tables) if (place := find(name, n, table))]
        if places:
            return places
    known = [name for table in tables for name in _names_in(table)]
    raise InputError(
        sentences(
            unknown("gauge", name, list(dict.fromkeys(known))[:_MOST_OFFERED]),
            Message("A gauge is a column, a station, or one of the record's files."),
        )
    )


def check_apart(places: Sequence[Place], tables: Sequence[Table]) -> None:
    """Refuse two names for one gauge."""
    owners: dict[tuple[int, int], str] = {}
    for place in places:
        for column in place.columns:
            other = owners.setdefault((place.table, column), place.gauge)
            if other != place.gauge:
                raise InputError(
                    "{name}: the gauges '{one}' and '{other}' are the same. Give each once.",
                    name=tables[place.table].name,
                    one=other,
                    other=place.gauge,
                )


def _as_column(name: str, number: int, table: Table) -> Place | None:
    columns = by_header(table, name)
    return Place(name, number, "column", tuple(columns)) if columns else None


def _as_position(name: str, number: int, table: Table) -> Place | None:
    columns = by_position(table, name)
    if number or not columns:  # a position counts in the first file only
        return None
    note_position(table, "precip", columns[0])
    return Place(name, number, "column", tuple(columns))


def _as_file(name: str, number: int, table: Table) -> Place | None:
    """The end of the file's path, perhaps with a * for its years, or without its extension."""
    if isinstance(table.name, Message):  # a DataFrame
        return None
    path = plain(Path(table.name).absolute().as_posix())
    wanted = plain(Path(name).as_posix()).replace("[", "[[]")
    patterns = (wanted, f"*/{wanted}", f"*/{wanted}.???", f"*/{wanted}.xlsx")
    if not any(fnmatchcase(path, pattern) for pattern in patterns):
        return None
    return Place(name, number, "file", tuple(range(len(table.headers))))


def _as_station(name: str, number: int, table: Table) -> Place | None:
    key = station_key(name)
    stations = table.site.column_stations
    columns = tuple(column for column, each in stations.items() if station_key(each) == key)
    if columns:
        return Place(name, number, "side by side", columns)
    if key in map(station_key, _stacked_stations(table)):
        return Place(name, number, "stacked", ())
    return None


def station_columns(table: Table) -> list[int]:
    """The columns that may name the station of each row."""
    return table.site.station_columns or [
        column for column, header in enumerate(table.headers) if STATION_HEADER.search(header)
    ]


def _stacked_stations(table: Table) -> list[str]:
    columns = station_columns(table)
    return [label for column in columns for label in table.texts(column).unique() if label]


def _names_in(table: Table) -> list[str]:
    """What a gauge of this table could be called."""
    files = [] if isinstance(table.name, Message) else [Path(table.name).name]
    stations = [*table.site.column_stations.values(), *_stacked_stations(table)]
    return [*files, *(stations or filter(None, map(without_unit, table.headers)))]
