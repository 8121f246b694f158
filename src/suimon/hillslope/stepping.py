"""Richards' equation in time: the two-step backward formula on water content, with steps chosen by its error."""

import math
from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.hillslope.fluxes import BASE_FLOW, RAIN, SEEPAGE_FLOW, SURFACE_RUNOFF, Mesh, gains
from suimon.hillslope.table import D_THETA, THETA, U
from suimon.numerics import banded
from suimon.numerics.lanes import kernel

TIME, STEP, LAST_STEP, PIECE, RAIN_IN, FAULTY_CELL, SOLVES, USUAL_STEP = range(8)
SPAN, RAIN_RATE, DEMAND = range(8, 11)
"""Of the last step's implicit equation, so that `settle` can solve it again."""
PAUSE, LEAST_STEPS, BASE_COUNTS, CLOCK = range(11, 15)
"""Settings: a time that no step may pass, without being cut short for it; the fewest steps between two changes of the
weather; and 1 if drainage through the base counts towards `low_flow`.
"""

DONE, LOG_FULL, STALLED, DRIED_OUT, DRAINED, PAUSED = range(6)
_SAME = 1 - 1e-12  # times that differ by rounding alone


class Water(NamedTuple):
    """All that a run carries from step to step."""

    clock: Floats
    u: Floats
    rows: Array
    states: Floats
    start: Floats
    """θ at first."""
    cells: Floats
    """Rows: θ gained since then, its last change, its last two rates, the last change of u, and θ(u)."""
    accounts: Floats
    """Rows: each account's total, its last change, and its last two rates."""


@kernel
def _newton(
    mesh: Mesh, water: Water, u: Floats, wanted: Floats, span: float, weather: tuple[float, float], tolerance: float,
    gain: Floats, band: Floats, rates: Floats,
) -> int:  # fmt: skip
    """Solve θ(u) = wanted + span × gain / volume. Returns the solves that it took, or -1."""
    s, volumes, middle, tables, soils = (
        water.states,
        mesh.volumes,
        mesh.half_width,
        mesh.tables,
        mesh.soils,
    )
    move, moved, allowed, last = np.empty(u.size), np.zeros(u.size), 12, math.inf
    for solves in range(40 + 2 * min(u.size, 1000)):
        gains(mesh, u, water.rows, s, weather[0], weather[1], gain, band, rates)
        worst, squares = 0.0, 0.0
        for cell in range(u.size):
            miss = wanted[cell] - s[cell, THETA] + span * gain[cell] / volumes[cell]
            noise = 1e-14 * span * abs(band[cell, middle]) * min(abs(u[cell]), 1e4) / volumes[cell]
            if not abs(miss) - noise <= worst:
                worst, water.clock[FAULTY_CELL] = abs(miss) - noise, cell
            squares += miss * miss
            move[cell] = miss * volumes[cell] / span
            # A saturated cell stores nothing, and a soil that is saturated throughout would be singular.
            band[cell, middle] += (
                s[cell, D_THETA] * volumes[cell] / span + 1e-11 * band[cell, middle]
            )
            if band[cell, middle] <= 0:
                band[cell, middle] = 1e-9 * volumes[cell] / span
        if worst < tolerance and (solves or worst < 1e-13):
            return solves
        if solves >= allowed or not squares < math.inf:
            break
        banded.factor(band)
        banded.solve(band, move)
        water.clock[SOLVES] += 1
        # A saturated body that has no way out moves without limit: up by a little, or down until it first drains.
        crossed, scale = False, 1.0
        for cell in range(u.size):
            over = u[cell] - tables[soils[cell], -1, U]
            if over >= 0 and abs(move[cell]) > 100 + 2 * over:
                scale = min(scale, (over + (10 if move[cell] > 0 else 1e-3)) / abs(move[cell]))
        for cell in range(u.size):
            full = tables[soils[cell], -1, U]
            change = move[cell] * (scale if u[cell] >= full and abs(move[cell]) > 100 else 1.0)
            if change * moved[cell] < 0 and solves > 3 and squares > 0.5 * last:
                change *= 0.5  # it is swinging across a corner of the laws
            new = u[cell] + change
            # Slopes jump at saturation, so a cell stops just past it and takes its bearings anew.
            if u[cell] >= full > new:
                new, crossed = max(new, full - 1e-3), True
            elif u[cell] < full <= new:
                new, crossed = min(new, full + 1e-4), True
            elif new < full:
                new = min(
                    max(new, u[cell] - 0.3, min(0.1 * u[cell], u[cell] - 1e-4)), u[cell] + 0.5
                )
            moved[cell], u[cell] = new - u[cell], new
        allowed, last = allowed + crossed, squares
    return -1


