"""A soil: its retention and conductivity curves, with their parameters in cm and days."""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from suimon.core.arguments import checked
from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message
from suimon.core.saving import Saveable
from suimon.core.units import Quantity, convert
from suimon.fitting.parameters import Amount
from suimon.soil import curves
from suimon.soil.models import (
    PRESETS,
    Slot,
    conductivity_slots,
    constants_of,
    is_fraction,
    slots_of,
    usual_conductivity,
)

CAPILLARY_CM2 = 0.149
"""Pore radius times suction, for clean water at 20 °C (Seki and Toride's equation 28)."""
HIGHEST_KS_CM_D = 8.64e6
"""1 m/s, as of the coarsest clean gravel. Darcy's law does not hold beyond it."""
CM_PER_KPA = 100 / 9.80665

Values = float | Quantity | Floats | Sequence[Any] | pd.DataFrame
"""One number or quantity, or an array or a list of them."""

_PRESSURE_UNIT = re.compile("Pa|bar")


def as_head(amount: Amount) -> Amount:
    """A pressure as a height of water, or the inverse of one as its inverse. Others are kept."""
    if _PRESSURE_UNIT.search(str(amount)):
        with suppress(InputError):
            return f"{convert(amount, 'kPa', '') * CM_PER_KPA!r} cm"
        with suppress(InputError):
            return f"{convert(amount, '1/kPa', '') * (1 / CM_PER_KPA)!r} 1/cm"
    return amount


