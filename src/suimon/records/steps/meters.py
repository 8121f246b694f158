"""The rises of a meter that is read seldom or unevenly, shared among the steps between readings."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.records.record import DAY, MONTH, Record
from suimon.records.steps.axis import axis_of, step_edges
from suimon.records.steps.restepping import spans_of
from suimon.records.table import Table
from suimon.records.timing.seconds import DAY_S


class Curve(NamedTuple):
    """All that has passed a meter by each of its readings."""

    times_s: Array
    dates_s: Array
    """The midnight that stands for each reading, in a record of whole days."""
    totals: Floats

    def times_for(self, edges_s: Array) -> Array:
        is_by_date = not (edges_s % DAY_S).any() or not (self.times_s % DAY_S).any()
        return self.dates_s if is_by_date else self.times_s

    def rises(self, edges_s: Array) -> Floats:
        """The amount in each step. It is unknown before the first reading and after the last."""
        totals = np.interp(edges_s, self.times_for(edges_s), self.totals, np.nan, np.nan)
        return np.round(np.diff(totals), 9)


def curves_of(
    table: Table, columns: Mapping[str, int], seconds: Array, values: Mapping[str, Floats]
) -> dict[str, Curve]:
    """The curve of each variable that comes from such a meter."""
    curves = {}
    for variable, amounts in values.items():
        if meter := table.meters.get(columns[variable]):
            times_s = seconds[meter.rows]
            totals = np.append(0.0, np.nancumsum(amounts[meter.rows[1:]]))
            curves[variable] = Curve(times_s, times_s + meter.to_midnight_s, totals)
    return curves


def between_their_readings(
    record: Record, curves: Mapping[str, Curve], asked: pd.Timedelta | None
) -> tuple[pd.DataFrame, pd.Timedelta]:
    """A record's data and step, with each rise in the time between its two readings."""
    spans = spans_of(record)
    edges_s = np.append(spans.starts, spans.ends[-1])
    data = record.data
    step = record.step

    # Months that are read on the 15th would be smeared, so they become days.
    times_s = np.concatenate([curve.times_for(edges_s) for curve in curves.values()])
    is_smeared = step == MONTH and asked != MONTH and not np.isin(times_s, edges_s).all()
    if is_smeared and set(data) == set(curves):
        step = DAY
        edges_s = step_edges(times_s.min(), times_s.max(), step, record.name, rows=times_s.size)
        data = pd.DataFrame(index=axis_of(edges_s, marks_end=False))

    data = data.assign(**{variable: curve.rises(edges_s) for variable, curve in curves.items()})
    known = np.flatnonzero(data.notna().any(axis="columns"))
    if known.size > 1:  # one row alone would not show its step
        data = data.iloc[known[0] : known[-1] + 1]
    return data, step
