"""A record: variables on a regular time axis, in the units in which they were written."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.units import factor, to_celsius

MONTH = pd.Timedelta(days=365.25 / 12)
"""The step of a record of calendar months."""


@dataclass(frozen=True)
class Column:
    """Where a variable came from. `unit` is None if the file does not say and no unit is usual."""

    file: str
    header: str
    unit: str | None


@dataclass(frozen=True, eq=False)
class Record:
    """`data` has a row for every step, and NaN for a missing value.

    `stamp` says which end of its step a time marks, and is None where nothing tells: then it is taken as the start.
    `layouts` says, by file, how it was understood.
    """

    name: str
    data: pd.DataFrame
    columns: Mapping[str, Column]
    step: pd.Timedelta
    stamp: Literal["start", "end"] | None = None
    utc_offset_s: int | None = None
    layouts: Mapping[str, str] = field(default_factory=dict)
    unused: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def step_d(self) -> float:
        return self.step / pd.Timedelta(days=1)

    @property
    def days_per_step(self) -> "float | Array":
        """The length of a step in days, or for calendar months that of each step."""
        if self.step == MONTH:
            return pd.DatetimeIndex(self.data.index).days_in_month.to_numpy()
        return self.step_d

    @property
    def starts(self) -> pd.DatetimeIndex:
        """The time at which each step begins."""
        times = pd.DatetimeIndex(self.data.index)
        return times - self.step if self.stamp == "end" else times

    def _column(self, variable: str) -> tuple[Column, str]:
        if variable not in self.columns:
            others = (
                f" Its unused columns are: {', '.join(self.unused[:20])}." if self.unused else ""
            )
            raise InputError(
                f"{self.name} has no column that is known as {variable}.{others} "
                f"Name it with --column {variable}=HEADER, or add a file that has it."
            )
        column = self.columns[variable]
        if column.unit is None:
            raise InputError(
                f"{column.file}: the column '{column.header}' has no unit. Give it with --unit {variable}=m3/s, "
                f"--unit {variable}=mm or the like."
            )
        return column, column.unit

    def depth(self, variable: str, area_m2: float | None = None) -> "pd.Series[float]":
        """A variable in mm a step, whether it was written as a depth, a volume or a rate of either."""
        column, unit = self._column(variable)
        series = self.data[variable]
        days = (
            pd.DatetimeIndex(series.index).days_in_month.to_numpy()
            if self.step == MONTH
            else self.step_d
        )
        for wanted, duration in (("mm", 1.0), ("mm/d", days), ("m3", 1.0), ("m3/d", days)):
            try:
                scale = factor(unit, wanted) * duration
            except InputError:
                continue
            if wanted.startswith("mm"):
                return series if np.all(scale == 1) else series * scale
            if area_m2 is None:
                raise InputError(
                    f"{column.file}: {variable} is in {unit}, and it takes the catchment's area to turn that into a "
                    'depth. Give it with --area, as in --area "120 km2".'
                )
            return series * (scale * 1000 / area_m2)
        raise InputError(
            f"{column.file}: the unit '{unit}' of '{column.header}' is not a known depth, volume or rate. "
            f"Give it with --unit {variable}=UNIT."
        )

    def level(self, variable: str = "head") -> "pd.Series[float]":
        """In metres."""
        column, unit = self._column(variable)
        try:
            return self.data[variable] * factor(unit, "m")
        except InputError as error:
            raise InputError(
                f"{column.file}: {error}. Give the unit with --unit {variable}=m."
            ) from None

    def celsius(self, variable: str = "temperature") -> "pd.Series[float]":
        column, unit = self._column(variable)
        try:
            series: pd.Series[float] = (
                self.data[variable] if unit == "degC" else to_celsius(self.data[variable], unit)
            )
        except InputError as error:
            raise InputError(
                f"{column.file}: {error}. Give the unit with --unit {variable}=degC."
            ) from None
        if (odd := (series < -90) | (series > 60)).any():
            raise InputError(
                f"{column.file}: {variable} is {series[odd].iloc[0]:g} degC at {stamp_text(series[odd].index[0])}, "
                f"which no air is. If it is in another unit, pass --unit {variable}=K or --unit {variable}=degF; "
                "if it marks a gap, declare it with --missing."
            )
        return series

    def extent(self, variable: str) -> slice:
        """The times that the files with this variable cover, which in a joined record may not be all."""
        series = self.data[variable]
        if len(self.layouts) > 1 and series.notna().any():
            return slice(series.first_valid_index(), series.last_valid_index())
        return slice(series.index[0], series.index[-1])


def stamp_text(time: pd.Timestamp) -> str:
    return time.isoformat(" ").removesuffix(":00").removesuffix(" 00:00")


def gaps(series: "pd.Series[float]") -> list[tuple[int, int]]:
    """The first and last position of each run of missing values."""
    edges = np.flatnonzero(np.diff(series.isna().to_numpy(), prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def list_gaps(series: "pd.Series[float]", most: int = 5) -> str:
    runs = gaps(series)
    named = [
        " to ".join(stamp_text(series.index[end]) for end in sorted(set(run)))
        for run in runs[:most]
    ]
    return ", ".join(named) + (f" and {len(runs) - most:,} more gaps" if len(runs) > most else "")
