"""Columns under rarer headers, in a record that has all that a job needs under usual ones.

Such a column is often there for reference, as a pan's evaporation or another river's flow is. It
must neither change the result nor stop the job with its gaps, so it counts only if it is named.
"""

from collections.abc import Collection
from dataclasses import replace

from suimon.core.messages import Message, Option, Term, warning
from suimon.records import Record
from suimon.records.reading import with_mean_temperature
from suimon.records.variables import TEMPERATURES


def usual_part(record: Record) -> Record:
    """The record without the variables that stand under rarer headers."""
    rare = [variable for variable, column in record.columns.items() if column.is_rare]
    return _without(record, rare)


def without_further(record: Record, wanted: Collection[str]) -> Record:
    """The record without those of the `wanted` variables that stand under rarer headers.

    A warning says how to have each of them used.
    """
    further = [
        variable
        for variable, column in record.columns.items()
        if column.is_rare and variable in wanted and variable in record.data
    ]
    notes = [_left_out(record, variable) for variable in further]
    rest = _without(record, further)
    return replace(rest, notes=(*rest.notes, *notes))


def _without(record: Record, variables: Collection[str]) -> Record:
    if not variables:
        return record
    columns = {name: column for name, column in record.columns.items() if name not in variables}
    data = record.data.drop(columns=list(variables), errors="ignore")
    rest = replace(record, data=data, columns=columns)
    has_rare_extreme = any(columns[name].is_rare for name in TEMPERATURES if name in columns)
    return rest if has_rare_extreme else with_mean_temperature(rest)


def _left_out(record: Record, variable: str) -> str:
    column = record.columns[variable]
    parts = TEMPERATURES[1:] if column.is_derived else [variable]
    note = Message(
        "{file}: {variable} stands under an unusual header, and is left out of this calculation. "
        "To use it, pass {option}.",
        file=column.file,
        variable=Term(variable),
        option=Option("columns", {part: record.columns[part].header for part in parts}),
    )
    return warning(note)