@kernel
def _overshoots(mesh: Mesh, u: Floats, gain: Floats, rates: Floats) -> bool:
    """Whether runoff has a false spike, so that the step must be taken again by the one-step formula.

    The two-step formula expects cells to go on wetting. Those that have just filled then seem to give water back.
    """
    given_back = 0.0
    for cell in range(u.size):
        if u[cell] >= mesh.tables[mesh.soils[cell], -1, U]:
            given_back -= gain[cell]
    runoff = rates[SURFACE_RUNOFF] + rates[SEEPAGE_FLOW]
    return bool(runoff > 0 and given_back > 0.004 * runoff + 0.001 * rates[RAIN])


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
    """Step on to a time, or until runoff has fallen to `low_flow`. Returns why it stopped and the rows that it logged.

    A row of `weather` is a piece of time: its start, rain then, the slope of rain, and the demand of the air.
    A row of `log` is a step: its end, the water gained so far, each account's total, and each account's rate.
    """
    clock, size, volumes = water.clock, water.u.size, mesh.volumes
    gained, change, rate, old_rate, shift = (
        water.cells[0],
        water.cells[1],
        water.cells[2],
        water.cells[3],
        water.cells[4],
    )
    books, count, whole = water.accounts, water.accounts.shape[1], volumes.sum()
    u, wanted, gain, rates = np.empty(size), np.empty(size), np.empty(size), np.empty(count)
    theta = water.cells[5]
    band, logged, failures = np.empty((size, 2 * mesh.half_width + 1)), 0, 0
    while clock[TIME] < until * _SAME:
        if clock[STEP] < 1e-14 * clock[TIME]:
            return STALLED, logged
        if logged == len(log):
            return LOG_FULL, logged
        now, piece = clock[TIME], int(clock[PIECE])
        while piece + 1 < len(weather) and now >= weather[piece + 1, 0] * _SAME:
            piece, clock[PIECE], clock[LAST_STEP] = piece + 1, piece + 1, 0.0
        piece_end = weather[piece + 1, 0] if piece + 1 < len(weather) else until
        end = min(until, piece_end)
        rain, slope, demand = (
            weather[piece, 1] + weather[piece, 2] * (now - weather[piece, 0]),
            weather[piece, 2],
            weather[piece, 3],
        )
        last = clock[LAST_STEP]
        if (
            not last
        ):  # the past says nothing across a change in the weather, so one step is first-order
            gains(mesh, water.u, water.rows, water.states, rain, demand, gain, band, rates)
            for cell in range(size):
                rate[cell] = gain[cell] / volumes[cell]
        step = min(clock[STEP], 3 * last) if last else clock[STEP]
        if slope or piece + 1 < len(weather):
            # Saturated soil shows no error in θ, though its runoff may begin or end anywhere on a slope of the rain.
            parts = clock[LEAST_STEPS] * (4 if slope else 1)
            step = min(step, (piece_end - weather[piece, 0]) / parts)
        step = (
            end - now
            if step > (end - now) * (1.0 if failures else 0.9)
            else min(step, 0.5 * (end - now))
        )
        if (now + step) * _SAME > clock[PAUSE]:
            return PAUSED, logged
        ratio = step / last if last else 0.0
        memory, span = ratio * ratio / (1 + 2 * ratio), step * (1 + ratio) / (1 + 2 * ratio)
        fallen = (rain + 0.5 * slope * step) * step
        rain = (
            max(fallen - memory * clock[RAIN_IN], 0.0) / span
        )  # so that the formula adds up to the true rain
        # What Newton's method left over is made up in the next step. A saturated cell can only pass it on, so a
        # step that is unusually short takes its share and no more.
        share = min(1.0, 5 * step / max(clock[USUAL_STEP], step))
        for cell in range(size):
            wanted[cell] = (
                theta[cell]
                + share * (water.start[cell] + gained[cell] - theta[cell])
                + memory * change[cell]
            )
            here, full = water.u[cell], mesh.tables[mesh.soils[cell], -1, U]
            guess = here + ratio * shift[cell] * (failures == 0)
            u[cell] = guess if (guess < full) == (here < full) and guess > 0.5 * here else here
        solves = _newton(
            mesh,
            water,
            u,
            wanted,
            span,
            (rain, demand),
            3e-3 * tolerance * share + 1e-14,
            gain,
            band,
            rates,
        )
        if last and solves >= 0 and _overshoots(mesh, u, gain, rates):
            clock[LAST_STEP] = 0.0
            continue
        error = 0.0
        for cell in range(size if solves >= 0 else 0):
            bend = gain[cell] / volumes[cell] - rate[cell]
            miss = step * (
                0.25 * (bend - ratio * (rate[cell] - old_rate[cell])) if last else 0.5 * bend
            )
            if not last:  # what a first step cannot resolve settles at once, and is no larger than the change itself
                miss = min(abs(miss), 0.5 * abs(step * gain[cell] / volumes[cell]))
            error += miss * miss * volumes[cell]
        error = math.sqrt(error / whole) / tolerance
        growth = min(0.85 * max(error, 1e-6) ** (-1 / 3 if last else -1 / 2), 3.0)
        if solves < 0 or (error > 2 and step > 1e-9):
            failures += 1
            clock[STEP] = step * (0.25 if solves < 0 else max(growth, 0.1))
            if solves < 0 and failures > 1:
                clock[LAST_STEP] = 0.0
            if failures > 40 or clock[STEP] < 1e-14 * max(now, 1e-3):
                return STALLED, logged
            continue

        total = 0.0
        for cell in range(size):
            old_rate[cell], rate[cell] = rate[cell], gain[cell] / volumes[cell]
            change[cell] = memory * change[cell] + span * rate[cell]
            gained[cell] += change[cell]
            shift[cell], water.u[cell] = u[cell] - water.u[cell], u[cell]
            theta[cell] = water.states[cell, THETA]
            total += gained[cell] * volumes[cell]
            if water.states[cell, THETA] < mesh.tables[mesh.soils[cell], 0, THETA] - 0.01:
                clock[FAULTY_CELL] = cell
                return DRIED_OUT, logged
        flow, before = (
            rates[SURFACE_RUNOFF] + rates[SEEPAGE_FLOW],
            books[2, SURFACE_RUNOFF] + books[2, SEEPAGE_FLOW],
        )
        for at in range(count):
            if (
                last and SURFACE_RUNOFF <= at <= BASE_FLOW
            ):  # the hydrograph is drawn straight between steps
                bend = abs(rates[at] - books[2, at] - ratio * (books[2, at] - books[3, at]))
                allowed = math.sqrt(tolerance) * (
                    flow + abs(rates[BASE_FLOW]) + 0.25 * rates[RAIN] + 1e-5 * whole
                )
                growth = min(growth, max(math.sqrt(allowed / (bend + 1e-300)), 0.7))
            books[3, at], books[2, at] = books[2, at], rates[at]
            books[1, at] = memory * books[1, at] + span * rates[at]
            books[0, at] += books[1, at]
            log[logged, 2 + at], log[logged, 2 + count + at] = books[0, at], rates[at]
        clock[TIME] = end if step == end - now else now + step
        log[logged, 0], log[logged, 1] = clock[TIME], total
        growth = min(growth, 1.0) if failures or solves > 8 else growth
        clock[STEP] = max(step * growth, clock[STEP] if growth >= 3 else 0.0)
        clock[USUAL_STEP] = max(step, 0.9 * clock[USUAL_STEP])
        clock[LAST_STEP], clock[RAIN_IN], logged, failures = step, fallen, logged + 1, 0
        clock[SPAN] = span
        clock[RAIN_RATE] = rain
        clock[DEMAND] = demand
        flow += clock[BASE_COUNTS] * books[2, BASE_FLOW]
        before += clock[BASE_COUNTS] * books[3, BASE_FLOW]
        if flow < before and low_flow > 0:
            if flow <= low_flow * 1.002:
                return DRAINED, logged
            clock[STEP] = min(clock[STEP], step * (flow - low_flow) / (before - flow))
    return DONE, logged


