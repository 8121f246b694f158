"""A value of a case that may vary in time: a constant, a list of times and values, or a record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field
from pydantic_core import core_schema

from suimon.core.arguments import checked
from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Term, as_keys
from suimon.core.schedule import Schedule, listed
from suimon.core.section import stands_for, validate
from suimon.core.units import convert, factor
from suimon.core.unused import unused_keys
from suimon.records.headers.meanings import understand
from suimon.records.record import DAY, MONTH, Record
from suimon.records.steps.sparse import with_level_between_readings
from suimon.records.variables import LEVELS
from suimon.weather.forcing import NO_ESTIMATE, fill_gaps, read_weather
from suimon.weather.section import RecordSection

_UNIT_AREA_M2 = 1e3
"""Over this area, a depth of one millimetre is one cubic metre."""


class VaryingRecord(RecordSection):
    """A record that gives the values of a `Varying`, such as a well's rate or a river's level.

    Each value holds for one step of the record. If the run has a start date, the record must cover
    the run. If it has none, the run starts with the record.
    """

    column: str | None = Field(
        default=None,
        description="The header of the column that holds the values. By default it is the column "
        "with a usual header for that variable, such as pumping, head or precip.",
    )


@dataclass(frozen=True, eq=False)
class Varying:
    """A value of a case that may vary in time, such as a well's rate or a river's level.

    You do not build one yourself. Give the key any of these forms:

    - A constant: ``"500 m3/d"``, or a pint quantity.
    - Steps, each of which holds until the next: ``[["0 d", "500 m3/d"], ["10 d", "0 m3/d"]]``.
    - Points joined by straight lines: ``{"points": [["0 d", "0 m"], ["10 d", "2 m"]]}``.
    - A record: ``{"record": "pumping.csv"}``, with the keys of `VaryingRecord`.
    - In Python, a pandas Series indexed by dates, with the unit in its name, as in
      ``series.rename("pumping (m3/d)")``; or a DataFrame that is read like a record's file.
    - For a head along a line, one value for each corner: ``["10 m", "12 m"]``.

    Before its first time a rate is zero, and a level has its first value.

    Attributes
    ----------
    given : Schedule
        The values in the key's unit, at times in days since `origin`.
    origin : pandas.Timestamp or None
        The start of the record. Without a record, times count from the start of the run.
    days : float
        The length of the record in days, and infinite without one.
    along : numpy.ndarray or None
        The value at each corner of a line, which is added to `given`.
    notes : tuple of str
        What was assumed in reading the record.
    written : object
        The value as a case writes it, so that it can be given to another table.
    """

    given: Schedule
    origin: pd.Timestamp | None = None
    days: float = np.inf
    along: Floats | None = None
    notes: tuple[str, ...] = ()
    written: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.given, Schedule):
            raise InputError('Give the key its value directly, as in rate="500 m3/d".')

    @checked
    def schedule(self, start: datetime | None, duration: float, level: bool = False) -> Schedule:
        """The values during one run, at times in days since its start.

        Parameters
        ----------
        start : datetime or None
            The date on which the run starts. With None, a record starts with the run.
        duration : float
            The length of the run in days, or 0 if it has none. Later values are left out, so that
            they cannot change the result.
        level : bool, default False
            Whether the value is a level, which has its first value before its first time. A rate
            is zero until then.

        Returns
        -------
        Schedule
        """
        times = self.given.times
        values = self.given.values
        slopes = self.given.slopes
        is_recorded = self.origin is not None
        if self.origin is not None and start is not None:
            delay = (self.origin - start) / DAY
            self._check_cover(delay, start, duration, level)
            times = times + delay
        if level and times[0] > 0:
            times = np.append(0, times)
            values = np.append(values[0], values)
            slopes = np.append(0, slopes)
        end = duration * (1 + 1e-12) if duration else np.inf
        within = times <= end
        if not within.any():  # a rate that has not begun
            return Schedule(np.zeros(1), np.zeros(1), np.zeros(1), is_recorded)
        return Schedule(times[within], values[within], slopes[within], is_recorded)

    def _check_cover(self, delay: float, start: datetime, duration: float, level: bool) -> None:
        """Refuse a record that does not cover a run which starts `delay` days before it."""
        ends_early = delay + self.days < duration * (1 - 1e-9)
        begins_late = level and delay > 1e-9
        if ends_early or begins_late:
            raise InputError(
                "A record covers {days:g} days from {origin}, and the run {duration:g} from "
                "{start}. Lengthen the record, or change run.start_date or run.duration.",
                days=self.days,
                origin=str(self.origin),
                duration=duration,
                start=str(start),
            )


@dataclass(frozen=True)
class Varies:
    """Marks a key as varying in time: ``Annotated[Varying, Varies("m3/d", "pumping")]``.

    `unit` is that in which the values are held, and `variable` is their name in a record.
    """

    unit: str
    variable: str

    @property
    def kind(self) -> str:
        return f"quantity ({self.unit}), or values in time (see weather.Varying)"

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(self._validated)

    def _validated(self, value: Any, info: Any) -> Varying:
        return self.read(value, info.context)

    def read(self, value: Any, folder: Path | None) -> Varying:
        """Any form of the value as a `Varying`. The path of a record starts from `folder`."""
        written = self._as_a_case_writes(value)
        if written is not value:
            stands_for(value, written)
        if isinstance(written, list | tuple):
            varying = self._from_list(written)
        elif not isinstance(written, Mapping):
            constant = convert(written, self.unit, Message("The value"))
            varying = Varying(Schedule.constant(constant))
        elif written.keys() == {"points"}:
            varying = self._from_points(written["points"])
        else:
            return self._from_record(written, folder)
        return replace(varying, written=written)

    def _as_a_case_writes(self, value: Any) -> Any:
        """An object of Python in the form of a case file, so that the case can be saved."""
        if isinstance(value, Varying) and value.written is not None:
            return value.written
        if isinstance(value, VaryingRecord):
            return value.to_tables()
        if isinstance(value, pd.DataFrame):
            return {"record": value}
        if isinstance(value, pd.Series):
            table = self._table_of(value)
            self._check_unit(table["column"])
            return table
        if isinstance(value, Mapping) and isinstance(value.get("record"), pd.Series):
            return {**value, **self._table_of(value["record"])}
        return value

    def _table_of(self, series: "pd.Series[float]") -> dict[str, Any]:
        """The keys of a record whose only column is the series, whatever its name."""
        if not isinstance(series.index, pd.DatetimeIndex | pd.PeriodIndex):
            raise InputError(
                "The Series needs an index of dates. For times since the start of the run, give a "
                'list of pairs, such as [["0 d", "1.5 {unit}"], ...].',
                unit=self.unit,
            )
        header = series.name if isinstance(series.name, str) and series.name else self.variable
        return {"record": series.to_frame(header), "column": header}

    def _check_unit(self, header: str) -> None:
        """Refuse a Series of bare numbers, as a bare constant is refused."""
        _, unit = understand(header)
        if unit is None:
            raise InputError(
                'The Series has no unit. Put it in the name, as in series.rename("{name}").',
                name=f"{self.variable} ({self.unit})",
            )

    def _from_list(self, entries: Sequence[Any]) -> Varying:
        has_no_times = bool(entries) and all(isinstance(entry, str) for entry in entries)
        if self.variable == "head" and has_no_times:
            corners = [convert(entry, self.unit, Message("A value")) for entry in entries]
            return Varying(Schedule.constant(0), along=np.array(corners))
        times, values = listed(entries, "d", self.unit)
        _check_times(times, most_at_once=1)
        return Varying(Schedule.held(times, values))

    def _from_points(self, points: Any) -> Varying:
        times, values = listed(points, "d", self.unit)
        _check_times(times, most_at_once=2)  # two points at one time make a jump
        return Varying(Schedule.joined(times, values, values[-1]))

    def _from_record(self, keys: Mapping[str, Any], folder: Path | None) -> Varying:
        if self.unit == "m2/d":
            raise InputError(
                "A flow for a metre of coast cannot come from a record. Give it as a list."
            )
        table = validate(VaryingRecord, keys, Message("its table"), folder)
        options = self._reading_options(table)
        record, variable = self._read(table, options)
        series = self._values_in(record, variable)

        notes = list(record.notes)
        notes += unused_keys(table, "latitude", "evaporation", why=NO_ESTIMATE)
        if not series.isna().any():
            notes += unused_keys(table, "gaps", why=Message("The record has no gaps."))
        series = fill_gaps(series, variable, record.name, options, notes)

        origin = record.starts[0]
        times = np.asarray((record.starts - origin) / DAY)
        last_step_d = record.starts[-1].days_in_month if record.step == MONTH else record.step_d
        return Varying(
            given=Schedule.held(times, series),
            origin=origin,
            days=times[-1] + last_step_d,
            notes=tuple(as_keys(note) for note in notes),
            written=table.to_tables(),
        )

    def _reading_options(self, table: VaryingRecord) -> Any:
        options = table.options()
        if not table.column:
            return options
        columns = table.columns or {}
        if self.variable in columns:
            raise InputError(
                "Both column and columns name the {variable}. Give one of them.",
                variable=Term(self.variable),
            )
        return options | {"columns": {**columns, self.variable: table.column}}

    def _read(self, table: VaryingRecord, options: Any) -> tuple[Record, str]:
        """The record, and its variable that is wanted. A boundary's head may be a river's stage."""
        record = read_weather(table.record, options)
        if self.variable != "head":
            return record, self.variable
        level = "stage" if record.columns.keys() & LEVELS == {"stage"} else "head"
        units = dict(table.units or {})
        if level == "stage" and "head" in units:
            units["stage"] = units.pop("head")
            record = read_weather(table.record, options | {"units": units})
        return with_level_between_readings(record, level), level

    def _values_in(self, record: Record, variable: str) -> "pd.Series[float]":
        """The record's level or rate, in the key's unit."""
        if variable in LEVELS:
            return record.level(variable)
        per_day = record.depth(variable, _UNIT_AREA_M2) / record.days_per_step
        if "m3" in self.unit:
            return per_day
        return per_day * factor("mm/d", self.unit)


def _check_times(times: Floats, most_at_once: int) -> None:
    """Refuse a value that could never count, because the next takes over at the same time."""
    hidden = np.flatnonzero(times[most_at_once:] == times[:-most_at_once])
    if hidden.size:
        raise InputError(
            "Entry {number} has the time of the next, so it would never count. Remove it, or move "
            "one.",
            number=hidden[0] + most_at_once - 1,
        )
