"""How well a fit knows its constants, and what makes it doubtful."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.aquifer.inverse.sensitivity import Response
from suimon.aquifer.inverse.unknowns import Unknown, Unknowns
from suimon.core.messages import Command, Message, listing, warning
from suimon.fitting.covariance import Covariance
from suimon.fitting.parameters import Uncertainty, parameter_table
from suimon.fitting.uncertainty import effective_variance
from suimon.wells.measurements import least_variance, strays

FINEST_READING_M = 1e-3
"""Heads are not taken as better than this, however well they are matched."""

_LOGGER_READINGS = 60
"""With more readings than this at each place, their errors are far from independent."""
_CENTRE_PRIOR = 1e-4
"""The weight of a reading of each centre's own position, which keeps it within the domain."""
_HIGH_CORRELATION = 0.98
_LARGEST_STORAGE = 0.5
_SMALL_MISFIT_M = 0.05


class Appraisal(NamedTuple):
    """The table of the constants, their correlations, and the notes on both."""

    parameters: pd.DataFrame
    correlation: pd.DataFrame
    notes: list[str]


def appraise(
    response: Response[Unknowns], readings: pd.DataFrame, starts: Mapping[str, float]
) -> Appraisal:
    """The linearised uncertainty of a fitted case's constants. It allows for that of the borders.

    Parameters
    ----------
    response
        Of the readings to the unknowns of the fitted case.
    readings
        The measured heads.
    starts
        The value from which each unknown's search began.
    """
    unknowns = response.unknowns
    covariance = _covariance(response, readings)
    constants = {
        column: unknown for column, unknown in enumerate(unknowns.list) if not unknown.is_centre
    }
    uncertainty = _uncertainty(constants, covariance)
    parameters = [constant.as_parameter(constant.start) for constant in constants.values()]
    values = {parameter.name: parameter.value for parameter in parameters}
    table = parameter_table(parameters, values, uncertainty, started_at=starts)
    among_constants = covariance.correlation[np.ix_(list(constants), list(constants))]
    correlation = pd.DataFrame(among_constants, index=table.index, columns=list(values))
    notes = [
        *_at_bounds(unknowns.list),
        *_unidentified(uncertainty),
        *_correlated(correlation),
    ]
    return Appraisal(table, correlation, notes)


def _covariance(response: Response[Unknowns], readings: pd.DataFrame) -> Covariance:
    unknowns = response.unknowns
    heads, jacobian = response.evaluate(np.zeros(unknowns.count))
    counts = (readings["weight"] > 0).to_numpy()
    readings = readings[counts]
    root_weights = np.sqrt(readings["weight"].to_numpy())
    residuals = root_weights * (heads[counts] - readings["head_m"].to_numpy())
    jacobian = root_weights[:, None] * jacobian[counts]

    sum_of_squares = float(residuals @ residuals)
    if residuals.size > _LOGGER_READINGS * readings["point"].nunique():
        by_place_and_time = np.lexsort([readings["time_d"], readings["point"]])
        sum_of_squares = effective_variance(residuals[by_place_and_time]) * residuals.size
    degrees_of_freedom = max(residuals.size - unknowns.count, 1)
    smallest_variance = max(least_variance(readings), FINEST_READING_M**2)
    sum_of_squares = max(sum_of_squares, degrees_of_freedom * smallest_variance)

    # Centres can move without moving a border, so the heads alone would leave them undetermined.
    prior = np.diag([_CENTRE_PRIOR if unknown.is_centre else 0.0 for unknown in unknowns.list])
    return Covariance.from_jacobian(np.vstack([jacobian, prior]), sum_of_squares, residuals.size)


def _uncertainty(constants: Mapping[int, Unknown], covariance: Covariance) -> Uncertainty:
    """From the covariance of the positions to each constant's own unit. The keys are columns."""
    is_identified = covariance.identified()
    errors = {}
    intervals = {}
    unidentified = []
    for column, constant in constants.items():
        key = constant.key
        errors[key] = covariance.standard_error[column] * (constant.scale or constant.start)
        if constant.at_bound() or not is_identified[column]:
            intervals[key] = (math.nan, math.nan)
            unidentified.append(key)
            continue
        half_width = covariance.half_width[column]
        ends = [constant.value(-half_width), constant.value(half_width)]
        low, high = np.clip(ends, *constant.bounds)
        intervals[key] = (low, high)
    return Uncertainty(errors, intervals, tuple(unidentified))


def _at_bounds(unknowns: Sequence[Unknown]) -> list[str]:
    return [
        Message(
            "{key} is held at {value:g}, as the heads ask for a value that is impossible. Check "
            "the rates, the units of time and the boundaries.",
            key=unknown.key,
            value=unknown.start,
        )
        for unknown in unknowns
        if unknown.at_bound()
    ]


def _unidentified(uncertainty: Uncertainty) -> list[str]:
    if not uncertainty.unidentified:
        return []
    return [
        Message(
            "The data cannot identify {keys}: very different values fit as well, so do not use "
            "these. Storativity needs heads from before the steady state. {observe} says which "
            "readings would help.",
            keys=listing(uncertainty.unidentified),
            observe=Command("suimon aquifer observe"),
        )
    ]


def _correlated(correlation: pd.DataFrame) -> list[str]:
    keys = correlation.index
    is_high = np.triu(correlation.abs(), 1) > _HIGH_CORRELATION
    pairs = [
        Message("{one} from {other}", one=keys[row], other=keys[column])
        for row, column in np.argwhere(is_high)
    ]
    if not pairs:
        return []
    return [Message("The data can hardly tell {pairs}.", pairs=listing(pairs[:5], "; "))]


def doubts(readings: pd.DataFrame, unknowns: Unknowns) -> list[str]:
    """Notes on a fit whose heads or constants cannot be right. The readings have a fitted_m."""
    notes = strays(readings, "point", "head_m")
    measured = readings["head_m"]
    weights = readings["weight"]
    mean = np.average(measured, weights=weights)
    variance = np.average((measured - mean) ** 2, weights=weights)
    mean_square_error = np.average((measured - readings["fitted_m"]) ** 2, weights=weights)
    if mean_square_error > max(0.5 * variance, _SMALL_MISFIT_M**2):
        notes.append(
            warning(
                Message(
                    "The fit explains less than half of the variation in the heads, so do not use "
                    "its constants. Check that they are heads on the case's datum, not depths or "
                    "drawdowns, and check the signs of the rates."
                )
            )
        )
    if any(unknown.is_storage and unknown.start > _LARGEST_STORAGE for unknown in unknowns.list):
        notes.append(
            Message(
                "A storage coefficient is above 0.5, which no aquifer has. Water may be leaking in "
                "from elsewhere."
            )
        )
    return notes
