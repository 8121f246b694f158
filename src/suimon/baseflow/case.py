"""What a user describes for a recession: the stores, evaporation, and the flow in question."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from suimon.baseflow.course import Spell
from suimon.baseflow.stores import Evaporation, Stores
from suimon.core.casefile import CaseFile
from suimon.core.errors import InputError
from suimon.core.fields import Kind
from suimon.core.messages import Message, Option, sentences
from suimon.core.section import PathOr, Section, Unit
from suimon.core.units import convert
from suimon.core.unused import unused_keys
from suimon.runoff import Model, load_model
from suimon.runoff.entries import amount
from suimon.weather.forcing import area_of, flow_of
from suimon.weather.section import Reading, RecordSection

Depth = Annotated[float, Unit("mm"), Field(lt=1e5)]
Rate = Annotated[float, Unit("mm/d")]
_RateOrVelocity = Annotated[Any, Kind("quantity (1/d, or a velocity)")]
_Height = Annotated[Any, Kind("quantity (mm)")]

_CONSTANTS = [constant.name for constant in fields(Stores)]
_HEIGHTS = ("z2", "z3")
_MOST_EVAPORATION_MM_D = 30  # twice what all of a clear summer day's sunshine could evaporate
_CENTURY_D = 36525

NO_RECORD = Message("There is no record to read.")


class ModelTable(Section):
    """The ``[model]`` of a recession: all eight constants of the stores, or a fitted model.

    The constants have the names that Fukushima and Tanaka give them. `Stores` shows the equations.
    """

    slope_length: Annotated[float, Unit("m"), Field(gt=0)] | None = Field(
        default=None,
        description="With it, rates may be written as the paper's velocities, such as "
        '"0.35 cm/s", and are divided by it.',
    )
    file: Annotated[Path | Model, PathOr(Model, "model")] | None = Field(
        default=None,
        description='A runoff model of the kind "lst" or "kwst", in place of the constants: its '
        "model.toml, or in Python the model or its fit.",
    )
    a3: _RateOrVelocity = Field(
        default=None,
        description='The rate of slow interflow from the soil above z3, such as "0.6 1/d".',
    )
    a4: _RateOrVelocity = Field(
        default=None, description="The rate at which the shallow store feeds the river."
    )
    a5: _RateOrVelocity = Field(
        default=None, description="The rate at which the deep store feeds the river."
    )
    b1: _RateOrVelocity = Field(
        default=None,
        description="The rate in the infiltration capacity, which is b1 (z2 + z3 − S₂) for a soil "
        "storage S₂.",
    )
    b2: _RateOrVelocity = Field(
        default=None, description="The rate of percolation from the soil to the shallow store."
    )
    b3: _RateOrVelocity = Field(
        default=None,
        description="The rate of percolation from the shallow store to the deep store.",
    )
    z2: _Height = Field(default=None, description="The soil's room for water above z3.")
    z3: _Height = Field(
        default=None,
        description="The soil storage below which interflow stops and evaporation falls.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file is None:
            self._written_stores(self.slope_length)
        elif self.model_fields_set != {"file"}:
            raise InputError(
                "[model] has both a file and constants. Keep one, and edit the file to change it."
            )
        return self

    def _written_stores(self, slope_length: float | None) -> Stores:
        constants = {}
        for name in _CONSTANTS:
            written = getattr(self, name)
            if written is None:
                raise InputError(
                    "model.{name} is missing. Give it, or name a fitted model with "
                    'file = "model.toml".',
                    name=name,
                )
            unit = "mm" if name in _HEIGHTS else "1/d"
            constants[name] = amount(written, unit, f"model.{name}", slope_length)
        return Stores(**constants)

    def needs_length(self) -> bool:
        """Whether any rate is written as a velocity, and so takes the slope's length."""
        if self.file is not None:
            return False
        try:
            self._written_stores(slope_length=None)
        except InputError:
            return True
        return False

    def load(self) -> tuple[Stores, Model | None]:
        """The three stores, and the runoff model that they belong to if one is named."""
        if self.file is None:
            return self._written_stores(self.slope_length), None

        model = load_model(self.file)
        if not model.values.keys() >= set(_CONSTANTS):
            fault = Message(
                "The model '{name}' lacks the soil, shallow and deep stores of LST-II. Fit one "
                "with {lst} or {kwst}.",
                name=model.name,
                lst=Option("model", "lst"),
                kwst=Option("model", "kwst"),
            )
            if isinstance(self.file, Path):
                fault = Message("{place}: {fault}", place=self.file, fault=fault)
            raise InputError(fault)
        return Stores(**{name: model.values[name] for name in _CONSTANTS}), model


