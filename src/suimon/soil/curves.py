"""Retention and conductivity at one suction, for compiled callers.

The equation numbers are those of Seki and Toride. A soil is a weighted sum of modes, each with the
saturation Sᵢ of Brooks and Corey, van Genuchten or Kosugi::

    Se = Σ wᵢ Sᵢ                                     (48)
    K  = Ks Se^p (Σ wᵢ Aᵢ / Σ wᵢ Bᵢ)^r               (53)

Aᵢ is the integral of suction^−q over the water that a mode holds, and Bᵢ is the same at
saturation. Table 1 gives both in closed form.

Everything is worked in logarithms. That keeps the digits of 1 − Se near saturation, and those of
Se and K in oven-dry soil. A function that returns a value and its slope means the derivative with
respect to the logarithm of suction. The argument `soil` is an array of constants in cm and days,
as `suimon.soil.Soil.constants`.
"""

import math

import numpy as np

from suimon.core.arrays import Floats
from suimon.numerics.lanes import inline, kernel

# The kinds of law. GENERAL is the conductivity of equation 53.
BC, VG, KO, AHUJA, HAVERKAMP, GARDNER, GENERAL = range(7)

# The places in a soil's array.
THETA_R = 0
THETA_S = 1
KS = 2
P = 3
Q = 4
R = 5
AIR_ENTRY = 6  # 0 if there is none
COMMON_HEAD = 7  # 0 if each mode has its own head
K_LAW = 8  # the kind of the conductivity
K_SCALE = 9  # of Haverkamp's or Gardner's conductivity
K_SHAPE = 10
_LOG_SE_AT_ENTRY = 11
_LOG_K_AT_ENTRY = 12
MODES = 13  # where the first mode begins

# The places within each mode.
KIND = 0
WEIGHT = 1  # wᵢ
SCALE = 2  # hb, α, hm or a
SHAPE = 3  # λ, n, σ or β
LOG_HEAD = 4
_FLOW_SHARE = 5  # wᵢ Bᵢ / Σ w B, the mode's share of the saturated flow
MODE_SIZE = 6

DRIEST_LOG_SUCTION = 18.5
"""Of 1e8 cm, ten times the suction of oven-dry soil. No curve is used beyond it."""

_LOG_HALF = -0.7  # above it, a fraction is known better by its distance from 1
_LOWEST = -1e308


@inline
def _softplus(x: float) -> float:
    """log(1 + eˣ), without overflow."""
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@inline
def _log_normal_tail(x: float) -> tuple[float, float]:
    """The logarithm of the normal distribution's upper tail Q (30), and its derivative."""
    log_density = -0.5 * x * x - 0.5 * math.log(2 * math.pi)
    if x > 30:  # erfc would underflow, and the asymptotic series is exact to rounding
        y = 1 / (x * x)
        series = y * (-1 + y * (3 + y * (-15 + y * (105 - 945 * y))))
        log_tail = log_density - math.log(x) + math.log1p(series)
    else:
        tail = 0.5 * math.erfc(abs(x) / math.sqrt(2))
        log_tail = math.log(tail) if x > 0 else math.log1p(-tail)
    return log_tail, -math.exp(log_density - log_tail)


@inline
def _brooks_corey(pore_index: float, x: float) -> tuple[float, float]:
    """S = (s / hb)^−λ above hb, and 1 below (9)."""
    if x > 0:
        return -pore_index * x, -pore_index
    return 0.0, 0.0


@inline
def _van_genuchten(n: float, m: float, x: float) -> tuple[float, float]:
    """S = (1 + (α s)ⁿ)^−m (15)."""
    small = math.exp(-abs(n * x))  # (α s)ⁿ or its inverse, whichever is below 1
    log_s = -m * (max(n * x, 0.0) + math.log1p(small))
    numerator = 1.0 if x > 0 else small
    return log_s, -m * n * numerator / (1 + small)


