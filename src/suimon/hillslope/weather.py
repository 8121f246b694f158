"""Rain and evaporation over the span of one run, from a case's lists or from a record."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, as_keys
from suimon.core.schedule import Schedule
from suimon.core.unused import not_used
from suimon.hillslope.state import State
from suimon.hillslope.units import HOURS_PER_DAY, MM_H, MM_PER_CM, SECONDS_PER_DAY
from suimon.records import Record
from suimon.weather import Forcing, ForcingOptions
from suimon.weather.forcing import (
    forcing_of,
    read_weather,
    unused_options,
    unused_variables,
    without_needless,
)
from suimon.weather.section import RecordSection

_DAY = pd.Timedelta(days=1)
_LEAST_NOTED_MM = 0.05


@dataclass(frozen=True)
class Weather:
    """The weather of one run, on that run's own clock.

    Attributes
    ----------
    rain, demand
        The rain and the potential evaporation, in cm/d per plan area.
    duration
        The length of the run, in days.
    step, origin
        The step of a record in days, and the date at which the run begins in it.
    notes
        What there is to say of the weather.
    elapsed
        The days that came before, in a run that goes on from a saved state.
    """

    rain: Schedule
    demand: Schedule
    duration: float
    step: float | None = None
    origin: pd.Timestamp | None = None
    notes: tuple[str, ...] = ()
    elapsed: float = 0.0

    @property
    def heaviest_rain_mm_h(self) -> float:
        return MM_H * float(self.rain.values.max())


def listed_weather(
    rain: Schedule, evaporation: float, duration: float, resumed: State | None
) -> Weather:
    """Weather that a case lists.

    Its times go on from those of a state without a date, and start anew after one with a date.
    """
    elapsed = 0.0
    notes: list[str] = []
    if resumed:
        if resumed.date is None:
            elapsed = resumed.time_d
        notes.append(
            Message(
                "The run goes on from a saved state, at {hours:,.6g} h on the case's clock.",
                hours=HOURS_PER_DAY * elapsed,
            )
        )
    rain_of_run = rain.between(elapsed, elapsed + duration)
    rains_at_all = rain.values.any() or rain.slopes.any()
    if rains_at_all and rain_of_run.total(duration) <= 0:
        notes += not_used(["[rain]"], Message("None of it falls within the run."))
    return Weather(
        rain=rain_of_run,
        demand=Schedule.constant(evaporation),
        duration=duration,
        notes=tuple(notes),
        elapsed=elapsed,
    )


def recorded_weather(
    source: RecordSection, evaporation: float | None, duration: float | None, resumed: State | None
) -> Weather:
    """The weather of a record, from its beginning or from the date of a state.

    A steady `evaporation` replaces the record's own. Without a `duration`, the run lasts to the
    record's end.
    """
    options: ForcingOptions = source.options()
    record = without_needless(read_weather(source.record, options), options, optional_pet=True)
    record = _up_to_the_end(record, duration, resumed)
    forcing = _forcing(record, options, own_evaporation=evaporation is not None)
    data = forcing.data
    step = forcing.step_d
    times = np.arange(len(data) + 1) * step
    first = data.index[0]
    if record.stamp == "end":
        first -= record.step

    start = _days_before(resumed, first, times[-1])
    days_left = times[-1] - start
    duration = duration or days_left
    end = start + duration
    origin = first + pd.Timedelta(seconds=round(start * SECONDS_PER_DAY))

    def rates(column: str) -> Schedule:
        recorded = data[column] / MM_PER_CM / step
        return Schedule.held(times, np.append(recorded, 0)).between(start, end)

    notes = list(forcing.notes)
    if resumed:
        notes.append(
            Message(
                "The run goes on from a saved state, at {date} in the record.", date=str(origin)
            )
        )
    if duration > days_left * (1 + 1e-9):
        notes.append(_early_end_note(days_left, evaporates=bool(evaporation)))
    rounding = 1e-6 * step
    in_run = (times[1:] > start + rounding) & (times[:-1] < end - rounding)
    notes += frost_notes(data[in_run])
    return Weather(
        rain=rates("precip_mm"),
        demand=rates("pet_mm") if evaporation is None else Schedule.constant(evaporation),
        duration=duration,
        step=step,
        origin=origin,
        notes=tuple(notes),
        elapsed=resumed.time_d if resumed and resumed.date else 0.0,
    )


def _early_end_note(days: float, evaporates: bool) -> Message:
    if evaporates:
        return Message(
            "The record ends after {days:g} days, and there is no rain from then on.", days=days
        )
    return Message(
        "The record ends after {days:g} days, and there is no rain or evaporation from then on.",
        days=days,
    )


def frost_notes(data: pd.DataFrame) -> list[str]:
    """A note on a record's precipitation in frost, which Richards' equation takes for rain."""
    if "temperature_c" not in data:
        return []
    is_frost = data["temperature_c"] < 0
    frozen = data["precip_mm"][is_frost].sum()
    if frozen < _LEAST_NOTED_MM:
        return []
    note = Message(
        "{depth:,.1f} mm of precipitation fall at temperatures below 0 °C, and are taken as rain "
        "on unfrozen soil. There is no snow or frost in this model, so give rain plus snowmelt in "
        "their place.",
        depth=frozen,
    )
    return [note]


def _days_before(resumed: State | None, first: pd.Timestamp, length: float) -> float:
    """The days that a state has behind it, of a record that runs from `first` for `length` days."""
    if resumed is None or resumed.date is None:
        return 0.0
    days = (resumed.date - first.tz_localize(None)) / _DAY
    if not 0 <= days < length * (1 - 1e-12):
        raise InputError(
            "The state is of {date}, and rain.record runs from {first} for {days:g} days. Give a "
            "record that goes on from the state, or name the state under [start] to begin this "
            "record with its water.",
            date=str(resumed.date),
            first=str(first),
            days=length,
        )
    return float(days)


def _up_to_the_end(record: Record, duration: float | None, resumed: State | None) -> Record:
    """The record without the rows after the run, whose gaps and oddities then do not matter."""
    measured_rows = np.flatnonzero(record.depth("precip").notna())
    if duration is None or not measured_rows.size:
        return record
    starts = record.starts.tz_localize(None)[measured_rows]
    beginning = resumed.date if resumed and resumed.date else starts[0]
    ends = (starts - beginning) / _DAY + record.step_d
    late_rows = measured_rows[ends >= duration * (1 - 1e-9)]
    if not late_rows.size:
        return record
    return replace(record, data=record.data.iloc[: late_rows[0] + 1])


def _forcing(record: Record, options: ForcingOptions, own_evaporation: bool) -> Forcing:
    """The record's rain, and its evaporation unless the case has its own.

    The notes name what is not used, and name the options of reading as keys of the case.
    """
    weather = replace(record, data=record.data.drop(columns="discharge", errors="ignore"))
    forcing = forcing_of(weather, options, optional_pet=True, own_evaporation=own_evaporation)
    used = ["precip", "temperature"]  # the temperature is searched for frost
    if forcing.evaporation == "record":
        used.append("pet")
    notes = [
        *forcing.notes,
        *unused_variables(record, used),
        *unused_options(weather, options, forcing.evaporation, spare=["latitude"]),
    ]
    return replace(forcing, notes=tuple(map(as_keys, notes)))
