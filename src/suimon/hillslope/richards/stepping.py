"""Richards' equation in time, with steps that are chosen by their error.

The method is the two-step backward differentiation formula (BDF2) for the water content. With ω
the ratio of a step Δt to the one before it,

    Δθ = ω² / (1 + 2ω) × (the last Δθ) + Δt (1 + ω) / (1 + 2ω) × gain / volume

The code calls the first factor `memory` and the second `span`. Where the last step says nothing of
the next, as after a change of the weather, ω is zero, which gives the backward Euler formula.
"""

import math
from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Floats
from suimon.hillslope.richards import newton
from suimon.hillslope.richards.fluxes import BASE_FLOW, RAIN, SEEPAGE_FLOW, SURFACE_RUNOFF, Mesh
from suimon.hillslope.richards.newton import Trial, find_fluxes, new_trial
from suimon.hillslope.richards.table import DRIEST, SATURATED, THETA, U
from suimon.hillslope.richards.water import (
    BASE_COUNTS,
    DEMAND,
    EARLIER_RATE,
    FAULTY_CELL,
    LAST_CHANGE,
    LAST_RATE,
    LAST_STEP,
    LEAST_STEPS,
    PAUSE,
    PIECE,
    RAIN_IN,
    RAIN_RATE,
    SPAN,
    STEP,
    THETA_OF_U,
    TIME,
    TOTAL,
    U_CHANGE,
    USUAL_STEP,
    Water,
)
from suimon.numerics.lanes import inline, kernel

DONE, LOG_FULL, STALLED, DRIED_OUT, DRAINED, PAUSED = range(6)
"""Why `advance` has stopped."""
PIECE_START, PIECE_RAIN, PIECE_RAIN_TREND, PIECE_DEMAND = range(4)
"""The columns of the weather. A row is a piece of time, in which rain changes linearly."""
LOG_TIME, LOG_GAINED, LOG_TOTALS = range(3)
"""The columns of the log, which has a row a step: its end, the water gained so far, the total of
each account from LOG_TOTALS on, and last the rate of each account."""

_SAME = 1 - 1e-12
"""Times whose ratio is above this differ by rounding alone."""
_MOST_GROWTH = 3.0
_MOST_FAILURES = 40
_SLOW_SOLVES = 8
"""A step that took more solves than this is not followed by a longer one."""


class _Step(NamedTuple):
    """One time step, with the terms of its implicit equation.

    Attributes
    ----------
    length, end
        How long it is, and the time at which it ends.
    is_two_step
        Whether it builds on the last step.
    ratio, memory, span
        ω and the two factors of the formula.
    rain_depth
        The rain that falls within it.
    rain, demand
        The rates that the equation takes.
    catch_up
        The share of the last step's residual that this one makes up.
    """

    length: float
    end: float
    is_two_step: bool
    ratio: float
    memory: float
    span: float
    rain_depth: float
    rain: float
    demand: float
    catch_up: float


@kernel
def advance(
    mesh: Mesh,
    water: Water,
    weather: Floats,
    until: float,
    tolerance: float,
    low_flow: float,
    log: Floats,
) -> tuple[int, int]:
    """Step on to a time, or until the outflow has fallen to `low_flow`.

    `tolerance` is the root mean square error in θ that a step aims at. Returns why the run
    stopped, and how many rows of `log` it has filled.
    """
    clock = water.clock
    trial = new_trial(mesh, water)
    volume = mesh.volumes.sum()
    logged = 0
    failures = 0
    while clock[TIME] < until * _SAME:
        if clock[STEP] < 1e-14 * clock[TIME]:
            return STALLED, logged
        if logged == len(log):
            return LOG_FULL, logged

        _enter_piece(clock, weather)
        if clock[LAST_STEP] == 0:
            _renew_rates(mesh, water, trial, weather)
        step = _next_step(clock, weather, until, failures)
        if (clock[TIME] + step.length) * _SAME > clock[PAUSE]:
            return PAUSED, logged

        _predict(mesh, water, trial, step, failures)
        allowed_residual = 3e-3 * tolerance * step.catch_up + 1e-14
        solves = newton.solve(
            mesh, water, trial, step.span, step.rain, step.demand, allowed_residual
        )
        if solves == newton.FAILED:
            failures += 1
            if failures > 1:
                clock[LAST_STEP] = 0.0
            if not _shorten(clock, step.length * 0.25, failures):
                return STALLED, logged
            continue
        if step.is_two_step and _overshoots(mesh, trial):
            clock[LAST_STEP] = 0.0
            continue

        error = _error(mesh, water, trial, step, volume) / tolerance
        growth = _growth_for_error(error, step)
        if error > 2 and step.length > 1e-9:
            failures += 1
            if not _shorten(clock, step.length * max(growth, 0.1), failures):
                return STALLED, logged
            continue

        if not _accept_cells(mesh, water, trial, step):
            return DRIED_OUT, logged
        if step.is_two_step:
            growth = min(growth, _growth_for_hydrograph(water, trial, step, tolerance, volume))
        if failures > 0 or solves > _SLOW_SOLVES:
            growth = min(growth, 1.0)
        _accept_accounts(water, trial, step)
        _move_clock(clock, step, growth)
        _write_log(mesh, water, log, logged)
        logged += 1
        failures = 0
        if low_flow > 0 and _approach_low_flow(water, step, low_flow):
            return DRAINED, logged
    return DONE, logged


