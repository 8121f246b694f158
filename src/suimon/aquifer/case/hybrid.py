"""The tables that make a case a hybrid model: catchment, retention tank, demand, recharge works and scenarios."""

import calendar
import datetime as dt
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, model_validator

from suimon.aquifer.case.places import Outline, Point
from suimon.core.errors import InputError, unknown
from suimon.core.schedule import Schedule
from suimon.core.section import CasePath, Section, Unit, one_of
from suimon.weather.section import RecordSection
from suimon.weather.varying import Varies, Varying

Flow = Annotated[float, Unit("m3/d"), Field(ge=0)]
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Catchment(RecordSection):
    model: CasePath
    area: Annotated[float, Unit("m2"), Field(gt=0)]
    includes_aquifer: bool = True
    groundwater: tuple[str, ...] = ()
    values: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "record")
        return self


class Retention(Section):
    rate: Annotated[float, Unit("1/d"), Field(gt=0)] | None = None
    start: Annotated[float, Unit("mm"), Field(ge=0)] | None = None
    measured: tuple[tuple[dt.date, Flow], ...] = ()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.rate and not self.measured:
            raise InputError(
                "Give its rate, or two or more measured inflows as pairs of a date and a flow."
            )
        if len(dict(self.measured)) == 1:
            raise InputError(
                "measured needs inflows on two dates or more, for the tank's two constants."
            )
        return self


class Demand(Section):
    monthly: tuple[Flow, ...] = Field(min_length=12, max_length=12)
    shares: dict[str, PositiveFloat] = Field(default_factory=dict)
    factor: float = Field(default=1.0, ge=0)
    weekend: tuple[Weekday, ...] = ("saturday", "sunday")
    holidays: tuple[Annotated[str, Field(pattern=r"^(\d{4}-)?\d\d-\d\d$")] | dt.date, ...] = ()
    holiday_weight: float = Field(default=1.0, ge=0)
    eve_weight: float | None = Field(default=None, ge=0)

    def rates(
        self, wells: list[str], origin: pd.Timestamp | None, duration: float
    ) -> dict[str, Schedule]:
        """Each sharing well's daily rate. Weights move water between the days of a month, and keep its total."""
        if origin is None or not duration:
            raise InputError(
                "[demand] follows the calendar, so it needs run.start_date and run.duration, or a [catchment]."
            )
        for name in self.shares.keys() - set(wells):
            raise InputError(
                f"demand.shares: {unknown('well without a rate of its own', name, wells)}"
            )
        if not (shares := self.shares or dict.fromkeys(wells, 1.0)):
            raise InputError("No well is free to meet [demand]. Add a [[well]] with no rate.")
        for day in map(str, self.holidays):
            try:
                dt.date.fromisoformat(day if len(day) > 5 else f"2000-{day}")
            except ValueError:
                raise InputError(
                    f'demand.holidays: {day} is no date. Write the month first, as in "05-03".'
                ) from None
        end = origin + pd.Timedelta(days=duration)
        last = end.replace(day=calendar.monthrange(end.year, end.month)[1])
        days, listed = (
            pd.date_range(origin.normalize().replace(day=1), last + pd.Timedelta(days=1)),
            list(map(str, self.holidays)),
        )
        free = np.isin(days.day_of_week, [_WEEK.index(day) for day in self.weekend])
        free |= days.strftime("%m-%d").isin(listed) | days.strftime("%Y-%m-%d").isin(listed)
        weights = np.where(free[:-1], self.holiday_weight, 1.0)
        weights, days = (
            weights if self.eve_weight is None else np.where(free[1:], self.eve_weight, weights),
            days[:-1],
        )
        means = (
            pd.Series(weights)
            .groupby(np.asarray(days.year * 12 + days.month))
            .transform("mean")
            .to_numpy()
        )
        if not means.all():
            raise InputError(
                "demand: every day of a month has a weight of zero, so its water has no day. Raise one."
            )
        total = self.factor * np.take(self.monthly, days.month - 1) * weights / means
        times = (days - origin) / pd.Timedelta(days=1)
        return {
            name: Schedule.held(times, total * share / sum(shares.values()))
            for name, share in shares.items()
        }


class Works(Section):
    name: str = Field(min_length=1)
    at: Point | None = None
    radius: Annotated[float, Unit("m"), Field(gt=0)] = 0.15
    outline: Outline = None
    capacity: Flow
    highest_head: Annotated[float, Unit("m")] | None = None
    supply: Annotated[Varying, Varies("m3/d", "discharge")] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "at", "outline")
        return self


class Scenario(Section):
    name: str = Field(min_length=1, max_length=60)
    without: tuple[str, ...] = ()
    set: tuple[str, ...] = ()


class Yield(Section):
    reliability: float = Field(default=0.9, gt=0, le=1)
    lowest_head: Annotated[float, Unit("m")] | None = None
