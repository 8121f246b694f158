"""A user's own gauged neighbours, as further members of a borrowed ensemble."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean

from suimon.core.errors import InputError
from suimon.core.messages import Command, Message, warning
from suimon.runoff.ensemble.members import MOST_MEMBERS
from suimon.runoff.limits import check_model
from suimon.runoff.model import Model
from suimon.runoff.model_file import ModelSource, load_model, parameter_names
from suimon.runoff.ungauged.donors import LEAST_NSE
from suimon.weather import Forcing

_OWN = ("channel_time", "lag", "start_flow")  # they go with the site's size, not with its ground
_OTHER_RAIN = 1.5
_OTHER_AIR_K = 5.0
_WITHOUT_SURFACE = dict.fromkeys(parameter_names("surface"), 0.0)


def with_neighbours(
    borrowed: Sequence[Mapping[str, float]], sources: Sequence[ModelSource], forcing: Forcing
) -> tuple[list[Mapping[str, float]], list[float], list[str]]:
    """All members, their shares of the mean, and notes.

    Each neighbour counts as much as the borrowed members together.
    """
    share = 1 / (len(sources) + 1)
    members = list(borrowed)
    shares = [share / len(borrowed)] * len(borrowed)
    usual = {name: fmean(member[name] for member in borrowed) for name in borrowed[0]}
    notes: list[str] = []
    for number, source in enumerate(sources, 1):
        name = str(source) if isinstance(source, str | Path) else f"#{number}"
        model = _loaded(source, name)
        lent = [_lent(member, usual, forcing) for member in model.members]
        members += lent
        shares += [share / len(lent)] * len(lent)
        notes += _on_its_weather(model, name, forcing)
    if len(members) > MOST_MEMBERS:
        raise InputError(
            "With these donors there would be {count} members, and {most} is the most. Give only "
            "the nearest.",
            count=len(members),
            most=MOST_MEMBERS,
        )
    return members, shares, notes


def _loaded(source: ModelSource, name: str) -> Model:
    if isinstance(source, str | Path) and Path(source).is_dir():
        source = Path(source) / "model.toml"
    model = load_model(source)
    check_model(model)
    is_alike = model.tanks == load_model("best").tanks and "soil_capacity" in model.values
    is_estimate = model.ensemble is not None and model.origin is None
    is_fitted = model.band is not None and not is_estimate
    if not is_fitted or model.scheme != "continuous" or not is_alike:
        raise InputError(
            "The donor {name} is not a fitted 'best' or 'tank'. Give the model.toml that {fit} "
            "writes for one of those.",
            name=name,
            fit=Command("runoff fit"),
        )
    if model.calibration_nse is not None and model.calibration_nse < LEAST_NSE:
        raise InputError(
            "The donor {name} has an NSE of only {nse:.2f} on its own river, and a donor needs "
            "{least}. Mend its fit, or leave it out.",
            name=name,
            nse=model.calibration_nse,
            least=LEAST_NSE,
        )
    return model


def _lent(member: Model, usual: Mapping[str, float], forcing: Forcing) -> dict[str, float]:
    """A neighbour's values for the site. What it lacks, such as snow, is that of the donors."""
    theirs = _WITHOUT_SURFACE | member.values
    if member.elevations_m:
        del theirs["band_spread"]  # its elevations took the place of this, and are not the site's
    values = {name: theirs.get(name, value) for name, value in usual.items()}
    if member.climate and member.evaporation != forcing.evaporation:
        own_mm_d = float(forcing.data["pet_mm"].mean())
        values["evaporation_factor"] *= fmean(member.climate.pet_mm_d) / own_mm_d
    return values | {name: usual[name] for name in _OWN}


def _on_its_weather(model: Model, name: str, forcing: Forcing) -> list[str]:
    if model.climate is None:
        note = Message("The donor {name} was fitted on less than a year of weather.", name=name)
        return [warning(note)]
    ratio = fmean(model.climate.precip_mm_d) / float(forcing.data["precip_mm"].mean())
    warmer_k = 0.0
    if model.climate.temperature_c:
        warmer_k = fmean(model.climate.temperature_c) - float(forcing.data["temperature_c"].mean())
    if 1 / _OTHER_RAIN < ratio < _OTHER_RAIN and abs(warmer_k) < _OTHER_AIR_K:
        return []
    note = Message(
        "The donor {name} has {ratio:.2g} times the site's precipitation, and its temperature "
        "differs by {kelvin:+.1f} K. It counts as much as all the built-in donors, so give it only "
        "if it is a true neighbour.",
        name=name,
        ratio=ratio,
        kelvin=warmer_k,
    )
    return [warning(note)]
