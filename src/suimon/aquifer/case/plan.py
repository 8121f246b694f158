"""The tables that ask for a pumping plan."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from suimon.aquifer.case.places import Point
from suimon.core.errors import InputError
from suimon.core.section import Section, Unit

Level = Annotated[float, Unit("m")]
Flow = Annotated[float, Unit("m3/d"), Field(ge=0)]
Duration = Annotated[float, Unit("d"), Field(gt=0)]


class Limits(Section):
    """Of a well that a plan may use. `min_rate` holds only if it is used at all."""

    lowest_head: Level | None = None
    min_rate: Flow | None = None
    max_rate: Flow | None = None
    build_cost: float | None = Field(default=None, ge=0)


class Guard(Section):
    at: tuple[Point, ...] = Field(min_length=1, max_length=5000)
    lowest_head: Level | None = None
    highest_head: Level | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.lowest_head is None and self.highest_head is None:
            raise InputError("Give a lowest_head or a highest_head.")
        return self


class Period(Section):
    duration: Duration
    weight: float = Field(default=1.0, ge=0)


class Plan(Limits):
    candidates: tuple[Point, ...] = Field(default=(), max_length=1000)
    radius: Annotated[float, Unit("m"), Field(gt=0)] = 0.15
    lowest_well_head: Level | None = None
    objective: Literal["mean-head", "node-sum", "least-pumping"] = "mean-head"
    totals: tuple[Flow, ...] = Field(default=(), max_length=200)
    guard: tuple[Guard, ...] = ()
    guard_levels: tuple[Level, ...] = Field(default=(), max_length=20)
    salinity_limit: Annotated[float, Unit("kg/m3"), Field(gt=0)] | None = None
    most_wells: int | None = Field(default=None, ge=1)
    least_wells: int = Field(default=0, ge=0)
    budget: float | None = Field(default=None, ge=0)
    water_price: Annotated[float, Unit("1/m3"), Field(gt=0)] | None = None
    horizon: Duration | None = None
    period: tuple[Period, ...] = Field(default=(), max_length=24)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.water_price) != bool(self.horizon):
            raise InputError(
                "water_price and horizon go together, as the worth of a rate. Give both or neither."
            )
        if self.objective == "least-pumping" and all(
            each.highest_head is None for each in self.guard
        ):
            raise InputError(
                "Least pumping needs heads to hold down. Add a [[plan.guard]] with a highest_head."
            )
        if self.guard_levels and all(each.lowest_head is None for each in self.guard):
            raise InputError(
                "guard_levels needs a [[plan.guard]] with a lowest_head to vary. Add one."
            )
        if self.least_wells > (self.most_wells or self.least_wells):
            raise InputError("least_wells is above most_wells. Lower it.")
        if self.period and not any(each.weight for each in self.period):
            raise InputError("Every period has a weight of zero. Raise one.")
        return self


class Transport(Section):
    longitudinal_dispersivity: Annotated[float, Unit("m"), Field(ge=0)]
    transverse_dispersivity: Annotated[float, Unit("m"), Field(ge=0)]
