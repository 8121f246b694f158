"""What a record's times stand for: which end of a step, and on which clock."""

from collections.abc import Mapping

from suimon.core.messages import Message, Option
from suimon.core.unused import not_used
from suimon.records.dates import ZONE_OFFSETS_S
from suimon.records.record import Stamp
from suimon.records.table import Table
from suimon.records.times import Times


def stamp_of(table: Table, times: Times, has_dates_only: bool, given: str | None) -> Stamp | None:
    """Which end of its step a time marks. What the file shows comes before what is `given`."""
    if has_dates_only:
        if given == "end" and not times.hour_24:
            why = Message("A date with no time of day names its whole day.")
            table.notes += not_used([Option("stamp")], why)
        return "start"
    stamp = "end" if times.hour_24 else table.stamp or given
    if given not in (None, stamp):
        why = Message("The file itself says which end of a step its times mark.")
        table.notes += not_used([Option("stamp")], why)
    if not stamp:
        return None
    return "end" if stamp == "end" else "start"


def utc_offset_of(table: Table, columns: Mapping[str, int], times: Times) -> int | None:
    """The offset from UTC in seconds: from the times, the format, or a header like time (JST)."""
    if times.utc_offset is not None:
        return times.utc_offset
    if table.utc_offset is not None:
        return table.utc_offset
    for part in ("date", "time"):
        if part in columns:
            zone = str(table.units[columns[part]]).upper()
            if zone in ZONE_OFFSETS_S:
                return ZONE_OFFSETS_S[zone]
    return None
