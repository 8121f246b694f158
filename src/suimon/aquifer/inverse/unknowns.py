"""The parameters that a fit may move, and how the aquifer and its series follow from them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from suimon.aquifer.case.points import SCALING, UNITS
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.zones import blend, owners
from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.schedule import Schedule

_POSSIBLE = {
    "transmissivity": (1e-9, 1e8),
    "conductivity": (1e-9, 1e5),
    "storativity": (1e-10, 1.0),
    "specific_yield": (1e-10, 1.0),
}
_ALIKE = {"conductivity": "transmissivity", "specific_yield": "storativity"}


@dataclass(frozen=True)
class Unknown:
    """`key` is its place in the case file. It is searched as its logarithm, or in steps of `scale` if that is given."""

    key: str
    unit: str
    start: float
    scale: float | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        """The values that physics allows."""
        return _POSSIBLE.get(self.key.rpartition(".")[2], (-math.inf, math.inf))

    def at_bound(self) -> bool:
        return not self.bounds[0] < self.start < self.bounds[1]

    def value(self, position: Any) -> Any:
        return (
            self.start * np.exp(np.minimum(position, 200))
            if self.scale is None
            else self.start + self.scale * position
        )


class Unknowns:
    """A position is zero at the case's own values. `blur` is the width of zones' borders, over the size of a
    triangle.
    """

    def __init__(self, aquifer: Aquifer, free: Sequence[str], blur: float = 0.3) -> None:
        case = aquifer.case
        self.aquifer, self.blur, self._whose = aquifer, blur, owners(case.zone, aquifer.layout)
        self.centred = [number for number, zone in enumerate(case.zone) if zone.centre]
        span, every = math.sqrt(aquifer.layout.region.area), []
        for number, zone in enumerate(case.zone):
            names = [
                name
                for name in SCALING
                if getattr(zone, name) and (aquifer.duration or name in SCALING[:2])
            ]
            every += [
                Unknown(f"zone.{number}.{name}", UNITS[name], getattr(zone, name)) for name in names
            ]
            if zone.centre and len(self.centred) > 1:
                every += [
                    Unknown(f"zone.{number}.centre.{axis}", "m", at, span / 4)
                    for axis, at in enumerate(zone.centre)
                ]
        usual = (
            sum(np.abs(aquifer.series[aquifer.named[name]].values).max() for name in aquifer.wells)
            / 4
            or span / 10
        )
        self._sources = {}
        for number, each in enumerate(case.boundary):
            if each.inflow and each.inflow.given.times.tolist() == [0]:
                self._sources[key := f"boundary.{number}.inflow"] = aquifer.named[each.name]
                every.append(
                    Unknown(
                        key,
                        "m3/d",
                        inflow := float(each.inflow.given.values[0]),
                        max(abs(inflow), usual),
                    )
                )
        if len(case.recharge) == 1 and case.recharge[0].rate.given.times.tolist() == [0]:
            self._sources["recharge.rate"] = aquifer.named["recharge"]
            every.append(
                Unknown("recharge.rate", "m/d", float(case.recharge[0].rate.given.values[0]), 1e-3)
            )
        if (tank := case.retention) and aquifer.chain and not tank.measured:
            found = aquifer.chain.supply.retention
            every += [
                Unknown("retention.rate", "1/d", found["rate_per_d"]),
                Unknown("retention.start", "mm", found["start_mm"] or 1.0),
            ]
        for p in aquifer.chain.model.parameters if aquifer.chain else ():
            every += [Unknown(f"catchment.values.{p.name}", p.unit, p.value)] * (p.value > 0)
        words = {each: _words(each.key) for each in every}
        for name in (name for name in free if not any(name in each for each in words.values())):
            if name != "centre" or not self.centred:
                valid = dict.fromkeys(word for each in words.values() for word in each)
                raise InputError(
                    f"free: {unknown('parameter', name, valid)} Only constants given in the case can be fitted."
                )
        self.list = [each for each in every if set(free) & set(words[each])]
        self.keys = [each.key for each in self.list]
        self.count, self.of_series = (
            len(self.keys),
            [at for at, key in enumerate(self.keys) if not key.startswith("zone.")],
        )
        self.moving = any("centre" in key for key in self.keys)
        kinds = {
            (z.transmissivity is None, z.storativity is None, z.bottom, z.top, z.points)
            for z in case.zone
            if z.centre
        }
        if self.moving and (len(kinds) > 1 or next(iter(kinds))[-1]):
            raise InputError(
                "Zones whose centres move must be alike but for their constants. Give them one bottom and no points."
            )
        if not self.list:
            raise InputError(
                "free names nothing that this case can vary. Add transmissivity or storativity."
            )

    def values(self, position: Floats) -> dict[str, float]:
        return {
            each.key: float(each.value(at)) for each, at in zip(self.list, position, strict=True)
        }

    def centres(self, values: dict[str, float]) -> Floats:
        zones = self.aquifer.case.zone
        return np.array(
            [
                [values.get(f"zone.{n}.centre.{a}", (zones[n].centre or ())[a]) for a in (0, 1)]
                for n in self.centred
            ]
        )

    def properties(self, position: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Each triangle's properties, and their slopes with a column for each unknown."""
        values, zones, layout = self.values(position), self.aquifer.case.zone, self.aquifer.layout
        shares = (self._whose[:, None] == np.arange(len(zones))).astype(float)
        blurred = np.flatnonzero(np.isin(self._whose, self.centred) & self.moving)
        if self.moving:
            widths = self.blur * np.sqrt(
                2 * layout.mesh.areas[blurred].clip(np.median(layout.mesh.areas))
            )
            near, turning = blend(
                self.centres(values) - layout.origin, layout.mesh.centroids[blurred], widths
            )
            shares[blurred[:, None], self.centred] = near
        found, slopes = {}, {}
        for name in SCALING:
            own = [getattr(zone, name) or 1.0 for zone in zones]
            logs = np.log(
                [values.get(f"zone.{number}.{name}", each) for number, each in enumerate(own)]
            )
            found[name] = (
                self.aquifer.properties[name]
                / np.take(own, self._whose)
                * np.exp(mean := shares @ logs)
            )
            slopes[name] = np.zeros((self._whose.size, len(self.list)))
            for column, each in enumerate(self.list):
                _, number, *rest = each.key.split(".")
                if rest == [name]:
                    slopes[name][:, column] = shares[:, int(number)]
                elif rest[:1] == ["centre"]:
                    moved = turning[:, :, self.centred.index(int(number)), int(rest[1])] * (
                        each.scale or 1
                    )
                    slopes[name][blurred, column] = (
                        near * moved * (logs[self.centred] - mean[blurred, None])
                    ).sum(axis=1)
            slopes[name] *= found[name][:, None]
        return found, slopes

    def series(self, position: Floats) -> list[Schedule]:
        values, series = self.values(position), list(self.aquifer.series)
        for key in values.keys() & self._sources.keys():
            series[self._sources[key]] = Schedule.constant(values[key])
        if self.aquifer.chain and any(key.startswith(("retention", "catchment")) for key in values):
            for number, each in self.aquifer.driven(self.aquifer.chain.run(values, [])).items():
                series[number] = each
        return series

    def drives(self, driven: Callable[[Floats], Floats], position: Floats) -> list[Floats]:
        return [
            (driven(position + move) - driven(position - move)) / 2e-4
            for move in 1e-4 * np.eye(self.count)[self.of_series]
        ]


def freed(case: Case) -> tuple[str, ...]:
    """What the case's [fit] frees. Left out, that is transmissivity, and in a run in time storativity too."""
    if case.fit and "free" in case.fit.model_fields_set:
        return case.fit.free
    if case.run.duration or case.catchment:
        return ("transmissivity", "storativity")
    return ("transmissivity",)


def _words(key: str) -> list[str]:
    """The names by which a case may free it: its own key, or that of its kind."""
    parts = key.removesuffix(".0").removesuffix(".1").split(".")
    if parts[0] == "catchment":
        return [parts[-1], key]
    return [
        ".".join(parts),
        parts[-1] if parts[1].isdecimal() else parts[0],
        _ALIKE.get(parts[-1], ".".join(parts)),
    ]


def without_centres(free: Sequence[str]) -> tuple[str, ...]:
    """The names in `free` that do not move a zone."""
    return tuple(name for name in free if "centre" not in name)
