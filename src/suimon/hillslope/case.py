"""The case files of a column and of a slope. Values are held in cm and days."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from suimon.core.arrays import Floats
from suimon.core.casefile import CasePath, Section, Unit, one_of
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule, listed
from suimon.core.units import convert
from suimon.soil import Soil, load_soil
from suimon.soil.soil_file import from_tables
from suimon.weather import read_forcing
from suimon.weather.section import RecordSection

Head = Annotated[float, Unit("cm"), Field(ge=-1e8, le=1e6)]
Length = Annotated[float, Unit("cm"), Field(gt=0, le=1e7)]
Flux = Annotated[float, Unit("cm/d")]
Duration = Annotated[float, Unit("d"), Field(gt=0, le=1e6)]


class Layer(Section):
    thickness: Length
    anisotropy: float = Field(default=1.0, gt=0)
    soil: CasePath | None = None
    name: str | None = None
    retention: dict[str, Any] | None = None
    conductivity: dict[str, Any] | None = None

    @cached_property
    def laws(self) -> Soil:
        one_of(self, "soil", "retention")
        soil = (
            load_soil(self.soil, self.name, self.conductivity)
            if self.soil
            else from_tables(self.retention or {}, self.conductivity)
        )
        if soil.unknown:
            lacking = ", ".join(soil.unknown).replace("exponent", "beta")
            raise InputError(f'The soil lacks {lacking}. Add to its table, as in conductivity = {{ ks = "25 cm/d" }}.')
        return soil

    @model_validator(mode="after")
    def _readable(self) -> Self:
        _ = self.laws
        return self


class Edge(Section):
    """A condition on a whole side. A `head` is a pressure head, and a `flux` is positive inwards."""

    kind: Literal["rain", "seepage", "closed", "free", "leaky", "head", "flux"]
    head: Head | None = None
    total_head: Head | None = None
    points: Any = None
    flux: Flux | None = None
    ks: Annotated[Flux, Field(ge=0)] | None = None
    beta: float | None = Field(default=None, gt=0)

    @field_validator("points")
    @classmethod
    def _points(cls, points: Any) -> tuple[Floats, Floats]:
        return listed(points, "cm", "cm")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needs = {"leaky": {"ks", "beta"}, "flux": {"flux"}}.get(self.kind, set())
        if self.kind == "head":
            needs = {one_of(self, "head", "total_head", "points")}
        for key in sorted((self.model_fields_set & Edge.model_fields.keys() - {"kind"}) ^ needs):
            raise InputError(
                f'With kind = "{self.kind}", {key} {"is missing. Add" if key in needs else "has no use. Remove"} it.'
            )
        return self


class Boundary(Edge):
    """A condition on a side, or on the part of it that lies `between` two distances from its upper end."""

    name: str = ""
    side: Literal["top", "base", "upslope", "foot"]
    between: tuple[Annotated[float, Unit("cm")], Annotated[float, Unit("cm")]] | None = None


class Start(Section):
    pressure_head: Head | None = None
    water_table_depth: Head | None = None
    drain: Annotated[float, Unit("d"), Field(ge=0, le=1e6)] | None = None
    drain_to: Annotated[Flux, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "pressure_head", "water_table_depth")
        one_of(self, "drain", "drain_to", optional=True)
        return self


class Rain(RecordSection):
    points: Any = None
    rate: Any = None

    @field_validator("points", "rate")
    @classmethod
    def _listed_rates(cls, rows: Any) -> tuple[Floats, Floats]:
        times, rates = listed([["0 d", rows]] if isinstance(rows, str) else rows, "d", "cm/d")
        if rates.min() < 0 or times[0] < 0:
            raise InputError("Neither rain nor its times may be negative.")
        return times, rates

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "points", "rate", "record")
        return self


class Evaporation(Section):
    rate: Annotated[Flux, Field(ge=0)] | None = None
    driest_head: Annotated[Head, Field(lt=0)] = -15000.0


class Run(Section):
    duration: Duration | None = None
    report_every: Duration | None = None
    tolerance: float = Field(default=1e-4, ge=1e-9, le=1e-2)


class Grid(Section):
    refine: float = Field(default=1.0, ge=0.2, le=1000)
    cells_along: int | None = Field(default=None, ge=1, le=100_000)
    cells_down: int | None = Field(default=None, ge=2, le=100_000)


@dataclass(frozen=True)
class Weather:
    """Rain and the air's demand per plan area. A record also gives its `step`, and the `origin` of time."""

    rain: Schedule
    demand: Schedule
    duration: float
    step: float | None = None
    origin: pd.Timestamp | None = None
    notes: tuple[str, ...] = ()


