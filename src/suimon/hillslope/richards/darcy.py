"""Darcy's law between two points, in one soil or across a contact (Hatta et al., equation 2).

Each function returns a flux and its derivatives with respect to the variable u of `table`, which
Newton's method needs. A flux is for a unit shape factor: multiply it by area over distance.
"""

import math

from suimon.core.arrays import Array, Floats
from suimon.hillslope.richards.table import D_HEAD, D_K, HEAD, PHI, PRESSURE, K, look_up_head
from suimon.numerics.lanes import inline, kernel

_MOST_CONTACT_ITERATIONS = 100


@inline
def darcy(states: Floats, i: int, j: int, fall: float) -> tuple[float, float, float]:
    """The flux q from point i to point j, which lies `fall` lower, with ∂q/∂u at i and at j.

        q = K̄ fall − (Φj − Φi),  where K̄ = (Φj − Φi) / (hj − hi)

    K̄ is the mean conductivity over the heads between the two, which is of second order and exact
    at rest. Steady flow into wetter soil cannot exceed the upper point's own free drainage, nor
    fall short of it into drier soil. Holding the flux to that bound stops the oscillations of a
    plain mean where gravity outruns capillarity.

    Where just one point is saturated, the flux is found as if it were barely saturated, and is
    then corrected for its pressure.
    """
    k_i = states[i, K]
    k_j = states[j, K]
    dk_du_i = states[i, D_K]
    dk_du_j = states[j, D_K]
    dh = states[j, HEAD] - states[i, HEAD]

    only_i_saturated = states[i, PRESSURE] >= 0 > states[j, PRESSURE]
    only_j_saturated = states[j, PRESSURE] >= 0 > states[i, PRESSURE] and dh < fall
    pressure_i = states[i, PRESSURE] if only_i_saturated else 0.0
    pressure_j = states[j, PRESSURE] if only_j_saturated else 0.0
    dh_du_i = 0.0 if only_i_saturated else states[i, D_HEAD]
    dh_du_j = 0.0 if only_j_saturated else states[j, D_HEAD]

    dh += pressure_i - pressure_j
    dk = k_j - k_i
    dphi = states[j, PHI] - states[i, PHI] + k_i * pressure_i - k_j * pressure_j
    dphi_du_i = k_i * dh_du_i
    dphi_du_j = k_j * dh_du_j

    if abs(dphi) > 1e-7 * states[i, PHI] and dh != 0:
        mean_k = dphi / dh
        dmean_du_i = (mean_k * dh_du_i - dphi_du_i) / dh
        dmean_du_j = (dphi_du_j - mean_k * dh_du_j) / dh
    else:  # the heads are so near that the quotient would be rounding
        mean_k = k_i + 0.5 * dk
        dmean_du_i = 0.5 * dk_du_i
        dmean_du_j = 0.5 * dk_du_j
        dphi = mean_k * dh

    if abs(dk) > 1e-9 * k_i:
        is_bounded = fall * abs(mean_k - k_i) > abs(dphi)
    else:  # the same test, in the limit of equal heads
        is_bounded = fall * (dk_du_i + dk_du_j) > 2 * (dphi_du_i + dphi_du_j)

    if is_bounded:
        q = fall * k_i
        dq_du_i = fall * dk_du_i
        dq_du_j = 0.0
    else:
        q = fall * mean_k - dphi
        dq_du_i = fall * dmean_du_i + dphi_du_i
        dq_du_j = fall * dmean_du_j - dphi_du_j

    if only_i_saturated:  # its pressure adds to the flux
        q += k_i * pressure_i
        dq_du_i = k_i * states[i, D_HEAD]
    elif only_j_saturated:  # its pressure takes away a share of the driving head
        driving_head = fall - dh
        conductivity = q / driving_head
        share_left = 1 - pressure_j / driving_head
        q *= share_left
        dq_du_i = dq_du_i * share_left + conductivity * (1 - share_left) * dh_du_i
        dq_du_j = -conductivity * states[j, D_HEAD]
    return q, dq_du_i, dq_du_j


@kernel
def across_contact(
    tables: Floats,
    soils: Array,
    rows: Array,
    states: Floats,
    i: int,
    j: int,
    contact: int,
    fall: float,
    share_i: float,
) -> tuple[float, float, float]:
    """As `darcy`, where cells i and j are of different soils and `share_i` of the way lies in i.

    The head at the contact is that at which both soils pass the same flux, each by its own law.
    Newton's method finds it within a bracket, starting from the last one. The rows `contact` and
    `contact + 1` of `states` hold the states of the two soils there.
    """
    above = contact
    below = contact + 1
    share_j = 1 - share_i
    fall_i = fall * share_i
    fall_j = fall * share_j

    # The head lies between those at which nothing would flow in one soil or in the other.
    at_rest_with_i = states[i, HEAD] + fall_i
    at_rest_with_j = states[j, HEAD] - fall_j
    low = min(at_rest_with_i, at_rest_with_j)
    high = max(at_rest_with_i, at_rest_with_j)
    last_head = min(states[above, HEAD], states[below, HEAD])
    head = min(max(last_head, low), high)

    last_move = math.inf
    for _ in range(_MOST_CONTACT_ITERATIONS):
        look_up_head(tables, soils[i], head, rows, states, above)
        look_up_head(tables, soils[j], head, rows, states, below)
        arriving, dq_du_i, dq_du_above = darcy(states, i, above, fall_i)
        leaving, dq_du_below, dq_du_j = darcy(states, below, j, fall_j)
        arriving /= share_i
        leaving /= share_j

        # How the flux on each side answers a change of the head at the contact.
        conductance_i = _conductance(-dq_du_above, states[above, D_HEAD], share_i)
        conductance_j = _conductance(dq_du_below, states[below, D_HEAD], share_j)
        conductance = conductance_i + conductance_j

        if arriving > leaving:
            low = head
        else:
            high = head
        residual = arriving - leaving
        move = residual / conductance
        if min(abs(move), high - low) <= 1e-10 * abs(head):
            break
        if abs(residual) <= 1e-8 * abs(arriving):
            break

        new_head = head + move
        if not (low <= new_head <= high and abs(move) < 0.5 * last_move):
            new_head = _middle(low, high)
        last_move = abs(new_head - head)
        head = new_head

    weight_i = conductance_j / conductance
    weight_j = conductance_i / conductance
    q = weight_i * arriving + weight_j * leaving
    return q, weight_i * dq_du_i / share_i, weight_j * dq_du_j / share_j


@inline
def _conductance(dq_du: float, dh_du: float, share: float) -> float:
    """∂q/∂h over a share of the way, kept above zero so that it can divide."""
    return max(dq_du / (dh_du + 1e-300) / share, 1e-200)


@inline
def _middle(low: float, high: float) -> float:
    """The head at which to split a bracket, where Newton's step is of no use."""
    if low < 0 < high:
        return 0.0
    if high > 0:
        return 0.5 * (low + high)
    # Conductivity follows the logarithm of suction, so suctions are split at their geometric mean.
    if high == 0:
        high = 1e-12 * low
    return -math.sqrt(low * high)
