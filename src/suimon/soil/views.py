"""The charts and tables of fitted soil curves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from suimon.core.view import Chart, Panel, Table, Trace
from suimon.fitting.views import parameter_view
from suimon.soil.estimate import Curve
from suimon.soil.laws import CAPILLARY_CM2, Soil


def tabulated(soil: Soil) -> pd.DataFrame:
    suction = np.logspace(-1, 7, 161)
    columns = {"theta": soil.theta, "capacity_per_cm": soil.capacity, "k_cm_d": soil.conductivity}
    columns["diffusivity_cm2_d"] = soil.diffusivity
    return pd.DataFrame(
        {name: law(-suction) for name, law in columns.items()}, pd.Index(suction, name="suction_cm")
    )


def parameters(curve: Curve) -> Table:
    table = curve.parameters.dropna(subset="value").drop(
        "air_entry" if curve.soil and not curve.soil.parameters["air_entry"] else []
    )
    caption = "Intervals are linearised, at 95 %, and cut at the bounds. A parameter without one was held."
    return parameter_view(table, f"Parameters of {curve.model}", caption)


def curves(ranking: Sequence[Curve]) -> list[Chart]:
    """The best curve with its data and residuals, and the next two beside it."""
    best, sample = ranking[0].soil, ranking[0].sample
    assert best and sample
    every = np.concatenate([sample.suction, sample.k_suction])
    edge = min(every[every > 0].min() / 3, 1.0)
    suction = np.geomspace(edge, max(every.max() * 2, 2e4), 300)
    soils = [(curve.model, curve.soil) for curve in ranking[:3] if curve.soil]

    def panel(
        label: str,
        x: np.ndarray,
        y: np.ndarray,
        lines: list[tuple[np.ndarray, np.ndarray]],
        log: bool,
    ) -> Panel:
        drawn = [
            Trace(name, *line, colour=None if soil is not best else "simulated")
            for (name, soil), line in zip(soils, lines, strict=True)
        ]
        return Panel(label, (Trace("measured", x, y, "points", "observed"), *drawn), log)

    def residuals(label: str, x: np.ndarray, misses: np.ndarray) -> Panel:
        return Panel(label, (Trace("measured − fitted", x, misses, "points", "muted"),), height=0.4)

    at = np.maximum(sample.suction, edge)
    panels = (
        panel("θ", at, sample.theta, [(suction, soil.theta(-suction)) for _, soil in soils], False),
        residuals("Residual", at, sample.theta - best.theta(-sample.suction)),
    )
    caption = "Zero suction is drawn at the left edge." if (every == 0).any() else ""
    charts = [Chart("Water retention", "Suction (cm)", panels, caption, log_x=True)]
    if not best.unknown:
        by_theta = sample.k_theta.size > 0
        at = sample.k_theta if by_theta else np.maximum(sample.k_suction, edge)
        floor = (sample.k.min() if sample.k.size else best.parameters["ks"] * 1e-6) / 1e3
        ks = [np.where((k := soil.conductivity(-suction)) > floor, k, np.nan) for _, soil in soils]
        lines = [
            (soil.theta(-suction) if by_theta else suction, k)
            for (_, soil), k in zip(soils, ks, strict=True)
        ]
        fitted = best.conductivity_at(at) if by_theta else best.conductivity(-sample.k_suction)
        misses = [
            residuals(
                "log10 residual", at, np.log10(sample.k / np.where(fitted > 0, fitted, np.nan))
            )
        ]
        drawn = (panel("K (cm/d)", at, sample.k, lines, True), *misses * (at.size > 0))
        charts.append(
            Chart("Conductivity", "θ" if by_theta else "Suction (cm)", drawn, log_x=not by_theta)
        )
    radius = CAPILLARY_CM2 / suction
    pores = Trace(
        ranking[0].model,
        radius * 1e4,
        best.pore_density(radius) * radius * np.log(10),
        colour="simulated",
    )
    return [
        *charts,
        Chart(
            "Pore sizes", "Radius (μm)", (Panel("θ per decade", (pores,), height=0.7),), log_x=True
        ),
    ]


def database(fits: Sequence[Curve]) -> list[Chart]:
    pairs = [
        (each.sample.theta, each.soil.theta(-each.sample.suction))
        for each in fits
        if each.soil and each.sample
    ]
    measured, fitted = np.concatenate(pairs, axis=1)
    errors = np.sort([curve.rmse for curve in fits if curve.soil])
    spread = Trace("soils", 100 * (np.arange(errors.size) + 0.5) / errors.size, errors)
    misses = Trace("points", measured, measured - fitted, "points", "muted")
    return [
        Chart("Errors", "Soils with a lower error (%)", (Panel("RMSE of θ", (spread,)),)),
        Chart("Residuals", "Measured θ", (Panel("Measured − fitted", (misses,)),)),
    ]
