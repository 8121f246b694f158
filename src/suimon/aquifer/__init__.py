"""Groundwater in plan view, after Aoki: `run` a case, `fit` it to heads, or ask which heads to `observe`."""

from suimon.aquifer.flow.simulation import Simulation
from suimon.aquifer.hybrid.scenarios import Scenarios
from suimon.aquifer.inverse.calibration import Fit, fit
from suimon.aquifer.inverse.survey import Survey, observe
from suimon.aquifer.planning.front import plan
from suimon.aquifer.planning.result import Plans
from suimon.aquifer.study import run
from suimon.wells.heads.calibration import Heads, WellState, fit_heads, simulate_heads
from suimon.wells.pumptest.calibration import PumpTest, fit_pumptest

__all__ = [
    "Fit",
    "Heads",
    "Plans",
    "PumpTest",
    "Scenarios",
    "Simulation",
    "Survey",
    "WellState",
    "fit",
    "fit_heads",
    "fit_pumptest",
    "observe",
    "plan",
    "run",
    "simulate_heads",
]
