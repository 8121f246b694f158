"""The numbers that the theory gives."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from suimon.core.result import Files, Result
from suimon.pond.theory import critical, views
from suimon.pond.triangles import Floods


@dataclass(frozen=True, repr=False, eq=False)
class Theory(Result):
    """A pond on an equi-risk line of triangular floods, as `theory` gives it.

    `plot` draws "The equi-risk line" and "A flood that just fills the pond".

    Attributes
    ----------
    floods : Floods
        The floods, and the exponent of the pond's law.
    risk : float
        The chance that one flood fails.
    release : float
        The allowed outflow, in mean peaks.
    storage : float
        The pond's volume, in mean peak × mean duration.
    error : float or None
        The standard error of a risk that was sampled.
    line : DataFrame
        The ``storage`` of this risk by release, beside ``shortcut_fitted`` and
        ``shortcut_by_formula`` of equation 1.
    s : float
        The exponent with which equation 1 fits the line best.
    s_formula : float
        That exponent by equation 25.
    lag : float
        The delay of the release, in mean durations.
    means : tuple or None
        The mean peak in m³/s and the mean duration in s, if they were given.
    notes : tuple of str
        What was assumed or not used.
    """

    floods: Floods
    risk: float
    release: float
    storage: float
    error: float | None
    line: pd.DataFrame
    s: float
    s_formula: float
    lag: float
    means: tuple[float, float] | None
    notes: tuple[str, ...]

    _views = views

    @property
    def release_m3_s(self) -> float:
        """The release with its unit. It is NaN unless the means were given."""
        peak, _ = self.means or (math.nan, math.nan)
        return self.release * peak

    @property
    def storage_m3(self) -> float:
        """The storage with its unit. It is NaN unless the means were given."""
        peak, duration = self.means or (math.nan, math.nan)
        return self.storage * peak * duration

    @property
    def storage_with_lag(self) -> float | None:
        """The storage and the water that a lag delays, in mean peak × mean duration."""
        flood = self.critical_flood() if self.lag else None
        return None if flood is None else float(flood["held"].max())

    def critical_flood(self) -> pd.DataFrame | None:
        """The flood of equal peak and duration that just fills the pond, counted in the means.

        Returns
        -------
        DataFrame or None
            By time: the ``inflow``, the ``release``, the water ``stored``, and as ``held`` that
            with the water which the lag delays. It is None if the release or the storage is zero.
        """
        if not self.release or not self.storage:
            return None
        return critical.critical_flood(self.floods, self.release, self.storage, self.lag)

    def values(self) -> dict[str, Any]:
        """The figures of result.json."""
        return {
            "risk": self.risk,
            "risk_standard_error": self.error,
            "release": self.release,
            "storage": self.storage,
            "release_m3_s": self.release_m3_s,
            "storage_m3": self.storage_m3,
            "storage_with_lag": self.storage_with_lag,
            "s": self.s,
            "s_formula": self.s_formula,
        }

    def files(self) -> Files:
        """line.csv."""
        return {"line.csv": self.line}
