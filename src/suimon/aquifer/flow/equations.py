"""The water balance of each node: S ∂h/∂t = ∇·(T ∇h) + sources (Aoki 3.2.1), as flows along links and through terms.

A link is an edge of the mesh, a way through a wall, or the way into a well, which is a node of its own. A term is a
flow at one node that is either fixed, or that holds the head at a level for as long as it stays within two limits.
"""

import math
from typing import NamedTuple

import numba

from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import inline, kernel

HELD, RIVER, DRAIN, SOURCE = range(4)
LOW, HOLDING, HIGH = -1, 0, 1
"""The modes of a term."""
PIN = 1e25


class Network(NamedTuple):
    """Links run from the end with the higher bottom. In metres and days."""

    ends: Array
    confined: Floats
    """Flow for a metre of head."""
    unconfined: Floats
    """The same for each metre of saturated thickness."""
    crest: Floats
    """A link with a crest carries only the head above it."""
    bottom: Floats
    top: Floats
    elastic: Floats
    drainable: Floats
    """Volume for a metre of head: anywhere, and below the top."""
    sill: Floats
    """The base of a link that ends at a step in the base, whose node has the foot of the step. Else minus infinity."""


class Terms(NamedTuple):
    """A term follows its `series`, which is its level less `offset`, or for a SOURCE its inflow over `offset`."""

    node: Array
    kind: Array
    series: Array
    account: Array
    offset: Floats
    conductance: Floats
    """Infinite if it holds its level exactly."""
    floor: Floats
    """The bed of a river, or the head at which a source stops taking."""
    ceiling: Floats
    """The head at which a source stops giving."""
    lift: Array
    """The series that is added to `floor`, for a bed that moves in time, or else -1."""


@inline
def _dupuit(
    h_i: float, h_j: float, z_i: float, z_j: float, top_i: float, top_j: float
) -> tuple[float, float, float]:
    """The mean saturated thickness times the fall in head, and its slopes.

    That is exact on a flat base. A film on a steep base runs down by its own thickness, so a dry node gives nothing.
    """
    wet_i, wet_j = max(h_i - z_i, 0.0), max(h_j - z_j, 0.0)
    b_i, b_j = min(wet_i, top_i - z_i), min(wet_j, top_j - z_j)
    d_i, d_j = 1.0 * (z_i <= h_i < top_i), 1.0 * (z_j <= h_j < top_j)
    # A step may leave a dry node's head a little below its base. The two forms meet here in that case too.
    if z_i - z_j > abs(h_i - z_i) + abs(h_j - z_j) and wet_i == b_i and wet_j == b_j:
        return b_i * (z_i - z_j), d_i * (z_i - z_j), 0.0
    mean, fall = 0.5 * (b_i + b_j), h_i - h_j
    return mean * fall, mean + 0.5 * d_i * fall, 0.5 * d_j * fall - mean


@inline
def _over_sill(
    h_i: float, h_j: float, z_i: float, z_j: float, top_i: float, top_j: float, sill: float
) -> tuple[float, float, float]:
    """As `_dupuit`, on a base no lower than the sill. Water falls freely to a head that is below it."""
    if sill <= z_j:
        return _dupuit(h_i, h_j, z_i, z_j, top_i, top_j)
    flow, by_i, by_j = _dupuit(
        max(h_i, sill), max(h_j, sill), max(z_i, sill), sill, max(top_i, sill), max(top_j, sill)
    )
    return flow, by_i * (h_i >= sill), by_j * (h_j >= sill)


@kernel
def link_flows(net: Network, h: Floats, out: Floats) -> None:
    """Rows: the flow for unit `confined`, that for unit `unconfined`, and the whole flow's slopes in the two heads."""
    ends, crest, bottom, top = net.ends, net.crest, net.bottom, net.top
    sills = net.sill
    for at in range(len(ends)):
        i, j = ends[at, 0], ends[at, 1]
        out[0, at], out[1, at] = max(h[i], crest[at]) - max(h[j], crest[at]), 0.0
        out[2, at], out[3, at] = (
            net.confined[at] * (h[i] >= crest[at]),
            -net.confined[at] * (h[j] >= crest[at]),
        )
        if net.unconfined[at] != 0:
            out[1, at], by_i, by_j = _over_sill(
                h[i], h[j], bottom[i], bottom[j], top[i], top[j], sills[at]
            )
            out[2, at] += net.unconfined[at] * by_i
            out[3, at] += net.unconfined[at] * by_j


@kernel
def volumes(net: Network, h: Floats, datum: Floats) -> Floats:
    """The water at each node beyond that at the heads `datum`."""
    held = net.elastic * (h - datum)
    for at in range(h.size):
        held[at] += net.drainable[at] * (min(h[at], net.top[at]) - min(datum[at], net.top[at]))
    return held


