"""One law fitted to one branch, and what shows that it does not suit."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError, InputError
from suimon.core.messages import Message, Option, Term
from suimon.fitting.covariance import Covariance, uncertainty_of_logarithms
from suimon.fitting.parameters import Parameter, parameter_table
from suimon.fitting.regression import Residuals, least_squares, linearise
from suimon.sorption import laws

_LOG_RANGE = 25  # how far a constant's logarithm may move from its start
_HIGHEST_LOG_EXPONENT = 3
_POOR_FIT = 0.15  # the RMSE over the largest amount
_MODEL = Option("model")


def fit_branch(
    model: str, x: Floats, q: Floats, *, method: str, units: Mapping[str, str], place: str
) -> pd.DataFrame:
    """The table of a law's constants for some points.

    `units` has those of the table under "q" and "c", and errors begin with `place`.
    """
    _check_points(model, x, q, place)

    def residuals(logs: Floats) -> Floats:
        return laws.evaluate(model, np.exp(logs), x) - q

    line = laws.straight_line(model, x, q)
    if method == "nonlinear":
        start = line if (line > 0).all() else _rough_guess(model, x, q)
        logs = _minimise(model, residuals, np.log(start), q, place)
    elif (line > 0).all():
        logs = np.log(line)
    else:
        raise InputError(
            "{place}: the straight line gives a negative constant, so '{model}' does not suit. Try "
            "another {option}.",
            place=place,
            model=model,
            option=_MODEL,
        )

    misfit, jacobian = linearise(residuals, logs)
    covariance = Covariance.from_jacobian(jacobian, float(misfit @ misfit))
    names = laws.LAWS[model]
    values = dict(zip(names, np.exp(logs).tolist(), strict=True))
    parameters = []
    for name, value in values.items():
        meaning, unit = laws.CONSTANTS[name]
        parameters.append(Parameter(name, unit.format(**units), value, meaning=meaning))
    uncertainty = uncertainty_of_logarithms(names, np.exp(logs), covariance)
    return parameter_table(parameters, values, uncertainty, started_at={})


def _check_points(model: str, x: Floats, q: Floats, place: str) -> None:
    count = len(laws.LAWS[model])
    if np.unique(x[(x > 0) & (q > 0)]).size <= count:
        raise InputError(
            "{place} has too few different points above zero for {count} parameters. Add points.",
            place=place,
            count=count,
        )
    if model == "kinetics" or np.ptp(q) <= 0.2 * q.max():
        return
    ranks = np.searchsorted(np.sort(x), x)
    if np.corrcoef(ranks, q)[0, 1] < -0.5:
        raise InputError(
            "{place}: the sorbed amount falls as the concentration rises, which no isotherm does. "
            "Check that the columns are the right ones, and in the same order.",
            place=place,
        )


def _rough_guess(model: str, x: Floats, q: Floats) -> Floats:
    """A start for the search, where the straight line gives a negative constant."""
    if model == "langmuir":
        return np.array([1 / x.mean(), q.max()])
    return np.array([q.mean(), 0.1])


def _minimise(model: str, residuals: Residuals, start: Floats, q: Floats, place: str) -> Floats:
    """The logarithms of the constants of least squares."""
    highest = start + _LOG_RANGE
    if model != "langmuir":
        highest[1:] = _HIGHEST_LOG_EXPONENT
    solution = least_squares(
        residuals,
        start,
        bounds=(start - _LOG_RANGE, highest),
        negligible=1e-14 * float(q @ q),
    )
    if not solution.converged:
        raise ComputationError(
            "{place}: the fit does not settle. Try another {option}.", place=place, option=_MODEL
        )
    return solution.position


def doubts(
    model: str, method: str, branch: str, table: pd.DataFrame, points: pd.DataFrame
) -> Iterator[str]:
    """Notes on a branch whose constants, in `table`, or whose misfit show an unsuitable law."""
    sorbed = points["sorbed"]
    if method == "linearised" and model != "henry":
        off_the_line = int(((points["x"] == 0) != (sorbed <= 0)).sum())  # the origin is no loss
        if off_the_line:
            yield Message(
                "{count} points at zero have no place on the straight line, and are left out of "
                "the fit.",
                count=off_the_line,
            )

    misfit = rmse(points) / sorbed.max()
    if misfit > _POOR_FIT:
        yield Message(
            "The law fits {branch} poorly, with an RMSE of {share:.0%} of the largest amount.",
            branch=Term(branch),
            share=misfit,
        )

    values = table["value"]
    for name in ("r", "exponent"):
        if values.get(name, 0) > 1.2:
            yield Message(
                "{name} of {branch} is {value:.3g}. Above 1, the soil takes up ever more as it "
                "fills, which is rare. Check that the columns are not exchanged.",
                name=name,
                branch=Term(branch),
                value=values[name],
            )
    if values.get("l2", 0) > 5 * sorbed.max():
        yield Message(
            "l2 of {branch} is over five times any measured amount, and so an extrapolation.",
            branch=Term(branch),
        )


def rmse(points: pd.DataFrame) -> float:
    """The root mean square error of the points that have a fitted value."""
    residuals = points["sorbed"] - points["fitted"]
    return float(np.sqrt((residuals**2).mean()))
