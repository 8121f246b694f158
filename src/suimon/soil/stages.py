"""One curve within given bounds: retention first, then conductivity, then both together."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError
from suimon.core.messages import Message, Option, listing
from suimon.fitting.covariance import Covariance
from suimon.fitting.parameters import Parameter
from suimon.fitting.regression import aicc
from suimon.soil import curves, search
from suimon.soil.case import Setup
from suimon.soil.doubts import doubts
from suimon.soil.grid import best_retention
from suimon.soil.laws import Soil, soil_from_values
from suimon.soil.models import is_fraction, mode_rows, symbol
from suimon.soil.restraint import Ranges
from suimon.soil.result import Curve
from suimon.soil.samples import Sample

_NO_POINTS = np.empty(0)
_MAX_STEPS = 300
_JOINT_PASSES = 4
_EXPONENTS = [curves.P, curves.Q, curves.R, curves.K_SHAPE]
_LINEAR_SCALES = {"theta_r": 1 / 6, "theta_s": 1 / 6, "w": 1 / 6, "p": 5 / 3}
"""Of what is not searched as a logarithm: a fraction is identified within ± 0.25, and p ± 2.5."""


class _Estimate(NamedTuple):
    """How well one parameter is known."""

    standard_error: float
    interval: tuple[float, float]
    identified: bool


def fit_curve(setup: Setup, name: str, sample: Sample, ranges: Ranges, joint: bool) -> Curve:
    """The best curve for a sample, where `ranges` take the place of the setup's own bounds."""
    fit = _CurveFit(setup, sample, ranges)
    fit.fit_retention()
    fit.fit_conductivity(joint or setup.q_is_shared)
    return fit.curve(name)


