"""The unit of a column of measurements: in its header, above its table, or from the user."""

import re
from collections.abc import Collection, Mapping

from suimon.core.messages import Message, Option
from suimon.records.headers.factors import (
    has_loose_factor,
    loose_factor_error,
)
from suimon.records.headers.spellings import DURATIONS, unit_of
from suimon.records.options import TableOptions as TableOptions
from suimon.records.patterns import pattern
from suimon.records.remarks.legends import legends_of
from suimon.records.remarks.phrases import (
    fits,
    units_in_phrase,
)
from suimon.records.remarks.preamble import remarks_of
from suimon.records.remarks.units import take_unit, unit_statements
from suimon.records.table import Table

_UNIT_SPELLINGS = {
    **DURATIONS,
    **dict.fromkeys(["percent", "pct"], "%"),
    **{unit.lower(): unit for unit in ("kPa", "hPa", "MPa", "Pa", "pF", "m", "cm")},
}
_OF_WATER = pattern(r"(?<=m)[\s_]*(of[\s_])?(h2o|water|wc)\b", re.IGNORECASE)
"""What follows the length in a height of water, as in cm H2O."""
_PER = pattern(r"[_/]|\bper\b")
_LENGTHS = ("drawdown", "level", "head", "suction", "depth", "stage", "displacement")


def standard_unit(text: str) -> str:
    """The standard spelling of a unit that a header spells as cm_per_day, mg_l or (kPa)."""
    text = _OF_WATER.sub("", text)
    known = unit_of(text)
    if known and not text.lstrip(" _,([").startswith("ml"):  # only a river's ml/d are megalitres
        return known
    words = [word.strip() for word in _PER.split(text.strip(" _,/()[]"))]
    words = [word for word in words if word not in ("", "per")]
    return "/".join(_UNIT_SPELLINGS.get(word.lower(), word) for word in words)


def settle_unit(
    table: Table, variable: str, column: int, *, written: str, given: str, is_borrowed: bool
) -> str:
    """Choose between the unit that is `written` in the table and the one `given` by the user."""
    header = table.headers[column]
    has_factor = variable != "group" and has_loose_factor(header)
    if has_factor and not given:
        raise loose_factor_error(table.name, header, variable, written)
    if is_borrowed and not has_factor:
        return written or given
    if has_factor or (given and written and given != written):
        note = Message(
            "{name}: '{header}' is read in {unit}, as {option} says.",
            name=table.name,
            header=header,
            unit=given,
            option=Option("units"),
        )
        table.notes.append(note)
    return given or written


def units_of_measurements(
    table: Table, bare: Mapping[str, int], others: Collection[str]
) -> dict[str, str]:
    """The units that the remarks give to the `bare` columns of a table that is no record.

    A legend counts for its column. A length that is stated for the whole table counts for the one
    column of lengths, unless it is among the units of the `others`.
    """
    remarks = remarks_of(table) if table.form.preamble and bare else []
    legends = legends_of(table, remarks)
    stated = {}
    for variable, column in bare.items():
        if column in legends:
            legend = legends[column]
            # In "time in min, drawdown in m", the first clause is all that concerns the time.
            first, *_ = re.split(r"[,;] ", legend.text)
            own = first if "in" in first.split() else legend.text
            for unit in units_in_phrase(own)[:1]:
                stated[variable] = (unit, legend)
    lengths = {unit: remark for remark, unit in unit_statements(remarks) if fits(unit, "head")}
    of_length = [variable for variable in bare if variable in _LENGTHS and variable not in stated]
    if len(lengths) == len(of_length) == 1 and lengths.keys().isdisjoint(others):
        stated[of_length[0]] = lengths.popitem()
    for variable, (unit, remark) in stated.items():
        take_unit(table, bare[variable], unit, remark)
        table.notes += table.column_notes.pop(bare[variable], [])
    return {variable: table.units[bare[variable]] or "" for variable in stated}
