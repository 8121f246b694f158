"""The case file of a recession."""

from dataclasses import fields
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from suimon.baseflow.course import Spell
from suimon.baseflow.stores import Evaporation, Stores
from suimon.core.errors import InputError
from suimon.core.section import CasePath, Section, Unit
from suimon.core.units import convert
from suimon.core.unused import unused_keys
from suimon.runoff import Model, load_model
from suimon.runoff.cores.long_short import COMPONENTS
from suimon.runoff.entries import amount
from suimon.weather.forcing import area_of, flow_of
from suimon.weather.section import Reading, RecordSection

Depth = Annotated[float, Unit("mm"), Field(lt=1e5)]
Rate = Annotated[float, Unit("mm/d")]
_MOST_EVAPORATION_MM_D = 30  # twice what all of a clear summer day's sunshine could evaporate


class _Model(Section):
    slope_length: Annotated[float, Unit("m"), Field(gt=0)] | None = None
    file: CasePath | None = None
    a3: Any = None
    a4: Any = None
    a5: Any = None
    b1: Any = None
    b2: Any = None
    b3: Any = None
    z2: Any = None
    z3: Any = None

    def needs_length(self) -> bool:
        """Whether any rate is written as a velocity."""
        try:
            self.model_copy(update={"slope_length": None}).load()
        except InputError:
            return True
        return False

    def load(self) -> tuple[Stores, Model | None]:
        """The lower stores, and the model that they belong to if it came from a file."""
        names = [field.name for field in fields(Stores)]
        if self.file is None:
            for name in (name for name in names if getattr(self, name) is None):
                raise InputError(
                    f'model.{name} is missing. Give it, or name a fitted model with file = "model.toml".'
                )
            units = {name: "mm" if name.startswith("z") else "1/d" for name in names}
            return Stores(
                *(
                    amount(getattr(self, n), units[n], f"model.{n}", self.slope_length)
                    for n in names
                )
            ), None
        if self.model_fields_set != {"file"}:
            raise InputError(
                "[model] has both a file and constants. Keep one, and edit the file to change it."
            )
        model = load_model(self.file)
        if model.core not in COMPONENTS:
            raise InputError(
                f"{self.file} holds the model '{model.name}', which lacks the soil, shallow and deep stores of "
                "LST-II. Fit one with --model lst or --model kwst."
            )
        return Stores(*(model.values[name] for name in names)), model


class _Evaporation(Section):
    scheme: Literal["storage", "pan"] = "storage"
    maximum: Rate
    final: Rate | None = None
    share: float = 0.6

    def law(self) -> Evaporation:
        if not 0 <= self.maximum <= _MOST_EVAPORATION_MM_D:
            raise InputError(
                f"evaporation.maximum comes to {self.maximum:g} mm/d. It must be from 0 to {_MOST_EVAPORATION_MM_D} "
                "mm/d, as a loss has a positive sign and no sun gives more. Check its unit."
            )
        if self.scheme == "storage" and self.final is None:
            raise InputError(
                'evaporation.final is missing. Give the rate from dry soil, as in final = "1 mm/d".'
            )
        return Evaporation(
            self.scheme, self.maximum, (self.final or 0.0) * (self.scheme == "storage"), self.share
        )


class _Spell(Section):
    duration: Annotated[float, Unit("d"), Field(gt=0, le=36525)]
    recharge: str | None = None

    def spell(self) -> Spell:
        if self.recharge is None:
            return Spell(self.duration)
        if self.recharge == "capacity":
            return Spell(self.duration, "capacity")
        return Spell(self.duration, convert(self.recharge, "mm/d", "spell.recharge"))


class _Recession(RecordSection):
    area: str | None = None
    start: tuple[Depth, Depth, Depth] | None = None
    low_flow: Any

    def low_flow_mm_d(self) -> float:
        """Written as a depth per time, or with an area as a volume per time."""
        area = area_of({"area": self.area})
        try:
            low = convert(self.low_flow, "mm/d", "recession.low_flow")
        except InputError as error:
            if area is None:
                raise InputError(f"{error} For a flow in m3/s, give the area too.") from None
            low = convert(self.low_flow, "m3/s", "recession.low_flow") / float(flow_of(1.0, area))
        if low <= 0:
            raise InputError(f"recession.low_flow is {self.low_flow}. It must be above zero.")
        return low

    @field_validator("start", mode="before")
    @classmethod
    def _full(cls, start: Any) -> Any:
        if isinstance(start, str) and start != "full":
            raise InputError(
                'It must be "full", or three storages such as ["60 mm", "50 mm", "100 mm"].'
            )
        return None if start == "full" else start


class Case(Section):
    model: _Model
    evaporation: _Evaporation | None = None
    spell: tuple[_Spell, ...] = Field(default=(), max_length=1000)
    recession: _Recession

    def unused(self, with_record: bool) -> list[str]:
        """Notes on the keys that were written and have no part in the result."""
        notes = []
        if self.model.slope_length and not self.model.needs_length():
            notes += unused_keys(
                self, "model.slope_length", why="No rate is written as a velocity."
            )
        if self.evaporation and self.evaporation.scheme == "pan":
            notes += unused_keys(
                self, "evaporation.final", why="The pan scheme stays at its maximum."
            )
        elif self.evaporation and self.evaporation.final == 0:
            notes += unused_keys(
                self, "evaporation.share", why="It divides the final rate, which is zero."
            )
        if not with_record:
            reading = [f"recession.{key}" for key in Reading.model_fields]
            notes += unused_keys(self, *reading, why="There is no record to read.")
        return notes
