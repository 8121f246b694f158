"""When a run starts and ends, and the values in time that fall within it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer.case.state import State
from suimon.aquifer.case.tables import Case
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule
from suimon.core.unused import not_used
from suimon.weather.varying import Varying

_YEAR = 365.0
_SAME_D = 1e-5  # dates that are closer than this, about a second, are the same


def is_level(key: str) -> bool:
    """Whether the value of a key such as boundary.0.stage is a level, and not a rate."""
    return not key.endswith(("rate", "inflow", "supply"))


@dataclass(frozen=True, eq=False)
class Timeline:
    """A run begins on the date `origin`, if it has dates, and lasts `duration` days, which is zero if it is steady.

    The lists in a case count days on a clock that shows `first_day` at the start. That is zero, unless the run goes on
    from a saved `state`.
    """

    origin: pd.Timestamp | None
    duration: float
    first_day: float = 0.0
    state: State | None = None

    @classmethod
    def of(cls, case: Case) -> "Timeline":
        """That of a case. A catchment's weather, which is not read here, may yet give the origin and the duration."""
        run = case.run
        duration = run.duration or 0.0
        origin = pd.Timestamp(run.start_date) if run.start_date else None
        dated = [each.origin for each in case.varying().values() if each.origin is not None]
        state = (
            State.load(run.start)
            if isinstance(run.start, Path) and (duration or case.catchment)
            else None
        )
        dates = [
            each for each in (origin, state.date if state else None, *dated) if each is not None
        ]
        if len({each.tz is None for each in dates}) > 1:
            raise InputError(
                "Of run.start_date, the records and the saved state, some have a time zone and some have none. Give "
                "all of them one, or none."
            )
        if state and state.date is not None:
            origin = _resumed(origin, state.date, state.day, moved=run.start_day is not None)
        if origin is None and not case.catchment:
            origin = min(dated, default=None)
        if origin is not None and origin.year + duration / 365.25 > 9998:
            raise InputError(
                "A run with dates must end before the year 9999. Shorten run.duration."
            )
        if not state:
            return cls(origin, duration)
        return cls(origin, duration, state.day if run.start_day is None else run.start_day, state)

    def date(self, days: Any) -> Any:
        """The date, or the dates, so many days after the start, to the second. None if the run has no dates."""
        if self.origin is None:
            return None
        seconds = np.round(np.multiply(days, 86400)).astype(np.int64).astype("timedelta64[s]")
        return self.origin.as_unit("s") + pd.to_timedelta(seconds)

    def schedule(self, value: Varying, level: bool = False) -> Schedule:
        """A value in days since the run's start, with nothing from before that or after its end.

        Before its first time a rate is zero, and a `level` has its first value. A steady run takes the first value of
        a list, and the mean of a record's first year.
        """
        # A list counts its days from the first run, and a record from this one.
        resumed_list = self.duration and value.origin is None
        whole = value.schedule(
            self.origin, self.first_day + self.duration if resumed_list else self.duration, level
        )
        if whole.recorded and not self.duration:
            begins = max(float(whole.times[0]), 0.0)
            days = min(_YEAR, float(whole.times[0]) + value.days - begins)
            return Schedule.constant(
                float(whole.total(begins + days) - whole.total(begins)) / max(days, 1e-9)
            )
        start = 0.0 if whole.recorded else self.first_day
        return whole.between(start, start + self.duration)

    def notes(self, case: Case) -> list[str]:
        """What becomes of the listed values and records that do not fit the run."""
        notes, late, replaced, averaged = [], [], [], []
        for key, value in case.varying().items():
            times = value.given.times
            if value.origin is None:
                after = times >= self.first_day + max(self.duration, 1e-9) * (1 - 1e-9)
                after[0] &= not is_level(key)  # a first level holds from the start
                # The first point after the end gives the last line its slope.
                if np.count_nonzero(after) > bool(
                    self.duration and value.given.slopes[~after][-1:].any()
                ):
                    late.append(key)
                if np.count_nonzero(times <= 0) > 1:
                    replaced.append(key)
            elif not self.duration:
                averaged.append(key)
            elif self.origin is not None and value.origin > self.origin:
                days = (value.origin - self.origin) / pd.Timedelta(days=1)
                notes.append(
                    f"The record of {key} begins {days:,.6g} days into the run, and counts as zero before."
                )
        if self.state:
            notes.append(
                f"The run goes on from a saved state, on day {self.first_day:,.6g} of the clock that the case's lists "
                "and the results count on."
            )
            if self.state.land and not case.catchment:
                notes.append("The case has no catchment, so only the aquifer goes on from it.")
        if late and self.duration:
            notes.append(f"Values after the run's end are not used: {', '.join(late)}.")
        elif late:
            notes.append(
                f"A run with no run.duration is steady, and takes only the value at 0 d: {', '.join(late)}."
            )
        if averaged:
            notes.append(
                f"A steady run takes the mean of a record's first year: {', '.join(averaged)}."
            )
        return notes + not_used(
            replaced, "One of its values is replaced by the next before it has held."
        )


def _resumed(
    given: pd.Timestamp | None, saved: pd.Timestamp, day: float, moved: bool
) -> pd.Timestamp:
    """The date on which a run from a saved state starts. The case may still have the first run's start_date."""
    if given is None:
        return saved
    later = (saved - given) / pd.Timedelta(days=1)
    if moved:
        return given
    if min(abs(later), abs(later - day)) > _SAME_D:
        raise InputError(
            f"The saved state is that of {saved}, and run.start_date is {given}. Remove run.start_date to go on from "
            'the state, or add run.start_day = "0 d" to take the state for that date.'
        )
    return saved
