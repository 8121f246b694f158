"""Japan's four values of the flow duration curve, and the specific drought discharge."""

from suimon.baseflow.duration.job import low_flows
from suimon.baseflow.duration.result import LowFlows

__all__ = ["LowFlows", "low_flows"]
