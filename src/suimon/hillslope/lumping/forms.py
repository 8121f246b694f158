"""The paper's storage function and the extended one, as runoff models per plan area.

Each parameter has bounds around its value, within which training or a later fit may move it.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from suimon.core.messages import Message
from suimon.hillslope.case import Case
from suimon.hillslope.lumping.constants import mobile_porosity
from suimon.hillslope.units import HOURS_PER_DAY, MM_H, MM_PER_CM
from suimon.runoff import Model
from suimon.runoff.model_file import model_from

_RESTRAINT = 0.02
"""How strongly a search holds the extended form's parameters near their starting values."""


class Forms(NamedTuple):
    """The paper's form, and the extended one at the values from which its training starts."""

    paper: Model
    extended: Model


class _Free(NamedTuple):
    """A parameter that a search may move between two bounds."""

    value: float
    unit: str
    low: float
    high: float

    def as_entry(self) -> dict[str, Any]:
        """As a model's table takes it, with every digit."""
        value = min(max(self.value, self.low), self.high)
        return {
            "value": f"{value!r} {self.unit}",
            "bounds": [f"{self.low!r} {self.unit}", f"{self.high!r} {self.unit}"],
        }


def _table(parameters: Mapping[str, _Free]) -> dict[str, Any]:
    return {name: parameter.as_entry() for name, parameter in parameters.items()}


def forms_of(case: Case, constants: Mapping[str, float], storage_mm: float) -> Forms:
    """Both forms, from the paper's constants. They begin with the full model's storage.

    Its flow would be a poor guide to the start, since a seepage face runs dry.
    """
    cos_alpha = math.cos(case.angle)
    p1 = constants["p1"]
    # A depth per plan area is that per area of sloping ground, over cos α.
    k1 = constants["K1"] * cos_alpha ** (p1 - 1)
    storage_law = {
        "k1": _Free(k1, "mm", low=k1 / 10, high=k1 * 3),
        "p1": _Free(p1, "", low=max(p1 / 2, 0.01), high=min(4 * p1, 1.5)),
    }
    of_the_paper = storage_law | _loss_law(constants, cos_alpha)
    flow = max(HOURS_PER_DAY * (storage_mm / k1) ** (1 / p1), 1e-20)
    common = {
        "bottom": "loss",
        "evaporation": "none",
        "start_flow": _Free(flow, "mm/d", low=flow / 1000, high=flow * 10).as_entry(),
    }
    paper = common | {"name": "storage function", "storage_function": _table(of_the_paper)}
    extended = common | {
        "name": "extended storage function",
        "restraint": _RESTRAINT,
        "extended": _table(of_the_paper | _extensions(case, p1, flow)),
        "channel": _table({"channel_time": _Free(0.01, "d", low=0.001, high=0.5)}),
    }
    source = Message("the slope")
    return Forms(model_from(paper, source), model_from(extended, source))


def _loss_law(constants: Mapping[str, float], cos_alpha: float) -> dict[str, _Free]:
    """The constants of equation 37 per plan area. A closed base has none."""
    if not constants["K3"]:
        return {}
    p2 = constants["p2"]
    k2 = constants["K2"] * cos_alpha ** (p2 - 1)
    k3 = constants["K3"] / cos_alpha
    k4 = constants["K4"] / cos_alpha
    return {
        "k2": _Free(k2, "mm/h", low=k2 / 20, high=k2 * 5),
        "p2": _Free(p2, "", low=max(p2 / 3, 0.001), high=min(2 * p2, 20)),
        "k3": _Free(k3, "mm/h", low=k3 / 2, high=k3 * 2),
        "k4": _Free(k4, "mm/h", low=k4 / 10, high=k4 * 20),
    }


def _extensions(case: Case, p1: float, flow: float) -> dict[str, _Free]:
    """First guesses for what the extended form adds, from the top layer and the starting flow."""
    top = case.layer[0]
    capacity = MM_PER_CM * top.thickness * mobile_porosity(top.laws) / math.cos(case.angle)
    intake = top.laws.parameters["ks"] * MM_H
    # When they pass rain at the rate ks, the stores on the way down fill a fifth of the pores.
    delay = 0.2 * capacity * intake**-p1
    exponent = _Free(p1, "", low=max(p1 / 2, 0.01), high=1)
    start = _Free(flow / 10, "mm/d", low=flow * 1e-5, high=flow * 3)
    return {
        "capacity": _Free(capacity, "mm", low=capacity / 10, high=capacity * 3),
        "saturation_exponent": _Free(15, "", low=1, high=100),
        "delay_storage": _Free(delay, "mm", low=delay / 200, high=delay * 20),
        "delay_exponent": exponent,
        "intake": _Free(intake, "mm/h", low=intake / 3, high=intake * 3),
        "dry_intake": _Free(intake, "mm/h", low=intake / 10, high=intake * 30 + 100),
        "foot_share": _Free(0.03, "", low=0.001, high=0.6),
        "wetting_storage": _Free(delay, "mm", low=delay / 200, high=delay * 8),
        "wetting_exponent": exponent,
        "wetting_start": start,
        "delay_start": start,
    }
