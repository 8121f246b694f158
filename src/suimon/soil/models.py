"""The models of retention and conductivity by name, and the parameters that each one has."""

import math
import re
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message
from suimon.soil import curves


class Slot(NamedTuple):
    """One parameter of a model.

    Attributes
    ----------
    place
        Its index in the array that `suimon.soil.curves` reads.
    unit
        Empty for a bare number.
    bounds
        The range that a fit searches.
    default
        Its value if it is not given. With None it must be, and NaN leaves it unknown.
    meaning
        Its plain name.
    """

    place: int
    unit: str
    bounds: tuple[float, float]
    default: float | None = None
    meaning: str = ""


class _Family(NamedTuple):
    """A retention law. The places of its slots count from the start of a mode."""

    kind: int
    slots: dict[str, Slot]


_HEADS = (1e-4, 1e12)
_INVERSE_HEADS = (1e-12, 1e16)
_HAVERKAMP_SCALES = (1e-6, 1e100)
_STEEPNESS = Message("steepness of retention")
_INVERSE_HEAD = Slot(curves.SCALE, "1/cm", _INVERSE_HEADS, meaning=Message("inverse scaling head"))
_FAMILIES = {
    "bc": _Family(
        curves.BC,
        {
            "hb": Slot(curves.SCALE, "cm", _HEADS, meaning=Message("bubbling head")),
            "lambda": Slot(curves.SHAPE, "", (1e-4, 1e3), meaning=Message("pore-size index")),
        },
    ),
    "vg": _Family(
        curves.VG,
        {
            "alpha": _INVERSE_HEAD,
            "n": Slot(curves.SHAPE, "", (1.0001, 1e3), meaning=_STEEPNESS),
        },
    ),
    "ko": _Family(
        curves.KO,
        {
            "hm": Slot(curves.SCALE, "cm", (1e-4, 1e30), meaning=Message("median pore's head")),
            "sigma": Slot(curves.SHAPE, "", (1e-3, 50.0), meaning=Message("spread of pore sizes")),
        },
    ),
    "ahuja": _Family(
        curves.AHUJA,
        {
            "a": _INVERSE_HEAD,
            "n": Slot(curves.SHAPE, "", (0.02, 100.0), meaning=_STEEPNESS),
        },
    ),
    "haverkamp": _Family(
        curves.HAVERKAMP,
        {
            "a": Slot(curves.SCALE, "", _HAVERKAMP_SCALES, meaning=Message("scale of retention")),
            "beta": Slot(curves.SHAPE, "", (0.02, 30.0), meaning=_STEEPNESS),
        },
    ),
    "gardner": _Family(curves.GARDNER, {"alpha": _INVERSE_HEAD}),
}

PRESETS = {
    "mualem": (0.5, 1.0, 2.0),
    "burdine": (2.0, 2.0, 1.0),
    "general": (0.5, 1.0, 2.0),
}
"""The exponents p, q and r of the conductivities that follow from the retention curve."""
CONDUCTIVITIES = (*PRESETS, "kozeny", "haverkamp", "gardner")

_OWN_CONDUCTIVITY = {"ahuja": "kozeny", "haverkamp": "haverkamp", "gardner": "gardner"}
"""The retention laws for which equation 53 has no closed form, and what each takes instead."""
_MODEL_NAME = re.compile(r"(?:(?P<repeat>dual|triple)-)?(?P<families>[a-z+]+)(-ch)?")
_REPEATS = {None: 1, "dual": 2, "triple": 3}
_MAX_MODES = 6


@cache
def modes(model: str, other_choices: tuple[str, ...] = ()) -> tuple[str, ...]:
    """The families in a name such as "vg", "dual-vg", "ko+bc" or "ko+bc-ch".

    The refusal of an unknown name also offers the caller's `other_choices`.
    """
    parsed = _MODEL_NAME.fullmatch(model)
    families = [model]
    if parsed:
        families = parsed["families"].split("+") * _REPEATS[parsed["repeat"]]
    if not set(families) <= _FAMILIES.keys():
        examples = [*_FAMILIES, "dual-vg", "dual-bc", "ko+bc", "ko+bc-ch", *other_choices]
        raise InputError(unknown("retention model", model, examples))

    if len(families) == 1:
        possible = families == [model]  # one mode has no head in common with another
    else:
        possible = len(families) <= _MAX_MODES and set(families).isdisjoint(_OWN_CONDUCTIVITY)
    if not possible:
        raise InputError(
            "The model '{model}' is not possible: a mix has two to six of bc, vg and ko.",
            model=model,
        )
    return tuple(families)


def symbol(name: str) -> str:
    """A parameter's name without the number of its mode: "n" for "n2"."""
    return name.rstrip("123456")


