"""Giving a model's snow the elevation bands of a real catchment."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TypedDict

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, listing, warning
from suimon.core.units import Quantity, convert
from suimon.core.unused import not_used
from suimon.runoff.case import MOST_BANDS, Snow
from suimon.runoff.entries import Free
from suimon.runoff.model import Model
from suimon.weather import Forcing
from suimon.weather.hypsometry import HypsometrySource, read_hypsometry

_USUAL_BANDS = 5
_USUAL_LAPSE_RATE = Free(value="6.5 K/km", bounds=("4 K/km", "9 K/km"))
_LEAST_LIKELY_LAPSE_K_KM = 2
_NOTABLE_LASTING_SHARE = 0.02  # of the precipitation
_YEAR_D = 365
_PER_HUNDRED_METRES = re.compile(r"/\s*100\s*m\s*$")


class ElevationOptions(TypedDict, total=False):
    """The elevation bands of a model's snow. A fitted model keeps them.

    Parameters
    ----------
    hypsometry : path, DataFrame or list of pairs, optional
        The catchment's area against elevation, cumulative or by band, as areas or as shares. A
        pair is like ``("500 m", "12 km2")`` or ``("500 m", 0.25)``.
    bands : int, optional
        The number of bands of equal area that it is cut into. The default is 5.
    station_elevation : quantity, optional
        Where the temperature was measured, such as ``"320 m"``. By default the temperature is
        taken to be that at the catchment's mean elevation.
    lapse_rate : quantity, optional
        The fall of temperature with height, such as ``"6 K/km"`` or ``"0.6 K/100 m"``. By default
        it is 6.5 K/km, and a fit may move it between 4 and 9.
    precip_gradient : quantity, optional
        The gain of precipitation with height, as a share of the gauge's, such as ``"5 %/100 m"``.
        By default there is none.
    gauge_elevation : quantity, optional
        Where the precipitation was measured. By default it is the `station_elevation`.
    """

    hypsometry: HypsometrySource | None
    bands: int | None
    station_elevation: Quantity | None
    lapse_rate: Quantity | None
    precip_gradient: Quantity | None
    gauge_elevation: Quantity | None


def with_bands(
    model: Model, forcing: Forcing, options: ElevationOptions
) -> tuple[Model, list[str]]:
    """The model with the bands that the options describe, if any, and notes on them."""
    given = [Option(key) for key, value in options.items() if value is not None]
    source = options.get("hypsometry")
    if source is None:
        if given:
            raise InputError(
                "{options} can only be given with {hypsometry}. Add the catchment's table of area "
                "against elevation.",
                options=listing(given, last=" and "),
                hypsometry=Option("hypsometry"),
            )
        return model, []
    if not model.snow_bands:
        raise InputError(
            "The model '{model}' has no snow, and so no elevation bands. Choose one with snow, or "
            "leave out {options}.",
            model=model.name,
            options=listing(given, last=" and "),
        )
    if "temperature_c" not in forcing.data:
        raise InputError(
            "{record} has no temperature, which elevation bands need. Add it, or leave out "
            "{options}.",
            record=forcing.name,
            options=listing(given, last=" and "),
        )

    hypsometry = read_hypsometry(source, forcing.area_m2)
    notes = list(hypsometry.notes)
    case = model.to_case()
    assert case.snow is not None
    snow = case.snow.replace(
        **_elevations(hypsometry.equal_bands(_band_count(options))),
        station_elevation=_station(options, hypsometry.mean_m, notes),
        lapse_rate=_lapse_rate(options, notes),
        **_precipitation(options, notes),
        band_spread=None,  # it only stood in for the elevations
    )
    banded = replace(case.replace(snow=snow).model, seasons=None)
    return banded, [_described(snow), *notes]


def on_changed_bands(model: Model, banded: Model) -> list[str]:
    """A warning where a fitted model is run with bands that its fit did not have."""
    if model.band is None or banded is model:
        return []
    note = Message(
        "The model was fitted without this {hypsometry}, so its values and its band may not suit "
        "it. Give it to the fit, whose model keeps the bands.",
        hypsometry=Option("hypsometry"),
    )
    return [warning(note)]


def on_lasting_snow(model: Model, columns: Mapping[str, Floats], step_d: float) -> list[str]:
    """A warning where bands are so high that their snow piles up from year to year."""
    year = round(_YEAR_D / step_d)
    pack = columns.get("snow_mm")
    if not model.elevations_m or pack is None or pack.size < 2 * year:
        return []
    gain = pack[-year:].min() - pack[:year].min()
    precip = columns["precip_mm"][year:].sum()
    if not gain > _NOTABLE_LASTING_SHARE * precip > 0:
        return []
    note = Message(
        "Snow piles up from year to year in the highest bands, and holds back {share:.0%} of the "
        "precipitation. The model has no glacier. Check {station} and {lapse_rate}.",
        share=gain / precip,
        station=Option("station_elevation"),
        lapse_rate=Option("lapse_rate"),
    )
    return [warning(note)]


def _band_count(options: ElevationOptions) -> int:
    count = options.get("bands")
    if count is None:
        return _USUAL_BANDS
    if not 1 <= count <= MOST_BANDS:
        raise InputError(
            "{option} must be from 1 to {most}.", option=Option("bands"), most=MOST_BANDS
        )
    return count


def _elevations(levels_m: tuple[float, ...]) -> dict[str, object]:
    return {"bands": len(levels_m), "elevations": [f"{level!r} m" for level in levels_m]}


def _station(options: ElevationOptions, mean_m: float, notes: list[str]) -> str:
    given = options.get("station_elevation")
    if given is not None:
        return f"{convert(given, 'm', Option('station_elevation'))!r} m"
    note = Message(
        "The temperature is taken to be that at the catchment's mean elevation, {level:,.0f} m. If "
        "it is a station's, give {option}.",
        level=mean_m,
        option=Option("station_elevation"),
    )
    notes.append(note)
    return f"{round(mean_m, 1)!r} m"


def _with_height(given: Quantity, unit: str, key: str) -> float:
    """A change with height, which is often written for 100 m."""
    return convert(_PER_HUNDRED_METRES.sub("/hm", str(given)), unit, Option(key))


def _lapse_rate(options: ElevationOptions, notes: list[str]) -> str | Free:
    given = options.get("lapse_rate")
    if given is None:
        return _USUAL_LAPSE_RATE
    rate = _with_height(given, "K/km", "lapse_rate")
    if rate < 0:
        raise InputError(
            "{option} is the fall of temperature with height. Write it without a minus sign.",
            option=Option("lapse_rate"),
        )
    if rate < _LEAST_LIKELY_LAPSE_K_KM:
        note = Message(
            "The lapse rate is {rate:.3g} K/km, where 4 to 9 is usual. Check its unit.", rate=rate
        )
        notes.append(warning(note))
    return f"{rate!r} K/km"


def _precipitation(options: ElevationOptions, notes: list[str]) -> dict[str, str | None]:
    """The keys of `Snow` on precipitation. None removes what the model had before."""
    gradient = options.get("precip_gradient")
    gauge = options.get("gauge_elevation")
    keys: dict[str, str | None] = {"precip_gradient": None, "gauge_elevation": None}
    if gradient is None:
        if gauge is not None:
            why = Message("It only serves {option}.", option=Option("precip_gradient"))
            notes += not_used([Option("gauge_elevation")], why)
        return keys
    keys["precip_gradient"] = f"{_with_height(gradient, '1/km', 'precip_gradient')!r} 1/km"
    if gauge is not None:
        keys["gauge_elevation"] = f"{convert(gauge, 'm', Option('gauge_elevation'))!r} m"
    else:
        notes.append(
            Message(
                "The precipitation is taken to be measured at the same elevation as the "
                "temperature. Give any other with {option}.",
                option=Option("gauge_elevation"),
            )
        )
    return keys


def _described(snow: Snow) -> Message:
    return Message(
        "The snow lies in bands of equal area, whose mean elevations are {levels} m.",
        levels=listing(f"{level:.0f}" for level in reversed(snow.elevations)),
    )