@dataclass(frozen=True, init=False)
class Soil(Saveable):
    """The retention curve θ(h) and the conductivity curve K(h) of one soil.

    With suction s = −h, the water content is θ = θr + (θs − θr) Se. The models are those of Seki
    and Toride, and those that the papers on hillslopes use:

    ===============  =====================================  ===================================
    model            Se                                     parameters
    ===============  =====================================  ===================================
    ``"vg"``         (1 + (α s)ⁿ)^−m, with m = 1 − q / n    ``alpha`` (1/cm), ``n``
    ``"bc"``         (s / hb)^−λ above hb                   ``hb`` (cm), ``lambda_``
    ``"ko"``         the normal tail Q(ln(s / hm) / σ)      ``hm`` (cm), ``sigma``
    ``"dual-vg"``,   a weighted sum of two to six of the    ``w1``, ``alpha1``, ``n1``,
    ``"ko+bc"``, …   three above                            ``alpha2``, ``n2``, …
    ``"ko+bc-ch"``   the same with one common head          ``h`` (cm) for each hb, 1/α and hm
    ``"ahuja"``      1 / (1 + (a s)ⁿ)                       ``a`` (1/cm), ``n``
    ``"haverkamp"``  a / (a + s^β), with s in cm            ``a``, ``beta``
    ``"gardner"``    exp(−α s)                              ``alpha`` (1/cm)
    ===============  =====================================  ===================================

    ===============  =====================================  ===================================
    law              K / Ks                                 parameters
    ===============  =====================================  ===================================
    ``"mualem"``     Se^p (∫₀^Se s^−q / ∫₀¹ s^−q)^r         ``p``, ``q``, ``r``: 0.5, 1 and 2
    ``"burdine"``    the same                               ``p``, ``q``, ``r``: 2, 2 and 1
    ``"general"``    the same, with exponents that are fit  as Mualem's
    ``"kozeny"``     Se^β                                   ``exponent``
    ``"haverkamp"``  A / (A + s^γ)                          ``A``, ``gamma``
    ``"gardner"``    exp(−α s)                              ``k_alpha`` (1/cm), or the retention's
    ===============  =====================================  ===================================

    Parameters
    ----------
    model : str
        The retention model.
    law : str, optional
        The conductivity model. By default it is "mualem", but "kozeny" for Ahuja's retention, and
        their own for Haverkamp's and Gardner's.
    **parameters : float or quantity
        Those of the two tables, and these of every soil: ``theta_s``; ``theta_r``, by default 0;
        ``ks`` (cm/d), without which conductivities are NaN; and ``air_entry`` (cm), a suction up
        to which the soil stays saturated, by default 0. A bare number is in cm and days. A head
        may be given as a pressure, such as "2 kPa".

    Attributes
    ----------
    model, law : str
        The names of the two models.
    parameters : mapping
        Every parameter's value, in cm and days.
    constants : array
        For numba code, which calls ``suimon.soil.curves.state(soil.constants, head)``.

    Examples
    --------
    >>> from suimon.soil import Soil
    >>> loam = Soil("vg", theta_r=0.078, theta_s=0.43, alpha="3.6 1/m", n=1.56, ks="25 cm/d")
    >>> loam.theta([0, -100, -15000]).round(3).tolist()
    [0.43, 0.242, 0.088]
    >>> print(loam.conductivity("-1 kPa").round(1))
    5.3
    """

    model: str
    law: str
    parameters: Mapping[str, float]
    constants: Floats = field(compare=False, repr=False)

    @checked
    def __init__(self, model: str, law: str | None = None, **parameters: Amount) -> None:
        law = law or usual_conductivity(model)
        self._fill(model, law, _read_parameters(model, law, parameters))

    def _fill(self, model: str, law: str, values: dict[str, float]) -> None:
        _check_values(model, law, values)
        constants = constants_of(model, law, values)
        if not curves.prepare(constants):
            if values["theta_r"] >= values["theta_s"]:
                raise InputError("theta_r must be below theta_s.")
            raise InputError(
                "Each van Genuchten n must be above q = {q:g}, and the weights must sum to 1 or "
                "less.",
                q=constants[curves.Q],
            )
        vars(self).update(
            model=model, law=law, parameters=MappingProxyType(values), constants=constants
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return soil_from_values, (self.model, self.law, dict(self.parameters))

    @property
    def unknown(self) -> list[str]:
        """The parameters of conductivity that were neither given nor fitted."""
        return [name for name, value in self.parameters.items() if math.isnan(value)]

    @property
    def lowest_p(self) -> float:
        """The tortuosity p at or below which K does not fall as the soil dries.

        It is −2/m for Mualem and van Genuchten, and minus infinity for the laws without a p.
        """
        return curves.lowest_p(self.constants) if self.law in PRESETS else -math.inf

    def check_physical(self) -> None:
        """Raise an `InputError` if no real soil has this conductivity.

        A soil with such constants can be built, saved and drawn, but no flow is computed with it.
        """
        if self.parameters["ks"] > HIGHEST_KS_CM_D:
            raise InputError(
                "conductivity.ks is {ks:.3g} cm/d, which is above 1 m/s and more than any gravel "
                "passes. Check its unit, or fit the soil with a measured ks.",
                ks=self.parameters["ks"],
            )
        if self.parameters.get("p", 0.0) <= self.lowest_p:
            raise InputError(
                "conductivity.p is {p:g}, with which the conductivity would rise as the soil "
                "dries. For this retention curve, p must be above {lowest:.4g}. Mualem's value is "
                "0.5.",
                p=self.parameters["p"],
                lowest=self.lowest_p,
            )

    def to_toml(self) -> str:
        """The soil as the text of a soil.toml, which `load_soil` reads back to the last digit."""
        from suimon.soil.soil_file import soil_text

        return soil_text(self)

    def _states(self, head: Values) -> Floats:
        """θ, dθ/dh, K and dK/dh, each in the shape of `head`."""
        heads = _as_numbers(head, "cm", "head")
        return curves.states(self.constants, heads.ravel()).reshape(4, *heads.shape)

    @checked
    def theta(self, head: Values) -> Floats:
        """The volumetric water content.

        Parameters
        ----------
        head : float, quantity or array
            The pressure head, which is negative in unsaturated soil. Bare numbers are cm.
        """
        theta, _, _, _ = self._states(head)
        return np.asarray(theta)

    @checked
    def capacity(self, head: Values) -> Floats:
        """The specific water capacity dθ/dh, per cm.

        Parameters
        ----------
        head : float, quantity or array
            The pressure head, which is negative in unsaturated soil. Bare numbers are cm.
        """
        _, capacity, _, _ = self._states(head)
        return np.asarray(capacity)

    @checked
    def conductivity(self, head: Values) -> Floats:
        """The hydraulic conductivity, in cm/d.

        Parameters
        ----------
        head : float, quantity or array
            The pressure head, which is negative in unsaturated soil. Bare numbers are cm.
        """
        _, _, conductivity, _ = self._states(head)
        return np.asarray(conductivity)

    @checked
    def diffusivity(self, head: Values) -> Floats:
        """The conductivity over the capacity, in cm²/d. It is infinite in saturated soil.

        Parameters
        ----------
        head : float, quantity or array
            The pressure head, which is negative in unsaturated soil. Bare numbers are cm.
        """
        _, capacity, conductivity, _ = self._states(head)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            # Adding zero drops the sign of a capacity of -0.0.
            return np.where(conductivity == 0, 0.0, conductivity / (capacity + 0.0))

    @checked
    def head(self, theta: Values) -> Floats:
        """The pressure head in cm: 0 at or above θs, and minus infinity at or below θr.

        Parameters
        ----------
        theta : float or array
            The volumetric water content, as a fraction from 0 to 1.
        """
        thetas = _as_numbers(theta, "", "theta")
        impossible = thetas[(thetas < 0) | (thetas > 1)]
        if impossible.size:
            raise InputError(
                "theta is {theta:g}, and a water content lies from 0 to 1. Give it as a fraction, "
                "such as 0.3 for 30 %.",
                theta=impossible[0],
            )
        return curves.heads_at(self.constants, thetas.ravel()).reshape(thetas.shape)

    @checked
    def conductivity_at(self, theta: Values) -> Floats:
        """The hydraulic conductivity at a water content, in cm/d.

        Parameters
        ----------
        theta : float or array
            The volumetric water content, as a fraction from 0 to 1.
        """
        return self.conductivity(self.head(theta))

    @checked
    def pore_density(self, radius: Values) -> Floats:
        """The distribution of pore sizes dθ/dr, per cm (Seki and Toride's equation 26).

        Parameters
        ----------
        radius : float, quantity or array
            Of a pore. Bare numbers are cm.
        """
        suction = CAPILLARY_CM2 / _as_numbers(radius, "cm", "radius")
        return self.capacity(-suction) * suction**2 / CAPILLARY_CM2


@runtime_checkable
class HasSoil(Protocol):
    """A fit, or one of its curves."""

    @property
    def soil(self) -> Soil | None:
        """The fitted soil."""


def soil_from_values(model: str, law: str, values: dict[str, float]) -> Soil:
    """A soil from every one of its parameters, in cm and days and in the order of `slots_of`."""
    soil = object.__new__(Soil)
    soil._fill(model, law, values)
    return soil


_rebuilt = soil_from_values  # the name in soils that were pickled by version 0.1.0


def _read_parameters(model: str, law: str, given: Mapping[str, Amount]) -> dict[str, float]:
    """Every parameter in cm and days, with the defaults of those that are not given."""
    slots = slots_of(model, law)
    given = {name.rstrip("_"): value for name, value in given.items()}
    for name in given:
        if name not in slots:
            kind = Message("parameter of {model} with {law}", model=model, law=law)
            raise InputError(unknown(kind, name, slots))

    values = {}
    for name, slot in slots.items():
        value = given.get(name, slot.default)
        if value is None:
            raise _missing(name, slot, model, law)
        values[name] = _as_number(value, slot.unit, name)
    return values


def _missing(name: str, slot: Slot, model: str, law: str) -> InputError:
    if not slot.unit:
        return InputError(
            "{name} is missing. The model '{model}' with '{law}' needs it.",
            name=name,
            model=model,
            law=law,
        )
    return InputError(
        "{name} is missing. The model '{model}' with '{law}' needs it, in {unit}.",
        name=name,
        model=model,
        law=law,
        unit=slot.unit,
    )


def _check_values(model: str, law: str, values: Mapping[str, float]) -> None:
    for name, slot in slots_of(model, law).items():
        value = values[name]
        if is_fraction(name):
            if not 0 <= value <= 1:
                raise InputError(
                    "{name} is {value:g}. It is a fraction, from 0 to 1.", name=name, value=value
                )
        elif value <= 0 and name != "p" and value != slot.default:
            raise InputError("{name} is {value:g}. It must be above zero.", name=name, value=value)
        elif not math.isfinite(value) and name not in conductivity_slots(law):
            raise InputError(
                "{name} is {value:g}. It must be a finite number.", name=name, value=value
            )
    if law == "gardner" and model != "gardner" and not values["k_alpha"]:
        raise InputError(
            "k_alpha is missing. Gardner's conductivity needs it, unless the retention is his too."
        )


def _as_number(value: Any, unit: str, name: str) -> float:
    """A quantity in `unit`. A bare number is taken to be in it already."""
    if isinstance(value, numbers.Real) or (isinstance(value, np.ndarray) and value.ndim == 0):
        return float(value)
    return convert(as_head(value), unit, name)


def _as_numbers(values: Any, unit: str, name: str) -> Floats:
    """The same for an array of any shape."""
    try:
        return np.array(values, float)
    except (TypeError, ValueError):
        entries = np.array(values, object)
    converted = [_as_number(entry, unit, name) for entry in entries.flat]
    return np.reshape(converted, entries.shape)
