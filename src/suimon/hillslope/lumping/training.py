"""Fitting the extended storage function to Richards' equation, on a fixed set of storms."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.core.progress import Progress
from suimon.core.schedule import Schedule
from suimon.fitting.evolution import GlobalSearch
from suimon.fitting.parameters import Space
from suimon.hillslope.richards.series import series_of
from suimon.hillslope.richards.solver import DRY, Solver
from suimon.hillslope.units import HOURS_PER_DAY, MM_H, MM_PER_CM
from suimon.hillslope.weather import Weather
from suimon.numerics.lanes import WIDTH
from suimon.runoff import Model
from suimon.runoff.engine import Drivers, RunningModel
from suimon.weather import Forcing

_STORMS = (
    ((14, 4), (58, 0)),
    ((3, 25), (69, 0)),
    ((5, 3), (8, 10), (59, 0)),
    ((6, 16), (10, 3), (80, 0), (1, 40), (23, 0)),
    ((36, 0.8), (204, 0), (12, 1.5), (84, 0), (72, 0.4), (312, 0), (20, 2), (220, 0)),
)
"""Blocks of even rain, as (hours, mm/h). They have nothing to do with a case's own rain."""
_LONG_STORM_H = 200
_SHORT_STEP_D = 1 / 96
_LONG_STEP_D = 1 / 12
_MOST_STARTS = 4
_LOSS_WEIGHT = 0.05
"""How much the error of the total loss counts beside that of the hydrograph."""
_GOOD_ENOUGH = 0.02
"""A search that reaches this error, which is about 1 − NSE, is not started again."""


class FullSolution(NamedTuple):
    """A run of Richards' equation as a runoff model meets it.

    `forcing` has the weather, and the runoff as its observed flow. `depths` has the columns
    `runoff_mm` and `loss_mm` of each step, by the hour at which it ends.
    """

    forcing: Forcing
    depths: pd.DataFrame


class Trained(NamedTuple):
    """The trained model, and its mean NSE on the training storms."""

    model: Model
    nse: float


def as_record(solver: Solver, weather: Weather, step: float) -> FullSolution:
    """A finished run in whole steps of that many days."""
    count = math.floor(weather.duration / step + 1e-6)
    times = step * np.arange(count + 1, dtype=np.float64)
    totals = series_of(solver, weather, times)[["runoff_mm", "loss_mm"]]
    depths = totals.diff().iloc[1:].clip(lower=0)

    def in_each_step(rate: Schedule) -> Floats:
        return np.asarray(np.maximum(MM_PER_CM * np.diff(rate.total(times)), 0))

    columns = {
        "precip_mm": in_each_step(weather.rain),
        "pet_mm": in_each_step(weather.demand),
        "discharge_mm": depths["runoff_mm"].to_numpy(),
    }
    # A runoff model needs dates, of which only the step matters here.
    dates = pd.date_range("2000-01-01", periods=count, freq=pd.Timedelta(days=step).round("ms"))
    forcing = Forcing(
        name="",
        data=pd.DataFrame(columns, dates),
        step_d=step,
        area_m2=None,
        latitude=None,
        notes=(),
    )
    return FullSolution(forcing, depths)


class _Storm:
    """One training storm, with the full solution's answer to it."""

    def __init__(self, start: Solver, blocks: Sequence[tuple[float, float]]) -> None:
        hours, rates = np.array(blocks, float).T
        beginnings = np.cumsum(hours) - hours
        rain = Schedule.held(beginnings / HOURS_PER_DAY, rates / MM_H)
        weather = Weather(rain, demand=DRY, duration=hours.sum() / HOURS_PER_DAY)
        solver = start.copy()
        solver.restart(rain)
        solver.finish(weather.duration)

        step = _SHORT_STEP_D if hours.sum() < _LONG_STORM_H else _LONG_STEP_D
        full = as_record(solver, weather, step)
        self._drivers = Drivers(full.forcing, packed=True, precision=np.float32)
        self._rain = hours @ rates
        self._loss = full.depths["loss_mm"].sum()
        self.flow = full.depths["runoff_mm"].to_numpy()

    def errors(self, model: Model, values: Mapping[str, Any]) -> tuple[Floats, Floats]:
        """For each set of values: the flow's mean square error, and the loss's squared error.

        The error of the total loss is relative to that loss plus 2 mm.
        """
        run = RunningModel(model, values, self._drivers)
        start_storage = run.stores["tanks"].sum(axis=0)
        flow = run.all_flow(self.flow.size)
        end_storage = run.stores["tanks"].sum(axis=0)
        loss = self._rain + start_storage - end_storage - flow.sum(axis=0)

        flow_residuals = flow - self.flow[:, None]
        loss_residual = (loss - self._loss) / (self._loss + 2)
        return (flow_residuals**2).mean(axis=0), loss_residual**2


def _weights(storms: Sequence[_Storm]) -> Floats:
    """Weights that turn the storms' mean square errors into their mean of 1 − NSE.

    A storm that hardly makes the slope flow at all counts less.
    """
    variances = np.array([storm.flow.var() for storm in storms])
    if variances.max() < 1e-12:
        raise InputError(
            "The slope gives no runoff even in 40 mm/h of rain, so there is nothing to lump. Check "
            "[base]."
        )
    return np.asarray(1 / (variances + 0.003 * variances.max()) / len(storms))


def train(model: Model, start: Solver, seed: int, progress: Progress) -> Trained:
    """Fit the model to the training storms, each of which begins in the `start` of the case."""
    storms = [_Storm(start, blocks) for blocks in _STORMS]
    weights = _weights(storms)
    space = Space(model.parameters)

    def errors(values: dict[str, Any]) -> tuple[Floats, Floats]:
        by_storm = np.array([storm.errors(model, values) for storm in storms])
        return weights @ by_storm[:, 0], by_storm[:, 1].mean(axis=0)

    def log_error(values: dict[str, Any]) -> Floats:
        of_flow, of_loss = errors(values)
        return np.log(of_flow + _LOSS_WEIGHT * of_loss + 1e-3)

    def report(share: float) -> None:
        progress(Message("Training"), share)

    search = GlobalSearch(
        space=space,
        log_loss=log_error,
        restraint=model.restraint,
        population=WIDTH,
        random=np.random.default_rng(seed),
        tolerance=0.01,
        patience=40,
    )
    best = search.best_of(
        _MOST_STARTS, scatter=True, good_enough=math.log(_GOOD_ENOUGH), progress=report
    )
    values = dict(zip(space.names, space.values(best.position), strict=True))
    whole_pack = np.tile(best.position, (WIDTH, 1))
    of_flow, _ = errors(space.named(whole_pack))
    return Trained(model.with_values(values), nse=float(1 - of_flow[0]))
