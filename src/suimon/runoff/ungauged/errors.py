"""How wrong an estimate may be, judged by how wrong it was at the most similar gauged rivers.

Each of those was once estimated from the other regions alone, and its row in the table of donors
has its errors. An error is log((observed + floor) / (estimated + floor)).

A river's errors have a lasting part, which is taken as a straight line in the `_stage` of the flow.
Spot measurements tell something of that line, and so narrow the rest.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.fitting.extremes import FLOOR_SHARE
from suimon.fitting.uncertainty import BAND_LEVEL, Band
from suimon.runoff.correction.days import Days
from suimon.runoff.correction.inputs import FLOOR, INPUTS
from suimon.runoff.correction.network import Network
from suimon.runoff.ungauged.statistics import statistics_of

_WITNESSES = 50  # the most similar rivers, whose errors are taken for the site's
_CLASS_EDGES = (0.1, 0.3, 0.55, 0.8, 0.96)  # as shares of the days, from the lowest flow up
_WIDENING = 1.25
"""Of a statistic's interval. Witnesses of one region err alike, so their range is too narrow."""

_MEMORY_D = 20.0  # in which the passing part of an error fades by a factor of e
_SHARED = 0.8  # the share of that part's variance that neighbouring days have in common
_MIDDLE_STAGE = -1.0
_STAGE_SLOPE = 0.4
_STAGE_GAIN = 2.0
_LEAST_SLOPE = -0.8  # below which the corrected flow would hardly rise with the flow
_NORMAL = np.array([NormalDist().inv_cdf((point + 0.5) / 40) for point in range(40)])
_TAILS = ((1 - BAND_LEVEL) / 2, (1 + BAND_LEVEL) / 2)


def _classes(flow: Floats) -> list[Array]:
    """The days of each class of flow."""
    ends = (np.array(_CLASS_EDGES) * flow.size).astype(int)
    return np.split(np.argsort(flow), ends)


def _log_ratio(observed: Floats | float, estimated: Floats | float, floor: float) -> Floats:
    return np.asarray(np.log((observed + floor) / (estimated + floor)))


def _stage(log_flow: Floats | float) -> Floats:
    """From −1 in a drought to +1 in a flood, given the logarithm of the flow over its mean.

    It levels off, so that what is measured at low flow is not carried far into the floods.
    """
    inner = np.tanh(_STAGE_SLOPE * (np.asarray(log_flow) - _MIDDLE_STAGE))
    return np.asarray(np.tanh(_STAGE_GAIN * inner))


def _line_terms(days: Days, chosen: Array) -> Floats:
    """For each chosen day, what the offset and the slope of the lasting error multiply."""
    return np.column_stack([np.ones(len(chosen)), _stage(days.inputs[chosen, 0])])


def errors_of(days: Days, observed: "pd.Series[float]") -> dict[str, float]:
    """A gauged river's columns in the table of donors, from the `days` estimated for it."""
    flow = days.flow
    known = np.flatnonzero(observed.notna())
    seen = np.asarray(observed, np.float64)[known]
    floor = FLOOR_SHARE * float(flow.mean())

    columns = {}
    daily = _log_ratio(seen, flow[known], floor)
    for number, members in enumerate(_classes(flow[known])):
        columns[f"error_class_{number}"] = float(daily[members].mean())
        columns[f"scatter_class_{number}"] = float(daily[members].std())

    estimated = statistics_of(pd.Series(flow, observed.index).where(observed.notna()))
    for name, figure in statistics_of(observed).items():
        columns[f"error_{name}"] = float(_log_ratio(figure, estimated[name], floor))

    terms = _line_terms(days, known)
    lifted = _log_ratio(seen, flow[known], days.floor)
    offset, slope = np.linalg.lstsq(terms, lifted, rcond=None)[0]
    scatter = np.std(lifted - terms @ [offset, slope])
    return columns | {"line_offset": offset, "line_slope": slope, "line_scatter": float(scatter)}


class Line(NamedTuple):
    """A lasting error: the offset, plus the slope × the stage of the flow."""

    offset: float
    slope: float

    @property
    def network(self) -> Network:
        """The correction that takes it out. Its one unit in each layer gives the `_stage`."""
        of_flow = np.eye(1, len(INPUTS))
        return Network(
            offset=self.offset,
            direct=np.zeros(len(INPUTS)),
            output=np.array([max(self.slope, _LEAST_SLOPE)]),
            first_thresholds=np.array([-_STAGE_SLOPE * _MIDDLE_STAGE]),
            first=_STAGE_SLOPE * of_flow,
            second_thresholds=np.zeros(1),
            second=np.array([[_STAGE_GAIN]]),
        )


