"""The correction of release 0.1, for programs that import it as `outlook.Errors`.

Forecasts now use `correction.learn`, which also holds when they start on a wet day.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear

from suimon.baseflow.hindcast import dry_days
from suimon.core.arrays import Floats
from suimon.fitting.scores import FLOOR_SHARE
from suimon.fitting.uncertainty import BAND_LEVEL

_LONGEST_LEAD_D = 30
_FORGOTTEN_D = 120
_FEWEST_PAIRS = 30
_BOUNDS = ([-np.inf, 0, -1], [np.inf, 1, 0.5])
"""Of the offset, the weight of the starting error, and the weight of the model's fall."""


@dataclass(frozen=True)
class Errors:
    """How the error in the logarithm of flow carries on through rainless days.

    At each of the `leads` it is regressed on the error at the start and on the model's fall since.
    `terms` has rows for the offset, those two weights, and the residuals' standard deviation.
    """

    floor: float
    leads: Floats
    terms: Floats

    @classmethod
    def learn(cls, daily: pd.DataFrame) -> "Errors | None":
        """The errors of a model's daily series, or None if too few dry days were observed."""
        if "observed_mm" not in daily or not daily["observed_mm"].mean() > 0:
            return None
        floor = FLOOR_SHARE * daily["observed_mm"].mean()
        simulated = np.log(daily["discharge_mm"].to_numpy() + floor)
        error = np.log(daily["observed_mm"].to_numpy() + floor) - simulated
        dry = dry_days(daily["precip_mm"].to_numpy())

        rows = []
        for lead in range(1, _LONGEST_LEAD_D + 1):
            is_observed = np.isfinite(error[lead:] + error[:-lead])
            starts = np.flatnonzero(is_observed & (dry[lead:] > lead + 1))
            if starts.size < _FEWEST_PAIRS:
                continue
            ends = starts + lead
            fall = simulated[ends] - simulated[starts]
            predictors = np.column_stack([np.ones(ends.size), error[starts], fall])
            fit = lsq_linear(predictors, error[ends], _BOUNDS, "bvls")
            rows.append([lead, *fit.x, fit.fun.std()])
        if not rows:
            return None

        # Far ahead the start is forgotten, and the error is that of any rainless day.
        dry_errors = error[(dry > 0) & np.isfinite(error)]
        deviation = max(dry_errors.std(), rows[-1][-1])
        rows.append([_FORGOTTEN_D, dry_errors.mean(), 0.0, 0.0, deviation])
        table = np.array(rows).T
        return cls(floor, leads=table[0], terms=table[1:])

    def correct(
        self, flow: Floats, observed: float, simulated: float
    ) -> tuple[Floats, Floats, Floats]:
        """The low, middle and high `flow` of the days after one with these two flows."""
        leads = np.arange(1, flow.size + 1)
        offset, error_weight, fall_weight, deviation = (
            np.interp(leads, self.leads, row) for row in self.terms
        )
        log_flow = np.log(flow + self.floor)
        log_start = np.log(simulated + self.floor)
        error = np.log(observed + self.floor) - log_start
        last_fitted_lead = int(self.leads[-2])
        fall = log_flow[np.minimum(leads, last_fitted_lead) - 1] - log_start

        centre = log_flow + offset + error_weight * error + fall_weight * fall
        half_width = NormalDist().inv_cdf((1 + BAND_LEVEL) / 2) * deviation
        low, middle, high = (
            np.maximum(np.exp(centre + side * half_width) - self.floor, 0) for side in (-1, 0, 1)
        )
        return low, middle, high
