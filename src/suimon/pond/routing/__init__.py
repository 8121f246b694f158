"""`pond route`: a record, or one flood, through a given pond."""

from suimon.pond.routing.job import route
from suimon.pond.routing.result import Routing

__all__ = ["Routing", "route"]
