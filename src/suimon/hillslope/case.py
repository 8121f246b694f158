"""The case files of a column and of a slope. Values are held in cm and days."""

import math
import re
from functools import cached_property
from itertools import accumulate
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule, listed
from suimon.core.section import CasePath, Section, Unit, one_of
from suimon.core.toml import load_toml
from suimon.core.units import convert
from suimon.hillslope.state import State, load_state
from suimon.hillslope.weather import Weather, listed_weather, recorded_weather
from suimon.soil import Soil, load_soil
from suimon.soil.laws import as_head
from suimon.soil.soil_file import from_tables
from suimon.weather.section import RecordSection

_NO_DATA = re.compile(r"\s*(-9{3,}|9{4,}|999(?=\.9))(\.9*0*)?\s*[^\d\s.e]")


def _measured(text: object) -> object:
    """Refuse a quantity such as "-9999 m", with which loggers and maps mark a missing value."""
    if isinstance(text, str) and _NO_DATA.match(text):
        raise InputError(
            f"'{text}' is a mark for no data. Give the true value, or leave the entry out."
        )
    return text


def _pairs(rows: Any, first_unit: str, second_unit: str) -> tuple[Floats, Floats]:
    columns = listed(rows, first_unit, second_unit)
    for _, value in rows:
        _measured(value)
    return columns


Head = Annotated[float, Unit("cm"), Field(ge=-1e8, le=1e6), BeforeValidator(_measured)]
PressureHead = Annotated[
    float, Unit("cm"), Field(ge=-1e8, le=1e6), BeforeValidator(as_head), BeforeValidator(_measured)
]
Length = Annotated[float, Unit("cm"), Field(gt=0, le=1e7), BeforeValidator(_measured)]
Flux = Annotated[float, Unit("cm/d"), BeforeValidator(_measured)]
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
            raise InputError(
                f'The soil lacks {lacking}. Add to its table, as in conductivity = {{ ks = "25 cm/d" }}.'
            )
        return soil

    @property
    def chooses(self) -> bool:
        """Whether the soil's file holds several, of which `name` chooses one."""
        return self.soil is not None and "soils" in load_toml(self.soil)

    @model_validator(mode="after")
    def _readable(self) -> Self:
        _ = self.laws
        return self


class Edge(Section):
    """A condition on a whole side. A `head` is a pressure head, and a `flux` is positive inwards."""

    kind: Literal["rain", "seepage", "closed", "free", "leaky", "head", "flux"]
    head: PressureHead | None = None
    total_head: Head | None = None
    points: Any = None
    flux: Flux | None = None
    ks: Annotated[Flux, Field(ge=0)] | None = None
    beta: float | None = Field(default=None, gt=0)

    @field_validator("head", "total_head", "flux", mode="before")
    @classmethod
    def _one_value(cls, value: object) -> object:
        if isinstance(value, list | dict):
            raise InputError(
                "It takes one value. To change it in time, end the run there and go on from its state."
            )
        return value

    @field_validator("points")
    @classmethod
    def _points(cls, points: Any) -> tuple[Floats, Floats]:
        distances, heads = _pairs(points, "cm", "cm")
        if not -1e8 <= heads.min() <= heads.max() <= 1e6:
            raise InputError(
                "A pressure head must lie between -1e8 cm and 1e6 cm. Check the values and their unit."
            )
        return distances, heads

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
    pressure_head: PressureHead | None = None
    water_table_depth: Head | None = None
    state: CasePath | None = None
    drain: Annotated[float, Unit("d"), Field(ge=0, le=1e6)] | None = None
    drain_to: Annotated[Flux, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "pressure_head", "water_table_depth", "state")
        one_of(self, "drain", "drain_to", "state", optional=True)
        return self

    @cached_property
    def saved(self) -> State | None:
        return load_state(self.state) if self.state else None


class Rain(RecordSection):
    points: Any = None
    rate: Any = None

    @field_validator("points", "rate")
    @classmethod
    def _listed_rates(cls, rows: Any) -> tuple[Floats, Floats]:
        times, rates = _pairs([["0 d", rows]] if isinstance(rows, str) else rows, "d", "cm/d")
        if rates.min() < 0 or times[0] < 0:
            raise InputError("Neither rain nor its times may be negative.")
        return times, rates

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "points", "rate", "record")
        if self.points and self.points[0][0] == self.points[0][-1]:
            raise InputError(
                "points need two times or more, since lines join them. For steady rain, give a rate."
            )
        if not self.listed and not self.record:
            raise InputError("record names no file. Give one.")
        return self

    @property
    def listed(self) -> tuple[Floats, Floats] | None:
        """The times and rates, unless they are in a record."""
        pairs: tuple[Floats, Floats] | None = self.points or self.rate
        return pairs


