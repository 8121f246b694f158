"""A model's parameters, and the unit cube in which searches see them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, glossed
from suimon.core.units import convert, suffix

Amount = str | float
"""A quantity with its unit, or a bare number where there is no unit."""


@dataclass(frozen=True)
class Parameter:
    """One constant of a model, which a fit may move if it has bounds.

    Parameters
    ----------
    name
        As case files and `fixed` spell it, such as "soil_capacity".
    unit
        Of the value, the bounds and the limits. Empty for a bare number.
    value
        What a run uses, and where a search starts.
    bounds
        The lowest and highest value that a fit may try. By default the parameter is fixed.
    limits
        The lowest and highest value that make physical sense. By default, zero or more.
    meaning
        Its plain name, such as "capacity of the soil store".
    """

    name: str
    unit: str
    value: float
    bounds: tuple[float, float] | None = None
    limits: tuple[float, float] = (0.0, math.inf)
    meaning: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        for number in (self.value, *(self.bounds or ())):
            self._check_limits(number)
        if not self.bounds:
            return
        low, high = self.bounds
        if not low < high:
            raise InputError(
                "The bounds of {name} must rise from low to high. To hold it, fix it instead.",
                name=self.name,
            )
        if not low <= self.value <= high:
            raise InputError(
                "{name} is {value}, outside its bounds. Widen them.",
                name=self.name,
                value=self.written(self.value),
            )

    def _check_limits(self, number: float) -> None:
        least, most = self.limits
        if least <= number <= most:
            return
        if most == math.inf:
            raise InputError(
                "{name} is {value}. It must be at least {least:g}.",
                name=self.name,
                value=self.written(number),
                least=least,
            )
        raise InputError(
            "{name} is {value}. It must be from {least:g} to {most:g}.",
            name=self.name,
            value=self.written(number),
            least=least,
            most=most,
        )

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest value that a fit can give it: its bounds, or its value twice."""
        return self.bounds or (self.value, self.value)

    @property
    def key(self) -> str:
        """The name in JSON, which ends in the unit."""
        return f"{self.name}_{suffix(self.unit)}" if self.unit else self.name

    def written(self, number: float) -> Amount:
        """A number as a case file spells it, with every digit.

        Parameters
        ----------
        number : float
            In the parameter's unit.
        """
        return f"{float(number)!r} {self.unit}" if self.unit else float(number)


def constrain(
    parameters: Sequence[Parameter],
    fixed: Mapping[str, Amount],
    bounds: Mapping[str, tuple[Amount, Amount]],
) -> tuple[Parameter, ...]:
    """The parameters with the user's fixed values and bounds.

    Bounds free a parameter that was fixed. If its value lies outside them, it starts midway.
    """
    by_name = {parameter.name: parameter for parameter in parameters}
    for name in (*fixed, *bounds):
        if name not in by_name:
            raise InputError(unknown("parameter", name, by_name))
        if name in fixed and name in bounds:
            raise InputError("{name} is both fixed and bounded. Choose one.", name=name)

    for name, amount in fixed.items():
        parameter = by_name[name]
        value = convert(amount, parameter.unit, name)
        by_name[name] = replace(parameter, value=value, bounds=None)
    for name, (lowest, highest) in bounds.items():
        parameter = by_name[name]
        subject = Message("The bound of {name}", name=name)
        low = convert(lowest, parameter.unit, subject)
        high = convert(highest, parameter.unit, subject)
        value = parameter.value if low <= parameter.value <= high else (low + high) / 2
        by_name[name] = replace(parameter, value=value, bounds=(low, high))
    return tuple(by_name.values())


