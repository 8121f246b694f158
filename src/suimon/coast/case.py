"""The case file of a coastal section. x runs from the land to the sea, z up from the base; metres and days."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from suimon.core.errors import InputError, unknown
from suimon.core.section import CasePath, Section, Unit, one_of
from suimon.sorption import PRESETS, Isotherm, load_isotherm
from suimon.weather.varying import Varies, Varying

Level = Annotated[float, Unit("m")]
Length = Annotated[float, Unit("m"), Field(gt=0)]
Spread = Annotated[float, Unit("m"), Field(ge=0)]
Salinity = Annotated[float, Unit("kg/m3"), Field(ge=0)]
Density = Annotated[float, Unit("kg/m3"), Field(ge=900, le=1300)]
Duration = Annotated[float, Unit("d"), Field(gt=0, le=1e7)]
Flow = Annotated[Varying, Varies("m2/d", "pumping")]
Salt = Literal["inflow", "fixed"]


class _Section(Section):
    length: Length


class Layer(Section):
    thickness: Length
    conductivity: Annotated[float, Unit("m/d"), Field(gt=0)]
    anisotropy: float = Field(default=1.0, gt=0)
    porosity: float = Field(gt=0, le=1)
    specific_storage: Annotated[float, Unit("1/m"), Field(ge=0, le=0.01)] = 0.0
    diffusion: Annotated[float, Unit("m2/d"), Field(ge=0)] = 0.0
    longitudinal_dispersivity: Spread = 0.0
    transverse_dispersivity: Spread = 0.0
    bulk_density: Annotated[float, Unit("kg/m3"), Field(gt=0)] | None = None
    sorption: Isotherm | None = None

    @field_validator("sorption", mode="before")
    @classmethod
    def _named(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, str) or given == "none":
            return None if given == "none" else given
        if given not in PRESETS and not Path(given).suffix:
            raise InputError(unknown("soil", given, [*PRESETS, "none"]))
        return load_isotherm(given if given in PRESETS else Path(info.context or "") / given)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.sorption and not self.bulk_density:
            raise InputError('Sorption needs the dry bulk_density. Add it, as in "1.7 g/cm3".')
        return self


class Land(Section):
    inflow: Flow | None = None
    head: Annotated[Varying, Varies("m", "head")] | None = None
    salinity: Salinity = 0.0
    density: Density = 1000.0
    salt: Salt = "inflow"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "inflow", "head")
        return self


class Sea(Section):
    level: Annotated[Varying, Varies("m", "head")]
    salinity: Annotated[Salinity, Field(gt=0)] = 35.0
    density: Density = 1025.0
    salt: Salt = "inflow"


class Recharge(Section):
    rate: Annotated[Varying, Varies("m/d", "precip")]


class Well(Section):
    name: str = Field(min_length=1, max_length=100)
    at: Level
    screen: tuple[Level, Level]
    rate: Flow | None = None


class Wall(Section):
    at: Level
    bottom: Level = 0.0
    top: Level | None = None
    conductivity: Annotated[float, Unit("m/d"), Field(ge=0)] = 0.0
    thickness: Length = 1.0


class Run(Section):
    start: Literal["steady", "steady-unpumped", "fresh", "sea"] = "steady"
    state: CasePath | None = None
    duration: Duration | None = None
    report_every: Duration | None = None
    salinity_limit: Salinity = 0.5


class Grid(Section):
    refine: float = Field(default=1.0, ge=0.1, le=100)
    cells_along: int | None = Field(default=None, ge=3, le=100_000)
    cells_down: int | None = Field(default=None, ge=2, le=100_000)


class Scenario(Section):
    name: str = Field(min_length=1, max_length=60)
    set: tuple[str, ...] = ()


class Case(Section):
    section: _Section
    layer: tuple[Layer, ...] = Field(min_length=1, max_length=100)
    land: Land
    sea: Sea
    recharge: Recharge | None = None
    well: tuple[Well, ...] = Field(default=(), max_length=100)
    wall: tuple[Wall, ...] = Field(default=(), max_length=20)
    run: Run = Run()
    grid: Grid = Grid()
    scenario: tuple[Scenario, ...] = Field(default=(), max_length=8)

    @property
    def height(self) -> float:
        return sum(layer.thickness for layer in self.layer)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        length, height = self.section.length, self.height * (1 + 1e-9)
        extent = f"which is {length:g} m long and {height:.6g} m high, with heights from its base"
        for well in self.well:
            if not (0 < well.at < length and 0 <= well.screen[0] < well.screen[1] <= height):
                raise InputError(
                    f"The screen of the well '{well.name}' must rise and lie inside the section, {extent}."
                )
        for number, wall in enumerate(self.wall):
            if not (
                0 < wall.at < length
                and 0 <= wall.bottom < (height if wall.top is None else wall.top) <= height
            ):
                raise InputError(f"wall.{number} must lie inside the section, {extent}.")
            if wall.conductivity and "thickness" not in wall.model_fields_set:
                raise InputError(f"wall.{number} leaks, so it needs a thickness. Add it.")
        if self.sea.level.given.values.min() <= 0:
            raise InputError(
                "sea.level is at or below the base of the section. Levels are heights above that base."
            )
        if self.land.salinity >= self.sea.salinity or self.land.density > self.sea.density:
            raise InputError(
                "land.salinity must be below sea.salinity, and land.density no more than sea.density."
            )
        if len({well.name for well in self.well}) < len(self.well):
            raise InputError("Two wells have one name. Give each its own.")
        if self.recharge and self.recharge.rate.given.values.min() < 0:
            raise InputError(
                "recharge.rate is negative. Evaporation from the water table is not modelled; use a well."
            )
        return self
