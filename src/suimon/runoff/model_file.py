"""Model files. The built-in structures, a user's own stack and a fitted model all share this format."""

import json
import math
import os
import re
from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Protocol, runtime_checkable

import pandas as pd
from pydantic import Field, NonNegativeFloat

from suimon.core.casefile import blaming
from suimon.core.errors import InputError, unknown
from suimon.core.section import Section, Unit, validate
from suimon.core.toml import load_toml, toml_text
from suimon.fitting.parameters import Parameter
from suimon.fitting.uncertainty import Band
from suimon.runoff.cores.long_short import RATES
from suimon.runoff.cores.tanks import TankNames
from suimon.runoff.entries import amount
from suimon.runoff.model import Model
from suimon.runoff.seasons import Origin, Seasons
from suimon.weather.climate import Climate


@runtime_checkable
class HasModel(Protocol):
    """Whatever holds a runoff model, as a fit holds the fitted one."""

    @property
    def model(self) -> Model: ...


ModelSource = Model | str | os.PathLike[str] | HasModel
"""A model, the name of a built-in one, the path of a model file, or the fit that made it."""

_STRUCTURES = Path(__file__).parent / "structures"
_NAME = re.compile(r"[^\W\d_]\w*")
_TAKEN = ("precip", "precip_correction", "evaporation", "snow", "discharge", "observed", "discharge_low",
          "discharge_high", "melt", "time")  # fmt: skip


class _Kind(NamedTuple):
    """A parameter's unit, its value where it is left out (None: it must be given) and its physical limits."""

    unit: str
    default: float | None
    limits: tuple[float, float] = (0.0, math.inf)


_LONG_SHORT = {
    "slope_length": _Kind("m", None, (1e-3, math.inf)),
    "z0": _Kind("mm", 0),
    "a1": _Kind("1/d", None, (1e-6, 1e3)),
    "z1": _Kind("mm", None),
    "z2": _Kind("mm", None),
    "z3": _Kind("mm", None, (1e-3, math.inf)),
    **dict.fromkeys(RATES, _Kind("1/d", None, (0, 1e4))),
    "evaporation_factor": _Kind("", 1),
    "evaporation_share": _Kind("", 0.6, (0, 1)),
}
_POSITIVE = (1e-9, math.inf)
_STORAGE_FUNCTION = {
    "k1": _Kind("mm", None, _POSITIVE),
    "p1": _Kind("", None, (0.01, 2)),
    "k2": _Kind("mm/h", 0),
    "p2": _Kind("", 1, (0.001, 20)),
    "k3": _Kind("mm/h", 0),
    "k4": _Kind("mm/h", 0),
}
_CORES = {
    "lst": _LONG_SHORT,
    "kwst": {key: kind for key, kind in _LONG_SHORT.items() if key != "a2"},
    "storage_function": _STORAGE_FUNCTION,
    "extended": _STORAGE_FUNCTION
    | {
        "capacity": _Kind("mm", None, _POSITIVE),
        "saturation_exponent": _Kind("", None, (0.1, 1000)),
        "delay_storage": _Kind("mm", None, _POSITIVE),
        "delay_exponent": _Kind("", None, (0.01, 2)),
        "intake": _Kind("mm/h", None, _POSITIVE),
        "dry_intake": _Kind("mm/h", 0),
        "foot_share": _Kind("", 0, (0, 1)),
        "wetting_storage": _Kind("mm", None, _POSITIVE),
        "wetting_exponent": _Kind("", None, (0.01, 2)),
        "wetting_start": _Kind("mm/d", 0),
        "delay_start": _Kind("mm/d", 0),
    },
}
_KINDS = {
    **_CORES,
    "model": {"rain_factor": _Kind("", 1), "start_flow": _Kind("mm/d", 0)},
    "snow": {
        "snow_below": _Kind("degC", None, (-30, 30)),
        "sleet_range": _Kind("K", 0),
        "snowfall_factor": _Kind("", 1),
        "melt_above": _Kind("degC", None, (-30, 30)),
        "melt_rate": _Kind("mm/degC/d", None),
        "melt_season": _Kind("", 0, (-1, 1)),
        "band_spread": _Kind("K", 0),
        "full_cover": _Kind("mm", 0),
    },
    "soil": {
        "soil_capacity": _Kind("mm", None, (1, math.inf)),
        "runoff_exponent": _Kind("", None, (0.1, 50)),
        "stress_below": _Kind("", 1, (0.01, 1)),
        "evaporation_factor": _Kind("", 1),
        "percolation": _Kind("mm/d", 0),
        "interception": _Kind("", 0, (0, 1)),
        "bypass": _Kind("", 0, (0, 1)),
    },
    "tank": {"start": _Kind("mm", None), "drain": _Kind("1/d", 0)},
    "outlet": {"rate": _Kind("1/d", None), "height": _Kind("mm", 0)},
    "channel": {"channel_time": _Kind("d", 0), "lag": _Kind("d", 0, (0, 60))},
}
_OPTIONAL = ("rain_factor", "start_flow", "start", "slope_length")


