"""The pressure heads with which a run begins: the case's own, or those of a saved state on the run's grid."""

import math

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.hillslope.case import Column
from suimon.hillslope.section import Section
from suimon.hillslope.state import State
from suimon.numerics.grading import centres
from suimon.soil import Soil


def assumed_heads(case: Column, section: Section) -> Floats:
    """By depth and distance, as [start] gives them."""
    heads = np.empty(section.cells.shape)
    if case.start.water_table_depth is None:
        heads[:] = case.start.pressure_head
    else:
        heads[:] = (centres(section.z)[:, None] - case.start.water_table_depth) * math.cos(
            case.angle
        )
    return heads


def check_state(case: Column, state: State) -> None:
    """Refuse a state that is of another section, or whose water these soils would not hold at its heads."""
    if not np.allclose([state.z[-1], state.x[-1]], [case.depth, case.length], rtol=1e-9):
        raise InputError(
            f"The state is of {_described(state.z[-1], state.x[-1])}, and the case of "
            f"{_described(case.depth, case.length)}. Give a state that this case has written."
        )
    layers = np.searchsorted(case.contacts, centres(state.z))
    for number, layer in enumerate(case.layer):
        rows = layers == number
        if (
            not rows.any()
            or np.abs(layer.laws.theta(state.head[rows]) - state.theta[rows]).max() > 2e-3
        ):
            raise InputError(
                f"The state's water contents are not those of layer.{number} at the state's pressure heads, so it is "
                "of another soil, or has been changed. Give a state that this case has written."
            )


def _described(depth: float, length: float) -> str:
    if length == 1:
        return f"a column {depth / 100:g} m deep"
    return f"a slope {length / 100:g} m long and {depth / 100:g} m deep"


def saved_heads(case: Column, section: Section, state: State) -> Floats:
    """A state's heads by depth and distance. On another grid they are interpolated, and each layer keeps its water."""
    if np.array_equal(section.x, state.x) and np.array_equal(section.z, state.z):
        return state.head
    heads = np.empty(section.cells.shape)
    depths = centres(section.z)
    saved_depths = centres(state.z)
    for number, layer in enumerate(case.layer):
        rows = np.searchsorted(case.contacts, depths) == number
        saved_rows = np.searchsorted(case.contacts, saved_depths) == number
        along = _interpolated(state.head[saved_rows].T, centres(state.x), centres(section.x))
        between = _interpolated(along.T, saved_depths[saved_rows], depths[rows])
        water = np.diff(state.z)[saved_rows] @ state.theta[saved_rows] @ np.diff(state.x)
        heads[rows] = _holding(
            water, layer.laws, between, np.outer(np.diff(section.z)[rows], np.diff(section.x))
        )
    return heads


def _interpolated(values: Floats, known: Floats, wanted: Floats) -> Floats:
    """Linearly, along the first axis, and level beyond the ends."""
    if known.size == 1:
        return np.repeat(values, wanted.size, axis=0)
    return np.asarray(make_interp_spline(known, values, k=1)(np.clip(wanted, known[0], known[-1])))


def _holding(water: float, soil: Soil, heads: Floats, volumes: Floats) -> Floats:
    """The heads, with their suctions scaled a little so that the cells hold that much water."""

    def scaled(log_factor: float) -> Floats:
        return np.where(heads < 0, heads * math.exp(log_factor), heads)

    def excess(log_factor: float) -> float:
        return float((soil.theta(scaled(log_factor)) * volumes).sum() - water)

    if not excess(-1) > 0 > excess(1):
        return heads  # saturated or dry throughout
    return scaled(brentq(excess, -1, 1))