class EvaporationTable(Section):
    """The ``[evaporation]`` of a recession: what the stores lose to the air on dry days."""

    scheme: Literal["storage", "pan"] = Field(
        default="storage",
        description='With "storage", evaporation falls from the maximum to the final rate as the '
        'soil dries (equations 25 to 28). With "pan" it stays at the maximum (13 and 14).',
    )
    maximum: Rate = Field(description="The rate from a wet soil, from 0 to 30 mm/d.")
    final: Rate | None = Field(
        default=None,
        description='The rate that is left when the soil is dry. The "storage" scheme needs it.',
    )
    share: float = Field(
        default=0.6,
        description="The paper's γ, from 0 to 1. With \"storage\" it is the shallow store's share "
        'of the final rate. With "pan" it is a wet soil\'s share of the whole, and a fitted model '
        "supplies its own default.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 <= self.maximum <= _MOST_EVAPORATION_MM_D:
            raise InputError(
                "evaporation.maximum comes to {rate:g} mm/d. It must be from 0 to {most} mm/d, as "
                "a loss has a positive sign and no sun gives more. Check its unit.",
                rate=self.maximum,
                most=_MOST_EVAPORATION_MM_D,
            )
        if self.scheme == "storage" and self.final is None:
            raise InputError(
                'evaporation.final is missing. Give the rate from dry soil, as in final = "1 mm/d".'
            )
        self.law()
        return self

    def law(self) -> Evaporation:
        """The same in plain numbers, for a `Course`."""
        final = 0.0
        if self.scheme == "storage" and self.final is not None:
            final = self.final
        return Evaporation(self.scheme, self.maximum, final, self.share)


class SpellTable(Section):
    """One ``[[spell]]`` of weather before the drought."""

    duration: Annotated[float, Unit("d"), Field(gt=0, le=_CENTURY_D)] = Field(
        description="How long the spell lasts."
    )
    recharge: Annotated[str | None, Kind('quantity (mm/d) or "capacity"')] = Field(
        default=None,
        description='A steady rate, which is taken in whole until the soil is full, or "capacity" '
        "for as much as the soil can take in. Nothing evaporates during recharge. Without this "
        "key the spell is dry.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.spell()
        return self

    def spell(self) -> Spell:
        """The same in plain numbers, for a `Course`."""
        if self.recharge is None:
            return Spell(self.duration)
        if self.recharge == "capacity":
            return Spell(self.duration, "capacity")
        return Spell(self.duration, convert(self.recharge, "mm/d", "spell.recharge"))


class RecessionTable(RecordSection):
    """The ``[recession]`` of a case: the flow in question, and where the drought begins.

    With a `record` of weather, and perhaps of flow, the drought begins at the record's end. That
    needs a fitted model, and leaves no place for `start`, spells or ``[evaporation]``.
    """

    area: Annotated[str | None, Kind("quantity (km2)")] = Field(
        default=None,
        description="The catchment's area. It lets flows be given in m³/s, and adds that unit to "
        "the results.",
    )
    start: Annotated[
        tuple[Depth, Depth, Depth] | None, Kind('"full", or three quantities (mm)')
    ] = Field(
        default=None,
        description="The storages of the soil, the shallow store and the deep store before the "
        'spells, such as ["60 mm", "50 mm", "100 mm"]. The default is "full": steady under the '
        "wettest soil.",
    )
    low_flow: Annotated[Any, Kind("quantity (mm/d or m3/s)")] = Field(
        description='The flow in question, such as "1 mm/d" or "12 l/s/km2", or "3 m3/s" with the '
        "area."
    )

    @field_validator("start", mode="before")
    @classmethod
    def _full_is_the_default(cls, start: Any) -> Any:
        if not isinstance(start, str):
            return start
        if start != "full":
            raise InputError(
                'It must be "full", or three storages such as ["60 mm", "50 mm", "100 mm"].'
            )
        return None

    def area_m2(self) -> float | None:
        """The area in m², if it is given."""
        return area_of({"area": self.area})

    def low_flow_mm_d(self, name: str = "recession.low_flow") -> float:
        """The flow in question as a depth, in mm/d.

        Parameters
        ----------
        name : str, optional
            What an error calls the flow.
        """
        area_m2 = self.area_m2()
        try:
            low_flow = convert(self.low_flow, "mm/d", name)
        except InputError as error:
            if area_m2 is None:
                remedy = Message("For a flow in m3/s, give the area too.")
                raise InputError(sentences(error.message, remedy)) from None
            low_flow_m3_s = convert(self.low_flow, "m3/s", name)
            low_flow = low_flow_m3_s / float(flow_of(1.0, area_m2))
        if low_flow <= 0:
            raise InputError(
                "{name} is {flow}. It must be above zero.", name=name, flow=self.low_flow
            )
        return low_flow


class Case(CaseFile):
    """A drought in one catchment, for `recession`.

    Examples
    --------
    >>> import suimon
    >>> from suimon import baseflow
    >>> case = baseflow.Case.read(suimon.examples.path("recession/recession.toml"))
    >>> winter = case.with_values(
    ...     {"evaporation.maximum": "4 mm/d", "evaporation.final": "0.5 mm/d"}
    ... )
    >>> round(baseflow.recession(winter).days["low_flow_d"], 1)
    60.6
    """

    model: ModelTable = Field(
        description="The constants of the stores, or the runoff model that has them. In Python, a "
        "runoff model or its fit may stand for the whole table."
    )
    evaporation: EvaporationTable | None = Field(
        default=None,
        description="What the stores lose on dry days. A case with constants needs it. With a "
        "fitted model and no record, leaving it out means that nothing evaporates.",
    )
    spell: tuple[SpellTable, ...] = Field(
        default=(),
        max_length=1000,
        description="Wet and dry spells that come before the drought, in order.",
    )
    recession: RecessionTable = Field(
        description="The flow in question, and where the drought begins."
    )

    @field_validator("model", mode="before")
    @classmethod
    def _model_as_table(cls, model: Any) -> Any:
        if isinstance(model, Mapping | ModelTable):
            return model
        return {"file": model}


def unused_in(case: Case, with_record: bool) -> list[str]:
    """Notes on the keys that were written and have no part in the result."""
    notes = []
    if case.model.slope_length and not case.model.needs_length():
        why = Message("No rate is written as a velocity.")
        notes += unused_keys(case, "model.slope_length", why=why)
    if case.evaporation and case.evaporation.scheme == "pan":
        why = Message("The pan scheme stays at its maximum.")
        notes += unused_keys(case, "evaporation.final", why=why)
    elif case.evaporation and case.evaporation.final == 0:
        why = Message("It divides the final rate, which is zero.")
        notes += unused_keys(case, "evaporation.share", why=why)
    if not with_record:
        reading_keys = [f"recession.{key}" for key in Reading.model_fields]
        notes += unused_keys(case, *reading_keys, why=NO_RECORD)
    return notes
