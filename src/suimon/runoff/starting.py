"""How a run begins. Every user of a runoff model starts it through `begin`, which `run_model` calls by default."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.fitting.scores import FLOOR_SHARE
from suimon.runoff.cores import storage_function
from suimon.runoff.engine import Drivers, RunningModel
from suimon.runoff.limits import check_model
from suimon.runoff.model import Model
from suimon.runoff.seasons import YEAR_D, Levels, Seasons, sample_steps
from suimon.runoff.state import Side, State
from suimon.weather import Forcing
from suimon.weather.doubts import flow_over_rain

FLOOD_D = 62
"""A run of up to this many days is an event, in which the flow at the start counts for more than the season."""
_MOST_YEARS = 10  # of a record that is used for spinning up
_MOST_PASSES = 20
_STALE = 0.1  # the relative change in a parameter beyond which saved seasonal levels no longer hold
_WET_FLOW_MM_D = (
    3.0  # where nothing is known of a catchment's flow, a wet start is steady under at most this
)
_DRY_SOIL, _WET_SOIL = 0.25, 0.95
_THAW_C = 8.0  # snow may lie at the start of a fortnight that is no warmer than this on average
_DEEP_SNOW_MM = 150.0

Source = Literal["state", "given", "season", "flow", "spin-up", "steady"]


@dataclass(frozen=True, eq=False)
class Start:
    """The water that a run begins with, and a dry and a wet start between which the true one should lie.

    `levels` are in mm by store. They are None for a `state`, and where the model's own values are used as given.
    `notes` say what was assumed.
    """

    source: Source
    levels: Levels | None = None
    dry: Levels | None = None
    wet: Levels | None = None
    state: State | None = None
    notes: tuple[str, ...] = ()

    @property
    def uncertain(self) -> bool:
        """Whether there is a dry and a wet start."""
        return bool(self.state.dry if self.state else self.dry)

    def run(self, model: Model, drivers: Drivers, side: Side = "likeliest") -> RunningModel:
        """A run of the model that holds this start's water. A single run can `log` its components."""
        run = RunningModel(model, model.values, drivers, components=drivers.water.ndim == 1)
        if self.state is not None:
            self.state.restore(model.name, run.stores, side)
        elif (
            levels := {"dry": self.dry, "likeliest": self.levels, "wet": self.wet}[side]
        ) is not None:
            run.fill(levels)
        return run


def begin(
    model: Model,
    forcing: Forcing,
    state: State | None = None,
    *,
    given: bool = False,
    chosen: Collection[str] = (),
) -> Start:
    """Choose how a model starts on a record. The first of these that applies is taken.

    1. A `state` is resumed.
    2. The model's own starting values are used if `given` is set, if the record begins when the model's fit did, or
       if a person wrote them. Only a flood's first observed flow takes the place of a written `start_flow`.
    3. A model with `seasons` starts at the usual levels for the date, adjusted to the first observed flow.
    4. Any other spins up on the record, if that is a year or longer.
    5. Else it starts steady, under the first observed flow or the flow that was usual in its fit.

    A flood always begins at exactly its first observed flow, unless tanks have written or fitted starts for it.
    `chosen` names the parameters that the user has set for this run; starting values among them are kept.

    Pass the whole record, even if it is then run in pieces. `Start.run` gives an engine that holds the water, and
    `run_model(..., start=start)` a whole simulation, whose `start.notes` belong in the caller's result.
    """
    check_model(model)
    if state is not None:
        return Start("state", state=state)
    flow = first_flow(forcing)
    if given or "start_flow" in chosen:
        return _given(model, forcing)
    if _keeps_its_own(model, forcing, flow):
        if model.origin is None or model.origin.flow_mm_d is None:
            return _given(model, forcing)
        note = "No flow was observed at the start, so the run takes the starting values of the model's own flood."
        return replace(_given(model, forcing), notes=(note,))
    years = len(forcing.data) * forcing.step_d / 365
    if flow is not None and model.core in storage_function.COMPONENTS:
        start = from_flow(model, forcing, flow)
    elif seasons := _sound_seasons(model):
        start = _from_seasons(model, forcing, seasons, flow)
    elif years >= 1:
        start = _spun_up(model, forcing, flow)
    elif flow is not None:
        start = from_flow(model, forcing, flow)
    else:
        start = _from_usual_flow(model, forcing)
    kept = {
        f"tank {t.name}": model.values[f"{t.name}_start"]
        for t in model.tanks
        if f"{t.name}_start" in chosen
    }
    levels, dry, wet = ({**(each or {}), **kept} for each in (start.levels, start.dry, start.wet))
    notes = list(start.notes)
    if replaced := [
        name for name in starting_parameters(model) if model.values[name] and name not in chosen
    ]:
        notes[0] += f" This takes the place of {', '.join(replaced)}."
    if model.seasons and not _sound_seasons(model):
        notes.append(
            "The model's seasonal levels are not used, as its parameters or stores have changed since its fit."
        )
    return replace(start, levels=levels, dry=dry, wet=wet, notes=tuple(notes))


