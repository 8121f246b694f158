"""Giving a format's columns their meanings, and choosing among several for one variable."""

from collections.abc import Mapping, Sequence

import numpy as np

from suimon.core.messages import Message, Option, Term, listing, warning
from suimon.records.headers.meanings import understand
from suimon.records.publishers._columns import numbers_in
from suimon.records.table import Flag, Meaning, Table
from suimon.records.values.numbers import UNCLEAR
from suimon.records.variables import VARIABLES


def name_format(table: Table, title: str) -> None:
    """Put the name of the format before what is said of the file's layout."""
    table.layout = listing([title, table.layout], "; ")


def keep_only_date(table: Table, column: int = 0) -> None:
    """Forget what the headers suggest, since a format goes on to say what its columns are."""
    table.meanings = dict.fromkeys(range(len(table.headers))) | {column: "date"}
    table.units = [None] * len(table.headers)


def follow(
    table: Table,
    title: str,
    meanings: Mapping[str, Meaning],
    marks: Sequence[int] | None = (-999, -9999),
) -> list[int]:
    """Give the columns their meanings in a format, by header, and return those of variables.

    Of several columns for one meaning, the first in `meanings` that has values is read, and the
    others keep their units for a user who names them. A column that a user has added comes before
    them all. `marks` are all that stand for missing values, or None for those of any table.
    """
    users_columns = _users_columns(table, meanings)
    name_format(table, title)
    table.meanings = dict.fromkeys(range(len(table.headers)))
    table.form.has_own_marks = marks is not None and not users_columns
    if table.form.decimal == UNCLEAR:
        table.form.decimal = "point"  # no format has a separator of thousands
    by_meaning: dict[str | None, list[int]] = {}
    for header, meaning in meanings.items():
        column = table.position(header)
        if column is not None:
            by_meaning.setdefault(meaning.variable, []).append(column)
            table.units[column] = meaning.unit

    measured = [column for meaning in (*VARIABLES, None) for column in by_meaning.get(meaning, [])]
    filled = [column for column in measured if _flag_marks(table, column, marks or [])]
    for variable, columns in by_meaning.items():
        if variable and variable in VARIABLES and filled:
            prefer(table, variable, [column for column in columns if column in filled])
        else:
            table.meanings[columns[0]] = variable

    for column, added in users_columns.items():
        rivals = [rival for rival in measured if table.meanings[rival] == added]
        table.meanings |= {**dict.fromkeys(rivals), column: added}
    return measured


def _users_columns(table: Table, meanings: Mapping[str, Meaning]) -> dict[int, str]:
    """The variables that a user has added, such as rain or Q (m3/s). They come first."""
    known = set(map(table.position, meanings))
    columns = {}
    for column, header in enumerate(table.headers):
        meaning, unit = understand(header)
        is_a_code = header.isupper() or len(header.strip()) <= 2
        if meaning and meaning in VARIABLES and column not in known and (unit or not is_a_code):
            columns[column] = meaning
    return columns


def _flag_marks(table: Table, column: int, marks: Sequence[int]) -> bool:
    """Flag the missing values of a column, and say whether it has any others."""
    numbers = numbers_in(table, column)
    is_missing = np.isin(numbers, marks)
    for mark in marks:
        table.flag(column, numbers == mark, Flag(str(mark), "missing"))
    if (np.isfinite(numbers) & ~is_missing).any():
        return True
    return bool((table.texts(column)[~is_missing] != "").any())


def prefer(table: Table, variable: str, columns: Sequence[int]) -> int | None:
    """Give a variable to the first of the columns that has values, with a remark on the others."""
    if not columns:
        return None
    filled = [column for column in columns if table.cells[column].notna().any()]
    chosen, *others = filled or columns[:1]
    table.meanings[chosen] = variable
    offer_others(table, variable, chosen, others)
    return chosen


def offer_others(table: Table, variable: str, chosen: int, others: Sequence[int]) -> None:
    """Remark on the chosen column of a variable how each of the others can be read instead."""
    if not others:
        return
    options = [Option("columns", {variable: table.handle(other)}) for other in others]
    remark = Message(
        "{name}: {variable} is read from '{header}'. For another column, pass {options}.",
        name=table.name,
        variable=Term(variable),
        header=table.headers[chosen],
        options=listing(options, last=" or "),
    )
    table.remark(chosen, remark)


def note_day(table: Table, column: int | None, hour: int) -> None:
    """Note that the day of a column, if there is one, begins and ends at a morning hour."""
    if column is None:
        return
    note = Message(
        "{name}: a day of '{header}' runs from {hour:02}:00 UTC on its date to the next morning.",
        name=table.name,
        header=table.headers[column],
        hour=hour,
    )
    table.remark(column, note)


def note_day_to_nine(table: Table, column: int) -> None:
    """Note that the day of a column ends in the morning of its date, as Australia's do."""
    note = Message(
        "{name}: '{header}' is for the 24 hours to 9 am on its date, so most of it belongs to the "
        "day before. The dates are kept.",
        name=table.name,
        header=table.headers[column],
    )
    table.remark(column, note)


def doubt_tenths(table: Table, column: int) -> None:
    """A publisher's tenths are whole numbers, so a column with fractions has been converted."""
    numbers = numbers_in(table, column)
    if not (numbers[np.isfinite(numbers)] % 1).any():
        return
    tenths = str(table.units[column])
    table.units[column] = tenths.removeprefix("0.1 ")
    variable = table.meanings[column]
    if variable:
        doubt = Message(
            "{name}: '{header}' has fractions, which the publisher's tenths never have, so it is "
            "taken as {unit}. If it is still in tenths, pass {option}.",
            name=table.name,
            header=table.headers[column],
            unit=table.units[column],
            option=Option("units", {variable: tenths}),
        )
        table.remark(column, warning(doubt))
