"""The tables that ask for a pumping plan."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from suimon.aquifer.case.places import Point
from suimon.core.errors import InputError
from suimon.core.section import Section, Unit

Level = Annotated[float, Unit("m")]
Flow = Annotated[float, Unit("m3/d"), Field(ge=0)]
Duration = Annotated[float, Unit("d"), Field(gt=0)]
Dispersivity = Annotated[float, Unit("m"), Field(ge=0)]


class Limits(Section):
    """The limits of a well, which a `Well` gives for itself and a `Plan` for all of its wells."""

    lowest_head: Level | None = Field(
        default=None,
        description="The lowest head in the well, such as the level of its pump. In a run, a well "
        "that reaches it gives what it can. In a plan it is a limit to keep. By default a well "
        "may be drawn down to the aquifer's base.",
    )
    min_rate: Flow | None = Field(
        default=None,
        description="For a plan: the smallest rate of a well that is used at all. With it, the "
        "plan chooses which wells to build. A well's own value replaces that of the plan.",
    )
    max_rate: Flow | None = Field(
        default=None,
        description="For a plan: the largest rate of a well. A well's own value replaces that of "
        "the plan. By default only the heads limit the rate.",
    )
    build_cost: float | None = Field(
        default=None,
        ge=0,
        description="For a plan: the cost of building a well, in any currency. It needs "
        "plan.budget or plan.water_price. A well's own value replaces that of the plan.",
    )


class Guard(Section):
    """Places at which a plan must keep the head within limits: ``[[plan.guard]]``.

    A row of guards along the coast holds off the sea, and guards in a building pit keep it dry.

    Examples
    --------
    >>> Guard(at=[(50, 20), (50, 60)], lowest_head="50 cm").lowest_head
    0.5
    """

    at: tuple[Point, ...] = Field(
        min_length=1, max_length=5000, description="The places, each as x and y in metres."
    )
    lowest_head: Level | None = Field(
        default=None,
        description="The head must stay at or above this. Give this, highest_head or both.",
    )
    highest_head: Level | None = Field(
        default=None,
        description="The head must be brought down to this, as in dewatering. With periods, it "
        "holds at the end of each.",
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.lowest_head is None and self.highest_head is None:
            raise InputError("Give a lowest_head or a highest_head.")
        return self


class Period(Section):
    """A stretch of time in which each well of a plan keeps one rate: ``[[plan.period]]``."""

    duration: Duration = Field(description="The length of the period.")
    weight: float = Field(
        default=1.0,
        ge=0,
        description="The demand in this period, relative to the others. A period with a weight of "
        "2 is pumped at twice the rate of one with a weight of 1.",
    )


class Plan(Limits):
    """What `plan` may choose, and which limits it must keep: ``[plan]``.

    The plan chooses the rates of the candidates, and of each well of the case that has no rate. A
    well that has a rate keeps it.

    Examples
    --------
    >>> Plan(candidates=[(200, 50), (300, 50)], lowest_head="6 m", max_rate="5 m3/h").max_rate
    120.0
    """

    lowest_head: Level | None = Field(
        default=None,
        description="The head must stay at or above this everywhere, inside the wells too. By "
        "default the only floor is the aquifer's base.",
    )
    candidates: tuple[Point, ...] = Field(
        default=(),
        max_length=1000,
        description="Places where a well could be built, each as x and y in metres. They are "
        "named c1, c2 and so on.",
    )
    radius: Annotated[float, Unit("m"), Field(gt=0)] = Field(
        default=0.15, description="The radius of a well at a candidate place."
    )
    lowest_well_head: Level | None = Field(
        default=None,
        description="The lowest head inside the wells, where it replaces lowest_head. A well's "
        "own lowest_head replaces it in turn.",
    )
    objective: Literal["mean-head", "node-sum", "least-pumping"] = Field(
        default="mean-head",
        description='"mean-head" keeps the mean head over the area highest. "node-sum" counts '
        'each node of the mesh alike, as Aoki does. "least-pumping" finds the smallest total that '
        "brings the guards down to their highest_head.",
    )
    totals: tuple[Flow, ...] = Field(
        default=(),
        max_length=200,
        description="The total rates for which a plan is wanted. By default these are the corners "
        "of the front, or eight even steps up to the largest total where it has no exact corners.",
    )
    guard: tuple[Guard, ...] = Field(
        default=(), description="Places with their own limits on the head."
    )
    guard_levels: tuple[Level, ...] = Field(
        default=(),
        max_length=20,
        description="Other values to try for the lowest_head of the guards. Each gives a further "
        "front.",
    )
    salinity_limit: Annotated[float, Unit("kg/m3"), Field(gt=0)] | None = Field(
        default=None,
        description="Also find the largest total whose mixed water is no saltier than this. It "
        "needs [transport], and a boundary with a salinity.",
    )
    most_wells: int | None = Field(
        default=None, ge=1, description="The largest number of wells that may be used."
    )
    least_wells: int = Field(
        default=0,
        ge=0,
        description="The smallest number of wells that must be used. It needs a min_rate.",
    )
    budget: float | None = Field(
        default=None, ge=0, description="The most that the wells' build_cost may add up to."
    )
    water_price: Annotated[float, Unit("1/m3"), Field(gt=0)] | None = Field(
        default=None,
        description="The worth of water in the currency of build_cost, or for least pumping its "
        "cost. With it, the most profitable or the cheapest plan is found. It needs a horizon.",
    )
    horizon: Duration | None = Field(
        default=None, description="The time over which the water is valued at water_price."
    )
    period: tuple[Period, ...] = Field(
        default=(),
        max_length=24,
        description="Periods that follow one another from run.start, such as seasons. Without "
        "them, the plan is for the steady state.",
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        has_floors = any(guard.lowest_head is not None for guard in self.guard)
        has_ceilings = any(guard.highest_head is not None for guard in self.guard)
        if bool(self.water_price) != bool(self.horizon):
            raise InputError(
                "water_price and horizon go together, as the worth of a rate. Give both or neither."
            )
        if self.objective == "least-pumping" and not has_ceilings:
            raise InputError(
                "Least pumping needs heads to hold down. Add a [[plan.guard]] with a highest_head."
            )
        if self.guard_levels and not has_floors:
            raise InputError(
                "guard_levels needs a [[plan.guard]] with a lowest_head to vary. Add one."
            )
        if self.most_wells and self.least_wells > self.most_wells:
            raise InputError("least_wells is above most_wells. Lower it.")
        if self.period and not any(period.weight for period in self.period):
            raise InputError("Every period has a weight of zero. Raise one.")
        return self


class Transport(Section):
    """How salt spreads, so that `plan` can give the salinity of the wells: ``[transport]``.

    Salt enters by the boundaries that have a salinity. Transport is steady and in plan view, with
    no effect of density.
    """

    longitudinal_dispersivity: Dispersivity = Field(description="The dispersivity along the flow.")
    transverse_dispersivity: Dispersivity = Field(
        description="The dispersivity across the flow, which is often a tenth of that along it."
    )