@inline
def _limits(
    kind: int, value: float, offset: float, conductance: float, floor: float, ceiling: float
) -> tuple[float, float, float]:
    """A term's level, and its least and greatest inflow."""
    if kind == SOURCE:
        inflow = value * offset
        return (floor, inflow, 0.0) if inflow < 0 else (ceiling, 0.0, inflow)
    level = value + offset
    return (
        level,
        -math.inf,
        0.0
        if kind == DRAIN
        else conductance * max(level - floor, 0.0)
        if kind == RIVER
        else math.inf,
    )


@kernel
def imbalance(
    net: Network, terms: Terms, values: Floats, h: Floats, datum: Floats, past: Floats, rate: float, modes: Array,
    switch: bool, left: Floats, diagonal: Floats, flows: Floats,
) -> int:  # fmt: skip
    """Fill `left` with each node's inflow less rate × (volume − `past`), and `flows` with each term's inflow.

    A node that a term holds exactly gets PIN times the way to its level. `diagonal` gets the slopes of storage and
    of the terms. With `switch`, a term in the wrong mode moves on by one, and the answer is how many did.
    """
    ends, confined, unconfined, crest, bottom, top = (
        net.ends,
        net.confined,
        net.unconfined,
        net.crest,
        net.bottom,
        net.top,
    )
    elastic, drainable, nodes, conductances = (
        net.elastic,
        net.drainable,
        terms.node,
        terms.conductance,
    )
    kinds, series, offsets, floors, ceilings = (
        terms.kind,
        terms.series,
        terms.offset,
        terms.floor,
        terms.ceiling,
    )
    lifts = terms.lift
    sills = net.sill
    for at in range(h.size):
        held = elastic[at] * (h[at] - datum[at]) + drainable[at] * (
            min(h[at], top[at]) - min(datum[at], top[at])
        )
        left[at], diagonal[at] = (
            rate * (past[at] - held),
            rate * (elastic[at] + drainable[at] * (h[at] < top[at])),
        )
    for at in range(len(ends)):
        i, j = (
            numba.uintp(ends[at, 0]),
            numba.uintp(ends[at, 1]),
        )  # unsigned, so that no negative index is tested for
        flow = confined[at] * (max(h[i], crest[at]) - max(h[j], crest[at]))
        if unconfined[at] != 0:
            flow += (
                unconfined[at]
                * _over_sill(h[i], h[j], bottom[i], bottom[j], top[i], top[j], sills[at])[0]
            )
        left[i] -= flow
        left[j] += flow
    changes = 0
    for at in range(nodes.size):
        node, conductance, mode = nodes[at], conductances[at], modes[at]
        floor = floors[at] + (values[lifts[at]] if lifts[at] >= 0 else 0.0)
        level, least, most = _limits(
            kinds[at], values[series[at]], offsets[at], conductance, floor, ceilings[at]
        )
        if least == most or math.isinf(level):
            modes[at] = mode = LOW if level < 0 or least == most else HIGH
        elif switch and mode != HOLDING:
            wanted = (
                conductance * (level - h[node])
                if conductance < math.inf
                else math.copysign(math.inf, level - h[node])
            )
            if abs(level - h[node]) > 1e-9 and (wanted > least if mode == LOW else wanted < most):
                modes[at], changes = HOLDING, changes + 1
        if mode != HOLDING:
            flows[at] = least if mode == LOW else most
        else:
            flows[at] = conductance * (level - h[node]) if conductance < math.inf else 0.0
            diagonal[node] += conductance if conductance < math.inf else 0.0
        left[node] += flows[at]
        modes[at] += 2 * (mode == HOLDING)  # marks it for the second pass
    for at in range(nodes.size):
        if modes[at] > HIGH:
            node, conductance, modes[at] = nodes[at], conductances[at], HOLDING
            floor = floors[at] + (values[lifts[at]] if lifts[at] >= 0 else 0.0)
            level, least, most = _limits(
                kinds[at], values[series[at]], offsets[at], conductance, floor, ceilings[at]
            )
            if conductance == math.inf and diagonal[node] < PIN:
                flows[at], left[node], diagonal[node] = -left[node], PIN * (level - h[node]), PIN
            elif (
                conductance == math.inf
                and kinds[at] != HELD
                and abs(level - h[node]) > 1e-9
                and switch
            ):
                modes[at], changes = (
                    HIGH if level > h[node] else LOW,
                    changes + 1,
                )  # another term holds the node
            if switch and modes[at] == HOLDING and not least - 1e-11 <= flows[at] <= most + 1e-11:
                modes[at], changes = LOW if flows[at] < least else HIGH, changes + 1
    return changes
