"""The values of one variable in a table, and their unit."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Term, sentences
from suimon.core.units import convert
from suimon.records.axis import time_text
from suimon.records.factors import has_loose_factor, split_factor
from suimon.records.flags import apply_flags
from suimon.records.marks import marks_note, no_data
from suimon.records.numbers import correct_or_declare, to_numbers
from suimon.records.options import ReadOptions, missing_marks
from suimon.records.record import Column
from suimon.records.table import Table
from suimon.records.times import Times
from suimon.records.variables import unit_of

_USUAL_UNITS = {
    "precip": "mm",
    "pet": "mm",
    "head": "m",
    "stage": "m",
    "sunshine_duration": "h",
    "temperature": "degC",
    "max_temperature": "degC",
    "min_temperature": "degC",
}
_NEVER_NEGATIVE = ("precip", "discharge", "inflow", "sunshine_duration")
_MOST_DEW = 2
"""Potential evaporation may be below zero by so much, in its own unit."""

_DEPTH_TO_WATER = re.compile(
    r"""
    depth[ _]to[ _](ground[ ]?)?water
    | water[ _](table[ _])?depth[ _]below
    | dtw\b
    | 地下水深度
    """,
    re.IGNORECASE | re.VERBOSE,
)

# These are marks for no data wherever they stand, even among values that are like them.
_MARKS = (-999.0, -9999.0, -99999.0, -999.9, -9999.9, -999.99, -9999.99)
_MARKS_BUT_FOR_HEADS = (-99.0, -99.9, -99.99)  # a head may well be that low


def read_variable(
    table: Table, variable: str, column: int, times: Times, options: ReadOptions
) -> tuple[Floats, Column]:
    """The value of a variable in each row, and where it came from and in what unit."""
    table.notes += table.remarks.pop(column, [])
    if column in table.unit_guesses and variable not in (options.get("units") or {}):
        if table.units[column] is None:
            raise InputError(table.unit_guesses[column])
        if table.unit_guesses[column] not in table.notes:
            table.notes.append(table.unit_guesses[column])
    values = _read_values(table, variable, column, times, options)
    described = _describe(table, variable, column, options)
    scale, unit = split_factor(described.unit or "")
    if scale != 1:
        values = _scaled(values, scale)
        described = replace(described, unit=unit_of(unit) or unit)
    if variable == "head" and counts_downward(table, column):
        values *= -convert(
            f"1 {described.unit}", "m", Message("{name}: the unit of head", name=table.name)
        )
        described = replace(described, unit="m")
        note = Message(
            "{name}: '{header}' counts downward, so heads are heights above its zero.",
            name=table.name,
            header=described.header,
        )
        table.notes.append(note)
    return values, described


def _scaled(values: Floats, scale: float) -> Floats:
    """Tenths are divided by ten, since 3 / 10 is 0.3 to the last digit and 3 × 0.1 is not."""
    if scale < 1 and (1 / scale).is_integer():
        return values / (1 / scale)
    return values * scale


def counts_downward(table: Table, column: int) -> bool:
    """Whether a column holds the depth to water, by its format or by its header."""
    return column in table.downward or bool(_DEPTH_TO_WATER.match(table.headers[column]))


def _read_values(
    table: Table, variable: str, column: int, times: Times, options: ReadOptions
) -> Floats:
    """A variable's values in their own unit, with NaN for each mark of a missing one."""
    cell_name = partial(_cell_name, table, variable, column, times)
    cells, is_zero = apply_flags(table, column, drop_suspect=options.get("suspect") == "drop")
    values = to_numbers(
        cells,
        missing=missing_marks(options),
        chosen=options.get("decimal"),
        likely=table.decimal,
        blame=cell_name,
    )
    if is_zero is not None:
        values[is_zero] = 0
    is_mark = no_data(values)
    if (values < 0).any():
        marks = _MARKS if variable == "head" else _MARKS + _MARKS_BUT_FOR_HEADS
        is_mark |= np.isin(values, marks)
    if is_mark.any() and not table.has_own_marks:
        table.notes.append(marks_note(table.name, Term(variable), values, is_mark))
        values[is_mark] = np.nan

    is_negative = values < 0
    if is_negative.any() and variable in _NEVER_NEGATIVE:
        row = int(is_negative.argmax())
        raise _below_zero(cell_name(row), values[row])
    if is_negative.any() and variable == "pet":
        row = int(np.nanargmin(values))
        if values[row] < -_MOST_DEW:
            raise _below_zero(cell_name(row), values[row])
        table.notes.append(_dew_note(table.name, values))
        values[is_negative] = 0
    return values


def _cell_name(table: Table, variable: str, column: int, times: Times, row: int) -> str:
    return Message(
        "{place} ({time}): {variable}",
        place=table.place_of_cell(row, column),
        time=time_text(times.seconds[row]),
        variable=Term(variable),
    )


def _below_zero(cell: str, value: float) -> InputError:
    fault = Message("{cell} is {value:g}, below zero.", cell=cell, value=value)
    return InputError(sentences(fault, correct_or_declare(float(value))))


def _dew_note(name: str, pet: Floats) -> str:
    """A few negative values are dew. Where nearly all are negative, the sign is likely wrong."""
    count = np.count_nonzero(pet < 0)
    if count > 4 * np.count_nonzero(pet > 0):
        return Message(
            "{name}: pet is below zero in {count:,} steps, taken as zero. Check its sign, since a "
            "loss is positive.",
            name=name,
            count=count,
        )
    return Message(
        "{name}: pet is below zero in {count:,} steps of dew, taken as zero.",
        name=name,
        count=count,
    )


def stated_unit(table: Table, variable: str, column: int, options: ReadOptions) -> str | None:
    """The unit that the user gives for a variable, or else the one that the table does."""
    units = options.get("units") or {}
    return units.get(variable) or table.units[column]


def _describe(table: Table, variable: str, column: int, options: ReadOptions) -> Column:
    """Where a variable came from, and its unit. What is assumed about that unit is noted."""
    header = table.headers[column]
    unit = stated_unit(table, variable, column, options)
    if unit is None and variable in _USUAL_UNITS:
        unit = _USUAL_UNITS[variable]
        note = Message(
            "{name}: '{header}' has no unit and is taken as {unit}.",
            name=table.name,
            header=header,
            unit=unit,
        )
        table.notes.append(note)
    if has_loose_factor(header):
        note = Message(
            "{name}: the factor in '{header}' is not applied.", name=table.name, header=header
        )
        table.notes.append(note)
    if unit:
        unit = unit_of(unit) or unit
    return Column(table.name, header, unit)
