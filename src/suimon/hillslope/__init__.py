"""Saturated and unsaturated flow in columns and slopes, and its lumping, after Hatta, Fujita and Yamanashi."""

from suimon.hillslope.effective import EffectiveRain, effective_rain
from suimon.hillslope.flow import Flow, run, run_column
from suimon.hillslope.lumping import Lump, lump
from suimon.hillslope.state import State, load_state

__all__ = [
    "EffectiveRain",
    "Flow",
    "Lump",
    "State",
    "effective_rain",
    "load_state",
    "lump",
    "run",
    "run_column",
]
