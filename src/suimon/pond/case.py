"""The case file of a pond."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.section import CasePath, Section, Unit, one_of
from suimon.weather.section import RecordSection

Height = Annotated[float, Unit("m"), Field(ge=0)]
Length = Annotated[float, Unit("m"), Field(gt=0)]
Flow = Annotated[float, Unit("m3/s"), Field(gt=0)]
GRAVITY, ORIFICE, WEIR = 9.80665, 0.6, 1.7
SWITCH = 1e-7
"""Metres over which a pump comes on."""

_KEYS = {
    "power": ({"flow_at_1m", "exponent"}, set[str]()),
    "orifice": ({"diameter"}, {"coefficient", "height_of"}),
    "weir": ({"length"}, {"coefficient"}),
    "spillway": ({"length"}, {"coefficient"}),
    "pump": ({"flow"}, set[str]()),
    "table": ({"rating"}, set[str]()),
}


def _rising(rows: tuple[tuple[float, float], ...], name: str) -> None:
    if rows[0][0]:
        remedy = (
            "heads count from the outlet's height"
            if name == "rating"
            else "levels count from the pond's floor"
        )
        raise InputError(f"{name} starts at {rows[0][0]:g} m. Start it at 0 m: {remedy}.")
    for number in range(1, len(rows)):
        if rows[number][0] <= rows[number - 1][0] or rows[number][1] < rows[number - 1][1]:
            raise InputError(
                f"{name} is not increasing at row {number + 1}. List it upward, with no value that falls."
            )


class InflowSection(RecordSection):
    rain: tuple[CasePath, ...] = ()
    hydrograph: CasePath | None = None
    points: tuple[
        tuple[
            Annotated[float, Unit("s"), Field(ge=0)], Annotated[float, Unit("m3/s"), Field(ge=0)]
        ],
        ...,
    ] = Field(default=(), min_length=2)
    model: CasePath | None = None
    area: Annotated[float, Unit("m2"), Field(gt=0)] | None = None
    runoff_coefficient: float | None = Field(default=None, gt=0, le=1)
    rain_factor: float = Field(default=1.0, gt=0, le=10)
    between: Literal["linear", "constant"] | None = None

    @field_validator("rain", mode="before")
    @classmethod
    def _several(cls, files: object) -> object:
        return cls._listed(files)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (source := one_of(self, "rain", "record", "hydrograph", "points")) == "rain":
            one_of(self, "runoff_coefficient", "model")
            if self.area is None:
                raise InputError(
                    'Rain needs the area that it falls on. Add one, as in area = "10 ha".'
                )
        elif extra := self.model_fields_set & {"model", "runoff_coefficient", "rain_factor"}:
            raise InputError(
                f"{min(extra)} is for rain, and {source} is a flow. Remove it, or give rain."
            )
        elif late := [
            row
            for row in range(1, len(self.points))
            if self.points[row][0] < self.points[row - 1][0] + 1
        ]:
            raise InputError(
                f"points does not rise in time at row {late[0] + 1}. List them in order, a second or more apart."
            )
        elif source != "record" and self.between == "constant":
            raise InputError(
                f"The flows of {source} are joined by lines. Remove between, or give a record."
            )
        return self


class Pond(Section):
    area: Annotated[float, Unit("m2"), Field(gt=0)] | None = None
    stage_area: tuple[tuple[Height, Annotated[float, Unit("m2"), Field(ge=0)]], ...] = Field(
        default=(), min_length=2
    )
    depth: Length | None = None
    start: Height | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if one_of(self, "area", "stage_area") == "stage_area":
            _rising(self.stage_area, "stage_area")
            if not self.stage_area[1][1]:
                raise InputError("stage_area has no area in row 2. Only the floor may have none.")
        if (self.start or 0) > self.top:
            raise InputError("start lies above the pond's top. Lower it.")
        return self

    @property
    def top(self) -> float:
        """The level at which the pond overflows."""
        return self.depth or (self.stage_area[-1][0] if self.stage_area else math.inf)


class Outlet(Section):
    kind: Literal["power", "orifice", "weir", "spillway", "pump", "table"]
    height: Height = 0.0
    flow_at_1m: Flow | None = None
    exponent: float | None = Field(default=None, ge=0, le=10)
    diameter: Length | None = None
    height_of: Literal["centre", "invert"] = "centre"
    length: Length | None = None
    coefficient: float | None = Field(default=None, gt=0)
    flow: Flow | None = None
    rating: tuple[tuple[Height, Annotated[float, Unit("m3/s"), Field(ge=0)]], ...] = Field(
        default=(), min_length=2
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        (needed, optional), given = _KEYS[self.kind], self.model_fields_set - {"kind", "height"}
        if not needed <= given <= needed | optional:
            raise InputError(
                f"An outlet of kind '{self.kind}' takes {' and '.join(sorted(needed))}. Give just that."
            )
        if self.diameter and (self.coefficient or 0) > 1:
            raise InputError("An orifice's coefficient cannot pass 1. A sharp edge has about 0.6.")
        if self.rating:
            _rising(self.rating, "rating")
            if not self.rating[-1][1]:
                raise InputError("rating lets no water out. Give it a flow above zero.")
        return self

    @property
    def sill(self) -> float:
        """The level above which it flows."""
        return self.height + max((head for head, flow in self.rating if not flow), default=0.0)

    def scaled(self, factor: float) -> Self:
        """The outlet that is `factor` times as large: in an orifice's area, a crest's length, or else in its flow."""
        if self.diameter:
            return self.model_copy(update={"diameter": self.diameter * math.sqrt(factor)})
        if self.rating:
            return self.model_copy(
                update={"rating": tuple((head, flow * factor) for head, flow in self.rating)}
            )
        key = next(key for key in ("length", "flow", "flow_at_1m") if getattr(self, key))
        return self.model_copy(update={key: getattr(self, key) * factor})

    def discharge(self, level: Floats) -> Floats:
        head = np.maximum(level - self.height, 0)
        if self.rating:
            law = np.interp(head, *np.transpose(self.rating))
        elif self.diameter:
            if self.height_of == "invert":  # a weir up to the crown, where the two laws meet
                full = head / self.diameter
                head = self.diameter * np.where(full < 1, full**3 / 2, full - 0.5)
            law = (
                (self.coefficient or ORIFICE)
                * math.pi
                / 4
                * self.diameter**2
                * np.sqrt(2 * GRAVITY * head)
            )
        elif self.length:
            law = (self.coefficient or WEIR) * self.length * head**1.5
        else:
            law = (self.flow or self.flow_at_1m or 0) * head ** (self.exponent or 0)
        return np.asarray(law * (head > 0))


class Design(Section):
    return_periods: tuple[Annotated[float, Unit("yr"), Field(gt=1, le=1e5)], ...] = Field(
        default=(2.0, 5.0, 10.0), min_length=1, max_length=12
    )
    release: Flow | None = None
    releases: tuple[Flow, ...] = Field(default=(), max_length=200)
    separation: Annotated[float, Unit("s"), Field(ge=3600)] = 86400.0


class Case(Section):
    inflow: InflowSection
    pond: Pond
    outlet: tuple[Outlet, ...] = Field(default=(), max_length=20)
    design: Design = Design()

    @model_validator(mode="after")
    def _drains(self) -> Self:
        if not any(each.kind != "spillway" and each.sill < self.pond.top for each in self.outlet):
            raise InputError(
                "The pond has no outlet below its top, other than a spillway. Add an [[outlet]]."
            )
        return self
