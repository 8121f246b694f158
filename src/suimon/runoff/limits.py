"""What a model must be in order to run. A file with other values still opens, so that it can be looked at."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from suimon.core.errors import InputError
from suimon.core.unused import not_used
from suimon.fitting.parameters import Parameter
from suimon.runoff.cores import storage_function
from suimon.runoff.model import Model
from suimon.runoff.state import State

_MOST_STORED_MM = 1e5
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
"""In each parameter's own unit. They lie far beyond any catchment, and catch slips of a unit and marks for no data."""


def _most(parameter: Parameter, model: Model) -> float:
    # A storage function's constants are depths at a flow of 1 mm/h, and its start may stand for a storage.
    if model.core in storage_function.COMPONENTS and (
        parameter.name == "start_flow" or parameter.unit == "mm"
    ):
        return np.inf
    return _MOST_BY_NAME.get(parameter.name, _MOST_STORED_MM if parameter.unit == "mm" else np.inf)


def within_limits(model: Model) -> tuple[Model, list[str]]:
    """The model with no bound beyond what a catchment can have, and a note on those that were lowered."""
    parameters, lowered = [], []
    for parameter in model.parameters:
        most = _most(parameter, model)
        if parameter.bounds and parameter.bounds[0] < most < parameter.bounds[1]:
            parameter = replace(
                parameter, value=min(parameter.value, most), bounds=(parameter.bounds[0], most)
            )
            lowered.append(f"{parameter.name} {parameter.written(most)}")
        parameters.append(parameter)
    model = replace(model, parameters=tuple(parameters))
    check_model(
        replace(model, scheme="continuous")
    )  # the search itself keeps the shares of a discrete tank below 1
    if not lowered:
        return model, []
    return model, [
        f"These upper bounds are lowered to what a catchment can have: {', '.join(lowered)}."
    ]


def check_model(model: Model) -> None:
    """Refuse constants that no catchment has, and a band or seasons that no fit can have written."""
    for parameter in model.parameters:
        if parameter.value > (most := _most(parameter, model)):
            raise InputError(
                f"In the model '{model.name}', {parameter.name} is {parameter.written(parameter.value)}, which no "
                f"catchment has. Check the value and its unit: the limit is {parameter.written(most)}."
            )
    for tank, excess in model.excess_shares(model.values).items():
        if excess > 1e-12:
            raise InputError(
                f"The rates of tank '{tank}' take {1 + excess:.3g} times its water in one step. "
                'Lower them, or set scheme = "continuous" in the model file.'
            )
    if band := model.band:
        rising = all(low <= high for low, high in pairwise(band.centres))
        around = all(0 <= low <= 1 <= high for low, high in zip(band.low, band.high, strict=True))
        if not (rising and around and band.floor > 0):
            raise InputError(
                f"In the model '{model.name}', [band] needs rising centres, ratios from 0 to 1 in low and of 1 or more "
                "in high, and a floor above zero. Remove the table, or fit the model again."
            )
    if model.seasons is None:
        return
    for name, row in model.seasons.usual.items():
        wet = model.seasons.wet[name]
        if len(row) != len(wet) or not all(
            usual <= high <= 1e6 for usual, high in zip(row, wet, strict=True)
        ):
            raise InputError(
                f"In the model '{model.name}', the seasons of '{name}' need a wet level for each usual one, no lower "
                "than it and under 1 km. Remove the tables of [seasons], or fit the model again."
            )


def check_state(state: State, model: Model) -> list[str]:
    """Refuse stores that the model cannot hold. Returns a note if they filled under other values."""
    saved = state.parameters
    changed = [
        p.name
        for p in model.parameters
        if not np.isclose(saved.get(p.key, p.value), p.value, 1e-6, 0)
    ]
    for name, water in state.stores.items():
        most = 10 * _MOST_STORED_MM
        if name == "soil":
            most = model.values.get("soil_capacity", most) * (1 + 1e-9)
        if not all(0 <= each <= most for each in water):
            raise InputError(
                f"The state has {max(water, key=abs):,g} mm in '{name}', where this model holds 0 to {most:,.6g} mm. "
                "Correct it, or run the model again over the earlier weather to save a new state."
            )
    if changed:
        return [
            f"The state was saved under other values of {', '.join(changed)}, so the first flows may be off."
        ]
    return []


def unused_settings(model: Model) -> list[str]:
    """Notes on keys of the model file that have no effect beside its others."""
    values, notes = model.values, []
    if model.core != "tanks":
        changed = {"scheme": model.scheme != "continuous", "step": model.step_d != 1}
        notes += not_used(
            (key for key, given in changed.items() if given), "Only tanks have a scheme and a step."
        )
    if model.snow_bands == 1 and values["band_spread"]:
        notes += not_used(["band_spread"], "The snow has one band.")
    if values.get("start_flow") and not model.takes_start_flow:
        notes += not_used(["start_flow"], "The top tank has its own start.")
    return notes
