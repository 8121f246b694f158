"""What the model's hindcasts say about today's forecast: how to correct it, and how far off it may then be.

At each lead, the error in the logarithm of flow is regressed on what was known at the start. Hindcasts count by their
likeness to today in recent rain, days since rain, flow and snow, so that a flood is corrected by floods and a drought
by droughts. Each lead's regression is drawn towards that of the lead before, which carries it on where the record has
few such spells.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from suimon.baseflow.hindcast import LONGEST_LEAD_D, RAINLESS_MM_D, Hindcasts, dry_days
from suimon.core.arrays import Array, Floats
from suimon.fitting.scores import FLOOR_SHARE
from suimon.fitting.uncertainty import BAND_LEVEL

STALE_D = 30
"""An observation that is older than this says nothing about today's error."""

_LEADS = (1, 2, 3, 5, 7, 10, 14, 20, 28, 40, LONGEST_LEAD_D)
_FORGOTTEN_D = 150
_LEAST_SPELLS = 5
_BASE_D = 10  # the lowest flow of so many days stands for the base flow
_OF_THE_START = (
    "one", "error", "error_before", "base_error", "base", "trend", "sine", "cosine", "wetness", "dryness", "snow",
)  # fmt: skip
_PREDICTORS = (*_OF_THE_START, "fall", "level")
_LIKENESS = {"wetness": 0.6, "dryness": 0.6, "level": 0.8, "snow": 1.5}
"""The difference in each at which a hindcast counts for about half."""
_ALIKE = [_PREDICTORS.index(name) for name in _LIKENESS]

# What is believed before any hindcast, and how many hindcasts that belief is worth.
_LASTING_SHARE = 0.9  # of today's error
_USUAL_MISS = 0.07
_GROWTH = 0.45  # the miss grows as this power of the lead
_SLOPES_WORTH = 0.5
_MISS_WORTH = 2.0

_REACH = NormalDist().inv_cdf((1 + BAND_LEVEL) / 2) * np.sqrt(np.pi / 2)
"""Half of the interval, in mean absolute errors."""


@dataclass(frozen=True, eq=False)
class Correction:
    """By day ahead, the `shift` of log(flow + `floor`), and the `reach` of its interval to either side.

    `informed_d` is the longest lead for which the record has several rainless spells. `lasting` is the share of the
    model's present error that the newest observation reveals.
    """

    floor: float
    shift: Floats
    reach: Floats
    lasting: float
    informed_d: int

    def widened(self, flow: Floats, others: Sequence[Floats]) -> "Correction":
        """The correction of a `flow` that other starts of the record might have made any of the `others`."""
        apart = np.log((np.array(others) + self.floor) / (flow + self.floor))
        # What they differ by today is corrected with the rest of today's error.
        unseen = np.abs(apart - self.lasting * apart[:, :1]).max(axis=0)
        return replace(self, reach=np.hypot(self.reach, unseen))

    def apply(self, flow: Floats, side: int = 0) -> Floats:
        """The model's flow as corrected; or with a `side` of −1 or 1, that end of the interval."""
        # Beyond the hindcasts the floor fades, or a river whose model has run dry would flow for ever.
        floor = self.floor * np.exp(
            -np.maximum(np.arange(flow.size) - LONGEST_LEAD_D, 0) / _FORGOTTEN_D
        )
        return np.asarray(
            np.maximum((flow + floor) * np.exp(self.shift + side * self.reach) - floor, 0)
        )


