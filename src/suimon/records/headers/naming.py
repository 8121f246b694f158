"""The columns that the user names: by header or by position, and perhaps in one file only."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, Option, listing
from suimon.records.by_file import split_files
from suimon.records.options import NONE
from suimon.records.table import Table
from suimon.records.text import plain, without_unit


def find_columns(table: Table, header: str) -> list[int]:
    """The columns with that header, or else the one at the position that it gives."""
    return by_header(table, header) or by_position(table, header)


def by_header(table: Table, header: str) -> list[int]:
    """A header may be given without its unit, and in any case unless only that tells it apart."""
    if not table.form.has_header:
        return []
    wanted = plain(header).lstrip("# ")
    whole = [plain(name).lstrip("# ") for name in table.headers]
    bare = list(map(without_unit, whole))
    for names in (whole, bare):
        exact = [column for column, name in enumerate(names) if name == wanted]
        alike = [column for column, name in enumerate(names) if name.lower() == wanted.lower()]
        if alike:
            return exact or alike
    return []


def by_position(table: Table, text: str) -> list[int]:
    """The column at the position that the text gives, counted from 1, if there is one."""
    positions = [str(column + 1) for column in range(len(table.headers))]
    text = text.removeprefix("#")
    return [positions.index(text)] if text in positions else []


def note_position(table: Table, variable: str, column: int) -> None:
    """Say which header stands at a position that the user has given, in case of a miscount."""
    if table.form.has_header and table.headers[column]:
        note = Message(
            "{name}: {variable} is column {number}, '{header}'.",
            name=table.name,
            variable=variable,
            number=column + 1,
            header=table.headers[column],
        )
        table.notes.append(note)


def names_by_table(tables: Sequence[Table], named: Mapping[str, str]) -> list[dict[str, str]]:
    """The names that hold in each of a record's tables.

    A header holds in all of them, and keeps every other column from being that variable. A position
    holds only where the column has no other meaning. "FILE:HEADER" holds only in that file.
    """
    by_table: list[dict[str, str]] = [{} for _ in tables]
    for variable, header in named.items():
        for number, own in _places(tables, variable, header).items():
            by_table[number][variable] = own
    for table, names in zip(tables, by_table, strict=True):
        _check_one_meaning_a_column(table, names, is_one_of_several=len(tables) > 1)
    return by_table


def _places(tables: Sequence[Table], variable: str, header: str) -> dict[int, str]:
    """The header or the position that one name has in each table where it holds, by their order."""
    if not tables or any(by_header(table, header) for table in tables):
        return _where_it_is_a_header(tables, header)
    files, header = split_files(header, [table.name for table in tables])
    chosen = [number for number, table in enumerate(tables) if table.name in files]
    if header.lower() == NONE:
        return dict.fromkeys(chosen or range(len(tables)), NONE)
    candidates = [
        number for number in chosen or range(len(tables)) if find_columns(tables[number], header)
    ]
    if not candidates:
        raise _unknown_column([tables[number] for number in chosen] or tables, variable, header)

    def meaning(number: int) -> str | None:
        return tables[number].meaning(find_columns(tables[number], header)[0])

    free = [number for number in candidates if meaning(number) in (None, variable)]
    for number in free or candidates:
        table = tables[number]
        if not by_header(table, header):
            note_position(table, variable, by_position(table, header)[0])
    return dict.fromkeys(free or candidates, header)


def _where_it_is_a_header(tables: Sequence[Table], header: str) -> dict[int, str]:
    """A gauge's number that heads a column of one table is no position in another."""
    return {
        number: header
        for number, table in enumerate(tables)
        if by_header(table, header) or not by_position(table, header)
    }


def _unknown_column(tables: Sequence[Table], variable: str, header: str) -> InputError:
    place = listing([tables[0].name, Option("columns", {variable: header})])
    if header.isdigit() or not tables[0].form.has_header:
        return InputError(
            "{place}: there is no such column. The positions run from 1 to {count}.",
            place=place,
            count=len(tables[0].headers),
        )
    headers = [known for table in tables for known in table.headers]
    return InputError("{place}: {fault}", place=place, fault=unknown("column", header, headers))


def _check_one_meaning_a_column(
    table: Table, names: Mapping[str, str], is_one_of_several: bool
) -> None:
    """Refuse two variables from one column, as when two files both have a column "value"."""
    meanings: dict[int, str] = {}
    for variable, header in names.items():
        for column in find_columns(table, header)[:1]:
            other = meanings.setdefault(column, variable)
            if other == variable:
                continue
            facts = {"name": table.name, "header": header, "one": other, "other": variable}
            if not is_one_of_several:
                raise InputError(
                    "{name}: the column '{header}' is named as both {one} and {other}. Give each "
                    "its own.",
                    **facts,
                )
            raise InputError(
                "{name}: the column '{header}' is named as both {one} and {other}. Put its file "
                "before each, as in {example}.",
                example=Option("columns", {other: f"{Path(table.name).name}:{header}"}),
                **facts,
            )
