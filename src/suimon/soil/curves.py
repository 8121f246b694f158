"""Retention and conductivity at one suction, for compiled callers (Seki and Toride, Table 1, 53, 55, 56).

A soil is one array of constants, in cm and days. Everything is worked in logarithms, which keeps the digits both of
1 − Se near saturation and of Se and K when oven-dry. Slopes are with respect to the logarithm of suction.
"""

import math

import numpy as np

from suimon.core.arrays import Floats
from suimon.numerics.lanes import inline, kernel

BC, VG, KO, AHUJA, HAVERKAMP, GARDNER, GENERAL = range(7)
(
    THETA_R,
    THETA_S,
    KS,
    P,
    Q,
    R,
    AIR_ENTRY,
    COMMON_HEAD,
    K_LAW,
    K_SCALE,
    K_SHAPE,
    _ENTRY_S,
    _ENTRY_K,
    MODES,
) = range(14)
KIND, WEIGHT, SCALE, SHAPE, LOG_HEAD, _SHARE, MODE_SIZE = range(7)
DRIEST_LOG_SUCTION = 18.5
"""Of 1e8 cm, ten times the suction of oven-dry soil. No curve is used beyond it."""


@inline
def _softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@inline
def _log_tail(x: float) -> tuple[float, float]:
    """The logarithm of the normal distribution's upper tail Q (30), and its slope."""
    density = -0.5 * x * x - 0.5 * math.log(2 * math.pi)
    if x > 30:
        y = 1 / (x * x)
        value = (
            density - math.log(x) + math.log1p(y * (-1 + y * (3 + y * (-15 + y * (105 - 945 * y)))))
        )
    else:
        tail = 0.5 * math.erfc(abs(x) / math.sqrt(2))
        value = math.log(tail) if x > 0 else math.log1p(-tail)
    return value, -math.exp(density - value)


@kernel
def mode_saturation(kind: float, shape: float, q: float, x: float) -> tuple[float, float]:
    """log Sᵢ and its slope, where x is the logarithm of suction over the mode's own head."""
    if kind == BC:
        return (-shape * x, -shape) if x > 0 else (0.0, 0.0)
    if kind == KO:
        value, slope = _log_tail(x / shape)
        return value, slope / shape
    if kind == GARDNER:
        return -math.exp(x), -math.exp(x)
    m, small = 1 - q / shape if kind == VG else 1.0, math.exp(-abs(shape * x))
    return -m * (max(shape * x, 0.0) + math.log1p(small)), -m * shape * (
        1.0 if x > 0 else small
    ) / (1 + small)


@inline
def _mode_integral(kind: float, shape: float, q: float, x: float) -> tuple[float, float]:
    """log (Aᵢ / Bᵢ) and its slope."""
    if kind == BC:
        return mode_saturation(BC, shape + q, q, x)
    if kind == KO:
        return mode_saturation(KO, shape, q, x + q * shape * shape)
    m = 1 - q / shape
    if shape * x > 40:
        return math.log(m) - shape * x, -shape
    empty = -m * _softplus(-shape * x)  # log (1 − S^(1/m))^m
    value = math.log(-math.expm1(empty)) if empty > -0.7 else math.log1p(-math.exp(empty))
    return value, -m * shape * math.exp(empty - value - _softplus(shape * x))


@kernel
def _mix(soil: Floats, log_suction: float, weights: int) -> tuple[float, float]:
    """The logarithm of the sum of Sᵢ by WEIGHT (48) or of Aᵢ / Bᵢ by _SHARE (53), and its slope."""
    top, total, slopes, deficit = -1e308, 0.0, 0.0, 0.0
    for at in range(MODES, soil.size, MODE_SIZE):
        kind, shape, x = soil[at + KIND], soil[at + SHAPE], log_suction - soil[at + LOG_HEAD]
        if weights == WEIGHT:
            value, slope = mode_saturation(kind, shape, soil[Q], x)
        else:
            value, slope = _mode_integral(kind, shape, soil[Q], x)
        if soil.size == MODES + MODE_SIZE:
            return value, slope
        weight = soil[at + weights]
        if weight > 0:
            if value > top:
                total, slopes, top = (
                    total * math.exp(top - value),
                    slopes * math.exp(top - value),
                    value,
                )
            term = weight * math.exp(value - top)
            total, slopes, deficit = (
                total + term,
                slopes + term * slope,
                deficit + weight * math.expm1(value),
            )
    return math.log1p(deficit) if deficit > -0.5 else top + math.log(total), slopes / total


@kernel
def log_saturation(soil: Floats, log_suction: float) -> tuple[float, float]:
    value, slope = _mix(soil, log_suction, WEIGHT)
    return (0.0, 0.0) if value > soil[_ENTRY_S] else (value - soil[_ENTRY_S], slope)


@kernel
def log_conductivity(soil: Floats, log_suction: float) -> tuple[float, float]:
    """Of K / Ks."""
    if soil[K_LAW] == GENERAL:
        value, slope = _mix(soil, log_suction, WEIGHT)
        value, slope = soil[P] * value, soil[P] * slope
        if soil[R]:
            inner, rise = _mix(soil, log_suction, _SHARE)
            value, slope = value + soil[R] * inner, slope + soil[R] * rise
    else:
        head = log_head(soil[K_LAW], soil[K_SCALE] or soil[MODES + SCALE], soil[K_SHAPE])
        value, slope = mode_saturation(soil[K_LAW], soil[K_SHAPE], 0.0, log_suction - head)
    return (
        (0.0, 0.0)
        if soil[AIR_ENTRY] and log_suction < math.log(soil[AIR_ENTRY])
        else (value - soil[_ENTRY_K], slope)
    )


