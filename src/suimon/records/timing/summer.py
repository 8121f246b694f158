"""Local clocks with summer time, in files that do not write their offsets from UTC."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, warning
from suimon.records.table import Table
from suimon.records.timing import zones
from suimon.records.timing.offsets import on_one_clock
from suimon.records.timing.seconds import DAY_S, HOUR_S
from suimon.records.timing.times import Times
from suimon.records.timing.yyyymmdd import dates_of, month_of

# A zone for each usual rule. Those of one continent may differ only in their offsets.
_USUAL_ZONES = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "Australia/Sydney",
    "Australia/Adelaide",
    "Pacific/Auckland",
)
_MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)
_SUNDAY = 3  # 1970 began on a Thursday
_LATEST_CHANGE_S = 4 * HOUR_S
_SHORTEST_SEASON_S = 100 * DAY_S
_ROWS_AROUND = 70  # a jump, on which a zone is tried before it is on the whole record
_MOST_AUTUMNS = 100
_MOST_OTHER_GAPS = 10  # for each skipped hour


def in_zone(table: Table, times: Times, zone: datetime.tzinfo) -> Times:
    """Times that were written on the clock of a zone, on its standard time."""
    local = times.seconds
    standard = zones.standard_offset(zone, local.min())
    if isinstance(zone, datetime.timezone):
        return replace(times, utc_offset=standard)
    offsets = zones.offsets_in(zone, local)
    is_hourly = np.gcd.reduce(np.diff(local)) <= HOUR_S
    if offsets.skipped and is_hourly:
        note = Message(
            "{place}: summer time in {zone} skips this time, so the file's clock does not keep it. "
            "All its times are taken as standard time, {offset}.",
            place=table.place_of_row(offsets.skipped[0]),
            zone=str(zone),
            offset=zones.offset_text(standard),
        )
        table.notes.append(warning(note))
        return replace(times, utc_offset=standard)
    seconds, utc_offset = on_one_clock(table, local, offsets.seconds)
    return replace(times, seconds=seconds, utc_offset=utc_offset)


def _jumps(local: Array, by_s: int) -> Array:
    """The rows after which the clock jumps by so much, early on a Sunday in spring or autumn."""
    steps = np.diff(local)
    neighbours = np.append(steps[1:2], steps[:-1])
    is_jump = (steps == neighbours + by_s) & (neighbours > 0) & (neighbours <= HOUR_S)
    rows = np.flatnonzero(is_jump)
    days, clocks = np.divmod(local[rows], DAY_S)
    is_usual = (days % 7 == _SUNDAY) & (clocks <= _LATEST_CHANGE_S)
    return np.asarray(rows[is_usual & _are_in_season(days)])


def _are_in_season(days: Array) -> Array:
    """Which days lie in a month in which clocks are changed."""
    return np.isin(month_of(dates_of(days)), _MONTHS_OF_CHANGE)


def _odd_steps(seconds: Array) -> int:
    return int(np.count_nonzero(np.diff(seconds, n=2)))


def keeps_summer_time(local: Array, zone: datetime.tzinfo) -> bool:
    """Whether the rows are more regular once that zone's summer time is taken out."""
    offsets = zones.offsets_in(zone, local)
    return not offsets.skipped and _odd_steps(local - offsets.seconds) < _odd_steps(local)


def check_summer_time(table: Table, local: Array, utc_offset: int | None) -> None:
    """Refuse times that repeat the hour of a change of the clock, and doubt those that skip it."""
    forward = local if local[0] <= local[-1] else local[::-1]
    repeats = _jumps(forward, -HOUR_S)
    skips = _jumps(forward, HOUR_S)
    if 2 * repeats.size < np.count_nonzero(forward[1:] <= forward[:-1]):
        repeats = repeats[:0]  # rows are repeated at other times too
    if not repeats.size and (found := _going_back(forward)):
        row, zone = found
        note = Message(
            "{place}: time goes back, as when a clock leaves summer time, and sorting lays two "
            "hours on one. If the clock did, name the zone, as in {option}.",
            place=table.place_of_row(row if forward is local else local.size - 1 - row),
            option=Option("zone", zone),
        )
        table.notes.append(warning(note))
        return
    if not repeats.size and skips.size * _MOST_OTHER_GAPS * 2 < max(_odd_steps(forward), 1):
        return
    row = int(repeats[0] if repeats.size else skips[0]) + 1
    name = _likely_zone(forward, row, utc_offset)
    if name is None:
        return
    place = table.place_of_row(row if forward is local else local.size - 1 - row)
    if repeats.size:
        raise InputError(
            "{place}: an hour is repeated, as when a clock goes back from summer time. Name the "
            "zone, as in {option}, and the times are put on standard time.",
            place=place,
            option=Option("zone", name),
        )
    note = Message(
        "{place}: an hour is skipped, as when a clock goes forward to summer time, and it stays a "
        "gap. If the clock did, name the zone, as in {option}.",
        place=place,
        option=Option("zone", name),
    )
    table.notes.append(warning(note))


