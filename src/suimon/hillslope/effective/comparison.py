"""The job `effective_rain`, which sets the methods side by side."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, Option, sentences
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.toml import load_toml
from suimon.core.units import Quantity, convert
from suimon.core.unused import not_used
from suimon.hillslope.case import Case
from suimon.hillslope.effective.methods import (
    ENTROPY,
    Split,
    split_by_entropy,
    split_by_model,
    split_by_slope,
)
from suimon.hillslope.effective.result import EffectiveRain
from suimon.records import Source
from suimon.runoff import Model, load_model
from suimon.runoff.model_file import ModelSource
from suimon.runoff.simulation import forcing_for
from suimon.weather import Forcing, ForcingOptions, read_forcing

_SlopeSource = Case | Mapping[str, Any] | str | os.PathLike[str]
AnyModel = ModelSource | Case | Mapping[str, Any]
"""A runoff model by name, as a file, as an object or as its fit; or the case of a slope."""

_METHODS = (ENTROPY, "model")
_FORMULAS = ("hamon", "oudin")
_USUAL_HORIZON_D = 365
_LONGEST_HORIZON_D = 3660


@dataclass(frozen=True)
class _Settings:
    base_flow_mm_d: float
    start_storage_mm: float
    horizon_d: float


@recorded
def effective_rain(
    record: Source,
    method: str | None = None,
    *,
    models: AnyModel | Sequence[AnyModel] = (),
    base_flow: Quantity = "0 mm/d",
    start_storage: Quantity = "0 mm",
    horizon: Quantity = "365 d",
    progress: Progress = silent,
    **options: Unpack[ForcingOptions],
) -> EffectiveRain:
    """Split each step's rain into the part that becomes flow and the part that is lost.

    There are two methods, both from Hatta, Fujita and Yamanashi. The "model" method takes the flow
    that a model gains when the rain stops after a step, and not before it (their equation 10). The
    "entropy" method needs only the observed flow, and draws each step's flow evenly from all the
    rain that is still stored (equations 11 to 16). Every method that the input allows is computed.

    Parameters
    ----------
    record : path or DataFrame, or a list of them
        The rain, and for the entropy method the flow.
    method : {"entropy", "model"}, optional
        The method whose answer comes first. By default it is the first model, if there is one.
    models : list, optional
        The models to difference. Each is a runoff model, as a built-in name, a file, a
        `suimon.runoff.Model`, a runoff fit or a `Lump`. Or it is a slope, as a `Case`, its file or
        its tables. The record takes the place of a slope's own rain and duration.
    base_flow : quantity, default "0 mm/d"
        What the entropy method takes off the observed flow, as a depth per time.
    start_storage : quantity, default "0 mm"
        The water that the entropy method finds in the catchment at the start. Give it, or a base
        flow, if more has flowed than has rained.
    horizon : quantity, default "365 d"
        How long a model is followed after each step's rain, or a slope after the record's end.
        What has not reached the river by then counts as lost. It is 10 years at most.
    progress : callable, optional
        It is called with the name of a task and the share of it that is done.
    **options
        How the record is read, as listed below.

    Returns
    -------
    EffectiveRain
        The effective rain of each step, by each method.

    Examples
    --------
    >>> import pandas as pd
    >>> from suimon import hillslope
    >>> hours = pd.date_range("2024-07-01", periods=4, freq="h")
    >>> storm = pd.DataFrame({"precip_mm": [10, 10, 0, 0], "discharge_mm": [1, 4, 2, 1]}, hours)
    >>> hillslope.effective_rain(storm).effective["entropy"].round(1).tolist()
    [4.3, 3.7, 0.0, 0.0]
    """
    sources = _as_list(models)
    method = _chosen_method(method, has_models=bool(sources))
    settings = _settings(base_flow, start_storage, horizon)
    loaded = [_loaded(source) for source in sources]
    forcing = read_forcing(record, optional_pet=True, spare=_spare_inputs(loaded), **options)
    horizon_steps = math.ceil(settings.horizon_d / forcing.step_d)
    # A fitted model reads the record again, with its own source of evaporation.
    is_shared = not loaded or not all(map(_reads_anew, loaded))
    notes = list(forcing.notes) if is_shared else []

    splits: dict[str, Split] = {}
    for model in loaded:
        if isinstance(model, Model):
            own_forcing = forcing
            if _reads_anew(model):
                own_forcing = forcing_for(model, record, **options)
            notes += [note for note in own_forcing.notes if note not in notes]
            split = split_by_model(model, own_forcing, horizon_steps)
        else:
            split = split_by_slope(model, forcing, horizon_steps, progress)
        name = _distinct_name(split.name, splits)
        splits[name] = split
        notes += _model_notes(name, split, forcing)
    if loaded:
        notes.append(_horizon_note(settings))

    try:
        entropy = split_by_entropy(forcing, settings.base_flow_mm_d, settings.start_storage_mm)
    except InputError as error:
        if method == ENTROPY:
            raise InputError("{place}: {fault}", place=forcing.name, fault=error) from None
        notes += _without_entropy_notes(error, forcing, settings)
    else:
        splits[ENTROPY] = entropy
        notes += entropy.notes
    if not loaded:
        notes += _without_models_notes(forcing, settings)
    if method == ENTROPY:
        splits = {ENTROPY: splits[ENTROPY]} | splits
    return _result(forcing, splits, notes)


def _reads_anew(model: object) -> bool:
    return isinstance(model, Model) and bool(model.evaporation or model.latitude)


def _as_list(models: AnyModel | Sequence[AnyModel]) -> list[AnyModel]:
    """One model may be given without the brackets of a list."""
    if isinstance(models, Sequence) and not isinstance(models, str):
        return list(models)
    return [models]


def _chosen_method(method: str | None, has_models: bool) -> str:
    if not method:
        return "model" if has_models else ENTROPY
    if method not in _METHODS:
        raise InputError(unknown("method", method, _METHODS))
    if method == "model" and not has_models:
        raise InputError(
            "{method} has no model to run. Give a runoff model or a hillslope case with {models}.",
            method=Option("method", "model"),
            models=Option("models"),
        )
    return method


def _settings(base_flow: str, start_storage: str, horizon: str) -> _Settings:
    settings = _Settings(
        base_flow_mm_d=convert(base_flow, "mm/d", Option("base_flow")),
        start_storage_mm=convert(start_storage, "mm", Option("start_storage")),
        horizon_d=convert(horizon, "d", Option("horizon")),
    )
    is_negative = settings.base_flow_mm_d < 0 or settings.start_storage_mm < 0
    if is_negative or not 0 < settings.horizon_d <= _LONGEST_HORIZON_D:
        raise InputError(
            "{base_flow} and {start_storage} must not be negative, and {horizon} is 10 years at "
            "most.",
            base_flow=Option("base_flow"),
            start_storage=Option("start_storage"),
            horizon=Option("horizon"),
        )
    return settings


def _loaded(source: AnyModel) -> Model | _SlopeSource:
    """A runoff model as its object. A slope stays as it was given, so that errors can name it."""
    if isinstance(source, Case | Mapping):
        return source
    if isinstance(source, str | os.PathLike) and _is_slope_file(Path(source)):
        return source
    return load_model(source)


def _is_slope_file(path: Path) -> bool:
    return path.is_file() and "slope" in load_toml(path)


def _spare_inputs(loaded: Sequence[Model | _SlopeSource]) -> list[str]:
    """What the record and the options may give that none of the models uses."""
    models = [model for model in loaded if isinstance(model, Model)]
    if any(model.evaporation in _FORMULAS for model in models):
        return ["area"]
    has_slope = len(models) < len(loaded)  # its record is searched for frost
    if has_slope or any(model.snow_bands for model in models):
        return ["area", "latitude"]
    return ["area", "latitude", "temperature"]


def _distinct_name(name: str, splits: Mapping[str, Split]) -> str:
    if name in splits or name == ENTROPY:
        return f"{name} {len(splits) + 1}"
    return name


def _model_notes(name: str, split: Split, forcing: Forcing) -> list[str]:
    notes: list[str] = []
    if split.notes:
        subject = Message("This concerns the model '{name}'.", name=name)
        notes.append(sentences(subject, *split.notes))
    most_likely = 1.01 * forcing.data["precip_mm"] + 0.01
    if (split.effective > most_likely).any():
        notes.append(
            Message(
                "With '{name}' some rain adds more flow than itself, as when a model scales up its "
                "rain.",
                name=name,
            )
        )
    return notes


def _horizon_note(settings: _Settings) -> Message:
    return Message(
        "In differencing, water that has not reached the river after {days:g} days counts as lost. "
        "For a slope, they count from the record's end.",
        days=settings.horizon_d,
    )


def _without_entropy_notes(error: InputError, forcing: Forcing, settings: _Settings) -> list[str]:
    notes: list[str] = []
    if "discharge_mm" in forcing.data:
        notes.append(sentences(Message("The entropy method is left out."), error.message))
    idle = []
    if settings.base_flow_mm_d:
        idle.append(Option("base_flow"))
    if settings.start_storage_mm:
        idle.append(Option("start_storage"))
    return notes + not_used(idle, Message("Only the entropy method takes it."))


def _without_models_notes(forcing: Forcing, settings: _Settings) -> list[str]:
    idle: list[str] = []
    if settings.horizon_d != _USUAL_HORIZON_D:
        idle.append(Option("horizon"))
    if forcing.evaporation in _FORMULAS:
        idle.append(Option("latitude"))
    if forcing.evaporation == "record":
        idle.append("pet")
    return not_used(idle, Message("Only a model takes it."))


def _result(forcing: Forcing, splits: Mapping[str, Split], notes: list[str]) -> EffectiveRain:
    rain = forcing.data["precip_mm"]
    effective = {name: split.effective for name, split in splits.items()}
    return EffectiveRain(
        record=forcing.name,
        rain=rain,
        effective=pd.DataFrame(effective, rain.index),
        notes=tuple(notes),
        balances={name: split.balance for name, split in splits.items()},
        accuracies={name: split.accuracy for name, split in splits.items() if split.accuracy},
    )
