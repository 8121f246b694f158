"""The case file of an aquifer in plan view. Values are held in metres and days."""

import datetime as dt
from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, ValidationInfo, field_validator, model_validator

from suimon.aquifer.case.hybrid import Catchment, Demand, Retention, Scenario, Works, Yield
from suimon.aquifer.case.places import Line, Outline, Point
from suimon.aquifer.case.plan import Limits, Plan, Transport
from suimon.core.errors import InputError
from suimon.core.section import CasePath, Section, Unit, one_of
from suimon.core.units import convert
from suimon.weather.section import Reading
from suimon.weather.varying import Varies, Varying

Level = Annotated[float, Unit("m")]
Length = Annotated[float, Unit("m"), Field(gt=0)]
Duration = Annotated[float, Unit("d"), Field(gt=0, le=1e7)]
Flow = Annotated[float, Unit("m3/d")]
Speed = Annotated[float, Unit("m/d"), Field(gt=0)]
Salinity = Annotated[float, Unit("kg/m3"), Field(ge=0)]
Name = Annotated[str, Field(min_length=1, max_length=100)]
Levels = Annotated[Varying, Varies("m", "head")]


class Domain(Section):
    outline: Outline = None
    holes: tuple[Outline, ...] = ()
    mesh: CasePath | None = None
    element_size: Length | None = None
    refine: float = Field(default=1.0, ge=0.1, le=100)
    metres: bool = False

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "outline", "mesh")
        return self

    @property
    def mesh_is_set(self) -> bool:
        """Whether the case chooses its own mesh, which no run then refines."""
        return bool(self.mesh or self.element_size or self.refine < 1)


class Zone(Section):
    name: Name | None = None
    outline: Outline = None
    centre: Point | None = None
    transmissivity: Annotated[float, Unit("m2/d"), Field(gt=0)] | None = None
    conductivity: Speed | None = None
    storativity: float | None = Field(default=None, gt=0, le=1)
    specific_yield: float | None = Field(default=None, gt=0, le=1)
    bottom: Level | None = None
    top: Level | None = None
    points: CasePath | None = None
    interpolation: Literal["linear", "nearest"] = "linear"
    columns: dict[str, str] | None = None
    units: dict[str, str] | None = None
    missing: tuple[str | float, ...] | None = None
    decimal: Literal["comma", "point"] | None = None
    sheet: str | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "outline", "centre", optional=True)
        one_of(self, "transmissivity", "conductivity", optional=self.points is not None)
        return self


_KEYS = {
    "head": ({"head"}, {"inside"}),
    "inflow": (set(), {"inflow", "inside"}),
    "river": ({"stage", "conductance"}, {"bottom"}),
    "drain": ({"level"}, {"conductance"}),
    "wall": (set(), {"conductivity", "thickness", "height"}),
    "dam": ({"crest"}, {"conductivity", "thickness", "height", "sea_level"}),
}


class Boundary(Section):
    name: Name
    kind: Literal["head", "inflow", "river", "drain", "wall", "dam"]
    line: Line
    inside: bool = False
    head: Levels | None = None
    inflow: Annotated[Varying, Varies("m3/d", "inflow")] | None = None
    stage: Levels | None = None
    bottom: Levels | None = None
    level: Levels | None = None
    conductance: Speed | None = None
    crest: Level | None = None
    sea_level: Levels | None = None
    conductivity: Annotated[float, Unit("m/d"), Field(ge=0)] = 0.0
    thickness: Length | None = None
    height: Length | None = None
    salinity: Salinity | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needed, allowed = _KEYS[self.kind]
        for key in sorted(
            needed - self.model_fields_set
            | ({"thickness"} if self.conductivity and not self.thickness else set())
        ):
            raise InputError(
                f"'{self.name}' is of kind \"{self.kind}\", and {key} is missing. Add it."
            )
        for key in sorted(
            self.model_fields_set - needed - allowed - {"name", "kind", "line", "salinity"}
        ):
            raise InputError(
                f"'{self.name}' is of kind \"{self.kind}\", which has no use for {key}. Remove it."
            )
        return self


class Well(Limits):
    name: Name
    at: Point
    radius: Length = 0.15
    rate: Annotated[Varying, Varies("m3/d", "pumping")] | None = None


class Observation(Section):
    name: Name
    at: Point


class Recharge(Section):
    rate: Annotated[Varying, Varies("m/d", "precip")]
    outline: Outline = None


