"""Weather and flow that cannot be, which are refused, and those that a hydrologist would look at twice."""

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.records.record import stamp_text

WHOLE_YEAR_D = 300
_MOST_PET_MM_D = 60.0
_MOST_LEAP_K = 40.0  # from one step to the next


def record_rain(step_d: float) -> float:
    """In mm: a little above the envelope of the world's greatest rains, 422 × hours^0.475."""
    return float(500 * (24 * step_d) ** 0.475)


def check_depths(depths: "pd.Series[float]", variable: str, step_d: float, name: str) -> None:
    """Refuse "precip" or "pet", in mm a step, that no place on earth has had."""
    most = (
        record_rain(step_d) if variable == "precip" else _MOST_PET_MM_D * max(step_d, step_d**0.5)
    )
    if (beyond := depths[depths > most]).size:
        raise InputError(
            f"{name}: {variable} is {beyond.iloc[0]:,g} mm at {stamp_text(beyond.index[0])}, more than has ever been "
            f"measured in such a step. If it marks a gap, declare it with --missing; else give its unit with "
            f"--unit {variable}=UNIT. A running total must first be turned into amounts a step."
        )


def flow_over_rain(precip: "pd.Series[float]", flow: "pd.Series[float]", step_d: float) -> float:
    """The observed flow over the water that could feed it: the rain, and in a short record 500 mm from storage."""
    seen = flow.notna()
    stored = 500.0 if seen.sum() * step_d < WHOLE_YEAR_D else 1.0
    return float(flow.sum() / (precip[seen].sum() + stored))


def doubts(data: pd.DataFrame, step_d: float, latitude: float | None) -> list[str]:
    """Notes on a table with `precip_mm` and `pet_mm`, and perhaps `temperature_c` and `discharge_mm`.

    `latitude` is the one from which evaporation was estimated, if it was.
    """
    whole_year = len(data) * step_d > WHOLE_YEAR_D
    notes = _rain(data["precip_mm"], step_d, whole_year)
    if (yearly := data["pet_mm"].mean() * 365.25 / step_d) > (2500 if whole_year else 5000):
        notes.append(
            f"Potential evaporation comes to {yearly:,.0f} mm a year, more than almost any catchment has. Check its "
            "unit, or estimate it with --evaporation oudin."
        )
    if whole_year and 0 < yearly < 30:
        notes.append(
            f"Potential evaporation comes to only {yearly:.2g} mm a year. Check its unit and its sign."
        )
    if whole_year and latitude is not None and abs(latitude) > 20 and "temperature_c" in data:
        notes += _hemisphere(data["temperature_c"], latitude)
    if "temperature_c" in data:
        notes += _spike(data["temperature_c"])
    if "discharge_mm" in data:
        notes += _flow(data["precip_mm"], data["discharge_mm"], step_d)
    return notes


def frozen_share(data: pd.DataFrame) -> float:
    """The share of the precipitation that falls in frost."""
    if "temperature_c" not in data or not data["precip_mm"].any():
        return 0.0
    return float(data["precip_mm"][data["temperature_c"] < 0].sum() / data["precip_mm"].sum())


def snow_doubts(data: pd.DataFrame, snowy: bool) -> list[str]:
    """A note where the weather does not suit a model that has snow, or one that has none."""
    if snowy and "temperature_c" not in data:
        return ["The record has no temperature, so all precipitation is taken as rain."]
    if not snowy and (frozen := frozen_share(data)) > 0.05:
        return [f"The model has no snow, yet {frozen:.0%} of the precipitation falls below 0 °C."]
    return []


def _rain(precip: "pd.Series[float]", step_d: float, whole_year: bool) -> list[str]:
    if _accumulates(precip):
        return [
            "Precipitation hardly ever decreases from one step to the next. If it is a running total, give amounts a "
            "step."
        ]
    # 700 mm in a day, or 143 mm in an hour, is a national record in most countries.
    if (extreme := precip[precip > 700 * step_d**0.5]).size:
        return [
            f"Precipitation of {extreme.iloc[0]:,g} mm at {stamp_text(extreme.index[0])} is extreme, as "
            f"{extreme.size:,} values are in all. Check the unit, and whether it marks a gap."
        ]
    yearly = precip.mean() * 365.25 / step_d
    if whole_year and (yearly > 8000 or 0 < yearly < 10):
        return [
            f"Precipitation comes to {yearly:,.1f} mm a year, which almost no catchment has. Check its unit."
        ]
    return []


def _accumulates(precip: "pd.Series[float]") -> bool:
    """Whether the values climb at uneven times and drop only at a few resets. A design storm climbs evenly."""
    changes = np.diff(precip.to_numpy())
    rises = np.flatnonzero(changes > 0)
    falls = np.count_nonzero(changes < 0)
    return bool(
        rises.size >= 10 and falls <= rises.size / 6 and np.unique(np.diff(rises)).size >= 3
    )


def _spike(temperature: "pd.Series[float]") -> list[str]:
    changes = np.diff(temperature.to_numpy())
    leaps = np.flatnonzero(np.abs(changes) > _MOST_LEAP_K)
    if not leaps.size:
        return []
    at = int(leaps[0]) + 1
    return [
        f"The temperature leaps from {temperature.iloc[at - 1]:.1f} to {temperature.iloc[at]:.1f} °C at "
        f"{stamp_text(temperature.index[at])}. If it marks a gap, declare it with --missing."
    ]


def _hemisphere(temperature: "pd.Series[float]", latitude: float) -> list[str]:
    month = pd.DatetimeIndex(temperature.index).month
    warmer_in_july = (
        temperature[month.isin((6, 7, 8))].mean() - temperature[month.isin((12, 1, 2))].mean()
    )
    if np.sign(latitude) * warmer_in_july < -3:
        return [
            f"The temperature has the seasons of the other hemisphere from latitude {latitude:g}. Check its sign."
        ]
    return []


def _flow(precip: "pd.Series[float]", flow: "pd.Series[float]", step_d: float) -> list[str]:
    total, rain = flow.sum(), precip[flow.notna()].sum()
    stored = 0.0
    if 0 < flow.count() * step_d < WHOLE_YEAR_D:  # base flow comes from earlier rain
        stored = min(flow.min() * flow.count(), rain / 2)
    if total > rain + stored or 0 < total < rain / 100:
        return [
            f"Observed flow ({total:,.1f} mm) {'exceeds' if total > rain else 'is under 1 % of'} precipitation "
            f"({rain:,.0f} mm). Check the area and the units; else water comes or goes that the record lacks."
        ]
    # No thaw gives 150 mm a day, so such a flow needs rain.
    if (high := flow > 150 * step_d).any():
        recent = precip.rolling(max(round(10 / step_d), 1), min_periods=1).sum()
        if (unfed := flow[high & (flow > recent + 150 * step_d)]).size:
            return [
                f"The flow of {unfed.iloc[0]:,.1f} mm at {stamp_text(unfed.index[0])} is far more than the rain of the "
                "ten days before. If it marks a gap, declare it with --missing."
            ]
    return []