class _Band(Section):
    centres_mm_d: tuple[float, ...] = Field(min_length=1)
    low: tuple[float, ...]
    high: tuple[float, ...]
    floor_mm_d: float


class _Origin(Section):
    time: datetime
    flow: Annotated[float, Unit("mm/d"), Field(ge=0)] | None = None
    mattered: Annotated[float, Unit("d"), Field(ge=0)] | None = None


_Row = Annotated[tuple[NonNegativeFloat, ...], Field(min_length=1)]
_Correlations = Annotated[tuple[Annotated[float, Field(ge=-1, le=1)], ...], Field(min_length=1)]


class _Seasons(Section):
    usual_mm: dict[str, _Row]
    wet_mm: dict[str, _Row]
    correlation: dict[str, _Correlations] = Field(default_factory=dict)
    usual_flow_mm_d: tuple[NonNegativeFloat, ...] = ()
    wet_flow_mm_d: tuple[NonNegativeFloat, ...] = ()
    parameters: dict[str, float] = Field(default_factory=dict)


class _File(Section):
    name: str = "stack"
    scheme: Literal["continuous", "discrete"] = "continuous"
    step: Annotated[float, Unit("d"), Field(ge=1 / 1441, le=1)] = 1.0
    bottom: str = "recharge"
    restraint: float = Field(default=0.0, ge=0)
    evaporation: Literal["record", "hamon", "oudin", "none"] | None = None
    latitude: float | None = None
    rain_factor: Any = None
    start_flow: Any = None
    snow: dict[str, Any] | None = None
    soil: dict[str, Any] | None = None
    tank: list[dict[str, Any]] = Field(default=[], max_length=20)
    lst: dict[str, Any] | None = None
    kwst: dict[str, Any] | None = None
    storage_function: dict[str, Any] | None = None
    extended: dict[str, Any] | None = None
    channel: dict[str, Any] | None = None
    band: _Band | None = None
    origin: _Origin | None = None
    seasons: _Seasons | None = None
    climate: Climate | None = None


def model_names() -> list[str]:
    """The built-in structures."""
    return sorted(path.stem for path in _STRUCTURES.glob("*.toml"))


def load_model(source: ModelSource) -> Model:
    """A built-in structure by name, or the model in a TOML file."""
    if isinstance(source, Model):
        return source
    if not isinstance(source, str | os.PathLike):
        held = getattr(source, "model", None)
        if not isinstance(held, Model):
            raise InputError(
                "A {name} holds no runoff model. Give a Model, a fit of one, the name of a "
                "built-in model or the path of a model file.",
                name=type(source).__name__,
            )
        return held
    if isinstance(source, str) and source in model_names():
        return _built_in(source)
    path = Path(source)
    if not path.suffix and not path.exists():
        raise InputError(unknown("model", str(source), [*model_names(), "a TOML file"]))
    return model_from(load_toml(path), str(path))


def model_from(tables: Mapping[str, Any], source: str) -> Model:
    """The model that the tables of a model file describe."""
    if "well" in tables:
        raise InputError(
            f"{source} is a well's model. Run it with heads simulate, or give a runoff model's file."
        )
    described = validate(_File, tables, source)
    with blaming(source):
        return _build(described)


@cache
def _built_in(name: str) -> Model:
    return load_model(_STRUCTURES / f"{name}.toml")


