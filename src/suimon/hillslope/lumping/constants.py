"""The storage function's constants from soil and slope, after Hatta, Fujita and Yamanashi.

With R the rain, Q the runoff, P the loss and S the storage, all per area of sloping ground:

    dS/dt = R − Q − P                                              (35)
    S = K1 Q^p1                                                    (36)
    P = K2 Q^p2, or once the base saturates P = K3 (1 − K4 / Q)    (37)
"""

import math
from typing import NamedTuple

import numpy as np

from suimon.core.errors import InputError
from suimon.core.messages import Command
from suimon.core.schedule import Schedule
from suimon.hillslope.case import Case
from suimon.hillslope.richards import table
from suimon.hillslope.richards.solver import Solver
from suimon.hillslope.units import MM_H, MM_PER_CM
from suimon.soil import Soil

STEADY_MM_H = (0.5, 2.0, 4.0, 6.0)
"""The rates of the paper's steady runs."""
_DAYS_TO_STEADY = 500.0


class Kozeny(NamedTuple):
    """The generalised Kozeny law K = ks Se^β (4), with ks in cm/d."""

    ks: float
    beta: float


def kozeny(soil: Soil) -> Kozeny:
    """The soil's own Kozeny law, or the one that best follows K from 0.3 down to 0.0003 of Ks."""
    ks = soil.parameters["ks"]
    if soil.law == "kozeny":
        return Kozeny(ks, soil.parameters["exponent"])

    # The heads at which K has 30 values that are evenly spread in their logarithm.
    all_heads = -np.logspace(-4, 7, 2000)
    all_relative_k = soil.conductivity(all_heads) / ks + 1e-300
    relative_k = np.geomspace(0.3, 3e-4, 30)
    heads = np.interp(-np.log(relative_k), -np.log(all_relative_k), all_heads)

    saturation = (soil.theta(heads) - soil.parameters["theta_r"]) / mobile_porosity(soil)
    log_saturation = np.log(np.maximum(saturation, 1e-12))
    log_k = np.log(soil.conductivity(heads))
    beta, log_ks = np.polyfit(log_saturation, log_k, 1)
    return Kozeny(ks=float(np.exp(log_ks)), beta=float(np.clip(beta, 1, 100)))


def mobile_porosity(soil: Soil) -> float:
    """θs − θr, which the paper calls θs*."""
    return soil.parameters["theta_s"] - soil.parameters["theta_r"]


def zeta(soil: Soil) -> float:
    """ζ of Se = exp(ζ ψ) (30), per cm, by least squares over the wetter half of the curve."""
    saturation = np.linspace(0.5, 0.99, 50)
    theta = soil.parameters["theta_r"] + saturation * mobile_porosity(soil)
    psi = soil.head(theta)
    return float(psi @ np.log(saturation) / (psi @ psi))


def steady_runs(start: Solver) -> list[Solver]:
    """The slope after long rain at each of the paper's four rates."""
    runs = []
    solver = start
    for rate in STEADY_MM_H:
        solver = solver.copy()
        solver.restart(Schedule.constant(rate / MM_H))
        solver.finish(_DAYS_TO_STEADY)
        runs.append(solver)
    return runs


def steady_offset(start: Solver) -> float:
    """Ψ₀ (28) in cm: how far the head at the base stands above its mean over depth.

    It is averaged over the wetter half of all places in the steady runs, where the loss occurs.
    """
    x = start.section.x
    z = start.section.z
    heads = np.hstack([run.field(table.HEAD) for run in steady_runs(start)])
    mean_heads = np.diff(z) @ heads / z[-1]
    widths = np.tile(np.diff(x), len(STEADY_MM_H))
    weights = np.where(mean_heads >= np.median(mean_heads), widths, 0)
    return float(np.average(heads[-1] - mean_heads, weights=weights))


def _law_of_the_base(case: Case) -> Kozeny:
    """The conductivity of what lies under the top layer."""
    if len(case.layer) > 1:
        return kozeny(case.layer[1].laws)
    if case.base.kind == "free":
        return kozeny(case.layer[0].laws)
    if case.base.kind not in ("leaky", "closed"):
        raise InputError(
            'A storage function has no base of kind "{kind}". Choose leaky, closed or free.',
            kind=case.base.kind,
        )
    return Kozeny(ks=case.base.ks or 0.0, beta=case.base.beta or 1.0)


def constants(case: Case, offset: float | None = None) -> dict[str, float]:
    """The constants of equations 36 and 37, in mm and hours per area of sloping ground.

    The slope is the case's top layer, and what lies under that is its leaky base. `offset` is Ψ₀
    in cm, which by default is hydrostatic.
    """
    if case.angle == 0:
        raise InputError(
            "slope.angle is zero, and a storage function needs a slope to drive the flow. Use "
            "{run}.",
            run=Command("hillslope run"),
        )
    top = case.layer[0]
    sin_alpha = math.sin(case.angle)
    cos_alpha = math.cos(case.angle)
    length = MM_PER_CM * case.length
    depth = MM_PER_CM * top.thickness
    porosity = mobile_porosity(top.laws)
    ks1, beta1 = kozeny(top.laws)
    ks2, beta2 = _law_of_the_base(case)
    ks1 = ks1 * top.anisotropy * MM_H  # the flow is down the slope
    ks2 = ks2 * MM_H
    zeta_per_cm = zeta(top.laws)
    psi0_cm = top.thickness * cos_alpha / 2 if offset is None else offset

    # The runoff with which the foot is saturated throughout (21), and the lesser one with which
    # its base first saturates (32).
    q_full = ks1 * depth * sin_alpha / length
    q_wet_base = q_full * math.exp(-min(zeta_per_cm * beta1 * psi0_cm, 30))

    p1 = 1 / beta1
    p2 = beta2 / beta1
    k3 = ks2 * cos_alpha
    return {
        "K1": beta1 / (beta1 + 1) * depth * porosity * q_full**-p1,  # (25)
        "K2": k3 / (1 + p2) * q_wet_base**-p2,  # (34a)
        "K3": k3,
        "K4": q_wet_base * p2 / (1 + p2),  # (34b)
        "p1": p1,
        "p2": p2,
        "zeta_per_cm": zeta_per_cm,
        "psi0_cm": psi0_cm,
    }
