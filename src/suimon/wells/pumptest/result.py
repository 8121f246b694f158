"""The numbers of a pumping test."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.result import Files, Result
from suimon.fitting.parameters import table_records
from suimon.wells.pumptest import views

_JSON_KEYS = {"transmissivity": "transmissivity_m2_d", "resistance": "resistance_d"}


@dataclass(frozen=True, repr=False, eq=False)
class PumpTest(Result):
    """An aquifer's constants, fitted to a pumping test. `fit_pumptest` returns it.

    Its chart, for `plot`, is "Drawdown and its derivative".

    Attributes
    ----------
    source : str
        The name of the table.
    model : str
        "confined" or "leaky".
    rates : tuple of two arrays
        The days on which the rate changes, and the rate from each of them on, in m³/d.
    parameters : DataFrame
        The `transmissivity` in m²/d, the `storativity`, and for a leaky aquifer the aquitard's
        `resistance` in days. Each has its `value`, its `standard_error`, and a 95 % interval from
        `interval_low` to `interval_high`.
    readings : DataFrame
        Each reading's `well`, `distance_m`, `time_d`, `drawdown_m` and `weight`, the `fitted_m`
        drawdown, the derivative `log_derivative_m`, and its `phase`: 1 early, 2 radial flow, 3 a
        barrier, 4 a leak or a fixed head, and 0 where it has no derivative.
    rmse_m : float
        The weighted root mean square error.
    aicc : float
        Akaike's corrected information criterion. Of two models, the readings favour the lower.
    notes : tuple of str
        What was left out, and what to check.
    """

    source: str
    model: str
    rates: tuple[Floats, Floats]
    parameters: pd.DataFrame
    readings: pd.DataFrame
    rmse_m: float
    aicc: float
    notes: tuple[str, ...]

    _views = views

    def values(self) -> dict[str, Any]:
        """The keys of result.json."""
        table = self.parameters.rename(index=_JSON_KEYS)
        intervals = {
            key: [row["interval_low"], row["interval_high"]] for key, row in table.iterrows()
        }
        return {
            "model": self.model,
            "resistance_d": None,
            **table["value"],
            "intervals": intervals,
            "parameter_table": table_records(self.parameters),
            "rmse_m": self.rmse_m,
            "aicc": self.aicc,
        }

    def files(self) -> Files:
        """series.csv, which has the readings."""
        return {"series.csv": self.readings.set_index("well")}