class _CurveFit:
    """A fit under way. Each stage leaves its answer in the soil's array, for the next."""

    def __init__(self, setup: Setup, sample: Sample, ranges: Ranges) -> None:
        self._setup = setup
        self._sample = sample
        self._ranges = ranges
        self._constants = setup.constants.copy()
        self._estimates: dict[str, _Estimate] = {}
        self._theta_residuals = _NO_POINTS
        self._k_residuals = _NO_POINTS  # of the natural logarithm
        self._notes = list(sample.notes)

    def fit_retention(self) -> None:
        """Fit θ alone."""
        names = self._setup.retention
        points = Sample(self._sample.suction, self._sample.theta)
        problem = problem_for(self._setup, names, points, self._ranges)
        position = best_retention(problem, self._constants)
        if self._setup.modes_are_interchangeable:
            position = self._largest_pores_first(problem, position)
        self._theta_residuals = self._accept(problem, names, position)

    def _largest_pores_first(self, problem: search.Problem, position: Floats) -> Floats:
        search.residuals(problem, self._constants, position, np.empty(problem.theta.size))
        rows = mode_rows(self._constants)
        rows[:] = rows[np.argsort(rows[:, curves.LOG_HEAD], kind="stable")]
        return search.locate(problem, self._constants)

    def fit_conductivity(self, joint: bool) -> None:
        """Fit log K on the retention curve, and with `joint` go on to fit both together."""
        names = self._setup.conductivity
        usable = self._above_residual_water()
        if usable.k.size < max(len(names), 1):
            if self._sample.k.size:
                self._notes.append(
                    Message(
                        "{count} conductivities are too few for {names}, which are not fitted.",
                        count=usable.k.size,
                        names=listing(names),
                    )
                )
            return

        k_points = replace(usable, suction=_NO_POINTS, theta=_NO_POINTS)
        scatter = self._fit_k_alone(k_points)
        if joint and usable.k.size > len(names):
            self._fit_jointly(usable, scatter)
        elif joint:
            self._notes.append(
                Message(
                    "The conductivities are too few for a joint fit, so the curves are fitted in "
                    "turn."
                )
            )
        self._keep_k_falling(k_points)

    def _above_residual_water(self) -> Sample:
        """The sample without the conductivities at water contents where the curve has none."""
        sample = self._sample
        dry = sample.k_theta <= self._constants[curves.THETA_R]
        if not dry.any():
            return sample
        self._notes.append(
            Message(
                "{count} conductivities are at or below the fitted theta_r and are left out. "
                "{option} keeps them.",
                count=dry.sum(),
                option=Option("fixed", {"theta_r": 0}),
            )
        )
        return replace(sample, k=sample.k[~dry], k_theta=sample.k_theta[~dry])

    def _fit_k_alone(self, points: Sample) -> float:
        """Returns the scatter of log K by which a free p is drawn towards Mualem's, or 0."""
        names = self._setup.conductivity
        if self._setup.q_is_shared:  # it would move the retention curve
            names = [name for name in names if name != "q"]
        problem = problem_for(self._setup, names, points, self._ranges)
        residuals = self._accept(problem, names, self._best_of_three_starts(problem))

        if "p" in names and "p" not in self._setup.given:
            freedom = max(residuals.size - len(names), 1)
            problem = problem._replace(scatter=math.sqrt(residuals @ residuals / freedom))
            residuals = self._refine(problem, names)
        self._k_residuals = residuals
        return problem.scatter

    def _fit_jointly(self, points: Sample, scatter: float) -> None:
        """Weigh each kind of residual by its own scatter, which tends to the maximum likelihood."""
        names = self._setup.retention + self._setup.conductivity
        problem = problem_for(self._setup, names, points, self._ranges)
        for _ in range(_JOINT_PASSES):
            k_scatter = _rms(self._k_residuals)
            weight = max(k_scatter, 0.01) / max(_rms(self._theta_residuals), 1e-4)
            problem = problem._replace(theta_weight=weight, scatter=min(scatter, k_scatter))
            residuals = self._refine(problem, names)
            self._theta_residuals = residuals[: points.theta.size] / weight
            self._k_residuals = residuals[points.theta.size :]

    def _keep_k_falling(self, points: Sample) -> None:
        """If K would rise anywhere as the soil dries, fit Ks and p again with a higher p."""
        if "p" not in self._setup.conductivity:
            return
        lowest = 0.98 * curves.lowest_p(self._constants)
        low, high = self._setup.parameters["p"].span
        if self._constants[curves.P] > lowest or high <= lowest:
            return
        names = [name for name in self._setup.conductivity if name in ("ks", "p")]
        ranges = self._ranges | {"p": (max(low, lowest), high)}
        problem = problem_for(self._setup, names, points, ranges)
        self._k_residuals = self._accept(problem, names, self._best_of_three_starts(problem))

    def _best_of_three_starts(self, problem: search.Problem) -> Floats:
        """The best position from the present exponents, from smaller ones and from larger."""
        best = search.locate(problem, self._constants)
        lowest = math.inf
        for factor in (1.0, 0.3, 3.0):
            start = self._constants.copy()
            start[_EXPONENTS] *= factor
            position = search.locate(problem, start)
            squares = _minimise(problem, self._constants.copy(), position)
            if squares < lowest:
                best = position
                lowest = squares
        return best

    def _refine(self, problem: search.Problem, names: list[str]) -> Floats:
        """Search from the present values, and accept the answer."""
        position = search.locate(problem, self._constants)
        _minimise(problem, self._constants, position)
        return self._accept(problem, names, position)

    def _accept(self, problem: search.Problem, names: list[str], position: Floats) -> Floats:
        """Keep a position and its uncertainty. Returns the residuals of the measurements."""
        measured = problem.theta.size + problem.log_k.size
        penalties = 1 if problem.log_k.size else 0
        residuals = np.empty(measured + penalties)
        squares = search.residuals(problem, self._constants, position, residuals)
        if squares == math.inf:
            raise ComputationError(
                "No '{model}' curve meets the fixed values and bounds. Loosen {fixed} or {bounds}.",
                model=self._setup.model,
                fixed=Option("fixed"),
                bounds=Option("bounds"),
            )
        jacobian = np.empty((position.size, residuals.size))
        search.fill_jacobian(problem, self._constants, position, residuals, jacobian)
        search.residuals(
            problem, self._constants, position, residuals
        )  # undoes the last difference

        covariance = Covariance.from_jacobian(jacobian.T[:measured], squares)
        self._estimates |= _estimates(problem, names, position, covariance)
        return residuals[:measured]

    def curve(self, name: str) -> Curve:
        """The fit as it stands."""
        soil = self._soil()
        estimates = self._estimates
        curve = Curve(
            name=name,
            model=soil.model,
            soil=soil,
            sample=self._sample,
            rmse=_rms(self._theta_residuals),
            aicc=self._aicc(),
            rmse_log10_k=_rms(self._k_residuals) / math.log(10),
            start=tuple(self._as_searched(key, value) for key, value in soil.parameters.items()),
            errors={key: estimates[key].standard_error for key in estimates},
            intervals={key: estimates[key].interval for key in estimates},
            unidentified=tuple(key for key in estimates if not estimates[key].identified),
        )
        return replace(curve, notes=(*self._notes, *doubts(curve, self._setup)))

    def _soil(self) -> Soil:
        setup = self._setup
        values = {}
        for name, slot in setup.slots.items():
            if name in setup.conductivity and name not in self._estimates:
                values[name] = slot.default or 0.0  # a first guess must not pass for a result
            else:
                values[name] = float(self._constants[slot.place])
        return soil_from_values(setup.model, setup.law, values)

    def _as_searched(self, name: str, value: float) -> Parameter:
        """A parameter with the bounds that it had in this fit."""
        parameter = self._setup.parameters[name]
        if name not in self._ranges or name not in self._estimates:
            return parameter
        low, high = self._ranges[name]
        return replace(parameter, value=min(max(value, low), high), bounds=(low, high))

    def _aicc(self) -> float:
        """The sum of the two curves' criteria. That of too few conductivities is left out."""
        theta = self._theta_residuals
        criterion = aicc(float(theta @ theta), theta.size, len(self._setup.retention))
        log_k = self._k_residuals
        if log_k.size:
            of_k = aicc(float(log_k @ log_k), log_k.size, len(self._setup.conductivity))
            criterion += 0.0 if math.isnan(of_k) else of_k
        return criterion


