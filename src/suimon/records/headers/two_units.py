"""A column whose header has one unit, while its file gives it another."""

from suimon.core.messages import Message, Option, warning
from suimon.records.headers.spellings import kind_of, split_scale, unit_of
from suimon.records.table import Table
from suimon.records.variables import VARIABLES


def doubt_unit(table: Table, column: int, variable: str | None, written: str, place: str) -> None:
    """Warn if the unit `written` at that place is not the column's, unless the user gives one."""
    own = unit_of(table.units[column] or "")
    other = unit_of(written)
    if variable not in VARIABLES or not own or not other:
        return
    if kind_of(own) != kind_of(other) or _amount(own) == _amount(other):
        return
    doubt = Message(
        "{place} gives the unit {other}, but '{header}' is read in {own}. If the first is right, "
        "pass {option}.",
        place=place,
        other=other,
        header=table.headers[column],
        own=own,
        option=Option("units", {variable: other}),
    )
    table.unit_guesses.setdefault(column, warning(doubt))


def _amount(unit: str) -> str:
    """Both mm/d and 0.1 mm may be said of a column in mm, so only the mm is compared."""
    _, bare = split_scale(unit)
    return bare.partition("/")[0]
