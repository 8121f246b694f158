"""Isotherms of sodium on soil (Aoki 2.3.1, 2.3.3), each with a branch for the way back (2.4.2)."""

import math
import os
import re
from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.section import Section, validate
from suimon.core.toml import load_toml, toml_text
from suimon.numerics.lanes import inline

_SALT = 58.44  # mg of NaCl in a milliequivalent
CONCENTRATIONS = {
    "%": 10.0,
    "kg/m3": 1.0,
    "g/l": 1.0,
    "mg/l": 1e-3,
    "ppm": 1e-3,
    "mol/l": _SALT,
    "mmol/l": _SALT / 1e3,
    "meq/l": _SALT / 1e3,
}
AMOUNTS = {
    "meq/100g": _SALT / 1e5,
    "cmol/kg": _SALT / 1e5,
    "meq/kg": _SALT / 1e6,
    "mmol/kg": _SALT / 1e6,
    "mg/g": 1e-3,
    "g/kg": 1e-3,
    "mg/kg": 1e-6,
}
"""Each unit in kg of salt per m³ of water, or per kg of dry soil."""
PARAMETERS = {"henry": ("kd",), "freundlich": ("f", "r"), "langmuir": ("l1", "l2")}


def known_unit(unit: str, units: Mapping[str, float]) -> str:
    if (plain := re.sub(r"\s", "", unit).lower()) not in units:
        raise InputError(unknown("unit", unit, units))
    return plain


@inline
def held(scale: float, power: float, affinity: float, c: float) -> float:
    """The one form of all three: scale × c^power / (1 + affinity × c), where the power is 1 or the affinity 0."""
    return float(scale * (c if power == 1 else c**power) / (1 + affinity * c))


@inline
def dissolved(mass: float, water: float, scale: float, power: float, affinity: float) -> float:
    """The c at which water × c + held(c) = mass. In the logarithm of c, Freundlich's infinite slope at zero is tame."""
    if mass <= 1e-200:
        return 0.0
    if power == 1:
        middle = water + scale - affinity * mass
        return 2 * mass / (middle + math.sqrt(middle * middle + 4 * water * affinity * mass))
    free, bound = math.log(water / mass), math.log(scale / mass)
    y = -max(free, bound / power)
    for _ in range(50):  # the function is convex, so Newton's method comes down from above
        one, other = math.exp(free + y), math.exp(bound + power * y)
        y -= (one + other - 1) / (one + power * other)
        if one + other - 1 < 1e-7:
            break
    return math.exp(y) if y > -600 else 0.0


class Isotherm(Section):
    """q = kd C, f C^r, or l1 l2 C / (1 + l1 C), in its own two units.

    From its highest concentration a place descends on a curve of the same kind through that point, with
    `desorption_r` or `desorption_l1`. Without them it goes back the way it came.
    """

    model: Literal["henry", "freundlich", "langmuir"]
    concentration_unit: str
    sorbed_unit: str
    kd: float | None = Field(default=None, gt=0)
    f: float | None = Field(default=None, gt=0)
    r: float | None = Field(default=None, gt=0, le=5)
    l1: float | None = Field(default=None, gt=0)
    l2: float | None = Field(default=None, gt=0)
    desorption_r: float | None = Field(default=None, gt=0)
    desorption_l1: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        known_unit(self.concentration_unit, CONCENTRATIONS), known_unit(self.sorbed_unit, AMOUNTS)
        given = {name.removeprefix("desorption_") for name in self.model_fields_set} - {
            "model",
            "concentration_unit",
            "sorbed_unit",
        }
        if given != set(PARAMETERS[self.model]) or None in (getattr(self, name) for name in given):
            raise InputError(
                f"The model '{self.model}' takes {' and '.join(PARAMETERS[self.model])}, and no others."
            )
        if (self.desorption_r or 0) > (self.r or math.inf) or (self.desorption_l1 or math.inf) < (
            self.l1 or 0
        ):
            raise InputError(
                "The desorption branch lies below the adsorption branch, so the soil would let go of salt sooner "
                "than it "
                "took it up, as if creating it. Keep desorption_r at or below r, and desorption_l1 at or above l1."
            )
        return self

    def form(self, reference: float | None = None) -> tuple[float, float, float, float, float]:
        """Scale, power and affinity for `held`, then the power and affinity of the way back.

        With a `reference` in kg/m³, for concentrations over that and amounts in m³ of such water per kg of soil.
        """
        power, affinity = self.r or 1.0, self.l1 or 0.0
        scale, unit = self.kd or self.f or affinity * (self.l2 or 0), 1.0
        if reference:
            unit = reference / CONCENTRATIONS[known_unit(self.concentration_unit, CONCENTRATIONS)]
            scale *= unit**power * AMOUNTS[known_unit(self.sorbed_unit, AMOUNTS)] / reference
        return (
            scale,
            power,
            affinity * unit,
            self.desorption_r or power,
            (self.desorption_l1 or affinity) * unit,
        )

    def to_toml(self) -> str:
        """The isotherm as the text of an isotherm.toml."""
        return toml_text(self.model_dump(exclude_none=True))

    def sorbed(self, concentration: Any, highest: Any = 0.0) -> Floats:
        """At concentrations, in a soil that has known the `highest`."""
        c, (scale, power, affinity, *back) = np.asarray(concentration, float), self.form()
        if (c < 0).any():
            raise InputError("A concentration is negative.")
        top, law = np.maximum(np.maximum(c, highest), 1e-300), held.py_func  # type: ignore[attr-defined]
        branch = np.vectorize(
            lambda at, most: (
                law(scale, power, affinity, most) * law(1, *back, at) / law(1, *back, most)
            )
        )
        return np.asarray(branch(c, top))


# Aoki's Tables 2.3.3 to 2.3.5: f, r, L1 and L2; r and L1 of desorption; q_v (per hour) and e of adsorption and of
# desorption.
_TABLES = {
    "toyoura": (0.45, 0.29, 4.68, 0.61, 0.10, 15.8, 0.14, 0.02, 0.04, 0.20),
    "kotohiki": (0.49, 0.24, 6.17, 0.63, 0.11, 13.1, 0.14, 0.03, 0.06, 0.15),
    "mikata": (1.96, 0.33, 4.16, 2.83, 0.12, 8.81, 0.67, 0.02, 0.28, 0.19),
    "biwako": (11.7, 0.49, 2.01, 20.5, 0.13, 10.5, 3.72, 0.04, 2.35, 0.14),
}
_UNITS: Any = {"concentration_unit": "%", "sorbed_unit": "meq/100g"}
PRESETS = {
    name: Isotherm(model="freundlich", f=row[0], r=row[1], desorption_r=row[4], **_UNITS)
    for name, row in _TABLES.items()
} | {
    f"{name}-langmuir": Isotherm(
        model="langmuir", l1=row[2], l2=row[3], desorption_l1=row[5], **_UNITS
    )
    for name, row in _TABLES.items()
}
"""Three sands and the clay of Lake Biwa."""
KINETICS = {name: {"adsorption": row[6:8], "desorption": row[8:]} for name, row in _TABLES.items()}
"""Kuo and Lotse's q_v and e for the same soils."""


def load_isotherm(source: str | os.PathLike[str]) -> Isotherm:
    """A preset by name, or the isotherm.toml of a fit."""
    if source in PRESETS:
        return PRESETS[str(source)]
    return validate(Isotherm, load_toml(source), str(source))
