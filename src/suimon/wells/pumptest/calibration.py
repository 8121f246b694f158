"""`pumptest fit`: Theis's and Hantush and Jacob's solutions, fitted to drawdowns."""

import math
import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError, InputError, unknown
from suimon.core.messages import Message, Option, glossed
from suimon.core.provenance import recorded
from suimon.core.units import Quantity
from suimon.fitting.covariance import Covariance, uncertainty_of_logarithms
from suimon.fitting.parameters import Parameter, Uncertainty, parameter_table
from suimon.fitting.regression import Solution, aicc, least_squares, linearise
from suimon.records.measurements.columns import TableSource
from suimon.records.options import TableOptions
from suimon.wells.measurements import least_variance, strays
from suimon.wells.pumptest import doubts
from suimon.wells.pumptest.case import Pumping, RateSource, read_pumping, read_readings
from suimon.wells.pumptest.result import PumpTest
from suimon.wells.pumptest.solutions import drawdown, log_derivative

_TRANSMISSIVITY = Parameter("transmissivity", "m2/d", 0.0, meaning=Message("transmissivity T"))
_STORATIVITY = Parameter("storativity", "", 0.0, meaning=Message("storativity S"))
_RESISTANCE = Parameter("resistance", "d", 0.0, meaning=Message("aquitard's resistance c"))
_PARAMETERS = {
    "confined": (_TRANSMISSIVITY, _STORATIVITY),
    "leaky": (_TRANSMISSIVITY, _STORATIVITY, _RESISTANCE),
}

_SCANNED_RATIOS = np.geomspace(1e-12, 1e3, 61)
"""The values of S / T, in d/m², among which the search's start is chosen."""
_LEAKAGE_TIMES = (0.03, 1, 30)
"""The times c S at which leakage is first supposed to take over, in lengths of the test."""
_LOG_BOUNDS = (-60, 60)
_LEAST_SQUARES_M2 = 1e-6
"""No reading is better than a millimetre, so the intervals never rest on a smaller misfit."""

# The phases of a test, by its derivative ds / d ln t. In radial flow that is Q / (4πT).
_NO_PHASE = 0
_EARLY = 1
_RADIAL_FLOW = 2
_BARRIER = 3
_RECHARGE = 4


@recorded
def fit_pumptest(
    source: TableSource,
    rate: RateSource,
    model: str = "confined",
    *,
    stop: Quantity | None = None,
    distance: Quantity | None = None,
    wells: Collection[str] = (),
    **options: Unpack[TableOptions],
) -> PumpTest:
    """Find an aquifer's constants from the drawdowns of a pumping test.

    All wells are fitted together, by weighted least squares. The solutions have no well storage,
    skin, partial penetration or delayed yield, so leave out readings in the pumped well.

    Parameters
    ----------
    source : path or DataFrame
        A table of `time`, `drawdown` and `distance` with their units, as in the headers "time_min",
        "drawdown_m" and "distance_m". It may give each reading's `well`, and a `weight` or a
        standard deviation `sigma`. Drawdown is positive downward, from the level at rest.
    rate : quantity, mapping or list of pairs
        One rate from time zero, such as "788 m3/d". Or each rate by the time at which it starts,
        as in ``{"0 h": "300 m3/d", "2 h": "900 m3/d"}``. Taking water out is positive.
    model : {"confined", "leaky"}, default "confined"
        Theis's solution, or Hantush and Jacob's, which also has the resistance of an aquitard.
    stop : quantity, optional
        When the pump stopped, such as "24 h", if the readings include the recovery.
    distance : quantity, optional
        The distance from the pumped well, such as "30 m", if the table has no such column.
    wells : list of str, optional
        The only wells to use. The default is all of them.
    **options
        How to read the table.

    Returns
    -------
    PumpTest
        Its `parameters` has the constants with their 95 % intervals.

    Examples
    --------
    >>> import suimon
    >>> from suimon import wells
    >>> readings = suimon.examples.path("pumptest/drawdown.csv")
    >>> test = wells.fit_pumptest(readings, "900 m3/d", "leaky", stop="24 h")
    >>> round(float(test.parameters.loc["transmissivity", "value"]), -1)
    350.0
    >>> figure = test.plot()
    """
    if model not in _PARAMETERS:
        raise InputError(unknown("model", model, _PARAMETERS))
    parameters = _PARAMETERS[model]
    pumping = read_pumping(rate, stop)
    readings, notes = read_readings(source, distance, wells, options)
    name = Path(source).name if isinstance(source, str | os.PathLike) else Message("the table")

    problem = _LeastSquares(readings, pumping, name)
    problem.check_enough(len(parameters))
    notes += doubts.check_directions(readings, pumping, name)
    notes += doubts.unreached_steps(pumping, bool(stop), readings["time_d"].max())

    solution = problem.solve(leaky=model == "leaky")
    values = np.exp(solution.position)
    transmissivity, storativity = values[:2]
    notes += doubts.check_constants(transmissivity, storativity, name)

    residuals, jacobian = linearise(problem.residuals, solution.position)
    stated_squares = (problem.count - len(parameters)) * least_variance(readings)
    squares = max(solution.sum_of_squares, stated_squares, _LEAST_SQUARES_M2)
    covariance = Covariance.from_jacobian(jacobian, squares, problem.count)
    names = [parameter.name for parameter in parameters]
    uncertainty = uncertainty_of_logarithms(names, values, covariance)

    readings = readings.assign(fitted_m=problem.drawdowns(values.tolist()))
    readings = _with_phases(readings, pumping, transmissivity, storativity)
    notes += strays(readings, "well", "drawdown_m")
    meanings = {each.name: each.meaning for each in (_TRANSMISSIVITY, _STORATIVITY, _RESISTANCE)}
    unidentified = tuple(glossed(name, meanings[name]) for name in uncertainty.unidentified)
    notes += doubts.doubts_of_fit(readings, residuals, unidentified)
    return PumpTest(
        source=name,
        model=model,
        rates=pumping,
        parameters=_parameter_table(parameters, values, uncertainty),
        readings=readings,
        rmse_m=math.sqrt(solution.sum_of_squares / problem.count),
        aicc=aicc(solution.sum_of_squares, problem.count, len(parameters)),
        notes=tuple(notes),
    )


