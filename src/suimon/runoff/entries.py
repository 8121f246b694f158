"""How a parameter is declared in a table of a model file, and how its entry is read and written.

A table declares each of its parameters once, with `parameter`. Validation, help(), the manual,
the fit's table of parameters and the saved file all follow from that declaration.
"""

import math
import numbers
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator
from pydantic_core import core_schema

from suimon.core.errors import InputError
from suimon.core.fields import Kind
from suimon.core.section import Section
from suimon.core.units import convert
from suimon.fitting.parameters import Parameter

NOT_NEGATIVE = (0.0, math.inf)
"""The usual limits of a parameter."""


def _plain_value(given: Any) -> Any:
    if isinstance(given, bool) or not isinstance(given, str | numbers.Real):
        raise InputError(
            'It must be a number, or a quantity such as "1.5 mm". To calibrate it, write '
            "{table}, or in Python Free(value=..., bounds=(low, high)).",
            table="{ value = ..., bounds = [low, high] }",
        )
    return given


_Value = Annotated[str | float, PlainValidator(_plain_value), Kind("quantity or number")]


class Free(Section):
    """A parameter that a fit calibrates. A plain value in its place is fixed.

    In a file it is written ``{ value = "0.3 1/d", bounds = ["0.01 1/d", "2 1/d"] }``.

    Examples
    --------
    >>> from suimon.runoff import Free, Outlet
    >>> outlet = Outlet(rate=Free(value="0.3 1/d", bounds=("0.01 1/d", "2 1/d")), height="20 mm")
    """

    value: _Value = Field(
        description="What a run uses, and where a search starts. It has the parameter's unit."
    )
    bounds: tuple[_Value, _Value] = Field(
        description="The lowest and the highest value that a fit may try."
    )


Entry = str | float | Free
"""A parameter as it is written: a fixed value, or a `Free` one."""


def listed(given: Any) -> Any:
    """In a validator: one table that is given for a list of them, as a list of one."""
    return [given] if isinstance(given, Section) else given


def _entry(given: Any) -> Any:
    if isinstance(given, Mapping) and given.keys() == {"value"}:
        return _plain_value(given["value"])
    if isinstance(given, Mapping) and given.keys() == {"value", "bounds"}:
        return Free(**given)
    if isinstance(given, Free):
        return given
    return _plain_value(given)


@dataclass(frozen=True)
class Declaration:
    """What a table knows of one of its parameters. See `parameter`."""

    unit: str
    meaning: str
    limits: tuple[float, float]
    as_velocity: bool

    @property
    def kind(self) -> str:
        return f"quantity ({self.unit}) or Free" if self.unit else "number or Free"

    def parameter(
        self, name: str, value: float, bounds: tuple[float, float] | None = None
    ) -> Parameter:
        """The parameter of one model, with numbers in the declared unit."""
        return Parameter(name, self.unit, value, bounds, self.limits, meaning=self.meaning)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(_entry)


def parameter(
    unit: str,
    meaning: str,
    description: str,
    *,
    default: Any = ...,
    limits: tuple[float, float] = NOT_NEGATIVE,
    as_velocity: bool = False,
) -> Any:
    """Declare a key of a table as a parameter, which may be fixed or free.

    Parameters
    ----------
    unit
        The unit in which kernels get it. Empty for a bare number.
    meaning
        A `Message` of a few words, for the table of parameters in a report.
    description
        Whole sentences, for help() and the manual.
    default
        A number in that unit. With None, a model that leaves it out has no such parameter.
        By default it must be given.
    limits
        The lowest and the highest value that make physical sense.
    as_velocity
        Whether it may be written as a velocity, where the table has a `slope_length`.
    """
    field: Any = Field(default=default, description=description)
    field.metadata.append(Declaration(unit, meaning, limits, as_velocity))
    return field


def declarations(table: type[Section]) -> dict[str, Declaration]:
    """The parameters of a table's class by key, in their order."""
    return {
        key: marker
        for key, field in table.model_fields.items()
        for marker in field.metadata
        if isinstance(marker, Declaration)
    }


class ParameterTable(Section):
    """A table of a model file whose keys are declared with `parameter`."""

    @model_validator(mode="before")
    @classmethod
    def _name_what_is_missing(cls, table: Any) -> Any:
        # An unknown key is reported instead, since it may be the missing one misspelt.
        if not isinstance(table, Mapping) or table.keys() - cls.model_fields.keys():
            return table
        for key, declared in declarations(cls).items():
            if table.get(key) is not None or not cls.model_fields[key].is_required():
                continue
            if declared.unit:
                raise InputError(
                    "{key} is missing. Give it, in {unit}.", key=key, unit=declared.unit
                )
            raise InputError("{key} is missing. Give it, as a number.", key=key)
        return table

    @model_validator(mode="after")
    def _check_units_and_limits(self) -> Self:
        parameters_of(self, getattr(self, "name", None))
        return self


def parameters_of(table: Section, owner: str | None = None) -> list[Parameter]:
    """A table's parameters in their units. Their names begin with that of the `owner`, if any."""
    found = []
    slope_length: float | None = None
    for key, declared in declarations(type(table)).items():
        entry = getattr(table, key)
        if entry is None:
            continue
        name = _full_name(key, owner)
        if key in table.model_fields_set:
            length = slope_length if declared.as_velocity else None
            value, bounds = _numbers(entry, declared.unit, name, length)
        else:  # a default is a number in the unit already
            value = entry
            bounds = None
        found.append(declared.parameter(name, value, bounds))
        if key == "slope_length":
            slope_length = value
    return found


def _full_name(key: str, owner: str | None) -> str:
    return f"{owner}_{key}" if owner else key


def _numbers(
    entry: Entry, unit: str, name: str, slope_length: float | None
) -> tuple[float, tuple[float, float] | None]:
    """An entry's value, and its bounds if it is free."""
    if not isinstance(entry, Free):
        return amount(entry, unit, name, slope_length), None
    written = (entry.value, *entry.bounds)
    value, low, high = (amount(each, unit, name, slope_length) for each in written)
    return value, (low, high)


def amount(text: object, unit: str, name: str, slope_length: float | None) -> float:
    """A quantity as a number of `unit`. Errors call it `name`.

    With a slope length in metres, a rate may be written as a velocity, which is the rate × that
    length (Fukushima and Tanaka, equations 20 to 24).
    """
    if slope_length and unit == "1/d":
        with suppress(InputError):
            return convert(text, "m/d", name) / slope_length
    return convert(text, unit, name)


def entries_of(
    table: type[Section], parameters: Iterable[Parameter], owner: str | None = None
) -> dict[str, Any]:
    """Those of a model's parameters that belong to a table, as its file writes them."""
    by_name = {each.name: each for each in parameters}
    entries = {}
    for key in declarations(table):
        name = _full_name(key, owner)
        if name in by_name:
            entries[key] = _written(by_name[name])
    return entries


def _written(each: Parameter) -> Any:
    value = each.written(each.value)
    if each.bounds is None:
        return value
    return {"value": value, "bounds": [each.written(end) for end in each.bounds]}
