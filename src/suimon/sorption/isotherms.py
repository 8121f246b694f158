"""Isotherms of sodium on soil (Aoki 2.3.1, 2.3.3), each with a branch of desorption (2.4.2)."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from suimon.core.arguments import checked
from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.messages import listing
from suimon.core.section import Section
from suimon.core.toml import toml_text
from suimon.numerics.lanes import inline

_MG_PER_MEQ = 58.44  # of NaCl
CONCENTRATIONS = {
    "%": 10.0,
    "kg/m3": 1.0,
    "g/l": 1.0,
    "mg/l": 1e-3,
    "ppm": 1e-3,
    "mol/l": _MG_PER_MEQ,
    "mmol/l": _MG_PER_MEQ / 1e3,
    "meq/l": _MG_PER_MEQ / 1e3,
}
"""Each unit of concentration, in kg of salt per m³ of water."""
AMOUNTS = {
    "meq/100g": _MG_PER_MEQ / 1e5,
    "cmol/kg": _MG_PER_MEQ / 1e5,
    "meq/kg": _MG_PER_MEQ / 1e6,
    "mmol/kg": _MG_PER_MEQ / 1e6,
    "mg/g": 1e-3,
    "g/kg": 1e-3,
    "mg/kg": 1e-6,
}
"""Each unit of the sorbed amount, in kg of salt per kg of dry soil."""
PARAMETERS = {"henry": ("kd",), "freundlich": ("f", "r"), "langmuir": ("l1", "l2")}
"""The constants of each isotherm."""

Concentrations = float | Floats | Sequence[Any] | pd.DataFrame


def known_unit(unit: str, units: Mapping[str, float]) -> str:
    """A unit as one of `units` spells it: in lower case, and without spaces."""
    plain = re.sub(r"\s", "", unit).lower()
    if plain not in units:
        raise InputError(unknown("unit", unit, units))
    return plain


@inline
def sorbed_amount(scale: float, power: float, affinity: float, c: float) -> float:
    """The sorbed amount q = scale c^power / (1 + affinity c), which is the form of all three laws.

    Freundlich's law has no affinity, Langmuir's a power of 1, and Henry's both.
    """
    raised = c if power == 1 else c**power
    return float(scale * raised / (1 + affinity * c))


@inline
def dissolved(mass: float, water: float, scale: float, power: float, affinity: float) -> float:
    """The concentration c at which the dissolved salt, water × c, and the sorbed make up `mass`."""
    if mass <= 1e-200:
        return 0.0
    if power == 1:  # the positive root of a quadratic, in the form that keeps its digits
        linear = water + scale - affinity * mass
        return 2 * mass / (linear + math.sqrt(linear * linear + 4 * water * affinity * mass))

    # Freundlich's curve is infinitely steep at zero, but tame in the logarithm of c. The sum of
    # the two shares is convex there, so Newton's method comes down steadily from above.
    log_water = math.log(water / mass)
    log_scale = math.log(scale / mass)
    log_c = -max(log_water, log_scale / power)
    for _ in range(50):
        dissolved_share = math.exp(log_water + log_c)
        sorbed_share = math.exp(log_scale + power * log_c)
        excess = dissolved_share + sorbed_share - 1
        log_c -= excess / (dissolved_share + power * sorbed_share)
        if excess < 1e-7:
            break
    return math.exp(log_c) if log_c > -600 else 0.0


def sorbed_amounts(scale: float, power: float, affinity: float, c: Floats) -> Floats:
    """The same as `sorbed_amount`, at an array of concentrations and with nothing to compile."""
    law = sorbed_amount.py_func  # type: ignore[attr-defined]
    amounts = [law(scale, power, affinity, one) for one in c.flat]
    return np.reshape(np.array(amounts, float), c.shape)


class Form(NamedTuple):
    """An isotherm as the constants of `sorbed_amount`: of adsorption, and then of desorption."""

    scale: float
    power: float
    affinity: float
    desorption_power: float
    desorption_affinity: float


class Isotherm(Section):
    """How much sodium, q, a soil holds at the concentration of salt C in its water.

    The laws are Henry's, q = kd C; Freundlich's, q = f C^r; and Langmuir's,
    q = l1 l2 C / (1 + l1 C). Their constants are bare numbers, in the isotherm's own two units.

    A soil lets go of salt less readily than it takes it up. From the highest concentration that
    it has known, it desorbs along a curve of the same law through that point, with
    `desorption_r` or `desorption_l1`.

    Examples
    --------
    >>> from suimon.sorption import Isotherm
    >>> sand = Isotherm(
    ...     model="freundlich",
    ...     concentration_unit="%",
    ...     sorbed_unit="meq/100g",
    ...     f=1.96,
    ...     r=0.33,
    ...     desorption_r=0.12,
    ... )
    >>> sand.sorbed([0.1, 1, 3.5]).round(2).tolist()
    [0.92, 1.96, 2.96]
    >>> sand.sorbed([0.1, 1, 3.5], highest=3.5).round(2).tolist()
    [1.93, 2.55, 2.96]
    """

    model: Literal["henry", "freundlich", "langmuir"] = Field(
        description="The law. Give its own constants and no others."
    )
    concentration_unit: str = Field(
        description="The unit of C, as NaCl: %, kg/m3, g/l, mg/l, ppm, mol/l, mmol/l or meq/l. "
        "1 % is 10 kg/m³, and a milliequivalent is 58.44 mg."
    )
    sorbed_unit: str = Field(
        description="The unit of q, per dry soil: meq/100g, cmol/kg, meq/kg, mmol/kg, mg/g, g/kg "
        "or mg/kg."
    )
    kd: float | None = Field(default=None, gt=0, description="Henry's distribution coefficient.")
    f: float | None = Field(
        default=None, gt=0, description="Freundlich's coefficient, which is q at C = 1."
    )
    r: float | None = Field(
        default=None, gt=0, le=5, description="Freundlich's exponent, usually below 1."
    )
    l1: float | None = Field(
        default=None,
        gt=0,
        description="Langmuir's affinity, which is 1 over the C at which the soil is half full.",
    )
    l2: float | None = Field(
        default=None, gt=0, description="Langmuir's capacity, which is the most that q can be."
    )
    desorption_r: float | None = Field(
        default=None,
        gt=0,
        description="Freundlich's exponent of desorption, at most `r`. Without it the soil "
        "desorbs along the curve of adsorption.",
    )
    desorption_l1: float | None = Field(
        default=None,
        gt=0,
        description="Langmuir's affinity of desorption, at least `l1`. Without it the soil "
        "desorbs along the curve of adsorption.",
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        known_unit(self.concentration_unit, CONCENTRATIONS)
        known_unit(self.sorbed_unit, AMOUNTS)
        needed = PARAMETERS[self.model]
        given = self.model_fields_set - {"model", "concentration_unit", "sorbed_unit"}
        constants = {name.removeprefix("desorption_") for name in given}
        if constants != set(needed) or not given.issuperset(needed):
            raise InputError(
                "The model '{model}' takes {names}, and no others.",
                model=self.model,
                names=listing(needed, last=" and "),
            )

        form = self._form()
        if form.desorption_power > form.power or form.desorption_affinity < form.affinity:
            raise InputError(
                "The desorption branch lies below the adsorption branch, so the soil would let go "
                "of salt sooner than it took it up, as if creating it. Keep desorption_r at or "
                "below r, and desorption_l1 at or above l1."
            )
        return self

    def _form(self) -> Form:
        power = self.r or 1.0
        affinity = self.l1 or 0.0
        return Form(
            scale=self.kd or self.f or affinity * (self.l2 or 0),
            power=power,
            affinity=affinity,
            desorption_power=self.desorption_r or power,
            desorption_affinity=self.desorption_l1 or affinity,
        )

    @checked
    def form(self, reference: float | None = None) -> Form:
        """The isotherm as q = scale C^power / (1 + affinity C), for a model of transport.

        Parameters
        ----------
        reference : float, optional
            A concentration in kg/m³, such as the sea's. With it, C is relative to that, and q is
            in m³ of such water per kg of soil. By default both are in the isotherm's own units.

        Returns
        -------
        tuple
            The scale, the power and the affinity, and then the last two of desorption.
        """
        form = self._form()
        if not reference:
            return form
        concentration_kg_m3 = CONCENTRATIONS[known_unit(self.concentration_unit, CONCENTRATIONS)]
        amount_kg_kg = AMOUNTS[known_unit(self.sorbed_unit, AMOUNTS)]
        own_reference = reference / concentration_kg_m3
        return form._replace(
            scale=form.scale * (own_reference**form.power * amount_kg_kg / reference),
            affinity=form.affinity * own_reference,
            desorption_affinity=form.desorption_affinity * own_reference,
        )

    @checked
    def sorbed(self, concentration: Concentrations, highest: Concentrations = 0.0) -> Floats:
        """The sorbed amount, in `sorbed_unit`.

        Parameters
        ----------
        concentration : float or array
            In `concentration_unit`.
        highest : float or array, default 0
            The highest concentration that the soil has known. Below it, the soil is desorbing.
        """
        try:
            c, known = np.broadcast_arrays(
                np.asarray(concentration, float), np.asarray(highest, float)
            )
        except (TypeError, ValueError):
            raise InputError(
                "Give the concentrations as bare numbers in {unit}, and as many highest ones or "
                "just one.",
                unit=self.concentration_unit,
            ) from None
        if (c < 0).any():
            raise InputError("A concentration is negative.")

        form = self._form()
        peak = np.maximum(np.maximum(c, known), 1e-300)
        at_peak = sorbed_amounts(form.scale, form.power, form.affinity, peak)
        desorption = (1.0, form.desorption_power, form.desorption_affinity)
        return np.asarray(
            at_peak * sorbed_amounts(*desorption, c) / sorbed_amounts(*desorption, peak)
        )

    def to_toml(self) -> str:
        """The isotherm as the text of an isotherm.toml, which `load_isotherm` reads."""
        return toml_text(self.model_dump(exclude_none=True))


@runtime_checkable
class HasIsotherm(Protocol):
    """A fit of an isotherm."""

    @property
    def isotherm(self) -> Isotherm | None:
        """The fitted isotherm."""
