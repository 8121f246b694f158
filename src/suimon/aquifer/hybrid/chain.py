"""From rain to the aquifer's edge: the runoff model, its top tank over the aquifer, and the retention tank (Aoki
3.2).
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat
from scipy.signal import lfilter

from suimon.aquifer.case.tables import Case
from suimon.aquifer.case.timeline import Timeline
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.errors import InputError, unknown
from suimon.core.schedule import Schedule
from suimon.core.section import Section, validate
from suimon.core.unused import not_used, unused_keys
from suimon.fitting.parameters import Parameter, constrain
from suimon.fitting.regression import least_squares
from suimon.runoff import Model, load_model, model_names
from suimon.runoff.cores.tanks import TankNames
from suimon.runoff.linear_store import mean_level_weights
from suimon.runoff.simulation import forcing_for, run_model
from suimon.runoff.starting import Start, begin
from suimon.runoff.state import State

_Stores = dict[str, tuple[NonNegativeFloat, ...]]


class _Saved(Section):
    """The table `land` of a saved state. The dry and the wet hills are kept for as long as the first start matters."""

    model: str
    step_d: PositiveFloat
    hills_mm: _Stores
    dry_hills_mm: _Stores = Field(default_factory=dict)
    wet_hills_mm: _Stores = Field(default_factory=dict)
    plain_mm: _Stores
    retention_mm: NonNegativeFloat | None = None
    retention_per_d: PositiveFloat | None = None


def retain(inflow: Floats, decay: float, start: float) -> tuple[Floats, Floats]:
    """A linear tank's outflow in each step and its level before and after each. `decay` is its rate times the step."""
    of_level, of_inflow = mean_level_weights(decay)
    levels = np.append(
        start,
        lfilter(
            [1 - decay * of_inflow], [1, -math.exp(-decay)], inflow, zi=[start * math.exp(-decay)]
        )[0],
    )
    return decay * (of_level * levels[:-1] + of_inflow * inflow), levels


def identify(
    inflow: Floats, step_d: float, steps: Floats, measured: Floats
) -> tuple[float, float, float]:
    """The rate per day and start in mm that give the `measured` mm in those steps (3.5), and the relative misfit."""

    def solved(log_rate: Floats) -> tuple[float, Floats]:
        decay = math.exp(log_rate[0]) * step_d
        fed, stored = (
            retain(inflow, decay, 0.0)[0][steps.astype(int)],
            -math.expm1(-decay) * np.exp(-decay * steps),
        )
        start = max(float(stored @ (measured - fed) / (stored @ stored + 1e-300)), 0.0)
        return start, (fed + start * stored - measured) / (measured.mean() + 1e-300)

    # Two inflows may be met by several rates. The slowest is taken, as it assumes least about the days between.
    scan = np.linspace(math.log(1e-6), math.log(3), 60)
    costs = np.array([np.square(solved(scan[[at]])[1]).sum() for at in range(scan.size)])
    dips = scan[(costs <= np.append(costs[1:], np.inf)) & (costs < np.append(np.inf, costs[:-1]))]

    def residuals(log_rate: Floats) -> Floats:
        return solved(log_rate)[1]

    fits = [least_squares(residuals, np.array([dip]), bounds=(-15, 2)) for dip in dips]
    best = min(fits, key=lambda each: max(each.sum_of_squares, 2e-12))
    misfit = math.sqrt(best.sum_of_squares / measured.size)
    return math.exp(best.position[0]), solved(best.position)[0], misfit


def _top_tank(model: Model) -> Model:
    """The model down to its first tank. A soil store's percolation bypasses that, and so goes straight on."""
    passing = [TankNames("passing_tank", ())] * ("soil_capacity" in model.values)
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
    stores: dict[str, Any] = field(default_factory=dict)
    """The water of the land at the end, as the tables of a saved state."""


