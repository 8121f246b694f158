"""The tables that say how a case is run, fitted and surveyed."""

import datetime as dt
import os
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import Field, ValidationInfo, field_validator

from suimon.aquifer.case.places import Point
from suimon.aquifer.case.quantities import Duration, Length
from suimon.aquifer.case.state import State
from suimon.core.errors import InputError
from suimon.core.fields import Kind
from suimon.core.section import PathOr, Section, Unit, beside_case, stands_for
from suimon.core.units import convert
from suimon.weather.section import Reading

_START = Kind('"steady", "steady-unpumped", quantity (m), path or State')


class Run(Section):
    """How a run starts, and how long it lasts: ``[run]``. With no `duration`, it is steady.

    Examples
    --------
    >>> from suimon import aquifer
    >>> year = aquifer.Run(start="steady-unpumped", duration="365 d", report_every="1 d")
    """

    start: Annotated[Any, _START] = Field(
        default="steady",
        description='The heads at the start. "steady" is the steady state of the first values, as '
        "if the wells had always run; a record counts with its mean over the first year. "
        '"steady-unpumped" is the same with the wells idle. A head such as "30 m" is a level '
        "water table. The state.toml of an earlier run, or in Python that run or its state, goes "
        "on where it ended.",
    )
    start_date: dt.datetime | None = Field(
        default=None,
        description="The date of the start. By default it is that of the saved state, or else the "
        "first of the case's records. A case with neither has no dates.",
    )
    start_day: Annotated[float, Unit("d"), Field(ge=0, le=1e7)] | None = Field(
        default=None,
        description="With a saved state: the day, as the case's lists count them, on which this "
        'run starts. By default the clock of the earlier run goes on. "0 d" starts it afresh.',
    )
    duration: Duration | None = Field(
        default=None,
        description="The length of the run. Without it the run is steady, or with a catchment as "
        "long as its weather.",
    )
    report_every: Duration | None = Field(
        default=None,
        description="The time between the rows of the results. By default there are a few hundred "
        "even rows, or one a day with a catchment or a demand, and further rows wherever a peak "
        "would be hidden.",
    )
    refine: int = Field(
        default=1, ge=1, le=1000, description="A factor that divides every time step."
    )

    @field_validator("start")
    @classmethod
    def _read_start(cls, start: Any, info: ValidationInfo) -> str | float | Path | State:
        if isinstance(start, State):
            return start
        if hasattr(start, "state"):
            return _state_of(start)
        if isinstance(start, str) and start in ("steady", "steady-unpumped"):
            return start
        if isinstance(start, str | os.PathLike) and str(start).lower().endswith(".toml"):
            return beside_case(start, info.context)
        try:
            return convert(start, "m", "start")
        except InputError:
            raise InputError(
                'It is {start!r}. Write "steady", "steady-unpumped", a head such as "30 m", or the '
                "path of an earlier run's state.toml.",
                start=start,
            ) from None


def _state_of(earlier: Any) -> State:
    """The state in which an earlier run ended."""
    if not isinstance(earlier.state, State):
        raise InputError(
            "That result has no state of an aquifer. Only an aquifer run with a duration has one."
        )
    stands_for(earlier, earlier.state)
    return earlier.state


class FitSettings(Reading):
    """The measured heads to which `fit` calibrates a case, and what it may change: ``[fit]``.

    Most cases need only `heads` and `free`. Of the keys that say how a record is read, `columns`,
    `units`, `missing`, `date_format`, `decimal`, `sheet` and `skip` apply to the table of heads.

    Examples
    --------
    >>> import pandas as pd
    >>> from suimon import aquifer
    >>> heads = pd.DataFrame({"time_d": [1, 5], "point": ["north", "north"], "head_m": [9.8, 9.1]})
    >>> settings = aquifer.FitSettings(heads=heads, free=["transmissivity", "storativity"])
    """

    heads: Annotated[Path | pd.DataFrame, PathOr(pd.DataFrame)] = Field(
        description="The measured heads: a table with the columns point, head_m and a time with "
        "its unit, such as time_h, or one with a column NAME_m for each place, like a run's heads. "
        "Each place is the name of an observation or a well. Dates may take the place of times if "
        "the run has a start date, and a steady case needs neither. A column weight multiplies "
        "each squared residual, or a column sigma_m gives each head's standard deviation."
    )
    free: tuple[str, ...] = Field(
        default=("transmissivity", "storativity"),
        min_length=1,
        description="What is fitted: any of transmissivity, storativity, centre, inflow and "
        "recharge, or single keys such as zone.1.storativity. In an unconfined zone, the first two "
        "stand for the conductivity and the specific yield. With a catchment there are also "
        "retention, and the runoff model's parameters by name. In a steady case the default is "
        "transmissivity alone.",
    )
    zones: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(
        default=(),
        description="Numbers of zones to try and to rank by AICc, such as [1, 2, 3]. It needs "
        "centre among what is free. By default the case keeps its own zones.",
    )


class SurveySettings(Section):
    """The readings among which `observe` chooses the most informative: ``[survey]``."""

    places: tuple[Point, ...] = Field(
        default=(),
        max_length=5000,
        description="Where heads could be read besides the case's observations and wells, each as "
        "x and y in metres. By default that is a grid of about 150 places.",
    )
    times: tuple[Annotated[float, Unit("d"), Field(ge=0)], ...] = Field(
        default=(),
        max_length=200,
        description="When heads could be read. By default the times are the start of the run, its "
        "end, half of that, a quarter, and so on down to a thousandth.",
    )
    noise: Length = Field(
        default=0.01, description="The standard deviation of the error of one reading."
    )
    count: int = Field(default=12, ge=1, le=500, description="How many readings are chosen.")
    free: tuple[str, ...] = Field(
        default=(),
        description="The parameters that the readings should determine, named as in fit.free. By "
        "default they are those of the fit.",
    )
