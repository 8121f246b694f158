"""`baseflow recession`: from a case or a fitted model to the day of low flow."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack, cast

from suimon.baseflow.case import NO_RECORD, Case, unused_in
from suimon.baseflow.forecast import closed_form
from suimon.baseflow.forecast.result import Recession
from suimon.baseflow.outlook import HORIZON_D, Outlook, outlook
from suimon.baseflow.stores import Evaporation
from suimon.core.casefile import CaseSource, blaming, read_case
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, as_keys, listing, sentences
from suimon.core.overrides import Overrides, as_changes
from suimon.core.provenance import recorded
from suimon.core.result import Result
from suimon.core.toml import load_toml
from suimon.core.units import Quantity, convert
from suimon.core.unused import not_used, unused_keys
from suimon.records import Source
from suimon.records.options import missing_marks
from suimon.records.site import given_or_own_area
from suimon.runoff import Model, ModelSource, load_model, model_names
from suimon.runoff.cores.long_short import COMPONENTS
from suimon.runoff.simulation import forcing_for
from suimon.weather import Forcing, ForcingOptions
from suimon.weather.forcing import read_weather

_MODEL_FILE_KEYS = {"tank", "name", *COMPONENTS}
"""A TOML file with any of these is a runoff model, and not a case."""
_MERGED_OPTIONS = ("columns", "units", "missing")
"""These options add to what the case says of its record. The others take the case's place."""


@recorded
def recession(
    case: CaseSource | ModelSource,
    overrides: Overrides = (),
    *,
    record: Source | None = None,
    low_flow: Quantity | None = None,
    **options: Unpack[ForcingOptions],
) -> Recession:
    """Find the day on which a river falls to a given flow if it does not rain.

    Without a record, the soil, shallow and deep stores of the long- and short-term runoff model
    are solved in closed form, from full stores or the case's own start.

    With a record, the whole fitted model runs to the record's end, and on for two years with no
    rain and each month's mean weather. Where flow was observed, the forecast is corrected by the
    model's errors after like days of the record, and has a 90 % interval.

    Parameters
    ----------
    case : Case, path, mapping, runoff.Model or runoff.Fit
        A case, its file or its tables. Or a runoff model of the kind "lst" or "kwst", its name,
        its model.toml or its fit, which needs `low_flow`.
    overrides : mapping or list of str, optional
        Values of the case to change, as in ``{"evaporation.maximum": "4 mm/d"}``.
    record : path, DataFrame or a list of them, optional
        Weather, and perhaps flow, at whose end the drought begins. It needs a runoff model, and
        takes the place of a record that the case names.
    low_flow : quantity, optional
        The flow in question, such as "1 mm/d", or "3 m3/s" with `area`. The default is the case's.
    **options
        The catchment's `area`, and how to read the record.

    Returns
    -------
    Recession
        Its ``days["low_flow_d"]`` is the answer, and its `headline` has the date if there is one.

    References
    ----------
    Fukushima and Tanaka, 長短期流出両用モデルを基礎にした低水流出特性の検討, equations 13 to 88.

    Examples
    --------
    The paper's small catchment, from full stores:

    >>> import suimon
    >>> from suimon import baseflow
    >>> result = baseflow.recession(suimon.examples.path("recession/recession.toml"))
    >>> result.headline
    'Without rain, the flow is down to 1 mm/d after 47.1 days.'

    A dated forecast for the Fulda. The result of `runoff.fit` may stand in the model's place.

    >>> forecast = baseflow.recession(
    ...     "lst",
    ...     record=suimon.examples.path("fulda/fulda_climate.csv"),
    ...     low_flow="10 m3/s",
    ...     area="2976.41 km2",
    ...     latitude=50.7,
    ... )
    >>> forecast.to_dict()["start_date"]
    '1989-01-01'
    """
    reading = {name: value for name, value in options.items() if value or value == 0}
    arguments = {"low_flow": low_flow, "area": reading.pop("area", None)}
    replacements = {f"recession.{name}": value for name, value in arguments.items() if value}
    changes = as_changes(overrides)
    source = _case_source(case, has_low_flow=bool(low_flow or changes))
    described = read_case(source, Case, changes | replacements)
    site_notes: list[str] = []
    area = _area_of_record(described, record, reading, site_notes)
    if area:
        described = read_case(source, Case, changes | replacements | {"recession.area": area})
    if low_flow:  # A fault in it is that of the option, and not of the case.
        described.recession.low_flow_mm_d(name=Option("low_flow"))

    if record is not None:
        result = _from_record(described, record, reading)
    elif described.recession.record:
        with blaming(source):
            result = _from_record(described, list(described.recession.record), reading)
        result = replace(result, notes=_as_case_keys(result, reading))
    else:
        with blaming(source):
            result = _from_own_start(described)

    notes = [
        *result.notes,
        *site_notes,
        *unused_in(described, with_record=result.outlook is not None),
    ]
    if result.outlook is None:
        notes += not_used(map(Option, reading), NO_RECORD)
    for name in arguments:
        key = f"recession.{name}"
        if key in replacements and key in changes:
            notes += not_used([Option("overrides", {key: changes[key]})], _replaced_by(name))
    if record is not None:
        notes += unused_keys(described, "recession.record", why=_replaced_by("record"))
    return replace(result, notes=tuple(notes), area_m2=described.recession.area_m2())


