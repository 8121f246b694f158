"""The water balance of each node: S ∂h/∂t = ∇·(T ∇h) + sources (Aoki, equation 3.2.1).

The aquifer is a network. A *link* carries water between two nodes: it is an edge of the mesh, a way
through a wall, or the way into a well, which is a node of its own. A *term* is a flow into one node
from outside, such as a well, recharge or a river.

Every term obeys one rule. It holds the head at a level, for as long as that takes an inflow between
a least and a greatest value. Otherwise it gives the limit that it has reached.

======  ==========================  ==============  ==============================
kind    level                       least inflow    greatest inflow
======  ==========================  ==============  ==============================
HELD    the fixed head              none            none
RIVER   the stage                   none            conductance × (stage − bed)
DRAIN   the drain's level           none            0
SOURCE  where pumping must stop     its rate (< 0)  0
SOURCE  where recharge must stop    0               its rate (> 0)
======  ==========================  ==============  ==============================

Everything is in metres and days.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import inline, kernel

HELD = 0
RIVER = 1
DRAIN = 2
SOURCE = 3

# The modes of a term: at its least inflow, holding its level, or at its greatest inflow.
LOW = -1
HOLDING = 0
HIGH = 1
_TO_BE_CHECKED = 2
"""Marks a holding term between the two passes of `imbalance`."""

_FOR_CONFINED, _FOR_UNCONFINED, _BY_H_I, _BY_H_J = range(4)
"""The rows that `link_flows` fills."""

PIN = 1e25
"""A diagonal entry so large that it fixes a node's head."""
NO_SERIES = -1
_SAME_HEAD_M = 1e-9
_SAME_FLOW_M3_D = 1e-11


class Network(NamedTuple):
    """The constants of the links and of the nodes.

    Attributes
    ----------
    ends
        The two nodes of each link. The first has the higher bottom.
    confined
        A link's conductance, in m²/d.
    unconfined
        Its further conductance for each metre of saturated thickness, in m/d.
    crest
        Only the head above its crest drives a link. Except over a dam, it is minus infinity.
    bottom, top
        The base of the aquifer at each node, and the height at which it is full.
    elastic, drainable
        A node's storage for a metre of head, in m²: at any head, and further while below the top.
    sill
        The base of a link that ends on a step in the base, where the node has the foot of the
        step. For other links it is minus infinity.
    """

    ends: Array
    confined: Floats
    unconfined: Floats
    crest: Floats
    bottom: Floats
    top: Floats
    elastic: Floats
    drainable: Floats
    sill: Floats


class Terms(NamedTuple):
    """The flows into nodes from outside, with one entry in each array for each term.

    Attributes
    ----------
    node, kind
        Where the term acts, and which of HELD, RIVER, DRAIN and SOURCE it is.
    series
        The number of the series in time that drives it.
    account
        The number of the line of the budget under which its flow is summed.
    offset
        The level is the series plus this. For a SOURCE, the inflow is the series times this.
    conductance
        In m²/d. It is infinite if the term holds its level exactly.
    floor
        The bed of a river, or the head at which a source stops taking water.
    ceiling
        The head at which a source stops giving water.
    lift
        The number of the series that is added to `floor`, for a bed that moves, or NO_SERIES.
    """

    node: Array
    kind: Array
    series: Array
    account: Array
    offset: Floats
    conductance: Floats
    floor: Floats
    ceiling: Floats
    lift: Array


def terms_at(
    nodes: Array,
    kind: int,
    *,
    series: int = 0,
    account: int = 0,
    offset: Floats | float = 0.0,
    conductance: Floats | float = math.inf,
    floor: Floats | float = -math.inf,
    ceiling: float = math.inf,
    lift: int = NO_SERIES,
) -> Terms:
    """Terms of one kind, one at each of the nodes. By default they hold their level exactly."""
    count = nodes.size
    return Terms(
        node=nodes.astype(np.int64),
        kind=np.full(count, kind, np.int64),
        series=np.full(count, series, np.int64),
        account=np.full(count, account, np.int64),
        offset=np.full(count, offset, float),
        conductance=np.full(count, conductance, float),
        floor=np.full(count, floor, float),
        ceiling=np.full(count, ceiling, float),
        lift=np.full(count, lift, np.int64),
    )


@inline
def _fall(h_i: float, h_j: float, crest: float) -> float:
    """The fall in head from node i to node j, as far as it lies above the crest."""
    return max(h_i, crest) - max(h_j, crest)