@dataclass(frozen=True, eq=False)
class Doubt:
    """What is left unknown of a site's errors.

    Attributes
    ----------
    witnesses
        The rows of the most similar gauged rivers.
    found
        For each, the line that the site's spot measurements would have found there on average.
    noise
        The covariance of a line that is found in this way, around that average.
    dry_below
        In mm/d: the highest flow that is estimated for a day on which the river was found dry.
    """

    witnesses: pd.DataFrame
    found: Floats
    noise: Floats
    dry_below: float = 0.0

    @classmethod
    def among(cls, rivers: pd.DataFrame) -> "Doubt":
        """That of a site with no measurement, given the rivers from the most alike down."""
        witnesses = rivers.iloc[:_WITNESSES]
        return cls(witnesses, np.zeros((len(witnesses), 2)), np.zeros((2, 2)))

    @property
    def passing(self) -> float:
        """The standard deviation of a day's error around the line."""
        return float(np.sqrt((self.witnesses["line_scatter"] ** 2).mean()))

    def after_spots(
        self, days: Days, measured_days: Array, measured: Floats
    ) -> tuple[Line, "Doubt"]:
        """The likeliest line, given flows in mm/d that were measured on some days, by Bayes."""
        lines = self.witnesses[["line_offset", "line_slope"]].to_numpy()
        prior = lines.T @ lines / len(lines)
        apart_d = np.abs(measured_days[:, None] - measured_days)
        alike = _SHARED * np.exp(-apart_d / _MEMORY_D) + (1 - _SHARED) * np.eye(measured.size)
        passing = self.passing**2 * alike

        terms = _line_terms(days, measured_days)
        gain = np.linalg.solve(terms @ prior @ terms.T + passing, terms @ prior).T
        offset, slope = gain @ _log_ratio(measured, days.flow[measured_days], days.floor)
        line = Line(float(offset), float(slope))
        when_dry = days.corrected(line.network)[measured_days[measured == 0]]
        return line, Doubt(
            witnesses=self.witnesses,
            found=lines @ (gain @ terms).T,
            noise=gain @ passing @ gain.T,
            dry_below=float(when_dry.max(initial=0)),
        )

    def band(self, flow: Floats) -> Band:
        """The 90 % band of the daily flow, in mm/d."""
        centres = [float(np.median(flow[members])) for members in _classes(flow)]
        mean = float(flow.mean())
        ratios = [
            self._ratios(f"class_{number}", centre / mean) for number, centre in enumerate(centres)
        ]
        low, high = zip(*ratios, strict=True)
        if self.dry_below:  # up to the first class above that flow
            dry = int(np.searchsorted(centres, self.dry_below)) + 1
            low = tuple(0.0 if number < dry else end for number, end in enumerate(low))
        return Band(tuple(centres), low, high, floor=FLOOR_SHARE * mean)

    def interval(self, name: str, figure: float, flow: Floats) -> tuple[float, float]:
        """The 90 % interval of one of the statistics of a `flow`, in mm/d."""
        mean = float(flow.mean())
        floor = FLOOR_SHARE * mean
        typical = figure
        if name == "mean_flow":  # most of the water comes on days of higher flow than the mean
            typical = float(np.exp(np.average(np.log(flow + floor), weights=flow + floor)))
        low, high = self._ratios(name, typical / mean, _WIDENING)
        if self.dry_below and (name == "q355" or typical <= self.dry_below):
            low = 0.0
        return max(low * (figure + floor) - floor, 0.0), high * (figure + floor) - floor

    def _ratios(self, name: str, over_mean: float, widening: float = 1.0) -> tuple[float, float]:
        """The ends of the range of a ratio, at a flow that is so many times the mean."""
        terms = np.array([1.0, _stage(np.log(over_mean + FLOOR))])
        errors = self.witnesses[f"error_{name}"].to_numpy() - self.found @ terms
        scatter = np.asarray(self.witnesses.get(f"scatter_{name}", np.zeros(errors.size)))
        spreads = np.sqrt(scatter**2 + terms @ self.noise @ terms)
        if name == "mean_flow":  # a bias that the witnesses share may be that of their rain gauges
            errors = np.append(errors, -errors)
            spreads = np.tile(spreads, 2)
        drawn = errors[:, None] + spreads[:, None] * _NORMAL
        low, high = np.exp(widening * np.quantile(drawn, _TAILS))
        return min(float(low), 1.0), max(float(high), 1.0)
