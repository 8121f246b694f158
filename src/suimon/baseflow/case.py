"""The case file of a recession."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from suimon.baseflow.course import Spell
from suimon.baseflow.stores import Evaporation, Stores
from suimon.core.casefile import Section, Unit
from suimon.core.errors import InputError
from suimon.core.units import convert

Depth = Annotated[float, Unit("mm")]
Rate = Annotated[float, Unit("mm/d")]


class _Model(Section):
    slope_length: Annotated[float, Unit("m"), Field(gt=0)] | None = None
    a3: Any
    a4: Any
    a5: Any
    b1: Any
    b2: Any
    b3: Any
    z2: Depth
    z3: Depth

    def stores(self) -> Stores:
        """With a slope length B, each rate is written as a velocity, which is the rate times B (20 to 24)."""
        unit, length = ("m/d", self.slope_length) if self.slope_length else ("1/d", 1.0)
        names = ("a3", "a4", "a5", "b1", "b2", "b3")
        rates = {name: convert(getattr(self, name), unit, f"model.{name}") / length for name in names}
        return Stores(**rates, z2=self.z2, z3=self.z3)


class _Evaporation(Section):
    scheme: Literal["storage", "pan"] = "storage"
    maximum: Rate
    final: Rate | None = None
    share: float = 0.6

    def law(self) -> Evaporation:
        if self.scheme == "storage" and self.final is None:
            raise InputError('evaporation.final is missing. Give the rate from dry soil, as in final = "1 mm/d".')
        return Evaporation(self.scheme, self.maximum, self.final or 0.0, self.share)


class _Spell(Section):
    duration: Annotated[float, Unit("d"), Field(gt=0, le=36525)]
    recharge: str | None = None

    def spell(self) -> Spell:
        if self.recharge is None:
            return Spell(self.duration)
        if self.recharge == "capacity":
            return Spell(self.duration, "capacity")
        return Spell(self.duration, convert(self.recharge, "mm/d", "spell.recharge"))


class _Recession(Section):
    start: tuple[Depth, Depth, Depth] | None = None
    low_flow: Annotated[Rate, Field(gt=0)]

    @field_validator("start", mode="before")
    @classmethod
    def _full(cls, start: Any) -> Any:
        if isinstance(start, str) and start != "full":
            raise InputError('It must be "full", or three storages such as ["60 mm", "50 mm", "100 mm"].')
        return None if start == "full" else start


class Case(Section):
    model: _Model
    evaporation: _Evaporation
    spell: tuple[_Spell, ...] = Field(default=(), max_length=1000)
    recession: _Recession