@inline
def _kosugi(sigma: float, x: float) -> tuple[float, float]:
    """S = Q(ln(s / hm) / σ) (29)."""
    log_s, derivative = _log_normal_tail(x / sigma)
    return log_s, derivative / sigma


@kernel
def mode_saturation(kind: float, shape: float, q: float, x: float) -> tuple[float, float]:
    """log Sᵢ and its slope, where x is the logarithm of suction over the mode's own head."""
    if kind == BC:
        return _brooks_corey(shape, x)
    if kind == KO:
        return _kosugi(shape, x)
    if kind == GARDNER:  # S = exp(−α s)
        return -math.exp(x), -math.exp(x)
    m = 1 - q / shape if kind == VG else 1.0  # Ahuja's and Haverkamp's curves have m = 1
    return _van_genuchten(shape, m, x)


@inline
def _van_genuchten_integral(n: float, q: float, x: float) -> tuple[float, float]:
    """A / B = 1 − (1 − S^(1/m))^m."""
    m = 1 - q / n
    if n * x > 40:  # it is m (α s)^−n to rounding, as in equation 25
        return math.log(m) - n * x, -n
    log_drained = -m * _softplus(-n * x)  # of (1 − S^(1/m))^m
    if log_drained > _LOG_HALF:
        log_ratio = math.log(-math.expm1(log_drained))
    else:
        log_ratio = math.log1p(-math.exp(log_drained))
    return log_ratio, -m * n * math.exp(log_drained - log_ratio - _softplus(n * x))


@inline
def _mode_integral(kind: float, shape: float, q: float, x: float) -> tuple[float, float]:
    """log (Aᵢ / Bᵢ) of Table 1, and its slope."""
    if kind == BC:  # (s / hb)^−(λ + q)
        return _brooks_corey(shape + q, x)
    if kind == KO:  # Q(ln(s / hm) / σ + q σ)
        return mode_saturation(KO, shape, q, x + q * shape * shape)
    return _van_genuchten_integral(shape, q, x)


@kernel
def _sum_of_modes(soil: Floats, log_suction: float, weighted_by: int) -> tuple[float, float]:
    """The logarithm of Σ wᵢ Sᵢ by WEIGHT, or of Σ wᵢ Aᵢ / Σ wᵢ Bᵢ by _FLOW_SHARE, and its slope."""
    q = soil[Q]
    largest = _LOWEST  # the sums are kept relative to their largest term, so as not to underflow
    total = 0.0
    weighted_slopes = 0.0
    below_one = 0.0  # the sum less 1, which keeps its digits near saturation
    for mode in range(MODES, soil.size, MODE_SIZE):
        kind = soil[mode + KIND]
        shape = soil[mode + SHAPE]
        x = log_suction - soil[mode + LOG_HEAD]
        if weighted_by == WEIGHT:
            log_term, slope = mode_saturation(kind, shape, q, x)
        else:
            log_term, slope = _mode_integral(kind, shape, q, x)
        if soil.size == MODES + MODE_SIZE:
            return log_term, slope

        weight = soil[mode + weighted_by]
        if weight > 0:
            if log_term > largest:
                rescale = math.exp(largest - log_term)
                total *= rescale
                weighted_slopes *= rescale
                largest = log_term
            term = weight * math.exp(log_term - largest)
            total += term
            weighted_slopes += term * slope
            below_one += weight * math.expm1(log_term)
    log_sum = math.log1p(below_one) if below_one > -0.5 else largest + math.log(total)
    return log_sum, weighted_slopes / total


@kernel
def log_saturation(soil: Floats, log_suction: float) -> tuple[float, float]:
    """log Se (48) and its slope. With an air entry, Se is divided by its value there (55)."""
    log_se, slope = _sum_of_modes(soil, log_suction, WEIGHT)
    if log_se > soil[_LOG_SE_AT_ENTRY]:
        return 0.0, 0.0
    return log_se - soil[_LOG_SE_AT_ENTRY], slope


