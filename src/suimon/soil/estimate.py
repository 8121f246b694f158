"""One model fitted to one sample: retention, then conductivity, then both together if asked."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError, InputError, unknown
from suimon.fitting.covariance import Covariance
from suimon.fitting.parameters import Amount, Parameter, Uncertainty, constrain, parameter_table
from suimon.fitting.regression import aicc
from suimon.soil import curves, restraint, search
from suimon.soil.laws import (
    HIGHEST_KS_CM_D,
    Soil,
    conductivity_slots,
    constants_of,
    modes,
    retention_slots,
    slots_of,
)
from suimon.soil.restraint import Ranges
from suimon.soil.samples import Sample

_NONE = np.empty(0)
_MIXED_N = 8.0  # a steeper mode in a mix only chases single points
_LINEAR_SCALES = {"theta_r": 1 / 6, "theta_s": 1 / 6, "w": 1 / 6, "p": 5 / 3}
"""Of what is not searched as a logarithm: a fraction is identified within ± 0.25, and p ± 2.5."""


@dataclass(frozen=True, eq=False)
class Curve:
    """A fitted `soil`, or None and a note. `rmse` is of θ, and `intervals` are at 95 %, cut at the bounds."""

    name: str
    model: str
    soil: Soil | None = None
    sample: Sample | None = None
    rmse: float = math.nan
    aicc: float = math.nan
    rmse_log10_k: float = math.nan
    start: tuple[Parameter, ...] = ()
    errors: Mapping[str, float] = field(default_factory=dict)
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    unidentified: tuple[str, ...] = ()

    @property
    def parameters(self) -> pd.DataFrame:
        """The table that every fit has. The search needs no start, so that column is empty."""
        values = self.soil.parameters if self.soil else {}
        uncertainty = Uncertainty(self.errors, self.intervals, self.unidentified)
        return parameter_table(self.start, values, uncertainty, started_at={})


class Plan:
    """A model with its parameters fixed or free, ready for any number of samples."""

    def __init__(
        self,
        model: str,
        law: str,
        fixed: Mapping[str, Amount],
        bounds: Mapping[str, tuple[Amount, Amount]],
        free: Collection[str],
    ) -> None:
        self.model, self.law, self._slots = model, law, slots_of(model, law)
        families, own = modes(model), {*fixed, *bounds}
        for name in set(free) - self._slots.keys():
            raise InputError(unknown("parameter", name, self._slots))
        self._own = own
        self._mixed = len(families) > 1
        self._alike = (
            self._mixed and len(set(families)) == 1 and not any(name[-1].isdigit() for name in own)
        )
        self._open_residual = "theta_r" not in own
        self._capped = self._mixed and "theta_s" not in own
        freed = {*free, "ks", *(["theta_r"] * (not self._mixed))}
        freed |= (
            {"p", "r" if "vg" in families else "q"}
            if law == "general"
            else {"k_alpha"} - {"k_alpha" * (model == law)}
        )
        listed = []
        for name, (_, unit, (low, high), default) in self._slots.items():
            limits = (
                (-math.inf, math.inf)
                if name == "p"
                else (0.0, 1.0 if name.startswith(("theta", "w")) else math.inf)
            )
            if name.rstrip("123456") == "n" and "vg" in families and self._mixed:
                high = _MIXED_N
            if default is None or math.isnan(default) or name in freed:
                value = {
                    "air_entry": 2.0,
                    "k_alpha": 0.01,
                    "exponent": 5.0,
                    "A": 1e3,
                    "gamma": 2.0,
                }.get(name, default or 1.0)
                listed.append(
                    Parameter(
                        name,
                        unit,
                        min(max(1.0 if name == "ks" else value, low), high),
                        (low, high),
                        limits,
                    )
                )
            else:
                listed.append(Parameter(name, unit, default, None, limits))
        self.parameters = {p.name: p for p in constrain(listed, fixed, bounds)}
        self._check_values()
        self._steep = [
            name for name in self._slots if name.rstrip("123456") == "n" and "vg" in families
        ]
        self._q = self.parameters["q"].value if "q" in self.parameters else 1.0
        for name in self._steep:
            if (self.parameters[name].bounds or [self.parameters[name].value])[-1] <= self._q:
                raise InputError(
                    f"{name} is held at or below q = {self._q:g}, but m = 1 − q/n must be positive. Raise it."
                )
        self.q_is_shared = bool(
            self._steep and "q" in self.parameters and self.parameters["q"].bounds
        )
        self._retention = [name for name in retention_slots(model) if self.parameters[name].bounds]
        self._conductivity = [
            name for name in conductivity_slots(law) if self.parameters[name].bounds
        ]
        self._constants = constants_of(
            model, law, {name: p.value for name, p in self.parameters.items()}
        )

    def _check_values(self) -> None:
        """Refuse values that the user has fixed or bounded, and that no soil has."""
        for name in sorted(self._own):
            parameter = self.parameters[name]
            low, high = parameter.bounds or (parameter.value, parameter.value)
            if high == 0 and not name.startswith(("theta_r", "w", "p", "air_entry")):
                raise InputError(f"{name} is held at 0. It must be above zero.")
            if name == "ks" and low > HIGHEST_KS_CM_D:
                raise InputError(
                    f"ks is held at {low:.3g} cm/d or more, which is above 1 m/s and more than any gravel passes. "
                    "Check its unit."
                )
        least = {name: (each.bounds or (each.value,))[0] for name, each in self.parameters.items()}
        if (
            least["theta_r"]
            >= (self.parameters["theta_s"].bounds or (self.parameters["theta_s"].value,))[-1]
        ):
            raise InputError("theta_r must be below theta_s. Change the values that hold them.")
        if sum(value for name, value in least.items() if name.startswith("w")) > 1:
            raise InputError("The weights are held at more than 1 in all. Lower them.")

    def _problem(
        self, names: list[str], sample: Sample, ranges: Mapping[str, tuple[float, float]]
    ) -> search.Problem:
        rows = []
        for name in names:
            low, high = ranges.get(name) or self.parameters[name].bounds or (0, 0)
            if name.startswith(("theta", "w")) or name == "p":
                rows.append((math.nan, low, high))
            else:
                floor = self._q if name in self._steep and "q" not in names else 0.0
                rows.append(
                    (
                        floor,
                        math.log(max(low - floor, 1e-4 if floor else 1e-30)),
                        math.log(high - floor),
                    )
                )
        floors, lows, highs = np.array(rows).reshape(-1, 3).T.copy()
        places = np.array([self._slots[name].place for name in names], np.int64)
        logs = np.log(np.maximum(sample.suction, 1e-300))
        where = (
            sample.k_theta if sample.k_theta.size else np.log(np.maximum(sample.k_suction, 1e-300))
        )
        return search.Problem(
            logs,
            sample.theta,
            where,
            np.log(sample.k),
            sample.k_theta.size > 0,
            1.0,
            places,
            floors,
            lows,
            highs,
        )

    def _settle(
        self,
        problem: search.Problem,
        names: list[str],
        soil: Floats,
        position: Floats,
        found: dict[str, tuple[float, ...]],
    ) -> Floats:
        """The residuals at a position, which stays in the soil. Errors and intervals go to `found`."""
        count = problem.theta.size + problem.log_k.size
        misses = np.empty(count + (problem.log_k.size > 0))
        jacobian = np.empty((position.size, misses.size))
        if (squares := search.residuals(problem, soil, position, misses)) == math.inf:
            raise ComputationError(
                f"No '{self.model}' curve meets the fixed values and bounds. Loosen --fix or --bound."
            )
        search.fill_jacobian(problem, soil, position, misses, jacobian)
        search.residuals(problem, soil, position, misses)
        covariance = Covariance.from_jacobian(jacobian.T[:count], squares)
        half_width = covariance.half_width
        ends = np.clip([position - half_width, position + half_width], problem.low, problem.high)
        scales = [_LINEAR_SCALES.get(name.rstrip("123456"), 1.0) for name in names]
        identified = covariance.identified(np.array(scales))
        for at, (name, floor) in enumerate(zip(names, problem.floors.tolist(), strict=True)):
            error = float(covariance.standard_error[at])
            low, high = (
                ends[:, at].tolist()
                if math.isnan(floor)
                else (floor + np.exp(ends[:, at])).tolist()
            )
            found[name] = (
                error if math.isnan(floor) else error * math.exp(position[at]),
                low,
                high,
                identified[at],
            )
        return misses[:count]

    def _fit_conductivity(self, problem: search.Problem, soil: Floats) -> Floats:
        best, lowest = search.locate(problem, soil), math.inf
        for factor in (1.0, 0.3, 3.0):
            start = soil.copy()
            start[[curves.P, curves.Q, curves.R, curves.K_SHAPE]] *= factor
            position = search.locate(problem, start)
            if (
                value := search.levenberg_marquardt(
                    problem, soil.copy(), position, 300, np.zeros(position.size, bool)
                )
            ) < lowest:
                best, lowest = position, value
        return best

    def _settled_conductivity(
        self,
        names: list[str],
        sample: Sample,
        ranges: Ranges,
        soil: Floats,
        found: dict[str, tuple[float, ...]],
    ) -> tuple[Floats, float]:
        """Fit conductivity on the soil's retention curve. Returns the residuals, and the scatter that restrained p."""
        problem = self._problem(names, replace(sample, suction=_NONE, theta=_NONE), ranges)
        misses = self._settle(problem, names, soil, self._fit_conductivity(problem, soil), found)
        if "p" not in names or "p" in self._own:
            return misses, 0.0
        problem = problem._replace(
            scatter=math.sqrt(misses @ misses / max(misses.size - len(names), 1))
        )
        position = search.locate(problem, soil)
        search.levenberg_marquardt(problem, soil, position, 300, np.zeros(position.size, bool))
        return self._settle(problem, names, soil, position, found), problem.scatter

    def _keep_falling(
        self, sample: Sample, ranges: Ranges, soil: Floats, found: dict[str, tuple[float, ...]]
    ) -> Floats | None:
        """If conductivity would rise anywhere as the soil dries, fit Ks and p again with p above that limit."""
        if "p" not in self._conductivity or soil[curves.P] > (
            lowest := 0.98 * curves.lowest_p(soil)
        ):
            return None
        low, high = self.parameters["p"].bounds or (0, 0)
        if high <= lowest:
            return None
        names = [name for name in self._conductivity if name in ("ks", "p")]
        ranges = ranges | {"p": (max(low, lowest), high)}
        problem = self._problem(names, replace(sample, suction=_NONE, theta=_NONE), ranges)
        return self._settle(problem, names, soil, self._fit_conductivity(problem, soil), found)

    def _ranges(self, sample: Sample, pores: restraint.Pores | None) -> Ranges:
        """The bounds that depend on the sample. Those that the user gave are left alone."""
        wettest = float(sample.theta.max())
        ranges = {}
        if pores:
            bounds = {
                name: self.parameters[name].bounds
                for name in self._retention
                if name not in self._own
            }
            free = {name: each for name, each in bounds.items() if each}
            ranges = restraint.retention_ranges(self.model, free, pores, wettest)
        if self._capped:
            ranges["theta_s"] = (0.95 * wettest, min(1.5 * wettest, 1.0))
        if (
            sample.k_theta.size
            and self._open_residual
            and (driest := float(sample.k_theta.min())) > 0
        ):
            ranges["theta_r"] = (
                0.0,
                0.99 * driest,
            )  # K is zero there, and every model must be scored on every point
        if sample.k.size and (ks := self.parameters["ks"].bounds):
            highest = (
                HIGHEST_KS_CM_D
                if "ks" in self._own
                else restraint.highest_ks(float(sample.k.max()))
            )
            ranges["ks"] = (ks[0], min(ks[1], 0.999999 * highest))
        return ranges

    def fit(self, name: str, sample: Sample, joint: bool) -> Curve:
        """The best curve for a sample, among those that a soil can have."""
        names, count = self._retention, sample.theta.size
        if (distinct := len(set(sample.suction.tolist()))) < len(names) or count <= len(names):
            raise InputError(
                f"There are {count} points at {distinct} suctions, too few for the {len(names)} free parameters of "
                f"'{self.model}'. Add points, choose a simpler model, or hold some with --fix."
            )
        if not sample.k.size and "ks" not in self._own:
            curve = self._retention_alone(name, sample)
        else:
            curve = self._fit_within(name, sample, joint, restraint.POSSIBLE)
            if "ks" in curve.errors and "ks" not in self._own:
                curve = self._restrained(curve, sample, joint)
        assert curve.soil
        curve.soil.check_physical()
        return curve

    def _retention_alone(self, name: str, sample: Sample) -> Curve:
        """Where no conductivity rests on it, the curve is limited only if that costs it nothing."""
        curve = self._fit_within(name, sample, False, None)
        assert curve.soil
        values = curve.soil.parameters
        if all(
            low <= values[key] <= high
            for key, (low, high) in self._ranges(sample, restraint.POSSIBLE).items()
        ):
            return curve
        possible = self._fit_within(name, sample, False, restraint.POSSIBLE)
        return possible if possible.rmse <= 1.002 * curve.rmse else curve

    def _restrained(self, closest: Curve, sample: Sample, joint: bool) -> Curve:
        """If Ks lies far above every measurement, try curves with fewer large pores, and take the likeliest."""
        if _ks(closest) <= restraint.USUAL_EXTRAPOLATION * sample.k.max():
            return closest
        worst_rmse = math.hypot(closest.rmse, restraint.THETA_PRECISION)

        # Misfits within a measurement's precision count alike, unless the closest curve shows the data to be better.
        theta_floor = min(restraint.THETA_PRECISION, 3 * closest.rmse)
        k_floor = min(restraint.LOG10_K_PRECISION, 3 * closest.rmse_log10_k)

        def is_better(curve: Curve, than: Curve, k_floor: float) -> bool:
            if curve.rmse > worst_rmse or not _ks(curve) < 0.9 * _ks(than):
                return False
            new, old = (
                restraint.cost(
                    sample, max(each.rmse, theta_floor), max(each.rmse_log10_k, k_floor), _ks(each)
                )
                for each in (curve, than)
            )
            return new < old

        best = closest
        limit = None
        with suppress(ComputationError):  # a limit may leave no curve with the user's fixed values
            for pores in restraint.tighter_limits(sample):
                curve = self._fit_within(closest.name, sample, joint, pores)
                if curve.rmse > worst_rmse:
                    break
                if is_better(curve, best, k_floor) or (
                    joint and is_better(curve, best, k_floor=0.0)
                ):
                    best = curve
                    limit = pores
            # The conductivities have chosen this curve, so they may shape it too.
            if limit and not joint:
                curve = self._fit_within(closest.name, sample, True, limit)
                if is_better(curve, best, k_floor=0.0):
                    best = curve
        if best is closest:
            return best
        needed = float(f"{_ks(closest):.3g}")
        note = (
            f"The retention curve that fits θ best, with an RMSE of {closest.rmse:.4f}, has large pores that the "
            f"conductivities do not bear out, and would need a Ks of {needed:,g} cm/d or more. This one has fewer."
        )
        return replace(best, notes=(*best.notes, note))

    def _at_limits(
        self, values: Mapping[str, float], fitted: Collection[str], ranges: Ranges
    ) -> list[str]:
        """A note on Ks, p and whatever the user has bounded, if the fit has run into a bound."""
        stuck = []
        for name in fitted:
            if name in ("ks", "p") or name in self._own:
                ends = ranges.get(name) or self.parameters[name].bounds or ()
                if any(end and math.isclose(values[name], end, rel_tol=1e-6) for end in ends):
                    stuck.append(name)
        return (
            [
                f"The fit rests on a bound of {', '.join(stuck)}, so the bound and not the data set it."
            ]
            if stuck
            else []
        )

    def _fit_within(
        self, name: str, sample: Sample, joint: bool, pores: restraint.Pores | None
    ) -> Curve:
        names, count, notes = self._retention, sample.theta.size, list(sample.notes)
        ranges = self._ranges(sample, pores)
        soil = self._constants.copy()
        found: dict[str, tuple[float, ...]] = {}
        problem = self._problem(names, Sample(sample.suction, sample.theta), ranges)
        position = search.best_retention(problem, soil)
        if self._alike:  # their order is free, so the largest pores come first
            search.residuals(problem, soil, position, np.empty(count))
            rows = soil[curves.MODES :].reshape(-1, curves.MODE_SIZE)
            rows[:] = rows[np.argsort(rows[:, curves.LOG_HEAD], kind="stable")]
            position = search.locate(problem, soil)
        misses = self._settle(problem, names, soil, position, found)
        k_misses, k_names = (
            _NONE,
            [each for each in self._conductivity if each != "q" or not self.q_is_shared],
        )
        joint, usable = joint or self.q_is_shared, sample
        if (dry := sample.k_theta <= soil[curves.THETA_R]).any():
            usable = replace(sample, k=sample.k[~dry], k_theta=sample.k_theta[~dry])
            notes.append(
                f"{dry.sum()} conductivities are at or below the fitted theta_r and are left out. --fix theta_r=0 "
                "keeps them."
            )
        if usable.k.size >= max(len(self._conductivity), 1):
            k_misses, scatter = self._settled_conductivity(k_names, usable, ranges, soil, found)
            if joint and usable.k.size <= len(self._conductivity):
                notes.append(
                    "The conductivities are too few for a joint fit, so the curves are fitted in turn."
                )
            # Each kind of residual is weighed by its own scatter, which converges on the maximum likelihood.
            for _ in range(4 * (joint and usable.k.size > len(self._conductivity))):
                weight = max(_rms(k_misses), 0.01) / max(_rms(misses), 1e-4)
                problem = self._problem(names + self._conductivity, usable, ranges)
                problem = problem._replace(
                    theta_weight=weight, scatter=min(scatter, _rms(k_misses))
                )
                position = search.locate(problem, soil)
                search.levenberg_marquardt(
                    problem, soil, position, 300, np.zeros(position.size, bool)
                )
                both = self._settle(problem, names + self._conductivity, soil, position, found)
                misses, k_misses = both[:count] / weight, both[count:]
            if (falling := self._keep_falling(usable, ranges, soil, found)) is not None:
                k_misses = falling
        elif sample.k.size:
            notes.append(
                f"{usable.k.size} conductivities are too few for {', '.join(self._conductivity)}, which are not fitted."
            )
        values = {each: float(soil[slot.place]) for each, slot in self._slots.items()}
        for each in set(self._conductivity) - found.keys():
            values[each] = self._slots[each].default or 0.0
        if _rms(misses) > 0.04:
            notes.append(
                f"Retention is fitted poorly, with an RMSE of {_rms(misses):.3f} in θ. Check the points, whether they "
                "are of one soil, and any fixed values."
            )
        notes += self._at_limits(values, found, ranges)
        if _rms(k_misses) > math.log(5):
            notes.append(
                f"Conductivity is fitted poorly, with an RMSE of {_rms(k_misses) / math.log(10):.3g} in log10 K. "
                "Try --free p, or a mix."
            )
        if k_misses.size and values["ks"] > 100 * sample.k.max():
            notes.append(
                "Ks is over 100 times any measured conductivity, and so an extrapolation. Measure it, and --fix it."
            )
        elif k_misses.size and self._mixed and "ks" in found and values["ks"] > 10 * sample.k.max():
            notes.append(
                "Ks is over 10 times any measured conductivity, and rests on large pores that only θ has seen. Measure "
                "it, and --fix it."
            )
        criterion = aicc(float(misses @ misses), count, len(names))
        if k_misses.size:
            criterion += np.nan_to_num(
                aicc(float(k_misses @ k_misses), k_misses.size, len(self._conductivity))
            )
        loose = tuple(each for each, (*_, identified) in found.items() if not identified)
        if loose:
            notes.append(
                f"The data say little about {', '.join(loose)}: read no meaning into the fitted values."
            )
        start = tuple(
            replace(p, value=float(np.clip(values[p.name], *ranges[p.name])), bounds=ranges[p.name])
            if p.name in ranges and p.name in found
            else p
            for p in self.parameters.values()
        )
        errors, intervals = (
            {key: row[0] for key, row in found.items()},
            {key: (row[1], row[2]) for key, row in found.items()},
        )
        fitted = Soil(self.model, self.law, **values)
        scores = (_rms(misses), criterion, _rms(k_misses) / math.log(10))
        return Curve(
            name,
            self.model,
            fitted,
            sample,
            *scores,
            start,
            errors,
            intervals,
            (*notes, *_doubts(fitted, sample)),
            unidentified=loose,
        )