def _parameters(
    table: Mapping[str, Any], kind: str, prefix: str = "", others: tuple[str, ...] = ()
) -> list[Parameter]:
    for key in table:
        if key not in _KINDS[kind] and key not in others:
            raise InputError(unknown(f"{kind} key", key, [*_KINDS[kind], *others]))
    found = []
    for key, (unit, default, limits) in _KINDS[kind].items():
        name, entry = prefix + key, table.get(key)
        if entry is None:
            if key in _OPTIONAL:
                continue
            if default is None:
                raise InputError(
                    f"{name} is missing. Give '{key}' in the {kind} table{unit and f', in {unit}'}."
                )
            found.append(Parameter(name, unit, default, None, limits))
            continue
        if not isinstance(entry, dict):
            entry = {"value": entry}
        pair = entry.get("bounds", [None, None])
        if (
            "value" not in entry
            or entry.keys() - {"value", "bounds"}
            or not isinstance(pair, list)
            or len(pair) != 2
        ):
            raise InputError(
                f"{name} must be a value, or {{ value = ..., bounds = [low, high] }} to calibrate it."
            )
        length = found[0].value if key in RATES and "slope_length" in table else None
        bounds = (
            (amount(pair[0], unit, name, length), amount(pair[1], unit, name, length))
            if "bounds" in entry
            else None
        )
        found.append(
            Parameter(name, unit, amount(entry["value"], unit, name, length), bounds, limits)
        )
    return found


def _build(file: _File) -> Model:
    names = list(_TAKEN)

    def claim(name: object) -> str:
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise InputError(
                f"The name {name!r} heads a column, so it must be letters, digits and underscores."
            )
        if name in names:
            raise InputError(f"The name '{name}' is taken. Give each tank and outlet its own.")
        names.append(name)
        return name

    parameters = _parameters(
        {"rain_factor": file.rain_factor, "start_flow": file.start_flow}, "model"
    )
    bands = 0
    if file.snow is not None:
        bands = file.snow.get("bands", 1)
        if type(bands) is not int or not 1 <= bands <= 20:
            raise InputError(f"snow.bands is {bands!r}. Give a whole number from 1 to 20.")
        parameters += _parameters(file.snow, "snow", others=("bands",))
    if file.soil is not None:
        parameters += _parameters(file.soil, "soil")
    tanks = []
    for number, tank in enumerate(file.tank, 1):
        name = claim(tank.get("name", f"tank{number}"))
        parameters += _parameters(tank, "tank", f"{name}_", ("name", "outlet"))
        tables, outlets = tank.get("outlet", []), []
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise InputError(f"Write each outlet of tank '{name}' as a [[tank.outlet]] table.")
        for place, outlet in enumerate(tables, 1):
            outlets.append(claim(outlet.get("name", f"{name}_outlet{place}")))
            parameters += _parameters(outlet, "outlet", f"{outlets[-1]}_", ("name",))
        tanks.append(TankNames(name, tuple(outlets)))
    cores = [name for name in _CORES if getattr(file, name) is not None]
    if cores and (len(cores) > 1 or tanks or file.soil is not None):
        raise InputError(
            f"[{cores[0]}] is a whole set of stores. Remove [soil], [[tank]] and any other such table."
        )
    if cores:
        parameters += _parameters(getattr(file, cores[0]), cores[0])
    elif not any(tank.outlets for tank in tanks):
        raise InputError(
            "No tank has a side outlet, so no water reaches the river. Add a [[tank.outlet]]."
        )
    if file.channel is not None:
        parameters += _parameters(file.channel, "channel")
    band = None
    if saved := file.band:
        if not len(saved.centres_mm_d) == len(saved.low) == len(saved.high):
            raise InputError(
                "The lists in [band] differ in length. Remove the table, or fit the model again."
            )
        band = Band(saved.centres_mm_d, saved.low, saved.high, saved.floor_mm_d)
    origin = None
    if file.origin:
        origin = Origin(
            pd.Timestamp(file.origin.time).tz_localize(None), file.origin.flow, file.origin.mattered
        )
    return Model(
        name=file.name,
        tanks=tuple(tanks),
        parameters=tuple(parameters),
        snow_bands=bands,
        scheme=file.scheme,
        step_d=file.step,
        bottom=claim(file.bottom),
        restraint=file.restraint,
        band=band,
        core=cores[0] if cores else "tanks",
        evaporation=file.evaporation,
        latitude=file.latitude,
        origin=origin,
        seasons=_seasons(file.seasons) if file.seasons else None,
        climate=file.climate,
    )


