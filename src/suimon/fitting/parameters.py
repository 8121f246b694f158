"""A model's parameters, and the unit cube in which searches see them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.units import convert, suffix

Amount = str | float
"""A quantity with its unit, or a bare number where there is no unit."""


@dataclass(frozen=True)
class Parameter:
    """A value in `unit`. With `bounds` a fit may move it; `limits` is what makes physical sense."""

    name: str
    unit: str
    value: float
    bounds: tuple[float, float] | None = None
    limits: tuple[float, float] = (0.0, math.inf)

    def __post_init__(self) -> None:
        least, most = self.limits
        for number in (self.value, *(self.bounds or ())):
            if not least <= number <= most:
                allowed = (
                    f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
                )
                raise InputError(f"{self.name} is {self.written(number)}. It must be {allowed}.")
        if self.bounds and not self.bounds[0] < self.bounds[1]:
            raise InputError(
                f"The bounds of {self.name} must rise from low to high. To hold it, fix it instead."
            )
        if self.bounds and not self.bounds[0] <= self.value <= self.bounds[1]:
            raise InputError(
                f"{self.name} is {self.written(self.value)}, outside its bounds. Widen them."
            )

    @property
    def key(self) -> str:
        """The name in JSON, which ends in the unit."""
        return f"{self.name}_{suffix(self.unit)}" if self.unit else self.name

    def written(self, number: float) -> Amount:
        """A number as a case file spells it, with every digit."""
        return f"{float(number)!r} {self.unit}" if self.unit else float(number)


def constrain(
    parameters: Sequence[Parameter],
    fixed: Mapping[str, Amount],
    bounds: Mapping[str, tuple[Amount, Amount]],
) -> tuple[Parameter, ...]:
    """The parameters with the user's fixed values and bounds applied. Bounds free a fixed parameter."""
    by_name = {parameter.name: parameter for parameter in parameters}
    for name in (*fixed, *bounds):
        if name not in by_name:
            raise InputError(unknown("parameter", name, by_name))
        if name in fixed and name in bounds:
            raise InputError(f"{name} is both fixed and bounded. Choose one.")
    for name, amount in fixed.items():
        by_name[name] = replace(
            by_name[name], value=convert(amount, by_name[name].unit, name), bounds=None
        )
    for name, pair in bounds.items():
        old = by_name[name]
        low, high = (convert(amount, old.unit, f"The bound of {name}") for amount in pair)
        value = old.value if low <= old.value <= high else (low + high) / 2
        by_name[name] = replace(old, value=value, bounds=(low, high))
    return tuple(by_name.values())


class Space:
    """The free parameters as a unit cube. A positive range of a factor of two or more is taken in logarithms."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        free = [parameter for parameter in parameters if parameter.bounds]
        self.names = [parameter.name for parameter in free]
        self.low, self.high = (
            np.array([parameter.bounds for parameter in free], float).reshape(-1, 2).T
        )
        self._log = (self.low > 0) & (self.high >= 2 * self.low)
        self._origin = self._straighten(self.low)
        self._span = self._straighten(self.high) - self._origin
        self.start = self.position(np.array([parameter.value for parameter in free], float))

    def _straighten(self, values: Floats) -> Floats:
        return np.log(values, where=self._log, out=values.copy())

    def position(self, values: Floats) -> Floats:
        return (self._straighten(values) - self._origin) / self._span

    def values(self, positions: Floats) -> Floats:
        """The parameters at one position, or at one in each row."""
        straight = self._origin + positions * self._span
        return np.clip(np.exp(straight, where=self._log, out=straight), self.low, self.high)

    def slope(self, position: Floats) -> Floats:
        """The change of each parameter for a unit move."""
        return self._span * np.where(self._log, self.values(position), 1.0)


def parameter_table(
    start: Sequence[Parameter], fitted: Mapping[str, float], errors: Mapping[str, float]
) -> pd.DataFrame:
    """The one table that every fit returns, indexed by name."""
    rows = {
        p.name: (
            fitted[p.name],
            errors.get(p.name, np.nan),
            p.unit,
            bool(p.bounds),
            p.value,
            *(p.bounds or [np.nan] * 2),
        )
        for p in start
    }
    columns = ["value", "standard_error", "unit", "free", "start", "low", "high"]
    return pd.DataFrame(
        list(rows.values()), index=pd.Index(rows, name="parameter"), columns=columns
    )
