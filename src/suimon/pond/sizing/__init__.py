"""`pond size`: equi-risk lines and designs from a whole record."""

from suimon.pond.sizing.job import size
from suimon.pond.sizing.result import Sizing

__all__ = ["Sizing", "size"]
