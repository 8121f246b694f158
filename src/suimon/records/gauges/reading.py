"""Taking the rain gauges out of a record's tables, and putting their mean in their place."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, listing, warning
from suimon.core.unused import not_used
from suimon.records.column import Column
from suimon.records.gauges.finding import Place, check_apart, find_gauge, station_columns
from suimon.records.gauges.mean import areal_rain
from suimon.records.gauges.weights import shares_of
from suimon.records.headers.naming import find_columns
from suimon.records.headers.screening import screen_columns
from suimon.records.interpretation import read_contents, record_of
from suimon.records.options import NONE, ReadOptions, named_columns
from suimon.records.record import Record
from suimon.records.steps.axis import asked_step
from suimon.records.steps.joining import join
from suimon.records.table import Table
from suimon.records.variables import VARIABLES, in_words

_OTHERS = tuple(variable for variable in VARIABLES if variable != "precip")

TableToRead = tuple[Table, ReadOptions]


class Gauged(NamedTuple):
    """The gauges' mean, the tables that still have something to give, and those that were read."""

    rain: Record
    rest: list[TableToRead]
    spent: list[Table]


def take_gauges(to_read: Sequence[TableToRead], options: ReadOptions) -> Gauged:
    """Read each gauge of the option `gauges` as a record of its own, and weigh them."""
    notes: list[str] = []
    shares = shares_of(options.get("gauges") or (), notes)
    tables = [table for table, _ in to_read]
    places = [place for name in shares for place in find_gauge(name, tables)]
    check_apart(places, tables)
    if "precip" in named_columns(options) and all(place.kind == "column" for place in places):
        notes += not_used([Option("columns", {"precip": named_columns(options)["precip"]})])

    untouched = copy.deepcopy(tables)
    rest = _without_gauges(to_read, places, notes)
    step = asked_step(options.get("step"))
    spent = []
    pieces: dict[str, list[Record]] = {name: [] for name in shares}
    for place in places:
        table = copy.deepcopy(untouched[place.table])
        # Its other columns are another gauge's, or are spoken of where the rest is read.
        is_read_again = any(each is tables[place.table] for each, _ in rest)
        others = range(len(table.headers)) if is_read_again else tables[place.table].consulted
        table.consulted.update(others)
        own = _for_gauge(table, to_read[place.table][1], place)
        pieces[place.gauge].append(record_of(table, read_contents(table, own, tables), own))
        spent.append(table)

    gauges = {name: join(records, step) for name, records in pieces.items()}
    rain = _mean_record(gauges, shares, notes)
    if any(table.site.latitude is not None for table, _ in rest):
        rain = replace(rain, latitude=None)
    return Gauged(rain, rest, spent)


def _for_gauge(table: Table, options: ReadOptions, place: Place) -> ReadOptions:
    """The options that read one gauge's rain from a table, and nothing else."""
    for column, variable in list(table.passed_over.items()):
        if variable == "precip":  # its header is rarer than another gauge's, which is no rival
            del table.passed_over[column], table.meanings[column]
    columns = named_columns(options) | dict.fromkeys(_OTHERS, NONE)
    station = options.get("station")
    if place.kind == "column":
        columns["precip"] = place.gauge
        if table.site.column_stations:
            station = None
    elif place.kind != "file":
        station = place.gauge
    return options | {"columns": columns, "station": station}


def _without_gauges(
    to_read: Sequence[TableToRead], places: Sequence[Place], notes: list[str]
) -> list[TableToRead]:
    """The tables that have more than rain, with the options that read the rest of them."""
    _leave_one_site_a_variable(to_read, places, notes)
    rest = []
    for number, (table, options) in enumerate(to_read):
        here = [place for place in places if place.table == number]
        _leave_out_rain(table, here, notes)
        options = options | {"columns": named_columns(options) | {"precip": NONE}}
        if not _has_more(table, options):
            if not here:
                notes += not_used([table.name], Message("It is none of the gauges."))
            continue
        stacked = [place.gauge for place in here if place.kind == "stacked"]
        if stacked and options.get("station") is None:
            options["station"] = stacked[0]
            note = Message(
                "{name}: all but the rain is that of the first gauge, '{gauge}'. For another, pass "
                "{option}.",
                name=table.name,
                gauge=stacked[0],
                option=Option("station"),
            )
            notes.append(note)
        rest.append((table, options))
    return rest


def _leave_out(table: Table, columns: Sequence[int]) -> None:
    for column in columns:
        table.meanings[column] = None
        table.passed_over.pop(column, None)
        table.consulted.add(column)