def is_fraction(name: str) -> bool:
    """Whether a parameter is a water content or a mode's weight."""
    return name.startswith(("theta", "w"))


@cache
def retention_slots(model: str) -> dict[str, Slot]:
    """The parameters of a retention model. In a mix, their names end in their mode's number."""
    families = modes(model)
    common_head = model.endswith("-ch")
    slots = {
        "theta_r": Slot(curves.THETA_R, "", (0, 1), 0.0, Message("residual water content")),
        "theta_s": Slot(curves.THETA_S, "", (0, 1), None, Message("saturated water content")),
    }
    if common_head:
        slots["h"] = Slot(curves.COMMON_HEAD, "cm", _HEADS, None, Message("head of every mode"))

    for number, family in enumerate(families, 1):
        own = _FAMILIES[family].slots
        if number < len(families):  # the last mode has the weight that is left
            own = {"w": Slot(curves.WEIGHT, "", (0, 1), None, Message("share of water")), **own}
        for name, slot in own.items():
            if common_head and slot.place == curves.SCALE:
                continue
            place = curves.MODES + (number - 1) * curves.MODE_SIZE + slot.place
            if len(families) == 1:
                slots[name] = slot._replace(place=place)
            else:
                meaning = Message("{meaning}, mode {number}", meaning=slot.meaning, number=number)
                slots[f"{name}{number}"] = slot._replace(place=place, meaning=meaning)

    slots["air_entry"] = Slot(curves.AIR_ENTRY, "cm", (0.01, 1e3), 0.0, Message("air-entry head"))
    return slots


@cache
def conductivity_slots(law: str) -> dict[str, Slot]:
    """The parameters of a conductivity model."""
    if law not in CONDUCTIVITIES:
        raise InputError(unknown("conductivity model", law, CONDUCTIVITIES))
    slots = {
        "ks": Slot(curves.KS, "cm/d", (1e-8, 1e8), math.nan, Message("saturated conductivity"))
    }
    scale = Message("scale of conductivity")
    steepness = Message("steepness of conductivity")
    if law in PRESETS:
        p, q, r = PRESETS[law]
        slots["p"] = Slot(curves.P, "", (-10, 30), p, Message("exponent of tortuosity"))
        slots["q"] = Slot(curves.Q, "", (0.05, 5), q, Message("exponent of pore size"))
        slots["r"] = Slot(curves.R, "", (0.05, 10), r, Message("exponent of the pore integral"))
    elif law == "haverkamp":
        slots["A"] = Slot(curves.K_SCALE, "", _HAVERKAMP_SCALES, math.nan, scale)
        slots["gamma"] = Slot(curves.K_SHAPE, "", (0.1, 30), math.nan, steepness)
    elif law == "gardner":
        slots["k_alpha"] = Slot(curves.K_SCALE, "1/cm", _INVERSE_HEADS, 0.0, steepness)
    else:
        slots["exponent"] = Slot(curves.P, "", (0.1, 200), math.nan, steepness)
    return slots


def usual_conductivity(model: str) -> str:
    """The conductivity model that goes with a retention model by default."""
    return _OWN_CONDUCTIVITY.get(model, "mualem")


def slots_of(model: str, law: str) -> dict[str, Slot]:
    """The parameters of retention, and then those of conductivity."""
    return retention_slots(model) | conductivity_slots(law)


@cache
def _blank(model: str, law: str) -> Floats:
    """The array of constants with the kinds of its laws, and no parameters yet."""
    families = modes(model)
    if law in PRESETS and model in _OWN_CONDUCTIVITY:
        raise InputError(
            "The '{law}' conductivity has no closed form for '{model}'. Use '{usual}' or 'kozeny'.",
            law=law,
            model=model,
            usual=usual_conductivity(model),
        )
    constants = np.zeros(curves.MODES + len(families) * curves.MODE_SIZE)
    constants[curves.Q] = 1.0
    constants[curves.K_LAW] = _FAMILIES[law].kind if law in _FAMILIES else curves.GENERAL
    by_mode = mode_rows(constants)
    by_mode[:, curves.KIND] = [_FAMILIES[family].kind for family in families]
    by_mode[:, curves.SHAPE] = 1.0
    return constants


def mode_rows(constants: Floats) -> Floats:
    """A view of a soil's array with a row for each mode."""
    return constants[curves.MODES :].reshape(-1, curves.MODE_SIZE)


def constants_of(model: str, law: str, values: Mapping[str, float]) -> Floats:
    """The array that `suimon.soil.curves` reads, before `prepare`."""
    constants = _blank(model, law).copy()
    for name, slot in slots_of(model, law).items():
        constants[slot.place] = values[name]
    return constants
