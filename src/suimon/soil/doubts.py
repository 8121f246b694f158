"""Notes on a fitted curve that should not be used without a second look."""

import math
from collections.abc import Iterator

from suimon.core.messages import Message, Option, listing
from suimon.soil import curves
from suimon.soil.case import Setup
from suimon.soil.laws import Soil
from suimon.soil.models import mode_rows
from suimon.soil.restraint import POSSIBLE
from suimon.soil.result import Curve
from suimon.soil.samples import Sample

_POOR_RMSE = 0.04  # of θ
_POOR_RMSE_LOG10_K = math.log10(5)
_FIXED = Option("fixed")
_AIR_ENTRY = Option("air_entry", "2 cm")


def doubts(curve: Curve, setup: Setup) -> Iterator[str]:
    """Every note on one fitted curve."""
    assert curve.soil and curve.sample
    if curve.rmse > _POOR_RMSE:
        yield Message(
            "Retention is fitted poorly, with an RMSE of {rmse:.3f} in θ. Check the points, "
            "whether they are of one soil, and any fixed values.",
            rmse=curve.rmse,
        )
    on_bounds = _on_bounds(curve, curve.soil, setup)
    if on_bounds:
        yield Message(
            "The fit rests on a bound of {names}, so the bound and not the data set it.",
            names=listing(on_bounds),
        )
    if not math.isnan(curve.rmse_log10_k):
        extrapolation = curve.soil.parameters["ks"] / curve.sample.k.max()
        yield from _on_conductivity(curve, extrapolation, setup.is_mix)
    if curve.unidentified:
        yield Message(
            "The data say little about {names}: read no meaning into the fitted values.",
            names=listing(curve.unidentified),
        )
    yield from _on_wet_end(curve.soil, curve.sample)


def _on_bounds(curve: Curve, soil: Soil, setup: Setup) -> list[str]:
    """Those of Ks, p and the parameters that the user has bounded which end on a bound."""
    searched = {parameter.name: parameter for parameter in curve.start}
    names = []
    for name in curve.errors:
        if name in ("ks", "p") or name in setup.given:
            value = soil.parameters[name]
            if any(end and math.isclose(value, end, rel_tol=1e-6) for end in searched[name].span):
                names.append(name)
    return names


def _on_conductivity(curve: Curve, extrapolation: float, is_mix: bool) -> Iterator[str]:
    """`extrapolation` is Ks over the largest measured conductivity."""
    if curve.rmse_log10_k > _POOR_RMSE_LOG10_K:
        yield Message(
            "Conductivity is fitted poorly, with an RMSE of {rmse:.3g} in log10 K. Try {option}, "
            "or a mix.",
            rmse=curve.rmse_log10_k,
            option=Option("free", ["p"]),
        )
    if extrapolation > 100:
        yield Message(
            "Ks is over 100 times any measured conductivity, and so an extrapolation. Measure it, "
            "and hold it with {option}.",
            option=_FIXED,
        )
    elif extrapolation > 10 and is_mix and "ks" in curve.errors:
        yield Message(
            "Ks is over 10 times any measured conductivity, and rests on large pores that only θ "
            "has seen. Measure it, and hold it with {option}.",
            option=_FIXED,
        )


def _on_wet_end(soil: Soil, sample: Sample) -> Iterator[str]:
    """Notes on the curves near saturation, where few measurements see them."""
    theta_s = soil.parameters["theta_s"]
    wettest = float(sample.theta.max())
    if theta_s > max(1.2 * wettest, wettest + 0.05):
        yield Message(
            "theta_s is {theta_s:.2f}, far above the wettest point ({wettest:.2f}). Add a point "
            "near saturation, or hold it at the porosity with {option}.",
            theta_s=theta_s,
            wettest=wettest,
            option=Option("fixed", {"theta_s": "VALUE"}),
        )

    log_heads = mode_rows(soil.constants)[:, curves.LOG_HEAD]
    if log_heads.min() < math.log(0.999 * POSSIBLE.head):
        yield Message(
            "Part of the soil drains below 0.05 cm of suction, which no pore does. The curve fits "
            "the points, but before simulating with it, add {option} or bound its alpha.",
            option=_AIR_ENTRY,
        )

    log_one_cm = 0.0
    log_relative_k, _ = curves.log_conductivity(soil.constants, log_one_cm)
    log_se, _ = curves.log_saturation(soil.constants, log_one_cm)
    relative_k = math.exp(log_relative_k)
    if relative_k < 0.5 and log_se > -0.05:
        yield Message(
            "Conductivity plunges at saturation, to {share:.0%} of Ks at 1 cm of suction, as it "
            "does when n is near 1 or sigma is large. The modified model avoids that: add "
            "{option}.",
            share=relative_k,
            option=_AIR_ENTRY,
        )
