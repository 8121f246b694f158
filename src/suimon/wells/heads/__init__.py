"""One observation well's heads, from the weather."""

from suimon.wells.heads.calibration import fit_heads
from suimon.wells.heads.result import Heads
from suimon.wells.heads.simulation import simulate_heads
from suimon.wells.heads.state import WellState
from suimon.wells.heads.well_file import WellModel

__all__ = ["Heads", "WellModel", "WellState", "fit_heads", "simulate_heads"]
