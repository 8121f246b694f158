"""A soil as the two tables of soil.toml or of a case's layer, and as a row for HYDRUS-1D."""

import difflib
import math
import os
from collections.abc import Mapping
from typing import Any

from suimon.core.arguments import checked
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Command, Message, listing, sentences
from suimon.core.section import Section, validate
from suimon.core.toml import load_toml, toml_text
from suimon.core.units import as_written, convert
from suimon.soil.laws import HasSoil, Soil, as_head
from suimon.soil.models import (
    PRESETS,
    Slot,
    conductivity_slots,
    modes,
    retention_slots,
    usual_conductivity,
)

Tables = Mapping[str, Any]

# The papers call these beta and alpha, as they do parameters of the retention curves.
_KEYS_IN_FILES = {"exponent": "beta", "k_alpha": "alpha"}
_MAX_LISTED_SOILS = 20
_HYDRUS_AIR_ENTRY_CM = 2


class _File(Section):
    """One soil's two tables, or those of several soils by name."""

    retention: dict[str, Any] | None = None
    conductivity: dict[str, Any] | None = None
    soils: dict[str, dict[str, dict[str, Any]]] | None = None


def _read_table(table: Tables, slots: Mapping[str, Slot], title: str) -> dict[str, float]:
    """The parameters that a table gives, in cm and days."""
    names = {_KEYS_IN_FILES.get(name, name): name for name in slots}
    for key in table:
        if key not in names and key != "model":
            raise InputError("{place}: {fault}", place=title, fault=unknown("key", key, names))
    values = {}
    for key, name in names.items():
        if key in table:
            amount = as_head(as_written(table[key]))
            values[name] = convert(amount, slots[name].unit, f"{title}.{key}")
        elif slots[name].default is None:
            raise InputError("{name} is missing. Add it.", name=f"{title}.{key}")
    return values


def from_tables(retention: Tables, conductivity: Tables | None) -> Soil:
    """The soil that the tables [retention] and [conductivity] describe."""
    if "model" not in retention:
        raise InputError('retention.model is missing. Name one, as in model = "vg".')
    conductivity = conductivity or {}
    model = str(retention["model"])
    law = str(conductivity.get("model") or usual_conductivity(model))
    values = _read_table(retention, retention_slots(model), "retention")
    values |= _read_table(conductivity, conductivity_slots(law), "conductivity")
    return Soil(model, law, **values)


def to_tables(soil: Soil) -> dict[str, dict[str, Any]]:
    """The tables from which `from_tables` makes the same soil."""
    return {
        "retention": _written(soil, soil.model, retention_slots(soil.model)),
        "conductivity": _written(soil, soil.law, conductivity_slots(soil.law)),
    }


def _written(soil: Soil, model: str, slots: Mapping[str, Slot]) -> dict[str, Any]:
    table: dict[str, Any] = {"model": model}
    for name, slot in slots.items():
        key = _KEYS_IN_FILES.get(name, name)
        value = soil.parameters[name]
        if math.isnan(value):
            continue
        if not slot.unit:
            table[key] = value
        elif value:  # an air entry or a k_alpha of zero means that there is none
            table[key] = f"{value!r} {slot.unit}"
    return table


def with_conductivity(soil: Soil, conductivity: Tables) -> Soil:
    """The soil with some keys of its table [conductivity] replaced."""
    return _with_changes(to_tables(soil), conductivity)


def _with_changes(tables: Tables, changes: Tables) -> Soil:
    """The soil of the tables, with other keys of conductivity. Another model starts afresh."""
    if not tables.get("retention"):
        raise InputError(
            "It has no [retention] table. Give a file that {fit} wrote.",
            fit=Command("suimon soil fit"),
        )
    own = tables.get("conductivity") or {}
    keeps_model = changes.get("model") in (None, own.get("model"))
    soil = from_tables(tables["retention"], {**own, **changes} if keeps_model else changes)

    _, usual_q, _ = PRESETS.get(own.get("model", ""), PRESETS["mualem"])
    if "vg" in modes(soil.model) and soil.parameters.get("q", 1) != own.get("q", usual_q):
        raise InputError(
            "Another q would change its van Genuchten curve, since m = 1 − q/n. Fit it again with "
            "that q."
        )
    return soil


def _chosen(soils: Mapping[str, Any], name: str | None) -> Any:
    """One of several soils, by name."""
    if name is not None and name in soils:
        return soils[name]
    names = list(soils)
    if len(names) <= _MAX_LISTED_SOILS or difflib.get_close_matches(str(name), names, cutoff=0.7):
        fault = unknown("soil name", str(name), names)
    else:
        fault = Message(
            "Unknown soil name '{name}'. The first of its {count:,} are: {names}.",
            name=str(name),
            count=len(names),
            names=listing(names[:_MAX_LISTED_SOILS]),
        )
    raise InputError(sentences(Message("It holds several soils."), fault))


def _soils_of(source: Soil | HasSoil) -> Soil | Mapping[str, Soil]:
    """A soil, the one of a fit, or by name those of a fit to a database."""
    if isinstance(source, Soil):
        return source
    if getattr(source, "grouped", False):
        return dict(source.soils)  # type: ignore[attr-defined]
    if not isinstance(source.soil, Soil):
        raise InputError("This fit has no soil. Its notes say why.")
    return source.soil


