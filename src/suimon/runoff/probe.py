"""Finding levels for a model's stores that give a flow, or that are as dry or wet as is likely."""

from dataclasses import replace

import numpy as np

from suimon.runoff.engine import Drivers, RunningModel
from suimon.runoff.ensemble.members import joined, parted
from suimon.runoff.model import Model
from suimon.runoff.observed import FLOOD_D, WET_FLOW_MM_D, length_d, mean_flow, own_flood_flow
from suimon.runoff.seasons import Levels
from suimon.weather import Forcing

FORTNIGHT_D = 14

_DRY_SOIL = 0.25  # of its capacity
_WET_SOIL = 0.95
_THAW_C = 8.0  # snow may lie at the start of a fortnight that is no warmer than this on average
_DEEP_SNOW_MM = 150.0

# How full the core's stores are, on the one scale along which `Probe.giving` searches.
_EMPTY = 0.0
_AS_GIVEN = 1.0
_AT_CEILING = 2.0
_FULLEST = 11.0  # at which the quickest store holds 8 m more
_BISECTIONS = 24


class Probe:
    """A model over one step with no rain, melt or evaporation. Each member is probed alone."""

    def __init__(self, model: Model, forcing: Forcing) -> None:
        self._probes = [_MemberProbe(member, forcing) for member in model.members]

    def steady(self, flow: float | None) -> Levels:
        """The levels that keep up a flow in mm/d. With None, those of the model's own values."""
        return joined([probe.steady(flow) for probe in self._probes])

    def around(self, levels: Levels) -> tuple[Levels, Levels]:
        """A dry and a wet start, where no seasons say how far the stores range."""
        pairs = zip(self._probes, self._parted(levels), strict=True)
        dry, wet = zip(*(probe.around(own) for probe, own in pairs), strict=True)
        return joined(dry), joined(wet)

    def giving(self, flow: float, levels: Levels, ceiling: Levels) -> Levels:
        """The levels, changed so that they give a flow in mm/d."""
        each = zip(self._probes, self._parted(levels), self._parted(ceiling), strict=True)
        return joined([probe.giving(flow, own, highest) for probe, own, highest in each])

    def _parted(self, levels: Levels) -> list[dict[str, float]]:
        return parted(levels, len(self._probes))


class _MemberProbe:
    def __init__(self, model: Model, forcing: Forcing) -> None:
        self._model = model
        self._forcing = forcing
        still = forcing.data.iloc[:1].assign(precip_mm=0.0, pet_mm=0.0)
        still = still.drop(columns="temperature_c", errors="ignore")
        self._drivers = Drivers(replace(forcing, data=still))
        # Without its channel, the model's flow is that of the stores.
        values = model.values | {"channel_time": 0.0, "lag": 0.0}
        self._unrouted = RunningModel(model, values, self._drivers, components=True)

    def steady(self, flow: float | None) -> Levels:
        model = self._model
        return RunningModel(model, model.values, self._drivers, components=True, flow=flow).levels()

    def around(self, levels: Levels) -> tuple[Levels, Levels]:
        """The dry start has a third of the levels, and the wet one at least 1.5 times them."""
        dry = {store: level / 3 for store, level in levels.items()}
        when_wet = self.steady(self._wet_flow())
        wet = {store: max(level, 1.5 * levels[store]) for store, level in when_wet.items()}
        if "soil" in levels:
            capacity = self._model.values["soil_capacity"]
            dry["soil"] = _DRY_SOIL * capacity
            wet["soil"] = _WET_SOIL * capacity
        if "surface" in levels:
            wet["surface"] = self._model.values["surface_capacity"]
        return dry, wet | self._possible_snow()

    def _wet_flow(self) -> float:
        """Twice the mean flow, in mm/d. But the mean of a flood is no guide to its start."""
        flow = 2 * mean_flow(self._model, self._forcing)
        before_own_flood = own_flood_flow(self._model)
        if before_own_flood is not None:
            return min(flow, max(3 * before_own_flood, WET_FLOW_MM_D))
        if length_d(self._forcing) <= FLOOD_D and not self._model.band:
            return min(flow, WET_FLOW_MM_D)
        return flow

    def _possible_snow(self) -> dict[str, float]:
        """The snow of a wet start, which is the deeper the colder the record's first fortnight."""
        data = self._forcing.data
        if not self._model.snow_bands or "temperature_c" not in data:
            return {}
        steps = round(FORTNIGHT_D / self._forcing.step_d)
        temperature = data["temperature_c"].iloc[:steps].mean()
        depth = _DEEP_SNOW_MM * float(np.clip(1 - temperature / _THAW_C, 0, 1))
        return {f"snow {band + 1}": depth for band in range(self._model.snow_bands)}

    def giving(self, flow: float, levels: Levels, ceiling: Levels) -> Levels:
        """The core's stores are lowered in proportion, or raised as far as `ceiling`.

        Any more water goes to the quickest of them.
        """
        low = _EMPTY
        high = _AS_GIVEN if flow == 0 else _FULLEST
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            flows = self._flows(self._filled(middle, levels, ceiling))
            if sum(flows.values()) > flow:
                high = middle
            else:
                low = middle

        found = self._filled(low, levels, ceiling)
        values = self._model.values
        transit_d = values.get("channel_time", 0.0) + values.get("lag", 0.0)
        for component, component_flow in self._flows(found).items():
            found[f"channel {component}"] = component_flow * transit_d
        return found

    def _filled(self, fullness: float, levels: Levels, ceiling: Levels) -> dict[str, float]:
        """The levels, with the core's stores at a point of the scale from `_EMPTY` upwards."""
        filled = dict(levels)
        scale = [_EMPTY, _AS_GIVEN, _AT_CEILING]
        for store, level in _of_the_core(levels).items():
            highest = max(ceiling[store], level)
            filled[store] = float(np.interp(fullness, scale, [0, level, highest]))
        filled[self._unrouted.quickest] += float(np.expm1(max(fullness - _AT_CEILING, 0)))
        return filled

    def _flows(self, levels: Levels) -> dict[str, float]:
        """What the core's stores give at these levels, in mm/d by component."""
        self._unrouted.fill(_of_the_core(levels))
        _, fluxes = next(self._unrouted.log(1))
        step_d = self._forcing.step_d
        return {name: float(fluxes[name][0]) / step_d for name in self._model.components}


def _of_the_core(levels: Levels) -> Levels:
    return {store: level for store, level in levels.items() if store.startswith("tank")}
