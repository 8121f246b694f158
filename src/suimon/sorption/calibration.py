"""`sorption fit`: isotherms and kinetics from batch tests (Aoki 2.3)."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, Option, Term, listing
from suimon.core.provenance import recorded
from suimon.core.section import validate
from suimon.core.unused import not_used
from suimon.records.measurements.columns import TableOptions, TableSource
from suimon.sorption import laws, views
from suimon.sorption.batch_tests import BatchTests, read_batch_tests
from suimon.sorption.estimate import doubts, fit_branch
from suimon.sorption.isotherms import Isotherm
from suimon.sorption.result import SorptionFit

_METHODS = ("nonlinear", "linearised")


@recorded
def fit(
    source: TableSource,
    model: str = "freundlich",
    *,
    method: str = "nonlinear",
    **options: Unpack[TableOptions],
) -> SorptionFit:
    """Fit an isotherm, or a rate law, to batch tests of sodium on a soil.

    Adsorption and desorption are fitted apart. The constants are in the units of the table.

    Parameters
    ----------
    source : path or DataFrame
        The concentrations at equilibrium and the sorbed amounts, with units in their headers, as
        in ``concentration_percent`` and ``sorbed_meq_per_100g``. A column ``branch`` tells
        "adsorption" from "desorption". With columns ``ca``, ``k`` or ``mg`` for the other cations
        on the soil, desorption is also predicted from their exchange. Kinetics need a column such
        as ``time_min``, and the concentration is then that at the start, C₀.
    model : str, default "freundlich"
        "henry" is q = kd C, "freundlich" is q = f C^r, "langmuir" is q = l1 l2 C / (1 + l1 C),
        and "kinetics" is q = rate C₀ t^exponent with t in hours.
    method : str, default "nonlinear"
        "nonlinear" is least squares on q. "linearised" is the straight line of Aoki's thesis:
        log q against log C, or C / q against C for Langmuir's law.
    **options
        How to read the table, where its headers do not say.

    Returns
    -------
    SorptionFit
        With the ``parameters``, and the ``isotherm`` that a coastal aquifer takes.

    Examples
    --------
    >>> import pandas as pd
    >>> from suimon import sorption
    >>> tests = pd.DataFrame(
    ...     {"Ce (mg/L)": [5, 20, 50, 100, 200], "qe (mg/g)": [0.9, 2.4, 3.6, 4.3, 4.7]}
    ... )
    >>> sorption.fit(tests, "langmuir").parameters["value"].round(2).to_dict()
    {'l1': 0.04, 'l2': 5.29}
    """
    if model not in laws.LAWS:
        raise InputError(unknown("model", model, laws.LAWS))
    if method not in _METHODS:
        raise InputError(unknown("method", method, _METHODS))
    name = Message("the table") if isinstance(source, pd.DataFrame) else Path(source).name
    tests = read_batch_tests(source, options, kinetics=model == "kinetics")
    notes = list(tests.notes)
    if model == "henry" and method == "linearised":
        notes += not_used([Option("method")], Message("Henry's law is a straight line already."))

    series = _series(tests, model, name)
    if tests.ions and "desorption" not in series:
        notes.append(
            Message(
                "Desorption was not measured, and is predicted from the exchange of other ions."
            )
        )
    units = {"q": tests.sorbed_unit, "c": tests.concentration_unit}
    branches: dict[str, pd.DataFrame] = {}
    fitted_series = []
    for label, points in series.items():
        branch = label.removeprefix("predicted ")
        is_fitted = branch not in branches  # a prediction stands in only for a missing measurement
        if is_fitted:
            usable = points[_on_curve(points, branch)]
            branches[branch] = fit_branch(
                model,
                usable["x"].to_numpy(),
                usable["sorbed"].to_numpy(),
                method=method,
                units=units,
                place=listing([name, Term(branch)]),
            )
        points = _with_fitted(points, model, branch, branches[branch])
        fitted_series.append(points[["branch", "x", "sorbed", "fitted"]])
        if is_fitted:
            notes += doubts(model, method, branch, branches[branch], points)
    notes += _on_constants(model, branches)

    return SorptionFit(
        source=name,
        model=model,
        labels=views.labels(model, tests.concentration_unit, tests.sorbed_unit),
        branches=branches,
        points=pd.concat(fitted_series, ignore_index=True),
        isotherm=None if model == "kinetics" else _isotherm(model, tests, branches, name),
        notes=tuple(notes),
    )


def _series(tests: BatchTests, model: str, name: str) -> dict[str, pd.DataFrame]:
    """The points of adsorption, of desorption and of predicted desorption, where there are any."""
    series = {str(branch): rows for branch, rows in tests.points.groupby("branch")}
    if not series or (model != "kinetics" and "adsorption" not in series):
        raise InputError("{table} has no points of adsorption. Add them.", table=name)
    if tests.ions:
        predicted = laws.predicted_desorption(series["adsorption"], tests.ions)
        if predicted.empty:
            raise InputError(
                "{table} has no amounts of {ions} at its highest concentration of adsorption, from "
                "which desorption is predicted. Add them, or remove those columns.",
                table=name,
                ions=listing(tests.ions),
            )
        series["predicted desorption"] = predicted
    return series


def _on_curve(points: pd.DataFrame, branch: str) -> "pd.Series[bool]":
    """Which points a law can follow. What never comes off lies on no curve through zero."""
    return (points["x"] > 0) | (branch == "adsorption")


def _with_fitted(
    points: pd.DataFrame, model: str, branch: str, table: pd.DataFrame
) -> pd.DataFrame:
    fitted = laws.evaluate(model, table["value"].to_numpy(), points["x"].to_numpy())
    return points.assign(fitted=np.where(_on_curve(points, branch), fitted, np.nan))


def _on_constants(model: str, branches: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    if model == "henry" and "desorption" in branches:
        yield Message(
            "Henry's law has no hysteresis, so isotherm.toml leaves out the desorption branch."
        )
    for branch, table in branches.items():
        for name in table.index[~table["identified"]]:
            yield Message(
                "The points say little about {name} of {branch}.", name=name, branch=Term(branch)
            )


def _isotherm(
    model: str, tests: BatchTests, branches: Mapping[str, pd.DataFrame], name: str
) -> Isotherm:
    """Of desorption it keeps only the shape, since that branch passes through the highest point."""
    keys: dict[Any, Any] = {
        "model": model,
        "concentration_unit": tests.concentration_unit,
        "sorbed_unit": tests.sorbed_unit,
        **branches["adsorption"]["value"].to_dict(),
    }
    if "desorption" in branches:
        for constant, value in branches["desorption"]["value"].items():
            if constant in ("r", "l1"):
                keys[f"desorption_{constant}"] = value
    return validate(Isotherm, keys, name)
