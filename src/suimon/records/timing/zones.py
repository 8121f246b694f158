"""Time zones by their names, and the hours that summer time skips and repeats."""

import datetime
import re
import zoneinfo
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.messages import Option
from suimon.records.patterns import pattern
from suimon.records.timing.seconds import DAY_S, HOUR_S

_EPOCH = datetime.datetime(1970, 1, 1)
_FIRST_S = -5 * 10**9  # in 1811, before any zone changed its clock
_LAST_S = 2 * 10**11  # Python's dates end soon after
_MOST_HOURS = 14

_NAMES_BY_HOURS = {
    -10: "HST",
    -9: "AKST",
    -8: "AKDT PST",
    -7: "PDT MST",
    -6: "MDT",
    -5: "CDT EST COT",
    -4: "EDT",
    -3.5: "NST",
    -3: "ADT BRT ART",
    -2.5: "NDT",
    0: "Z UT UTC GMT TU WET",
    1: "CET MEZ MET WEST WAT",
    2: "CEST MESZ MEST EET SAST CAT",
    3: "EEST MSK EAT",
    5: "PKT",
    5.75: "NPT",
    7: "ICT WIB",
    8: "AWST HKT SGT MYT PHT WITA",
    9: "JST KST 日本時間 日本標準時",
    9.5: "ACST",
    10: "AEST CHST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
ZONE_OFFSETS_S = {
    name: round(hours * HOUR_S)
    for hours, names in _NAMES_BY_HOURS.items()
    for name in names.split()
}
AMBIGUOUS: dict[str, dict[str, float]] = {
    "CST": {"CDT": -6, "China": 8},
    "AST": {"ADT": -4, "Arabia": 3},
    "BST": {"GMT": 1, "Bangladesh": 6},
    "IST": {"India": 5.5, "GMT": 1, "IDT": 2},
    "SST": {"Samoa": -11, "Singapore": 8},
    "GST": {"Gulf": 4, "Guam": 10},
    "IDT": {"IST": 3},
}
"""The hours that a name may stand for. The name of the other season, beside it, tells which."""

_OFFSET = r"[+−-]\d\d?(?::?\d\d|\.\d\d?)?"
ZONE = rf"(?:utc|gmt|z)?\s?{_OFFSET}|z|[a-z]{{2,4}}t|utc|mes?z|msk|wib|wita"
"""The pattern of a zone after a time of day, in lower case."""

_SIGNED = pattern(
    r"""
    (?:UTC|GMT|UT|Z)?\s*
    (?P<sign>[+−-])\s?(?P<hours>\d\d?(?:\.\d\d?)?)
    (?::?(?P<minutes>[0-5]\d))?\s?H?
    """,
    re.VERBOSE | re.ASCII,
)
_IN_A_HEADER = pattern(
    rf"""
    (?<![A-Z])
    (?: (?:UTC|GMT)\s?{_OFFSET}
      | (?:{"|".join(name for name in [*ZONE_OFFSETS_S, *AMBIGUOUS] if name != "Z")})(?![A-Z])
      | (?:AFRICA|AMERICA|ASIA|ATLANTIC|AUSTRALIA|EUROPE|PACIFIC|US)/[A-Z_]+
    )
    """,
    re.VERBOSE,
)
_ALSO_WORDS = ("MET", "WET", "WEST", "CAT", "EAT", "ART", "WAT", "EST", "TU", "UT", "COT")


def offset_of(name: str, beside: Collection[str] = ()) -> int | None:
    """The seconds by which a zone is ahead of UTC, if its name or those `beside` it tell.

    >>> offset_of("GMT-06:00"), offset_of("CST"), offset_of("CST", beside=["CDT"])
    (-21600, None, -21600)
    """
    name = name.strip().upper()
    if name in ZONE_OFFSETS_S:
        return ZONE_OFFSETS_S[name]
    for other, hours in AMBIGUOUS.get(name, {}).items():
        if other in beside:
            return round(hours * HOUR_S)
    found = _SIGNED.fullmatch(name)
    if not found or float(found["hours"]) > _MOST_HOURS:
        return None
    offset = round(float(found["hours"]) * HOUR_S) + int(found["minutes"] or 0) * 60
    return offset if found["sign"] == "+" else -offset


def offset_text(offset_s: int) -> str:
    """An offset as the option `zone` takes it, such as UTC+9."""
    return f"UTC{offset_s / HOUR_S:+g}"


def zone_in_header(header: str) -> str | None:
    """The zone that a header names, as "Date Time, GMT-06:00" does."""
    names = _IN_A_HEADER.findall(header.upper())
    names = [name for name in names if name not in _ALSO_WORDS or name in header]
    if len(set(names)) != 1:  # CET/CEST does not say which holds in a row
        return None
    return str(names[0])


def find_zone(name: str) -> datetime.tzinfo | None:
    """The zone of an offset such as UTC+9, of an abbreviation, or of a name such as Asia/Tokyo."""
    offset = offset_of(name)
    if offset is not None:
        return datetime.timezone(datetime.timedelta(seconds=offset))
    if not re.fullmatch(r"[A-Za-z]{2,12}(/[\w+-]{2,30}){0,2}", name.strip(), re.ASCII):
        return None
    for key in (name.strip(), name.strip().title()):
        try:
            return zoneinfo.ZoneInfo(key)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            continue
    return None


def given_zone(name: str) -> datetime.tzinfo:
    """The zone that the user has named."""
    zone = find_zone(name)
    if zone is None:
        raise InputError(
            "{option} is not known, or could be several zones. Give an offset such as UTC+9, or a "
            "name such as Europe/Berlin.",
            option=Option("zone", name),
        )
    return zone


def offset_at(zone: datetime.tzinfo, local_s: int, fold: int = 0) -> int:
    """The offset at a local time. Where the clock changes, fold 0 is before and 1 is after."""
    time = _EPOCH + datetime.timedelta(seconds=min(max(int(local_s), _FIRST_S), _LAST_S))
    offset = zone.utcoffset(time.replace(fold=fold)) or datetime.timedelta()
    return round(offset.total_seconds())


def standard_offset(zone: datetime.tzinfo, local_s: int) -> int:
    """The offset outside summer time, in the year from that time on."""
    return min(offset_at(zone, local_s + season * 91 * DAY_S) for season in range(4))


class Offsets(NamedTuple):
    """The offset from UTC of each row, and the rows at times that the zone skips."""

    seconds: Array
    skipped: list[int]


def offsets_in(zone: datetime.tzinfo, local: Array) -> Offsets:
    """The offsets of local times. The order of the rows tells the two passes of a repeated hour."""
    codes, days = pd.factorize(local // DAY_S)
    midnights = (days * DAY_S).tolist()
    at_start = np.array([offset_at(zone, midnight - 1) for midnight in midnights])
    at_end = np.array([offset_at(zone, midnight + DAY_S + HOUR_S, 1) for midnight in midnights])
    offsets = Offsets(at_start[codes], [])
    rows = np.flatnonzero((at_start != at_end)[codes])
    if local[0] > local[-1]:
        rows = rows[::-1]
    rows = rows[np.argsort(codes[rows], kind="stable")]
    for day in np.split(rows, np.flatnonzero(np.diff(codes[rows])) + 1):
        _on_a_day_of_change(
            zone, dict(zip(day.tolist(), local[day].tolist(), strict=True)), offsets
        )
    return offsets


def _on_a_day_of_change(zone: datetime.tzinfo, times: dict[int, int], offsets: Offsets) -> None:
    """Fill in the offsets of one day's rows, whose `times` are in the order of writing.

    A time that ends a step may be the very moment of the change, still on the old clock.
    """
    written = set(times.values())
    last_rows = {time: row for row, time in times.items()}
    latest = None
    has_gone_back = False
    for row, time in times.items():
        before = offset_at(zone, time, fold=0)
        after = offset_at(zone, time, fold=1)
        just_before = offset_at(zone, time - 1, fold=0)
        was_plain = just_before == offset_at(zone, time - 1, fold=1)
        offsets.seconds[row] = before
        if before < after and (not was_plain or time + after - before in written):
            offsets.skipped.append(row)
        elif before > after:
            has_gone_back = has_gone_back or (latest is not None and time < latest)
            if has_gone_back or time == latest:
                offsets.seconds[row] = after
            latest = time
        elif just_before > before and not has_gone_back and last_rows[time] != row:
            offsets.seconds[row] = just_before
            latest = time
