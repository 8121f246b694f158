"""The laws of the outlets: flow in m³/s against head in m."""

import math
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from suimon.core.arrays import Floats

if TYPE_CHECKING:
    from suimon.pond.case import Outlet

AnOutlet = TypeVar("AnOutlet", bound="Outlet")

GRAVITY = 9.80665
ORIFICE = 0.6
"""The discharge coefficient of a sharp-edged orifice."""
WEIR = 1.7
"""The coefficient of a broad-crested weir, in m^0.5/s."""
SWITCH = 1e-7
"""The head in m over which a pump comes on."""


def _orifice_flow(head: Floats, diameter: float, coefficient: float) -> Floats:
    """Q = C (π/4) D² √(2 g h), with the head h above the orifice's centre."""
    return np.asarray(coefficient * math.pi / 4 * diameter**2 * np.sqrt(2 * GRAVITY * head))


def _equivalent_head(depth: Floats, diameter: float) -> Floats:
    """The head on the centre that gives the flow of water this deep above an orifice's invert.

    Up to its crown the orifice is a weir, whose flow grows as depth^1.5. The two laws meet there.
    """
    fullness = depth / diameter
    return diameter * np.where(fullness < 1, fullness**3 / 2, fullness - 0.5)


def _weir_flow(head: Floats, length: float, coefficient: float) -> Floats:
    """Q = C L h^1.5."""
    return coefficient * length * head**1.5


def discharge(outlet: "Outlet", level: Floats) -> Floats:
    """The flow of an outlet when the pond stands at these levels."""
    head = np.maximum(level - outlet.height, 0)
    if outlet.rating:
        heads, flows = np.transpose(outlet.rating)
        flow = np.interp(head, heads, flows)
    elif outlet.diameter:
        if outlet.height_of == "invert":
            head = _equivalent_head(head, outlet.diameter)
        flow = _orifice_flow(head, outlet.diameter, outlet.coefficient or ORIFICE)
    elif outlet.length:
        flow = _weir_flow(head, outlet.length, outlet.coefficient or WEIR)
    elif outlet.flow:
        flow = np.full_like(head, outlet.flow)
    else:
        assert outlet.flow_at_1m is not None
        assert outlet.exponent is not None
        flow = outlet.flow_at_1m * head**outlet.exponent
    return np.where(head > 0, flow, 0.0)


def scaled(outlet: AnOutlet, factor: float) -> AnOutlet:
    """The outlet with `factor` times its orifice's area, its crest's length, or else its flow."""
    size: dict[str, Any]
    if outlet.diameter:
        size = {"diameter": outlet.diameter * math.sqrt(factor)}
    elif outlet.length:
        size = {"length": outlet.length * factor}
    elif outlet.flow:
        size = {"flow": outlet.flow * factor}
    elif outlet.flow_at_1m:
        size = {"flow_at_1m": outlet.flow_at_1m * factor}
    else:
        size = {"rating": tuple((head, flow * factor) for head, flow in outlet.rating)}
    return outlet.model_copy(update=size)


def is_shallow(outlet: "Outlet", level: float) -> bool:
    """Whether water at this level barely covers an orifice that its law takes as submerged."""
    if not outlet.diameter or outlet.height_of != "centre":
        return False
    return 0 < level - outlet.height < outlet.diameter
