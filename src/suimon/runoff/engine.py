"""Runs a model over a record, block by block, for one parameter set or a pack of them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.numerics import lanes
from suimon.runoff.channel import Channel
from suimon.runoff.cores import storage_function
from suimon.runoff.cores.long_short import LongShort
from suimon.runoff.cores.tanks import (
    Openings,
    continuous_constants,
    discrete_constants,
    discrete_shares,
    drain_tanks,
    inflow_giving,
)
from suimon.runoff.model import Model
from suimon.runoff.seasons import Levels
from suimon.runoff.soil_store import START_WETNESS, soil_constants, wet_soil
from suimon.weather import Forcing
from suimon.weather.snow import melt_season, melt_snow, snow_constants

_BLOCK = 1024  # steps: a pack's buffers stay in the second-level cache


class Drivers:
    """A record's weather as arrays, with work space for runs of one shape and precision."""

    def __init__(
        self,
        forcing: Forcing,
        packed: bool = False,
        precision: type = np.float64,
        searching: bool = False,
    ) -> None:
        """`searching` lets a model take longer sub-steps."""
        data = forcing.data
        self.step_d, self.searching = forcing.step_d, searching
        self.precip, self.pet = _plain(data["precip_mm"]), _plain(data["pet_mm"])
        self.temperature = _plain(data["temperature_c"]) if "temperature_c" in data else None
        self.season = melt_season(pd.DatetimeIndex(data.index))
        like: Array = np.empty((0, lanes.WIDTH) if packed else 0, precision)
        block = _BLOCK if packed else 8 * _BLOCK
        self.water, self.seepage = (lanes.empty(min(block, len(data)), like) for _ in range(2))


def _plain(series: "pd.Series[float]") -> Floats:
    # Always read-only, as pandas' arrays sometimes are: numba would compile each kernel for both kinds.
    view = np.ascontiguousarray(series, np.float64).view()
    view.flags.writeable = False
    return view


@lanes.kernel
def _scale(factor: Array, precip: Array, water: Array) -> None:
    for step in range(precip.size):
        lanes.put(water, step, lanes.get(factor, 0) * precip[step])


class Core(Protocol):
    """The stores between the snow or soil and the channel. `stores` are depths in mm over the catchment."""

    stores: dict[str, Array]
    parts: int
    names: list[str]
    """Of the rows of `stores["tanks"]`."""
    quickest: str
    """The one among them whose water reaches the river soonest."""
    flows: dict[str, Any]
    """In mm/d by component, at the start."""

    def advance(self, pet: Array, water: Array, seepage: Array, log: Array) -> Array:
        """The outflow in `parts` rows a step. If `log` has room, each row adds: components, leak, evaporation."""


def _as_run(model: Model, tank: Openings, step_d: float) -> Openings:
    """A tank with the rates that it has at this step. They differ from its own only in the discrete scheme."""
    if model.scheme == "continuous":
        return tank
    pass_d = step_d / math.ceil(step_d / model.step_d - 1e-9)
    drain, *rates = (share / pass_d for share in discrete_shares(tank, pass_d, model.step_d))
    return Openings(drain, rates, tank.heights)


class _Stack:
    def __init__(self, model: Model, values: Mapping[str, Any], step_d: float, like: Array) -> None:
        self.parts, self._passes = 1, math.ceil(step_d / model.step_d - 1e-9)
        self._outlets = np.array([len(tank.outlets) for tank in model.tanks])
        rows, levels, inflow = [], [], values.get("start_flow", 0.0)
        self.names = [tank.name for tank in model.tanks]
        self.quickest = next(tank.name for tank in model.tanks if tank.outlets)
        self.flows: dict[str, Any] = {}
        for tank in model.tanks:
            openings = tank.openings(values)
            if model.scheme == "discrete":
                rows += discrete_constants(openings, step_d / self._passes, model.step_d)
            else:
                rows += continuous_constants(openings, step_d / self._passes)
            if (level := values.get(f"{tank.name}_start")) is not None:
                levels.append(level)
            else:
                openings = _as_run(model, openings, step_d)
                level = openings.steady_level(inflow)
                # A discrete tank has that level once the next step's inflow has arrived.
                to_come = inflow * step_d / self._passes if model.scheme == "discrete" else 0.0
                levels.append(np.maximum(level - to_come, 0))
            inflow = level * openings.drain
            self.flows.update(zip(tank.outlets, openings.flows(level), strict=True))
        self._constants = lanes.stack(rows, like)
        self.stores = {"tanks": lanes.stack(levels, like)}

    def advance(self, pet: Array, water: Array, seepage: Array, log: Array) -> Array:
        drain_tanks(
            self._constants,
            self._outlets,
            self._passes,
            self.stores["tanks"],
            pet,
            water,
            seepage,
            log,
        )
        return water


