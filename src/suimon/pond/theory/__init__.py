"""`pond theory`: risk, release or storage from the other two, for the paper's floods."""

from suimon.pond.theory.job import theory
from suimon.pond.theory.result import Theory

__all__ = ["Theory", "theory"]
