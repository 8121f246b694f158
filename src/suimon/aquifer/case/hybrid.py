"""The tables of a hybrid model: catchment, retention tank, demand, recharge works and scenarios."""

import calendar
import datetime as dt
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
import pandas as pd
from pydantic import Field, PlainValidator, PositiveFloat, ValidationInfo, model_validator

from suimon.aquifer.case.places import Outline, Point
from suimon.core.arguments import checked
from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.fields import Kind
from suimon.core.messages import Message
from suimon.core.overrides import as_changes
from suimon.core.schedule import Schedule
from suimon.core.section import PathOr, Section, Unit, beside_case, one_of, stands_for
from suimon.core.spelling import on_disk
from suimon.runoff import Model
from suimon.weather.section import RecordSection
from suimon.weather.varying import Varies, Varying

Flow = Annotated[float, Unit("m3/d"), Field(ge=0)]
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_MonthAndDay = Annotated[str, Field(pattern=r"^(\d{4}-)?\d\d-\d\d$")]

_ONE_DAY = pd.Timedelta(days=1)
_LEAP_YEAR = 2000


class Catchment(RecordSection):
    """The land whose rain feeds the aquifer, through a runoff model: ``[catchment]``.

    The aquifer's own area has the model's top tank alone, whose drain is the recharge. The rest of
    the catchment, the hills, has the whole model. Their groundwater enters the aquifer by the
    boundaries of kind "inflow" that give no inflow of their own. The `record` holds the weather.
    """

    model: Annotated[Path | Model, PathOr(Model, "model")] = Field(
        description='A tank model: its file, or a built-in name such as "aoki". In Python it may '
        "be a runoff Model, or the runoff Fit that made it."
    )
    area: Annotated[float, Unit("m2"), Field(gt=0)] = Field(description="The catchment's area.")
    includes_aquifer: bool = Field(
        default=True,
        description="Whether the area includes that of the aquifer. If not, it is that of the "
        "hills alone.",
    )
    groundwater: tuple[str, ...] = Field(
        default=(),
        description="The fluxes of the runoff model that go from the hills to the aquifer, by "
        "name. By default that is the drain of the lowest tank.",
    )
    values: Annotated[dict[str, Any], Kind("table of quantities")] = Field(
        default={},
        description="Other values for parameters of the runoff model, by name, such as top_drain.",
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "record")
        return self