def is_flood(model: Model, forcing: Forcing) -> bool:
    """Whether the run is of one event, or of a storage function, whose flow tells its storage."""
    return (
        len(forcing.data) * forcing.step_d <= FLOOD_D or model.core in storage_function.COMPONENTS
    )


def first_flow(forcing: Forcing) -> float | None:
    """The flow in mm/d that was observed at the start: in the first step, or within a day and before any rain.

    None too where the record's flow is so far above its rain that its unit or the area must be wrong.
    """
    data = forcing.data
    if (
        "discharge_mm" not in data
        or flow_over_rain(data["precip_mm"], data["discharge_mm"], forcing.step_d) > 3
    ):
        return None
    first_day = forcing.data.iloc[: round(1 / forcing.step_d) + 1]
    for flow, rain in zip(first_day["discharge_mm"], first_day["precip_mm"].cumsum(), strict=True):
        if not np.isnan(flow):
            return float(flow) / forcing.step_d
        if rain >= 1:
            break
    return None


def starting_parameters(model: Model) -> list[str]:
    """The model's `start_flow` and its tanks' starts, as far as it has them."""
    names = ["start_flow", *(f"{tank.name}_start" for tank in model.tanks)]
    return [name for name in names if name in model.values]


def learn_seasons(
    model: Model, forcing: Forcing, run: RunningModel, first: int, observed_mm: Floats
) -> Seasons:
    """The seasons of a run from step `first` on. `observed_mm` may end before the record does."""
    index = pd.DatetimeIndex(forcing.data.index)
    steps, levels = sample_steps(index, first), []
    for start, stop in pairwise([0, *steps]):
        run.skip(stop, start)
        levels.append(run.levels())
    flows = np.array([observed_mm[step] if step < observed_mm.size else np.nan for step in steps])
    seasons = Seasons.learn(index[steps], pd.DataFrame(levels), flows / forcing.step_d)
    starts = starting_parameters(model)
    return replace(
        seasons, parameters={p.key: p.value for p in model.parameters if p.name not in starts}
    )


def _keeps_its_own(model: Model, forcing: Forcing, flow: float | None) -> bool:
    """Whether the model's starting values were written or fitted for this run."""
    starts = [p for p in model.parameters if p.name in starting_parameters(model)]
    observed_flood = flow is not None and is_flood(model, forcing)
    if model.origin is not None:
        if model.origin.flow_mm_d is not None:
            return flow is None and len(forcing.data) * forcing.step_d < 365
        return bool(forcing.data.index[0].tz_localize(None) == model.origin.time)
    if model.band is not None:  # fitted, for a date that the file does not name
        return False
    if observed_flood:
        return any(p.name != "start_flow" and not p.bounds for p in starts)
    if flow is not None:
        return any(p.name != "start_flow" or p.value for p in starts)
    return bool(starts) or len(forcing.data) * forcing.step_d < 365


def _sound_seasons(model: Model) -> Seasons | None:
    """The model's seasons, unless it has been changed since they were learnt."""
    if (seasons := model.seasons) is None:
        return None
    for parameter in model.parameters:
        saved = seasons.parameters.get(parameter.key, parameter.value)
        if abs(parameter.value - saved) > _STALE * max(abs(saved), abs(parameter.value)):
            return None
    stores = {f"tank {tank.name}" for tank in model.tanks} | {
        f"snow {band + 1}" for band in range(model.snow_bands)
    }
    if "soil_capacity" in model.values:
        stores.add("soil")
    compared = ("snow", "soil", "tank") if model.tanks else ("snow", "soil")
    return (
        seasons if stores == {name for name in seasons.usual if name.startswith(compared)} else None
    )


def _given(model: Model, forcing: Forcing) -> Start:
    if seasons := _sound_seasons(model):
        dry, _, wet = seasons.at(forcing.data.index[0])
    else:
        probe = _Probe(model, forcing)
        dry, wet = probe.around(probe.steady(None))
    return Start("given", dry=dry, wet=wet)


