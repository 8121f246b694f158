"""Several records as one, at the coarsest of their steps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, Term, listing, sentences
from suimon.core.units import factor
from suimon.records.dates import HOUR_S
from suimon.records.grid import step_text, time_axis
from suimon.records.record import DAY, MONTH, Column, Record, stamp_text, unit_text
from suimon.records.variables import TEMPERATURES

_AMOUNTS = ("precip", "pet", "discharge", "inflow", "pumping", "sunshine_duration")
"""The variables that add up over time, unless their unit is a rate."""
_EXTREMES = {"max_temperature": "max", "min_temperature": "min"}
_MOST_NAMES = 3


def join(records: Sequence[Record]) -> Record:
    """One record from several, which may hold different variables, different periods, or both."""
    if len(records) == 1:
        return records[0]
    offsets = [record.utc_offset_s for record in records if record.utc_offset_s is not None]
    if offsets:
        records = [_on_clock(record, offsets[0]) for record in records]

    # Files of one step go together first, so that a day split between two of them is whole.
    steps = sorted({record.step for record in records}, reverse=True)
    by_step = []
    for step in steps:
        by_step.append(_merge([record for record in records if record.step == step]))
    coarsest, *finer = by_step
    coarsened = [_coarsen(record, coarsest) for record in finer]
    return replace(_merge([coarsest, *coarsened]), name=_joint_name(records))


def _joint_name(records: Sequence[Record]) -> str:
    name = records[0].name
    for record in records[1:_MOST_NAMES]:
        name = Message("{first} + {second}", first=name, second=record.name)
    if len(records) > _MOST_NAMES:
        return Message("{names} and more", names=name)
    return name


def _on_clock(record: Record, utc_offset_s: int) -> Record:
    """The record with its times at that offset from UTC. Whole days are not moved."""
    if record.utc_offset_s == utc_offset_s or record.step_d >= 1:
        return replace(record, utc_offset_s=utc_offset_s)
    zone = f"UTC{utc_offset_s / HOUR_S:+g}"
    data = record.data
    if record.utc_offset_s is None:
        note = Message(
            "{name} gives no offset from UTC, and is taken to be at {zone} like the others.",
            name=record.name,
            zone=zone,
        )
    else:
        shift = pd.Timedelta(seconds=utc_offset_s - record.utc_offset_s)
        data = data.set_axis(data.index + shift)
        note = Message("{name} is moved to {zone}.", name=record.name, zone=zone)
    return replace(record, data=data, utc_offset_s=utc_offset_s, notes=(*record.notes, note))


def _coarsen(fine: Record, coarse: Record) -> Record:
    """The fine record at the coarse one's step. A step with any part missing is missing."""
    starts = fine.starts
    origin = coarse.starts[0]
    period = DAY if coarse.step == MONTH else coarse.step
    if period % fine.step or (starts[0] - origin) % fine.step:
        raise InputError(
            "The steps of {fine} ({fine_step} from {fine_start}) do not fit into those of {coarse} "
            "({coarse_step} from {coarse_start}). Resample one of them.",
            fine=fine.name,
            fine_step=step_text(fine.step),
            fine_start=stamp_text(starts[0]),
            coarse=coarse.name,
            coarse_step=step_text(coarse.step),
            coarse_start=stamp_text(origin),
        )

    if coarse.step == MONTH:
        coarse_starts = starts.to_period("M").to_timestamp().as_unit("s")
    else:
        coarse_starts = origin + (starts - origin) // coarse.step * coarse.step
    groups = fine.data.groupby(coarse_starts)
    counts = groups.count()
    periods = pd.DatetimeIndex(counts.index).days_in_month if coarse.step == MONTH else 1
    is_complete = counts.eq(period // fine.step * periods, axis=0)

    rules = {variable: _rule(variable, column) for variable, column in fine.columns.items()}
    data = groups.agg(rules).where(is_complete)
    if coarse.stamp == "end":
        data.index += coarse.step
    notes = (*fine.notes, _coarsening_note(fine, coarse.step, rules))
    return replace(fine, data=data, step=coarse.step, stamp=coarse.stamp, notes=notes)


def _rule(variable: str, column: Column) -> str:
    """How pandas aggregates a variable. Depths and volumes are summed, and rates averaged."""
    if variable in _AMOUNTS and column.unit and "/" not in column.unit:
        return "sum"
    return _EXTREMES.get(variable, "mean")


def _coarsening_note(fine: Record, step: pd.Timedelta, rules: Mapping[str, str]) -> str:
    aggregates = [
        Message("{variable} by its {rule}", variable=Term(variable), rule=Term(rule))
        for variable, rule in rules.items()
    ]
    change = Message(
        "{name} is brought from a step of {old} to {new}: {aggregates}.",
        name=fine.name,
        old=step_text(fine.step),
        new=step_text(step),
        aggregates=listing(aggregates),
    )
    if fine.stamp:
        stamps = Message(
            "Its times mark the {side} of each step, and a step with any part missing is missing.",
            side=Term(fine.stamp),
        )
    else:
        stamps = Message(
            "Its times are taken to mark the start of each step (change that with {option}), and "
            "a step with any part missing is missing.",
            option=Option("stamp", "end"),
        )
    return sentences(change, stamps)


def _merge(records: Sequence[Record]) -> Record:
    """Records of one step as one. Where two have a value for the same time, they must agree."""
    first = records[0]
    if len(records) == 1:
        return first
    notes = [note for record in records for note in record.notes]
    records = _stamped_alike(records, notes)
    _check_alignment(records)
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
    for record in records:
        for variable, column in record.columns.items():
            series = record.data[variable].reindex(axis)
            if variable in data:
                series = series * _unit_factor(variable, column, columns[variable])
                _check_agreement(data[variable], series, columns[variable].file, column.file)
                data[variable] = data[variable].fillna(series)
            else:
                data[variable] = series
                columns[variable] = column
        layouts |= record.layouts
        unused += record.unused
    return replace(
        records[0],
        data=pd.DataFrame(data, copy=False),
        columns=columns,
        layouts=layouts,
        unused=tuple(dict.fromkeys(unused)),
        notes=tuple(notes),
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


def _check_alignment(records: Sequence[Record]) -> None:
    """Refuse records of one step whose times never coincide."""
    first, *others = records
    if first.step == MONTH:
        return
    origin = first.data.index[0]
    for other in others:
        start = other.data.index[0]
        if (start - origin) % first.step:
            raise InputError(
                "The times of {other} (from {other_start}) fall between those of {first} (from "
                "{first_start}). Stamp both at the same time of day.",
                other=other.name,
                other_start=stamp_text(start),
                first=first.name,
                first_start=stamp_text(origin),
            )


def _unit_factor(variable: str, new: Column, old: Column) -> float:
    """The factor that brings a new column to the unit of an old one."""
    if new.unit == old.unit:
        return 1.0
    if new.unit and old.unit and variable not in TEMPERATURES:
        try:
            return factor(new.unit, old.unit)
        except InputError:
            pass
    raise InputError(
        "{variable} is in {old_unit} in {old_file} and in {new_unit} in {new_file}. Convert one of "
        "them, or pass {option} if they are in truth the same.",
        variable=Term(variable),
        old_unit=unit_text(old),
        old_file=old.file,
        new_unit=unit_text(new),
        new_file=new.file,
        option=Option("units", {variable: "UNIT"}),
    )


def _check_agreement(
    old: "pd.Series[float]", new: "pd.Series[float]", old_file: str, new_file: str
) -> None:
    """Refuse two series of one variable that have different values at the same time."""
    differ = old.notna() & new.notna() & ~np.isclose(old, new, rtol=1e-9, atol=0)
    if differ.any():
        row = int(differ.argmax())
        raise InputError(
            "{variable} at {time} is {old_value:g} in {old_file} and {new_value:g} in {new_file}. "
            "Leave one of them out, or rename its column.",
            variable=Term(str(old.name)),
            time=stamp_text(old.index[row]),
            old_value=old.iloc[row],
            old_file=old_file,
            new_value=new.iloc[row],
            new_file=new_file,
        )