class Retention(Section):
    """A linear tank that delays the hills' groundwater on its way to the aquifer: ``[retention]``.

    Its outflow is its rate times its storage (Aoki, section 3.2.3). Give the rate, or measured
    inflows to the aquifer from which the rate and the start follow.
    """

    rate: Annotated[float, Unit("1/d"), Field(gt=0)] | None = Field(
        default=None, description="The share of the storage that flows out in a unit of time."
    )
    start: Annotated[float, Unit("mm"), Field(ge=0)] | None = Field(
        default=None,
        description="The storage at the start of the weather record, as a depth over the hills. "
        "By default the tank is steady under its mean inflow.",
    )
    measured: tuple[tuple[dt.date, Flow], ...] = Field(
        default=(),
        description="Inflows to the aquifer on two or more dates, each as in "
        '[1983-02-15, "2.44 m3/h"]. They set both the rate and the start.',
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.rate and not self.measured:
            raise InputError(
                "Give its rate, or two or more measured inflows as pairs of a date and a flow."
            )
        if len({date for date, _ in self.measured}) == 1:
            raise InputError(
                "measured needs inflows on two dates or more, for the tank's two constants."
            )
        return self


class Demand(Section):
    """The water that is wanted, by month and by kind of day: ``[demand]``.

    The wells that have no rate of their own meet it. The weights move water between the days of a
    month, and keep the month's total.

    Examples
    --------
    >>> demand = Demand(monthly=["100 m3/d"] * 12, weekend=["sunday"], holiday_weight=2)
    >>> rates = demand.rates(["town"], pd.Timestamp("1984-05-01"), 31)
    >>> round(float(rates["town"].total(31)))
    3100
    """

    monthly: tuple[Flow, ...] = Field(
        min_length=12,
        max_length=12,
        description="The mean demand in each of the twelve months, from January on.",
    )
    shares: dict[str, PositiveFloat] = Field(
        default={},
        description="Each well's part of the demand, by its name, in any proportion. By default "
        "all the wells without a rate share alike.",
    )
    factor: float = Field(default=1.0, ge=0, description="A factor on the whole demand.")
    weekend: tuple[Weekday, ...] = Field(
        default=("saturday", "sunday"), description="The days of the week that count as holidays."
    )
    holidays: tuple[_MonthAndDay | dt.date, ...] = Field(
        default=(),
        description='Further holidays: a month and a day such as "05-03" for every year, or a '
        "whole date for one year.",
    )
    holiday_weight: float = Field(
        default=1.0, ge=0, description="The demand on a holiday, relative to a working day."
    )
    eve_weight: float | None = Field(
        default=None,
        ge=0,
        description="The demand on the day before a holiday, relative to a working day. By "
        "default that day is like any other.",
    )

    @checked
    def rates(
        self, wells: list[str], origin: pd.Timestamp | None, duration: float
    ) -> dict[str, Schedule]:
        """The daily rate of each well that has a share of the demand.

        Parameters
        ----------
        wells : list of str
            The names of the wells that have no rate of their own.
        origin : pandas.Timestamp
            The start of the run.
        duration : float
            The length of the run, in days.

        Returns
        -------
        dict
            For each well's name, its rate in m³/d against the days since `origin`.
        """
        if origin is None or not duration:
            raise InputError(
                "[demand] follows the calendar, so it needs run.start_date and run.duration, or a "
                "[catchment]."
            )
        shares = self._shares_of(wells)
        days = _whole_months(origin, origin + pd.Timedelta(days=duration))
        weights = self._weights(days)
        months = np.asarray(days.year * 12 + days.month)
        mean_weights = pd.Series(weights).groupby(months).transform("mean").to_numpy()
        if not mean_weights.all():
            raise InputError(
                "demand: every day of a month has a weight of zero, so its water has no day. "
                "Raise one."
            )
        monthly_rate = np.take(self.monthly, days.month - 1)
        total_rate = self.factor * monthly_rate * weights / mean_weights
        times = (days - origin) / _ONE_DAY
        all_shares = sum(shares.values())
        return {
            name: Schedule.held(times, total_rate * share / all_shares)
            for name, share in shares.items()
        }

    def _shares_of(self, wells: list[str]) -> dict[str, float]:
        for name in self.shares:
            if name not in wells:
                fault = unknown(Message("well without a rate of its own"), name, wells)
                raise InputError("{place}: {fault}", place="demand.shares", fault=fault)
        if not wells:
            raise InputError("No well is free to meet [demand]. Add a [[well]] with no rate.")
        return self.shares or dict.fromkeys(wells, 1.0)

    def _weights(self, days: pd.DatetimeIndex) -> Floats:
        weights = np.where(self._is_holiday(days), self.holiday_weight, 1.0)
        if self.eve_weight is None:
            return weights
        is_eve = self._is_holiday(days.shift(1))
        return np.where(is_eve, self.eve_weight, weights)

    def _is_holiday(self, days: pd.DatetimeIndex) -> Any:
        holidays = [str(day) for day in self.holidays]
        for holiday in holidays:
            _check_date(holiday)
        weekend = [get_args(Weekday).index(day) for day in self.weekend]
        return (
            np.isin(days.day_of_week, weekend)
            | days.strftime("%m-%d").isin(holidays)
            | days.strftime("%Y-%m-%d").isin(holidays)
        )


def _whole_months(start: pd.Timestamp, end: pd.Timestamp) -> pd.DatetimeIndex:
    """Every day of the months from that of `start` to that of `end`."""
    _, days_in_last_month = calendar.monthrange(end.year, end.month)
    return pd.date_range(start.normalize().replace(day=1), end.replace(day=days_in_last_month))


def _check_date(holiday: str) -> None:
    has_year = holiday.count("-") == 2
    try:
        dt.date.fromisoformat(holiday if has_year else f"{_LEAP_YEAR}-{holiday}")
    except ValueError:
        raise InputError(
            'demand.holidays: {day} is no date. Write the month first, as in "05-03".', day=holiday
        ) from None


class Works(Section):
    """A well or a pond that puts water into the aquifer: ``[[works]]``.

    Works draw on the catchment's stream, in the order in which they are listed, unless they have a
    supply of their own.
    """

    name: str = Field(min_length=1, description="The name under which the balance lists them.")
    at: Point | None = Field(
        default=None,
        description="The place of a recharge well, as x and y in metres. Give this or an outline.",
    )
    radius: Annotated[float, Unit("m"), Field(gt=0)] = Field(
        default=0.15, description="The radius of a recharge well."
    )
    outline: Outline = Field(default=None, description="The outline of a recharge pond.")
    capacity: Flow = Field(description="The largest rate that the works can put in.")
    highest_head: Annotated[float, Unit("m")] | None = Field(
        default=None,
        description="The head at which the works take no more water, such as the level of the "
        "ground. By default there is no such limit.",
    )
    supply: Annotated[Varying, Varies("m3/d", "discharge")] | None = Field(
        default=None,
        description="The water that is on offer. By default that is the catchment's stream.",
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "at", "outline")
        return self


def _scenario_changes(given: Any, info: ValidationInfo) -> dict[str, Any]:
    """A scenario's changes as values by their paths."""
    is_texts = isinstance(given, list | tuple) and all(isinstance(text, str) for text in given)
    if not is_texts and not isinstance(given, Mapping):
        raise InputError(
            'It must be a list of changes such as "demand.factor=1.2", or a table of values by '
            "their paths."
        )
    changes = {
        path: _with_files(value, key=path.rpartition(".")[2], folder=info.context)
        for path, value in as_changes(given).items()
    }
    stands_for(given, changes)
    return changes


def _with_files(value: Any, key: str, folder: Path | None) -> Any:
    """The value, with the whole path of each file that it names.

    A case that is held as an object, or saved in another folder, then still finds those files.
    """
    if isinstance(value, Mapping):
        return {name: _with_files(entry, name, folder) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_with_files(entry, key, folder) for entry in value]
    if key == "name" or not isinstance(value, str | os.PathLike):
        return value
    with suppress(OSError, ValueError):  # a text that no file could be named by
        if Path(value).suffix and on_disk(Path(folder or "") / value).is_file():
            return beside_case(value, folder).absolute()
    return value


_Changes = Annotated[
    Any, PlainValidator(_scenario_changes), Kind("list of text, or table of values by path")
]


class Scenario(Section):
    """A variant of the case, which `run` sets beside the others: ``[[scenario]]``.

    Examples
    --------
    >>> Scenario(name="more demand, no pond", without=["pond"], set={"demand.factor": 1.2}).set
    {'demand.factor': 1.2}
    """

    name: str = Field(min_length=1, max_length=60, description="The scenario's name.")
    without: tuple[str, ...] = Field(
        default=(),
        description="The names of the boundaries, wells and works to leave out. A dam that has a "
        "sea_level gives way to the sea.",
    )
    set: _Changes = Field(
        default=(),
        description='Values to change: texts such as "demand.factor=1.2", or a table such as '
        '{ "demand.factor" = 1.2 }, in which each path stands in quotes.',
    )


class Yield(Section):
    """Asks `run` for the largest demand that each scenario can meet: ``[safe_yield]``.

    A year passes if all of its demand is delivered, and no observation falls below `lowest_head`.
    A case with no observation is judged by the heads in its wells.
    """

    reliability: float = Field(
        default=0.9, gt=0, le=1, description="The share of the years that must pass."
    )
    lowest_head: Annotated[float, Unit("m")] | None = Field(
        default=None,
        description="The lowest head that is allowed. By default that is the sea's mean level, or "
        "zero if the case has no sea.",
    )
