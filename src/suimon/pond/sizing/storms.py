"""A record's storms, and the lines that the paper's shortcut and theory draw from them."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.pond.inflow import HOUR, InflowSeries
from suimon.pond.sizing.extremes import Tail, Years, yearly_rate
from suimon.pond.sizing.family import Family
from suimon.pond.triangles import Floods, fitted_exponent, shortcut

_STORM_GAP_S = 6 * HOUR
_MOST_VALUES_FOR_MEDIAN = 2_000_000
_FEWEST_STORMS_FOR_THEORY = 11
_HIGHEST_CORRELATION = 0.95


class Storms(NamedTuple):
    """Each storm's peak in m³/s, its volume in m³, and the middle of its first step."""

    peaks: Floats
    volumes: Floats
    times: Floats

    def peak_tail(self, years: Years) -> Tail:
        return years.tail(np.column_stack([self.peaks, self.times]))

    def volume_tail(self, years: Years) -> Tail:
        return years.tail(np.column_stack([self.volumes, self.times]))


def storms_of(inflow: InflowSeries) -> Storms:
    """The spells of flow above the median, which for rain is zero. Six dry hours end a spell."""
    flow = inflow.flow
    stride = 1 + flow.size // _MOST_VALUES_FOR_MEDIAN
    wet_steps = np.flatnonzero(flow > np.median(flow[::stride]))
    if not wet_steps.size:
        wet_steps = np.arange(flow.size)
    dry_steps_before = np.diff(wet_steps) - 1
    begins_storm = np.append(True, dry_steps_before >= _STORM_GAP_S / inflow.step)
    starts = np.flatnonzero(begins_storm)
    wet_flow = flow[wet_steps]
    return Storms(
        peaks=np.maximum.reduceat(wet_flow, starts),
        volumes=np.add.reduceat(wet_flow, starts) * inflow.step,
        times=np.asarray(wet_steps[starts] + 0.5, float),
    )


def _pond_exponent(family: Family, live_storage: float) -> float:
    """p of the law q = a z^p that the case's outlets follow, between half this storage and all."""
    dead = family.basin.dead
    full = family.unit_release(dead + live_storage)
    half_full = family.unit_release(dead + live_storage / 2)
    return max(round(math.log2(full / half_full), 2), 0)


def _correlation(peaks: Floats, durations: Floats) -> float:
    """That of peak and duration, within the range that the theory takes."""
    for values in (peaks, durations):
        if not values.std() > 1e-9 * values.mean():
            return 0
    return float(np.clip(np.corrcoef(peaks, durations)[0, 1], 0, _HIGHEST_CORRELATION))


def compare_with_paper(
    family: Family, storms: Storms, line: pd.DataFrame
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The paper's shortcut and its theory, beside the record's line of the longest return period.

    Returns the three lines by release, and the constants that were taken from the record.
    """
    years = family.years
    dead = family.basin.dead
    period = family.periods.max()
    releases = line["release_m3_s"].to_numpy()
    live_storages = line["storage_m3"].to_numpy() - dead

    peak = storms.peak_tail(years).level(period)
    volume = storms.volume_tail(years).level(period)
    exponent = _pond_exponent(family, max(float(np.median(live_storages)), 1e-6))
    s_formula = Floods(exponent).formula_exponent()
    lines = {
        "record": live_storages,
        "shortcut": shortcut(releases, peak, volume, s_formula),
    }
    constants = {
        "return_period_yr": period,
        "exponent": exponent,
        "peak_m3_s": peak,
        "volume_m3": volume,
        "s_formula": s_formula,
    }

    peaks, volumes, _ = years.within(np.column_stack(storms)).T
    if peaks.size >= _FEWEST_STORMS_FOR_THEORY and peak > 0:
        durations = 2 * volumes / peaks  # of triangles with the same peaks and volumes
        mean_peak = peaks.mean()
        mean_duration = durations.mean()
        floods = Floods(exponent, _correlation(peaks, durations))
        risk = float(yearly_rate(np.array([period]))[0] * years.exposure / peaks.size)
        risk = min(risk, 1.0)
        storages = [floods.storage(release / mean_peak, risk) for release in releases]
        lines["theory"] = mean_peak * mean_duration * np.array(storages)
        constants |= {
            "s": fitted_exponent(releases, live_storages, peak, volume),
            "storms_per_yr": peaks.size / years.exposure,
            "mean_peak_m3_s": mean_peak,
            "mean_duration_h": mean_duration / HOUR,
            "correlation": floods.correlation,
        }
    return pd.DataFrame(lines, index=releases) + dead, constants
