"""Suits the network that was trained across rivers to one river, on its own calibration period.

Only the last layer is fitted, with a strong pull towards its learnt weights. Least squares alone
would flatten the floods and miss the droughts, so the mean annual flood, the volume and the low
flow are also drawn towards the observed.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.fitting.extremes import LOW_FLOW_SHARE, dry_flow, flood_years
from suimon.runoff.correction.days import Days
from suimon.runoff.correction.network import Network
from suimon.runoff.correction.table import MOST_LOG_FACTOR
from suimon.runoff.ensemble.errors import ErrorScale

_RESTRAINT = 1.0  # the squared change of a weight, as a share of the sum of squared errors
_OFFSET_SCALE = 3.0  # by which the offset is freer than a weight
_FLOOD_WEIGHT = 0.5
_VOLUME_WEIGHT = 0.5
_LOW_FLOW_WEIGHT = 0.1
_SLACK = 0.1  # a larger relative error pulls no harder, as the rain may well be at fault
_ITERATIONS = 4
_NEXT_TO_ZERO = 1e-6


def river_constants(days: Days, values: Mapping[str, float]) -> list[float]:
    """What the network knows of a river, beside its days."""
    sizes = [
        days.scales.flow,
        days.scales.precip,
        days.scales.pet,
        values["soil_capacity"],
        values.get("channel_time", 0.0),
    ]
    return [
        days.flashiness,
        values.get("lag", 0.0) - days.lead,
        float(days.temperature[days.trained].mean()),
        *np.log(np.maximum(sizes, _NEXT_TO_ZERO)),
    ]


class _Aim(NamedTuple):
    """The relative error of one figure, and its derivatives with respect to the weights."""

    weight: float
    error: float
    slopes: Floats


def adapted(network: Network, days: Days, target: Floats) -> Network:
    """The network after a fit to a `target` flow in mm/d, which is NaN where it is not used."""
    known = np.flatnonzero(~np.isnan(target))
    observed = target[known]
    inputs = days.inputs[known]
    scale = ErrorScale.of(observed)
    years = [
        np.flatnonzero((year.start <= known) & (known < year.stop))
        for year in flood_years(target, 1.0)
    ]

    # The columns are centred, so that the pull on a weight does not act on the mean flow.
    columns = np.column_stack([network.units(inputs), inputs[:, 0]])
    means = columns.mean(axis=0)
    columns = np.column_stack([columns - means, np.full(known.size, _OFFSET_SCALE)])
    learnt = network.log_factor(inputs)

    change = np.zeros(columns.shape[1])
    for _ in range(_ITERATIONS):
        log_factor = np.clip(learnt + columns @ change, -MOST_LOG_FACTOR, MOST_LOG_FACTOR)
        lifted = (days.flow[known] + days.floor) * np.exp(log_factor)
        flow = np.maximum(lifted - days.floor, 0)
        of_flow = columns * lifted[:, None]  # the derivatives of each day's flow

        errors = scale(flow) - scale(observed)
        jacobian = of_flow * scale.slope(flow)[:, None]
        pull = _RESTRAINT * float(errors @ errors) + _NEXT_TO_ZERO
        curvature = jacobian.T @ jacobian + pull * np.eye(change.size)
        gradient = jacobian.T @ errors + pull * change
        for aim in _aims(flow, of_flow, observed, years):
            weight = known.size * aim.weight * _SLACK / max(abs(aim.error), _SLACK)
            curvature += weight * np.outer(aim.slopes, aim.slopes)
            gradient += weight * aim.error * aim.slopes
        change -= np.linalg.solve(curvature, gradient)

    *of_units, slope, offset = change
    network = replace(network, output=network.output + of_units)
    return network.tilted(float(_OFFSET_SCALE * offset - means @ change[:-1]), float(slope))


def _aims(flow: Floats, of_flow: Floats, observed: Floats, years: list[Array]) -> list[_Aim]:
    def aim(weight: float, days: Array, wanted: float, floor: float = 0.0) -> _Aim:
        figure = float(flow[days].mean()) + floor + _NEXT_TO_ZERO
        error = np.log(figure / (wanted + floor + _NEXT_TO_ZERO))
        return _Aim(weight, float(error), of_flow[days].mean(axis=0) / figure)

    peaks = np.array([year[flow[year].argmax()] for year in years])
    flood = float(np.mean([observed[year].max() for year in years]))
    lowest = max(round(2 * LOW_FLOW_SHARE * flow.size), 1)  # their middle is the low flow
    low_flow = float(np.sort(observed)[:lowest].mean())
    return [
        aim(_FLOOD_WEIGHT, peaks, flood),
        aim(_VOLUME_WEIGHT, np.arange(flow.size), float(observed.mean())),
        aim(_LOW_FLOW_WEIGHT, np.argsort(flow)[:lowest], low_flow, dry_flow(observed)),
    ]
