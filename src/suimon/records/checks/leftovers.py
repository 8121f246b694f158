"""Notes on the columns of a table, and on the options for reading it, that had no effect."""

from collections.abc import Collection, Mapping, Sequence, Sized
from typing import Any

from suimon.core.messages import Message, Option, Term, listing, sentences, warning
from suimon.core.unused import not_used
from suimon.records.options import NONE, ReadOptions, named_columns
from suimon.records.table import Table
from suimon.records.text import first_few

_MOST_NAMED = 8
_MOST_LOOKALIKES = 5

_TIMES_ARE_CLEAR = Message("The times are clear as they are written.")
_WHY_NEEDLESS = {
    "date_format": _TIMES_ARE_CLEAR,
    "zone": _TIMES_ARE_CLEAR,
    "calendar": _TIMES_ARE_CLEAR,
    "step": Message("The record has that step already."),
    "absent": Message("No row of rain is absent."),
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
    note = Message(
        "{name}: these columns are not used: {columns}.",
        name=table.name,
        columns=first_few(names, _MOST_NAMED),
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


def unused_in_record(
    tables: Sequence[Table], variables: Collection[str], options: ReadOptions, has_new_step: bool
) -> list[str]:
    """Notes on the options and the columns that are left over once these `variables` are read."""
    used = {option for table in tables for option in table.options_used}
    if has_new_step:
        used.add("step")
    if options.get("absent") == "gap":  # which is the default
        used.add("absent")
    if not tables:  # of the options, only the step can still change a record
        only_step = {"step": options.get("step")}
        return too_late({**options, "step": None}) + needless_options(used, only_step)
    notes = needless_options(used, options) + unused_units(variables, options)
    for table in tables:
        notes += lookalike_notes(table, variables, options)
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


def lookalike_notes(table: Table, present: Collection[str], options: ReadOptions) -> list[str]:
    """Notes on the columns that look like variables. Those that the record lacks stand out."""
    notes: list[str] = []
    for variable in dict.fromkeys(table.passed_over.values()):
        is_refused = named_columns(options).get(variable, "").lower() == NONE
        if is_refused or (variable in present and not table.form.users_own):
            continue
        columns = [column for column, like in table.passed_over.items() if like == variable]
        names = [f"'{table.headers[column]}'" for column in columns]
        fault = Message(
            "{name}: not used, though like {variable}: {headers}.",
            name=table.name,
            variable=Term(variable),
            headers=first_few(names, _MOST_LOOKALIKES),
        )
        option = Option("columns", {variable: table.handle(columns[0])})
        if variable in present:
            notes.append(
                sentences(fault, Message("To use it instead, pass {option}.", option=option))
            )
        else:
            notes.append(warning(fault, Message("To use it, pass {option}.", option=option)))
    return notes