def settle(mesh: Mesh, water: Water) -> None:
    """Solve the last step again, down to rounding, so that θ holds just the water that the fluxes have brought.

    During a run, what Newton's method leaves over is made up in the next step. The last step has none to follow it.
    Rounding in the fluxes grows with the step, so what is still left is taken up over ever shorter spans.
    """
    size = water.u.size
    gained, _, rate, _, _, theta = water.cells
    totals, _, last_rates, _ = water.accounts
    weather = (float(water.clock[RAIN_RATE]), float(water.clock[DEMAND]))
    gain = np.empty(size)
    band = np.empty((size, 2 * mesh.half_width + 1))
    rates = np.empty(totals.size)
    negligible = max(1e-11 * np.abs(totals).max(), 1e-14 * mesh.volumes @ theta)
    for span in water.clock[SPAN] * np.array([1, 1e-2, 1e-4, 1e-6]):
        if not span or abs(mesh.volumes @ (water.start + gained - theta)) <= negligible:
            break
        for tolerance in (1e-14, 1e-10):
            u = water.u.copy()
            wanted = water.start + gained - span * rate
            if _newton(mesh, water, u, wanted, span, weather, tolerance, gain, band, rates) >= 0:
                gained += span * (gain / mesh.volumes - rate)
                totals += span * (rates - last_rates)
                rate[:] = gain / mesh.volumes
                last_rates[:] = rates
                water.u[:] = u
                theta[:] = water.states[:size, THETA]
                break