@kernel
def log_conductivity(soil: Floats, log_suction: float) -> tuple[float, float]:
    """log (K / Ks) (53) and its slope. With an air entry, K is divided by its value there (56)."""
    law = soil[K_LAW]
    if law == GENERAL:
        p = soil[P]
        r = soil[R]
        log_se, se_slope = _sum_of_modes(soil, log_suction, WEIGHT)
        log_k = p * log_se
        slope = p * se_slope
        if r:  # Kozeny's law has none
            log_ratio, ratio_slope = _sum_of_modes(soil, log_suction, _FLOW_SHARE)
            log_k += r * log_ratio
            slope += r * ratio_slope
    else:  # Haverkamp's and Gardner's conductivities have the form of their retention curves
        scale = soil[K_SCALE] or soil[MODES + SCALE]
        shape = soil[K_SHAPE]
        x = log_suction - log_head(law, scale, shape)
        log_k, slope = mode_saturation(law, shape, 0.0, x)

    air_entry = soil[AIR_ENTRY]
    if air_entry and log_suction < math.log(air_entry):
        return 0.0, 0.0
    return log_k - soil[_LOG_K_AT_ENTRY], slope


@kernel
def lowest_p(soil: Floats) -> float:
    """The p of equation 53 below which K would rise, at some suction, as the soil dries.

    It is −r / m for van Genuchten's curve. For the others, the slopes of the equation's two
    factors are compared all along the curve. The soil must have passed through `prepare`.
    """
    r = soil[R]
    if soil.size == MODES + MODE_SIZE and soil[MODES + KIND] == VG:
        m = 1 - soil[Q] / soil[MODES + SHAPE]
        return float(-r / m)
    least_ratio = math.inf
    for log_suction in np.linspace(-5.0, DRIEST_LOG_SUCTION, 236):
        _, se_slope = _sum_of_modes(soil, log_suction, WEIGHT)
        if se_slope < -1e-6 and math.exp(log_suction) >= soil[AIR_ENTRY]:
            _, ratio_slope = _sum_of_modes(soil, log_suction, _FLOW_SHARE)
            least_ratio = min(least_ratio, ratio_slope / se_slope)
    return float(-r * least_ratio)


@kernel
def log_head(kind: float, scale: float, shape: float) -> float:
    """The logarithm of a mode's own head, from the parameter by which its law gives that."""
    if kind in (BC, KO):  # hb or hm
        return math.log(scale)
    if kind == HAVERKAMP:  # a^(1/β)
        return math.log(scale) * (1 / shape)
    return -math.log(scale)  # 1 / α


@inline
def _log_integral_factor(kind: float, shape: float, q: float) -> float:
    """The logarithm of Bᵢ in Table 1, but for its factor head^−q."""
    if kind == BC:  # 1 / (1 + q / λ)
        return -math.log1p(q / shape)
    if kind == KO:  # exp(q² σ² / 2)
        return 0.5 * (q * shape) ** 2
    return 0.0


@inline
def _normalise_flow_shares(soil: Floats) -> None:
    """Turn each mode's log (wᵢ Bᵢ) into its share of their sum."""
    places = range(MODES + _FLOW_SHARE, soil.size, MODE_SIZE)
    largest = _LOWEST
    for place in places:
        largest = max(largest, soil[place])
    total = 0.0
    for place in places:
        soil[place] = math.exp(soil[place] - largest)
        total += soil[place]
    for place in places:
        soil[place] /= total