class Column(Section):
    layer: tuple[Layer, ...] = Field(min_length=1, max_length=100)
    top: Edge = Edge(kind="rain")
    base: Edge
    start: Start
    rain: Rain | None = None
    evaporation: Evaporation = Evaporation()
    run: Run = Run()
    grid: Grid = Grid()

    @property
    def depth(self) -> float:
        return sum(layer.thickness for layer in self.layer)

    @property
    def length(self) -> float:
        return 1.0

    @property
    def angle(self) -> float:
        return 0.0

    def boundaries(self) -> list[Boundary]:
        """Where two cover one face, the later counts."""
        sides = {"top": self.top, "base": self.base}
        return [Boundary.model_construct(**vars(edge), side=side) for side, edge in sides.items()]

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for each in self.boundaries():
            if each.side != (side := {"rain": "top", "free": "base", "leaky": "base"}.get(each.kind, each.side)):
                raise InputError(
                    f'kind = "{each.kind}" is on the {each.side}, but belongs on the {side}. Choose another.'
                )
            reach = self.length if each.side in ("top", "base") else self.depth
            if each.between and not 0 <= each.between[0] < each.between[1] <= reach * (1 + 1e-9):
                raise InputError(
                    f"boundary.between must rise, and lie on the {each.side}: from 0 to {reach / 100:g} m."
                )
        if (self.rain or self.evaporation.rate) and not any(each.kind == "rain" for each in self.boundaries()):
            raise InputError(
                "[top] fixes the whole surface, so no rain or evaporation reaches it. Remove one or the other."
            )
        if self.run.duration is None and not (self.rain and self.rain.record):
            raise InputError('run.duration is missing. Give it, as in duration = "60 h".')
        return self

    def weather(self) -> Weather:
        rain, demand = Schedule.constant(0), Schedule.constant(self.evaporation.rate or 0)
        if not self.rain or not self.rain.record:
            if self.rain:
                rain = (
                    Schedule.joined(self.rain.points[0], self.rain.points[1], 0)
                    if self.rain.points
                    else Schedule.held(*self.rain.rate)
                )
            return Weather(rain=rain, demand=demand, duration=self.run.duration or 0)
        forcing = read_forcing(self.rain.record, optional_pet=True, **self.rain.options())
        times, step = np.arange(len(forcing.data) + 1) * forcing.step_d, forcing.step_d
        if (self.run.duration or 0) > times[-1] * (1 + 1e-9):
            notes = [f"The record ends after {times[-1]:g} days, and there is no rain or evaporation from then on."]
        else:
            notes = []
        rain, pet = (
            Schedule.held(times, np.append(forcing.data[name] / 10 / step, 0)) for name in ("precip_mm", "pet_mm")
        )
        return Weather(
            rain=rain,
            demand=pet if self.evaporation.rate is None else demand,
            duration=self.run.duration or times[-1],
            step=step,
            origin=forcing.data.index[0],
            notes=(
                *(note for note in forcing.notes if self.evaporation.rate is None or "vaporation" not in note),
                *notes,
            ),
        )


class _Slope(Section):
    length: Length
    angle: Annotated[float, Unit("deg"), Field(ge=0, lt=86)]

    @field_validator("angle", mode="before")
    @classmethod
    def _from_gradient(cls, text: object) -> object:
        if isinstance(text, str) and text.rstrip().endswith(("%", "percent")):
            return f"{math.atan(convert(text, '', 'The gradient'))} rad"
        return text


class Hillslope(Column):
    slope: _Slope
    boundary: tuple[Boundary, ...] = Field(default=(), max_length=100)

    @property
    def length(self) -> float:
        return self.slope.length

    @property
    def angle(self) -> float:
        return math.radians(self.slope.angle)

    def boundaries(self) -> list[Boundary]:
        return [*super().boundaries(), Boundary(side="foot", kind="seepage"), *self.boundary]