def _leave_out_rain(table: Table, places: Sequence[Place], notes: list[str]) -> None:
    """Take the meaning from a table's rain, and name whatever rain is of no gauge."""
    rain = [column for column in range(len(table.headers)) if table.meaning(column) == "precip"]
    owned = {column for place in places for column in place.columns}
    is_stacked = any(place.kind == "stacked" for place in places)
    spare = [f"'{table.headers[column]}'" for column in rain if column not in owned]
    if is_stacked:
        table.consulted.update(station_columns(table))
    elif spare:
        note = Message(
            "{name}: the rain under {headers} is none of the gauges, and is not used.",
            name=table.name,
            headers=listing(spare),
        )
        notes.append(warning(note))
    named = [column for place in places if place.kind == "column" for column in place.columns]
    _leave_out(table, [*rain, *named])


def _has_more(table: Table, options: ReadOptions) -> bool:
    """Whether a table holds any variable but rain."""
    named = named_columns(options)
    if table.downward or any(find_columns(table, named.get(name, NONE)) for name in _OTHERS):
        return True
    screened = copy.deepcopy(table)
    try:
        screen_columns(screened, options)
    except InputError:  # what looked like a variable is none
        return False
    meanings = map(screened.meaning, range(len(table.headers)))
    return any(meaning in _OTHERS and meaning not in named for meaning in meanings)


class _Site(NamedTuple):
    """Columns that were measured at one place. The lowest rank has the first say."""

    rank: int
    name: str
    table: Table
    options: ReadOptions
    columns: Sequence[int]


def _sites(to_read: Sequence[TableToRead], places: Sequence[Place]) -> list[_Site]:
    """First what is of no gauge, then the gauges in their order, and then other stations."""
    gauges = list(dict.fromkeys(place.gauge for place in places))
    sites = []
    for number, (table, options) in enumerate(to_read):
        stations = table.site.column_stations
        has_several = len(set(stations.values())) > 1
        if has_several and options.get("station") is not None:
            continue  # the user has chosen
        own = [each for each in places if each.table == number and each.kind != "column"]
        for place in own:
            sites.append(
                _Site(gauges.index(place.gauge), place.gauge, table, options, place.columns)
            )
        if has_several:
            taken = {column for place in own for column in place.columns}
            for column, station in stations.items():
                if column not in taken:
                    sites.append(_Site(len(gauges), station, table, options, [column]))
            table.consulted.update(stations)
            stations.clear()  # each variable will be left to one of them
        elif not own:
            sites.append(_Site(-1, "", table, options, range(len(table.headers))))
    return sorted(sites, key=lambda site: site.rank)


def _leave_one_site_a_variable(
    to_read: Sequence[TableToRead], places: Sequence[Place], notes: list[str]
) -> None:
    """Where gauges also measure the temperature and the like, keep that of the first."""
    named = {
        variable
        for table, options in to_read
        for variable, header in named_columns(options).items()
        if find_columns(table, header)
    }
    owners: dict[str, _Site] = {}
    shared = []
    for site in _sites(to_read, places):
        for column in site.columns:
            variable = site.table.meaning(column)
            if variable not in _OTHERS or named_columns(site.options).get(variable) == NONE:
                continue
            # A column that the user has named is read, whatever its meaning.
            if site.name and (variable in named or site.table.cells[column].isna().all()):
                _leave_out(site.table, [column])
            elif owners.setdefault(variable, site).name != site.name:
                _leave_out(site.table, [column])
                shared.append(variable)
    for variable in dict.fromkeys(shared):
        note = Message(
            "Only rain is averaged over the gauges. The {variable} is that of '{site}'.",
            variable=in_words(variable),
            site=owners[variable].name or owners[variable].table.name,
        )
        notes.append(note)


def _mean_record(gauges: dict[str, Record], shares: dict[str, float], notes: list[str]) -> Record:
    """The weighted mean, at the step and on the clock of the coarsest gauge."""
    leader = max(
        gauges.values(),
        key=lambda each: (each.step, each.stamp is not None, each.utc_offset_s is not None),
    )
    # Each gauge is joined to the leader's times as rain would be joined to a flow.
    times = replace(
        leader,
        data=leader.data.rename(columns={"precip": "discharge"}),
        columns={"discharge": leader.columns["precip"]},
        notes=(),
    )
    joined = {name: join([times, replace(each, latitude=None)]) for name, each in gauges.items()}
    depths = pd.DataFrame({name: each.depth("precip") for name, each in joined.items()})

    of_reading = [note for each in joined.values() for note in each.notes]
    mean = areal_rain(depths, shares, notes)
    name = Message("the rain gauges {names}", names=listing(gauges, last=" and "))
    return replace(
        leader,
        name=name,
        data=mean.rename_axis("time").to_frame("precip"),
        columns={"precip": Column(file=name, header=Message("weighted mean"), unit="mm")},
        layouts={path: text for each in gauges.values() for path, text in each.layouts.items()},
        unused=(),
        notes=tuple(dict.fromkeys([*of_reading, *notes])),
    )