class Space:
    """The free parameters as a unit cube, in which 0 is each lower bound and 1 each upper.

    A positive range that spans a factor of two or more is taken in logarithms.

    Attributes
    ----------
    names, low, high
        Of the free parameters.
    start
        The position of their given values.
    """

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        free = [parameter for parameter in parameters if parameter.bounds]
        bounds = np.array([parameter.bounds for parameter in free], float)
        self.names = [parameter.name for parameter in free]
        self.labels = [glossed(parameter.name, parameter.meaning) for parameter in free]
        self.low, self.high = bounds.reshape(-1, 2).T
        self._given = {parameter.name: parameter.value for parameter in parameters}
        self._logarithmic = (self.low > 0) & (self.high >= 2 * self.low)
        self._origin = self._transformed(self.low)
        self._span = self._transformed(self.high) - self._origin
        self.start = self.position(np.array([parameter.value for parameter in free], float))

    def _transformed(self, values: Floats) -> Floats:
        return np.log(values, where=self._logarithmic, out=values.copy())

    def position(self, values: Floats) -> Floats:
        """Where values of the free parameters lie in the cube."""
        return (self._transformed(values) - self._origin) / self._span

    def values(self, positions: Floats) -> Floats:
        """The free parameters at one position, or at one in each row."""
        values = self._origin + positions * self._span
        np.exp(values, where=self._logarithmic, out=values)
        return np.clip(values, self.low, self.high)

    def named(self, positions: Floats) -> dict[str, Any]:
        """Every parameter by name, the fixed too. For rows of positions, the free are arrays."""
        return self.with_free(self.values(positions))

    def with_free(self, values: Floats) -> dict[str, Any]:
        """The same, given the values of the free parameters."""
        return self._given | dict(zip(self.names, values.T, strict=True))

    def slope(self, position: Floats) -> Floats:
        """The derivative of each parameter with respect to its own coordinate in the cube."""
        return self._span * np.where(self._logarithmic, self.values(position), 1.0)


@dataclass(frozen=True)
class Uncertainty:
    """How well a fit knows its parameters, each by name and in its own unit.

    Attributes
    ----------
    errors
        The standard errors.
    intervals
        The ends of the 95 % intervals.
    unidentified
        Those of which very different values fit the data as well.
    """

    errors: Mapping[str, float] = field(default_factory=dict)
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    unidentified: tuple[str, ...] = ()


def parameter_table(
    start: Sequence[Parameter],
    fitted: Mapping[str, float],
    errors: Uncertainty | Mapping[str, float],
    *,
    started_at: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """The table that every fit returns as `parameters`, with a row for each, indexed by name.

    Parameters
    ----------
    start
        The parameters as the search was given them.
    fitted
        The value of each after the fit.
    errors
        The uncertainty of those that were estimated, or their standard errors alone.
    started_at
        The column `start`, where that is not the values in `start`. Empty if the search needs none.

    Returns
    -------
    pandas.DataFrame
        The columns are `value`, `standard_error`, `unit`, `free`, `start`, the bounds `low` and
        `high`, the 95 % interval `interval_low` and `interval_high`, `identified` and `meaning`.
        What does not apply to a parameter is missing.
    """
    uncertainty = errors if isinstance(errors, Uncertainty) else Uncertainty(errors)
    if started_at is None:
        started_at = {p.name: p.value for p in start}
    names = [p.name for p in start]
    index = pd.Index(names, name="parameter")
    no_range = (math.nan, math.nan)
    bounds = [p.bounds or no_range for p in start]
    intervals = [uncertainty.intervals.get(name, no_range) for name in names]
    identified = [
        name not in uncertainty.unidentified if name in uncertainty.intervals else None
        for name in names
    ]
    columns = {
        "value": [fitted[name] for name in names],
        "standard_error": [uncertainty.errors.get(name, math.nan) for name in names],
        "unit": [p.unit for p in start],
        "free": [bool(p.bounds) or p.name in uncertainty.errors for p in start],
        "start": [started_at.get(name, math.nan) for name in names],
        "low": [low for low, _ in bounds],
        "high": [high for _, high in bounds],
        "interval_low": [low for low, _ in intervals],
        "interval_high": [high for _, high in intervals],
        "identified": pd.array(identified, dtype="boolean"),
        # As objects, since pandas would turn a subclass of str into plain text.
        "meaning": pd.Series([p.meaning for p in start], index, dtype=object),
    }
    return pd.DataFrame(columns, index)


def value_table(parameters: Sequence[Parameter]) -> pd.DataFrame:
    """The columns of `parameter_table` that a run without a fit has: value, unit and meaning."""
    values = {p.name: p.value for p in parameters}
    return parameter_table(parameters, values, Uncertainty())[["value", "unit", "meaning"]]


def table_records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """A table of parameters as the JSON key `parameter_table` holds it."""
    return table.reset_index().to_dict("records")
