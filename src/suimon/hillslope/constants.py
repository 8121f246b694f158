"""The constants of the storage function from soil and slope, as Hatta et al. give them under equation 37."""

import math

import numpy as np

from suimon.core.errors import InputError
from suimon.core.schedule import Schedule
from suimon.hillslope import table
from suimon.hillslope.case import Hillslope
from suimon.hillslope.solver import Solver
from suimon.soil import Soil

MM_H = 10 / 24
"""In one cm/d."""
STEADY_MM_H = (0.5, 2.0, 4.0, 6.0)


def kozeny(soil: Soil) -> tuple[float, float]:
    """ks and β of K = ks Se^β: the soil's own, or those that follow it best from 0.3 down to 0.0003 of its Ks."""
    v = soil.parameters
    if soil.law == "kozeny":
        return v["ks"], v["exponent"]
    heads = -np.logspace(-4, 7, 2000)
    heads = np.interp(
        -np.log(np.geomspace(0.3, 3e-4, 30)),
        -np.log(soil.conductivity(heads) / v["ks"] + 1e-300),
        heads,
    )
    wetness = np.maximum((soil.theta(heads) - v["theta_r"]) / (v["theta_s"] - v["theta_r"]), 1e-12)
    beta, offset = np.polyfit(np.log(wetness), np.log(soil.conductivity(heads)), 1)
    return float(np.exp(offset)), float(np.clip(beta, 1, 100))


def zeta(soil: Soil) -> float:
    """ζ of Se = exp(ζ ψ) (30), per cm, by least squares over the wetter half of the curve."""
    wetness, v = np.linspace(0.5, 0.99, 50), soil.parameters
    heads = soil.head(v["theta_r"] + wetness * (v["theta_s"] - v["theta_r"]))
    return float(heads @ np.log(wetness) / (heads @ heads))


def steady_runs(start: Solver) -> list[Solver]:
    """The slope after long rain at each of the paper's four rates."""
    runs = [start]
    for rate in STEADY_MM_H:
        runs.append(runs[-1].copy())
        runs[-1].restart(Schedule.constant(rate / MM_H))
        runs[-1].finish(500.0)
    return runs[1:]


def steady_offset(start: Solver) -> float:
    """Ψ₀ (28) in cm: how far the head at the base stands above its mean over depth, in the wetter half of places."""
    section = start.section
    heads = np.hstack([run.field(table.HEAD) for run in steady_runs(start)])
    mean, widths = (
        np.diff(section.z) @ heads / section.z[-1],
        np.tile(np.diff(section.x), len(STEADY_MM_H)),
    )
    return float(np.average(heads[-1] - mean, weights=widths * (mean >= np.median(mean))))


def constants(case: Hillslope, offset: float | None = None) -> dict[str, float]:
    """In mm and hours, per area of sloping ground. Left out, the `offset` Ψ₀ is hydrostatic.

    The slope is its top layer, and what lies under that is its leaky base.
    """
    if case.angle == 0:
        raise InputError(
            "slope.angle is zero, and a storage function needs a slope to drive the flow. Use hillslope run."
        )
    top, sine, cosine = case.layer[0], math.sin(case.angle), math.cos(case.angle)
    ks1, beta1 = kozeny(top.laws)
    if len(case.layer) > 1 or case.base.kind == "free":
        ks2, beta2 = kozeny(case.layer[min(1, len(case.layer) - 1)].laws)
    elif case.base.kind in ("leaky", "closed"):
        ks2, beta2 = case.base.ks or 0.0, case.base.beta or 1.0
    else:
        raise InputError(
            f'A storage function has no base of kind "{case.base.kind}". Choose leaky, closed or free.'
        )
    offset, steepness = top.thickness * cosine / 2 if offset is None else offset, zeta(top.laws)
    depth, pores = (
        10 * top.thickness,
        top.laws.parameters["theta_s"] - top.laws.parameters["theta_r"],
    )
    conveyed = (
        ks1 * top.anisotropy * MM_H * depth * sine / (10 * case.length)
    )  # Q when the foot is saturated
    k3, p2 = ks2 * MM_H * cosine, beta2 / beta1
    near = conveyed * math.exp(
        -min(steepness * beta1 * offset, 30)
    )  # Q when the base first saturates there
    return {
        "K1": beta1 / (beta1 + 1) * depth * pores * conveyed ** (-1 / beta1),
        "K2": k3 / (1 + p2) * near**-p2,
        "K3": k3,
        "K4": near * p2 / (1 + p2),
        "p1": 1 / beta1,
        "p2": p2,
        "zeta_per_cm": steepness,
        "psi0_cm": offset,
    }
