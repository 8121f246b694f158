"""Newton's method for the implicit equation of one time step.

In each cell,

    θ(u) = known + span × gain(u) / volume

where `known` is the part of the new water content that follows from earlier steps, and `span` is
the time over which the new fluxes act.
"""

import math
from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Floats
from suimon.hillslope.richards.fluxes import Mesh, gains
from suimon.hillslope.richards.table import D_THETA, SATURATED, THETA, U
from suimon.hillslope.richards.water import FAULTY_CELL, SOLVES, Water
from suimon.numerics import banded
from suimon.numerics.lanes import inline, kernel

FAILED = -1
_USUAL_SOLVES = 12
"""The solves that a step is allowed. Each in which a cell fills or begins to drain adds one."""
_HUGE_CORRECTION = 100
"""A correction of u beyond this means that a saturated body has no way out."""


class Trial(NamedTuple):
    """The working arrays of a step that has not been accepted yet.

    Attributes
    ----------
    u
        The unknowns: first a guess, and then the solution.
    known
        The known part of each cell's water content.
    gain, band, rates
        The net inflows, the Jacobian and the flux of each account, as `fluxes.gains` finds them.
    correction
        The right side of Newton's equations, and then their solution.
    last_move
        How far each u moved in the last iteration.
    """

    u: Floats
    known: Floats
    gain: Floats
    band: Floats
    rates: Floats
    correction: Floats
    last_move: Floats


@kernel
def new_trial(mesh: Mesh, water: Water) -> Trial:
    size = water.u.size
    return Trial(
        u=np.empty(size),
        known=np.empty(size),
        gain=np.empty(size),
        band=np.empty((size, 2 * mesh.half_width + 1)),
        rates=np.empty(water.accounts.shape[1]),
        correction=np.empty(size),
        last_move=np.empty(size),
    )


@inline
def find_fluxes(
    mesh: Mesh, water: Water, u: Floats, trial: Trial, rain: float, demand: float
) -> None:
    """Put the fluxes at `u` into the trial, and the states at `u` into the water."""
    gains(
        mesh,
        u,
        water.rows,
        water.states,
        rain=rain,
        demand=demand,
        gain=trial.gain,
        band=trial.band,
        accounts=trial.rates,
    )


@kernel
def solve(
    mesh: Mesh,
    water: Water,
    trial: Trial,
    span: float,
    rain: float,
    demand: float,
    tolerance: float,
) -> int:
    """Improve `trial.u` until no residual in θ is above the tolerance.

    Returns the number of linear solves that this took, or FAILED.
    """
    trial.last_move[:] = 0.0
    allowed = _USUAL_SOLVES
    last_squares = math.inf
    for solves in range(40 + 2 * min(trial.u.size, 1000)):
        find_fluxes(mesh, water, trial.u, trial, rain, demand)
        worst, squares = _linearise(mesh, water, trial, span)
        # The first guess is accepted only if it is exact, as it is for water at rest.
        if worst < tolerance and (solves > 0 or worst < 1e-13):
            return solves
        if solves >= allowed or not squares < math.inf:
            break
        banded.factor(trial.band)
        banded.solve(trial.band, trial.correction)
        water.clock[SOLVES] += 1
        is_slow = solves > 3 and squares > 0.5 * last_squares
        if _apply_correction(mesh, trial, is_slow):
            allowed += 1
        last_squares = squares
    return FAILED


@inline
def _linearise(mesh: Mesh, water: Water, trial: Trial, span: float) -> tuple[float, float]:
    """Add storage to the Jacobian, and set the right side of Newton's equations.

    Returns the largest residual beyond rounding, and the sum of the squared residuals.
    """
    states = water.states
    band = trial.band
    diagonal = mesh.half_width
    worst = 0.0
    squares = 0.0
    for cell in range(trial.u.size):
        volume = mesh.volumes[cell]
        conductance = band[cell, diagonal]
        inflow = span * trial.gain[cell] / volume
        residual = trial.known[cell] - states[cell, THETA] + inflow
        squares += residual * residual
        trial.correction[cell] = residual * volume / span

        size_of_u = min(abs(trial.u[cell]), 1e4)
        rounding = 1e-14 * span * abs(conductance) * size_of_u / volume
        excess = abs(residual) - rounding
        if not excess <= worst:  # a NaN counts as the worst
            worst = excess
            water.clock[FAULTY_CELL] = cell

        # A saturated cell stores nothing, so a soil that is saturated throughout would be singular.
        storage = states[cell, D_THETA] * volume / span
        band[cell, diagonal] += storage + 1e-11 * conductance
        if band[cell, diagonal] <= 0:
            band[cell, diagonal] = 1e-9 * volume / span
    return worst, squares


@inline
def _apply_correction(mesh: Mesh, trial: Trial, is_slow: bool) -> bool:
    """Move each u by its correction, within limits. Returns whether a cell crossed saturation."""
    scale = _scale_for_saturated_cells(mesh, trial)
    crossed = False
    for cell in range(trial.u.size):
        old = trial.u[cell]
        saturated = mesh.tables[mesh.soils[cell], SATURATED, U]
        change = trial.correction[cell]
        if old >= saturated and abs(change) > _HUGE_CORRECTION:
            change *= scale
        if is_slow and change * trial.last_move[cell] < 0:
            change *= 0.5  # it is swinging across a corner of the soil's laws
        new = old + change

        # Derivatives jump at saturation, so a cell stops just past it and is linearised anew.
        if old >= saturated > new:
            new = max(new, saturated - 1e-3)
            crossed = True
        elif old < saturated <= new:
            new = min(new, saturated + 1e-4)
            crossed = True
        elif new < saturated:
            new = _within_trust(old, new)
        trial.last_move[cell] = new - old
        trial.u[cell] = new
    return crossed


@inline
def _scale_for_saturated_cells(mesh: Mesh, trial: Trial) -> float:
    """The share of their corrections that saturated cells may take.

    A saturated body that has no way out would move without limit. It is let up by a little, or
    down until its first cell drains.
    """
    scale = 1.0
    for cell in range(trial.u.size):
        pressure = trial.u[cell] - mesh.tables[mesh.soils[cell], SATURATED, U]
        correction = trial.correction[cell]
        if pressure >= 0 and abs(correction) > _HUGE_CORRECTION + 2 * pressure:
            margin = 10 if correction > 0 else 1e-3
            scale = min(scale, (pressure + margin) / abs(correction))
    return scale


@inline
def _within_trust(old: float, new: float) -> float:
    """The new u of an unsaturated cell, held near enough to the old for its linearisation."""
    nearly_dry = min(0.1 * old, old - 1e-4)
    lowest = max(old - 0.3, nearly_dry)
    highest = old + 0.5
    return min(max(new, lowest), highest)