def _seasons(saved: _Seasons) -> Seasons:
    stores = saved.usual_mm.keys()
    follows_flow = [
        bool(each) for each in (saved.correlation, saved.usual_flow_mm_d, saved.wet_flow_mm_d)
    ]
    whole = not any(follows_flow) or (all(follows_flow) and saved.correlation.keys() == stores)
    if saved.wet_mm.keys() != stores or not whole:
        raise InputError(
            "The tables of [seasons] lack a row or a list. Remove them all, or fit the model again."
        )
    return Seasons(
        usual=saved.usual_mm,
        wet=saved.wet_mm,
        correlation=saved.correlation,
        usual_flow_mm_d=saved.usual_flow_mm_d,
        wet_flow_mm_d=saved.wet_flow_mm_d,
        parameters=saved.parameters,
    )


def _origin_table(origin: Origin) -> dict[str, Any]:
    table: dict[str, Any] = {"time": origin.time.to_pydatetime()}
    if origin.flow_mm_d is not None:
        table["flow"] = f"{origin.flow_mm_d!r} mm/d"
    if origin.matters_d is not None:
        table["mattered"] = f"{origin.matters_d!r} d"
    return table


def _seasons_text(seasons: Seasons) -> str:
    """Each row on one line, where the TOML writer would take a line a number."""
    tables: dict[str, Mapping[str, Any]] = {
        "seasons": {
            "usual_flow_mm_d": seasons.usual_flow_mm_d,
            "wet_flow_mm_d": seasons.wet_flow_mm_d,
        },
        "seasons.usual_mm": seasons.usual,
        "seasons.wet_mm": seasons.wet,
        "seasons.correlation": seasons.correlation,
        "seasons.parameters": seasons.parameters,
    }
    lines = [
        "",
        "# The stores at evenly spaced dates from 1 January, from which the model starts on any date",
    ]
    for name, table in tables.items():
        lines.append(f"[{name}]")
        for key, row in table.items():
            written = key if key.isascii() and key.isidentifier() else f'"{key}"'
            lines.append(f"{written} = {json.dumps(row)}")
        lines.append("")
    return "\n".join(lines)


def model_text(model: Model) -> str:
    """The model as TOML that `load_model` reads back to the last digit."""
    by_name = {parameter.name: parameter for parameter in model.parameters}

    def entries(kind: str, prefix: str = "") -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key in _KINDS[kind]:
            if p := by_name.get(prefix + key):
                value = p.written(p.value)
                table[key] = (
                    {"value": value, "bounds": [p.written(end) for end in p.bounds]}
                    if p.bounds
                    else value
                )
        return table

    tanks = [
        {"name": tank.name}
        | entries("tank", f"{tank.name}_")
        | {"outlet": [{"name": name} | entries("outlet", f"{name}_") for name in tank.outlets]}
        for tank in model.tanks
    ]
    band = model.band and dict(zip(_Band.model_fields, asdict(model.band).values(), strict=True))
    tables = {
        "snow": model.snow_bands and {"bands": model.snow_bands} | entries("snow"),
        **(
            {"soil": entries("soil"), "tank": tanks} if tanks else {model.core: entries(model.core)}
        ),
        "channel": entries("channel"),
        "band": band,
        "origin": model.origin and _origin_table(model.origin),
    }
    head = {
        "name": model.name,
        "scheme": model.scheme,
        "step": f"{model.step_d!r} d",
        "bottom": model.bottom,
        "restraint": model.restraint,
    }
    weather = {"evaporation": model.evaporation, "latitude": model.latitude}
    head |= {key: value for key, value in weather.items() if value is not None}
    if model.climate:
        tables["climate"] = model.climate.model_dump(exclude_none=True)
    text = toml_text(
        head | entries("model") | {key: table for key, table in tables.items() if table}
    )
    return text + _seasons_text(model.seasons) if model.seasons else text


def parameter_names(table: Literal["snow", "soil", "channel"]) -> list[str]:
    """The parameters of one part of a model."""
    return list(_KINDS[table])
