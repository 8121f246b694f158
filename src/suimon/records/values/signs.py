"""Values below zero, and depths that count downward."""

from collections.abc import Callable

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, Term, sentences, warning
from suimon.core.units import convert
from suimon.records.gaps import count_steps
from suimon.records.headers.directions import LENGTH_BELOW
from suimon.records.headers.spellings import split_scale
from suimon.records.headers.wording import counts_down
from suimon.records.options import ReadOptions
from suimon.records.table import Table
from suimon.records.values.numbers import unreadable
from suimon.records.variables import LEVELS, RIVER_FLOWS, TEMPERATURES

_NEVER_NEGATIVE = ("precip", "sunshine_duration")
_MOST_DEW = 2
"""Potential evaporation may be below zero by so much, in its own unit."""
_ROUNDING = 1e-5
"""A model's rain falls below zero by up to this share of its greatest value."""
_MOST_MARKS = 5
"""More different values below zero than this are measurements, and no marks."""


def settle_negatives(
    table: Table,
    variable: str,
    values: Floats,
    unit: str | None,
    cell_name: Callable[[int], str],
    options: ReadOptions,
) -> None:
    """Refuse values below zero where a variable has none, or change them in place with a note.

    The values are still as they are written, so that an error can quote them.
    """
    if variable not in (*RIVER_FLOWS, *_NEVER_NEGATIVE, "pet"):
        return
    scale, _ = split_scale(unit or "")
    is_negative = values < 0 if scale > 0 else values > 0
    if not is_negative.any():
        return
    sizes = np.abs(values[is_negative])
    treatment = options.get("negative")
    facts = {
        "name": table.name,
        "variable": Term(variable),
        "steps": count_steps(int(sizes.size)),
    }
    if variable == "pet" and sizes.max() * abs(scale) <= _MOST_DEW:
        table.notes.append(_dew_note(table.name, values * scale))
        values[is_negative] = 0
    elif variable == "precip" and sizes.max() < _ROUNDING * np.nanmax(values):
        note = Message(
            "{name}: {variable} is below zero by a rounding error in {steps}, taken as zero.",
            **facts,
        )
        table.notes.append(note)
        values[is_negative] = 0
    elif treatment == "drop":
        note = Message("{name}: {variable} is below zero in {steps}, taken as missing.", **facts)
        table.notes.append(note)
        table.options_used.add("negative")
        values[is_negative] = np.nan
    elif treatment == "keep" and variable in RIVER_FLOWS:
        note = Message("{name}: {variable} is below zero in {steps}, kept as given.", **facts)
        table.notes.append(note)
        table.options_used.add("negative")
    else:
        if variable == "pet":
            is_negative[is_negative] = sizes * abs(scale) > _MOST_DEW
        raise _below_zero(table, variable, values, is_negative, unit, cell_name)


def _below_zero(
    table: Table,
    variable: str,
    values: Floats,
    is_negative: Array,
    unit: str | None,
    cell_name: Callable[[int], str],
) -> InputError:
    """One value below zero is a mark, and several are measurements."""
    row = int(is_negative.argmax())
    fault = Message("{cell} is {value:g}, below zero.", cell=cell_name(row), value=values[row])
    marks = np.unique(values[is_negative])[::-1]
    if variable == "pet" and marks.size > 1 and _is_mostly_negative(values):
        scale, bare = split_scale(unit or "mm")
        remedy = Message(
            "If a loss is written as negative, pass {option}.",
            option=Option("units", {variable: f"{-scale:g} {bare}"}),
        )
    elif variable in RIVER_FLOWS and marks.size > 1:
        remedy = Message(
            "If the flow reverses, as on a tidal river, pass {keep}. To take all flow below zero "
            "as missing, pass {drop}.",
            keep=Option("negative", "keep"),
            drop=Option("negative", "drop"),
        )
    elif marks.size > _MOST_MARKS or _may_be_temperatures(table, marks):
        remedy = Message(
            "To take all such values as missing, pass {option}.", option=Option("negative", "drop")
        )
    else:
        return unreadable(fault, marks.tolist())
    return InputError(sentences(fault, remedy))


def _may_be_temperatures(table: Table, marks: Floats) -> bool:
    """A declared mark holds for all columns, so -1 would take a frost with it."""
    return any(
        table.meaning(column) in TEMPERATURES
        and table.cells[column].isin([mark for mark in marks.tolist() if mark > -50]).any()
        for column in range(len(table.headers))
        if column in table.cells
    )


def _is_mostly_negative(values: Floats) -> bool:
    return bool(np.count_nonzero(values < 0) > 4 * np.count_nonzero(values > 0))


def _dew_note(name: str, pet: Floats) -> str:
    """A few negative values are dew. Where nearly all are negative, the sign is likely wrong."""
    count = np.count_nonzero(pet < 0)
    if _is_mostly_negative(pet):
        note = Message(
            "{name}: pet below zero is taken as zero (such steps: {count:,}). Check its sign, "
            "since a loss is positive.",
            name=name,
            count=count,
        )
        return warning(note)
    return Message(
        "{name}: pet below zero is dew, and is taken as zero (such steps: {count:,}).",
        name=name,
        count=count,
    )


def counts_downward(table: Table, column: int) -> bool:
    """Whether a column holds the depth to water, by its format, its header or its unit."""
    texts = (table.headers[column], table.units[column] or "")
    return column in table.downward or any(map(counts_down, texts))


def is_depth(table: Table, variable: str, column: int, options: ReadOptions) -> bool:
    """Whether a level counts downward. A given unit such as "m above datum" has the last word."""
    if variable not in LEVELS:
        return False
    given = (options.get("units") or {}).get(variable, "")
    if counts_down(given) or "above" in given:
        return counts_down(given)
    if variable == "stage":  # gauges have names such as "below Top Lock"
        texts = (table.headers[column], table.units[column] or "")
        return column in table.downward or any(map(LENGTH_BELOW.search, texts))
    return counts_downward(table, column)


def is_written_as_heights(table: Table, column: int, depths: Floats) -> bool:
    """A publisher keeps to its sign, but people often write 3 m below the ground as -3."""
    is_publishers = column in table.downward and not table.form.users_own
    return not is_publishers and _is_mostly_negative(depths)


def metres_in(table: Table, unit: str) -> float:
    """The size in metres of the unit of a table's heads."""
    return convert(f"1 {unit}", "m", Message("{name}: the unit of head", name=table.name))


def as_heights(table: Table, variable: str, column: int, depths: Floats, unit: str) -> Floats:
    """Depths to water as heads in metres, with the ground or the casing as their zero."""
    to_metres = metres_in(table, unit)
    facts = {"name": table.name, "header": table.headers[column]}
    if is_written_as_heights(table, column, depths):
        note = Message(
            "{name}: '{header}' is a depth, but is written below zero, so it is taken as a height "
            "as it stands. If the water stands above the ground, pass {option}.",
            option=Option("units", {variable: f"-1 {unit}"}),
            **facts,
        )
        table.notes.append(warning(note))
        return depths * to_metres
    note = Message(
        "{name}: '{header}' counts downward, so heads are heights above its zero.", **facts
    )
    table.notes.append(note)
    return 0.0 - depths * to_metres
