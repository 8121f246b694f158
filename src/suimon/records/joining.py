"""Several records as one, at the coarsest of their steps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.units import factor
from suimon.records.grid import step_text, time_axis
from suimon.records.record import MONTH, Column, Record, stamp_text
from suimon.records.variables import TEMPERATURES

_SUMMED = ("precip", "pet", "discharge", "inflow", "pumping", "sunshine_duration")
_EXTREMES = {"max_temperature": "max", "min_temperature": "min"}


def join(records: Sequence[Record]) -> Record:
    """Files may hold different variables, different periods, or both."""
    if len(records) == 1:
        return records[0]
    steps = sorted({record.step for record in records}, reverse=True)
    offset = next(
        (record.utc_offset_s for record in records if record.utc_offset_s is not None), None
    )
    records = [_on_clock(record, offset) for record in records]
    # Files of one step go together first, so that a day split between two of them is whole.
    merged = [_merge([record for record in records if record.step == step]) for step in steps]
    joined = _merge([merged[0], *(_coarsen(record, merged[0]) for record in merged[1:])])
    return replace(
        joined,
        name=" + ".join(record.name for record in records[:3]) + " and more" * (len(records) > 3),
    )


def _on_clock(record: Record, offset: int | None) -> Record:
    if offset is None or record.utc_offset_s == offset or record.step_d >= 1:
        return replace(record, utc_offset_s=offset)
    zone = f"UTC{offset / 3600:+g}"
    if record.utc_offset_s is None:
        note = (
            f"{record.name} gives no offset from UTC, and is taken to be at {zone} like the others."
        )
        return replace(record, utc_offset_s=offset, notes=(*record.notes, note))
    data = record.data.set_axis(
        record.data.index + pd.Timedelta(seconds=offset - record.utc_offset_s)
    )
    return replace(
        record,
        data=data,
        utc_offset_s=offset,
        notes=(*record.notes, f"{record.name} is moved to {zone}."),
    )


def _coarsen(fine: Record, coarse: Record) -> Record:
    """Depths and volumes are summed and the rest averaged. A step with any part missing is missing."""
    starts, origin = fine.starts, coarse.starts[0]
    whole = pd.Timedelta(days=1) if coarse.step == MONTH else coarse.step
    if whole % fine.step or (starts[0] - origin) % fine.step:
        raise InputError(
            f"The steps of {fine.name} ({step_text(fine.step)} from {stamp_text(starts[0])}) do not fit into those of "
            f"{coarse.name} ({step_text(coarse.step)} from {stamp_text(origin)}). Resample one of them."
        )
    if coarse.step == MONTH:
        groups = fine.data.groupby(starts.to_period("M").to_timestamp().as_unit("s"))
    else:
        groups = fine.data.groupby(origin + (starts - origin) // coarse.step * coarse.step)
    counts = groups.count()
    needed = (whole // fine.step) * (
        pd.DatetimeIndex(counts.index).days_in_month if coarse.step == MONTH else 1
    )
    rules = {
        name: "sum"
        if name in _SUMMED and "/" not in (column.unit or "/")
        else _EXTREMES.get(name, "mean")
        for name, column in fine.columns.items()
    }
    data = groups.agg(rules).where(counts.eq(needed, axis=0))
    if coarse.stamp == "end":
        data.index += coarse.step
    done = ", ".join(f"{name} by its {rule}" for name, rule in rules.items())
    note = (
        f"{fine.name} is brought from a step of {step_text(fine.step)} to {step_text(coarse.step)}: {done}. Its times "
        f"{'mark' if fine.stamp else 'are taken to mark'} the {fine.stamp or 'start'} of each step"
        f"{'' if fine.stamp else ' (change that with --stamp end)'}, and a step with any part missing is missing."
    )
    return replace(fine, data=data, step=coarse.step, stamp=coarse.stamp, notes=(*fine.notes, note))


def _merge(records: Sequence[Record]) -> Record:
    first = records[0]
    if len(records) == 1:
        return first
    stamp = next((record.stamp for record in records if record.stamp), None)
    notes = [note for record in records for note in record.notes]
    frames: list[pd.DataFrame] = []
    for record in records:
        frame = record.data
        if record.stamp is None and stamp:
            notes.append(
                f"The times of {record.name} are taken to mark the {stamp} of each step, like the others."
            )
        elif record.stamp != stamp:
            frame = frame.set_axis(frame.index + (record.step if stamp == "end" else -record.step))
        if first.step != MONTH and frames and (frame.index[0] - frames[0].index[0]) % first.step:
            raise InputError(
                f"The times of {record.name} (from {stamp_text(frame.index[0])}) fall between those of {first.name} "
                f"(from {stamp_text(frames[0].index[0])}). Stamp both at the same time of day."
            )
        frames.append(frame)
    axis = time_axis(
        min(f.index[0] for f in frames), max(f.index[-1] for f in frames), first.step, first.name
    )
    data: dict[str, pd.Series[float]] = {}
    columns: dict[str, Column] = {}
    for record, frame in zip(records, frames, strict=True):
        for name, column in record.columns.items():
            series = frame[name].reindex(axis)
            if name in data:
                series = _combine(
                    name,
                    data[name],
                    columns[name],
                    series * _scale(name, column, columns[name]),
                    column,
                )
            data[name] = series
            columns.setdefault(name, column)
    layouts = {file: layout for record in records for file, layout in record.layouts.items()}
    unused = tuple(dict.fromkeys(header for record in records for header in record.unused))
    frame = pd.DataFrame(data, copy=False)
    return replace(
        first,
        data=frame,
        columns=columns,
        stamp=stamp,
        layouts=layouts,
        unused=unused,
        notes=tuple(notes),
    )


def _scale(name: str, new: Column, old: Column) -> float:
    if new.unit == old.unit:
        return 1.0
    if new.unit and old.unit and name not in TEMPERATURES:
        try:
            return factor(new.unit, old.unit)
        except InputError:
            pass
    raise InputError(
        f"{name} is in {old.unit or 'no unit'} in {old.file} and in {new.unit or 'no unit'} in {new.file}. Convert one "
        f"of them, or pass --unit {name}=UNIT if they are in truth the same."
    )


def _combine(
    name: str, old: "pd.Series[float]", source: Column, new: "pd.Series[float]", other: Column
) -> "pd.Series[float]":
    if (clash := old.notna() & new.notna() & ~np.isclose(old, new, rtol=1e-9, atol=0)).any():
        raise InputError(
            f"{name} at {stamp_text(old.index[clash][0])} is {old[clash].iloc[0]:g} in {source.file} and "
            f"{new[clash].iloc[0]:g} in {other.file}. Leave one of them out, or rename its column."
        )
    return old.fillna(new)
