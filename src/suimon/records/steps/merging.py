"""Records of one step as one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, Term, sentences
from suimon.core.units import factor, to_celsius
from suimon.records.column import Column, unit_text
from suimon.records.options import NONE
from suimon.records.record import Record, stamp_text
from suimon.records.steps.axis import time_axis
from suimon.records.variables import TEMPERATURES


def merge(records: Sequence[Record], reserves: Sequence[Record] = ()) -> Record:
    """Records of one step as one. Where two have a value for the same time, they must agree.

    The `reserves` were brought from a coarser step, and count only where the others have no value.
    """
    records = [*records, *reserves]
    first = records[0]
    if len(records) == 1:
        return first
    notes = [note for record in records for note in record.notes]
    records = _stamped_alike(records, notes)
    axis = time_axis(
        first=min(record.data.index[0] for record in records),
        last=max(record.data.index[-1] for record in records),
        step=first.step,
        name=first.name,
    )

    data: dict[str, pd.Series[float]] = {}
    columns: dict[str, Column] = {}
    layouts: dict[str, str] = {}
    unused: list[str] = []
    for position, record in enumerate(records):
        for variable, column in record.columns.items():
            if variable not in data:
                data[variable] = record.data[variable].reindex(axis)
                columns[variable] = column
                continue
            series = _in_unit_of(columns[variable], record, variable).reindex(axis)
            if position < len(records) - len(reserves):
                _check_agreement(
                    data[variable], series, columns[variable].file, column.file, records
                )
            elif (series.notna() & data[variable].notna()).any():
                notes.append(_reserve_note(record, variable))
            data[variable] = data[variable].fillna(series)
        layouts |= record.layouts
        unused += record.unused
    return replace(
        records[0],
        data=pd.DataFrame(data, copy=False),
        columns=columns,
        layouts=layouts,
        unused=tuple(dict.fromkeys(unused)),
        notes=tuple(notes),
        is_joined=True,
    )


def _reserve_note(record: Record, variable: str) -> Message:
    return Message(
        "The {variable} of {name} counts only where no file of a finer step has it.",
        variable=Term(variable),
        name=record.name,
    )


def _stamped_alike(records: Sequence[Record], notes: list[str]) -> Sequence[Record]:
    """The records with their times at the same end of each step as the first that says which."""
    stamps = [record.stamp for record in records if record.stamp]
    if not stamps:
        return records
    stamp = stamps[0]
    alike = []
    for record in records:
        data = record.data
        if record.stamp is None:
            note = Message(
                "The times of {name} are taken to mark the {side} of each step, like the others.",
                name=record.name,
                side=Term(stamp),
            )
            notes.append(note)
        elif record.stamp != stamp:
            shift = record.step if stamp == "end" else -record.step
            data = data.set_axis(data.index + shift)
        alike.append(replace(record, data=data, stamp=stamp))
    return alike


def _in_unit_of(old: Column, record: Record, variable: str) -> "pd.Series[float]":
    """A variable of a record in the unit of an earlier file's column."""
    new = record.columns[variable]
    series = record.data[variable]
    if new.unit == old.unit:
        return series
    fault = Message(
        "{variable} is in {old_unit} in {old_file} and in {new_unit} in {new_file}.",
        variable=Term(variable),
        old_unit=unit_text(old),
        old_file=old.file,
        new_unit=unit_text(new),
        new_file=new.file,
    )
    if not (new.unit and old.unit):
        option = Option("units", {variable: new.unit or old.unit})
        remedy = Message("If both are in that unit, pass {option}.", option=option)
        raise InputError(sentences(fault, remedy))
    try:
        if variable in TEMPERATURES:
            zero = to_celsius(0.0, old.unit)
            degree = to_celsius(1.0, old.unit) - zero
            return (record.celsius(variable) - zero) / degree  # type: ignore[no-any-return]
        return series * _factor(new.unit, old.unit, record.days_per_step)
    except InputError:
        raise InputError(sentences(fault, Message("Convert one of them."))) from None


def _factor(new: str, old: str, step_d: float | Array) -> float | Array:
    """The size of one unit in another. One may be an amount in a step, and the other its rate."""
    if "/" in new and "/" not in old:
        return factor(new, f"{old}/d") * step_d
    if "/" in old and "/" not in new:
        return factor(f"{new}/d", old) / step_d
    return factor(new, old)


def _how_to_choose(records: Sequence[Record], variable: str, rivals: Sequence[str]) -> str:
    """The option that leaves a variable out of one of the rival files, if that has others too."""
    files = [column.file for record in records for column in record.columns.values()]
    # A DataFrame has no name by which an option could be confined to it.
    spare = [file for file in rivals if files.count(file) > 1 and not isinstance(file, Message)]
    if not spare:
        return ""
    return Message(
        "To leave out just that column of {name}, pass {option}.",
        name=spare[-1],
        option=Option("columns", {variable: f"{spare[-1]}:{NONE}"}),
    )


def _check_agreement(
    old: "pd.Series[float]",
    new: "pd.Series[float]",
    old_file: str,
    new_file: str,
    records: Sequence[Record],
) -> None:
    """Refuse two series of one variable that have different values at the same time."""
    differ = old.notna() & new.notna() & ~np.isclose(old, new, rtol=1e-9, atol=0)
    if differ.any():
        row = int(differ.argmax())
        fault = Message(
            "{variable} at {time} is {old_value:g} in {old_file} and {new_value:g} in {new_file}. "
            "Leave one of them out, or rename its column.",
            variable=Term(str(old.name)),
            time=stamp_text(old.index[row]),
            old_value=old.iloc[row],
            old_file=old_file,
            new_value=new.iloc[row],
            new_file=new_file,
        )
        remedy = _how_to_choose(records, str(old.name), rivals=[old_file, new_file])
        raise InputError(sentences(fault, remedy))
