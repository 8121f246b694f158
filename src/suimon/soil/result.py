"""Fitted soil curves, as numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.messages import current_voice, say, sentences
from suimon.core.result import Files, Result
from suimon.fitting.parameters import Parameter, Uncertainty, parameter_table, table_records
from suimon.soil import views
from suimon.soil.laws import Soil
from suimon.soil.samples import Sample
from suimon.soil.soil_file import hydrus, soil_text

FIELD_CAPACITY_CM = 330.0
WILTING_CM = 15000.0

_CSV_SCORES = ("name", "model", "rmse", "aicc", "rmse_log10_k", "field_capacity", "available_water")


@dataclass(frozen=True, eq=False)
class Curve:
    """One model fitted to one soil.

    Attributes
    ----------
    name : str
        The soil's name in a database, or else that of its file.
    model : str
        The retention model.
    soil : Soil or None
        The fitted curves. None for a soil of a database that could not be fitted; its note says
        why.
    sample : Sample or None
        The measurements, in cm and days: ``suction`` and ``theta``, and ``k`` at ``k_suction`` or
        at ``k_theta``.
    rmse : float
        The root mean square error of θ.
    aicc : float
        Akaike's corrected criterion, of θ and K together. Lower is better. It is NaN where the
        points are too few.
    rmse_log10_k : float
        The root mean square error of log₁₀ K, or NaN without conductivities.
    start : tuple of Parameter
        The parameters with the bounds of their search.
    errors, intervals : mapping
        The standard errors, and the 95 % intervals cut at the bounds, of the fitted parameters.
    notes : tuple of str
        What to check before using this curve.
    unidentified : tuple of str
        The parameters of which very different values fit as well.
    """

    name: str
    model: str
    soil: Soil | None = None
    sample: Sample | None = None
    rmse: float = math.nan
    aicc: float = math.nan
    rmse_log10_k: float = math.nan
    start: tuple[Parameter, ...] = field(default=(), repr=False)
    errors: Mapping[str, float] = field(default_factory=dict)
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    unidentified: tuple[str, ...] = ()

    @property
    def parameters(self) -> pd.DataFrame:
        """The table that every fit has (see `suimon.fitting`). This search needs no ``start``."""
        values = self.soil.parameters if self.soil else {}
        uncertainty = Uncertainty(self.errors, self.intervals, self.unidentified)
        return parameter_table(self.start, values, uncertainty, started_at={})

    @property
    def field_capacity(self) -> float:
        """The water content at a suction of 330 cm."""
        return float(self.soil.theta(-FIELD_CAPACITY_CM)) if self.soil else math.nan

    @property
    def wilting_point(self) -> float:
        """The water content at a suction of 15,000 cm."""
        return float(self.soil.theta(-WILTING_CM)) if self.soil else math.nan

    @property
    def available_water(self) -> float:
        """The field capacity less the wilting point."""
        return self.field_capacity - self.wilting_point


@dataclass(frozen=True, repr=False, eq=False)
class SoilFit(Result):
    """The curves that `fit` found for one soil, or for each soil of a database.

    For one soil, `plot` draws "Water retention", "Conductivity" (if Ks is known) and "Pore
    sizes". For a database it draws "Errors" and "Residuals".

    Attributes
    ----------
    source : str
        The name of the table.
    rankings : tuple of tuple of Curve
        For each soil, the curves of the models that were tried, from the lowest AICc up.
    grouped : bool
        Whether the table was a database, with a column that tells its soils apart.
    notes : tuple of str
        What was assumed, left out or found doubtful.
    """

    source: str
    rankings: tuple[tuple[Curve, ...], ...]
    grouped: bool
    notes: tuple[str, ...]

    _views = views

    @property
    def fits(self) -> tuple[Curve, ...]:
        """The one soil's curves, best first; or for a database, each soil's best."""
        if self.grouped:
            return tuple(ranking[0] for ranking in self.rankings)
        return self.rankings[0]

    @property
    def soils(self) -> dict[str, Soil]:
        """The best curves of each soil that could be fitted, by its name."""
        best = [ranking[0] for ranking in self.rankings]
        return {curve.name: curve.soil for curve in best if curve.soil}

    @property
    def soil(self) -> Soil:
        """The best curves; for a database, those of the first soil that could be fitted."""
        return next(curve.soil for curve in self.fits if curve.soil)

    @property
    def parameters(self) -> pd.DataFrame:
        """The best curve's table (see `suimon.fitting`); for a database, by soil and parameter."""
        if not self.grouped:
            return self.fits[0].parameters
        tables = {curve.name: curve.parameters for curve in self.fits if curve.soil}
        return pd.concat(tables, names=["soil"])

    def values(self) -> dict[str, Any]:
        fits = [_described(curve) for curve in self.fits]
        if not self.grouped:
            return {"fits": fits, "parameter_table": table_records(self.parameters)}
        for described, ranking in zip(fits, self.rankings, strict=True):
            if len(ranking) > 1:
                described["ranking"] = [
                    {"model": curve.model, "rmse": curve.rmse, "aicc": curve.aicc}
                    for curve in ranking
                ]
        return {"fits": fits, "parameter_table": None}

    def files(self) -> Files:
        """soil.toml and fits.csv; hydrus.csv if it has the model; and for one soil, curves.csv."""
        files: Files = {"soil.toml": soil_text(self)}
        rows = {name: hydrus(soil) for name, soil in self.soils.items()}
        rows = {name: row for name, row in rows.items() if row}
        if rows:
            files["hydrus.csv"] = pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")
        if not self.grouped:
            files["curves.csv"] = tabulated(self.soil)
        files["fits.csv"] = _listed(self.fits)
        return files


