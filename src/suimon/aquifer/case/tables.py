"""The whole case of an aquifer in plan view. Values are held in metres and days."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from suimon.aquifer.case.ground import Domain, Zone
from suimon.aquifer.case.hybrid import Catchment, Demand, Retention, Scenario, Works, Yield
from suimon.aquifer.case.places import Point
from suimon.aquifer.case.plan import Plan, Transport
from suimon.aquifer.case.settings import FitSettings, Run, SurveySettings
from suimon.aquifer.case.stresses import Boundary, Observation, Recharge, Well
from suimon.core.casefile import CaseFile
from suimon.core.errors import InputError
from suimon.weather.varying import Varying

_RESERVED_NAMES = ("recharge", "time", "precip", "evaporation", "stream")
"""Columns and fluxes of the results, with which a user's name would be confused."""


class Case(CaseFile):
    """An aquifer of one layer in plan view, with all that acts on it.

    Each argument is a table of the case file, given as its object or as a dictionary. Only
    `domain` and `zone` are required. A steady state also needs a boundary that fixes a level.
    Pass the case to `run`, `fit`, `observe` or `plan`.

    Examples
    --------
    >>> from suimon import aquifer
    >>> case = aquifer.Case(
    ...     domain=aquifer.Domain(outline=[[0, 0], [900, 0], [900, 600], [0, 600]]),
    ...     zone=[aquifer.Zone(transmissivity="250 m2/d")],
    ...     boundary=[
    ...         aquifer.Boundary(name="lake", kind="head", line=[[0, 0], [0, 600]], head="20 m")
    ...     ],
    ...     well=[aquifer.Well(name="town", at=[450, 300], rate="500 m3/d")],
    ... )
    >>> case.with_values({"well.0.rate": "800 m3/d"}).well[0]
    Well(name='town', at=[450, 300], rate='800 m3/d')
    >>> aquifer.Case.read(case.save("town.toml")) == case
    True
    """

    domain: Domain = Field(description="The extent of the aquifer, and its mesh.")
    zone: tuple[Zone, ...] = Field(
        min_length=1, max_length=500, description="The properties of the ground, part by part."
    )
    boundary: tuple[Boundary, ...] = Field(
        default=(),
        max_length=1000,
        description="Fixed heads, inflows, rivers, drains, walls and dams. An edge that none of "
        "them follows is closed.",
    )
    well: tuple[Well, ...] = Field(
        default=(), max_length=2000, description="The wells, whose heads are reported too."
    )
    observation: tuple[Observation, ...] = Field(
        default=(), max_length=5000, description="Further places whose heads are reported."
    )
    recharge: tuple[Recharge, ...] = Field(
        default=(), description="Recharge from above, as one table or several."
    )
    run: Run = Field(
        default=Run(), description="The start and the duration. By default the run is steady."
    )
    fit: FitSettings | None = Field(
        default=None, description="The measured heads and the free parameters, for a fit."
    )
    survey: SurveySettings = Field(
        default=SurveySettings(), description="The readings that a survey may choose from."
    )
    catchment: Catchment | None = Field(
        default=None,
        description="A runoff model and its weather, which recharge the aquifer in place of "
        "recharge. This makes the case a hybrid model.",
    )
    retention: Retention | None = Field(
        default=None, description="The tank that delays the groundwater from a catchment's hills."
    )
    demand: Demand | None = Field(
        default=None, description="The demand for water, which the wells with no rate share."
    )
    works: tuple[Works, ...] = Field(
        default=(), max_length=200, description="Ponds and wells for artificial recharge."
    )
    scenario: tuple[Scenario, ...] = Field(
        default=(), max_length=12, description="Variants of the case, which a run compares."
    )
    safe_yield: Yield | None = Field(
        default=None, description="Asks a run for the largest demand that the aquifer can meet."
    )
    plan: Plan | None = Field(default=None, description="The aims and limits of a pumping plan.")
    transport: Transport | None = Field(
        default=None, description="How salt disperses, for the salinity of a plan's wells."
    )

    def outlines(self) -> list[Any]:
        """The outlines of the zones, the recharge and the works, with None where there is none."""
        tables: list[Any] = [*self.zone, *self.recharge, *self.works]
        return [table.outline for table in tables]

    def places(self) -> list[Point]:
        """The coordinates of the observations, and then of the wells."""
        return [place.at for place in self.observation] + [well.at for well in self.well]

    def watched(self) -> list[str]:
        """The names of the places whose heads are reported: the observations, then the wells."""
        return [place.name for place in self.observation] + [well.name for well in self.well]

    def bores(self) -> list[Any]:
        """The wells, and then the works that are wells. Each has a name, an `at` and a radius."""
        return [*self.well, *(works for works in self.works if works.at)]

    def centres(self) -> list[Point]:
        """The centres of those zones that have one."""
        return [zone.centre for zone in self.zone if zone.centre]

    def varying(self) -> dict[str, Varying]:
        """Every value that may vary in time, by its key, such as boundary.0.head."""
        found = {}
        for kind in ("boundary", "well", "recharge", "works"):
            for number, table in enumerate(getattr(self, kind)):
                for key, value in vars(table).items():
                    if isinstance(value, Varying):
                        found[f"{kind}.{number}.{key}"] = value
        return found

    @field_validator("recharge", mode="before")
    @classmethod
    def _one_or_several(cls, tables: Any) -> Any:
        return [tables] if isinstance(tables, Mapping | Recharge) else tables

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_sources(self)
        _check_names([*self.well, *self.observation])
        _check_names([*self.boundary, *self.well, *self.works])
        _check_zones(self)
        return self


def _check_sources(case: Case) -> None:
    """Refuse a table that draws on another which the case lacks."""
    for works in case.works:
        if not (works.supply or case.catchment):
            raise InputError(
                "The works '{name}' have no source. Add a [catchment] for its stream, or a supply.",
                name=works.name,
            )
    for boundary in case.boundary:
        if boundary.is_fed_by_catchment and not case.catchment:
            raise InputError(
                "'{name}' is of kind \"inflow\", and inflow is missing. Add it, or a [catchment] "
                "to feed it.",
                name=boundary.name,
            )
    if case.retention and not case.catchment:
        raise InputError("[retention] needs a [catchment]. Add it.")
    if case.safe_yield and not case.demand:
        raise InputError("[safe_yield] needs a [demand]. Add it.")
    if case.catchment and case.recharge:
        raise InputError(
            "[catchment] recharges the aquifer, so [recharge] would count rain twice. Remove one."
        )


def _check_names(tables: Iterable[Any]) -> None:
    """Refuse a name that stands twice among tables whose results are listed together."""
    counts = Counter(table.name for table in tables)
    for name, count in counts.items():
        if count > 1 or name in _RESERVED_NAMES:
            raise InputError(
                "The name '{name}' is taken. Give each boundary, well and observation its own.",
                name=name,
            )


def _check_zones(case: Case) -> None:
    """Refuse zones that leave it open to which of them a place belongs."""
    centres = case.centres()
    unplaced = [zone for zone in case.zone if zone.outline is None and zone.centre is None]
    if len(unplaced) > 1 or (unplaced and centres):
        raise InputError(
            "More than one zone claims what the outlines leave. Give each an outline, or each a "
            "centre."
        )
    if len(set(centres)) < len(centres):
        raise InputError("Two zones have the same centre. Move one.")
