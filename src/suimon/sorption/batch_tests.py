"""A table of batch tests, read and checked."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, Option
from suimon.core.unused import not_used
from suimon.records.headers.factors import split_factor
from suimon.records.measurements.columns import Columns, TableOptions, TableSource, read_columns
from suimon.records.measurements.logarithms import split_logarithm
from suimon.records.values.marks import marks_note, no_data
from suimon.sorption.isotherms import AMOUNTS, CONCENTRATIONS, known_unit

_HEADERS = {
    "concentration": "concentration equilibrium_concentration c ce ceq c_eq 濃度 平衡濃度",
    "sorbed": "sorbed adsorbed q qe qt qeq q_eq na 吸着量",
    "time": "time t 反応時間",
    "branch": "branch process 過程",
    "ca": "ca",
    "k": "k",
    "mg": "mg",
}
"""The words that may head each variable's column."""
_BRANCHES = {"adsorption": ("ads", "sor", "吸"), "desorption": ("des", "脱")}
"""How the labels of each branch may begin."""
_IONS = ("ca", "k", "mg")
_INITIAL = re.compile(r"initial|start|(?<![a-z])c[_ ]?[0i](?![a-z0-9.])|初期", re.IGNORECASE)

_SATURATED_BRINE_KG_M3 = 400.0
_BLANK = 0.05
"""An amount is found by difference, so it may fall below zero by this share of the largest."""


@dataclass(frozen=True, eq=False)
class BatchTests:
    """The complete rows of a table.

    Attributes
    ----------
    points
        ``branch`` is "adsorption" or "desorption". For an isotherm, ``x`` is the concentration and
        ``sorbed`` the amount. For kinetics they are the time in hours, and the amount over the
        first concentration.
    ions
        The further columns of `points`, with the other cations on the soil.
    concentration_unit, sorbed_unit
        Those of the table.
    notes
        What was left out or not used.
    """

    points: pd.DataFrame
    ions: list[str]
    concentration_unit: str
    sorbed_unit: str
    notes: list[str]


def read_batch_tests(source: TableSource, options: TableOptions, kinetics: bool) -> BatchTests:
    """Read tests at equilibrium, or with `kinetics` tests in time."""
    columns = read_columns(source, _HEADERS, options)
    ions = [] if kinetics else [ion for ion in _IONS if ion in columns.found]
    further = ["time"] if kinetics else ions
    values = {}
    for variable in ("concentration", "sorbed", *further):
        values[variable], columns = _read_column(columns, variable)
        if variable in ions:
            _check_same_unit(columns, variable)

    points = pd.DataFrame(values)
    if kinetics:
        hours, _ = columns.scale("time", "h")
        concentration = points["concentration"]
        points["x"] = points["time"] * hours
        points["sorbed"] /= concentration.where(concentration > 0)
    else:
        points["x"] = points["concentration"]
    concentration_unit = _concentration_unit(columns, values["concentration"])
    sorbed_unit = _sorbed_unit(columns, values["sorbed"])
    points["branch"] = _branches(columns)

    notes = [*columns.table.notes, *_on_unused_columns(columns, kinetics)]
    complete = points.dropna(subset=["x", "sorbed"])
    if len(complete) < len(points):
        gaps = len(points) - len(complete)
        notes.append(Message("{count} rows with a gap are left out.", count=gaps))
    return BatchTests(complete, ions, concentration_unit, sorbed_unit, notes)


def _read_column(columns: Columns, variable: str) -> tuple[Floats, Columns]:
    """A column's plain values, and the table with any logarithm or factor out of that unit."""
    values = columns.numbers(variable).copy()
    marks = no_data(values)
    if marks.any():
        columns.table.notes.append(marks_note(columns.table.name, variable, values, marks))
        values[marks] = np.nan

    columns, logarithm = split_logarithm(columns, variable)
    if logarithm:
        values = logarithm.undo(values)
    factor, unit = split_factor(columns.units.get(variable, ""))
    if factor != 1:
        values = values * factor
        columns = replace(columns, units={**columns.units, variable: unit})

    least = -_BLANK * np.nanmax(values, initial=0) if variable == "sorbed" else 0
    negative = values < least
    if negative.any():
        raise InputError(
            "{place}: {variable} is {value:g}, below zero. Correct it.",
            place=columns.place(int(negative.argmax())),
            variable=variable,
            value=values[negative][0],
        )
    return values, columns


def _check_same_unit(columns: Columns, ion: str) -> None:
    if columns.units.get(ion, "").lower() != columns.units.get("sorbed", "").lower():
        raise InputError(
            "{table}: '{header}' must be in the unit of '{other}'.",
            table=columns.table.name,
            header=columns.header(ion),
            other=columns.header("sorbed"),
        )


def _unit_of(columns: Columns, variable: str, known: dict[str, float]) -> str:
    try:
        return known_unit(columns.units.get(variable, ""), known)
    except InputError as error:
        raise InputError(
            "{table}, '{header}': {fault} Put it in the header, or pass {option}.",
            table=columns.table.name,
            header=columns.header(variable),
            fault=error,
            option=Option("units", {variable: "UNIT"}),
        ) from None


def _concentration_unit(columns: Columns, values: Floats) -> str:
    """The unit of the concentrations, which must be possible in it."""
    unit = _unit_of(columns, "concentration", CONCENTRATIONS)
    too_high = values * CONCENTRATIONS[unit] > _SATURATED_BRINE_KG_M3
    if too_high.any():
        raise InputError(
            "{place}: concentration is {value:g} {unit}, which is more salt than water dissolves. "
            "Correct it or its unit.",
            place=columns.place(int(too_high.argmax())),
            value=values[too_high][0],
            unit=unit,
        )
    return unit


def _sorbed_unit(columns: Columns, values: Floats) -> str:
    """The unit of the sorbed amounts, which must be possible in it."""
    unit = _unit_of(columns, "sorbed", AMOUNTS)
    too_high = values * AMOUNTS[unit] > 1
    if too_high.any():
        raise InputError(
            "{place}: sorbed is {value:g} {unit}, which is more than the soil's own weight. "
            "Correct it or its unit.",
            place=columns.place(int(too_high.argmax())),
            value=values[too_high][0],
            unit=unit,
        )
    return unit


def _branches(columns: Columns) -> list[str]:
    """The branch of each row. Without such a column, all are of adsorption."""
    branches = ["adsorption"] * len(columns.table.cells)
    if "branch" not in columns.found:
        return branches
    for label, rows in columns.groups("branch").items():
        matching = [name for name, starts in _BRANCHES.items() if label.lower().startswith(starts)]
        if not matching:
            fault = unknown("branch", label, _BRANCHES)
            raise InputError("{place}: {fault}", place=columns.place(rows[0]), fault=fault)
        for row in rows:
            branches[row] = matching[0]
    return branches


def _on_unused_columns(columns: Columns, kinetics: bool) -> list[str]:
    """Notes on known columns that this kind of test has no use for, or takes as something else."""
    if kinetics:
        headers = [f"'{columns.header(ion)}'" for ion in _IONS if ion in columns.found]
        why = Message("Other ions serve only to predict the desorption of an isotherm.")
        return not_used(headers, why)

    notes = []
    if "time" in columns.found:
        why = Message("An isotherm takes every row as at equilibrium.")
        notes += not_used([f"'{columns.header('time')}'"], why)
    if _INITIAL.search(columns.header("concentration")):
        notes.append(
            Message(
                "'{header}' looks like the concentration at the start. An isotherm needs that at "
                "equilibrium.",
                header=columns.header("concentration"),
            )
        )
    return notes