class Chain:
    """The land of a case. The aquifer's own area has the top tank alone, and the rest of the catchment the whole
    model.
    """

    def __init__(self, case: Case, plain_m2: float, timeline: Timeline) -> None:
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
        self._groundwater = tuple(dict.fromkeys(self.table.groundwater)) or (model.bottom,)
        for name in set(self._groundwater) - {model.bottom, *model.components}:
            raise InputError(
                f"catchment.groundwater: {unknown('flux', name, [model.bottom, *model.components])}"
            )
        self._hills = self.table.area - plain_m2 * self.table.includes_aquifer
        if self._hills < -1e-3 * plain_m2:
            raise InputError(
                f"catchment.area is less than the aquifer's own {plain_m2:,.0f} m². Raise it, or set "
                "includes_aquifer = false."
            )
        self._hills = max(self._hills, 0.0)
        self._forcing = forcing = forcing_for(
            model, self.table.record, spare=["discharge"], **self.table.options()
        )
        index = pd.DatetimeIndex(forcing.data.index)
        self.origin = timeline.origin or index[0]
        if (self.origin.tz is None) != (index.tz is None):
            raise InputError(
                "Of the weather and the run's start, only one has a time zone. Give both one, or neither."
            )
        self._first = int(index.searchsorted(self.origin))
        self.notes = list(forcing.notes)
        self._saved = self._saved_in(timeline, forcing.step_d)
        if self._saved and self._first < len(index):  # the state takes the place of a warm-up
            index = index[self._first :]
            self._forcing = forcing = replace(forcing, data=forcing.data.iloc[self._first :])
            self._first = 0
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
        self._weather = replace(forcing, data=forcing.data.iloc[: self._last])
        start = self._starts(self.model, self.table.values)[0]
        whole = run_model(self.model, self._weather, {}, start=start, warm_up=self._first)
        self._end = whole.state
        if whole.start.notes:
            self.notes.append(" ".join(["A runoff model drives the aquifer.", *whole.start.notes]))
        self.supply = self.run({}, self.notes)
        self.notes += self._unused(case)

    def _saved_in(self, timeline: Timeline, step_d: float) -> _Saved | None:
        if not timeline.state:
            return None
        if not timeline.state.land:
            self.notes.append(
                "The saved state has no catchment, so only the aquifer goes on from it."
            )
            return None
        saved = validate(_Saved, timeline.state.land, "run.start, land")
        if abs(saved.step_d / step_d - 1) > 1e-9:
            raise InputError(
                f"The state was saved at a step of {saved.step_d * 24:g} h and the weather has one of "
                f"{step_d * 24:g} h. Go on with weather of the same step."
            )
        return saved

    def _starts(self, model: Model, chosen: Iterable[str]) -> tuple[Start, Start]:
        """Those of the hills and of the plain. `chosen` names the parameters that the case sets itself."""
        if not (saved := self._saved):
            start = begin(model, self._weather, chosen=list(chosen))
            return start, start
        hills = State(
            model=saved.model,
            next_time=self.origin,
            step_d=saved.step_d,
            stores=saved.hills_mm,
            dry=saved.dry_hills_mm,
            wet=saved.wet_hills_mm,
        )
        return Start("state", state=hills), Start(
            "state", state=replace(hills, stores=saved.plain_mm)
        )

    def _unused(self, case: Case) -> list[str]:
        if not self._hills:
            return unused_keys(
                case,
                "retention",
                "catchment.groundwater",
                why="The aquifer fills the whole catchment.",
            )
        if self._tank and self._saved and self._saved.retention_mm is not None:
            keys = [
                "retention.start",
                "retention.measured",
                *(["retention.rate"] if self._tank.measured else []),
            ]
            return unused_keys(case, *keys, why="The retention tank goes on from the saved state.")
        if self._tank and self._tank.measured:
            return unused_keys(
                case, "retention.rate", "retention.start", why="The measured inflows set both."
            )
        if self._saved and self._saved.retention_mm is not None:
            return not_used(
                ["retention_mm"], "The saved state has a retention tank, and the case has none."
            )
        return []

    def _land(self, model: Model, start: Start) -> tuple[pd.DataFrame, Balance, State]:
        """The series from the record's start, the balance over the run alone, and the state at its end."""
        # The dry and the wet start have been run once, for the notes.
        start = replace(
            start, dry=None, wet=None, state=start.state and replace(start.state, dry={}, wet={})
        )
        forcing, parts = self._forcing, []
        for rows in [slice(0, self._first)] * (self._first > 0) + [slice(self._first, self._last)]:
            run = run_model(model, replace(forcing, data=forcing.data.iloc[rows]), {}, start=start)
            start = Start("state", state=run.state)
            parts.append(run.series)
        return pd.concat(parts), run.balance, run.state

    def _assumed_start(self, rate: float) -> list[str]:
        """How long the retention tank feels a start that was not given: until a tenth of an error in it is left."""
        days = math.log(10) / rate - self._first * self._forcing.step_d
        if days < 1 or not self._hills:
            return []
        assumed = "The retention tank is assumed to start steady, under its mean inflow."
        if days > self.duration:
            return [
                f"{assumed} That matters throughout the run. Give retention.start or retention.measured."
            ]
        shown = float(f"{days:.2g}")
        return [
            f"{assumed} That matters for about {shown:,g} days, by when a tenth of an error in it is left."
        ]

    def _constants(
        self, changes: Mapping[str, float], sinking: Floats, notes: list[str]
    ) -> tuple[float, float]:
        assert self._tank
        step = self._forcing.step_d
        rate = changes.get("retention.rate", self._tank.rate or 0)
        if self._saved and self._saved.retention_mm is not None:
            kept_rate = self._saved.retention_per_d or rate
            return kept_rate if self._tank.measured else rate, self._saved.retention_mm
        if not self._tank.measured and self._tank.start is not None:
            return rate, changes.get("retention.start", self._tank.start)
        if not self._tank.measured:
            notes += self._assumed_start(rate)
            return rate, changes.get("retention.start", sinking.mean() / step / rate)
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
        prefix, step, window = (
            "catchment.values.",
            self._forcing.step_d,
            slice(self._first, self._last),
        )
        values = {
            key.removeprefix(prefix): value
            for key, value in changes.items()
            if key.startswith(prefix)
        }
        model = self.model.with_values(values)
        hills_start, plain_start = self._starts(model, [*self.table.values, *values])
        hills, of_hills, hills_end = self._land(model, hills_start)
        plain, of_plain, plain_end = self._land(_top_tank(model), plain_start)
        stores: dict[str, Any] = {
            "model": model.name,
            "step_d": step,
            "hills_mm": hills_end.stores,
            "dry_hills_mm": self._end.dry,
            "wet_hills_mm": self._end.wet,
            "plain_mm": plain_end.stores,
        }
        sinking = inflow = (
            hills[[f"{name}_mm" for name in self._groundwater]].sum(axis=1).to_numpy()
        )
        kept, constants = 0.0, {}
        if self._tank:
            constants = dict(
                zip(
                    ("rate_per_d", "start_mm"),
                    self._constants(changes, sinking, notes),
                    strict=True,
                )
            )
            inflow, levels = retain(sinking, constants["rate_per_d"] * step, constants["start_mm"])
            kept = levels[self._last] - levels[self._first]
            stores |= {
                "retention_mm": float(levels[self._last]),
                "retention_per_d": constants["rate_per_d"],
            }
        if self._hills and sinking.sum() < 0.01 * hills["precip_mm"].sum():
            notes.append(
                f"Hardly any water leaves the hills as {', '.join(self._groundwater)}. Name other fluxes in "
                "catchment.groundwater."
            )
        flowing = (
            hills[[f"{name}_mm" for name in model.components if name not in self._groundwater]]
            .sum(axis=1)
            .to_numpy()
        )
        stream = (flowing * self._hills + plain["discharge_mm"].to_numpy() * self._plain)[
            window
        ] / 1000

        def both(way: str, name: str) -> float:
            return (
                float(
                    getattr(of_hills, way)[name] * self._hills
                    + getattr(of_plain, way)[name] * self._plain
                )
                / 1000
            )

        leak = (
            of_hills.outflows[model.bottom]
            * self._hills
            / 1000
            * (model.bottom not in self._groundwater)
        )
        balance = Balance(
            inflows={name: both("inflows", name) for name in of_hills.inflows},
            outflows={
                "evaporation": both("outflows", "evaporation"),
                "stream": float(stream.sum()),
                "deep_leak": leak,
            },
            storage_change=(
                (of_hills.storage_change + kept) * self._hills
                + of_plain.storage_change * self._plain
            )
            / 1000,
            unit="m3",
            storage=(of_hills.storage * self._hills + of_plain.storage * self._plain) / 1000,
        )

        def recorded(volumes: Floats) -> Schedule:
            return replace(
                Schedule.held(step * np.arange(stream.size), volumes / step), recorded=True
            )

        return Supply(
            recharge=recorded(plain[f"{model.bottom}_mm"].to_numpy()[window] / 1000),
            inflow=recorded(inflow[window] * self._hills / 1000),
            stream=recorded(stream),
            balance=balance,
            retention=constants,
            stores=stores,
        )
