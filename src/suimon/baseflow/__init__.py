"""Base flow in closed form, after Fukushima and Tanaka."""

from suimon.baseflow.course import Course, Spell
from suimon.baseflow.duration import LowFlows, low_flows
from suimon.baseflow.forecast import Recession, recession
from suimon.baseflow.stores import Evaporation, Stores

__all__ = [
    "Course",
    "Evaporation",
    "LowFlows",
    "Recession",
    "Spell",
    "Stores",
    "low_flows",
    "recession",
]