@inline
def _enter_piece(clock: Floats, weather: Floats) -> None:
    """Go on to the piece of weather that begins now, if one does."""
    following = int(clock[PIECE]) + 1
    while following < len(weather) and clock[TIME] >= weather[following, PIECE_START] * _SAME:
        clock[PIECE] = following
        clock[LAST_STEP] = 0.0  # the past says nothing across a change of the weather
        following += 1


@inline
def _present_rain(clock: Floats, weather: Floats) -> float:
    piece = int(clock[PIECE])
    elapsed = clock[TIME] - weather[piece, PIECE_START]
    return float(weather[piece, PIECE_RAIN] + weather[piece, PIECE_RAIN_TREND] * elapsed)


@inline
def _renew_rates(mesh: Mesh, water: Water, trial: Trial, weather: Floats) -> None:
    """Find how fast each cell wets now, from which the error of a one-step formula is judged."""
    rain = _present_rain(water.clock, weather)
    demand = weather[int(water.clock[PIECE]), PIECE_DEMAND]
    find_fluxes(mesh, water, water.u, trial, rain, demand)
    for cell in range(water.u.size):
        water.cells[LAST_RATE, cell] = trial.gain[cell] / mesh.volumes[cell]


@inline
def _length_and_end(
    clock: Floats, weather: Floats, until: float, failures: int
) -> tuple[float, float]:
    """The next step's length and end, which passes neither `until` nor a change of the weather."""
    now = clock[TIME]
    piece = int(clock[PIECE])
    is_last_piece = piece + 1 == len(weather)
    piece_end = until if is_last_piece else weather[piece + 1, PIECE_START]
    piece_length = piece_end - weather[piece, PIECE_START]

    length = clock[STEP]
    if clock[LAST_STEP] != 0:
        length = min(length, _MOST_GROWTH * clock[LAST_STEP])
    if weather[piece, PIECE_RAIN_TREND] != 0:
        # Saturated soil shows no error in θ, though its runoff may begin or end at any time while
        # the rain rises or falls.
        length = min(length, piece_length / (4 * clock[LEAST_STEPS]))
    elif not is_last_piece:
        length = min(length, piece_length / clock[LEAST_STEPS])

    # No sliver of time is left over: the step takes all that remains, or at most half of it.
    end = min(until, piece_end)
    remaining = end - now
    nearly_all = remaining if failures > 0 else 0.9 * remaining
    if length > nearly_all:
        return remaining, end
    length = min(length, 0.5 * remaining)
    return length, now + length


@inline
def _next_step(clock: Floats, weather: Floats, until: float, failures: int) -> _Step:
    length, end = _length_and_end(clock, weather, until, failures)
    is_two_step = clock[LAST_STEP] != 0
    ratio = length / clock[LAST_STEP] if is_two_step else 0.0
    memory = ratio * ratio / (1 + 2 * ratio)
    span = length * (1 + ratio) / (1 + 2 * ratio)

    piece = int(clock[PIECE])
    trend = weather[piece, PIECE_RAIN_TREND]
    rain_depth = (_present_rain(clock, weather) + 0.5 * trend * length) * length
    # This is the rate with which the formula adds up to the rain that truly falls.
    rain = max(rain_depth - memory * clock[RAIN_IN], 0.0) / span

    # What Newton's method left over is made up in the next step. A saturated cell can only pass it
    # on, so a step that is unusually short takes its share and no more.
    catch_up = min(1.0, 5 * length / max(clock[USUAL_STEP], length))
    return _Step(
        length=length,
        end=end,
        is_two_step=is_two_step,
        ratio=ratio,
        memory=memory,
        span=span,
        rain_depth=rain_depth,
        rain=rain,
        demand=weather[piece, PIECE_DEMAND],
        catch_up=catch_up,
    )


