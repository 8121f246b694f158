"""When a run starts and ends, and the values in time that fall within it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer.case.state import State
from suimon.aquifer.case.tables import Case
from suimon.core.errors import InputError
from suimon.core.messages import Message, listing
from suimon.core.schedule import Schedule
from suimon.core.unused import not_used
from suimon.weather.varying import Varying

YEAR_D = 365.0
"""The days of a record whose mean stands for it in a steady state."""
_DAY = pd.Timedelta(days=1)
_SECONDS_A_DAY = 86400
_SAME_DATE_D = 1e-5
"""Dates that are closer than this, about a second, are the same."""
_LAST_YEAR = 9998


def is_level(key: str) -> bool:
    """Whether the value of a key such as boundary.0.stage is a level, and not a rate."""
    return not key.endswith(("rate", "inflow", "supply"))


@dataclass(frozen=True, eq=False)
class Timeline:
    """The place of a run in time.

    Attributes
    ----------
    origin
        The date of the start, if the run has dates.
    duration
        Its length in days, which is zero if it is steady.
    first_day
        The day of the start on the clock that the case's lists count on. It is zero, unless the
        run goes on from a saved state.
    state
        That state.
    """

    origin: pd.Timestamp | None
    duration: float
    first_day: float = 0.0
    state: State | None = None

    @classmethod
    def of(cls, case: Case) -> "Timeline":
        """The timeline of a case.

        A catchment's weather, which is not read here, may yet give the origin and the duration.
        """
        run = case.run
        duration = run.duration or 0.0
        state = _saved_state(case)
        origin = _origin(case, state)
        if origin is not None and origin.year + duration / 365.25 > _LAST_YEAR:
            raise InputError(
                "A run with dates must end before the year 9999. Shorten run.duration."
            )
        if not state:
            return cls(origin, duration)
        first_day = state.day if run.start_day is None else run.start_day
        return cls(origin, duration, first_day, state)

    def date(self, days: Any) -> Any:
        """The date or dates so many days after the start, to the second. None without dates."""
        if self.origin is None:
            return None
        seconds = np.round(np.multiply(days, _SECONDS_A_DAY)).astype(np.int64)
        return self.origin.as_unit("s") + pd.to_timedelta(seconds.astype("timedelta64[s]"))

    def schedule(self, value: Varying, level: bool = False) -> Schedule:
        """A value in days since the run's start, with nothing from before that or after its end.

        Before its first time a rate is zero, and a `level` has its first value. A steady run takes
        the first value of a list, and the mean of a record's first year.
        """
        last_day = self.duration
        if self.duration and value.origin is None:
            # A list counts its days from the first run, and a record from this one.
            last_day = self.first_day + self.duration
        series = value.schedule(self.origin, last_day, level)
        if series.recorded and not self.duration:
            return Schedule.constant(_mean_of_first_year(series, value.days))
        start = 0.0 if series.recorded else self.first_day
        return series.between(start, start + self.duration)

    def notes(self, case: Case) -> list[str]:
        """What becomes of the listed values and the records that do not fit the run."""
        values = case.varying()
        lists = {key: value.given for key, value in values.items() if value.origin is None}
        records = {key: value.origin for key, value in values.items() if value.origin is not None}
        notes = self._on_late_records(records)
        notes += self._on_state(case)
        notes += self._on_late_values(lists)
        if records and not self.duration:
            notes.append(
                Message(
                    "A steady run takes the mean of a record's first year: {keys}.",
                    keys=listing(records),
                )
            )
        replaced = [key for key, series in lists.items() if np.count_nonzero(series.times <= 0) > 1]
        why = Message("One of its values is replaced by the next before it has held.")
        return notes + not_used(replaced, why)

    def _on_late_records(self, first_dates: dict[str, pd.Timestamp]) -> list[str]:
        if not self.duration or self.origin is None:
            return []
        return [
            Message(
                "The record of {key} begins {days:,.6g} days into the run, and counts as zero "
                "before.",
                key=key,
                days=(first_date - self.origin) / _DAY,
            )
            for key, first_date in first_dates.items()
            if first_date > self.origin
        ]

    def _on_state(self, case: Case) -> list[str]:
        if not self.state:
            return []
        notes: list[str] = [
            Message(
                "The run goes on from a saved state, on day {day:,.6g} of the clock that the "
                "case's lists and the results count on.",
                day=self.first_day,
            )
        ]
        if self.state.land and not case.catchment:
            notes.append(Message("The case has no catchment, so only the aquifer goes on from it."))
        return notes

    def _on_late_values(self, lists: dict[str, Schedule]) -> list[str]:
        keys = listing(key for key, series in lists.items() if self._outlasts_run(key, series))
        if not keys:
            return []
        if self.duration:
            return [Message("Values after the run's end are not used: {keys}.", keys=keys)]
        return [
            Message(
                "A run with no run.duration is steady, and takes only the value at 0 d: {keys}.",
                keys=keys,
            )
        ]

    def _outlasts_run(self, key: str, series: Schedule) -> bool:
        """Whether a list has a value that comes too late to have any effect."""
        end = self.first_day + max(self.duration, 1e-9) * (1 - 1e-9)
        is_late = series.times >= end
        if is_level(key):
            is_late[0] = False  # A first level holds from the start.
        unused = np.count_nonzero(is_late)
        slopes_within_run = series.slopes[~is_late]
        ends_on_slope = slopes_within_run.size > 0 and slopes_within_run[-1] != 0
        if self.duration and ends_on_slope:
            unused -= 1  # The first point after the end gives the last line its slope.
        return bool(unused > 0)


def _mean_of_first_year(record: Schedule, length_d: float) -> float:
    """The mean over a year from the run's start, or over as much of it as the record has."""
    first_day = float(record.times[0])
    start = max(first_day, 0.0)
    days = min(YEAR_D, first_day + length_d - start)
    return float(record.total(start + days) - record.total(start)) / max(days, 1e-9)


def _saved_state(case: Case) -> State | None:
    """The state from which a run in time goes on, if there is one."""
    start = case.run.start
    if not (case.run.duration or case.catchment):
        return None
    if isinstance(start, Path):
        return State.load(start)
    return start if isinstance(start, State) else None


def _origin(case: Case, state: State | None) -> pd.Timestamp | None:
    """The date of the start: that of the state, of the case, or of its earliest record."""
    given = pd.Timestamp(case.run.start_date) if case.run.start_date else None
    saved = state.date if state else None
    recorded = [value.origin for value in case.varying().values() if value.origin is not None]
    dates = [date for date in (given, saved, *recorded) if date is not None]
    if len({date.tz is None for date in dates}) > 1:
        raise InputError(
            "Of run.start_date, the records and the saved state, some have a time zone and some "
            "have none. Give all of them one, or none."
        )
    if state and saved is not None:
        if given is None:
            return saved
        if case.run.start_day is None:
            _check_same_run(given, saved, state.day)
            return saved
    if given is None and not case.catchment:
        return min(recorded, default=None)
    return given


def _check_same_run(given: pd.Timestamp, saved: pd.Timestamp, saved_day: float) -> None:
    """Refuse a start_date that is neither the state's date, nor that of the first run's start."""
    days_between = (saved - given) / _DAY
    if min(abs(days_between), abs(days_between - saved_day)) > _SAME_DATE_D:
        raise InputError(
            "The saved state is that of {saved}, and run.start_date is {given}. Remove "
            'run.start_date to go on from the state, or add run.start_day = "0 d" to take the '
            "state for that date.",
            saved=str(saved),
            given=str(given),
        )