class Run(Section):
    start: Any = "steady"
    start_date: dt.datetime | None = None
    start_day: Annotated[float, Unit("d"), Field(ge=0, le=1e7)] | None = None
    duration: Duration | None = None
    report_every: Duration | None = None
    refine: int = Field(default=1, ge=1, le=1000)

    @field_validator("start")
    @classmethod
    def _start(cls, start: Any, info: ValidationInfo) -> Any:
        if start in ("steady", "steady-unpumped"):
            return start
        if str(start).lower().endswith(".toml"):
            return TypeAdapter(CasePath).validate_python(start, context=info.context)
        try:
            return convert(start, "m", "It")
        except InputError:
            raise InputError(
                f'It is {start!r}. Write "steady", "steady-unpumped", a head such as "30 m", or the path of an '
                "earlier run's state.toml."
            ) from None


class Fit(Reading):
    heads: CasePath
    free: tuple[str, ...] = Field(default=("transmissivity", "storativity"), min_length=1)
    zones: tuple[Annotated[int, Field(ge=1, le=12)], ...] = ()


class Survey(Section):
    places: tuple[Point, ...] = Field(default=(), max_length=5000)
    times: tuple[Annotated[float, Unit("d"), Field(ge=0)], ...] = Field(default=(), max_length=200)
    noise: Length = 0.01
    count: int = Field(default=12, ge=1, le=500)
    free: tuple[str, ...] = ()


class Case(Section):
    domain: Domain
    zone: tuple[Zone, ...] = Field(min_length=1, max_length=500)
    boundary: tuple[Boundary, ...] = Field(default=(), max_length=1000)
    well: tuple[Well, ...] = Field(default=(), max_length=2000)
    observation: tuple[Observation, ...] = Field(default=(), max_length=5000)
    recharge: tuple[Recharge, ...] = ()
    run: Run = Run()
    fit: Fit | None = None
    survey: Survey = Survey()
    catchment: Catchment | None = None
    retention: Retention | None = None
    demand: Demand | None = None
    works: tuple[Works, ...] = Field(default=(), max_length=200)
    scenario: tuple[Scenario, ...] = Field(default=(), max_length=12)
    safe_yield: Yield | None = None
    plan: Plan | None = None
    transport: Transport | None = None

    def outlines(self) -> list[Any]:
        """All that the mesh must follow, with None for a table that has none."""
        return (
            [each.outline for each in self.zone]
            + [each.outline for each in self.recharge]
            + [each.outline for each in self.works]
        )

    def places(self) -> list[Point]:
        """Of the observations, then of the wells."""
        return [each.at for each in self.observation] + [each.at for each in self.well]

    def watched(self) -> list[str]:
        """The names of the observations, then of the wells."""
        return [each.name for each in self.observation] + [each.name for each in self.well]

    def bores(self) -> list[Any]:
        """The wells, then the works that are wells. Each has a `name`, an `at` and a `radius`."""
        return [*self.well, *(each for each in self.works if each.at)]

    def varying(self) -> dict[str, Varying]:
        """Every value that may vary in time, by its key, such as boundary.0.head."""
        return {
            f"{kind}.{number}.{key}": value
            for kind in ("boundary", "well", "recharge", "works")
            for number, table in enumerate(getattr(self, kind))
            for key, value in vars(table).items()
            if isinstance(value, Varying)
        }

    @field_validator("recharge", mode="before")
    @classmethod
    def _one_or_several(cls, tables: Any) -> Any:
        return [tables] if isinstance(tables, dict) else tables

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        for each in (each for each in self.works if not (each.supply or self.catchment)):
            raise InputError(
                f"The works '{each.name}' have no source. Add a [catchment] for its stream, or a supply."
            )
        fed = [each.name for each in self.boundary if each.kind == "inflow" and not each.inflow]
        if fed and not self.catchment:
            raise InputError(
                f"'{fed[0]}' is of kind \"inflow\", and inflow is missing. Add it, or a [catchment] to feed it."
            )
        if (self.retention and not self.catchment) or (self.safe_yield and not self.demand):
            raise InputError(
                "[retention] needs a [catchment], and [safe_yield] a [demand]. Add it."
            )
        if self.catchment and self.recharge:
            raise InputError(
                "[catchment] recharges the aquifer, so [recharge] would count rain twice. Remove one."
            )
        together: Any
        for together in (
            (*self.well, *self.observation),
            (*self.boundary, *self.well, *self.works),
        ):
            for name, count in Counter(
                [
                    *(each.name for each in together),
                    "recharge",
                    "time",
                    "precip",
                    "evaporation",
                    "stream",
                ]
            ).items():
                if count > 1:
                    raise InputError(
                        f"The name '{name}' is taken. Give each boundary, well and observation its own."
                    )
        if (
            sum(zone.outline is None and zone.centre is None for zone in self.zone)
            + any(zone.centre for zone in self.zone)
            > 1
        ):
            raise InputError(
                "More than one zone claims what the outlines leave. Give each an outline, or each a centre."
            )
        if len({zone.centre for zone in self.zone if zone.centre}) < sum(
            bool(zone.centre) for zone in self.zone
        ):
            raise InputError("Two zones have the same centre. Move one.")
        return self
