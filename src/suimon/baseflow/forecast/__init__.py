"""If it does not rain, on which day does the river fall to a given flow?"""

from suimon.baseflow.forecast.job import recession
from suimon.baseflow.forecast.result import Recession

__all__ = ["Recession", "recession"]