def _from_seasons(model: Model, forcing: Forcing, seasons: Seasons, flow: float | None) -> Start:
    dry, levels, wet = seasons.at(forcing.data.index[0], flow)
    note = "The stores start at their usual level for the season."
    if flow is not None and is_flood(model, forcing):
        probe = _Probe(model, forcing)
        dry, levels, wet = (probe.giving(flow, each, ceiling=wet) for each in (dry, levels, wet))
        note = f"The run starts from the first observed flow, {flow:.3g} mm/d, with stores that suit the season."
        return Start("flow", levels, dry, wet, notes=(note,))
    if flow is not None and seasons.correlation:
        note = "The stores start at the level that is usual for the season and for the first observed flow."
    return Start("season", levels, dry, wet, notes=(note,))


def _spun_up(model: Model, forcing: Forcing, flow: float | None) -> Start:
    """Run the record's first whole years until the stores repeat, and take the seasons from one more pass."""
    years = min(int(len(forcing.data) * forcing.step_d / 365), _MOST_YEARS)
    early = replace(forcing, data=forcing.data.iloc[: round(years * YEAR_D / forcing.step_d)])
    steps = len(early.data)
    run = RunningModel(
        model,
        model.values,
        Drivers(early, searching=True),
        components=True,
        flow=_mean_flow(model, early),
    )
    held = run.levels()
    for _ in range(max(_MOST_PASSES // years, 2)):
        before = held
        run.skip(steps)
        # Snow that never melts would grow with each pass.
        held = {name: level for name, level in run.levels().items() if not name.startswith("snow")}
        if all(abs(level - before[name]) <= 0.02 * level + 0.1 for name, level in held.items()):
            break
    observed = (
        early.data["discharge_mm"].to_numpy() if "discharge_mm" in early.data else np.empty(0)
    )
    start = _from_seasons(model, forcing, learn_seasons(model, early, run, 0, observed), flow)
    note = f"The model has no seasonal levels, so they come from a spin-up on the record's first {steps:,} steps."
    return replace(start, source="spin-up", notes=(*start.notes, note))


def from_flow(model: Model, forcing: Forcing, flow: float) -> Start:
    """Start at an observed flow in mm/d, where nothing is known of the seasons."""
    probe = _Probe(model, forcing)
    mean = _mean_flow(model, forcing)
    fitted_so = model.origin is not None and flow == model.origin.flow_mm_d
    if flow <= mean or fitted_so or model.core in storage_function.COMPONENTS:
        levels = probe.steady(flow)
    else:  # a flood that is under way has not filled the slow stores
        levels = probe.giving(flow, probe.steady(mean), ceiling=probe.steady(mean))
    # The flow tells what the stores beneath hold, but not the soil or the snow above them.
    dry, wet = ({**levels, **_above_the_core(each)} for each in probe.around(levels))
    note = f"The run starts from the first observed flow, {flow:.3g} mm/d."
    return Start("flow", levels, dry, wet, notes=(note,))


def _from_usual_flow(model: Model, forcing: Forcing) -> Start:
    flow = _mean_flow(model, forcing)
    if model.band is not None:
        flow = min(flow, float(np.median(model.band.centres)))
    probe = _Probe(model, forcing)
    levels = probe.steady(flow)
    dry, wet = probe.around(levels)
    if is_flood(model, forcing):
        note = f"The model has no seasonal levels, so its stores start steady at {flow:.3g} mm/d, a flow of its fit."
        return Start("steady", levels, dry, wet, notes=(note,))

    # The best guess at the month before: the record's first rains run backwards, at its first fortnight's warmth.
    month = forcing.data.iloc[: round(31 / forcing.step_d)]
    warmth = month.iloc[: round(14 / forcing.step_d)].mean().drop("precip_mm")
    before = replace(
        forcing, data=month.assign(**warmth, precip_mm=month["precip_mm"].to_numpy()[::-1])
    )
    run = Start("steady", levels).run(model, Drivers(before, searching=True))
    run.skip(len(month))
    levels = run.levels()
    dry = {name: min(level, levels[name] / 2) for name, level in dry.items()}
    wet = {name: max(level, wet.get(name, 0)) for name, level in levels.items()}
    note = "The model has no seasonal levels, so it spins up on a month of weather like the record's first."
    return Start("spin-up", levels, dry, wet, notes=(note,))


def _mean_flow(model: Model, forcing: Forcing) -> float:
    """In mm/d: that of the model's fit, or else of the record, or else half of the rain."""
    if model.band is not None:
        return model.band.floor / FLOOR_SHARE
    if first_flow(forcing) is not None:
        return float(forcing.data["discharge_mm"].mean()) / forcing.step_d
    return min(float(forcing.data["precip_mm"].mean()) / forcing.step_d / 2, _WET_FLOW_MM_D)


def _above_the_core(levels: Levels) -> Levels:
    return {name: level for name, level in levels.items() if name.startswith(("snow", "soil"))}


class _Probe:
    """A model over one step with no rain, melt or evaporation, to find the levels that give a flow."""

    def __init__(self, model: Model, forcing: Forcing) -> None:
        self._model = model
        self._forcing = forcing
        still = (
            forcing.data.iloc[:1]
            .assign(precip_mm=0.0, pet_mm=0.0)
            .drop(columns="temperature_c", errors="ignore")
        )
        self._drivers = Drivers(replace(forcing, data=still))
        # Without its channel, the model's flow is that of the stores.
        self._bare = RunningModel(
            model, {**model.values, "channel_time": 0.0, "lag": 0.0}, self._drivers, components=True
        )

    def steady(self, flow: float | None) -> Levels:
        """The levels that keep up a flow in mm/d; with None, the model's own."""
        return RunningModel(
            self._model, self._model.values, self._drivers, components=True, flow=flow
        ).levels()

    def around(self, levels: Levels) -> tuple[Levels, Levels]:
        """A dry and a wet start, where no record of the seasons says how far the stores range."""
        model, data = self._model, self._forcing.data
        wet_flow = 2 * _mean_flow(model, self._forcing)
        if (
            model.origin is not None and model.origin.flow_mm_d is not None
        ):  # the mean is that of a flood
            wet_flow = min(wet_flow, max(3 * model.origin.flow_mm_d, _WET_FLOW_MM_D))
        elif len(data) * self._forcing.step_d <= FLOOD_D and not model.band:
            wet_flow = min(wet_flow, _WET_FLOW_MM_D)
        dry = {name: level / 3 for name, level in levels.items()}
        wet = {
            name: max(level, 1.5 * levels[name]) for name, level in self.steady(wet_flow).items()
        }
        if "soil" in levels:
            dry["soil"] = _DRY_SOIL * model.values["soil_capacity"]
            wet["soil"] = _WET_SOIL * model.values["soil_capacity"]
        if model.snow_bands and "temperature_c" in data:
            warmth = data["temperature_c"].iloc[: round(14 / self._forcing.step_d)].mean()
            snow = _DEEP_SNOW_MM * float(np.clip(1 - warmth / _THAW_C, 0, 1))
            wet |= {f"snow {band + 1}": snow for band in range(model.snow_bands)}
        return dry, wet

    def _flows(self, levels: Levels) -> Mapping[str, float]:
        self._bare.fill({name: level for name, level in levels.items() if name.startswith("tank")})
        _, fluxes = next(self._bare.log(1))
        return {
            name: float(fluxes[name][0]) / self._forcing.step_d for name in self._model.components
        }

    def giving(self, flow: float, levels: Levels, ceiling: Levels) -> Levels:
        """The levels, changed so that they give a flow in mm/d.

        The tanks are lowered in proportion, or raised as far as `ceiling`. Any more goes to the quickest of them.
        """
        tanks = [name for name in levels if name.startswith("tank")]

        def moved(way: float) -> dict[str, float]:
            """Empty at 0, as given at 1, and at the ceiling at 2."""
            found = dict(levels)
            for name in tanks:
                top = max(ceiling[name], levels[name])
                found[name] = float(np.interp(way, [0, 1, 2], [0, levels[name], top]))
            found[self._bare.quickest] += float(np.expm1(max(way - 2, 0)))
            return found

        low, high = 0.0, 11.0  # at which the quickest store holds 8 m more
        if flow == 0:
            high = 1.0
        for _ in range(24):
            middle = (low + high) / 2
            if sum(self._flows(moved(middle)).values()) > flow:
                high = middle
            else:
                low = middle
        found = moved(low)
        transit_d = self._model.values.get("channel_time", 0.0) + self._model.values.get("lag", 0.0)
        return found | {
            f"channel {name}": each * transit_d for name, each in self._flows(found).items()
        }
