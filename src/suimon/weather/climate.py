"""The weather to which a model was fitted, against which a later record's units are checked."""

import math
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat

from suimon.core.arrays import Floats
from suimon.core.section import Section
from suimon.weather.doubts import WHOLE_YEAR_D
from suimon.weather.forcing import Forcing

_Rates = Annotated[tuple[NonNegativeFloat, ...], Field(min_length=12, max_length=12)]
_Temperatures = Annotated[tuple[float, ...], Field(min_length=12, max_length=12)]

_MONTH_D = 28
_RAIN_FACTOR = (
    6  # wider than the years of a dry catchment, and narrower than a slip between cm and mm
)
_PET_FACTOR = 3
_LEAST_PET_MM_D = 0.5  # a winter's evaporation is too small for a ratio to mean anything


class Climate(Section):
    """Means by calendar month, from January."""

    precip_mm_d: _Rates
    pet_mm_d: _Rates
    temperature_c: _Temperatures | None = None

    @classmethod
    def of(cls, forcing: Forcing) -> "Climate | None":
        """The climate of a record, or None if it is shorter than a year."""
        data = forcing.data
        if len(data) * forcing.step_d < 365:
            return None
        months = pd.DatetimeIndex(data.index).month.to_numpy() - 1

        def monthly(column: str, per: float = 1.0) -> tuple[float, ...]:
            means = np.bincount(months, data[column].to_numpy()) / np.bincount(months)
            return tuple((means / per).round(2).tolist())

        return cls(
            precip_mm_d=monthly("precip_mm", per=forcing.step_d),
            pet_mm_d=monthly("pet_mm", per=forcing.step_d),
            temperature_c=monthly("temperature_c") if "temperature_c" in data else None,
        )

    def doubts(self, forcing: Forcing) -> list[str]:
        """Notes on weather that is further from this climate, for its time of year, than a wet or a dry year is."""
        data = forcing.data
        days = len(data) * forcing.step_d
        shares: Floats = np.bincount(pd.DatetimeIndex(data.index).month - 1, minlength=12) / len(
            data
        )
        notes = []

        rain = data["precip_mm"].mean() / forcing.step_d
        usual = float(shares @ self.precip_mm_d)
        too_dry = days > WHOLE_YEAR_D and 0 < rain < usual / _RAIN_FACTOR
        # One storm can bring many times a month's usual rain, but hardly two years' worth.
        two_years_mm = 2 * 365 * float(np.mean(self.precip_mm_d))
        too_wet = days >= _MONTH_D and rain > _RAIN_FACTOR * usual and rain * days > two_years_mm
        if too_dry or too_wet:
            notes.append(
                f"Precipitation averages {rain:.3g} mm/d, against {usual:.3g} in the same months of the model's fit. "
                "Check its unit."
            )

        pet = data["pet_mm"].mean() / forcing.step_d
        usual = float(shares @ self.pet_mm_d)
        comparable = (
            forcing.evaporation == "record" and days >= _MONTH_D and usual > _LEAST_PET_MM_D
        )
        if comparable and not usual / _PET_FACTOR < pet < usual * _PET_FACTOR:
            notes.append(
                f"Potential evaporation averages {pet:.3g} mm/d, against {usual:.3g} in the same months of the model's "
                "fit. Check its unit and its sign."
            )

        if self.temperature_c is not None and "temperature_c" in data:
            warmth = data["temperature_c"].mean()
            usual = float(shares @ self.temperature_c)
            if abs(warmth - usual) > 10 + 30 / math.sqrt(
                days
            ):  # the shorter the spell, the further it can stray
                notes.append(
                    f"The temperature averages {warmth:.1f} °C, against {usual:.1f} in the same months of the model's "
                    "fit. Check its unit."
                )
        return notes
