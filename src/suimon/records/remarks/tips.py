"""The log of a tipping bucket: the depth of a tip, and rows that hold nothing but its time."""

from collections.abc import Mapping, Sequence

from suimon.core.messages import Message
from suimon.records.headers.first_rows import holds_clocks, holds_dates
from suimon.records.headers.spellings import TIPS, unit_of
from suimon.records.headers.wording import counts_tips
from suimon.records.patterns import phrase
from suimon.records.remarks.preamble import Remark
from suimon.records.table import Table

_NAMES_THE_BUCKET = phrase(r"bucket | \btips?\b | wippe | auget | 転倒")
_DEPTH = phrase(r"(?<![\d.,])(?P<size>[01]?[.,]\d{1,4}|1)[ ]?(?P<unit>mm|inch|in)(?![a-z]|/h)")


def _depth_of_a_tip(remarks: Sequence[Remark]) -> tuple[str, Remark] | None:
    """The depth in a remark such as "Bucket size: 0.2 mm", if just one is stated."""
    stated = {
        unit_of(f"{depth['size']} {depth['unit']}"): remark
        for remark in remarks
        if _NAMES_THE_BUCKET.search(remark.text)
        for depth in _DEPTH.finditer(remark.text)
    }
    if len(stated) != 1:
        return None
    unit, remark = stated.popitem()
    return (unit, remark) if unit else None


def add_column_of_tips(table: Table, remarks: Sequence[Remark], given: Mapping[str, str]) -> None:
    """Count each row of a table of times alone as a tip, if the depth of one is known."""
    columns = range(len(table.headers))
    is_given = any(map(str.isdigit, given.get("precip", "")))  # a bare "mm" is no tip's depth
    if len(columns) > 2 or not (is_given or _depth_of_a_tip(remarks)):
        return
    if not all(holds_dates(table, column) or holds_clocks(table, column) for column in columns):
        return
    table.cells[len(columns)] = 1.0
    table.meanings[len(columns)] = "precip"
    table.headers = [*table.headers, TIPS]
    table.units = [*table.units, TIPS]
    table.clock.lists_events = True
    table.notes.append(Message("{name} has only times. Each is taken as a tip.", name=table.name))


def take_depth_of_tips(table: Table, remarks: Sequence[Remark], column: int) -> None:
    """Give the stated depth of a tip as its unit to the column of rain, if that counts tips."""
    header = table.headers[column]
    is_count = table.units[column] == TIPS or (not table.units[column] and counts_tips(header))
    stated = _depth_of_a_tip(remarks) if is_count else None
    if stated:
        unit, remark = stated
        table.units[column] = unit
        what = Message("'{header}' is in {unit}.", header=header, unit=unit)
        table.remark(column, remark.note(table, what))
