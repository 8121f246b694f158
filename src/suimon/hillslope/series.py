"""A solver's steps as a series at chosen times, and the times that a hydrograph needs."""

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from suimon.core.arrays import Floats
from suimon.hillslope import fluxes
from suimon.hillslope.solver import Solver
from suimon.hillslope.weather import Weather


def _flows(solver: Solver, books: Floats) -> dict[str, Floats]:
    """The fluxes that a result reports, from a row for each of the solver's accounts."""
    section = solver.section
    named = dict(list(enumerate(section.accounts))[fluxes.NAMED :])

    def out_through(side: str) -> Floats:
        return np.asarray(
            books[[at for at, name in named.items() if section.sides[name] == {side}]].sum(axis=0)
        )

    shed = books[fluxes.SURFACE_RUNOFF]
    return {
        "rain": books[fluxes.RAIN],
        "runoff": shed + books[fluxes.SEEPAGE_FLOW],
        "surface_runoff": shed,
        "loss": books[fluxes.BASE_FLOW] + out_through("base"),
        "infiltration": books[fluxes.RAIN] - shed - out_through("top"),
        "evaporation": books[fluxes.EVAPORATION],
    } | {f"{name}_outflow": books[at] for at, name in named.items() if name != "top"}


def totals_of(solver: Solver) -> dict[str, float]:
    """Each flux of the run so far, in mm."""
    books = 10 * solver.log[-1, 2 : 2 + len(solver.section.accounts)]
    return {name: float(total) for name, total in _flows(solver, books).items()}


def step_rates(solver: Solver) -> tuple[Floats, dict[str, Floats]]:
    """The end of each step in days, and each flux then in mm/h."""
    log = solver.log
    return log[:, 0], _flows(solver, 10 / 24 * log[:, -len(solver.section.accounts) :].T)


def series_of(
    solver: Solver, weather: Weather, times: Floats, start_storage: float = 0.0
) -> pd.DataFrame:
    """The solver's log at the given days of the run, in mm and hours."""
    log = solver.log
    count = len(solver.section.accounts)
    rates = np.array([np.interp(times, log[:, 0], each) for each in log.T[-count:]])
    totals = np.zeros((count, times.size))
    if len(log) > 1:
        with np.errstate(over="ignore"):  # in the harmonic mean of slopes that are next to zero
            totals = PchipInterpolator(log[:, 0], log[:, 2 : 2 + count])(
                np.minimum(times, log[-1, 0])
            ).T
    if fallen := log[-1, 2 + fluxes.RAIN]:
        exposed = fallen / weather.rain.total(log[-1, 0])
        totals[fluxes.RAIN] = exposed * weather.rain.total(times)
        rates[fluxes.RAIN] = exposed * np.maximum(
            weather.rain.at(np.minimum(times + 1e-9, weather.duration)), 0
        )
    columns = {f"{name}_mm_h": values for name, values in _flows(solver, 10 / 24 * rates).items()}
    columns |= {f"{name}_mm": values for name, values in _flows(solver, 10 * totals).items()}
    columns["storage_mm"] = start_storage + 10 * (2 * totals[fluxes.RAIN] - totals.sum(axis=0))
    series = pd.DataFrame(
        columns, pd.Index(np.round((weather.elapsed + times) * 24, 9), name="time_h")
    )
    if weather.origin is not None:
        series.insert(0, "time", weather.origin + pd.to_timedelta(np.round(times * 86400), "s"))
    return series


def peak_of(solver: Solver, weather: Weather) -> tuple[float, float]:
    """The highest runoff of any step in mm/h, and its time in days. That of a level top is when it is reached."""
    times, rates = step_rates(solver)
    runoff = rates["runoff"]
    top = int(runoff.argmax())
    peak = float(runoff[top])
    level = np.flatnonzero(runoff >= peak * (1 - 1e-6))
    if level.size > 1:
        return peak, float(times[(runoff >= peak * (1 - 1e-3)).argmax()])
    changes = np.concatenate([weather.rain.times, weather.demand.times])
    if top in (0, times.size - 1) or (changes == times[top]).any():
        return peak, float(times[top])
    # A smooth crest lies between steps, where the slope passes zero.
    around = slice(top - 1, top + 2)
    slopes = np.diff(runoff[around]) / np.diff(times[around])
    middles = times[around][:-1] + np.diff(times[around]) / 2
    return peak, float(np.interp(0, -slopes, middles))


def resolving_times(solver: Solver, times: Floats) -> Floats:
    """The `times`, with some of the solver's steps if they miss the peak or the volume of an outflow by 1 %."""
    steps, rates = step_rates(solver)
    noticed = 0.01 * max(np.abs(np.diff(steps) @ each[1:]) for each in rates.values())
    for rate in (rates["runoff"], rates["loss"]):
        size = _volume(steps, np.abs(rate))
        if size < 1e-4 or (size < noticed and rate is not rates["runoff"]):
            continue
        sampled = np.interp(times, steps, rate)
        if (
            sampled.max() < 0.99 * rate.max() > 0
            or abs(_volume(times, sampled) - _volume(steps, rate)) > 0.01 * size
        ):
            times = _following(steps, rate, times)
    return times


def _volume(times: Floats, rates: Floats) -> float:
    return float(24 * np.diff(times) @ (rates[1:] + rates[:-1]) / 2)


def _following(steps: Floats, rate: Floats, times: Floats) -> Floats:
    """More times, until straight lines between them stay within 0.5 % of the rate, or of its mean where it is lower."""
    allowed = 0.005 * np.maximum(np.abs(rate), _volume(steps, np.abs(rate)) / (24 * steps[-1]))
    while True:
        miss = np.abs(np.interp(steps, times, np.interp(times, steps, rate)) - rate) / allowed
        missed = np.flatnonzero(miss > 1)
        if not missed.size:
            # Times are written to a few microseconds, and no two may look the same.
            return times[np.diff(times, append=np.inf) > 1e-10]
        worst_first = missed[np.argsort(-miss[missed])]
        _, first_in_gap = np.unique(np.searchsorted(times, steps[worst_first]), return_index=True)
        times = np.union1d(times, steps[worst_first[first_in_gap]])
