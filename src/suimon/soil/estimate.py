"""One model fitted to one sample: the best of the curves that a real soil can have."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace

from suimon.core.errors import ComputationError, InputError
from suimon.core.messages import Message, Option
from suimon.fitting.parameters import Amount
from suimon.soil import restraint
from suimon.soil.case import Setup
from suimon.soil.laws import Soil
from suimon.soil.restraint import POSSIBLE, Pores
from suimon.soil.result import Curve
from suimon.soil.samples import Sample
from suimon.soil.stages import fit_curve

_SAME_RMSE = 1.002  # a ratio


class Plan:
    """How one model is fitted to any number of samples. The arguments are those of `Setup`."""

    def __init__(
        self,
        model: str,
        law: str,
        fixed: Mapping[str, Amount],
        bounds: Mapping[str, tuple[Amount, Amount]],
        free: Collection[str],
    ) -> None:
        self.setup = Setup(model, law, fixed, bounds, free)

    def fit(self, name: str, sample: Sample, joint: bool) -> Curve:
        """The best physical curve for a sample. With `joint`, θ and K are fitted together."""
        self._check_enough_points(sample)
        ks_is_given = "ks" in self.setup.given
        if sample.k.size or ks_is_given:
            curve = self._within(POSSIBLE, name, sample, joint)
            if "ks" in curve.errors and not ks_is_given:
                curve = self._restrained(curve, sample, joint)
        else:
            curve = self._retention_alone(name, sample)
        _soil(curve).check_physical()
        return curve

    def _check_enough_points(self, sample: Sample) -> None:
        free = len(self.setup.retention)
        suctions = len(set(sample.suction.tolist()))
        if suctions < free or sample.theta.size <= free:
            raise InputError(
                "There are {points} points at {suctions} suctions, too few for the {free} free "
                "parameters of '{model}'. Add points, choose a simpler model, or hold some with "
                "{option}.",
                points=sample.theta.size,
                suctions=suctions,
                free=free,
                model=self.setup.model,
                option=Option("fixed"),
            )

    def _within(self, pores: Pores | None, name: str, sample: Sample, joint: bool) -> Curve:
        ranges = restraint.ranges_for(self.setup, sample, pores)
        return fit_curve(self.setup, name, sample, ranges, joint)

    def _retention_alone(self, name: str, sample: Sample) -> Curve:
        """Where no conductivity rests on it, the curve is limited only if that costs it nothing."""
        closest = self._within(None, name, sample, joint=False)
        values = _soil(closest).parameters
        ranges = restraint.ranges_for(self.setup, sample, POSSIBLE)
        if all(low <= values[key] <= high for key, (low, high) in ranges.items()):
            return closest
        possible = self._within(POSSIBLE, name, sample, joint=False)
        return possible if possible.rmse <= _SAME_RMSE * closest.rmse else closest

    def _restrained(self, closest: Curve, sample: Sample, joint: bool) -> Curve:
        """If Ks lies far above every measurement, take the likeliest curve with smaller pores."""
        if _ks(closest) <= restraint.USUAL_EXTRAPOLATION * sample.k.max():
            return closest
        judge = _Judge(closest, sample)
        best = closest
        best_limit = None
        with suppress(ComputationError):  # a limit may leave no curve with the user's fixed values
            for pores in restraint.tighter_limits(sample):
                curve = self._within(pores, closest.name, sample, joint)
                if curve.rmse > judge.worst_rmse:
                    break
                is_better = judge.prefers(curve, best)
                if is_better or (joint and judge.prefers(curve, best, exact_k=True)):
                    best = curve
                    best_limit = pores
            # The conductivities have chosen this curve, so they may shape it too.
            if best_limit and not joint:
                curve = self._within(best_limit, closest.name, sample, joint=True)
                if judge.prefers(curve, best, exact_k=True):
                    best = curve
        if best is closest:
            return closest

        note = Message(
            "The retention curve that fits θ best, with an RMSE of {rmse:.4f}, has large pores "
            "that the conductivities do not bear out, and would need a Ks of {ks:,g} cm/d or "
            "more. This one has fewer.",
            rmse=closest.rmse,
            ks=float(f"{_ks(closest):.3g}"),
        )
        return replace(best, notes=(*best.notes, note))


class _Judge:
    """Weighs a lower Ks against a worse fit, for curves with fewer large pores than the closest.

    Misfits within a measurement's precision count alike, unless the closest curve shows the data
    to be better than that.
    """

    def __init__(self, closest: Curve, sample: Sample) -> None:
        self.worst_rmse = math.hypot(closest.rmse, restraint.THETA_PRECISION)
        self._sample = sample
        self._theta_precision = min(restraint.THETA_PRECISION, 3 * closest.rmse)
        self._k_precision = min(restraint.LOG10_K_PRECISION, 3 * closest.rmse_log10_k)

    def prefers(self, curve: Curve, other: Curve, exact_k: bool = False) -> bool:
        """Whether a curve has a clearly lower Ks than another, and is likelier.

        With `exact_k`, a gain in conductivity counts even within the precision of a measurement.
        """
        if curve.rmse > self.worst_rmse or not _ks(curve) < 0.9 * _ks(other):
            return False
        return self._cost(curve, exact_k) < self._cost(other, exact_k)

    def _cost(self, curve: Curve, exact_k: bool) -> float:
        k_precision = 0.0 if exact_k else self._k_precision
        return restraint.cost(
            self._sample,
            rmse=max(curve.rmse, self._theta_precision),
            rmse_log10_k=max(curve.rmse_log10_k, k_precision),
            ks=_ks(curve),
        )


def _soil(curve: Curve) -> Soil:
    assert curve.soil  # only a database has curves without one
    return curve.soil


def _ks(curve: Curve) -> float:
    return _soil(curve).parameters["ks"]
