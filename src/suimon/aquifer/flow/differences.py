"""How far two runs of one case differ, figure by figure.

Each difference is a share of the figure's own size. A figure that is nearly zero would make any
difference look large, so that size has a floor.
"""

import numpy as np

from suimon.aquifer.flow.clock import dense
from suimon.aquifer.flow.course import Course
from suimon.aquifer.flow.model import Aquifer
from suimon.core.arrays import Floats
from suimon.core.messages import Message
from suimon.numerics.accuracy import Figure

_SETTLING = 0.02
"""No mesh follows the first moments after a jump, so this share of the run is not judged."""
_LEAST_RANGE_M = 0.01
"""A head that moves less is judged as if it moved this far."""
_LEAST_DRY_RANGE_M = 1.0
"""The same for a place that falls dry, where only a film of water comes and goes."""


def judged_times(aquifer: Aquifer, times: Floats) -> Floats:
    """Those of the reported times at which the series of two runs are compared."""
    duration = aquifer.duration
    listed = [series.times for series in aquifer.series if not dense(series, duration)]
    jumps = np.unique(np.concatenate([[0], *listed]))
    jumps_before = np.searchsorted(jumps, times - 1e-9 * duration)
    last_jump = np.maximum(jumps_before - 1, 0)
    has_settled = times - jumps[last_jump] >= _SETTLING * duration
    return np.asarray(times[has_settled | (times == times[-1])])


def differences(
    aquifer: Aquifer, fine: Course, coarse_aquifer: Aquifer, coarse: Course, times: Floats
) -> dict[str, float]:
    """The relative difference in each watched head and in each flow, by a name for the report."""
    of_heads = np.zeros(fine.watched.shape[1])
    if aquifer.starts_steady:
        of_heads = _of_steady_heads(fine, coarse)
    if aquifer.duration:
        of_heads = np.maximum(of_heads, _of_changes(aquifer, fine, coarse, times))
    found: dict[str, float] = {
        Message("head at '{name}'", name=name): float(difference)
        for name, difference in zip(aquifer.case.watched(), of_heads, strict=True)
    }
    coarse_figures = _figures(coarse_aquifer, coarse)
    for name, figures in _figures(aquifer, fine).items():
        others = coarse_figures.get(name, figures)
        found[name] = float(max(map(Figure.distance, figures, others)))
    return found


def _of_steady_heads(fine: Course, coarse: Course) -> Floats:
    """The difference in each steady head, over its distance from the farthest boundary level."""
    heads = fine.watched[0]
    rises = np.abs(heads[:, None] - fine.levels).max(axis=1)
    least_rise = max(0.05 * np.ptp(fine.fields[0]), _LEAST_RANGE_M)
    gaps = np.abs(heads - coarse.watched[0])
    return np.asarray(gaps / np.maximum(rises, least_rise))


def _of_changes(aquifer: Aquifer, fine: Course, coarse: Course, times: Floats) -> Floats:
    """The largest difference in each head's series and extremes, as a share of its range."""
    ranges = np.ptp(fine.watched, axis=0)
    largest_change = max(np.ptp(fine.fields, axis=0).max(), ranges.max(initial=0))
    least_range = max(0.02 * largest_change, _LEAST_RANGE_M)
    if aquifer.timeline.state:
        least_range = max(least_range, 0.1 * np.ptp(fine.fields[0]))
    ranges[fine.dry] = np.maximum(ranges[fine.dry], _LEAST_DRY_RANGE_M)

    fine_heads = fine.watched  # by step and place
    coarse_heads = coarse.watched
    if aquifer.starts_steady:  # The difference of the two starts is judged apart.
        coarse_heads = coarse_heads + (fine_heads[0] - coarse_heads[0])
    fine_series = fine.clock.sampler(times) @ fine_heads
    coarse_series = coarse.clock.sampler(times) @ coarse_heads
    in_series = fine_series - coarse_series
    in_lowest = fine_heads.min(axis=0) - coarse_heads.min(axis=0)
    in_highest = fine_heads.max(axis=0) - coarse_heads.max(axis=0)
    largest = np.abs(np.vstack([in_series, in_lowest, in_highest])).max(axis=0)
    return np.asarray(largest / np.maximum(ranges, least_range))


def _figures(aquifer: Aquifer, course: Course) -> dict[str, list[Figure]]:
    """Each account's inflow, outflow and net volume, each spill, and the last range of heads."""
    totals = course.volumes.sum(axis=0)
    inflows = (course.gross + totals) / 2
    outflows = inflows - totals
    largest_flow = np.maximum(inflows, outflows).max(initial=0)
    least_flow = max(0.05 * largest_flow, 1e-6 * course.balance.storage)

    figures: dict[str, list[Figure]] = {}
    for name, inflow, outflow in zip(aquifer.accounts, inflows, outflows, strict=True):
        floor = max(inflow, outflow, least_flow)
        volumes = (inflow, outflow, inflow - outflow)
        label = Message("flow of '{name}'", name=name)
        figures[label] = [Figure(volume, floor) for volume in volumes]
    for name, spill in course.spills.items():
        figures[Message("spill over '{name}'", name=name)] = [Figure(spill, floor=least_flow)]

    # A dry node has the height of its base, which is no result of the run.
    last = course.fields[-1]
    is_wet = last > aquifer.base + 0.1
    if is_wet[last.argmin()] and is_wet[last.argmax()]:
        floor = max(np.ptp(course.fields), _LEAST_RANGE_M)
        figures[Message("range of heads")] = [Figure(np.ptp(last), floor)]
    return figures
