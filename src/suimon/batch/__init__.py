"""Any command over many files or values, on Dask."""

from suimon.batch.running import run
from suimon.batch.summary import Batch

__all__ = ["Batch", "run"]
