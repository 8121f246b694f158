"""What a record's times stand for: which end of a step, and on which clock."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from suimon.core.messages import Message, Option
from suimon.core.unused import not_used
from suimon.records.options import ReadOptions
from suimon.records.patterns import pattern
from suimon.records.record import DAY, MONTH, Stamp
from suimon.records.steps.axis import time_text
from suimon.records.table import Table
from suimon.records.timing import summer, zones
from suimon.records.timing.eras import doubt_buddhist_years
from suimon.records.timing.offsets import unclear_zone
from suimon.records.timing.seconds import DAY_S
from suimon.records.timing.sequence import is_regular, note_disorder, with_exchange_undone
from suimon.records.timing.times import Times, at_one_offset, read_written

_CAPITAL = pattern(r"(?<=[a-z])(?=[A-Z])")
_NAMES_AN_END = pattern(
    r"""
    (?<![a-z])
    (?: end(?:s|ed|ing)? | end(?:time|date|zeit|datum) | (?:intervall|mess)?ende | bis | until
      | fin | fine | eind(?:e|tijd|datum)? | hasta )
    (?![a-z])
    | ^(?:(?:date|time|datetime)[ _]?)?to$ | 終了 | 结束
    """,
    re.VERBOSE,
)
_NAMES_A_START = pattern(r"start|begin|from|\bvon\b|d[eé]but|開始")
_NAMES_DAYS = pattern(r"date(?!.?time)|datum|week|month|日$")


def times_on_one_clock(table: Table, parts: Mapping[str, int], options: ReadOptions) -> Times:
    """The time of each row of a record, with whatever the order of the rows shows put right."""
    given = options.get("zone")
    zone = zones.given_zone(given) if given else None
    written = read_written(table, parts, options.get("date_format"), options.get("calendar"))
    local = written.local
    is_even = is_regular(local.seconds)
    if not is_even and local.calendar is None:
        seconds = with_exchange_undone(table, local.seconds, local.days)
        written = replace(written, local=replace(local, seconds=seconds))

    times = at_one_offset(table, written, given)
    is_stated = times.utc_offset is not None or written.zones is not None
    if not is_stated:
        utc_offset, named_zone = _clock_of_table(table, parts, is_given=zone is not None)
        times = replace(times, utc_offset=utc_offset)
        if named_zone is not None:
            times = summer.in_zone(table, times, named_zone)
            is_stated = True
    if zone is not None:
        times = _in_given_zone(table, times, zone, is_stated)
    elif not is_stated and not is_even:
        summer.check_summer_time(table, times.seconds, times.utc_offset)
    if not is_even:
        note_disorder(table, times.seconds)
    doubt_buddhist_years(table, times.seconds)
    if table.form.users_own and not table.clock.stamp and not times.hour_24:
        _take_ends_from_headers(table, parts, times, options.get("stamp"))
    return times


def _take_ends_from_headers(
    table: Table, parts: Mapping[str, int], times: Times, given: str | None
) -> None:
    """Follow a header such as "Hour ending", unless the user says which end the times mark."""
    words = {
        table.headers[column]: _CAPITAL.sub(" ", table.headers[column]).lower()
        for column in parts.values()
    }
    header = next((header for header in words if _NAMES_AN_END.search(words[header])), None)
    if header is None or given == "start" or any(map(_NAMES_A_START.search, words.values())):
        return
    are_midnights = not (times.seconds % DAY_S).any()
    if are_midnights and (not times.has_clock or _NAMES_DAYS.search(words[header])):
        table.clock.names_last_days = True
    elif not given:
        table.clock.stamp = "end"
        note = Message(
            "{name}: by the header '{header}', times mark the end of their step.",
            name=table.name,
            header=header,
        )
        table.notes.append(note)


def _clock_of_table(
    table: Table, parts: Mapping[str, int], is_given: bool
) -> tuple[int | None, datetime.tzinfo | None]:
    """The offset, or else the zone, that the format or a header such as time (JST) gives."""
    if table.clock.utc_offset is not None:
        return table.clock.utc_offset, None
    for column in parts.values():
        name = zones.zone_in_header(f"{table.headers[column]} {table.units[column] or ''}")
        if name in zones.AMBIGUOUS and not is_given:
            table.notes.append(unclear_zone(table, name))
        if name and "/" in name:
            return None, zones.find_zone(name)
        if name:
            return zones.offset_of(name), None
    return None, None


def _in_given_zone(table: Table, times: Times, zone: datetime.tzinfo, is_stated: bool) -> Times:
    """The times in the user's zone, unless the file says that they are on another clock.

    A header such as time (CET) is often meant loosely, and the rows show whether it is.
    """
    daily = summer.daily_in_zone(times, zone)
    if daily is not None:
        table.options_used.add("zone")
        note = Message(
            "{name}: the daily times are moved from UTC to {zone}, so the first is {time}.",
            name=table.name,
            zone=str(zone),
            time=time_text(daily.seconds.min()),
        )
        table.notes.append(note)
        return daily
    is_dates_only = not times.has_clock and not (times.seconds % DAY_S).any()
    if is_stated or is_dates_only:
        return times
    if times.utc_offset is None or summer.keeps_summer_time(times.seconds, zone):
        table.options_used.add("zone")
        in_zone = summer.in_zone(table, times, zone)
        if in_zone.utc_offset is not None and (in_zone.seconds == times.seconds).all():
            note = Message(
                "{name}: the times stay as they are written, and are taken as {offset}.",
                name=table.name,
                offset=zones.offset_text(in_zone.utc_offset),
            )
            table.notes.append(note)
        return in_zone
    return times


def with_midnights_as_written(times: Times, given: str | None) -> Times:
    """The times of a record's only table, whose dates may be midnights if the user says "end".

    A workbook or a DataFrame cannot tell the two apart. Among other parts its dates stay dates,
    since the option is then likely meant for the others.
    """
    if times.has_clock is None and given == "end":
        return replace(times, has_clock=True)
    return times


def by_own_dates(
    table: Table, data: pd.DataFrame, step: pd.Timedelta, times: Times, given: str | None
) -> pd.DataFrame:
    """Steps of whole days under the dates on which they begin, though midnights mark their ends."""
    if given:
        table.options_used.add("stamp")  # or else it is named here
    if table.clock.names_last_days and step not in (DAY, MONTH):
        note = Message(
            "{name}: by its header, a date is the last day of its step.", name=table.name
        )
        table.notes.append(note)
        return data.shift(-1, step - DAY)
    if table.clock.ends_days_at_midnight:
        times = replace(times, has_clock=True)
    are_ends = times.hour_24 or (table.clock.stamp or given) == "end"
    if are_ends and times.has_clock is None and not times.hour_24:
        table.notes += _on_hidden_midnights(table, given)
        return data
    if not times.hour_24 and not (are_ends and times.has_clock):
        if given == "end":
            why = Message("A date with no time of day names its whole day.")
            table.notes += not_used([Option("stamp")], why)
        return data

    if given == "start":
        table.notes += _overruled()
    first_s = times.seconds.min()
    if step != MONTH:
        data = data.shift(-1, step)
    elif first_s % DAY_S == 0 and pd.Timestamp(first_s, unit="s").day == 1:
        data = data.shift(-1, "MS")
    else:
        return data  # a time within a month names that month
    if not times.hour_24:
        note = Message(
            "{name}: its midnights mark the end of each step, so the row of {time} 00:00 is that "
            "of {date}.",
            name=table.name,
            time=time_text(first_s),
            date=str(data.index[0].date()),
        )
        table.notes.append(note)
    return data


def _on_hidden_midnights(table: Table, given: str | None) -> list[str]:
    why = Message(
        "{name} cannot show whether its dates have a time of day, so each names its whole day. If "
        "they are the midnights that end their steps, read it alone with {option}.",
        name=table.name,
        option=Option("stamp", "end"),
    )
    return not_used([Option("stamp")], why) if given == "end" else [why]


def _overruled() -> list[str]:
    why = Message("The file itself says which end of a step its times mark.")
    return not_used([Option("stamp")], why)


def stamp_of(table: Table, times: Times, given: str | None) -> Stamp | None:
    """Which end of its step a time of day marks. The file's word comes before what is `given`."""
    stamp = "end" if times.hour_24 else table.clock.stamp or given
    if given:
        table.options_used.add("stamp")  # or else it is named here
    if given not in (None, stamp):
        table.notes += _overruled()
    if not stamp:
        return None
    return "end" if stamp == "end" else "start"
