"""The pressure heads with which a run begins: the case's own, or those of a saved state."""

import math

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.hillslope.case import ColumnCase
from suimon.hillslope.case.cases import COLUMN_WIDTH_CM, layer_at
from suimon.hillslope.richards.section import CrossSection
from suimon.hillslope.state import State
from suimon.hillslope.units import CM_PER_M
from suimon.numerics.grading import centres
from suimon.soil import Soil

_MOST_THETA_MISMATCH = 2e-3
"""How far a saved θ may be from that of the soil's law, which the solver only interpolates."""


def assumed_heads(case: ColumnCase, section: CrossSection) -> Floats:
    """The heads that [start] gives, by depth and distance."""
    heads = np.empty(section.cells.shape)
    if case.start.water_table_depth is None:
        heads[:] = case.start.pressure_head
    else:
        below_water_table = centres(section.z) - case.start.water_table_depth
        heads[:] = below_water_table[:, None] * math.cos(case.angle)
    return heads


def check_state(case: ColumnCase, state: State) -> None:
    """Refuse a state of another section, or with water that these soils would not hold."""
    depth = state.z[-1]
    length = state.x[-1]
    if not np.allclose([depth, length], [case.depth, case.length], rtol=1e-9):
        raise InputError(
            "The state is of {saved}, and the case of {given}. Give a state that this case has "
            "written.",
            saved=_described(depth, length),
            given=_described(case.depth, case.length),
        )
    layer_of_row = layer_at(case, centres(state.z))
    for number, layer in enumerate(case.layer):
        rows = layer_of_row == number
        if not rows.any() or not _holds(layer.laws, state.head[rows], state.theta[rows]):
            raise InputError(
                "The state's water contents are not those of layer.{number} at the state's "
                "pressure heads, so it is of another soil, or has been changed. Give a state that "
                "this case has written.",
                number=number,
            )


def _holds(soil: Soil, head: Floats, theta: Floats) -> bool:
    mismatch = np.abs(soil.theta(head) - theta)
    return bool(mismatch.max() <= _MOST_THETA_MISMATCH)


def _described(depth: float, length: float) -> Message:
    if length == COLUMN_WIDTH_CM:
        return Message("a column {depth:g} m deep", depth=depth / CM_PER_M)
    return Message(
        "a slope {length:g} m long and {depth:g} m deep",
        length=length / CM_PER_M,
        depth=depth / CM_PER_M,
    )


def saved_heads(case: ColumnCase, section: CrossSection, state: State) -> Floats:
    """A state's heads by depth and distance.

    On another grid they are interpolated within each layer, which keeps its water.
    """
    if np.array_equal(section.x, state.x) and np.array_equal(section.z, state.z):
        return state.head
    heads = np.empty(section.cells.shape)
    depths = centres(section.z)
    saved_depths = centres(state.z)
    for number, layer in enumerate(case.layer):
        rows = layer_at(case, depths) == number
        saved_rows = layer_at(case, saved_depths) == number
        saved = state.head[saved_rows]
        along = _interpolated(saved.T, centres(state.x), centres(section.x))
        interpolated = _interpolated(along.T, saved_depths[saved_rows], depths[rows])

        saved_dz = np.diff(state.z)[saved_rows]
        water = saved_dz @ state.theta[saved_rows] @ np.diff(state.x)
        volumes = np.outer(np.diff(section.z)[rows], np.diff(section.x))
        heads[rows] = _holding(water, layer.laws, interpolated, volumes)
    return heads


def _interpolated(values: Floats, known: Floats, wanted: Floats) -> Floats:
    """Values that are interpolated linearly along the first axis, and level beyond its ends."""
    if known.size == 1:
        return np.repeat(values, wanted.size, axis=0)
    line = make_interp_spline(known, values, k=1)
    within = np.clip(wanted, known[0], known[-1])
    return np.asarray(line(within))


def _holding(water: float, soil: Soil, heads: Floats, volumes: Floats) -> Floats:
    """The heads, with their suctions scaled a little so that the cells hold that much water."""

    def scaled(log_factor: float) -> Floats:
        return np.where(heads < 0, heads * math.exp(log_factor), heads)

    def excess(log_factor: float) -> float:
        theta = soil.theta(scaled(log_factor))
        return float((theta * volumes).sum() - water)

    if not excess(-1) > 0 > excess(1):
        return heads  # the soil is saturated or dry throughout
    return scaled(brentq(excess, -1, 1))
