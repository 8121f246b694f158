"""From rain to the aquifer's edge: the runoff model, its top tank over the aquifer, and the retention tank (Aoki
3.2).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.signal import lfilter

from suimon.aquifer.case import Case
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.errors import InputError, unknown
from suimon.core.schedule import Schedule
from suimon.fitting.parameters import Parameter, constrain
from suimon.runoff import Model, load_model, model_names
from suimon.runoff.model import Tank
from suimon.runoff.simulation import forcing_for, run_model
from suimon.runoff.starting import Start, begin
from suimon.runoff.tanks import mean_level_weights


def retain(inflow: Floats, decay: float, start: float) -> tuple[Floats, Floats]:
    """A linear tank's outflow in each step and its level before and after each. `decay` is its rate times the step."""
    of_level, of_inflow = mean_level_weights(decay)
    levels = np.append(
        start, lfilter([1 - decay * of_inflow], [1, -math.exp(-decay)], inflow, zi=[start * math.exp(-decay)])[0]
    )
    return decay * (of_level * levels[:-1] + of_inflow * inflow), levels


def identify(inflow: Floats, step_d: float, steps: Floats, measured: Floats) -> tuple[float, float, float]:
    """The rate per day and start in mm that give the `measured` mm in those steps (3.5), and the relative misfit."""

    def solved(log_rate: Floats) -> tuple[float, Floats]:
        decay = math.exp(log_rate[0]) * step_d
        fed, stored = retain(inflow, decay, 0.0)[0][steps.astype(int)], -math.expm1(-decay) * np.exp(-decay * steps)
        start = max(float(stored @ (measured - fed) / (stored @ stored + 1e-300)), 0.0)
        return start, (fed + start * stored - measured) / (measured.mean() + 1e-300)

    # Two inflows may be met by several rates. The slowest is taken, as it assumes least about the days between.
    scan = np.linspace(math.log(1e-6), math.log(3), 60)
    costs = np.array([np.square(solved(scan[[at]])[1]).sum() for at in range(scan.size)])
    dips = scan[(costs <= np.append(costs[1:], np.inf)) & (costs < np.append(np.inf, costs[:-1]))]

    def misses(log_rate: Floats) -> Floats:
        return solved(log_rate)[1]

    fits = [least_squares(misses, [dip], bounds=(-15, 2), xtol=1e-12, gtol=None) for dip in dips]
    best = min(fits, key=lambda each: max(each.cost, 1e-12))
    return math.exp(best.x[0]), solved(best.x)[0], math.sqrt(2 * best.cost / measured.size)


def _top_tank(model: Model) -> Model:
    """The model down to its first tank. A soil store's percolation bypasses that, and so goes straight on."""
    passing = [Tank("passing_tank", ())] * ("soil_capacity" in model.values)
    parameters = (*model.parameters, Parameter("passing_tank_drain", "1/d", 1e4))
    return replace(
        model,
        tanks=(model.tanks[0], *passing),
        parameters=parameters,
        band=None,
        scheme="continuous" if passing else model.scheme,
    )


@dataclass(frozen=True, eq=False)
class Supply:
    """`recharge` is in m/d, and `inflow` and `stream` in m³/d. `balance` has the land's own fluxes in m³."""

    recharge: Schedule
    inflow: Schedule
    stream: Schedule
    balance: Balance
    retention: dict[str, float]


