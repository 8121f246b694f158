"""A record made ready to drive a model: depths in mm a step, and weather without gaps."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from suimon.core.arguments import extends
from suimon.core.errors import InputError, unknown
from suimon.core.units import Quantity, convert
from suimon.core.unused import not_used
from suimon.records import ReadOptions, Record, Source, read_record
from suimon.records.record import list_gaps
from suimon.records.variables import TEMPERATURES
from suimon.weather.doubts import check_depths, doubts
from suimon.weather.evaporation import hamon, oudin

_FORMULAS = {"hamon": hamon, "oudin": oudin}


@extends(ReadOptions)
class ForcingOptions(ReadOptions, total=False):
    """How a record is made ready for a model: the options for reading it, and these.

    Parameters
    ----------
    area : quantity, optional
        The catchment's area, such as ``"120 km2"``. It is needed to turn a flow in m³/s into a
        depth.
    latitude : float, optional
        The latitude in degrees, north positive. It is needed only where evaporation is estimated
        from temperature.
    evaporation : {"hamon", "oudin", "none"}, optional
        The formula for potential evaporation, or "none" to leave evaporation out. By default the
        record's own ``pet`` column is used, or else Hamon's formula.
    gaps : {"zero"}, optional
        "zero" fills gaps in rain with zero, and gaps in other weather by interpolation. By
        default, a model refuses weather with gaps.
    """

    area: Quantity | None
    latitude: float | None
    evaporation: str | None
    gaps: str | None


@dataclass(frozen=True, eq=False)
class Forcing:
    """`data` has `precip_mm` and `pet_mm`, and where recorded `temperature_c` and `discharge_mm`, which may be NaN."""

    name: str
    data: pd.DataFrame
    step_d: float
    area_m2: float | None
    latitude: float | None
    notes: tuple[str, ...]
    evaporation: str = "record"
    """Where `pet_mm` came from: the "record", or the option's choice."""


def read_forcing(
    source: Source | Forcing,
    optional_pet: bool = False,
    *,
    spare: Collection[str] = ("latitude",),
    **options: Unpack[ForcingOptions],
) -> Forcing:
    """Read a record for a model. A `Forcing` is returned as it is.

    With `optional_pet`, evaporation is left out if the record has none and nothing asks for an estimate.

    The notes name each column and option that has no effect. `spare` lists those of "discharge", "temperature",
    "latitude" and "area" that the caller itself does not use. They are named too, unless evaporation or a flow's depth
    takes them. A spare discharge is left out of the data.
    """
    if isinstance(source, Forcing):
        given = [
            f"--{key.replace('_', '-')}" for key, value in options.items() if value or value == 0
        ]
        notes = not_used(given, "The record has been read already.")
        return replace(source, notes=(*source.notes, *notes)) if notes else source
    record = read_weather(source, options)
    used = {"precip", "discharge", "temperature"} - set(spare)
    read = (
        record
        if "discharge" in used
        else replace(record, data=record.data.drop(columns="discharge", errors="ignore"))
    )
    forcing = forcing_of(read, options, optional_pet)
    used |= {"record": {"pet"}, "none": set()}.get(forcing.evaporation, {"temperature"})
    notes = unused_variables(record, used) + unused_options(
        read, options, forcing.evaporation, spare
    )
    return replace(forcing, notes=(*forcing.notes, *notes))


def unused_variables(record: Record, used: Collection[str]) -> list[str]:
    """A note that names the record's columns which were recognised, and for which a job has no use."""
    idle = [
        str(variable)
        for variable, values in record.data.items()
        if variable not in used and values.notna().any()
    ]
    if (
        "temperature" in used and "temperature" in record.data
    ):  # the mean stands for the day's extremes
        idle = [variable for variable in idle if variable not in TEMPERATURES]
    elif "temperature" in idle and record.columns["temperature"].header.startswith("(maximum"):
        idle.remove("temperature")  # it is made from the extremes, and is no column of the file
    headers = (f"'{record.columns[variable].header}'" for variable in idle)
    return not_used(
        headers, f"This calculation ignores the record's {', '.join(idle).replace('_', ' ')}."
    )


def unused_options(
    record: Record, options: ForcingOptions, evaporation: str, spare: Collection[str]
) -> list[str]:
    """Notes on --gaps, and on a `spare` "latitude" and "area", where they change nothing in this record."""
    notes = []
    if "latitude" in spare and options.get("latitude") is not None and evaporation not in _FORMULAS:
        notes += not_used(["--latitude"], "Evaporation is not estimated from temperature.")
    flows = [variable for variable in ("discharge", "inflow", "pumping") if variable in record.data]
    if (
        "area" in spare
        and options.get("area")
        and not any(_takes_area(record, variable) for variable in flows)
    ):
        notes += not_used(["--area"], "No flow has to be turned into a depth.")
    weather = record.data.filter(
        ["precip", "temperature", "pet"] if evaporation == "record" else ["precip", "temperature"]
    )
    if options.get("gaps") and not weather.isna().any(axis=None):
        notes += not_used(["--gaps"], "The weather has no gaps, and gaps in flow are never filled.")
    return notes


def _takes_area(record: Record, variable: str) -> bool:
    try:
        record.depth(variable)
    except InputError:
        return True
    return False


