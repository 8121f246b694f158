"""The rows that a run reports, out of the readings after every step."""

import numpy as np
import pandas as pd

from suimon.coast.case import Case
from suimon.coast.gauges import SHARES, well_column
from suimon.core.arrays import Floats
from suimon.core.messages import Message
from suimon.core.schedule import report_times
from suimon.numerics.accuracy import TOLERANCE

_LINE_TOLERANCE = 0.005  # lines between the rows keep within this share of a column's largest value


def report_days(case: Case) -> Floats:
    """The days of the series' rows, from the start of the run. Too many are refused."""
    if not case.run.duration:
        return np.zeros(1)
    columns = len(SHARES) + len(case.well)
    return report_times(case.run.duration, case.run.report_every, columns=columns)


def reported_series(case: Case, history: pd.DataFrame, days: Floats) -> pd.DataFrame:
    """The rows on these days. Unless the case chose them, more are added at peaks and turns."""
    if not case.run.report_every:
        days = _with_turning_points(history, days)
    return _sampled(history, days)


def missed_peak_notes(case: Case, history: pd.DataFrame, series: pd.DataFrame) -> list[str]:
    """A note on each well whose peak falls between the rows that the case asks for."""
    if not case.run.report_every:
        return []
    notes: list[str] = []
    for well in case.well:
        column = well_column(well)
        peak = history[column].max()
        if peak - series[column].max() > TOLERANCE * max(peak, case.run.salinity_limit):
            notes.append(
                Message(
                    "The rows of the series miss the peak of the well '{name}'. Shorten "
                    "run.report_every.",
                    name=well.name,
                )
            )
    return notes


def _sampled(history: pd.DataFrame, days: Floats) -> pd.DataFrame:
    columns = {name: np.interp(days, history.index, history[name]) for name in history}
    return pd.DataFrame(columns, index=pd.Index(days, name="time_d"))


def _with_turning_points(history: pd.DataFrame, days: Floats) -> Floats:
    """Add the worst step of each interval in which a straight line is off, until none is."""
    step_days = history.index.to_numpy()
    scale = history.abs().max() + 1e-6
    while True:
        lines = _sampled(_sampled(history, days), step_days)
        relative_errors = (lines - history).abs() / scale
        errors = relative_errors.max(axis=1)
        errors = errors[errors > _LINE_TOLERANCE]
        if errors.empty:
            return days
        intervals = np.searchsorted(days, errors.index)
        worst_days = errors.groupby(intervals).idxmax()
        days = np.union1d(days, worst_days.to_numpy())
