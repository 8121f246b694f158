"""What every result can do."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import pandas as pd

from suimon.core.view import Chart, Table


class Result(ABC):
    """The immutable outcome of one job. Subclasses are frozen dataclasses with a `notes` field."""

    notes: tuple[str, ...]

    @property
    @abstractmethod
    def title(self) -> str:
        """The heading of the report."""

    @property
    @abstractmethod
    def headline(self) -> str:
        """The outcome, in a sentence or two of plain words."""

    @abstractmethod
    def values(self) -> dict[str, Any]:
        """The result's JSON keys, but for `notes`. NumPy numbers, NaN and timestamps are allowed."""

    @abstractmethod
    def summary(self) -> Sequence[Table]:
        """The short tables that a terminal or a notebook shows."""

    @abstractmethod
    def contents(self) -> Sequence[Chart | Table]:
        """The body of the report, in order."""

    def files(self) -> dict[str, pd.DataFrame | str]:
        """What is saved beside the report, by file name: a frame as CSV with its index, a string as it is."""
        return {}
