"""The paper's storage function and the extended one, as runoff models per plan area.

Each parameter has bounds around its value, within which training or a later fit may move it.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from suimon import runoff
from suimon.core.fields import with_unit
from suimon.hillslope.case import Case
from suimon.hillslope.lumping.constants import mobile_porosity
from suimon.hillslope.units import HOURS_PER_DAY, MM_H, MM_PER_CM
from suimon.runoff import Free, Model

_RESTRAINT = 0.02
"""How strongly a search holds the extended form's parameters near their starting values."""


class Forms(NamedTuple):
    """The paper's form, and the extended one at the values from which its training starts."""

    paper: Model
    extended: Model


def _free(value: float, unit: str, low: float, high: float) -> Free:
    """A parameter that a search may move between two bounds, and that starts within them."""
    start = min(max(value, low), high)
    return Free(value=with_unit(start, unit), bounds=with_unit((low, high), unit))


def forms_of(case: Case, constants: Mapping[str, float], storage_mm: float) -> Forms:
    """Both forms, from the paper's constants. They begin with the full model's storage.

    Its flow would be a poor guide to the start, since a seepage face runs dry.
    """
    cos_alpha = math.cos(case.angle)
    p1 = constants["p1"]
    # A depth per plan area is that per area of sloping ground, over cos α.
    k1 = constants["K1"] * cos_alpha ** (p1 - 1)
    storage_law = {
        "k1": _free(k1, "mm", low=k1 / 10, high=k1 * 3),
        "p1": _free(p1, "", low=max(p1 / 2, 0.01), high=min(4 * p1, 1.5)),
    }
    of_the_paper = storage_law | _loss_law(constants, cos_alpha)
    flow = max(HOURS_PER_DAY * (storage_mm / k1) ** (1 / p1), 1e-20)
    common: dict[str, Any] = {
        "bottom": "loss",
        "evaporation": "none",
        "start_flow": _free(flow, "mm/d", low=flow / 1000, high=flow * 10),
    }
    paper = runoff.Case(
        name="storage function",
        storage_function=runoff.StorageFunction(**of_the_paper),
        **common,
    )
    extended = runoff.Case(
        name="extended storage function",
        restraint=_RESTRAINT,
        extended=runoff.Extended(**of_the_paper, **_extensions(case, p1, flow)),
        channel=runoff.Channel(channel_time=_free(0.01, "d", low=0.001, high=0.5)),
        **common,
    )
    return Forms(paper.model, extended.model)


def _loss_law(constants: Mapping[str, float], cos_alpha: float) -> dict[str, Free]:
    """The constants of equation 37 per plan area. A closed base has none."""
    if not constants["K3"]:
        return {}
    p2 = constants["p2"]
    k2 = constants["K2"] * cos_alpha ** (p2 - 1)
    k3 = constants["K3"] / cos_alpha
    k4 = constants["K4"] / cos_alpha
    return {
        "k2": _free(k2, "mm/h", low=k2 / 20, high=k2 * 5),
        "p2": _free(p2, "", low=max(p2 / 3, 0.001), high=min(2 * p2, 20)),
        "k3": _free(k3, "mm/h", low=k3 / 2, high=k3 * 2),
        "k4": _free(k4, "mm/h", low=k4 / 10, high=k4 * 20),
    }


def _extensions(case: Case, p1: float, flow: float) -> dict[str, Free]:
    """First guesses for what the extended form adds, from the top layer and the starting flow."""
    top = case.layer[0]
    capacity = MM_PER_CM * top.thickness * mobile_porosity(top.laws) / math.cos(case.angle)
    intake = top.laws.parameters["ks"] * MM_H
    # When they pass rain at the rate ks, the stores on the way down fill a fifth of the pores.
    delay = 0.2 * capacity * intake**-p1
    exponent = _free(p1, "", low=max(p1 / 2, 0.01), high=1)
    start = _free(flow / 10, "mm/d", low=flow * 1e-5, high=flow * 3)
    return {
        "capacity": _free(capacity, "mm", low=capacity / 10, high=capacity * 3),
        "saturation_exponent": _free(15, "", low=1, high=100),
        "delay_storage": _free(delay, "mm", low=delay / 200, high=delay * 20),
        "delay_exponent": exponent,
        "intake": _free(intake, "mm/h", low=intake / 3, high=intake * 3),
        "dry_intake": _free(intake, "mm/h", low=intake / 10, high=intake * 30 + 100),
        "foot_share": _free(0.03, "", low=0.001, high=0.6),
        "wetting_storage": _free(delay, "mm", low=delay / 200, high=delay * 8),
        "wetting_exponent": exponent,
        "wetting_start": start,
        "delay_start": start,
    }