def _going_back(local: Array) -> tuple[int, str] | None:
    """The first row that goes back within the hour which a zone repeats, and that zone."""
    steps = np.diff(local)
    rows = np.flatnonzero(steps < 0) + 1
    days = local[rows] // DAY_S
    is_usual = (steps[rows - 1] >= -HOUR_S) & (days % 7 == _SUNDAY) & _are_in_season(days)
    if np.count_nonzero(is_usual) * _MOST_OTHER_GAPS < rows.size:
        return None  # the rows are out of order at any time
    for row in rows[is_usual][:_MOST_AUTUMNS].tolist():
        for name in _USUAL_ZONES:
            zone = zones.find_zone(name)
            if zone is not None and all(_is_repeated(zone, at) for at in local[row - 1 : row + 1]):
                return row, name
    return None


def _is_repeated(zone: datetime.tzinfo, local_s: int) -> bool:
    return zones.offset_at(zone, local_s) > zones.offset_at(zone, local_s, fold=1)


def _likely_zone(local: Array, row: int, utc_offset: int | None) -> str | None:
    """The zone that explains the jump before that row, and the most of the others."""
    around = local[max(row - _ROWS_AROUND, 0) : row + _ROWS_AROUND]
    step_s = local[row - 1] - local[max(row - 2, 0)]
    merits = {}
    for name in _USUAL_ZONES:
        zone = zones.find_zone(name)
        if zone is None or not keeps_summer_time(around, zone):
            continue
        if keeps_summer_time(local, zone):
            # The jump may be at either end of the hour, but it is usually at its start.
            inside = min(local[row], local[row - 1] + step_s)
            is_usual = zones.offset_at(zone, inside) != zones.offset_at(zone, inside, fold=1)
            merits[name] = (zones.standard_offset(zone, local[row]) == utc_offset, is_usual)
            if is_usual and (utc_offset is None or merits[name][0]):
                break
    return max(merits, key=merits.__getitem__, default=None)


def daily_in_zone(times: Times, zone: datetime.tzinfo) -> Times | None:
    """Daily times in UTC on the clock of a zone, if they are all at one time of day there."""
    if times.utc_offset not in (0, None) or not _is_daily(times.seconds):
        return None
    clocks = pd.unique(times.seconds % DAY_S)
    utc = pd.DatetimeIndex(times.seconds.view("datetime64[s]"), tz="UTC")
    local = np.asarray(utc.tz_convert(zone).tz_localize(None), "datetime64[s]").view(np.int64)
    is_midnight = times.utc_offset == 0 and local[0] % DAY_S == 0 and clocks[0] != 0
    if np.ptp(local % DAY_S) or not (clocks.size > 1 or is_midnight):
        return None
    return replace(times, seconds=local, utc_offset=zones.standard_offset(zone, local.min()))


def _is_daily(seconds: Array) -> bool:
    """Whether the rows are a day or more apart, but for the hour of a change of the clock."""
    if seconds.size < 2 or 0 < abs(seconds[1] - seconds[0]) < DAY_S - HOUR_S:
        return False
    return bool(np.diff(np.unique(seconds)).min(initial=DAY_S) >= DAY_S - HOUR_S)


def daily_at_one_time(table: Table, times: Times) -> Times:
    """Daily times that come an hour earlier in summer, as local readings do in UTC, made even."""
    seconds = times.seconds
    if seconds.size < 3 or not _is_daily(seconds):
        return times
    clocks = np.unique(seconds % DAY_S)
    if clocks.size != 2 or clocks[1] - clocks[0] not in (HOUR_S, DAY_S - HOUR_S):
        return times
    in_summer, in_winter = clocks if clocks[1] - clocks[0] == HOUR_S else clocks[::-1]
    ordered = np.sort(seconds)
    rows = np.flatnonzero(np.diff(ordered % DAY_S))
    before = ordered[rows]
    after = ordered[rows + 1]
    is_in_season = _are_in_season(before // DAY_S) | _are_in_season(after // DAY_S)
    is_in_a_gap = after - before > 31 * DAY_S
    if not (is_in_season | is_in_a_gap).all() or (np.diff(after) < _SHORTEST_SEASON_S).any():
        return times

    seconds = seconds + HOUR_S * (seconds % DAY_S == in_summer)
    to_midnight = int(-in_winter % DAY_S)
    if to_midnight <= 2 * HOUR_S and times.utc_offset in (0, None):  # in Europe
        note = Message(
            "{name}: the daily times are {winter} in winter and {summer} in summer, which is local "
            "midnight written in UTC. Each is taken as the local date that begins then.",
            name=table.name,
            winter=_clock_text(in_winter),
            summer=_clock_text(in_summer),
        )
        table.notes.append(note)
        return replace(times, seconds=seconds + to_midnight, utc_offset=to_midnight)
    note = Message(
        "{name}: the daily times change between {earlier} and {later} with the seasons, as summer "
        "time makes them. All are given as {later}. If they are at one time in some zone, name it "
        "with {option}.",
        name=table.name,
        earlier=_clock_text(in_summer),
        later=_clock_text(in_winter),
        option=Option("zone"),
    )
    table.notes.append(note)
    return replace(times, seconds=seconds)


def _clock_text(seconds: int) -> str:
    return f"{seconds // HOUR_S:02}:{seconds % HOUR_S // 60:02}"
