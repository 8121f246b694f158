"""Whether a record is fine enough for a pond, and in what steps the pond's series is written."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.pond.case import Case
from suimon.pond.inflow import HOUR, InflowSeries
from suimon.pond.passage import Passage, passage

NOTABLE_PEAK_LOSS = 0.02
"""The share of the peak outflow that the means of a series may lose without a note."""

_AIMED_PEAK_LOSS = 0.005  # for a single flood or storm, whose rows are few
_FINE_RAIN_S = 600  # a catchment evens out rain that is shorter than this
_FLASHY_PEAK_SHARE = 0.85  # of a year's peak, which the mean of two steps keeps in a smooth record

_USUAL_ROWS = 300_000
_MOST_ROWS = 1_000_000
_FLOOD_ROWS = 200
_RISING_LIMB_ROWS = 20
_STORM_ROWS = 10_000
_ROUND_STEPS_S = (
    *(1, 2, 5, 10, 15, 20, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 20, 30)),
    *(HOUR * hours for hours in (1, 2, 3, 6, 12, 24)),
)


class StepErrors(NamedTuple):
    """The shares by which two answers change when the record's step is doubled."""

    volume: float
    outflow: float


def _in_pairs(inflow: InflowSeries, offset: int) -> InflowSeries:
    """The record as means of two steps. The first pair begins at the step `offset`."""
    steps = int(inflow.bounds[-1])
    inner_edges = np.arange(2 - offset, steps, 2)
    edges = np.concatenate([[0], inner_edges, [steps]])
    return replace(
        inflow,
        flow=np.add.reduceat(inflow.step_means, edges[:-1]) / np.diff(edges),
        linear=False,
        ticks=edges.astype(float),
        bounds=np.searchsorted(edges, inflow.bounds),
    )


def step_errors(run: Passage, case: Case, years: int = 1) -> StepErrors:
    """Route the record again at twice its step. What its own step has lost is of the same order.

    The volume that is compared is the mean of the highest `years` annual maxima. A single flood is
    exact between its points, and has no such error.
    """
    inflow = run.inflow
    is_fine_rain = case.inflow.source == "rain" and inflow.step <= _FINE_RAIN_S
    if inflow.is_uneven or is_fine_rain:
        return StepErrors(volume=0.0, outflow=0.0)

    def answers(routed: Passage) -> Floats:
        highest = np.sort(routed.annual)[-years:]
        return np.array([highest.mean() - run.basin.dead, routed.peak_outflow])

    fine = answers(run)
    changes = np.zeros(2)
    for offset in (0, 1):
        coarse = passage(run.basin, _in_pairs(inflow, offset), case.design.separation, run.first)
        changes = np.maximum(changes, np.abs(answers(coarse) - fine))
    volume_error, outflow_error = changes / np.where(fine > 0, fine, np.inf)

    # A pump that keeps up holds no water, and only its flow tells.
    live_storage = fine[0]
    if live_storage < 1e-4 * inflow.flow.max() * inflow.step:
        volume_error = 0.0
    return StepErrors(volume=float(volume_error), outflow=float(outflow_error))


def is_flashy(inflow: InflowSeries) -> bool:
    """Whether a record's floods are mostly over in a step, so that it does not show their peaks."""
    pair_means = np.append((inflow.flow[:-1] + inflow.flow[1:]) / 2, 0)
    new_years = inflow.bounds[:-1]
    annual_peaks = np.maximum.reduceat(inflow.flow, new_years)
    annual_pair_peaks = np.maximum.reduceat(pair_means, new_years)
    return bool(annual_pair_peaks.sum() < _FLASHY_PEAK_SHARE * annual_peaks.sum())


def marks(run: Passage, step_s: float, first: float = 0.0, last: float = math.inf) -> Floats:
    """Times for `Passage.rows`: the multiples of `step_s` that span `first` to `last`.

    These two and the result count in the inflow's steps.
    """
    inflow = run.inflow
    first_s = max(first, 0) * inflow.step
    last_s = min(last, inflow.end) * inflow.step
    first_row = math.floor(first_s / step_s + 1e-9)
    last_row = max(math.ceil(last_s / step_s - 1e-9), first_row + 1)
    seconds = np.arange(first_row, last_row + 1) * step_s
    return np.asarray(np.minimum(seconds / inflow.step, inflow.end))


