"""How to correct today's forecast by the model's hindcasts, and how far off it may then be.

At each lead, the error in the logarithm of flow is regressed on what was known at the start.
Hindcasts are weighted by their likeness to today in recent rain, days since rain, flow and snow, so
that a flood is corrected by floods and a drought by droughts. Each lead's regression is drawn
towards that of the lead before, which carries it on where the record has few long dry spells.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.baseflow.hindcast import LONGEST_LEAD_D, RAINLESS_MM_D, Hindcasts, dry_days
from suimon.core.arrays import Array, Floats
from suimon.fitting.scores import FLOOR_SHARE
from suimon.fitting.uncertainty import BAND_LEVEL

STALE_D = 30
"""An observation that is older than this says nothing about today's error."""

_LEADS = (1, 2, 3, 5, 7, 10, 14, 20, 28, 40, LONGEST_LEAD_D)
"""The leads, in days, that have a regression. Those between them are interpolated."""
_FORGOTTEN_D = 150
"""The lead at which the start no longer matters, and the error is that of any day."""
_FEWEST_SPELLS = 5
"""The dry spells that must last as long as a lead, for the record to count as informing it."""
_BASE_FLOW_WINDOW_D = 10
"""The lowest flow of so many days stands for the base flow."""

_START_PREDICTORS = (
    "intercept",
    "error",
    "previous_error",
    "base_flow_error",
    "base_flow",
    "trend",
    "season_sine",
    "season_cosine",
    "wetness",
    "dryness",
    "snow",
)
_PREDICTORS = (*_START_PREDICTORS, "fall", "flow")
"""The last two are the model's fall since the start, and its flow at the lead."""
_LIKENESS_SCALES = {"wetness": 0.6, "dryness": 0.6, "flow": 0.8, "snow": 1.5}
"""The difference from today in each of these predictors at which a hindcast counts for half."""
_LIKENESS_COLUMNS = [_PREDICTORS.index(name) for name in _LIKENESS_SCALES]

# The priors: what is believed before any hindcast is seen.
_PRIOR_PERSISTENCE = 0.9
"""The share of today's error that lasts."""
_PRIOR_MEAN_ERROR = 0.07
"""The mean absolute error of log flow on the first day."""
_ERROR_GROWTH = 0.45
"""That error grows as this power of the lead."""
_COEFFICIENT_PRIOR_WEIGHT = 0.5
"""How many hindcasts the prior of the coefficients is worth."""
_ERROR_PRIOR_WEIGHT = 2.0
"""How many hindcasts the prior of the mean error is worth."""

_HALF_WIDTH = NormalDist().inv_cdf((1 + BAND_LEVEL) / 2) * np.sqrt(np.pi / 2)
"""Half of the interval, in mean absolute errors of a normal law."""


@dataclass(frozen=True, eq=False)
class Correction:
    """What is added to log(flow + `floor`) on each day ahead, and the interval about it."""

    floor: float
    """In mm/d. It gives a flow of zero a logarithm."""
    shift: Floats
    half_width: Floats
    persistence: float
    """The share of the model's present error that the newest observation reveals."""
    informed_d: int
    """The longest lead for which the record has several dry spells."""

    def widened(self, flow: Floats, others: Sequence[Floats]) -> "Correction":
        """A wider interval, for a `flow` that other starts might have made any of the `others`."""
        differences = np.log((np.array(others) + self.floor) / (flow + self.floor))
        # What they differ by today is corrected with the rest of today's error.
        corrected = self.persistence * differences[:, :1]
        uncorrected = np.abs(differences - corrected).max(axis=0)
        return replace(self, half_width=np.hypot(self.half_width, uncorrected))

    def apply(self, flow: Floats, side: int = 0) -> Floats:
        """The model's flow as corrected, or with a `side` of −1 or 1 that end of the interval."""
        # Beyond the hindcasts the floor fades, or a river whose model runs dry would flow for ever.
        days_beyond = np.maximum(np.arange(flow.size) - LONGEST_LEAD_D, 0)
        floor = self.floor * np.exp(-days_beyond / _FORGOTTEN_D)
        factor = np.exp(self.shift + side * self.half_width)
        return np.asarray(np.maximum((flow + floor) * factor - floor, 0))


class _Sample(NamedTuple):
    """The hindcasts that last as long as one lead."""

    predictors: Floats
    errors: Floats
    spells: Array
    """The number of each one's dry spell."""