def _area_of_record(
    case: Case, record: Source | None, reading: Mapping[str, Any], notes: list[str]
) -> str | None:
    """The area that the record's file gives, if the case has none and a flow in m³/s needs one."""
    source = list(case.recession.record) if record is None else record
    if case.recession.area or isinstance(source, Forcing) or (record is None and not source):
        return None
    try:
        convert(case.recession.low_flow, "m3/s", "recession.low_flow")
        found = read_weather(source, cast(ForcingOptions, _reading_options(case, reading)))
    except InputError:  # the low flow is a depth, or the fault will be told in its place
        return None
    area_m2 = given_or_own_area(found, None, notes)
    return None if area_m2 is None else f"{area_m2!r} m2"


def _case_source(given: Any, has_low_flow: bool) -> CaseSource:
    """The case as it is, or the tables of one around a runoff model."""
    if isinstance(given, str) and given in model_names():
        given = load_model(given)
    if isinstance(given, str | os.PathLike):
        is_model = bool(load_toml(given).keys() & _MODEL_FILE_KEYS)
        name = str(given)
    else:
        is_model = isinstance(given, Model) or isinstance(getattr(given, "model", None), Model)
        name = type(given).__name__
    if not is_model:
        case: CaseSource = given
        return case
    if not has_low_flow:
        raise InputError(
            "{name} is a model, so say which flow is in question, as in {option}.",
            name=name,
            option=Option("low_flow", "1 mm/d"),
        )
    return {"model": {"file": given}, "recession": {}}


def _as_case_keys(result: Result, reading: Mapping[str, Any]) -> tuple[str, ...]:
    """The notes on a record that the case names, worded with its keys unless options were given."""
    if reading:
        return result.notes
    return tuple(map(as_keys, result.notes))


def _replaced_by(*names: str) -> Message:
    return Message("It is replaced by {options}.", options=listing(map(Option, names)))


def _from_own_start(case: Case) -> Recession:
    """The closed forms from the case's own start, through its spells."""
    low_flow = case.recession.low_flow_mm_d()
    stores, model = case.model.load()
    evaporation = _evaporation(case, model)
    start = case.recession.start or stores.full(evaporation).tolist()
    spells = [table.spell() for table in case.spell]
    result = closed_form.solve(stores, evaporation, start, spells, low_flow)

    notes = result.notes
    if "start" not in case.recession.model_fields_set:
        notes = (_assumed_start(start, has_model=model is not None), *notes)
    if case.evaporation is None:
        pan = {"evaporation.scheme": "pan", "evaporation.maximum": "3 mm/d"}
        warning = Message(
            "Nothing evaporates, which makes the day late. Give a record, or {option}.",
            option=Option("overrides", pan),
        )
        notes = (warning, *notes)
    sensitivity = closed_form.sensitivity(stores, evaporation, result.start_storage_mm, low_flow)
    return replace(result, sensitivity=sensitivity, notes=notes)