def forcing_of(record: Record, options: ForcingOptions, optional_pet: bool = False) -> Forcing:
    if record.step > pd.Timedelta(days=1):
        raise InputError(
            f"{record.name} has a step of {record.step.days} days. Models need a day or less."
        )
    area, latitude, notes = area_of(options), options.get("latitude"), list(record.notes)

    def whole(series: "pd.Series[float]", variable: str) -> "pd.Series[float]":
        return fill_gaps(series, variable, record.name, options, notes)

    # Flow that was measured before or after the weather does not make a gap in the weather.
    precip = record.depth("precip")
    span, index = record.extent("precip"), record.data.index
    # By position, since looking up a label makes pandas keep a hash table of every time.
    rows = slice(int(index.searchsorted(span.start)), int(index.searchsorted(span.stop, "right")))
    if len(precip := precip.iloc[rows]) < len(record.data):
        notes.append(
            f"The run covers the precipitation record only, from {span.start} to {span.stop}."
        )
    data = {"precip_mm": whole(precip, "precip")}
    if "temperature" in record.data:
        data["temperature_c"] = whole(record.celsius().iloc[rows], "temperature")
    method = options.get("evaporation") or ("record" if "pet" in record.data else "hamon")
    if optional_pet and method == "hamon" and latitude is None and not options.get("evaporation"):
        method = options["evaporation"] = "none"
    if method == "record":
        data["pet_mm"] = whole(record.depth("pet").iloc[rows], "pet")
    else:
        temperature = data.get("temperature_c", data["precip_mm"] * np.nan)
        data["pet_mm"] = estimate_pet(record, temperature, options, notes)
    if "discharge" in record.data:
        data["discharge_mm"] = record.depth("discharge", area).iloc[rows]
    frame = pd.DataFrame(data, copy=False)
    check_depths(frame["precip_mm"], "precip", record.step_d, record.name)
    check_depths(frame["pet_mm"], "pet", record.step_d, record.name)
    notes += doubts(frame, record.step_d, latitude if method in _FORMULAS else None)
    return Forcing(record.name, frame, record.step_d, area, latitude, tuple(notes), method)


def read_weather(source: Source, options: ForcingOptions) -> Record:
    """The record, read with those of the options that concern reading."""
    for key in options.keys() - ForcingOptions.__optional_keys__:
        raise InputError(unknown("option", key, ForcingOptions.__optional_keys__))
    if (rule := options.get("gaps")) not in (None, "zero"):
        raise InputError(unknown("rule for gaps", str(rule), ["zero"]))
    if not abs(options.get("latitude") or 0) <= 90:
        raise InputError(
            f"The latitude is {options.get('latitude')}. Give degrees from -90 to 90, north positive."
        )
    reading: dict[str, Any] = {
        key: value for key, value in options.items() if key in ReadOptions.__optional_keys__
    }
    return read_record(source, **reading)


def fill_gaps(
    series: "pd.Series[float]", variable: str, name: str, options: ForcingOptions, notes: list[str]
) -> "pd.Series[float]":
    """The series without gaps, if the options give a rule, which is added to `notes`."""
    if not (count := int(series.isna().sum())):
        return series
    where = f"{count:,} step{'s' * (count > 1)} ({list_gaps(series)})"
    if options.get("gaps") is None or count == len(series):
        raise InputError(
            f"{name}: {variable} is missing for {where}. Supply the values, or pass --gaps zero to "
            "fill rain with zero and other weather by interpolation."
        )
    rain = variable == "precip"
    notes.append(
        f"Gaps in {variable} were filled {'with zero' if rain else 'by interpolation'}: {where}."
    )
    return series.fillna(0.0) if rain else series.interpolate(limit_direction="both")


def flow_of(depth_mm: Any, area_m2: float, step_d: float = 1.0) -> Any:
    """A depth per step over an area, in m³/s."""
    return depth_mm * (area_m2 / 1000 / (step_d * 86400))


def area_of(options: ForcingOptions) -> float | None:
    """The area in m², if one is given."""
    if (text := options.get("area")) is None:
        return None
    if (area := round(1e6 * convert(text, "km2", "The area"), 9)) <= 0:
        raise InputError(f"The area is {text}. It must be above zero.")
    return area


def estimate_pet(
    record: Record, temperature: "pd.Series[float]", options: ForcingOptions, notes: list[str]
) -> "pd.Series[float]":
    """Potential evaporation in mm a step by the chosen formula, which is added to `notes`."""
    method, latitude = options.get("evaporation") or "hamon", options.get("latitude")
    if method == "none":
        notes.append("Evaporation is left out.")
        return pd.Series(0.0, temperature.index)
    if method not in _FORMULAS:
        raise InputError(unknown("evaporation", method, [*_FORMULAS, "none"]))
    if latitude is None or "temperature" not in record.data:
        lacking = (
            "--latitude" if "temperature" in record.data else "a temperature column and --latitude"
        )
        raise InputError(
            f"{record.name}: evaporation has to be estimated, which takes {lacking}. Or add a pet column, or pass "
            "--evaporation none for a single storm."
        )
    notes.append(
        f"Potential evaporation is by {method.title()}'s formula, from temperature at latitude {latitude:g}."
    )
    shift = record.step if record.stamp == "end" else pd.Timedelta(0)
    return _FORMULAS[method](temperature.shift(-1, shift), latitude).set_axis(temperature.index)
