"""Aquifer constants from a pumping test."""

from suimon.wells.pumptest.calibration import fit_pumptest
from suimon.wells.pumptest.result import PumpTest

__all__ = ["PumpTest", "fit_pumptest"]