@kernel
def lowest_p(soil: Floats) -> float:
    """The p of K = Ks Se^p (ΣAᵢ / ΣBᵢ)^r below which K would rise, at some suction, as the soil dries.

    It is −r / m for van Genuchten's curve and −r (1 + q / λ) for Brooks and Corey's. Kosugi's and the mixes have no
    closed form, so the slopes of the two factors are compared all along the curve. The soil must be prepared.
    """
    if soil.size == MODES + MODE_SIZE and soil[MODES + KIND] == VG:
        return float(-soil[R] / (1 - soil[Q] / soil[MODES + SHAPE]))
    least = math.inf
    for log_suction in np.linspace(-5.0, DRIEST_LOG_SUCTION, 236):
        drying = _mix(soil, log_suction, WEIGHT)[1]
        if drying < -1e-6 and math.exp(log_suction) >= soil[AIR_ENTRY]:
            least = min(least, _mix(soil, log_suction, _SHARE)[1] / drying)
    return float(-soil[R] * least)


@kernel
def log_head(kind: float, scale: float, shape: float) -> float:
    """The logarithm of a mode's own head, from the parameter by which its law gives it."""
    return math.log(scale) * (1.0 if kind in (BC, KO) else 1 / shape if kind == HAVERKAMP else -1.0)


@kernel
def prepare(soil: Floats) -> bool:
    """Fill in the constants that follow from the parameters. False if those do not make a soil."""
    rest, top, q = 1.0, -1e308, soil[Q]
    for at in range(MODES, soil.size, MODE_SIZE):
        kind, shape = soil[at + KIND], soil[at + SHAPE]
        if at + MODE_SIZE == soil.size:
            soil[at + WEIGHT] = max(rest, 0.0)
        rest -= soil[at + WEIGHT]
        if rest < -1e-12 or (kind == VG and shape <= q):
            return False
        head = (
            math.log(soil[COMMON_HEAD])
            if soil[COMMON_HEAD]
            else log_head(kind, soil[at + SCALE], shape)
        )
        spread = (
            -math.log1p(q / shape) if kind == BC else 0.5 * (q * shape) ** 2 if kind == KO else 0.0
        )
        soil[at + LOG_HEAD], soil[at + _SHARE] = (
            head,
            math.log(soil[at + WEIGHT] + 1e-300) - q * head + spread,
        )
        top = max(top, soil[at + _SHARE])  # of log (wᵢ Bᵢ)
    total = 0.0
    for at in range(MODES + _SHARE, soil.size, MODE_SIZE):
        soil[at] = math.exp(soil[at] - top)
        total += soil[at]
    for at in range(MODES + _SHARE, soil.size, MODE_SIZE):
        soil[at] /= total
    soil[_ENTRY_S] = soil[_ENTRY_K] = 0.0
    if soil[AIR_ENTRY]:
        soil[_ENTRY_K] = log_conductivity(soil, math.log(soil[AIR_ENTRY]))[0]
        soil[_ENTRY_S] = log_saturation(soil, math.log(soil[AIR_ENTRY]))[0]
    return bool(soil[THETA_R] < soil[THETA_S])


@kernel
def log_suction_at(soil: Floats, theta: float) -> float:
    """By Newton's method on log(−log Se), which is nearly straight, inside a bracket."""
    span = soil[THETA_S] - soil[THETA_R]
    if not soil[THETA_R] < theta < soil[THETA_S]:
        return (
            math.inf
            if theta <= soil[THETA_R]
            else -math.inf
            if theta >= soil[THETA_S]
            else math.nan
        )
    deficit = (theta - soil[THETA_S]) / span
    target = math.log1p(deficit) if deficit > -0.5 else math.log((theta - soil[THETA_R]) / span)
    low, high, here = -700.0, 700.0, soil[MODES + LOG_HEAD] + 0.1
    for attempt in range(200):
        value, slope = log_saturation(soil, here)
        low, high = (here, high) if value > target else (low, here)
        move = math.log(target / value) * value / slope if value < 0 and slope < 0 else math.inf
        if abs(move) < 1e-14 * (1 + abs(here)) or high - low < 1e-14:
            break
        here = here + move if low < here + move < high and attempt % 8 < 7 else 0.5 * (low + high)
    return float(here)


@kernel
def state(soil: Floats, head: float) -> tuple[float, float, float, float]:
    """θ, dθ/dh, K and dK/dh at a pressure head in cm, which is negative when unsaturated."""
    if head >= 0:
        return soil[THETA_S], 0.0, soil[KS], 0.0
    if head == -math.inf:
        return soil[THETA_R], 0.0, 0.0, 0.0
    log_suction, span = math.log(-head), soil[THETA_S] - soil[THETA_R]
    (wet, drying), (conducting, falling) = (
        log_saturation(soil, log_suction),
        log_conductivity(soil, log_suction),
    )
    held, k = span * math.exp(wet), soil[KS] * math.exp(conducting)
    theta = soil[THETA_S] + span * math.expm1(wet) if wet > -0.7 else soil[THETA_R] + held
    return theta, held * drying / head, k, k * falling / head


@kernel
def states(soil: Floats, heads: Floats) -> Floats:
    found = np.empty((4, heads.size))
    for at in range(heads.size):
        found[0, at], found[1, at], found[2, at], found[3, at] = state(soil, heads[at])
    return found


@kernel
def heads_at(soil: Floats, thetas: Floats) -> Floats:
    return np.array([0.0 - math.exp(log_suction_at(soil, theta)) for theta in thetas])
