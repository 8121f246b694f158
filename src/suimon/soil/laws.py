"""A soil: the names of its two laws, and their parameters in cm and days."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.units import convert
from suimon.fitting.parameters import Amount
from suimon.soil import curves as c

CAPILLARY_CM2 = 0.149
"""Pore radius times suction, for clean water at 20 °C (28)."""
HIGHEST_KS_CM_D = 8.64e6
"""1 m/s, as of the coarsest clean gravel. Darcy's law does not hold beyond it."""

CM_PER_KPA = 100 / 9.80665


def as_head(amount: Amount) -> Amount:
    """A quantity in pascals, or per pascal, in terms of the height of water. Others are left as they are."""
    for unit, head, scale in (("kPa", "cm", CM_PER_KPA), ("1/kPa", "1/cm", 1 / CM_PER_KPA)):
        if re.search("Pa|bar", str(amount)):
            with suppress(InputError):
                return f"{convert(amount, unit, '') * scale!r} {head}"
    return amount


class Slot(NamedTuple):
    """A parameter's place among the constants, its unit, the range that a fit searches, and its value if left out."""

    place: int
    unit: str
    bounds: tuple[float, float]
    default: float | None = None


_HEADS, _INVERSE = (1e-4, 1e12), (1e-12, 1e16)
_FAMILIES = {
    "bc": (c.BC, ("hb", "cm", _HEADS), ("lambda", (1e-4, 1e3))),
    "vg": (c.VG, ("alpha", "1/cm", _INVERSE), ("n", (1.0001, 1e3))),
    "ko": (c.KO, ("hm", "cm", (1e-4, 1e30)), ("sigma", (1e-3, 50.0))),
    "ahuja": (c.AHUJA, ("a", "1/cm", _INVERSE), ("n", (0.02, 100.0))),
    "haverkamp": (c.HAVERKAMP, ("a", "", (1e-6, 1e100)), ("beta", (0.02, 30.0))),
    "gardner": (c.GARDNER, ("alpha", "1/cm", _INVERSE), None),
}
_COUNTS = {"dual": 2, "triple": 3}
PRESETS = {"mualem": (0.5, 1.0, 2.0), "burdine": (2.0, 2.0, 1.0), "general": (0.5, 1.0, 2.0)}
CONDUCTIVITIES = (*PRESETS, "kozeny", "haverkamp", "gardner")
_OWN = {"ahuja": "kozeny", "haverkamp": "haverkamp", "gardner": "gardner"}


@cache
def modes(model: str) -> tuple[str, ...]:
    """The families in a name such as "vg", "dual-vg", "ko+bc" or, with a common head, "ko+bc-ch"."""
    found = re.fullmatch(r"(?:(dual|triple)-)?([a-z+]+)(-ch)?", model)
    names = found[2].split("+") * _COUNTS.get(found[1], 1) if found else [model]
    if not set(names) <= _FAMILIES.keys():
        raise InputError(
            unknown(
                "retention model", model, [*_FAMILIES, "dual-vg", "dual-bc", "ko+bc", "ko+bc-ch"]
            )
        )
    if (
        (len(names) > 1 and set(names) & _OWN.keys())
        or len(names) > 6
        or (len(names) == 1 and names != [model])
    ):
        raise InputError(
            f"The model '{model}' is not possible: a mix has two to six of bc, vg and ko."
        )
    return tuple(names)


@cache
def retention_slots(model: str) -> dict[str, Slot]:
    names, common = modes(model), model.endswith("-ch")
    slots = {"theta_r": Slot(c.THETA_R, "", (0, 1), 0.0), "theta_s": Slot(c.THETA_S, "", (0, 1))}
    if common:
        slots["h"] = Slot(c.COMMON_HEAD, "cm", _HEADS)
    for number, name in enumerate(names, 1):
        _, (scale, unit, bounds), shape = _FAMILIES[name]
        at, mark = c.MODES + (number - 1) * c.MODE_SIZE, str(number) * (len(names) > 1)
        if number < len(names):
            slots[f"w{mark}"] = Slot(at + c.WEIGHT, "", (0, 1))
        if not common:
            slots[scale + mark] = Slot(at + c.SCALE, unit, bounds)
        if shape:
            slots[shape[0] + mark] = Slot(at + c.SHAPE, "", shape[1])
    return slots | {"air_entry": Slot(c.AIR_ENTRY, "cm", (0.01, 1e3), 0.0)}