class _LeastSquares:
    """The weighted least-squares problem of one test, in the logarithms of its constants."""

    def __init__(self, readings: pd.DataFrame, pumping: Pumping, name: str) -> None:
        self._name = name
        self._pumping = pumping
        self._distance = readings["distance_m"].to_numpy()
        self._time = readings["time_d"].to_numpy()
        self._root_weight = np.sqrt(readings["weight"].to_numpy())
        self._observed = self._root_weight * readings["drawdown_m"].to_numpy()
        self.count = int(np.count_nonzero(self._root_weight))

    def check_enough(self, parameter_count: int) -> None:
        """Refuse readings that are too few, or that all come before the pump starts."""
        if self.count <= parameter_count:
            raise InputError(
                "{name} has {count} readings, too few for {parameters} parameters. Add more.",
                name=self._name,
                count=self.count,
                parameters=parameter_count,
            )
        if self._time.max() <= self._pumping.starts[0]:
            raise InputError(
                "{name} ends before the pump starts. Check the unit of its times, and {option}.",
                name=self._name,
                option=Option("rate"),
            )

    def drawdowns(self, values: Sequence[float]) -> Floats:
        return drawdown(values, self._pumping, self._distance, self._time)

    def residuals(self, logarithms: Floats) -> Floats:
        simulated = self.drawdowns(np.exp(logarithms).tolist())
        return np.asarray(self._root_weight * simulated - self._observed)

    def solve(self, leaky: bool) -> Solution:
        """The best fit. A leaky aquifer is tried from a weak, a middling and a strong leak."""
        transmissivity, storativity = self._theis_estimate()
        starts = [[transmissivity, storativity]]
        if leaky:
            resistances = [share * self._time.max() / storativity for share in _LEAKAGE_TIMES]
            starts = [[transmissivity, storativity, resistance] for resistance in resistances]

        negligible_m2 = 1e-14 * max(float(self._observed @ self._observed), 0.1)
        solutions = [
            least_squares(
                self.residuals, np.log(start), bounds=_LOG_BOUNDS, negligible=negligible_m2
            )
            for start in starts
        ]
        best = min(solutions, key=lambda solution: solution.sum_of_squares)
        if not best.converged:
            raise ComputationError(
                "{name}: the fit does not settle. Check the units, and try the other {option}.",
                name=self._name,
                option=Option("model"),
            )
        return best

    def _theis_estimate(self) -> tuple[float, float]:
        """T and S by matching type curves.

        At a given S / T, drawdown is in proportion to 1 / T. So a scan of that ratio finds the
        curve of the best shape, and a linear fit then gives T.
        """
        observed = self._observed
        curves = [self._root_weight * self.drawdowns([1, ratio]) for ratio in _SCANNED_RATIOS]
        projections = [(curve @ observed) / math.sqrt(curve @ curve + 1e-200) for curve in curves]
        best = int(np.argmax(projections))
        if projections[best] <= 1e-6 * math.sqrt(observed @ observed):
            raise InputError(
                "{name}: the water level does not fall with pumping. Drawdown and a rate taken out "
                "are both positive.",
                name=self._name,
            )
        curve = curves[best]
        transmissivity = (curve @ curve) / (curve @ observed)
        return transmissivity, transmissivity * _SCANNED_RATIOS[best]


def _parameter_table(
    parameters: Sequence[Parameter], values: Floats, uncertainty: Uncertainty
) -> pd.DataFrame:
    names = [parameter.name for parameter in parameters]
    fitted = dict(zip(names, values.tolist(), strict=True))
    table = parameter_table(parameters, fitted, uncertainty, started_at={})
    highest_storativity = table["interval_high"]["storativity"]
    table.loc["storativity", "interval_high"] = np.minimum(highest_storativity, 1.0)
    return table


def _with_phases(
    readings: pd.DataFrame, pumping: Pumping, transmissivity: float, storativity: float
) -> pd.DataFrame:
    """The readings with their derivative ds / d ln t under the first rate, and their phase."""
    derivative = pd.Series(np.nan, readings.index)
    for _, rows in pumping.in_first_step(readings).groupby("well"):
        elapsed = rows["time_d"].to_numpy() - pumping.starts[0]
        derivative[rows.index] = log_derivative(elapsed, rows["drawdown_m"].to_numpy())

    radial_derivative = pumping.rates[0] / (4 * math.pi * transmissivity)
    ratio = derivative / radial_derivative
    u = readings["distance_m"] ** 2 * storativity / (4 * transmissivity * readings["time_d"])
    conditions = {
        _NO_PHASE: derivative.isna(),
        _EARLY: u > 0.2,
        _BARRIER: ratio > 1.35,
        _RECHARGE: ratio < 0.7,
    }
    phase = np.select(list(conditions.values()), list(conditions), default=_RADIAL_FLOW)
    return readings.assign(log_derivative_m=derivative, phase=phase)