def _ks(curve: Curve) -> float:
    return curve.soil.parameters["ks"] if curve.soil else math.nan


def _rms(misses: Floats) -> float:
    return math.sqrt(misses @ misses / misses.size) if misses.size else math.nan


def _doubts(soil: Soil, sample: Sample) -> list[str]:
    notes, wettest = [], float(sample.theta.max())
    if soil.parameters["theta_s"] > max(1.2 * wettest, wettest + 0.05):
        notes.append(
            f"theta_s is {soil.parameters['theta_s']:.2f}, far above the wettest point ({wettest:.2f}). Add a point "
            "near saturation, or hold it at the porosity with --fix theta_s=VALUE."
        )
    log_heads = soil.constants[curves.MODES + curves.LOG_HEAD :: curves.MODE_SIZE]
    if log_heads.min() < math.log(0.999 * restraint.POSSIBLE.head):
        notes.append(
            "Part of the soil drains below 0.05 cm of suction, which no pore does. The curve fits the points, but "
            'before simulating with it, add --air-entry "2 cm" or bound its alpha.'
        )
    kept = math.exp(curves.log_conductivity(soil.constants, 0.0)[0])
    if kept < 0.5 and curves.log_saturation(soil.constants, 0.0)[0] > -0.05:
        notes.append(
            f"Conductivity plunges at saturation, to {kept:.0%} of Ks at 1 cm of suction, as it does when n is "
            "near 1 or "
            'sigma is large. The modified model avoids that: add --air-entry "2 cm".'
        )
    return notes
