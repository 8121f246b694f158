"""Choosing among the columns of a format that give one variable in several ways."""

from collections.abc import Sequence

from suimon.core.messages import Message, Option, Term, listing
from suimon.records.table import Table


def prefer(table: Table, variable: str, columns: Sequence[int]) -> int | None:
    """Give a variable to the first of the columns that has values, with a remark on the others."""
    filled = [column for column in columns if table.cells[column].notna().any()]
    if not columns:
        return None
    chosen, *others = filled or columns[:1]
    table.meanings[chosen] = variable
    if others:
        remark = Message(
            "{name}: {variable} is read from '{header}'. For another column, pass {options}.",
            name=table.name,
            variable=Term(variable),
            header=table.headers[chosen],
            options=listing(
                [Option("columns", {variable: _naming(table, other)}) for other in others],
                last=" or ",
            ),
        )
        table.remark(chosen, remark)
    return chosen


def _naming(table: Table, column: int) -> str | int:
    """A column's header, or its position where another has the same header."""
    header = table.headers[column]
    is_unique = [known.casefold() for known in table.headers].count(header.casefold()) == 1
    return header if is_unique else column + 1
