"""What a model and a state must be in order to run.

A file with other values still opens, so that it can be looked at.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from suimon.core.errors import InputError
from suimon.core.messages import Message, listing
from suimon.core.unused import not_used
from suimon.fitting.parameters import Parameter
from suimon.fitting.uncertainty import Band
from suimon.runoff.ensemble.members import joined
from suimon.runoff.model import Model
from suimon.runoff.seasons import Seasons
from suimon.runoff.state import State

ROUNDING = 1e-12
"""A constraint that is broken by no more than this counts as met."""

_MOST_DEPTH_MM = 1e5
_MOST_LEVEL_MM = 1e6
_MOST_BY_NAME = {
    "rain_factor": 10,
    "snowfall_factor": 10,
    "evaporation_factor": 10,
    "melt_rate": 100,
    "sleet_range": 30,
    "band_spread": 30,
    "soil_capacity": 9000,
    "percolation": 1e4,
    "channel_time": 3650,
    "start_flow": 2000,
}
"""In each parameter's own unit, and far beyond any catchment. They catch slips of a unit."""


def _most(parameter: Parameter, model: Model) -> float:
    """The highest value of a parameter with which the model runs."""
    is_depth = parameter.unit == "mm"
    if is_depth and not model.kind.has_true_depths:
        return math.inf
    if parameter.name == "start_flow" and model.kind.flow_tells_storage:
        return math.inf  # it may only stand for a storage
    if parameter.name in _MOST_BY_NAME:
        return _MOST_BY_NAME[parameter.name]
    return _MOST_DEPTH_MM if is_depth else math.inf


def within_limits(model: Model) -> tuple[Model, list[str]]:
    """The model with no bound beyond what a catchment can have, and a note on those lowered."""
    parameters = []
    lowered = []
    for parameter in model.parameters:
        most = _most(parameter, model)
        if parameter.bounds and parameter.bounds[0] < most < parameter.bounds[1]:
            bounds = (parameter.bounds[0], most)
            parameter = replace(parameter, value=min(parameter.value, most), bounds=bounds)
            lowered.append(f"{parameter.name} {parameter.written(most)}")
        parameters.append(parameter)
    model = replace(model, parameters=tuple(parameters))
    _check_values(model)  # but not the shares of a discrete tank, which the search keeps below 1
    if not lowered:
        return model, []
    note = Message(
        "These upper bounds are lowered to what a catchment can have: {bounds}.",
        bounds=listing(lowered),
    )
    return model, [note]


def check_model(model: Model) -> None:
    """Refuse constants that no catchment has, and a band or seasons that no fit would write."""
    for member in model.members:
        _check_values(member)
        _check_shares(member)
    if model.band:
        _check_band(model.band, model.name)
    if model.seasons:
        _check_seasons(model.seasons, model.name)


def _check_values(model: Model) -> None:
    for parameter in model.parameters:
        most = _most(parameter, model)
        if parameter.value > most:
            raise InputError(
                "In the model '{model}', {name} is {value}, which no catchment has. Check the "
                "value and its unit: the limit is {limit}.",
                model=model.name,
                name=parameter.name,
                value=parameter.written(parameter.value),
                limit=parameter.written(most),
            )


def _check_shares(model: Model) -> None:
    for tank, excess in model.excess_shares(model.values).items():
        if excess > ROUNDING:
            raise InputError(
                "The rates of tank '{tank}' take {share:.3g} times its water in one step. Lower "
                'them, or set scheme = "continuous" in the model file.',
                tank=tank,
                share=1 + excess,
            )


def _check_band(band: Band, model: str) -> None:
    rises = all(low <= high for low, high in pairwise(band.centres))
    holds_one = all(0 <= low <= 1 <= high for low, high in zip(band.low, band.high, strict=True))
    if not (rises and holds_one and band.floor > 0):
        raise InputError(
            "In the model '{model}', [band] needs rising centres, ratios from 0 to 1 in low and of "
            "1 or more in high, and a floor above zero. Remove the table, or fit the model again.",
            model=model,
        )


def _check_seasons(seasons: Seasons, model: str) -> None:
    for store, usual_row in seasons.usual.items():
        wet_row = seasons.wet[store]
        pairs = zip(usual_row, wet_row, strict=False)
        in_order = all(usual <= wet <= _MOST_LEVEL_MM for usual, wet in pairs)
        if len(usual_row) != len(wet_row) or not in_order:
            raise InputError(
                "In the model '{model}', the seasons of '{store}' need a wet level for each usual "
                "one, no lower than it and under 1 km. Remove the tables of [seasons], or fit the "
                "model again.",
                model=model,
                store=store,
            )


def check_state(state: State, model: Model) -> list[str]:
    """Refuse stores that the model cannot hold. Returns a note if its values have changed."""
    capacities = joined(
        [{"soil": member.values.get("soil_capacity", _MOST_LEVEL_MM)} for member in model.members]
    )
    for store, levels in state.stores.items():
        most = capacities.get(store, _MOST_LEVEL_MM) * (1 + 1e-9)
        if not all(0 <= level <= most for level in levels):
            raise InputError(
                "The state has {level:,g} mm in '{store}', where this model holds 0 to {most:,.6g} "
                "mm. Correct it, or run the model again over the earlier weather to save a new "
                "state.",
                level=max(levels, key=abs),
                store=store,
                most=most,
            )

    changed = []
    for parameter in model.parameters:
        saved = state.parameters.get(parameter.key, parameter.value)
        if not np.isclose(saved, parameter.value, rtol=1e-6, atol=0):
            changed.append(parameter.name)
    if not changed:
        return []
    note = Message(
        "The state was saved under other values of {names}, so the first flows may be off.",
        names=listing(changed),
    )
    return [note]


def unused_settings(model: Model) -> list[str]:
    """Notes on keys of the model file that have no effect beside its others."""
    values = model.values
    notes = []
    if not model.kind.takes_scheme:
        keys = []
        if model.scheme != "continuous":
            keys.append("scheme")
        if model.step_d != 1:
            keys.append("step")
        notes += not_used(keys, Message("Only tanks have a scheme and a step."))
    if model.correction and model.ensemble and not model.ensemble.corrected:
        why = Message("Only a fit reads it. To run without the correction, remove its table.")
        notes += not_used(["corrected = false"], why)
    if model.band and model.ensemble and model.ensemble.size > 1 and not model.ensemble.values:
        why = Message("The file has no other members' values, so the model runs as one.")
        notes += not_used(["ensemble.size"], why)
    if model.snow_bands == 1 and values["band_spread"]:
        notes += not_used(["band_spread"], Message("The snow has one band."))
    if values.get("start_flow") and not model.takes_start_flow:
        notes += not_used(["start_flow"], Message("The top tank has its own start."))
    return notes