def problem_for(setup: Setup, names: list[str], points: Sample, ranges: Ranges) -> search.Problem:
    """The fit of the named parameters to a sample's points."""
    floors = np.full(len(names), math.nan)
    lows = np.empty(len(names))
    highs = np.empty(len(names))
    for i, name in enumerate(names):
        low, high = ranges.get(name) or setup.parameters[name].span
        if not is_fraction(name) and name != "p":
            # n is searched as log(n − q), so that m = 1 − q/n stays positive.
            floor = setup.q if name in setup.van_genuchten_n and "q" not in names else 0.0
            closest = 1e-4 if floor else 1e-30
            floors[i] = floor
            low = math.log(max(low - floor, closest))
            high = math.log(high - floor)
        lows[i] = low
        highs[i] = high

    by_theta = points.k_theta.size > 0
    return search.Problem(
        log_suction=_log(points.suction),
        theta=points.theta,
        k_where=points.k_theta if by_theta else _log(points.k_suction),
        log_k=np.log(points.k),
        k_by_theta=by_theta,
        theta_weight=1.0,
        places=np.array([setup.slots[name].place for name in names], np.int64),
        floors=floors,
        low=lows,
        high=highs,
    )


def _estimates(
    problem: search.Problem, names: list[str], position: Floats, covariance: Covariance
) -> dict[str, _Estimate]:
    """Errors and intervals in each parameter's own unit. The intervals are cut at the bounds."""
    half_width = covariance.half_width
    ends = np.clip([position - half_width, position + half_width], problem.low, problem.high)
    scales = np.array([_LINEAR_SCALES.get(symbol(name), 1.0) for name in names])
    identified = covariance.identified(scales)

    estimates = {}
    for i, name in enumerate(names):
        error = float(covariance.standard_error[i])
        interval = ends[:, i]
        floor = problem.floors[i]
        if not math.isnan(floor):
            error *= math.exp(position[i])
            interval = floor + np.exp(interval)
        low, high = interval.tolist()
        estimates[name] = _Estimate(error, (low, high), bool(identified[i]))
    return estimates


def _minimise(problem: search.Problem, constants: Floats, position: Floats) -> float:
    none_held = np.zeros(position.size, bool)
    return search.levenberg_marquardt(problem, constants, position, _MAX_STEPS, none_held)


def _log(suction: Floats) -> Floats:
    """The logarithm, which for a suction of zero is very low and still finite."""
    return np.log(np.maximum(suction, 1e-300))


def _rms(residuals: Floats) -> float:
    if not residuals.size:
        return math.nan
    return math.sqrt(residuals @ residuals / residuals.size)