class _History:
    """What was known at the end of each day of a record.

    The newest flow is taken to be `age_d` days old on every day, as it is today.
    """

    def __init__(self, daily: pd.DataFrame, age_d: int) -> None:
        self._mean_flow = float(daily["observed_mm"].mean())
        self.floor = FLOOR_SHARE * self._mean_flow
        self.log_observed = self.log(daily["observed_mm"].to_numpy())
        self.log_simulated = self.log(daily["discharge_mm"].to_numpy())
        dry = dry_days(daily["precip_mm"].to_numpy())
        self.spells = np.cumsum(dry == 0)

        simulated = pd.Series(self.log_simulated)
        season = 2 * np.pi * pd.DatetimeIndex(daily.index).day_of_year.to_numpy() / 365.25
        recent_rain = daily["precip_mm"].ewm(halflife=1).mean().to_numpy()
        snow_mm = daily["snow_mm"].to_numpy() if "snow_mm" in daily else 0.0
        table = self._known_errors(age_d).assign(
            intercept=1.0,
            base_flow=_base_flow(simulated),
            trend=simulated.diff().fillna(0),
            season_sine=np.sin(season),
            season_cosine=np.cos(season),
            wetness=np.log1p(recent_rain / RAINLESS_MM_D),
            dryness=np.log1p(dry),
            snow=np.log1p(np.minimum(snow_mm, 200) / 10),
        )
        self._start_predictors = table[list(_START_PREDICTORS)].to_numpy()

    def _known_errors(self, age_d: int) -> pd.DataFrame:
        observed = pd.Series(self.log_observed)
        simulated = pd.Series(self.log_simulated)
        error = observed - simulated
        # A flood hides the error of the base flow, which comes back as the flood passes.
        base_flow_error = _base_flow(observed) - _base_flow(simulated.where(observed.notna()))
        errors = pd.DataFrame(
            {
                "error": error,
                "previous_error": error.shift().fillna(error),
                "base_flow_error": base_flow_error,
            }
        )
        if age_d > STALE_D:
            return pd.DataFrame(0.0, errors.index, errors.columns)
        return errors.shift(age_d)

    def log(self, flow: Floats) -> Floats:
        """The logarithm of flow over its mean, with a floor so that zero has one."""
        return np.asarray(np.log((flow + self.floor) / self._mean_flow))

    def predictors(self, starts: Array, flow: Floats) -> Floats:
        """A row of predictors for each start, given the model's flow at some lead from it."""
        log_flow = self.log(flow)
        fall = log_flow - self.log_simulated[starts]
        return np.column_stack([self._start_predictors[starts], fall, log_flow])

    def sample(self, hindcasts: Hindcasts, lead: int) -> _Sample:
        """The hindcasts that last as long as a lead, and whose flows were observed."""
        flows = hindcasts.flows[:, lead - 1]
        lasting = np.isfinite(flows)
        starts = hindcasts.starts[lasting]
        predictors = self.predictors(starts, flows[lasting])
        errors = self.log_observed[starts + lead] - self.log(flows[lasting])
        complete = np.isfinite(errors + predictors.sum(axis=1))
        return _Sample(
            predictors=predictors[complete],
            errors=errors[complete],
            spells=self.spells[starts[complete]],
        )


def _base_flow(flow: "pd.Series[float]") -> "pd.Series[float]":
    return flow.rolling(_BASE_FLOW_WINDOW_D, min_periods=1).min()


def learn(daily: pd.DataFrame, hindcasts: Hindcasts, flow: Floats) -> Correction:
    """The correction of the model's rainless `flow`, in mm/d, from the end of a `daily` series."""
    today = len(daily) - 1
    age_d = today - int(np.flatnonzero(daily["observed_mm"].notna())[-1])
    history = _History(daily, age_d)
    predictors_ahead = history.predictors(np.full(LONGEST_LEAD_D, today), flow[:LONGEST_LEAD_D])
    present = dict(zip(_PREDICTORS, predictors_ahead[0], strict=True))

    persistence = _PRIOR_PERSISTENCE * float(np.exp(-age_d / STALE_D))
    regression = _Regression(
        _prior_coefficients(present, persistence), spell_count=int(history.spells[-1]) + 1
    )
    mean_error = _prior_mean_error(present, age_d)
    coefficients = []
    half_widths = []
    informed_d = 0
    previous_lead = 1
    for lead in _LEADS:
        sample = history.sample(hindcasts, lead)
        differences = (sample.predictors - predictors_ahead[lead - 1])[:, _LIKENESS_COLUMNS]
        weights = _likeness(differences, sample.spells)
        residuals = regression.update(sample, weights)
        prior = mean_error * (lead / previous_lead) ** _ERROR_GROWTH
        mean_error = _expected_error(differences, np.abs(residuals), weights, prior)

        coefficients.append(regression.coefficients)
        half_widths.append(_HALF_WIDTH * mean_error)
        if np.unique(sample.spells).size >= _FEWEST_SPELLS:
            informed_d = lead
        previous_lead = lead

    days = np.arange(1, flow.size + 1)
    near_days = days[:LONGEST_LEAD_D]
    daily_coefficients = np.column_stack(
        [np.interp(near_days, _LEADS, by_lead) for by_lead in np.transpose(coefficients)]
    )
    near_shift = (predictors_ahead * daily_coefficients).sum(axis=1)

    all_errors = pd.Series(history.log_observed - history.log_simulated).dropna()
    far_shift = all_errors.mean()
    far_half_width = max(_HALF_WIDTH * (all_errors - far_shift).abs().mean(), half_widths[-1])

    shift = np.interp(days, [*near_days, _FORGOTTEN_D], [*near_shift, far_shift])
    return Correction(
        floor=history.floor,
        shift=_without_rises(shift, history.log(flow)),
        half_width=np.interp(days, [*_LEADS, _FORGOTTEN_D], [*half_widths, far_half_width]),
        persistence=persistence,
        informed_d=informed_d,
    )


