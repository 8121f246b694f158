"""A soil as the two tables of soil.toml or of a case's layer, and in HYDRUS's order."""

import math
import os
from collections.abc import Mapping
from typing import Any

from suimon.core.errors import InputError, unknown
from suimon.core.section import Section, validate
from suimon.core.toml import load_toml, toml_text
from suimon.core.units import convert
from suimon.soil.laws import (
    Slot,
    Soil,
    as_head,
    conductivity_slots,
    modes,
    retention_slots,
    usual_conductivity,
)

# The papers call these beta and alpha, as they do parameters of the retention curves.
_SPELT = {"exponent": "beta", "k_alpha": "alpha"}


class _File(Section):
    retention: dict[str, Any] | None = None
    conductivity: dict[str, Any] | None = None
    soils: dict[str, dict[str, dict[str, Any]]] | None = None


def _read(table: Mapping[str, Any], slots: Mapping[str, Slot], title: str) -> dict[str, float]:
    names = {_SPELT.get(name, name): name for name in slots}
    for key in table.keys() - names.keys() - {"model"}:
        raise InputError(f"{title}: {unknown('key', key, names)}")
    for key in (
        key for key, name in names.items() if key not in table and slots[name].default is None
    ):
        raise InputError(f"{title}.{key} is missing. Add it.")
    return {
        name: convert(as_head(table[key]), slots[name].unit, f"{title}.{key}")
        for key, name in names.items()
        if key in table
    }


def from_tables(retention: Mapping[str, Any], conductivity: Mapping[str, Any] | None) -> Soil:
    if "model" not in retention:
        raise InputError('retention.model is missing. Name one, as in model = "vg".')
    model = str(retention["model"])
    law = str((conductivity or {}).get("model") or usual_conductivity(model))
    values = _read(retention, retention_slots(model), "retention")
    return Soil(
        model, law, **values, **_read(conductivity or {}, conductivity_slots(law), "conductivity")
    )


def load_soil(
    path: str | os.PathLike[str],
    name: str | None = None,
    conductivity: Mapping[str, Any] | None = None,
) -> Soil:
    """The soil in a file, or the one of that `name` among several. Keys in `conductivity` replace the file's."""
    file = validate(_File, load_toml(path), str(path))
    try:
        tables: Mapping[str, Any] = {"retention": file.retention, "conductivity": file.conductivity}
        if file.soils is not None:
            if name not in file.soils:
                raise InputError(
                    f"It holds several soils. {unknown('soil name', str(name), list(file.soils)[:5000])}"[
                        :400
                    ]
                )
            tables = file.soils[name]
        if not tables.get("retention"):
            raise InputError("It has no [retention] table. Give a file that suimon soil fit wrote.")
        own, changes = tables.get("conductivity") or {}, dict(conductivity or {})
        soil = from_tables(
            tables["retention"],
            changes if changes.get("model") not in (None, own.get("model")) else own | changes,
        )
        if "vg" in modes(soil.model) and soil.parameters.get("q", 1) != own.get(
            "q", 2 if own.get("model") == "burdine" else 1
        ):
            raise InputError(
                "Another q would change its van Genuchten curve, since m = 1 − q/n. Fit it again with that q."
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return soil


def to_tables(soil: Soil) -> dict[str, dict[str, Any]]:
    def table(model: str, slots: Mapping[str, Slot]) -> dict[str, Any]:
        given = {name: soil.parameters[name] for name in slots}
        return {"model": model} | {
            _SPELT.get(name, name): f"{value!r} {slots[name].unit}" if slots[name].unit else value
            for name, value in given.items()
            if not math.isnan(value) and (value or not slots[name].unit)
        }

    return {
        "retention": table(soil.model, retention_slots(soil.model)),
        "conductivity": table(soil.law, conductivity_slots(soil.law)),
    }


def soil_text(soil: Soil | Mapping[str, Soil]) -> str:
    """One soil, or several by name, as TOML that `load_soil` reads back to the last digit."""
    if isinstance(soil, Soil):
        return toml_text(to_tables(soil))
    return toml_text({"soils": {name: to_tables(each) for name, each in soil.items()}})


def hydrus(soil: Soil) -> dict[str, float] | None:
    """HYDRUS-1D's model number and its row of SELECTOR.IN, in cm and days; None if it lacks the model."""
    v = soil.parameters
    if (v.get("q"), v.get("r")) != (1, 2) or (
        v["air_entry"] and (soil.model, v["air_entry"]) != ("vg", 2)
    ):
        return None
    more = {}
    if soil.model == "vg":
        number, alpha, n = 3 if v["air_entry"] else 0, v["alpha"], v["n"]
    elif soil.model == "bc":
        number, alpha, n = 2, 1 / v["hb"], v["lambda"]
    elif soil.model == "ko":
        number, alpha, n = 4, v["hm"], v["sigma"]
    elif modes(soil.model) == ("vg", "vg"):
        first, second = (1 / v["h"],) * 2 if "h" in v else (v["alpha1"], v["alpha2"])
        number, alpha, n, more = (
            5,
            first,
            v["n1"],
            {"w2": 1 - v["w1"], "Alfa2": second, "n2": v["n2"]},
        )
    else:
        return None
    return {
        "iModel": number,
        "thr": v["theta_r"],
        "ths": v["theta_s"],
        "Alfa": alpha,
        "n": n,
        "Ks": v["ks"],
        "l": v["p"],
    } | more
