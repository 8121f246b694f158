"""The words, table and chart of a fitted isotherm or rate law."""

from typing import TYPE_CHECKING

import numpy as np

from suimon.core.messages import Message, Term, listing, sentences
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.fitting.views import parameter_view
from suimon.sorption import laws

if TYPE_CHECKING:
    from suimon.sorption.result import SorptionFit


def title(fit: "SorptionFit") -> str:
    return Message("Sorption: {source}", source=fit.source)


def headline(fit: "SorptionFit") -> str:
    values = fit.branches[fit.main_branch]["value"]
    constants = [f"{name} = {value:.4g}" for name, value in values.items()]
    law = Message(
        "The model '{model}' has {constants}, with an RMSE of {rmse:.3g}.",
        model=fit.model,
        constants=listing(constants, last=" and "),
        rmse=fit.rmse,
    )
    if not fit.hysteresis_ratio:
        return law
    return sentences(
        law, Message("The hysteresis ratio is {ratio:.2f}.", ratio=fit.hysteresis_ratio)
    )


def labels(model: str, concentration_unit: str, sorbed_unit: str) -> tuple[str, str]:
    """Those of the two axes."""
    if model == "kinetics":
        relative = Message(
            "Sorbed over C₀ ({sorbed} per {concentration})",
            sorbed=sorbed_unit,
            concentration=concentration_unit,
        )
        return Message("Time (h)"), relative
    return (
        Message("Concentration ({unit})", unit=concentration_unit),
        Message("Sorbed ({unit})", unit=sorbed_unit),
    )


def summary(fit: "SorptionFit") -> list[Table]:
    caption = Message("In the data's units; 95 % intervals.")
    return [parameter_view(fit.parameters, caption=caption)]


def contents(fit: "SorptionFit") -> list[View]:
    return [_chart(fit), *summary(fit)]


def _chart(fit: "SorptionFit") -> Chart:
    traces = []
    for shade, (label, rows) in enumerate(fit.points.groupby("branch")):
        branch = str(label)
        x = rows["x"]
        traces.append(Trace(Term(branch), x, rows["sorbed"], "points", shade=shade))
        if branch in fit.branches:
            along = np.geomspace(x[x > 0].min() / 5, x.max(), 200)
            constants = fit.branches[branch]["value"].to_numpy()
            traces.append(Trace("", along, laws.evaluate(fit.model, constants, along), shade=shade))

    points = fit.points
    residuals = Trace("", points["x"], points["sorbed"] - points["fitted"], "points", "muted")
    x_label, y_label = fit.labels
    panels = (
        Panel(y_label, tuple(traces)),
        Panel(Message("Residual"), (residuals,), height=0.4),
    )
    return Chart(Message("Measured and fitted"), x_label, panels, log_x=fit.model == "kinetics")
