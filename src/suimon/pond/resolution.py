"""Whether a record is fine enough for a pond, and in what steps the pond's own series must be written."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.pond.basin import Passage, passage
from suimon.pond.case import InflowSection
from suimon.pond.inflow import Inflow

COARSE = 0.05
"""The change of an answer with the record's step, above which a note says so."""
BLURRED = 0.02
"""The share of the peak outflow that a series may lose without a note."""

_FINE_RAIN_S = 600  # a catchment evens out what is shorter
_AIM = 0.005
_USUAL_ROWS = 300_000
_MOST_ROWS = 1_000_000
_FLOOD_ROWS = 200
_STORM_ROWS = 10_000
_ROUND_STEPS_S = (
    1,
    2,
    5,
    10,
    15,
    20,
    30,
    60,
    120,
    300,
    600,
    900,
    1200,
    1800,
    3600,
    7200,
    10800,
    21600,
    43200,
    86400,
)


def step_text(seconds: float) -> str:
    if seconds >= 3600:
        return f"{seconds / 3600:.4g} h"
    return f"{seconds / 60:.4g} min" if seconds >= 60 else f"{seconds:.4g} s"


def _paired(inflow: Inflow, offset: int) -> Inflow:
    """The record as means of two steps, of which the first pair begins at step `offset`."""
    count = int(inflow.bounds[-1])
    means = (inflow.flow[:-1] + inflow.flow[1:]) / 2 if inflow.linear else inflow.flow
    edges = np.concatenate([[0], np.arange(2 - offset, count, 2), [count]])
    flow = np.add.reduceat(means, edges[:-1]) / np.diff(edges)
    bounds = np.searchsorted(edges, inflow.bounds)
    return replace(inflow, flow=flow, linear=False, ticks=edges.astype(float), bounds=bounds)


def step_errors(
    run: Passage, section: InflowSection, separation: float, years: int = 1
) -> tuple[float, float]:
    """The shares by which the stored volume and the peak outflow change if the record's step is doubled.

    What the record's own step has lost is of the same order. The volume is the mean of the highest `years`.
    A flood that is given by its points has no such error.
    """
    if run.inflow.ticks.size or (section.rain and run.inflow.step <= _FINE_RAIN_S):
        return 0.0, 0.0

    def figures(each: Passage) -> Floats:
        return np.array([np.sort(each.annual)[-years:].mean() - run.basin.dead, each.peak_outflow])

    fine = figures(run)
    coarse = [
        figures(passage(run.basin, _paired(run.inflow, offset), separation, run.first))
        for offset in (0, 1)
    ]
    volume, outflow = np.abs(coarse - fine).max(axis=0) / np.where(fine > 0, fine, np.inf)
    if fine[0] < 1e-4 * run.inflow.flow.max() * run.inflow.step:
        volume = 0.0  # a pump that keeps up holds no water, and only its flow tells
    return float(volume), float(outflow)


def is_flashy(inflow: Inflow) -> bool:
    """Whether the floods of a record are mostly over in a step, so that it does not show their peaks."""
    pairs = np.append((inflow.flow[:-1] + inflow.flow[1:]) / 2, 0)
    firsts = inflow.bounds[:-1]
    return bool(
        np.maximum.reduceat(pairs, firsts).sum()
        < 0.85 * np.maximum.reduceat(inflow.flow, firsts).sum()
    )


def marks(run: Passage, step_s: float, first: float = 0.0, last: float = math.inf) -> Floats:
    """Times for `Passage.rows`: the multiples of `step_s` that span `first` to `last`, all in the inflow's steps."""
    inflow = run.inflow
    last = min(last, inflow.end)
    low = math.floor(max(first, 0) * inflow.step / step_s + 1e-9)
    high = max(math.ceil(last * inflow.step / step_s - 1e-9), low + 1)
    return np.asarray(np.minimum(np.arange(low, high + 1) * step_s / inflow.step, inflow.end))


def blur(run: Passage, step_s: float) -> float:
    """The share of the peak outflow that means over this step lose."""
    if not run.peak_outflow:
        return 0.0
    inflow = run.inflow
    reach = 3 * step_s / inflow.step
    # A pond at its top lets out most when most comes in.
    times = (run.worst, float(inflow.clock(inflow.flow.argmax())))
    shown = max(
        run.rows(marks(run, step_s, min(at, inflow.end) - reach, at + reach))[
            "mean_outflow_m3_s"
        ].max()
        for at in times
    )
    return float(1 - shown / run.peak_outflow)


def _finer(run: Passage, step_s: float, shortest_s: float, aim: float) -> float:
    """The longest step from `step_s` down that keeps the peak outflow, and whose rows part at the record's own."""
    inflow = run.inflow
    steps = {*_ROUND_STEPS_S, *(inflow.step * 2**power for power in range(10))}
    for each in sorted(steps, reverse=True):
        fits = inflow.ticks.size or inflow.step % each == 0 or each % inflow.step == 0
        if shortest_s <= each < step_s and fits:
            if blur(run, step_s) <= aim:
                break
            step_s = each
    return step_s


def series_step(run: Passage) -> float:
    """The seconds of a row of the series: those of the record, or fewer if the outflow's peak needs that."""
    inflow = run.inflow
    span = inflow.end * inflow.step
    shortest = span / _USUAL_ROWS
    if inflow.ticks.size:
        wet = np.flatnonzero(inflow.flow)
        begins, ends = (
            inflow.ticks[np.clip([wet[0] - 1, wet[-1] + 1], 0, inflow.ticks.size - 1)]
            if wet.size
            else (0, 1)
        )
        rise = inflow.ticks[inflow.flow.argmax()] - begins
        wanted = min(
            (ends - begins) / _FLOOD_ROWS,
            rise / 20 or math.inf,
            float(np.median(np.diff(inflow.ticks))),
        )
        allowed = [each for each in _ROUND_STEPS_S if each >= shortest]
        return _finer(
            run, max([allowed[0], *(each for each in allowed if each <= wanted)]), shortest, _AIM
        )
    step_s = inflow.step * math.ceil(inflow.end / _USUAL_ROWS)
    shortest = min(shortest, max(inflow.step, span / _MOST_ROWS))
    return _finer(run, step_s, shortest, BLURRED / 2)


def storm_rows(run: Passage, volume: float, at: float) -> pd.DataFrame:
    """The storm that peaks with this volume at this time, in steps that keep its shape."""
    inflow = run.inflow
    if inflow.ticks.size:
        return run.rows(marks(run, series_step(run)))
    reach = float(np.clip(1.5 * run.emptying(volume) / inflow.step, 12, 1500))
    span = (min(at + reach, inflow.end) - max(at - reach, 0)) * inflow.step
    step_s = _finer(run, inflow.step, span / _STORM_ROWS, _AIM)
    return run.rows(marks(run, step_s, at - reach, at + reach))
