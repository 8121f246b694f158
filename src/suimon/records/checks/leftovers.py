"""Notes on the columns of a table, and on the options for reading it, that had no effect."""

from collections.abc import Collection, Mapping, Sequence, Sized
from typing import Any

from suimon.core.messages import Message, Option, listing
from suimon.core.unused import not_used
from suimon.records.table import Table

_MOST_NAMED = 8

_TIMES_ARE_CLEAR = Message("The times are clear as they are written.")
_WHY_NEEDLESS = {
    "date_format": _TIMES_ARE_CLEAR,
    "zone": _TIMES_ARE_CLEAR,
    "calendar": _TIMES_ARE_CLEAR,
    "step": Message("The record has that step already."),
    "station": Message("No file has several stations to choose from."),
    "cumulative": Message("No column that is read is a running total."),
    "negative": Message("No flow is below zero."),
    "suspect": Message("No value is flagged as suspect."),
}


def unused_columns(table: Table, used: Collection[int]) -> list[str]:
    """A note that names the columns which hold something and are not read.

    An agency's format always has further columns of codes, so it gets no note.
    """
    if not table.form.users_own:
        return []
    names = []
    for column, header in enumerate(table.headers):
        if column in used or column not in table.cells:
            continue
        if table.cells[column].notna().any():
            names.append(f"'{header}'" if header else f"#{column + 1}")
    if not names:
        return []
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], "…"]
    note = Message(
        "{name}: these columns are not used: {columns}.", name=table.name, columns=listing(names)
    )
    return [note]


def unused_options(tables: Sequence[Table], options: Mapping[str, Any]) -> list[str]:
    """Notes on a sheet where there is no workbook, and on a decimal comma among points."""
    notes = []
    has_workbook = any(table.form.sheet is not None for table in tables)
    if options.get("sheet") is not None and not has_workbook:
        notes += not_used([Option("sheet")], Message("No file is a workbook."))
    has_skipped = any("skip" in table.options_used for table in tables)
    if options.get("skip") is not None and not has_skipped:
        notes += not_used([Option("skip")], Message("The table is found without it."))
    if options.get("decimal") == "comma":
        with_points = [table.name for table in tables if _has_decimal_points(table)]
        if with_points:
            why = Message("The numbers of {files} have decimal points.", files=listing(with_points))
            notes += not_used([Option("decimal")], why)
    return notes


def needless_options(used: Collection[str], options: Mapping[str, Any]) -> list[str]:
    """Notes on the options for a record's times and values that are given, and not `used`."""
    by_reason: dict[str, list[str]] = {}
    for key, why in _WHY_NEEDLESS.items():
        if _is_given(options.get(key)) and key not in used:
            by_reason.setdefault(why, []).append(Option(key))
    return [note for why, names in by_reason.items() for note in not_used(names, why)]


def unused_units(variables: Collection[str], options: Mapping[str, Any]) -> list[str]:
    """A note on the units that were given for other variables than those that were read."""
    units = options.get("units") or {}
    unused = [
        Option("units", {variable: unit})
        for variable, unit in units.items()
        if variable not in variables
    ]
    return not_used(unused, Message("There is no such column."))


def too_late(options: Mapping[str, Any]) -> list[str]:
    """A note on the options that were given with a record that has been read already."""
    given = [Option(key) for key, value in options.items() if _is_given(value)]
    return not_used(given, Message("The record has been read already."))


def _is_given(value: object) -> bool:
    """The command line passes None, or an empty collection, for an option that was left out."""
    if isinstance(value, Sized):
        return len(value) > 0
    return value is not None


def _has_decimal_points(table: Table) -> bool:
    """Whether the parser has read fractions already, which it does only with a decimal point."""
    fractions = table.cells.select_dtypes(float) % 1
    return bool((fractions > 0).any(axis=None))
