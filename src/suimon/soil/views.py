"""The words, tables and charts of fitted soil curves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.messages import Message, sentences
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.fitting.views import parameter_view
from suimon.soil.laws import CAPILLARY_CM2, Soil
from suimon.soil.samples import Sample
from suimon.soil.soil_file import hydrus

if TYPE_CHECKING:
    from suimon.soil.result import Curve, SoilFit

_ROWS_IN_SUMMARY = 20
_ROWS_IN_REPORT = 2000
_CURVES_DRAWN = 3
_MICROMETRES_PER_CM = 1e4
_SUCTION = Message("Suction (cm)")
_RMSE = Message("RMSE of θ")


def title(fit: "SoilFit") -> str:
    return Message("Soil curves: {source}", source=fit.source)


def headline(fit: "SoilFit") -> str:
    if fit.grouped:
        errors = [curve.rmse for curve in fit.fits if curve.soil]
        return Message(
            "{fitted} of {count} soils were fitted, with a median RMSE in θ of {rmse:.4f}.",
            fitted=len(errors),
            count=len(fit.fits),
            rmse=np.median(errors),
        )

    best = fit.fits[0]
    if len(fit.fits) > 1:
        match = Message(
            "The model '{model}' ranks first by AICc, and fits θ with an RMSE of {rmse:.4f}.",
            model=best.model,
            rmse=best.rmse,
        )
    else:
        match = Message(
            "The model '{model}' fits θ with an RMSE of {rmse:.4f}.",
            model=best.model,
            rmse=best.rmse,
        )
    water = Message(
        "Field capacity (330 cm) is {capacity:.3f}, and available water down to 15,000 cm is "
        "{available:.3f}.",
        capacity=best.field_capacity,
        available=best.available_water,
    )
    return sentences(match, water)


def summary(fit: "SoilFit") -> list[Table]:
    if fit.grouped:
        return [_soils(fit.fits[:_ROWS_IN_SUMMARY])]
    return [_ranking(fit.fits), parameters(fit.fits[0])]


def contents(fit: "SoilFit") -> list[View]:
    if fit.grouped:
        return [*database(fit.fits), _soils(fit.fits[:_ROWS_IN_REPORT])]
    shown: list[View] = [*curves(fit.fits), *summary(fit)]
    row = hydrus(fit.soil)
    if row:
        caption = Message("In the order of SELECTOR.IN, in cm and days.")
        shown.append(Table(Message("For HYDRUS-1D"), pd.DataFrame([row]), caption))
    return shown


def _scores(fits: Sequence["Curve"]) -> dict[str, list[Any]]:
    """A column for each score that any of the curves has."""
    columns: dict[str, list[Any]] = {Message("model"): [curve.model for curve in fits]}
    headings = {
        "rmse": _RMSE,
        "aicc": "AICc",
        "rmse_log10_k": Message("RMSE of log10 K"),
        "field_capacity": Message("field capacity"),
        "available_water": Message("available water"),
    }
    for attribute, heading in headings.items():
        scores = [getattr(curve, attribute) for curve in fits]
        if not np.isnan(scores).all():
            columns[heading] = scores
    return columns


def _ranking(fits: Sequence["Curve"]) -> Table:
    caption = Message("A lower AICc is better, and a difference under 2 means little.")
    return Table.of_columns(Message("Ranking"), _scores(fits), caption)


def _soils(fits: Sequence["Curve"]) -> Table:
    columns = {Message("name"): [curve.name for curve in fits], **_scores(fits)}
    caption = Message(
        "The first {count:,}. fits.csv has all, with their parameters and notes.", count=len(fits)
    )
    return Table.of_columns(Message("Soils"), columns, caption)


def parameters(curve: "Curve") -> Table:
    """A curve's parameters, but for those that are unknown and an air entry of zero."""
    table = curve.parameters.dropna(subset="value")
    if curve.soil and not curve.soil.parameters["air_entry"]:
        table = table.drop("air_entry")
    caption = Message(
        "Intervals are linearised, at 95 %, and cut at the bounds. A parameter without one was "
        "held."
    )
    return parameter_view(table, Message("Parameters of {model}", model=curve.model), caption)