@inline
def _dupuit(
    h_i: float, h_j: float, z_i: float, z_j: float, top_i: float, top_j: float
) -> tuple[float, float, float]:
    """Dupuit's flow from node i to node j for unit conductance, and its derivatives in h_i and h_j.

    The flow is the mean saturated thickness b times the fall in head h, which is exact on a flat
    base z. A film on a steep base runs down by its own thickness, so that a dry node gives nothing.
    """
    depth_i = max(h_i - z_i, 0.0)
    depth_j = max(h_j - z_j, 0.0)
    b_i = min(depth_i, top_i - z_i)
    b_j = min(depth_j, top_j - z_j)
    db_i = 1.0 if z_i <= h_i < top_i else 0.0
    db_j = 1.0 if z_j <= h_j < top_j else 0.0
    drop = z_i - z_j
    # A time step may leave a dry node's head a little below its base. With abs, the two forms
    # meet in that case too.
    is_film = drop > abs(h_i - z_i) + abs(h_j - z_j)
    if is_film and depth_i == b_i and depth_j == b_j:
        return b_i * drop, db_i * drop, 0.0
    b = 0.5 * (b_i + b_j)
    fall = h_i - h_j
    return b * fall, b + 0.5 * db_i * fall, 0.5 * db_j * fall - b


@inline
def _over_sill(
    h_i: float, h_j: float, z_i: float, z_j: float, top_i: float, top_j: float, sill: float
) -> tuple[float, float, float]:
    """As `_dupuit`, on a base no lower than the sill. Water falls freely to a head below it."""
    if sill <= z_j:
        return _dupuit(h_i, h_j, z_i, z_j, top_i, top_j)
    flow, by_h_i, by_h_j = _dupuit(
        h_i=max(h_i, sill),
        h_j=max(h_j, sill),
        z_i=max(z_i, sill),
        z_j=sill,
        top_i=max(top_i, sill),
        top_j=max(top_j, sill),
    )
    return flow, by_h_i * (h_i >= sill), by_h_j * (h_j >= sill)


@kernel
def link_flows(net: Network, h: Floats, out: Floats) -> None:
    """Fill four rows of `out`, with a column for each link.

    They are the flow for unit `confined`, the flow for unit `unconfined`, and the derivatives of
    the whole flow in the heads of the first and the second end.
    """
    ends = net.ends
    confined = net.confined
    unconfined = net.unconfined
    crest = net.crest
    bottom = net.bottom
    top = net.top
    sill = net.sill
    for link in range(len(ends)):
        i = ends[link, 0]
        j = ends[link, 1]
        h_i = h[i]
        h_j = h[j]
        out[_FOR_CONFINED, link] = _fall(h_i, h_j, crest[link])
        out[_FOR_UNCONFINED, link] = 0.0
        out[_BY_H_I, link] = confined[link] * (h_i >= crest[link])
        out[_BY_H_J, link] = -confined[link] * (h_j >= crest[link])
        if unconfined[link] != 0:
            flow, by_h_i, by_h_j = _over_sill(
                h_i, h_j, bottom[i], bottom[j], top[i], top[j], sill[link]
            )
            out[_FOR_UNCONFINED, link] = flow
            out[_BY_H_I, link] += unconfined[link] * by_h_i
            out[_BY_H_J, link] += unconfined[link] * by_h_j


@inline
def _volume(elastic: float, drainable: float, top: float, h: float, datum: float) -> float:
    """The water in a node beyond that at the head `datum`."""
    return elastic * (h - datum) + drainable * (min(h, top) - min(datum, top))


@kernel
def volumes(net: Network, h: Floats, datum: Floats) -> Floats:
    """The water at each node beyond that at the heads `datum`, in m³."""
    top = net.top
    elastic = net.elastic
    drainable = net.drainable
    stored = np.empty(h.size)
    for node in range(h.size):
        stored[node] = _volume(elastic[node], drainable[node], top[node], h[node], datum[node])
    return stored


@inline
def _start_with_storage(
    net: Network,
    h: Floats,
    datum: Floats,
    past: Floats,
    rate: float,
    residual: Floats,
    diagonal: Floats,
) -> None:
    """Fill `residual` with the water that storage releases in a day, and `diagonal` to match."""
    top = net.top
    elastic = net.elastic
    drainable = net.drainable
    for node in range(h.size):
        stored = _volume(elastic[node], drainable[node], top[node], h[node], datum[node])
        capacity = elastic[node] + drainable[node] * (h[node] < top[node])
        residual[node] = rate * (past[node] - stored)
        diagonal[node] = rate * capacity


@inline
def _add_link_flows(net: Network, h: Floats, residual: Floats) -> None:
    """Take each link's flow from the residual of its first node, and add it to the second's."""
    ends = net.ends
    confined = net.confined
    unconfined = net.unconfined
    crest = net.crest
    bottom = net.bottom
    top = net.top
    sill = net.sill
    for link in range(len(ends)):
        # Unsigned indices spare a test for negative ones.
        i = numba.uintp(ends[link, 0])
        j = numba.uintp(ends[link, 1])
        flow = confined[link] * _fall(h[i], h[j], crest[link])
        if unconfined[link] != 0:
            dupuit, _, _ = _over_sill(h[i], h[j], bottom[i], bottom[j], top[i], top[j], sill[link])
            flow += unconfined[link] * dupuit
        residual[i] -= flow
        residual[j] += flow


