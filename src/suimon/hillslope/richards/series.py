"""A solver's steps as a series at chosen times, and the times that a hydrograph needs."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from suimon.core.arrays import Floats
from suimon.hillslope.richards import fluxes
from suimon.hillslope.richards.section import CrossSection
from suimon.hillslope.richards.solver import Solver
from suimon.hillslope.units import HOURS_PER_DAY, MM_H, MM_PER_CM, SECONDS_PER_DAY
from suimon.hillslope.weather import Weather

OUTFLOW = "_outflow"
"""The ending of the name of a flux that leaves by a boundary with its own account."""
_ALLOWED_ERROR = 0.01
"""How far a hydrograph's rows may miss the peak or the volume of an outflow."""


class Peak(NamedTuple):
    """The highest runoff of a run."""

    rate_mm_h: float
    time_d: float


def _reported_fluxes(section: CrossSection, accounts: Floats) -> dict[str, Floats]:
    """The fluxes that a result reports, from a row for each of the solver's accounts."""
    named = {name: row for row, name in enumerate(section.accounts) if row >= fluxes.NAMED}

    def out_through(side: str) -> Floats:
        rows = [row for name, row in named.items() if section.sides[name] == {side}]
        return np.asarray(accounts[rows].sum(axis=0))

    rain = accounts[fluxes.RAIN]
    surface_runoff = accounts[fluxes.SURFACE_RUNOFF]
    reported = {
        "rain": rain,
        "runoff": surface_runoff + accounts[fluxes.SEEPAGE_FLOW],
        "surface_runoff": surface_runoff,
        "loss": accounts[fluxes.BASE_FLOW] + out_through("base"),
        "infiltration": rain - surface_runoff - out_through("top"),
        "evaporation": accounts[fluxes.EVAPORATION],
    }
    for name, row in named.items():
        if name != "top":
            reported[name + OUTFLOW] = accounts[row]
    return reported


def totals_of(solver: Solver) -> dict[str, float]:
    """Each flux of the run so far, in mm."""
    _, totals, _ = solver.history()
    reported = _reported_fluxes(solver.section, MM_PER_CM * totals[-1])
    return {name: float(total) for name, total in reported.items()}


def step_rates(solver: Solver) -> tuple[Floats, dict[str, Floats]]:
    """The end of each step in days, and each flux then in mm/h."""
    steps, _, rates = solver.history()
    return steps, _reported_fluxes(solver.section, MM_H * rates.T)


def series_of(
    solver: Solver, weather: Weather, times: Floats, start_storage: float = 0.0
) -> pd.DataFrame:
    """The solver's log at the given days of the run, in mm and hours."""
    totals, rates = _accounts_at(solver, weather, times)
    columns = {}
    for name, rate in _reported_fluxes(solver.section, MM_H * rates).items():
        columns[f"{name}_mm_h"] = rate
    for name, total in _reported_fluxes(solver.section, MM_PER_CM * totals).items():
        columns[f"{name}_mm"] = total
    # Rain counts inwards and all else outwards, so the sum of all has the rain with the wrong sign.
    gained = 2 * totals[fluxes.RAIN] - totals.sum(axis=0)
    columns["storage_mm"] = start_storage + MM_PER_CM * gained

    hours = np.round((weather.elapsed + times) * HOURS_PER_DAY, 9)
    series = pd.DataFrame(columns, pd.Index(hours, name="time_h"))
    if weather.origin is not None:
        seconds = np.round(times * SECONDS_PER_DAY)
        series.insert(0, "time", weather.origin + pd.to_timedelta(seconds, "s"))
    return series