@inline
def _predict(mesh: Mesh, water: Water, trial: Trial, step: _Step, failures: int) -> None:
    """Set the known part of the step's equation, and guess its solution from the last change."""
    cells = water.cells
    extrapolation = step.ratio if failures == 0 else 0.0
    for cell in range(water.u.size):
        theta = cells[THETA_OF_U, cell]
        left_over = water.start[cell] + cells[TOTAL, cell] - theta
        remembered = step.memory * cells[LAST_CHANGE, cell]
        trial.known[cell] = theta + step.catch_up * left_over + remembered

        u = water.u[cell]
        saturated = mesh.tables[mesh.soils[cell], SATURATED, U]
        guess = u + extrapolation * cells[U_CHANGE, cell]
        stays_on_its_side = (guess < saturated) == (u < saturated)
        trial.u[cell] = guess if stays_on_its_side and guess > 0.5 * u else u


@inline
def _shorten(clock: Floats, length: float, failures: int) -> bool:
    """Have a failed step tried again at this length. Returns whether that has any hope."""
    clock[STEP] = length
    is_too_short = length < 1e-14 * max(clock[TIME], 1e-3)
    return failures <= _MOST_FAILURES and not is_too_short


@inline
def _overshoots(mesh: Mesh, trial: Trial) -> bool:
    """Whether runoff has a false spike, so that the step must be taken by the one-step formula.

    The two-step formula expects cells to go on wetting. Those that have just filled then seem to
    give water back.
    """
    given_back = 0.0
    for cell in range(trial.u.size):
        if trial.u[cell] >= mesh.tables[mesh.soils[cell], SATURATED, U]:
            given_back -= trial.gain[cell]
    runoff = trial.rates[SURFACE_RUNOFF] + trial.rates[SEEPAGE_FLOW]
    noticeable = 0.004 * runoff + 0.001 * trial.rates[RAIN]
    return bool(runoff > 0 and given_back > noticeable)


@inline
def _error(mesh: Mesh, water: Water, trial: Trial, step: _Step, total_volume: float) -> float:
    """The step's root mean square error in θ, estimated from how the cells' rates have changed."""
    cells = water.cells
    squares = 0.0
    for cell in range(water.u.size):
        volume = mesh.volumes[cell]
        gain = trial.gain[cell]
        rate_change = gain / volume - cells[LAST_RATE, cell]
        if step.is_two_step:
            earlier_change = cells[LAST_RATE, cell] - cells[EARLIER_RATE, cell]
            curvature = rate_change - step.ratio * earlier_change
            error = step.length * (0.25 * curvature)
        else:
            # What a first step cannot resolve settles at once, and is no larger than the change.
            change = step.length * gain / volume
            error = step.length * (0.5 * rate_change)
            error = min(abs(error), 0.5 * abs(change))
        squares += error * error * volume
    return math.sqrt(squares / total_volume)


@inline
def _growth_for_error(error: float, step: _Step) -> float:
    """The factor on a step's length that brings its error a little below the tolerance."""
    exponent = -1 / 3 if step.is_two_step else -1 / 2
    growth: float = 0.85 * max(error, 1e-6) ** exponent
    return min(growth, _MOST_GROWTH)


@inline
def _growth_for_hydrograph(
    water: Water, trial: Trial, step: _Step, tolerance: float, total_volume: float
) -> float:
    """The largest factor with which straight lines between steps still follow the outflows."""
    rates = trial.rates
    runoff = rates[SURFACE_RUNOFF] + rates[SEEPAGE_FLOW]
    usual_flow = runoff + abs(rates[BASE_FLOW]) + 0.25 * rates[RAIN] + 1e-5 * total_volume
    allowed = math.sqrt(tolerance) * usual_flow
    growth = math.inf
    for account in range(SURFACE_RUNOFF, BASE_FLOW + 1):
        last = water.accounts[LAST_RATE, account]
        earlier = water.accounts[EARLIER_RATE, account]
        curvature = abs(rates[account] - last - step.ratio * (last - earlier))
        fitting = math.sqrt(allowed / (curvature + 1e-300))
        growth = min(growth, max(fitting, 0.7))
    return growth


@inline
def _integrate(history: Floats, column: int, rate: float, step: _Step) -> None:
    """Apply the formula to one cell or one account. Sharing it is what conserves water."""
    change = step.memory * history[LAST_CHANGE, column] + step.span * rate
    history[TOTAL, column] += change
    history[LAST_CHANGE, column] = change
    history[EARLIER_RATE, column] = history[LAST_RATE, column]
    history[LAST_RATE, column] = rate