def curves(ranking: Sequence["Curve"]) -> list[Chart]:
    """The best curve with its data and residuals, and the next two beside it."""
    soils = [curve.soil for curve in ranking[:_CURVES_DRAWN] if curve.soil]
    sample = ranking[0].sample
    assert sample
    measured = np.concatenate([sample.suction, sample.k_suction])
    wettest = min(measured[measured > 0].min() / 3, 1.0)
    driest = max(measured.max() * 2, 2e4)
    suction = np.geomspace(wettest, driest, 300)

    caption = Message("Zero suction is drawn at the left edge.") if 0 in measured else ""
    charts = [_retention(soils, sample, suction, caption)]
    if not soils[0].unknown:
        charts.append(_conductivity(soils, sample, suction))
    charts.append(_pore_sizes(soils[0], suction))
    return charts


def _measured(x: Floats, y: Floats) -> Trace:
    return Trace(Message("measured"), x, y, "points", "observed")


def _fitted(soil: Soil, x: Floats, y: Floats, is_best: bool) -> Trace:
    return Trace(soil.model, x, y, colour="simulated" if is_best else None)


def _residuals(label: str, x: Floats, residuals: Floats) -> Panel:
    points = Trace(Message("measured − fitted"), x, residuals, "points", "muted")
    return Panel(label, (points,), height=0.4)


def _retention(soils: list[Soil], sample: Sample, suction: Floats, caption: str) -> Chart:
    best = soils[0]
    x = np.maximum(sample.suction, suction[0])
    lines = [_fitted(soil, suction, soil.theta(-suction), soil is best) for soil in soils]
    panels = (
        Panel("θ", (_measured(x, sample.theta), *lines)),
        _residuals(Message("Residual"), x, sample.theta - best.theta(-sample.suction)),
    )
    return Chart(Message("Water retention"), _SUCTION, panels, caption, log_x=True)


def _conductivity(soils: list[Soil], sample: Sample, suction: Floats) -> Chart:
    """Against suction, or against θ if it was measured so."""
    best = soils[0]
    by_theta = sample.k_theta.size > 0
    if by_theta:
        x = sample.k_theta
        fitted = best.conductivity_at(sample.k_theta)
    else:
        x = np.maximum(sample.k_suction, suction[0])
        fitted = best.conductivity(-sample.k_suction)

    # The curves fall through dozens of decades, of which only those near the data are of interest.
    least = sample.k.min() if sample.k.size else best.parameters["ks"] * 1e-6
    traces = [_measured(x, sample.k)]
    for soil in soils:
        k = soil.conductivity(-suction)
        along = soil.theta(-suction) if by_theta else suction
        traces.append(_fitted(soil, along, np.where(k > least / 1e3, k, np.nan), soil is best))

    panels = [Panel("K (cm/d)", tuple(traces), log=True)]
    if sample.k.size:
        ratio = sample.k / np.where(fitted > 0, fitted, np.nan)
        panels.append(_residuals(Message("log10 residual"), x, np.log10(ratio)))
    x_label = "θ" if by_theta else _SUCTION
    return Chart(Message("Conductivity"), x_label, tuple(panels), log_x=not by_theta)


def _pore_sizes(soil: Soil, suction: Floats) -> Chart:
    radius = CAPILLARY_CM2 / suction
    per_decade = soil.pore_density(radius) * radius * np.log(10)
    line = _fitted(soil, radius * _MICROMETRES_PER_CM, per_decade, is_best=True)
    panel = Panel(Message("θ per decade"), (line,), height=0.7)
    return Chart(Message("Pore sizes"), Message("Radius (μm)"), (panel,), log_x=True)


def database(fits: Sequence["Curve"]) -> list[Chart]:
    """How the errors are distributed among the soils, and the residuals of all their points."""
    measured = []
    fitted = []
    for curve in fits:
        if curve.soil and curve.sample:
            measured.append(curve.sample.theta)
            fitted.append(curve.soil.theta(-curve.sample.suction))
    theta = np.concatenate(measured)
    residuals = Trace(Message("measured"), theta, theta - np.concatenate(fitted), "points", "muted")

    errors = np.sort([curve.rmse for curve in fits if curve.soil])
    percentiles = 100 * (np.arange(errors.size) + 0.5) / errors.size
    distribution = Trace(Message("Soils"), percentiles, errors)
    return [
        Chart(
            Message("Errors"),
            Message("Soils with a lower error (%)"),
            (Panel(_RMSE, (distribution,)),),
        ),
        Chart(
            Message("Residuals"),
            Message("Measured θ"),
            (Panel(Message("Measured − fitted"), (residuals,)),),
        ),
    ]
