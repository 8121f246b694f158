"""Rows whose offsets from UTC differ, or are given by names, put on one clock."""

import re
from collections.abc import Collection

import numpy as np

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, listing
from suimon.records.table import Table
from suimon.records.timing import zones
from suimon.records.timing.seconds import DAY_S, HOUR_S
from suimon.records.timing.written import Texts, texts_of

_ZONE_HEADERS = ("tz", "tzcd", "timezone", "zone", "utcoffset", "zeitzone", "タイムゾーン")
_MOST_ZONES = 10


def zone_columns(table: Table) -> list[int]:
    """The column that gives the zone of each row, unless the format has settled the clock."""
    if table.clock.utc_offset is not None:
        return []
    for column, header in enumerate(table.headers):
        name = re.sub(r"[\W_]", "", header.lower())
        if name not in _ZONE_HEADERS or column not in table.cells:
            continue
        # A zone may also be a part of a catchment.
        first = _as_zone(str(table.cells[column].iloc[0]), is_offset=name != "zone")
        if first.upper() in zones.AMBIGUOUS or zones.find_zone(first):
            return [column]
    return []


def _as_zone(text: str, is_offset: bool = True) -> str:
    """A cell of zones, in which a number has lost its plus."""
    text = text.strip()
    return f"+{text}" if is_offset and text[:1].isdigit() else text


def zones_of_rows(table: Table) -> Texts | None:
    """The zone of each row, from a column of its own, if the table has one."""
    columns = zone_columns(table)
    if not columns:
        return None
    codes, texts = texts_of(table.cells[columns[0]])
    return Texts(codes, [_as_zone(text) for text in texts])


def offsets_of_zones(table: Table, named: Texts, local: Array, given: str | None) -> Array | None:
    """The offset of each row from its zone's name. It is None if all are in one unknown zone."""
    names = {name.upper() for name in named.distinct if name}
    offsets = np.zeros(local.size, np.int64)
    has_none = np.zeros(local.size, bool)
    known = [zones.offset_of(name, beside=names) for name in named.distinct]
    if known.count(None) > _MOST_ZONES:
        raise _unknown_zone(table, named, known.index(None))
    offsets += np.array([offset or 0 for offset in known])[named.codes]
    for code in [code for code, offset in enumerate(known) if offset is None]:
        name = named.distinct[code]
        rows = named.codes == code
        zone = zones.find_zone(name) if "/" in name else None
        if name and zone is None and given:
            table.options_used.add("zone")
            zone = zones.given_zone(given)
        if zone is not None:
            offsets[rows] = zones.offsets_in(zone, local[rows]).seconds
        elif not name:
            has_none |= rows
        elif len(names) == 1 and (name.upper() in zones.AMBIGUOUS or name.isalpha()):
            table.notes.append(unclear_zone(table, name))
            return None
        else:
            raise _unknown_zone(table, named, code)
    if has_none.all():
        return None
    if has_none.any():  # a row with no zone has that of the row before it, or else of the first
        rows = np.where(has_none, int(has_none.argmin()), np.arange(local.size))
        offsets = offsets[np.maximum.accumulate(rows)]
    return offsets


def unclear_zone(table: Table, name: str) -> str:
    """The note on a zone whose offset is not known. It matters only beside other files."""
    hours: Collection[float] = zones.AMBIGUOUS.get(name.upper(), {}).values()
    options = [Option("zone", zones.offset_text(round(each * HOUR_S))) for each in hours]
    return Message(
        "{name}: '{zone}' does not tell the offset from UTC, so the times are kept as they are "
        "written. To join them with times on another clock, pass {options}.",
        name=table.name,
        zone=name,
        options=listing(options or [Option("zone")], last=" or "),
    )


def _unknown_zone(table: Table, named: Texts, code: int) -> InputError:
    return InputError(
        "{place}: the time zone '{zone}' is not known, and other rows have another. Correct it, or "
        "say which it is with {option}.",
        place=table.place_of_row(named.first_row(code)),
        zone=named.distinct[code][:40],
        option=Option("zone"),
    )


def on_one_clock(table: Table, local: Array, offsets: Array) -> tuple[Array, int]:
    """Local times on standard time, which is the least of their offsets from UTC, and that offset.

    Readings that keep to the local clock, such as daily ones at 09:00, keep their times.
    """
    standard = int(offsets.min())
    if standard == offsets.max() or not (local % DAY_S).any():  # a day is a day, in summer too
        return local, standard
    moved = local - offsets + standard
    local_step = np.gcd.reduce(np.diff(local))
    is_summer_time = offsets.max() - standard <= HOUR_S
    if is_summer_time and local_step > max(HOUR_S, np.gcd.reduce(np.diff(moved))):
        note = Message(
            "{name}: the readings keep to the local clock when it changes, and so do their times. "
            "A step across a change is an hour shorter or longer than the others.",
            name=table.name,
        )
        table.notes.append(note)
        return local, standard
    note = Message(
        "{name}: the offset from UTC changes, so all times are given at UTC{hours:+g}.",
        name=table.name,
        hours=standard / HOUR_S,
    )
    table.notes.append(note)
    return moved, standard