def _accounts_at(solver: Solver, weather: Weather, times: Floats) -> tuple[Floats, Floats]:
    """The totals and the rates at these times, with a row for each account."""
    steps, step_totals, rates_at_steps = solver.history()
    end = steps[-1]
    rates = np.array([np.interp(times, steps, rate) for rate in rates_at_steps.T])
    totals = np.zeros(rates.shape)
    if steps.size > 1:
        with np.errstate(over="ignore"):  # in the harmonic mean of slopes that are next to zero
            curves = PchipInterpolator(steps, step_totals)
            totals = curves(np.minimum(times, end)).T

    # Rain is known exactly, and needs no interpolation between the steps.
    fallen = step_totals[-1, fluxes.RAIN]
    if fallen:
        open_share = fallen / weather.rain.total(end)
        just_after = np.minimum(times + 1e-9, weather.duration)
        totals[fluxes.RAIN] = open_share * weather.rain.total(times)
        rates[fluxes.RAIN] = open_share * np.maximum(weather.rain.at(just_after), 0)
    return totals, rates


def peak_of(solver: Solver, weather: Weather) -> Peak:
    """The highest runoff of any step. The time of a level top is that at which it is reached."""
    times, rates = step_rates(solver)
    runoff = rates["runoff"]
    top = int(runoff.argmax())
    peak = float(runoff[top])
    is_level = np.count_nonzero(runoff >= peak * (1 - 1e-6)) > 1
    if is_level:
        reached = np.argmax(runoff >= peak * (1 - 1e-3))
        return Peak(peak, float(times[reached]))

    weather_changes = np.concatenate([weather.rain.times, weather.demand.times])
    is_corner = top in (0, times.size - 1) or times[top] in weather_changes
    if is_corner:
        return Peak(peak, float(times[top]))
    around = slice(top - 1, top + 2)
    return Peak(peak, _crest_time(times[around], runoff[around]))


def _crest_time(times: Floats, rates: Floats) -> float:
    """A smooth crest lies between three steps, where the rate stops rising."""
    lengths = np.diff(times)
    rises = np.diff(rates) / lengths
    middles = times[:-1] + lengths / 2
    return float(np.interp(0, -rises, middles))


def resolving_times(solver: Solver, times: Floats) -> Floats:
    """The `times`, with some of the solver's steps if they miss an outflow's peak or volume."""
    steps, rates = step_rates(solver)
    totals = [float(abs(np.diff(steps) @ rate[1:])) for rate in rates.values()]
    least_volumes = {"runoff": 1e-4, "loss": max(1e-4, 0.01 * max(totals))}
    for name, least_volume in least_volumes.items():
        rate = rates[name]
        matters = _volume(steps, np.abs(rate)) >= least_volume
        if matters and _are_too_sparse(times, steps, rate):
            times = _following(times, steps, rate)
    return times


def _are_too_sparse(times: Floats, steps: Floats, rate: Floats) -> bool:
    sampled = np.interp(times, steps, rate)
    peak = rate.max()
    if peak > 0 and sampled.max() < (1 - _ALLOWED_ERROR) * peak:
        return True
    error = _volume(times, sampled) - _volume(steps, rate)
    return abs(error) > _ALLOWED_ERROR * _volume(steps, np.abs(rate))


def _volume(times: Floats, rates: Floats) -> float:
    """The depth in mm of rates in mm/h at times in days, by the trapezoidal rule."""
    hours = HOURS_PER_DAY * np.diff(times)
    return float(hours @ (rates[1:] + rates[:-1]) / 2)


def _following(times: Floats, steps: Floats, rate: Floats) -> Floats:
    """More times, until lines between them are within 0.5 % of the rate, or else of its mean."""
    size = np.abs(rate)
    mean_size = _volume(steps, size) / (HOURS_PER_DAY * steps[-1])
    allowed = 0.005 * np.maximum(size, mean_size)
    while True:
        sampled = np.interp(times, steps, rate)
        drawn = np.interp(steps, times, sampled)
        error = np.abs(drawn - rate) / allowed
        missed = np.flatnonzero(error > 1)
        if not missed.size:
            break
        # Each gap between two times gets the step that it misses most.
        worst_first = missed[np.argsort(-error[missed])]
        gaps = np.searchsorted(times, steps[worst_first])
        _, first_in_gap = np.unique(gaps, return_index=True)
        times = np.union1d(times, steps[worst_first[first_in_gap]])

    # Times are written to a few microseconds, and no two may look the same.
    is_distinct = np.diff(times, append=np.inf) > 1e-10
    return times[is_distinct]
