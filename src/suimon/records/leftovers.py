"""Notes on the columns of a table, and the options for reading it, that had no effect."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from suimon.core.unused import not_used
from suimon.records.table import Table

_MOST_NAMED = 8


def unused_columns(table: Table, used: Collection[int]) -> list[str]:
    """Names the columns that hold something and are not read. An agency's own columns of codes are no news."""
    if not table.users_own:
        return []
    names = [
        f"'{header}'" if header else f"#{at + 1}"
        for at, header in enumerate(table.headers)
        if at not in used and at in table.cells and table.cells[at].notna().any()
    ]
    if not names:
        return []
    listed = ", ".join(names[:_MOST_NAMED]) + (", …" if len(names) > _MOST_NAMED else "")
    return [f"{table.name}: these columns are not used: {listed}."]


def unused_options(tables: Sequence[Table], options: Mapping[str, Any]) -> list[str]:
    """Names a sheet where there is no workbook, and a decimal comma among points."""
    notes = []
    if options.get("sheet") is not None and not any(", sheet " in table.layout for table in tables):
        notes += not_used(["--sheet"], "No file is a workbook.")
    if options.get("decimal") == "comma":
        pointed = [table.name for table in tables if _has_decimal_points(table)]
        notes += not_used(
            ["--decimal"] if pointed else [],
            f"The numbers of {', '.join(pointed)} have decimal points.",
        )
    return notes


def unused_units(variables: Collection[str], options: Mapping[str, Any]) -> list[str]:
    """Names the units that were given for variables that no table has."""
    lacking = [
        f"--unit {variable}" for variable in options.get("units") or {} if variable not in variables
    ]
    return not_used(lacking, "There is no such column.")


def _has_decimal_points(table: Table) -> bool:
    """Whether the parser has already read fractions in it, which it does only for a decimal point."""
    return bool((table.cells.select_dtypes(float) % 1 > 0).any(axis=None))