class Chain:
    """The land of a case. The aquifer's own area has the top tank alone, and the rest of the catchment the whole
    model.
    """

    def __init__(self, case: Case, plain_m2: float) -> None:
        assert case.catchment
        self.table, self._tank, self._plain = case.catchment, case.retention, plain_m2
        named = (
            self.table.model.name
            if self.table.model.name in model_names() and not self.table.model.exists()
            else self.table.model
        )
        model = load_model(named)
        if model.core != "tanks":
            raise InputError(
                f"catchment.model is '{model.name}', which has no top tank to recharge the aquifer. Use a tank model."
            )
        self.model = replace(model, parameters=constrain(model.parameters, self.table.values, {}))
        self._groundwater = self.table.groundwater or (model.bottom,)
        for name in set(self._groundwater) - {model.bottom, *model.components}:
            raise InputError(f"catchment.groundwater: {unknown('flux', name, [model.bottom, *model.components])}")
        self._hills = self.table.area - plain_m2 * self.table.includes_aquifer
        if self._hills < -1e-3 * plain_m2:
            raise InputError(
                f"catchment.area is less than the aquifer's own {plain_m2:,.0f} m². Raise it, or set "
                "includes_aquifer = false."
            )
        self._hills = max(self._hills, 0.0)
        self._forcing = forcing = forcing_for(model, self.table.record, **self.table.options())
        index = pd.DatetimeIndex(forcing.data.index)
        self.origin = pd.Timestamp(case.run.start_date or index[0])
        self._first = int(index.searchsorted(self.origin))
        self.duration = case.run.duration or (len(index) - self._first) * forcing.step_d
        self._last = self._first + round(steps := self.duration / forcing.step_d)
        if (
            self._first == len(index)
            or index[self._first] != self.origin
            or self._last > len(index)
            or abs(steps - round(steps)) > 1e-6
        ):
            raise InputError(
                f"The weather runs from {index[0]} to {index[-1]}, and the run must be whole steps within that. Change "
                "run.start_date or run.duration."
            )
        self.notes = list(forcing.notes)
        self._weather = replace(forcing, data=forcing.data.iloc[: self._last])
        start = begin(self.model, self._weather, chosen=self.table.values)
        self.notes += run_model(self.model, self._weather, {}, start=start, warm_up=self._first).start.notes
        self.supply = self.run({}, self.notes)

    def _land(self, model: Model, start: Start) -> tuple[pd.DataFrame, Balance]:
        """The series from the record's start, and the balance over the run alone."""
        forcing, parts = self._forcing, []
        for rows in [slice(0, self._first)] * (self._first > 0) + [slice(self._first, self._last)]:
            run = run_model(model, replace(forcing, data=forcing.data.iloc[rows]), {}, start=start)
            start = Start("state", state=run.state)
            parts.append(run.series)
        return pd.concat(parts), run.balance

    def _constants(self, changes: Mapping[str, float], sinking: Floats, notes: list[str]) -> tuple[float, float]:
        assert self._tank
        step = self._forcing.step_d
        if not self._tank.measured:
            rate = changes.get("retention.rate", self._tank.rate or 0)
            return rate, changes.get(
                "retention.start", sinking.mean() / step / rate if self._tank.start is None else self._tank.start
            )
        steps = np.array(
            [
                (pd.Timestamp(day) - self._forcing.data.index[0]) / pd.Timedelta(days=step)
                for day, _ in self._tank.measured
            ]
        )
        if steps.min() < 0 or steps.max() >= sinking.size or not self._hills:
            raise InputError(
                "retention.measured has a date outside the weather that is run, or there are no hills. Check both."
            )
        rate, start, misfit = identify(
            sinking,
            step,
            steps.round(),
            np.array([flow for _, flow in self._tank.measured]) * step * 1000 / self._hills,
        )
        notes.append(
            f"The measured inflows give the retention tank a rate of {rate:.4g} 1/d and a start of {start:,.1f} "
            f"mm, with a misfit of {misfit:.1%}."
        )
        return rate, start

    def run(self, changes: Mapping[str, float], notes: list[str]) -> Supply:
        """With some values changed, by their keys in the case file."""
        prefix, step, window = "catchment.values.", self._forcing.step_d, slice(self._first, self._last)
        values = {key.removeprefix(prefix): value for key, value in changes.items() if key.startswith(prefix)}
        model = self.model.with_values(values)
        # The dry and the wet start have been run once, for the notes.
        start = replace(begin(model, self._weather, chosen=[*self.table.values, *values]), dry=None, wet=None)
        hills, of_hills = self._land(model, start)
        plain, of_plain = self._land(_top_tank(model), start)
        sinking = inflow = hills[[f"{name}_mm" for name in self._groundwater]].sum(axis=1).to_numpy()
        kept, constants = 0.0, {}
        if self._tank:
            constants = dict(zip(("rate_per_d", "start_mm"), self._constants(changes, sinking, notes), strict=True))
            inflow, levels = retain(sinking, constants["rate_per_d"] * step, constants["start_mm"])
            kept = levels[self._last] - levels[self._first]
        if self._hills and sinking.sum() < 0.01 * hills["precip_mm"].sum():
            notes.append(
                f"Hardly any water leaves the hills as {', '.join(self._groundwater)}. Name other fluxes in "
                "catchment.groundwater."
            )
        flowing = (
            hills[[f"{name}_mm" for name in model.components if name not in self._groundwater]].sum(axis=1).to_numpy()
        )
        stream = (flowing * self._hills + plain["discharge_mm"].to_numpy() * self._plain)[window] / 1000

        def both(way: str, name: str) -> float:
            return float(getattr(of_hills, way)[name] * self._hills + getattr(of_plain, way)[name] * self._plain) / 1000

        leak = of_hills.outflows[model.bottom] * self._hills / 1000 * (model.bottom not in self._groundwater)
        balance = Balance(
            {name: both("inflows", name) for name in of_hills.inflows},
            {"evaporation": both("outflows", "evaporation"), "stream": float(stream.sum()), "deep_leak": leak},
            ((of_hills.storage_change + kept) * self._hills + of_plain.storage_change * self._plain) / 1000,
            "m3",
        )
        times, recharge = step * np.arange(stream.size), plain[f"{model.bottom}_mm"].to_numpy()[window] / 1000
        flows = (Schedule.held(times, each / step) for each in (recharge, inflow[window] * self._hills / 1000, stream))
        return Supply(next(flows), next(flows), next(flows), balance, constants)