def _assumed_start(storages_mm: Sequence[float], has_model: bool) -> Message:
    """A note on the full stores, which may hold far more than the catchment ever does."""
    soil, shallow, deep = storages_mm
    assumed = Message(
        "No start was given, so the stores are assumed to be full, as after endless rain: "
        "{soil:,.0f} mm in the soil, {shallow:,.0f} mm in the shallow store and {deep:,.0f} mm in "
        "the deep store. They usually hold less, and the day then comes sooner.",
        soil=soil,
        shallow=shallow,
        deep=deep,
    )
    if has_model:
        remedy = Message(
            "Start from the end of a record with {record}, or give the three storages as "
            "recession.start.",
            record=Option("record", "weather.csv"),
        )
    else:
        remedy = Message("Give the three storages as recession.start.")
    return sentences(assumed, remedy)


def _evaporation(case: Case, model: Model | None) -> Evaporation:
    """The case's law of evaporation, with what a fitted model adds to it."""
    if case.evaporation is None:
        if model is None:
            raise InputError('[evaporation] is missing. Add it, with maximum = "0 mm/d" for none.')
        return _pan_evaporation(model, pet_mm_d=0.0)

    law = case.evaporation.law()
    has_own_share = "share" in case.evaporation.model_fields_set
    if model is not None and law.scheme == "pan" and not has_own_share:
        return replace(law, share=model.values["evaporation_share"])
    return law


def _pan_evaporation(model: Model, pet_mm_d: float) -> Evaporation:
    """A fitted model's own law, under a steady potential evaporation."""
    return Evaporation(
        scheme="pan",
        maximum=model.values["evaporation_factor"] * pet_mm_d,
        share=model.values["evaporation_share"],
    )


def _from_record(case: Case, record: Source, reading: Mapping[str, Any]) -> Recession:
    """The dated forecast, and the closed forms from the stores that the record leaves."""
    low_flow = case.recession.low_flow_mm_d()
    stores, model = case.model.load()
    if model is None or case.spell or "start" in case.recession.model_fields_set:
        raise InputError(
            "A start from a record takes model.file, and no recession.start or [[spell]]."
        )
    if case.evaporation is not None:
        raise InputError(
            "With a record, evaporation comes from it and from the model. Remove [evaporation]."
        )
    forecast = outlook(model, forcing_for(model, record, **_reading_options(case, reading)))

    evaporation = _pan_evaporation(model, forecast.pet_mm_d)
    soil, shallow, deep = forecast.state.stores["tanks"][2:]
    start = [min(soil, stores.wettest_soil), shallow, deep]
    result = closed_form.solve(stores, evaporation, start, [], low_flow)

    notes = _forecast_notes(forecast, evaporation, low_flow)
    written = case.recession.options()
    replaced = [name for name in reading if name in written and name not in _MERGED_OPTIONS]
    keys = [f"recession.{name}" for name in replaced]
    notes += unused_keys(case, *keys, why=_replaced_by(*replaced))
    days = {
        **result.days,
        "low_flow_d": forecast.day("flow_mm_d", low_flow),
        "closed_form_d": result.days["low_flow_d"],
    }
    return replace(
        result,
        days=days,
        outlook=forecast,
        sensitivity=forecast.sensitivity(low_flow),
        notes=tuple(notes),
    )


def _reading_options(case: Case, given: Mapping[str, Any]) -> dict[str, Any]:
    """How to read the record: as the case says, but for the options that were given."""
    written = case.recession.options()
    options = {**written, "area": case.recession.area, **given}
    for name in ("columns", "units"):
        options[name] = {**written.get(name, {}), **given.get(name, {})}
    options["missing"] = missing_marks(written) + missing_marks(given)
    return options


def _forecast_notes(forecast: Outlook, evaporation: Evaporation, low_flow: float) -> list[str]:
    day = forecast.day("flow_mm_d", low_flow)
    notes = [*forecast.notes, *forecast.doubts(low_flow)]
    if day is None:
        notes.append(
            Message(
                "The flow stays above the low flow for the {days} days of the forecast.",
                days=HORIZON_D,
            )
        )
    notes.append(
        Message(
            "The other events and the charts after the forecast are closed forms for the three "
            "lower stores alone, with evaporation of up to {rate:.2g} mm/d throughout.",
            rate=evaporation.maximum,
        )
    )
    if forecast.present_mm_d <= low_flow:
        notes.append(closed_form.already_low(forecast.present_mm_d))
        if day != 0:
            notes.append(
                Message("It is forecast to rise above it, and the day is that on which it is back.")
            )
    return notes
