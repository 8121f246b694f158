"""Rain and evaporation over the span of one run, from a case's lists or from a record."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.schedule import Schedule
from suimon.core.unused import not_used
from suimon.hillslope.state import State
from suimon.records import Record
from suimon.weather import Forcing, ForcingOptions
from suimon.weather.forcing import forcing_of, read_weather, unused_options, unused_variables
from suimon.weather.section import RecordSection


@dataclass(frozen=True)
class Weather:
    """Rain and the air's demand per plan area, in cm/d from the run's beginning.

    A record also gives its `step`, and the date of that beginning, the `origin`. In a run that goes on from a saved
    state, `elapsed` is the days that came before.
    """

    rain: Schedule
    demand: Schedule
    duration: float
    step: float | None = None
    origin: pd.Timestamp | None = None
    notes: tuple[str, ...] = ()
    elapsed: float = 0.0


def _window(schedule: Schedule, start: float, duration: float) -> Schedule:
    """The part that a run meets, on the run's own clock. Nothing outside it can then change the run."""
    rounding = 1e-12 * (start + duration)
    inside = schedule.times[
        (schedule.times > start + rounding) & (schedule.times < start + duration - rounding)
    ]
    looked_at = np.concatenate([[start + rounding], np.unique(inside)])
    times = np.concatenate([[0], looked_at[1:] - start])
    slopes = schedule.slope(looked_at)
    values = schedule.at(looked_at)
    values[0] = max(values[0] - slopes[0] * rounding, 0)
    return Schedule(times, values, slopes)


def listed_weather(
    rain: Schedule, evaporation: float, duration: float, resumed: State | None
) -> Weather:
    """Weather that a case lists. Its times go on from those of an undated state, and start anew after a dated one."""
    elapsed = resumed.time_d if resumed and resumed.date is None else 0.0
    falling = _window(rain, elapsed, duration)
    notes = []
    if resumed:
        notes.append(
            f"The run goes on from a saved state, at {24 * elapsed:,.6g} h on the case's clock."
        )
    if (rain.values.any() or rain.slopes.any()) and not falling.total(duration) > 0:
        notes += not_used(["[rain]"], "None of it falls within the run.")
    return Weather(
        falling, Schedule.constant(evaporation), duration, notes=tuple(notes), elapsed=elapsed
    )


def frost_notes(data: pd.DataFrame) -> list[str]:
    """What to say of a record's precipitation in frost, which Richards' equation takes for rain."""
    if "temperature_c" not in data:
        return []
    frozen = data["precip_mm"][data["temperature_c"] < 0].sum()
    if frozen < 0.05:
        return []
    return [
        f"{frozen:,.1f} mm of precipitation fall at temperatures below 0 °C, and are taken as rain on unfrozen soil. "
        "There is no snow or frost in this model, so give rain plus snowmelt in their place."
    ]


def _days_before(resumed: State | None, first: pd.Timestamp, length: float) -> float:
    """How much of a record, which begins at `first` and lasts `length` days, a saved state has behind it."""
    if resumed is None or resumed.date is None:
        return 0.0
    days = (resumed.date - first.tz_localize(None)) / pd.Timedelta(days=1)
    if not 0 <= days < length * (1 - 1e-12):
        raise InputError(
            f"The state is of {resumed.date}, and rain.record runs from {first} for {length:g} days. Give a record "
            "that goes on from the state, or name the state under [start] to begin this record with its water."
        )
    return float(days)


def _up_to_the_end(record: Record, duration: float | None, resumed: State | None) -> Record:
    """The record without the rows after the run, whose gaps and oddities are then of no account."""
    starts = record.starts.tz_localize(None)
    measured = np.flatnonzero(record.depth("precip").notna())
    if duration is None or not measured.size:
        return record
    begin = resumed.date if resumed and resumed.date else starts[measured[0]]
    ends = (starts[measured] - begin) / pd.Timedelta(days=1) + record.step_d
    reaching = measured[ends >= duration * (1 - 1e-9)]
    return replace(record, data=record.data.iloc[: reaching[0] + 1]) if reaching.size else record


def _forcing(record: Record, options: ForcingOptions, own_evaporation: bool) -> Forcing:
    """The record's rain and, unless the case has its `own_evaporation`, its pet. The notes name what is not used."""
    if own_evaporation:
        options["evaporation"] = "none"
    weather = replace(record, data=record.data.drop(columns="discharge", errors="ignore"))
    forcing = forcing_of(weather, options, optional_pet=True)
    notes = [
        note for note in forcing.notes if not own_evaporation or note != "Evaporation is left out."
    ]
    used = ["precip", "temperature"]  # frost is looked for
    if forcing.evaporation == "record":
        used.append("pet")
    notes += unused_variables(record, used)
    notes += [
        note.replace("--", "rain.")
        for note in unused_options(weather, options, forcing.evaporation, ["latitude"])
    ]
    return replace(forcing, notes=tuple(notes))


def recorded_weather(
    source: RecordSection, evaporation: float | None, duration: float | None, resumed: State | None
) -> Weather:
    """The weather of a record, from its beginning or from the date of a state. `evaporation` replaces its own."""
    options: ForcingOptions = source.options()
    record = _up_to_the_end(read_weather(source.record, options), duration, resumed)
    forcing = _forcing(record, options, own_evaporation=evaporation is not None)
    data = forcing.data
    step = forcing.step_d
    times = np.arange(len(data) + 1) * step
    first = data.index[0] - record.step if record.stamp == "end" else data.index[0]
    skipped = _days_before(resumed, first, times[-1])
    left = times[-1] - skipped
    duration = duration or left

    def rates(name: str) -> Schedule:
        return _window(
            Schedule.held(times, np.append(data[name] / 10 / step, 0)), skipped, duration
        )

    notes = list(forcing.notes)
    origin = first + pd.Timedelta(seconds=round(skipped * 86400))
    if resumed:
        notes.append(f"The run goes on from a saved state, at {origin} in the record.")
    if duration > left * (1 + 1e-9):
        lacking = "rain" if evaporation else "rain or evaporation"
        notes.append(
            f"The record ends after {left:g} days, and there is no {lacking} from then on."
        )
    within = (times[1:] > skipped + 1e-6 * step) & (times[:-1] < skipped + duration - 1e-6 * step)
    return Weather(
        rain=rates("precip_mm"),
        demand=rates("pet_mm") if evaporation is None else Schedule.constant(evaporation),
        duration=duration,
        step=step,
        origin=origin,
        notes=(*notes, *frost_notes(data[within])),
        elapsed=resumed.time_d if resumed and resumed.date else 0.0,
    )