def _likeness(differences: Floats, spells: Array) -> Floats:
    """Each hindcast's weight, from its differences from today."""
    scaled = differences / list(_LIKENESS_SCALES.values())
    squared_distance = (scaled**2).sum(axis=1)
    weights = (1 + squared_distance / 4) ** -2.5
    # The days of one spell err alike, so together they count as one at most.
    spell_weights = np.bincount(spells, weights)
    return np.asarray(weights / np.maximum(spell_weights, 1)[spells])


def _prior_coefficients(present: Mapping[str, float], persistence: float) -> Floats:
    """On a dry day the day's own error lasts, and on a wet one that of the base flow."""
    dryness = np.exp(-present["wetness"])
    coefficients = {
        "error": persistence * dryness,
        "base_flow_error": persistence * (1 - dryness),
    }
    return np.array([coefficients.get(name, 0.0) for name in _PREDICTORS])


def _prior_mean_error(present: Mapping[str, float], age_d: int) -> float:
    """The first day's mean absolute error. Rain, an old observation and a poor model enlarge it."""
    lead = 1 + min(age_d, 2 * STALE_D)
    of_any_river = _PRIOR_MEAN_ERROR * (1 + present["wetness"]) * lead**_ERROR_GROWTH
    return float(np.hypot(of_any_river, 0.1 * present["error"]))


class _Regression:
    """Weighted ridge regression, lead by lead, with the last lead's coefficients as the prior.

    It also keeps, for each dry spell, the coefficients that are found without that spell.
    """

    def __init__(self, coefficients: Floats, spell_count: int) -> None:
        self.coefficients = coefficients
        self._without_spell = np.tile(coefficients, (spell_count, 1))

    def update(self, sample: _Sample, weights: Floats) -> Floats:
        """Fit the next lead, and return the residuals with each hindcast's own spell left out."""
        predictors, errors, spell_of_row = sample
        if not errors.size:
            return errors
        prior_weight = _COEFFICIENT_PRIOR_WEIGHT

        # The two sides of the normal equations, XᵀWX and XᵀWy, are summed spell by spell.
        spells, first_rows = np.unique(spell_of_row, return_index=True)
        weighted = predictors * weights[:, None]
        spell_matrices = np.add.reduceat(weighted[:, :, None] * predictors[:, None, :], first_rows)
        spell_vectors = np.add.reduceat(weighted * errors[:, None], first_rows)
        matrix = spell_matrices.sum(axis=0) + prior_weight * np.eye(self.coefficients.size)
        vector = spell_vectors.sum(axis=0)
        self.coefficients = np.linalg.solve(matrix, vector + prior_weight * self.coefficients)

        other_matrices = matrix - spell_matrices
        other_vectors = vector - spell_vectors + prior_weight * self._without_spell[spells]
        solutions = np.linalg.solve(other_matrices, other_vectors[..., None])
        self._without_spell[spells] = solutions[..., 0]

        predicted = (predictors * self._without_spell[spell_of_row]).sum(axis=1)
        return np.asarray(errors - predicted)


def _expected_error(differences: Floats, errors: Floats, weights: Floats, prior: float) -> float:
    """The mean absolute error of a hindcast that is just like today's forecast.

    It is the intercept of a gamma regression of the absolute `errors` on their `differences` from
    today, found by Fisher's scoring. A plain weighted mean would be too small on the wettest day,
    since all of that day's neighbours are drier.
    """
    prior_weight = _ERROR_PRIOR_WEIGHT
    predictors = np.column_stack([np.ones(errors.size), differences])
    count = predictors.shape[1]
    weighted = predictors * weights[:, None]
    information = weighted.T @ predictors + prior_weight * np.eye(count)
    covariance = np.linalg.inv(information)

    weighted_mean = (weights @ errors + prior_weight * prior) / (weights.sum() + prior_weight)
    coefficients = np.zeros(count)
    coefficients[0] = np.log(weighted_mean)
    for _ in range(5):
        expected = np.exp(predictors @ coefficients)
        prior_score = np.append(prior / np.exp(coefficients[0]) - 1, -coefficients[1:])
        score = weighted.T @ (errors / expected - 1) + prior_weight * prior_score
        coefficients += np.clip(covariance @ score, -0.5, 0.5)
    return float(np.exp(coefficients[0]))


def _without_rises(shift: Floats, log_flow: Floats) -> Floats:
    """The shift, lowered from the third day on wherever it would make the river rise.

    Without rain, only the model's own snowmelt or lag may do that.
    """
    free_days = 2
    model_rises = np.append(0, np.cumsum(np.maximum(np.diff(log_flow), 0)))
    corrected = log_flow + shift - model_rises
    falling = np.minimum.accumulate(corrected[free_days:])
    later_shift = falling + model_rises[free_days:] - log_flow[free_days:]
    return np.append(shift[:free_days], later_shift)
