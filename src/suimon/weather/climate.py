"""The weather to which a model was fitted, against which a later record's units are checked."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat

from suimon.core.arguments import checked
from suimon.core.arrays import Array, Floats
from suimon.core.messages import Message, warning
from suimon.core.section import Section
from suimon.records.checks.units import WHOLE_YEAR_D
from suimon.weather.forcing import Forcing

_MONTHS = 12
_Rates = Annotated[tuple[NonNegativeFloat, ...], Field(min_length=_MONTHS, max_length=_MONTHS)]
_Temperatures = Annotated[tuple[float, ...], Field(min_length=_MONTHS, max_length=_MONTHS)]

_YEAR_D = 365
_MONTH_D = 28
_RAIN_FACTOR = 6
"""The years of a dry catchment differ by less than this, and a slip between cm and mm by more."""
_SEASONS_K = 2.0
_REVERSED = -0.3
"""The record's swing over the year, as a multiple of the climate's."""
_PET_FACTOR = 3
_LEAST_PET_MM_D = 0.5
"""A winter's evaporation, below this, is too small for a ratio to mean anything."""


class Climate(Section):
    """The mean weather of each calendar month in the record to which a model was fitted.

    A fit writes it into the model. It has no part in a simulation, and serves only to notice a
    later record in the wrong unit, such as inches read as millimetres.
    """

    precip_mm_d: _Rates = Field(
        description="The mean precipitation of the twelve months from January, in mm/d."
    )
    pet_mm_d: _Rates = Field(
        description="The mean potential evaporation of the twelve months from January, in mm/d."
    )
    temperature_c: _Temperatures | None = Field(
        default=None,
        description="The mean temperature of the twelve months from January, in °C. Without it, "
        "later temperatures are not checked.",
    )

    @classmethod
    @checked
    def of(cls, forcing: Forcing) -> "Climate | None":
        """The climate of a record.

        Parameters
        ----------
        forcing : Forcing
            The weather, from `read_forcing`.

        Returns
        -------
        Climate or None
            None if the record is shorter than a year.
        """
        if _days(forcing) < _YEAR_D:
            return None
        data = forcing.data
        months = _months(forcing)

        def monthly(column: str, step_d: float = 1.0) -> tuple[float, ...]:
            means = np.bincount(months, data[column].to_numpy()) / np.bincount(months)
            return tuple((means / step_d).round(2).tolist())

        return cls(
            precip_mm_d=monthly("precip_mm", forcing.step_d),
            pet_mm_d=monthly("pet_mm", forcing.step_d),
            temperature_c=monthly("temperature_c") if "temperature_c" in data else None,
        )

    @checked
    def doubts(self, forcing: Forcing) -> list[str]:
        """Notes on weather that is further from this climate than a wet or a dry year would be.

        Parameters
        ----------
        forcing : Forcing
            Later weather, from `read_forcing`. It is compared with the same months of the year.

        Returns
        -------
        list of str
            At most one note each on precipitation, evaporation and temperature.
        """
        steps_by_month = np.bincount(_months(forcing), minlength=_MONTHS)
        shares: Floats = steps_by_month / len(forcing.data)
        notes = _rain_doubts(forcing, self.precip_mm_d, shares)
        if forcing.evaporation == "record":
            notes += _pet_doubts(forcing, self.pet_mm_d, shares)
        if self.temperature_c is not None and "temperature_c" in forcing.data:
            notes += _temperature_doubts(forcing, self.temperature_c, shares)
        return notes


def _days(forcing: Forcing) -> float:
    return len(forcing.data) * forcing.step_d


def _months(forcing: Forcing) -> Array:
    """The calendar month of each step, counted from 0."""
    return pd.DatetimeIndex(forcing.data.index).month.to_numpy() - 1


def _rain_doubts(forcing: Forcing, monthly: Sequence[float], shares: Floats) -> list[str]:
    """`monthly` are the climate's means, and `shares` the part of the record in each month."""
    days = _days(forcing)
    mean = forcing.data["precip_mm"].mean() / forcing.step_d
    usual = float(shares @ monthly)
    is_too_dry = days > WHOLE_YEAR_D and 0 < mean < usual / _RAIN_FACTOR
    # One storm can bring many times a month's usual rain, but hardly two years' worth.
    two_years_mm = 2 * _YEAR_D * float(np.mean(monthly))
    is_too_wet = days >= _MONTH_D and mean > _RAIN_FACTOR * usual and mean * days > two_years_mm
    if not is_too_dry and not is_too_wet:
        return []
    note = Message(
        "Precipitation averages {mean:.3g} mm/d, against {usual:.3g} in the same months of the "
        "model's fit. Check its unit.",
        mean=mean,
        usual=usual,
    )
    return [warning(note)]


def _pet_doubts(forcing: Forcing, monthly: Sequence[float], shares: Floats) -> list[str]:
    mean = forcing.data["pet_mm"].mean() / forcing.step_d
    usual = float(shares @ monthly)
    is_comparable = _days(forcing) >= _MONTH_D and usual > _LEAST_PET_MM_D
    if not is_comparable or usual / _PET_FACTOR < mean < usual * _PET_FACTOR:
        return []
    note = Message(
        "Potential evaporation averages {mean:.3g} mm/d, against {usual:.3g} in the same months of "
        "the model's fit. Check its unit and its sign.",
        mean=mean,
        usual=usual,
    )
    return [warning(note)]


def _temperature_doubts(forcing: Forcing, monthly: Sequence[float], shares: Floats) -> list[str]:
    mean = forcing.data["temperature_c"].mean()
    usual = float(shares @ monthly)
    tolerance_k = 10 + 30 / math.sqrt(_days(forcing))  # a short spell can stray further
    if abs(mean - usual) > tolerance_k:
        note = Message(
            "The temperature averages {mean:.1f} °C, against {usual:.1f} in the same months of the "
            "model's fit. Check its unit.",
            mean=mean,
            usual=usual,
        )
        return [warning(note)]

    usual_by_step = np.asarray(monthly)[_months(forcing)]
    swing = usual_by_step - usual
    if _days(forcing) >= _YEAR_D / 2 and swing.std() > _SEASONS_K:
        along = float(swing @ (forcing.data["temperature_c"].to_numpy() - mean) / (swing @ swing))
        if along < _REVERSED:
            note = Message(
                "The record's warm season is the cold one of the model's fit. A model keeps the "
                "seasons of its own hemisphere, so check the dates, or fit it on this record."
            )
            return [warning(note)]
    return []
