"""A value of a case file that may vary in time: a quantity, a list of times and values, points, or a record."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import core_schema

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule, listed
from suimon.core.section import validate
from suimon.core.units import convert, factor
from suimon.core.unused import unused_keys
from suimon.records.record import MONTH
from suimon.weather.forcing import fill_gaps, read_weather
from suimon.weather.section import RecordSection


class _Record(RecordSection):
    column: str | None = None


@dataclass(frozen=True, eq=False)
class Varying:
    """A schedule in days since `origin`, or since the start of the run. `along` adds a value at each corner of a
    line.
    """

    given: Schedule
    origin: pd.Timestamp | None = None
    days: float = np.inf
    along: Floats | None = None
    notes: tuple[str, ...] = ()

    def schedule(
        self, start: pd.Timestamp | None, duration: float, level: bool = False
    ) -> Schedule:
        """In days of a run. Before its first time a rate is zero, and a `level` has its first value.

        Whatever comes after the run's `duration`, if it has one, is left out, so that it cannot change the result.
        """
        times, values, slopes = self.given.times, self.given.values, self.given.slopes
        if self.origin is not None and start is not None:
            times = times + (shift := (self.origin - start) / pd.Timedelta(days=1))
            if shift + self.days < duration * (1 - 1e-9) or (level and shift > 1e-9):
                raise InputError(
                    f"A record covers {self.days:g} days from {self.origin}, and the run {duration:g} from {start}. "
                    "Lengthen the record, or change run.start_date or run.duration."
                )
        if level and times[0] > 0:
            times, values, slopes = (
                np.append(0, times),
                np.append(values[0], values),
                np.append(0, slopes),
            )
        within = times <= (duration * (1 + 1e-12) if duration else np.inf)
        if not within.any():  # a rate that has not begun
            return Schedule(np.zeros(1), np.zeros(1), np.zeros(1), self.origin is not None)
        return Schedule(times[within], values[within], slopes[within], self.origin is not None)


def _check_times(times: Floats, most_at_once: int) -> None:
    """Refuse a value that could never count, because the next takes over at the same time."""
    hidden = np.flatnonzero(times[most_at_once:] == times[:-most_at_once])
    if hidden.size:
        entry = hidden[0] + most_at_once - 1
        raise InputError(
            f"Entry {entry} has the time of the next, so it would never count. Remove it, or move one."
        )


@dataclass(frozen=True)
class Varies:
    """`Annotated[Varying, Varies("m3/d", "pumping")]`: its unit, and the variable under which a record holds it."""

    unit: str
    variable: str

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            lambda value, info: self.read(value, info.context)
        )

    def read(self, value: Any, folder: Path | None) -> Varying:
        if (
            isinstance(value, list)
            and self.variable == "head"
            and value
            and all(isinstance(each, str) for each in value)
        ):
            return Varying(
                Schedule.constant(0),
                along=np.array([convert(each, self.unit, "A value") for each in value]),
            )
        if isinstance(value, list):
            times, values = listed(value, "d", self.unit)
            _check_times(times, most_at_once=1)
            return Varying(Schedule.held(times, values))
        if not isinstance(value, dict):
            return Varying(Schedule.constant(convert(value, self.unit, "The value")))
        if value.keys() == {"points"}:
            times, values = listed(value["points"], "d", self.unit)
            _check_times(times, most_at_once=2)
            return Varying(Schedule.joined(times, values, values[-1]))
        if self.unit == "m2/d":
            raise InputError(
                "A flow for a metre of coast cannot come from a record. Give it as a list."
            )
        table = validate(_Record, value, "its table", folder)
        options = table.options()
        if table.column:
            if self.variable in (table.columns or {}):
                raise InputError(
                    f"Both column and columns name the {self.variable}. Give one of them."
                )
            options["columns"] = {**(table.columns or {}), self.variable: table.column}
        record = read_weather(table.record, options)
        notes = list(record.notes)
        if self.variable == "head":
            series = record.level()
        else:  # over 1,000 m², a millimetre is a cubic metre
            series = (
                record.depth(self.variable, 1e3)
                / (
                    record.starts.days_in_month.to_numpy()
                    if record.step == MONTH
                    else record.step_d
                )
                * (1 if "m3" in self.unit else factor("mm/d", self.unit))
            )
        notes += unused_keys(
            table, "latitude", "evaporation", why="Evaporation is not estimated from temperature."
        )
        if not series.isna().any():
            notes += unused_keys(table, "gaps", why="The record has no gaps.")
        series = fill_gaps(series, self.variable, record.name, options, notes)
        times = np.asarray((record.starts - record.starts[0]) / pd.Timedelta(days=1))
        return Varying(
            Schedule.held(times, series),
            record.starts[0],
            times[-1]
            + (record.starts[-1].days_in_month if record.step == MONTH else record.step_d),
            notes=tuple(notes),
        )