@inline
def _limits(terms: Terms, term: int, values: Floats) -> tuple[float, float, float]:
    """A term's level, and its least and greatest inflow, as in the table above."""
    kind = terms.kind[term]
    value = values[terms.series[term]]
    offset = terms.offset[term]
    conductance = terms.conductance[term]
    ceiling = terms.ceiling[term]
    lift = terms.lift[term]
    floor = terms.floor[term] + (values[lift] if lift != NO_SERIES else 0.0)
    if kind == SOURCE:
        inflow = value * offset
        if inflow < 0:
            return floor, inflow, 0.0
        return ceiling, 0.0, inflow
    level = value + offset
    if kind == DRAIN:
        return level, -math.inf, 0.0
    if kind == RIVER:
        return level, -math.inf, conductance * max(level - floor, 0.0)
    return level, -math.inf, math.inf


@inline
def _could_hold(mode: int, shortfall: float, conductance: float, least: float, most: float) -> bool:
    """Whether a term at a limit would come off it, with the head a `shortfall` below its level."""
    if not abs(shortfall) > _SAME_HEAD_M:
        return False
    inflow = conductance * shortfall
    return inflow > least if mode == LOW else inflow < most


@inline
def _add_term_flows(
    terms: Terms,
    values: Floats,
    h: Floats,
    modes: Array,
    switch: bool,
    residual: Floats,
    diagonal: Floats,
    flows: Floats,
) -> int:
    """The first pass: every flow that follows from the node's own head."""
    changes = 0
    for term in range(modes.size):
        node = terms.node[term]
        mode = modes[term]
        conductance = terms.conductance[term]
        level, least, most = _limits(terms, term, values)
        shortfall = level - h[node]
        if least == most or math.isinf(level):  # The term has no choice.
            mode = LOW if level < 0 or least == most else HIGH
            modes[term] = mode
        elif switch and mode != HOLDING and _could_hold(mode, shortfall, conductance, least, most):
            modes[term] = HOLDING
            changes += 1

        if mode == LOW:
            flows[term] = least
        elif mode == HIGH:
            flows[term] = most
        elif conductance < math.inf:
            flows[term] = conductance * shortfall
            diagonal[node] += conductance
        else:
            flows[term] = 0.0
        residual[node] += flows[term]
        if mode == HOLDING:
            modes[term] = _TO_BE_CHECKED
    return changes


@inline
def _hold_levels(
    terms: Terms,
    values: Floats,
    h: Floats,
    modes: Array,
    switch: bool,
    residual: Floats,
    diagonal: Floats,
    flows: Floats,
) -> int:
    """The second pass: a term that fixes a head supplies whatever its node still lacks."""
    changes = 0
    for term in range(modes.size):
        if modes[term] != _TO_BE_CHECKED:
            continue
        node = terms.node[term]
        mode = HOLDING
        level, least, most = _limits(terms, term, values)
        shortfall = level - h[node]
        if terms.conductance[term] == math.inf:
            if diagonal[node] < PIN:
                flows[term] = -residual[node]
                residual[node] = PIN * shortfall
                diagonal[node] = PIN
            elif switch and terms.kind[term] != HELD and abs(shortfall) > _SAME_HEAD_M:
                mode = HIGH if shortfall > 0 else LOW  # Another term holds the node elsewhere.
        is_within = least - _SAME_FLOW_M3_D <= flows[term] <= most + _SAME_FLOW_M3_D
        if switch and mode == HOLDING and not is_within:
            mode = LOW if flows[term] < least else HIGH
        modes[term] = mode
        if mode != HOLDING:
            changes += 1
    return changes


@kernel
def imbalance(
    net: Network,
    terms: Terms,
    values: Floats,
    h: Floats,
    datum: Floats,
    past: Floats,
    rate: float,
    modes: Array,
    switch: bool,
    left: Floats,
    diagonal: Floats,
    flows: Floats,
) -> int:
    """The residual of each node's balance: inflow − rate × (volume above `datum` − `past`).

    Parameters
    ----------
    values
        The present value of each series.
    h
        The heads.
    datum, past, rate
        The heads at the start of the time step, the volume that an earlier stage carries over, and
        one over the stage's length in days. In a steady state the rate is zero.
    modes, switch
        The mode of each term. With `switch`, a term in the wrong mode moves on to the next.
    left
        Is filled with the residuals. That of a fixed head is PIN times the way to its level.
    diagonal
        Is filled with minus the derivative of each residual in its own head, without the links.
    flows
        Is filled with each term's inflow.

    Returns
    -------
    int
        The number of terms that changed their mode.
    """
    _start_with_storage(net, h, datum, past, rate, left, diagonal)
    _add_link_flows(net, h, left)
    released = _add_term_flows(
        terms, values, h, modes, switch, residual=left, diagonal=diagonal, flows=flows
    )
    limited = _hold_levels(
        terms, values, h, modes, switch, residual=left, diagonal=diagonal, flows=flows
    )
    return released + limited