class _Known:
    """What was known at the end of each day of a record, if the newest flow had been observed `age` days before."""

    def __init__(self, daily: pd.DataFrame, age: int) -> None:
        self._mean_flow = float(daily["observed_mm"].mean())
        self.floor = FLOOR_SHARE * self._mean_flow
        observed = pd.Series(self.log(daily["observed_mm"].to_numpy()))
        simulated = pd.Series(self.log(daily["discharge_mm"].to_numpy()))
        self.observed = observed.to_numpy()
        self.simulated = simulated.to_numpy()
        error = observed - simulated
        # A flood hides the error of the base flow, which comes back as the flood passes.
        base_error = (
            observed.rolling(_BASE_D, 1).min()
            - simulated.where(observed.notna()).rolling(_BASE_D, 1).min()
        )
        errors = pd.DataFrame(
            {"error": error, "error_before": error.shift().fillna(error), "base_error": base_error}
        )
        errors = (
            errors.shift(age) if age <= STALE_D else pd.DataFrame(0.0, errors.index, errors.columns)
        )
        season = 2 * np.pi * pd.DatetimeIndex(daily.index).day_of_year.to_numpy() / 365.25
        recent_rain = daily["precip_mm"].ewm(halflife=1).mean().to_numpy()
        snow = daily["snow_mm"].to_numpy() if "snow_mm" in daily else 0.0
        table = errors.assign(
            one=1.0,
            base=simulated.rolling(_BASE_D, 1).min(),
            trend=simulated.diff().fillna(0),
            sine=np.sin(season),
            cosine=np.cos(season),
            wetness=np.log1p(recent_rain / RAINLESS_MM_D),
            dryness=np.log1p(dry_days(daily["precip_mm"].to_numpy())),
            snow=np.log1p(np.minimum(snow, 200) / 10),
        )
        self._table = table[list(_OF_THE_START)].to_numpy()

    def log(self, flow: Floats) -> Floats:
        """The logarithm of flow over its mean, with a floor so that zero has one."""
        return np.asarray(np.log((flow + self.floor) / self._mean_flow))

    def predictors(self, starts: Array, flow: Floats) -> Floats:
        """A row for each start, given the model's flow at some lead from it."""
        level = self.log(flow)
        return np.column_stack([self._table[starts], level - self.simulated[starts], level])


def learn(daily: pd.DataFrame, hindcasts: Hindcasts, flow: Floats) -> Correction:
    """The correction of the model's rainless `flow`, in mm/d, from the end of a `daily` series with observed flow."""
    today = len(daily) - 1
    age = today - int(np.flatnonzero(daily["observed_mm"].notna())[-1])
    known = _Known(daily, age)
    ahead = known.predictors(np.full(LONGEST_LEAD_D, today), flow[:LONGEST_LEAD_D])
    dry = dry_days(daily["precip_mm"].to_numpy())
    spell = np.cumsum(dry == 0)

    start = dict(zip(_PREDICTORS, ahead[0], strict=True))
    lasting = _LASTING_SHARE * float(np.exp(-age / STALE_D))
    regression = _Regression(_usual_slopes(start, lasting), spells=int(spell[-1]) + 1)
    miss = _usual_miss(start, age)
    slopes_by_lead, reaches = [], []
    informed_d = 0
    for before, lead in zip((1, *_LEADS), _LEADS, strict=False):
        reaching = np.isfinite(hindcasts.flows[:, lead - 1])
        starts = hindcasts.starts[reaching]
        modelled = hindcasts.flows[reaching, lead - 1]
        predictors = known.predictors(starts, modelled)
        errors = known.observed[starts + lead] - known.log(modelled)
        whole = np.isfinite(errors + predictors.sum(axis=1))
        starts, predictors, errors = starts[whole], predictors[whole], errors[whole]

        differences = (predictors - ahead[lead - 1])[:, _ALIKE]
        distances = ((differences / list(_LIKENESS.values())) ** 2).sum(axis=1)
        weights = (1 + distances / 4) ** -2.5
        # The days of one spell err alike, so together they count as one at most.
        weights /= np.maximum(np.bincount(spell[starts], weights), 1)[spell[starts]]
        misses = regression.update(predictors, errors, weights, spell[starts])
        miss = _expected_miss(differences, misses, weights, miss * (lead / before) ** _GROWTH)
        slopes_by_lead.append(regression.slopes)
        reaches.append(_REACH * miss)
        if np.unique(spell[starts]).size >= _LEAST_SPELLS:
            informed_d = lead

    days = np.arange(1, flow.size + 1)
    near = days[:LONGEST_LEAD_D]
    daily_slopes = np.column_stack(
        [np.interp(near, _LEADS, each) for each in np.transpose(slopes_by_lead)]
    )
    shift = (ahead * daily_slopes).sum(axis=1)
    # Far ahead the start is forgotten, and the error is that of any day.
    usual_errors = pd.Series(known.observed - known.simulated).dropna()
    far_reach = max(_REACH * (usual_errors - usual_errors.mean()).abs().mean(), reaches[-1])
    shift = np.interp(days, [*near, _FORGOTTEN_D], [*shift, usual_errors.mean()])
    reach = np.interp(days, [*_LEADS, _FORGOTTEN_D], [*reaches, far_reach])
    shift = _receding(shift, known.log(flow))
    return Correction(
        floor=known.floor, shift=shift, reach=reach, lasting=lasting, informed_d=informed_d
    )