@checked
def load_soil(
    path: str | os.PathLike[str] | Soil | HasSoil,
    name: str | None = None,
    conductivity: Mapping[str, Any] | None = None,
) -> Soil:
    """Read a soil from the file that a fit wrote, or take it from the fit itself.

    Parameters
    ----------
    path : str, Path, Soil or fit
        A soil.toml, a soil, a `SoilFit` or one of its curves.
    name : str, optional
        Which soil to take, where there are several.
    conductivity : mapping, optional
        Keys that replace those of the table [conductivity], as in ``{"ks": "25 cm/d"}``. With
        another ``model``, none of the soil's own keys is kept.

    Returns
    -------
    Soil

    Examples
    --------
    >>> from pathlib import Path
    >>> from suimon.soil import Soil, load_soil
    >>> sand = Soil("bc", theta_s=0.4, hb="20 cm", lambda_=2)
    >>> _ = Path("sand.toml").write_text(sand.to_toml())
    >>> load_soil("sand.toml", conductivity={"ks": "5 m/d"}).parameters["ks"]
    500.0
    """
    if not isinstance(path, str | os.PathLike):
        soils = _soils_of(path)
        soil = soils if isinstance(soils, Soil) else _chosen(soils, name)
        return with_conductivity(soil, conductivity) if conductivity else soil

    file = validate(_File, load_toml(path), str(path))
    try:
        tables = {"retention": file.retention, "conductivity": file.conductivity}
        if file.soils is not None:
            tables = _chosen(file.soils, name)
        return _with_changes(tables, conductivity or {})
    except InputError as error:
        raise InputError("{place}: {fault}", place=str(path), fault=error) from None


@checked
def soil_text(soil: Soil | Mapping[str, Soil] | HasSoil) -> str:
    """Write soils as TOML, which `load_soil` reads back to the last digit.

    Parameters
    ----------
    soil : Soil, mapping or fit
        One soil, several by name, or a fit.

    Returns
    -------
    str
        The text of a soil.toml.

    Examples
    --------
    >>> from suimon.soil import Soil, soil_text
    >>> print(soil_text(Soil("gardner", theta_s=0.4, alpha="2 1/m", ks="1 m/d")))
    format = ...
    [retention]
    model = "gardner"
    theta_r = 0.0
    theta_s = 0.4
    alpha = "0.02 1/cm"
    <BLANKLINE>
    [conductivity]
    model = "gardner"
    ks = "100.0 cm/d"
    """
    soils = soil if isinstance(soil, Mapping) else _soils_of(soil)
    if isinstance(soils, Soil):
        return toml_text(to_tables(soils))
    return toml_text({"soils": {name: to_tables(soils[name]) for name in soils}})


@checked
def hydrus(soil: Soil | HasSoil) -> dict[str, float] | None:
    """A soil's parameters as HYDRUS-1D takes them.

    HYDRUS-1D has "vg" (also with an air entry of 2 cm), "bc", "ko" and "dual-vg", each with
    Mualem's q and r.

    Parameters
    ----------
    soil : Soil or fit
        One soil, or the fit that made it.

    Returns
    -------
    dict or None
        ``iModel``, and then the soil's row of SELECTOR.IN, in cm and days. None if HYDRUS-1D does
        not have the model.

    Examples
    --------
    >>> from suimon.soil import Soil, hydrus
    >>> hydrus(Soil("vg", theta_r=0.078, theta_s=0.43, alpha=0.036, n=1.56, ks=25))
    {'iModel': 0, 'thr': 0.078, 'ths': 0.43, 'Alfa': 0.036, 'n': 1.56, 'Ks': 25.0, 'l': 0.5}
    """
    one = load_soil(soil) if not isinstance(soil, Soil) else soil
    values = one.parameters
    shape = _hydrus_shape(one)
    if shape is None or (values.get("q"), values.get("r")) != (1, 2):
        return None
    number, alpha, n = shape
    row = {
        "iModel": number,
        "thr": values["theta_r"],
        "ths": values["theta_s"],
        "Alfa": alpha,
        "n": n,
        "Ks": values["ks"],
        "l": values["p"],
    }
    if "w1" in values:
        row["w2"] = 1 - values["w1"]
        row["Alfa2"] = _alpha(values, mode=2)
        row["n2"] = values["n2"]
    return row


def _hydrus_shape(soil: Soil) -> tuple[int, float, float] | None:
    """The number of the model in HYDRUS-1D, and what its columns Alfa and n hold for it."""
    values = soil.parameters
    if soil.model == "vg" and values["air_entry"] == _HYDRUS_AIR_ENTRY_CM:
        return 3, values["alpha"], values["n"]
    if values["air_entry"]:
        return None
    if soil.model == "vg":
        return 0, values["alpha"], values["n"]
    if soil.model == "bc":
        return 2, 1 / values["hb"], values["lambda"]
    if soil.model == "ko":
        return 4, values["hm"], values["sigma"]
    if modes(soil.model) == ("vg", "vg"):
        return 5, _alpha(values, mode=1), values["n1"]
    return None


def _alpha(values: Mapping[str, float], mode: int) -> float:
    """Of one van Genuchten mode in a mix, which may have a common head."""
    return 1 / values["h"] if "h" in values else values[f"alpha{mode}"]