@cache
def conductivity_slots(law: str) -> dict[str, Slot]:
    if law not in CONDUCTIVITIES:
        raise InputError(unknown("conductivity model", law, CONDUCTIVITIES))
    slots = {"ks": Slot(c.KS, "cm/d", (1e-8, 1e8), math.nan)}
    if law in PRESETS:
        p, q, r = PRESETS[law]
        return slots | {
            "p": Slot(c.P, "", (-10, 30), p),
            "q": Slot(c.Q, "", (0.05, 5), q),
            "r": Slot(c.R, "", (0.05, 10), r),
        }
    if law == "haverkamp":
        return slots | {
            "A": Slot(c.K_SCALE, "", (1e-6, 1e100), math.nan),
            "gamma": Slot(c.K_SHAPE, "", (0.1, 30), math.nan),
        }
    if law == "gardner":
        return slots | {"k_alpha": Slot(c.K_SCALE, "1/cm", _INVERSE, 0.0)}
    return slots | {"exponent": Slot(c.P, "", (0.1, 200), math.nan)}


def usual_conductivity(model: str) -> str:
    return _OWN.get(model, "mualem")


@cache
def _blank(model: str, law: str) -> Floats:
    names = modes(model)
    if law in PRESETS and model in _OWN:
        raise InputError(
            f"The '{law}' conductivity has no closed form for '{model}'. Use '{_OWN[model]}' or 'kozeny'."
        )
    constants = np.zeros(c.MODES + len(names) * c.MODE_SIZE)
    constants[c.Q], constants[c.K_LAW] = 1.0, _FAMILIES[law][0] if law in _FAMILIES else c.GENERAL
    constants[c.MODES + c.KIND :: c.MODE_SIZE] = [_FAMILIES[name][0] for name in names]
    constants[c.MODES + c.SHAPE :: c.MODE_SIZE] = 1.0
    return constants


def slots_of(model: str, law: str) -> dict[str, Slot]:
    return retention_slots(model) | conductivity_slots(law)


def constants_of(model: str, law: str, values: Mapping[str, float]) -> Floats:
    """The array that `curves` reads, before `prepare`."""
    constants = _blank(model, law).copy()
    for name, slot in slots_of(model, law).items():
        constants[slot.place] = values[name]
    return constants