def _described(curve: Curve) -> dict[str, Any]:
    """A curve's entry in the JSON."""
    described: dict[str, Any] = {
        "name": curve.name,
        "model": curve.model,
        "parameters": None,
        "rmse": curve.rmse,
        "aicc": curve.aicc,
    }
    if curve.soil and curve.sample:
        keys = {parameter.name: parameter.key for parameter in curve.start}
        intervals = curve.intervals
        described |= {
            "parameters": {key: curve.soil.parameters[name] for name, key in keys.items()},
            "intervals": {key: intervals[name] for name, key in keys.items() if name in intervals},
            "conductivity_model": curve.soil.law,
            "rmse_log10_k": curve.rmse_log10_k,
            "points": curve.sample.theta.size,
            "field_capacity": curve.field_capacity,
            "wilting_point": curve.wilting_point,
            "available_water": curve.available_water,
            "hydrus": hydrus(curve.soil),
        }
    described["notes"] = curve.notes
    return described


def _listed(fits: tuple[Curve, ...]) -> pd.DataFrame:
    """fits.csv: a row for each curve, with its scores, its parameters and its notes."""
    rows = []
    for curve in fits:
        row = {key: getattr(curve, key) for key in _CSV_SCORES}
        if curve.soil:
            for parameter in curve.start:
                row[parameter.key] = curve.soil.parameters[parameter.name]
        rows.append(row)
    english = current_voice().in_english()
    notes = [say(sentences(*curve.notes), english) for curve in fits]
    return pd.DataFrame(rows).assign(notes=notes).set_index("name")


def tabulated(soil: Soil) -> pd.DataFrame:
    """curves.csv: a soil's curves at twenty suctions a decade, from 0.1 cm to oven-dry."""
    suction = np.logspace(-1, 7, 161)
    columns = {
        "theta": soil.theta(-suction),
        "capacity_per_cm": soil.capacity(-suction),
        "k_cm_d": soil.conductivity(-suction),
        "diffusivity_cm2_d": soil.diffusivity(-suction),
    }
    return pd.DataFrame(columns, pd.Index(suction, name="suction_cm"))