@kernel
def prepare(soil: Floats) -> bool:
    """Fill in the constants that follow from the parameters. False if those make no soil."""
    q = soil[Q]
    weight_left = 1.0
    for mode in range(MODES, soil.size, MODE_SIZE):
        kind = soil[mode + KIND]
        shape = soil[mode + SHAPE]
        if mode + MODE_SIZE == soil.size:
            soil[mode + WEIGHT] = max(weight_left, 0.0)
        weight = soil[mode + WEIGHT]
        weight_left -= weight
        if weight_left < -1e-12 or (kind == VG and shape <= q):
            return False

        if soil[COMMON_HEAD]:
            log_mode_head = math.log(soil[COMMON_HEAD])
        else:
            log_mode_head = log_head(kind, soil[mode + SCALE], shape)
        soil[mode + LOG_HEAD] = log_mode_head
        log_factor = _log_integral_factor(kind, shape, q)
        soil[mode + _FLOW_SHARE] = math.log(weight + 1e-300) - q * log_mode_head + log_factor
    _normalise_flow_shares(soil)

    soil[_LOG_SE_AT_ENTRY] = 0.0
    soil[_LOG_K_AT_ENTRY] = 0.0
    if soil[AIR_ENTRY]:
        log_entry = math.log(soil[AIR_ENTRY])
        soil[_LOG_K_AT_ENTRY] = log_conductivity(soil, log_entry)[0]
        soil[_LOG_SE_AT_ENTRY] = log_saturation(soil, log_entry)[0]
    return bool(soil[THETA_R] < soil[THETA_S])


@kernel
def log_suction_at(soil: Floats, theta: float) -> float:
    """The logarithm of the suction at which the soil holds θ.

    It is found by Newton's method on log(−log Se), which is nearly straight, inside a bracket.
    """
    theta_r = soil[THETA_R]
    theta_s = soil[THETA_S]
    if theta <= theta_r:
        return math.inf
    if theta >= theta_s:
        return -math.inf
    if math.isnan(theta):
        return math.nan

    below_one = (theta - theta_s) / (theta_s - theta_r)  # Se − 1
    if below_one > -0.5:
        target = math.log1p(below_one)
    else:
        target = math.log((theta - theta_r) / (theta_s - theta_r))

    low = -700.0
    high = 700.0
    guess = soil[MODES + LOG_HEAD] + 0.1
    for iteration in range(200):
        log_se, slope = log_saturation(soil, guess)
        if log_se > target:
            low = guess
        else:
            high = guess
        step = math.inf
        if log_se < 0 and slope < 0:
            step = math.log(target / log_se) * log_se / slope
        if abs(step) < 1e-14 * (1 + abs(guess)) or high - low < 1e-14:
            break
        # Every eighth step halves the bracket, since Newton's method may cycle in a mix.
        if low < guess + step < high and iteration % 8 < 7:
            guess += step
        else:
            guess = 0.5 * (low + high)
    return float(guess)


@kernel
def state(soil: Floats, head: float) -> tuple[float, float, float, float]:
    """θ, dθ/dh, K and dK/dh at a pressure head h in cm, which is negative when unsaturated."""
    theta_r = soil[THETA_R]
    theta_s = soil[THETA_S]
    ks = soil[KS]
    if head >= 0:
        return theta_s, 0.0, ks, 0.0
    if head == -math.inf:
        return theta_r, 0.0, 0.0, 0.0

    log_suction = math.log(-head)
    log_se, se_slope = log_saturation(soil, log_suction)
    log_relative_k, k_slope = log_conductivity(soil, log_suction)
    mobile_water = (theta_s - theta_r) * math.exp(log_se)
    if log_se > _LOG_HALF:
        theta = theta_s + (theta_s - theta_r) * math.expm1(log_se)
    else:
        theta = theta_r + mobile_water
    k = ks * math.exp(log_relative_k)
    return theta, mobile_water * se_slope / head, k, k * k_slope / head


@kernel
def states(soil: Floats, heads: Floats) -> Floats:
    """The four values of `state` as rows, with a column for each head."""
    table = np.empty((4, heads.size))
    for column in range(heads.size):
        theta, capacity, k, k_slope = state(soil, heads[column])
        table[0, column] = theta
        table[1, column] = capacity
        table[2, column] = k
        table[3, column] = k_slope
    return table


@kernel
def heads_at(soil: Floats, thetas: Floats) -> Floats:
    """The pressure head in cm at each water content."""
    return np.array([0.0 - math.exp(log_suction_at(soil, theta)) for theta in thetas])
