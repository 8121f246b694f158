"""Saturated and unsaturated flow in columns and slopes, and its lumping, after Hatta, Fujita and Yamanashi."""

from suimon.hillslope.effective import EffectiveRain, effective_rain
from suimon.hillslope.flow import Flow, run, run_column
from suimon.hillslope.lumping import Lump, lump

__all__ = ["EffectiveRain", "Flow", "Lump", "effective_rain", "lump", "run", "run_column"]