@inline
def _accept_cells(mesh: Mesh, water: Water, trial: Trial, step: _Step) -> bool:
    """Make the trial the cells' state. Returns False if one gave more water than it had."""
    cells = water.cells
    for cell in range(water.u.size):
        _integrate(cells, cell, trial.gain[cell] / mesh.volumes[cell], step)
        theta = water.states[cell, THETA]
        cells[THETA_OF_U, cell] = theta
        cells[U_CHANGE, cell] = trial.u[cell] - water.u[cell]
        water.u[cell] = trial.u[cell]
        if theta < mesh.tables[mesh.soils[cell], DRIEST, THETA] - 0.01:
            water.clock[FAULTY_CELL] = cell
            return False
    return True


@inline
def _accept_accounts(water: Water, trial: Trial, step: _Step) -> None:
    for account in range(trial.rates.size):
        _integrate(water.accounts, account, trial.rates[account], step)


@inline
def _move_clock(clock: Floats, step: _Step, growth: float) -> None:
    following = step.length * growth
    if growth >= _MOST_GROWTH:  # the step may have been cut short by the weather alone
        following = max(following, clock[STEP])
    clock[TIME] = step.end
    clock[STEP] = following
    clock[LAST_STEP] = step.length
    clock[USUAL_STEP] = max(step.length, 0.9 * clock[USUAL_STEP])
    clock[RAIN_IN] = step.rain_depth
    clock[SPAN] = step.span
    clock[RAIN_RATE] = step.rain
    clock[DEMAND] = step.demand


@inline
def _write_log(mesh: Mesh, water: Water, log: Floats, row: int) -> None:
    gained = 0.0
    for cell in range(water.u.size):
        gained += water.cells[TOTAL, cell] * mesh.volumes[cell]
    log[row, LOG_TIME] = water.clock[TIME]
    log[row, LOG_GAINED] = gained
    count = water.accounts.shape[1]
    for account in range(count):
        log[row, LOG_TOTALS + account] = water.accounts[TOTAL, account]
        log[row, LOG_TOTALS + count + account] = water.accounts[LAST_RATE, account]


@inline
def _outflow(water: Water, row: int) -> float:
    accounts = water.accounts
    runoff = accounts[row, SURFACE_RUNOFF] + accounts[row, SEEPAGE_FLOW]
    return float(runoff + water.clock[BASE_COUNTS] * accounts[row, BASE_FLOW])


@inline
def _approach_low_flow(water: Water, step: _Step, low_flow: float) -> bool:
    """Aim the next step at the time when the outflow falls to `low_flow`, or say that it has."""
    flow = _outflow(water, LAST_RATE)
    before = _outflow(water, EARLIER_RATE)
    if not flow < before:
        return False
    if flow <= low_flow * 1.002:
        return True
    time_left = step.length * (flow - low_flow) / (before - flow)
    water.clock[STEP] = min(water.clock[STEP], time_left)
    return False


def settle(mesh: Mesh, water: Water) -> None:
    """Solve the last step again, so that θ holds just the water that the fluxes have brought.

    During a run, what Newton's method leaves over is made up in the next step. The last step has
    none to follow it. Rounding in the fluxes grows with the step, so what is still left is taken
    up over ever shorter spans.
    """
    gained = water.cells[TOTAL]
    theta = water.cells[THETA_OF_U]
    largest_total = np.abs(water.accounts[TOTAL]).max()
    negligible = max(1e-11 * largest_total, 1e-14 * mesh.volumes @ theta)
    trial = new_trial(mesh, water)
    for share in (1, 1e-2, 1e-4, 1e-6):
        span = water.clock[SPAN] * share
        left_over = mesh.volumes @ (water.start + gained - theta)
        if span == 0 or abs(left_over) <= negligible:
            return
        if _solve_again(mesh, water, trial, span):
            _replace_last_rates(mesh, water, trial, span)


def _solve_again(mesh: Mesh, water: Water, trial: Trial, span: float) -> bool:
    """Solve for the end of the last step, from `span` before it. Returns whether that converged."""
    rain = water.clock[RAIN_RATE]
    demand = water.clock[DEMAND]
    trial.known[:] = water.start + water.cells[TOTAL] - span * water.cells[LAST_RATE]
    for tolerance in (1e-14, 1e-10):
        trial.u[:] = water.u
        if newton.solve(mesh, water, trial, span, rain, demand, tolerance) != newton.FAILED:
            return True
    return False


def _replace_last_rates(mesh: Mesh, water: Water, trial: Trial, span: float) -> None:
    cell_rates = trial.gain / mesh.volumes
    for history, rates in ((water.cells, cell_rates), (water.accounts, trial.rates)):
        history[TOTAL] += span * (rates - history[LAST_RATE])
        history[LAST_RATE] = rates
    water.u[:] = trial.u
    water.cells[THETA_OF_U] = water.states[: water.u.size, THETA]
