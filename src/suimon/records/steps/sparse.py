"""Columns that are filled more rarely than their table's rows, such as monthly evaporation."""

from dataclasses import replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.messages import Message
from suimon.records.record import DAY, MONTH, Record
from suimon.records.steps.axis import seconds_in, step_edges, step_text
from suimon.records.steps.resampling import (
    DECIDING,
    Overlaps,
    Spans,
    between_readings,
    interpolated,
    rule_of,
    spread_by_rule,
)
from suimon.records.steps.restepping import period_of, spans_of
from suimon.records.timing.seconds import seconds_of
from suimon.records.variables import TEMPERATURES

_WEEK = pd.Timedelta(days=7)
_PERIODS = {
    "pet": (DAY, _WEEK, MONTH),
    "pumping": (DAY, MONTH),  # a pump may well run on one day of each week
    **dict.fromkeys(TEMPERATURES, (DAY, MONTH)),
}
_FEWEST_VALUES = 2
_LEAST_FILLED = 0.9
"""So many of the periods between a column's first value and its last must have one."""
_MOST_PET_MM_D = 8
"""A mean above this cannot be of single steps, so the values are totals of longer periods."""
_SAMPLE_ROWS = 2000


def with_sparse_columns_filled(record: Record) -> Record:
    """The record with each column that is unmistakably of a coarser step brought to its own."""
    if record.step > DAY or set(record.columns).isdisjoint(DECIDING):
        return record
    for variable in [variable for variable in record.columns if variable in _PERIODS]:
        values = record.data[variable].to_numpy()
        if _is_sparse(values):
            record = _spread(record, variable, values)
    return record


def _is_sparse(values: Floats) -> bool:
    """Whether there are values, and no two of them in a row."""
    for part in (values[:_SAMPLE_ROWS], values):  # the sample spares a pass over a full column
        is_filled = ~np.isnan(part)
        if (is_filled[1:] & is_filled[:-1]).any():
            return False
    return bool(is_filled.sum() >= _FEWEST_VALUES)


def _spread(record: Record, variable: str, values: Floats) -> Record:
    rows = np.flatnonzero(~np.isnan(values))
    rule = rule_of(variable, record.columns[variable])
    is_pet_depth = variable == "pet" and rule == "sum" and not record.needs_area("pet")
    if is_pet_depth and record.depth("pet").mean() / record.step_d < _MOST_PET_MM_D:
        return record
    steps = spans_of(record)
    for period in _PERIODS[variable]:
        spans = _periods_of(record, Spans(steps.starts[rows], steps.ends[rows]), period)
        if spans is None:
            continue
        overlaps = Overlaps(spans, np.append(steps.starts, steps.ends[-1]))
        note = Message(
            "{name}: '{header}' has one value every {period}, which stands for that whole period: "
            "{treatment}.",
            name=record.name,
            header=record.columns[variable].header,
            period=step_text(period),
            treatment=spread_by_rule(variable, rule),
        )
        spread = overlaps.resample(values[rows], variable, rule)
        return _with_column(record, variable, spread.values, note)
    return record


def _periods_of(record: Record, filled: Spans, period: pd.Timedelta) -> Spans | None:
    """The periods of values that all stand in the first step of theirs, or all in the last."""
    if period <= record.step:
        return None
    first_s, end_s = period_of(record)
    origin_s = None
    if period == _WEEK:  # a week begins on any day, and ends at the value if that is its 7th day
        is_at_end = filled.ends[0] - first_s == seconds_in(_WEEK)
        origin_s = int(filled.ends[0] if is_at_end else filled.starts[0])
    edges_s = step_edges(first_s, end_s, period, record.name, origin_s, rows=len(record.data))

    if not (np.isin(filled.starts, edges_s).all() or np.isin(filled.ends, edges_s).all()):
        return None
    positions = np.searchsorted(edges_s, filled.starts, "right") - 1
    if positions.size < _LEAST_FILLED * (positions[-1] - positions[0] + 1):
        return None
    return Spans(edges_s[positions], edges_s[positions + 1])


def with_level_between_readings(record: Record, variable: str) -> Record:
    """The record with a level that is read now and then, as once a week, joined by lines."""
    if variable not in record.columns or record.step > DAY:
        return record
    levels = record.data[variable].to_numpy()
    rows = np.flatnonzero(~np.isnan(levels))
    if rows.size in (0, 1, levels.size):
        return record
    usual_steps = int(np.median(np.diff(rows)))
    if usual_steps == 1:
        return record  # it is read in every step, and has gaps
    times_s = seconds_of(record.data.index)
    lines = np.where(np.isnan(levels), between_readings(times_s, levels, times_s), levels)

    # The first reading and the last hold for as long as readings are usually apart.
    if rows[0] < usual_steps:
        lines[: rows[0]] = levels[rows[0]]
    lines[rows[-1] : rows[-1] + usual_steps] = levels[rows[-1]]
    note = Message(
        "{name}: '{header}' has a reading in {count:,} of {steps:,} steps: {treatment}.",
        name=record.name,
        header=record.columns[variable].header,
        count=rows.size,
        steps=levels.size,
        treatment=interpolated(variable),
    )
    return _with_column(record, variable, lines, note)


def _with_column(record: Record, variable: str, values: Floats, note: str) -> Record:
    data = record.data.assign(**{variable: values})
    columns = {**record.columns, variable: replace(record.columns[variable], is_spread=True)}
    return replace(record, data=data, columns=columns, notes=(*record.notes, note))
