"""Groundwater without a mesh: pumping tests, and the heads of one well."""

from suimon.wells.heads.calibration import Heads, WellState, fit_heads, simulate_heads
from suimon.wells.pumptest.calibration import PumpTest, fit_pumptest

__all__ = ["Heads", "PumpTest", "WellState", "fit_heads", "fit_pumptest", "simulate_heads"]
