"""Numbers that carry their unit in each cell, or a triangle for minus as in Japanese accounts."""

import numpy as np
import pandas as pd

from suimon.core.messages import Message
from suimon.records.headers.meanings import suits
from suimon.records.headers.spellings import unit_of
from suimon.records.patterns import pattern
from suimon.records.table import Table
from suimon.records.text import plain
from suimon.records.variables import READINGS

_WITH_UNIT = pattern(r"(?P<number>[-−+]?\d[\d.,]{0,20}) ?(?P<unit>[a-zA-Z°][^,]{0,11})?")
_TRIANGLES = ("△", "▲")
_FIRST_CELLS = 50


def to_bare_numbers(table: Table, variable: str, column: int) -> None:
    """Rewrite a column's cells as plain numbers, with a note."""
    if pd.api.types.is_numeric_dtype(table.cells[column]):
        return
    codes, distinct = pd.factorize(table.cells[column])
    cells = distinct.tolist()
    bare = _without_unit(table, variable, column, cells)
    if variable in READINGS and set(_TRIANGLES).isdisjoint(table.codes.get(column, {})):
        bare = _with_minus(table, column, bare)
    if bare != cells:
        table.cells[column] = np.array([*bare, None], object)[codes]


def _without_unit(table: Table, variable: str, column: int, cells: list[object]) -> list[object]:
    """The cells without their unit, if all but the zeros have one, and the header has no other."""
    first = (_WITH_UNIT.fullmatch(plain(cell)) for cell in cells[:_FIRST_CELLS])
    if not any(found and found["unit"] for found in first):
        return cells
    parts = [_WITH_UNIT.fullmatch(plain(cell)) for cell in cells]
    units = {
        unit_of(found["unit"] or "")
        for found in parts
        if found and (found["unit"] or found["number"].strip("0.,"))
    }
    unit = units.pop()
    stated = unit_of(table.units[column] or "")
    if units or unit is None or not suits(variable, unit) or stated not in (None, unit):
        return cells
    table.units[column] = table.units[column] if stated else unit
    note = Message(
        "{name}: the cells of '{header}' give its unit as {unit}.",
        name=table.name,
        header=table.headers[column],
        unit=unit,
    )
    table.remark(column, note)
    return [found["number"] if found else cell for found, cell in zip(parts, cells, strict=True)]


def _with_minus(table: Table, column: int, cells: list[object]) -> list[object]:
    signed = [
        "-" + str(cell).strip()[1:].lstrip() if _is_negative(cell) else cell for cell in cells
    ]
    if signed != cells:
        note = Message(
            "{name}: △ or ▲ in '{header}' is read as a minus sign.",
            name=table.name,
            header=table.headers[column],
        )
        table.remark(column, note)
    return signed


def _is_negative(cell: object) -> bool:
    text = str(cell).strip()
    return text.startswith(_TRIANGLES) and text[-1].isdigit()