@dataclass(frozen=True, init=False)
class Soil:
    """`Soil("vg", theta_r=0.08, theta_s=0.43, alpha="3.6 1/m", n=1.56, ks="25 cm/d")`; bare numbers are cm and days.

    Methods take pressure heads in cm, negative when unsaturated. Without `ks`, conductivities are NaN. Compiled code
    calls `suimon.soil.curves.state(soil.constants, head)`. Write the keyword `lambda` as `lambda_`.
    """

    model: str
    law: str
    parameters: Mapping[str, float]
    constants: Floats = field(compare=False, repr=False)

    def __init__(self, model: str, law: str | None = None, **parameters: Amount) -> None:
        law = law or usual_conductivity(model)
        slots, given = (
            slots_of(model, law),
            {name.rstrip("_"): value for name, value in parameters.items()},
        )
        for name in given.keys() - slots.keys():
            raise InputError(unknown(f"parameter of {model} with {law}", name, slots))
        values = {}
        for name, (_, unit, _, default) in slots.items():
            if (value := given.get(name, default)) is None:
                raise InputError(
                    f"{name} is missing. The model '{model}' with '{law}' needs it{unit and f', in {unit}'}."
                )
            values[name] = value = (
                convert(as_head(value), unit, name) if isinstance(value, str) else float(value)
            )
            if name.startswith(("theta", "w")):
                if not 0 <= value <= 1:
                    raise InputError(f"{name} is {value:g}. It is a fraction, from 0 to 1.")
            elif value <= 0 and name != "p" and value != default:
                raise InputError(f"{name} is {value:g}. It must be above zero.")
            elif not math.isfinite(value) and name not in conductivity_slots(law):
                raise InputError(f"{name} is {value:g}. It must be a finite number.")
        if law == "gardner" and model != "gardner" and not values["k_alpha"]:
            raise InputError(
                "k_alpha is missing. Gardner's conductivity needs it, unless the retention is his too."
            )
        constants = constants_of(model, law, values)
        if not c.prepare(constants):
            raise InputError(
                "theta_r must be below theta_s."
                if values["theta_r"] >= values["theta_s"]
                else f"Each van Genuchten n must be above q = {constants[c.Q]:g}, and the weights must sum to 1 "
                "or less."
            )
        vars(self).update(
            model=model, law=law, parameters=MappingProxyType(values), constants=constants
        )

    @property
    def unknown(self) -> list[str]:
        """The parameters of conductivity that were neither given nor fitted."""
        return [name for name, value in self.parameters.items() if math.isnan(value)]

    @property
    def lowest_p(self) -> float:
        """The tortuosity p at or below which K does not fall as the soil dries: −2/m for Mualem and van Genuchten.

        It is minus infinity for the laws without a p, whose conductivity always falls.
        """
        return c.lowest_p(self.constants) if self.law in PRESETS else -math.inf

    def check_physical(self) -> None:
        """Raise an `InputError` if no real soil has this conductivity.

        A soil with such constants can be built, saved and drawn, but no flow is computed with it.
        """
        if self.parameters["ks"] > HIGHEST_KS_CM_D:
            raise InputError(
                f"conductivity.ks is {self.parameters['ks']:.3g} cm/d, which is above 1 m/s and more than any gravel "
                "passes. Check its unit, or fit the soil with a measured ks."
            )
        if self.parameters.get("p", 0.0) <= self.lowest_p:
            raise InputError(
                f"conductivity.p is {self.parameters['p']:g}, with which the conductivity would rise as the soil "
                f"dries. For this retention curve, p must be above {self.lowest_p:.4g}. Mualem's value is 0.5."
            )

    def to_toml(self) -> str:
        """The soil as the text of a soil.toml, which `load_soil` reads back to the last digit."""
        from suimon.soil.soil_file import soil_text

        return soil_text(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.model, self.law, dict(self.parameters))

    def _at(self, head: Any) -> Floats:
        return c.states(self.constants, np.array(head, float).ravel()).reshape(4, *np.shape(head))

    def theta(self, head: Any) -> Floats:
        return np.asarray(self._at(head)[0])

    def capacity(self, head: Any) -> Floats:
        """dθ/dh, per cm."""
        return np.asarray(self._at(head)[1])

    def conductivity(self, head: Any) -> Floats:
        """In cm/d."""
        return np.asarray(self._at(head)[2])

    def head(self, theta: Any) -> Floats:
        """0 at or above θs, and minus infinity at or below θr."""
        return c.heads_at(self.constants, np.array(theta, float).ravel()).reshape(np.shape(theta))

    def conductivity_at(self, theta: Any) -> Floats:
        return self.conductivity(self.head(theta))

    def diffusivity(self, head: Any) -> Floats:
        """K over the capacity, in cm²/d; infinite when saturated."""
        _, capacity, conductivity, _ = self._at(head)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.where(conductivity == 0, 0.0, conductivity / (capacity + 0.0))

    def pore_density(self, radius: Any) -> Floats:
        """dθ/dr (26), for pore radii in cm."""
        suction = CAPILLARY_CM2 / np.asarray(radius, float)
        return self.capacity(-suction) * suction**2 / CAPILLARY_CM2


def _rebuilt(model: str, law: str, parameters: dict[str, float]) -> Soil:
    return Soil(model, law, **parameters)
