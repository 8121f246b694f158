"""One model fitted to one sample: retention, then conductivity, then both together if asked."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError, InputError, unknown
from suimon.fitting.parameters import Amount, Parameter, constrain, parameter_table
from suimon.fitting.regression import Spread, aicc
from suimon.soil import curves, search
from suimon.soil.laws import Soil, conductivity_slots, constants_of, modes, retention_slots, slots_of
from suimon.soil.samples import Sample

_NONE = np.empty(0)
_MIXED_N = 8.0  # a steeper mode in a mix only chases single points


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

    @property
    def parameters(self) -> pd.DataFrame:
        """The table that every fit gives. The search needs no start, so it has no such column."""
        table = parameter_table(self.start, self.soil.parameters if self.soil else {}, self.errors).drop(
            columns="start"
        )
        for end, title in enumerate(("interval_low", "interval_high")):
            table[title] = [self.intervals.get(str(name), (math.nan,) * 2)[end] for name in table.index]
        return table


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
        self._mixed = len(families) > 1
        self._alike = self._mixed and len(set(families)) == 1 and not any(name[-1].isdigit() for name in own)
        self._open_residual = "theta_r" not in own
        self._capped = self._mixed and "theta_s" not in own
        freed = {*free, "ks", *(["theta_r"] * (not self._mixed))}
        freed |= (
            {"p", "r" if "vg" in families else "q"} if law == "general" else {"k_alpha"} - {"k_alpha" * (model == law)}
        )
        listed = []
        for name, (_, unit, (low, high), default) in self._slots.items():
            limits = (
                (-math.inf, math.inf) if name == "p" else (0.0, 1.0 if name.startswith(("theta", "w")) else math.inf)
            )
            if name.rstrip("123456") == "n" and "vg" in families and self._mixed:
                high = _MIXED_N
            if default is None or math.isnan(default) or name in freed:
                value = {"air_entry": 2.0, "k_alpha": 0.01, "exponent": 5.0, "A": 1e3, "gamma": 2.0}.get(
                    name, default or 1.0
                )
                listed.append(
                    Parameter(name, unit, min(max(1.0 if name == "ks" else value, low), high), (low, high), limits)
                )
            else:
                listed.append(Parameter(name, unit, default, None, limits))
        self.parameters = {p.name: p for p in constrain(listed, fixed, bounds)}
        self._steep = [name for name in self._slots if name.rstrip("123456") == "n" and "vg" in families]
        self._q = self.parameters["q"].value if "q" in self.parameters else 1.0
        for name in self._steep:
            if (self.parameters[name].bounds or [self.parameters[name].value])[-1] <= self._q:
                raise InputError(
                    f"{name} is held at or below q = {self._q:g}, but m = 1 − q/n must be positive. Raise it."
                )
        self.q_is_shared = bool(self._steep and "q" in self.parameters and self.parameters["q"].bounds)
        self._retention = [name for name in retention_slots(model) if self.parameters[name].bounds]
        self._conductivity = [name for name in conductivity_slots(law) if self.parameters[name].bounds]
        self._constants = constants_of(model, law, {name: p.value for name, p in self.parameters.items()})

    def _problem(self, names: list[str], sample: Sample, ranges: Mapping[str, tuple[float, float]]) -> search.Problem:
        rows = []
        for name in names:
            low, high = ranges.get(name) or self.parameters[name].bounds or (0, 0)
            if name.startswith(("theta", "w")) or name == "p":
                rows.append((math.nan, low, high))
            else:
                floor = self._q if name in self._steep and "q" not in names else 0.0
                rows.append((floor, math.log(max(low - floor, 1e-4 if floor else 1e-30)), math.log(high - floor)))
        floors, lows, highs = np.array(rows).reshape(-1, 3).T.copy()
        places = np.array([self._slots[name].place for name in names], np.int64)
        logs = np.log(np.maximum(sample.suction, 1e-300))
        where = sample.k_theta if sample.k_theta.size else np.log(np.maximum(sample.k_suction, 1e-300))
        return search.Problem(
            logs, sample.theta, where, np.log(sample.k), sample.k_theta.size > 0, 1.0, places, floors, lows, highs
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
        search.slopes(problem, soil, position, misses, jacobian)
        search.residuals(problem, soil, position, misses)
        spread = Spread.of(jacobian.T[:count], squares)
        ends = np.clip([position - spread.reach, position + spread.reach], problem.low, problem.high)
        for at, (name, floor) in enumerate(zip(names, problem.floors.tolist(), strict=True)):
            error = math.sqrt(spread.covariance[at, at])
            low, high = ends[:, at].tolist() if math.isnan(floor) else (floor + np.exp(ends[:, at])).tolist()
            found[name] = (error if math.isnan(floor) else error * math.exp(position[at]), low, high, spread.reach[at])
        return misses[:count]

    def _fit_conductivity(self, problem: search.Problem, soil: Floats) -> Floats:
        best, lowest = search.locate(problem, soil), math.inf
        for factor in (1.0, 0.3, 3.0):
            start = soil.copy()
            start[[curves.P, curves.Q, curves.R, curves.K_SHAPE]] *= factor
            position = search.locate(problem, start)
            if (value := search.descend(problem, soil.copy(), position, 300, np.zeros(position.size, bool))) < lowest:
                best, lowest = position, value
        return best

    def fit(self, name: str, sample: Sample, joint: bool) -> Curve:
        names, count, notes = self._retention, sample.theta.size, list(sample.notes)
        if (distinct := len(set(sample.suction.tolist()))) < len(names) or count <= len(names):
            raise InputError(
                f"There are {count} points at {distinct} suctions, too few for the {len(names)} free parameters of "
                f"'{self.model}'. Add points, choose a simpler model, or hold some with --fix."
            )
        wettest = float(sample.theta.max())
        ranges = {"theta_s": (0.95 * wettest, min(1.5 * wettest, 1.0))} if self._capped else {}
        if sample.k_theta.size and self._open_residual and (driest := float(sample.k_theta.min())) > 0:
            ranges["theta_r"] = (0.0, 0.99 * driest)  # K is zero there, and every model must be scored on every point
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
        k_misses, k_names = _NONE, [each for each in self._conductivity if each != "q" or not self.q_is_shared]
        joint, usable = joint or self.q_is_shared, sample
        if (dry := sample.k_theta <= soil[curves.THETA_R]).any():
            usable = replace(sample, k=sample.k[~dry], k_theta=sample.k_theta[~dry])
            notes.append(
                f"{dry.sum()} conductivities are at or below the fitted theta_r and are left out. --fix theta_r=0 "
                "keeps them."
            )
        if usable.k.size >= max(len(self._conductivity), 1):
            problem = self._problem(k_names, replace(usable, suction=_NONE, theta=_NONE), {})
            k_misses = self._settle(problem, k_names, soil, self._fit_conductivity(problem, soil), found)
            # Each kind of residual is weighed by its own scatter, which converges on the maximum likelihood.
            for _ in range(4 * (joint and usable.k.size > len(self._conductivity))):
                weight = max(_rms(k_misses), 0.01) / max(_rms(misses), 1e-4)
                problem = self._problem(names + self._conductivity, usable, ranges)._replace(theta_weight=weight)
                position = search.locate(problem, soil)
                search.descend(problem, soil, position, 300, np.zeros(position.size, bool))
                both = self._settle(problem, names + self._conductivity, soil, position, found)
                misses, k_misses = both[:count] / weight, both[count:]
        elif sample.k.size:
            notes.append(
                f"{usable.k.size} conductivities are too few for {', '.join(self._conductivity)}, which are not fitted."
            )
        values = {each: float(soil[slot.place]) for each, slot in self._slots.items()}
        for each in set(self._conductivity) - found.keys():
            values[each] = self._slots[each].default or 0.0
        if _rms(k_misses) > math.log(5):
            notes.append(
                f"Conductivity is fitted poorly, with an RMSE of {_rms(k_misses) / math.log(10):.3g} in log10 K. "
                "Try --free p, or a mix."
            )
        if k_misses.size and values["ks"] > 100 * sample.k.max():
            notes.append(
                "Ks is over 100 times any measured conductivity, and so an extrapolation. Measure it, and --fix it."
            )
        criterion = aicc(float(misses @ misses), count, len(names))
        if k_misses.size:
            criterion += np.nan_to_num(aicc(float(k_misses @ k_misses), k_misses.size, len(self._conductivity)))
        if loose := [
            each for each, (*_, reach) in found.items() if reach > (0.25 if each.startswith(("theta", "w")) else 2.5)
        ]:
            notes.append(f"The data say little about {', '.join(loose)}: read no meaning into the fitted values.")
        start = tuple(
            replace(p, value=values[p.name], bounds=ranges[p.name]) if p.name in ranges and p.bounds else p
            for p in self.parameters.values()
        )
        errors, intervals = (
            {key: row[0] for key, row in found.items()},
            {key: (row[1], row[2]) for key, row in found.items()},
        )
        fitted = Soil(self.model, self.law, **values)
        scores = (_rms(misses), criterion, _rms(k_misses) / math.log(10))
        return Curve(
            name, self.model, fitted, sample, *scores, start, errors, intervals, (*notes, *_doubts(fitted, sample))
        )


def _rms(misses: Floats) -> float:
    return math.sqrt(misses @ misses / misses.size) if misses.size else math.nan


def _doubts(soil: Soil, sample: Sample) -> list[str]:
    notes, wettest = [], float(sample.theta.max())
    if soil.parameters["theta_s"] > max(1.2 * wettest, wettest + 0.05):
        notes.append(
            f"theta_s is {soil.parameters['theta_s']:.2f}, far above the wettest point ({wettest:.2f}). Add a point "
            "near saturation, or hold it at the porosity with --fix theta_s=VALUE."
        )
    if soil.constants[curves.MODES + curves.LOG_HEAD :: curves.MODE_SIZE].min() < math.log(0.05):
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