def _usual_slopes(today: dict[str, float], lasting: float) -> Floats:
    """The slopes before any hindcast is seen: on a dry day its own error lasts, and on a wet one that of base flow."""
    dryness = np.exp(-today["wetness"])
    slopes = {"error": lasting * dryness, "base_error": lasting * (1 - dryness)}
    return np.array([slopes.get(name, 0.0) for name in _PREDICTORS])


def _usual_miss(today: dict[str, float], age: int) -> float:
    """The mean absolute error on the first day, before any hindcast is seen. Rain and a poor model enlarge it."""
    of_any_river = _USUAL_MISS * (1 + today["wetness"]) * (1 + min(age, 2 * STALE_D)) ** _GROWTH
    return float(np.hypot(of_any_river, 0.1 * today["error"]))


class _Regression:
    """Weighted least squares by lead, each drawn towards the last; and the same with each spell left out."""

    def __init__(self, slopes: Floats, spells: int) -> None:
        self.slopes = slopes
        self._without = np.tile(slopes, (spells, 1))

    def update(self, predictors: Floats, errors: Floats, weights: Floats, spell: Array) -> Floats:
        """Fit the next lead, and return each hindcast's miss by the slopes that never saw its spell."""
        if not errors.size:
            return errors
        spells, firsts = np.unique(spell, return_index=True)
        weighted = predictors * weights[:, None]
        squares = np.add.reduceat(weighted[:, :, None] * predictors[:, None, :], firsts)
        products = np.add.reduceat(weighted * errors[:, None], firsts)
        normal = squares.sum(axis=0) + _SLOPES_WORTH * np.eye(self.slopes.size)
        self.slopes = np.linalg.solve(normal, products.sum(axis=0) + _SLOPES_WORTH * self.slopes)
        right = products.sum(axis=0) - products + _SLOPES_WORTH * self._without[spells]
        self._without[spells] = np.linalg.solve(normal - squares, right[..., None])[..., 0]
        return np.asarray(np.abs(errors - (predictors * self._without[spell]).sum(axis=1)))


def _expected_miss(differences: Floats, misses: Floats, weights: Floats, prior: float) -> float:
    """The mean miss of a hindcast just like today's forecast, by a gamma regression on its differences from it.

    A plain weighted mean would be too small on the wettest day, since all of its neighbours are drier.
    """
    predictors = np.column_stack([np.ones(misses.size), differences])
    weighted = predictors * weights[:, None]
    inverse = np.linalg.inv(weighted.T @ predictors + _MISS_WORTH * np.eye(predictors.shape[1]))
    terms = np.zeros(predictors.shape[1])
    terms[0] = np.log((weights @ misses + _MISS_WORTH * prior) / (weights.sum() + _MISS_WORTH))
    for _ in range(5):
        pull = np.append(prior / np.exp(terms[0]) - 1, -terms[1:])
        score = weighted.T @ (misses / np.exp(predictors @ terms) - 1) + _MISS_WORTH * pull
        terms += np.clip(inverse @ score, -0.5, 0.5)
    return float(np.exp(terms[0]))


def _receding(shift: Floats, level: Floats) -> Floats:
    """The shift, lowered where it would make the river rise without rain. Only the model's melt or lag may do that."""
    rises = np.append(0, np.cumsum(np.maximum(np.diff(level), 0)))
    highest = np.minimum.accumulate((level + shift - rises)[2:])
    return np.append(shift[:2], highest + rises[2:] - level[2:])