def steady_values(
    model: Model, values: Mapping[str, Any], flow: float, step_d: float, lanes: tuple[int, ...] = ()
) -> dict[str, Any]:
    """The values with which a model starts steady at a flow in mm/d, in place of its own start."""
    starts = [f"{tank.name}_start" for tank in model.tanks]
    steady = {name: value for name, value in values.items() if name not in starts}
    steady["start_flow"] = flow
    if model.core == "tanks":
        tanks = [_as_run(model, tank.openings(values), step_d) for tank in model.tanks]
        steady["start_flow"] = inflow_giving(tanks, flow, lanes)
    return steady


class RunningModel:
    """A model with values, and the water that it holds as it advances."""

    def __init__(
        self,
        model: Model,
        values: Mapping[str, Any],
        drivers: Drivers,
        components: bool = False,
        flow: float | None = None,
    ) -> None:
        """With `components`, a single run routes each outlet on its own, so that `log` can report it.

        The stores hold what the values say, or are steady at `flow` in mm/d. `starting.begin` suits them to a date.
        """
        self._model, self._drivers = model, drivers
        like, step_d = drivers.water, drivers.step_d
        if flow is not None:
            values = steady_values(model, values, flow, step_d, like.shape[1:])
        self._soil_capacity = values.get("soil_capacity", 0.0)
        self._by_component = components
        self._rain_factor = lanes.stack([values.get("rain_factor", 1.0)], like)
        self.stores: dict[str, Array] = {}
        self.rain_until: Array | None = None
        """For each lane of a pack, the step from which it gets no more rain."""
        if model.snow_bands and drivers.temperature is not None:
            self._snow = lanes.stack(snow_constants(values, step_d), like)
            self.stores["snow"] = lanes.stack([0.0] * model.snow_bands, like)
        if "soil_capacity" in values:
            self._soil = lanes.stack(soil_constants(values, step_d), like)
            self.stores["soil"] = lanes.stack([START_WETNESS * values["soil_capacity"]], like)

        self._core: Core
        if model.core == "tanks":
            self._core = _Stack(model, values, step_d, like)
        elif model.core in storage_function.COMPONENTS:
            self._core = storage_function.StorageFunction(model.core, values, step_d, like)
        else:
            self._core = LongShort(model.core, values, step_d, like, drivers.searching)
        self.stores |= self._core.stores

        parts, way = self._core.parts, (values.get("channel_time", 0.0), values.get("lag", 0.0))
        streams = (
            (model.components if components else ["flow"]) if "lag" in values or parts > 1 else []
        )
        self._channels = {name: Channel(*way, step_d, parts, like) for name in streams}
        self.stores |= {
            f"channel_{name}": channel.water for name, channel in self._channels.items()
        }
        if np.any(values.get("start_flow", 0.0)) and (flow is not None or model.takes_start_flow):
            self._fill_channels(self._core.flows)

    def _fill_channels(self, flows: Mapping[str, Any]) -> None:
        for name, channel in self._channels.items():
            channel.fill(flows.get(name, 0.0) if self._by_component else sum(flows.values()))

    def _rows(self) -> Iterator[tuple[str, Array, int]]:
        """The name of each store but the channels, its array, and its row there."""
        for band in range(len(self.stores.get("snow", ()))):
            yield f"snow {band + 1}", self.stores["snow"], band
        if "soil" in self.stores:
            yield "soil", self.stores["soil"], 0
        for row, name in enumerate(self._core.names):
            yield f"tank {name}", self.stores["tanks"], row

    @property
    def quickest(self) -> str:
        """The store among `levels` whose water reaches the river soonest."""
        return f"tank {self._core.quickest}"

    def levels(self) -> Levels:
        """A single run's water by store. Sheet flow on a slope is gone within hours, and is left out."""
        held = {name: float(water[row]) for name, water, row in self._rows()}
        return held | {
            f"channel {name}": each.storage()
            for name, each in self._channels.items()
            if each.transit_d
        }

    def fill(self, levels: Levels) -> None:
        """Put water into the stores by name, and empty those that are not named. A channel's water flows evenly."""
        for water in self.stores.values():
            water[:] = 0
        for name, water, row in self._rows():
            water[row] = levels.get(name, 0.0)
        if "soil" in self.stores:
            self.stores["soil"][0] = np.minimum(self.stores["soil"][0], self._soil_capacity)
        if transit_d := max((each.transit_d for each in self._channels.values()), default=0):
            components = self._model.components
            self._fill_channels(
                {name: levels.get(f"channel {name}", 0.0) / transit_d for name in components}
            )

    def skip(self, stop: int, start: int = 0) -> None:
        """Advance a single run up to step `stop`, for the sake of its stores."""
        for _ in self.log(stop, start):
            pass

    def storage(self) -> float:
        """All the water that a single run holds, in mm."""
        held = [self.stores[name].mean() for name in ("snow", "soil") if name in self.stores]
        held += [water.sum() for water in self._core.stores.values()]
        return math.fsum([*held, *(channel.storage() for channel in self._channels.values())])

    def flow(self, stop: int, start: int = 0) -> Iterator[tuple[slice, Array]]:
        """The flow at the gauge up to step `stop`. Each block is overwritten by the next."""
        for steps in self._blocks(stop, start):
            water, _ = self._advance(steps, logged=False)
            for channel in self._channels.values():
                water = channel.route(water)
            yield steps, water

    def all_flow(self, stop: int) -> Array:
        return np.concatenate([block.copy() for _, block in self.flow(stop)])

    def log(self, stop: int, start: int = 0) -> Iterator[tuple[slice, dict[str, Floats]]]:
        """Every flux of a single run, and the snow pack, by name."""
        for steps in self._blocks(stop, start):
            _, fluxes = self._advance(steps, logged=True)
            for name, channel in self._channels.items():
                fluxes[name] = channel.route(fluxes[name])
            yield steps, fluxes

    def _blocks(self, stop: int, start: int = 0) -> Iterator[slice]:
        size = len(self._drivers.water)
        return (slice(first, min(first + size, stop)) for first in range(start, stop, size))

    def _advance(self, steps: slice, logged: bool) -> tuple[Array, dict[str, Floats]]:
        drivers = self._drivers
        count = steps.stop - steps.start
        water, seepage, pet = drivers.water[:count], drivers.seepage[:0], drivers.pet[steps]

        def room(columns: int) -> Array:
            return np.zeros(count * columns) if logged else water[:0]

        parts = self._core.parts
        snow_log, soil_log, tank_log = (
            room(2),
            room(1),
            room((len(self._model.components) + 2) * parts),
        )
        _scale(self._rain_factor, drivers.precip[steps], water)
        if self.rain_until is not None:
            water *= np.arange(steps.start, steps.stop)[:, None] < self.rain_until
        if "snow" in self.stores and drivers.temperature is not None:
            air = drivers.temperature[steps]
            melt_snow(self._snow, self.stores["snow"], air, drivers.season[steps], water, snow_log)
        if "soil" in self.stores:
            seepage = drivers.seepage[:count]
            wet_soil(self._soil, self.stores["soil"], pet, water, seepage, soil_log)
            pet = pet[:0]
        water = self._core.advance(pet, water, seepage, tank_log)
        if not logged:
            return water, {}
        names = [*self._model.components, self._model.bottom, "evaporation"]
        fluxes = dict(zip(names, tank_log.reshape(count * parts, -1).T.copy(), strict=True))
        fluxes |= {name: fluxes[name].reshape(count, parts).sum(axis=1) for name in names[-2:]}
        fluxes["evaporation"] += soil_log
        fluxes["precip_correction"] = (self._rain_factor[0] - 1) * drivers.precip[steps] + snow_log[
            ::2
        ]
        if "snow" in self.stores:
            fluxes["snow"] = snow_log[1::2]
        return water, fluxes