def peak_loss(run: Passage, step_s: float) -> float:
    """The share of the peak outflow that means over this step lose."""
    if not run.peak_outflow:
        return 0.0
    inflow = run.inflow
    window = 3 * step_s / inflow.step
    # A pond lets out most when it is fullest, or if it stands at its top, when most comes in.
    inflow_peak_time = float(inflow.clock(inflow.flow.argmax()))
    largest_mean = 0.0
    for time in (run.peak_time, inflow_peak_time):
        around = marks(run, step_s, first=min(time, inflow.end) - window, last=time + window)
        means = run.columns(around)["mean_outflow_m3_s"]
        largest_mean = max(largest_mean, means.max(initial=0))
    return float(1 - largest_mean / run.peak_outflow)


def _refined_step(run: Passage, longest_s: float, shortest_s: float, allowed_loss: float) -> float:
    """The longest step that keeps the peak outflow, and whose rows line up with the record's."""
    inflow = run.inflow
    multiples = [inflow.step * 2**power for power in range(10)]
    step_s = longest_s
    for candidate in sorted({*_ROUND_STEPS_S, *multiples}, reverse=True):
        lines_up = inflow.is_uneven or inflow.step % candidate == 0 or candidate % inflow.step == 0
        if shortest_s <= candidate < step_s and lines_up:
            if peak_loss(run, step_s) <= allowed_loss:
                break
            step_s = candidate
    return step_s


def _flood_step(inflow: InflowSeries) -> float:
    """The longest step in seconds that shows the shape of a single flood."""
    ticks = inflow.ticks
    wet = np.flatnonzero(inflow.flow)
    begins = 0
    ends = 1
    if wet.size:
        begins = ticks[max(wet[0] - 1, 0)]
        ends = ticks[min(wet[-1] + 1, ticks.size - 1)]
    step_s = min((ends - begins) / _FLOOD_ROWS, float(np.median(np.diff(ticks))))
    time_to_peak = ticks[inflow.flow.argmax()] - begins
    if time_to_peak:
        step_s = min(step_s, time_to_peak / _RISING_LIMB_ROWS)
    return step_s


def series_step(run: Passage) -> float:
    """The seconds of a row of the series: the record's step, or less if the peak needs that."""
    inflow = run.inflow
    shortest_s = inflow.duration_s / _USUAL_ROWS
    if inflow.is_uneven:
        wanted_s = _flood_step(inflow)
        allowed = [step_s for step_s in _ROUND_STEPS_S if step_s >= shortest_s]
        short_enough = [step_s for step_s in allowed if step_s <= wanted_s]
        longest_s = max(short_enough, default=allowed[0])
        return _refined_step(run, longest_s, shortest_s, _AIMED_PEAK_LOSS)

    # A long record is grouped. If that loses the peak, it may have its own step and more rows.
    grouped_s = inflow.step * math.ceil(inflow.end / _USUAL_ROWS)
    ungrouped_s = max(inflow.step, inflow.duration_s / _MOST_ROWS)
    return _refined_step(run, grouped_s, min(shortest_s, ungrouped_s), NOTABLE_PEAK_LOSS / 2)


def needs_storm_file(run: Passage, series_step_s: float) -> bool:
    """Whether the series of a record loses so much of the peak that its worst storm is written."""
    return not run.inflow.is_uneven and peak_loss(run, series_step_s) > NOTABLE_PEAK_LOSS


def storm_rows(run: Passage, volume: float, time: float) -> pd.DataFrame:
    """The storm that peaks with this volume at this time, in steps that keep its shape."""
    inflow = run.inflow
    if inflow.is_uneven:
        return run.rows(marks(run, series_step(run)))
    emptying_steps = 1.5 * run.emptying(volume) / inflow.step
    window = float(np.clip(emptying_steps, 12, 1500))
    first = max(time - window, 0)
    last = min(time + window, inflow.end)
    shortest_s = (last - first) * inflow.step / _STORM_ROWS
    step_s = _refined_step(run, inflow.step, shortest_s, _AIMED_PEAK_LOSS)
    return run.rows(marks(run, step_s, first, last))