class Evaporation(Section):
    rate: Annotated[Flux, Field(ge=0)] | None = None
    driest_head: Annotated[
        float, Unit("cm"), Field(ge=-1e8, lt=0), BeforeValidator(as_head)
    ] = -15000.0

    @field_validator("rate", mode="before")
    @classmethod
    def _one_rate(cls, rate: object) -> object:
        if isinstance(rate, list | dict):
            raise InputError(
                "It takes one value. For evaporation that varies, give rain.record with a column of pet."
            )
        return rate


class Run(Section):
    duration: Duration | None = None
    report_every: Duration | None = None
    tolerance: float = Field(default=1e-4, ge=1e-9, le=1e-2)


class Grid(Section):
    refine: float = Field(default=1.0, ge=0.2, le=1000)
    cells_along: int | None = Field(default=None, ge=1, le=100_000)
    cells_down: int | None = Field(default=None, ge=2, le=100_000)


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
    def contacts(self) -> list[float]:
        """The depths at which layers meet."""
        return list(accumulate(layer.thickness for layer in self.layer))[:-1]

    @property
    def grid_is_set(self) -> bool:
        """Whether the case chooses its own grid, which a run then keeps."""
        return bool(self.grid.cells_down) or "refine" in self.grid.model_fields_set

    @property
    def length(self) -> float:
        return 1.0

    @property
    def angle(self) -> float:
        return 0.0

    def boundaries(self) -> list[Boundary]:
        """Where two cover one face, the later counts."""
        return list(self.keyed_boundaries().values())

    def keyed_boundaries(self) -> dict[str, Boundary]:
        """The same, by their keys in the case."""
        sides = {"top": self.top, "base": self.base}
        return {
            side: Boundary.model_construct(**vars(edge), side=side) for side, edge in sides.items()
        }

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for each in self.boundaries():
            if each.side != (
                side := {"rain": "top", "free": "base", "leaky": "base"}.get(each.kind, each.side)
            ):
                raise InputError(
                    f'kind = "{each.kind}" is on the {each.side}, but belongs on the {side}. Choose another.'
                )
            reach = self.length if each.side in ("top", "base") else self.depth
            if each.between and not 0 <= each.between[0] < each.between[1] <= reach * (1 + 1e-9):
                raise InputError(
                    f"boundary.between must rise, and lie on the {each.side}: from 0 to {reach / 100:g} m."
                )
        if (self.rain or self.evaporation.rate) and not any(
            each.kind == "rain" for each in self.boundaries()
        ):
            raise InputError(
                "[top] fixes the whole surface, so no rain or evaporation reaches it. Remove one or the other."
            )
        if self.run.duration is None and not (self.rain and self.rain.record):
            raise InputError('run.duration is missing. Give it, as in duration = "60 h".')
        return self

    def weather(self, resumed: State | None = None) -> Weather:
        """The weather of the run, which begins where the `resumed` state leaves off."""
        if self.rain and self.rain.record:
            return recorded_weather(self.rain, self.evaporation.rate, self.run.duration, resumed)
        rain = Schedule.constant(0)
        if self.rain and self.rain.points:
            rain = Schedule.joined(self.rain.points[0], self.rain.points[1], 0)
        elif self.rain:
            rain = Schedule.held(*self.rain.rate)
        return listed_weather(rain, self.evaporation.rate or 0, self.run.duration or 0, resumed)


class _Slope(Section):
    length: Length
    angle: Annotated[float, Unit("deg"), Field(ge=0, lt=86)]

    @field_validator("angle", mode="before")
    @classmethod
    def _from_gradient(cls, text: object) -> object:
        if isinstance(text, str) and text.rstrip().endswith(("%", "percent")):
            return f"{math.atan(convert(text, '', 'The gradient'))} rad"
        if not 0 <= (degrees := convert(text, "deg", "The value")) < 86:
            raise InputError(
                f"It is {degrees:,.4g} degrees, and must be from 0 to less than 86. Give the fall towards the foot, "
                'as in "20 deg", "0.35 rad" or "36 %".'
            )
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

    @property
    def grid_is_set(self) -> bool:
        return super().grid_is_set or bool(self.grid.cells_along)

    def keyed_boundaries(self) -> dict[str, Boundary]:
        given = {f"boundary.{number}": each for number, each in enumerate(self.boundary)}
        return super().keyed_boundaries() | {"foot": Boundary(side="foot", kind="seepage")} | given
