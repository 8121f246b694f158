"""Groundwater in plan view, after Aoki: `run` a case, `fit` it to heads, or ask which heads to `observe`."""

from suimon.aquifer.calibration import Fit, fit
from suimon.aquifer.heads import Heads, WellState, fit_heads, simulate_heads
from suimon.aquifer.planning.front import plan
from suimon.aquifer.planning.result import Plans
from suimon.aquifer.pumptest import PumpTest, fit_pumptest
from suimon.aquifer.scenarios import Scenarios
from suimon.aquifer.simulation import Simulation
from suimon.aquifer.study import run
from suimon.aquifer.survey import Survey, observe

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
