"""Level-pool routing. Outflow is linear in volume between the rows of a table, so each step is solved exactly."""

import math

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import inline, kernel

_PIECES = 128  # into which the steepest step of a linear inflow is cut


@inline
def _advance(table: Floats, row: int, volume: float, inflow: float, left: float) -> tuple[int, float, float, float]:
    """The row and volume after `left` seconds, the water that left, and how much of that spilled."""
    out = spilled = 0.0
    last = table.shape[0] - 2
    while left > 0:
        slope = table[row, 3]
        flow = table[row, 1] + slope * (volume - table[row, 0])
        net = inflow - flow
        edge = row + 1 if net > 0 else row
        if net == 0 or (edge > last and volume >= table[edge, 0]):  # level, or overflowing
            beside = table[row, 2] + table[row, 4] * (volume - table[row, 0])
            return row, volume, out + inflow * left, spilled + (beside + net) * left
        room = table[edge, 0] - volume
        time = left
        if abs(room) < abs(net) * left and slope * room / net < 1:
            time = min(-math.log1p(-slope * room / net) / slope if slope > 0 else room / net, left)
        change = room
        if time >= left:
            change = -net * math.expm1(-slope * left) / slope if slope > 0 else net * left
        gone = inflow * time - change
        out += gone
        spilled += table[row, 2] * time + (table[row, 4] / slope * (gone - table[row, 1] * time) if slope > 0 else 0.0)
        if time < left:
            volume = table[edge, 0]
            if edge == 0:
                break
            row = min(row + 1, last) if net > 0 else row - 1
        else:
            volume += change
        left -= time
    return row, volume, out, spilled


@kernel
def level_pool(
    table: Floats,
    flow: Floats,
    step: float,
    linear: bool,
    volume: float,
    bounds: Array,
    dead: float,
    base: float,
    apart: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Route `flow` through a table of volume, outflow, its spilling part, and the slopes of those two.

    Returns the highest and the last volume of each stretch of steps between `bounds`; the volume and the time in
    steps of each event's peak; and the water that left, that spilled, and the highest outflow over the top.
    Two peaks are one event unless they are `apart` steps apart and the water above `base` halves between them.
    Below `dead` none leaves.
    """
    tops, ends, count = np.zeros(bounds.size - 1), np.zeros(bounds.size - 1), 0
    peaks = np.zeros((int((bounds[-1] - bounds[0]) / apart) + 2, 2))
    row = min(max(np.searchsorted(table[:, 0], volume, "right") - 1, 0), table.shape[0] - 2)
    out = spilled = over = 0.0
    peak, when, trough, largest = base, -apart, base, flow.max() if linear else 1.0
    for stretch in range(bounds.size - 1):
        top = volume
        for at in range(bounds[stretch], bounds[stretch + 1]):
            rise = flow[at + 1] - flow[at] if linear else 0.0
            if flow[at] == 0 and rise == 0 and volume <= dead:
                continue
            pieces = 1 + int(_PIECES * math.sqrt(abs(rise) / largest)) if rise != 0 else 1
            for piece in range(pieces):
                before, inflow = volume, flow[at] + rise * (piece + 0.5) / pieces
                row, volume, gone, lost = _advance(table, row, volume, inflow, step / pieces)
                out, spilled, top = out + gone, spilled + lost, max(top, volume)
                if volume >= table[-1, 0]:
                    over = max(over, inflow)
                if dead < volume < dead + 1e-9 * table[1, 0] and inflow == 0:
                    out, volume = out + volume - dead, dead
                if volume <= before * (1 + 1e-12):
                    trough = min(trough, volume)
                    continue
                now = at + (piece + 1) / pieces
                if (
                    peak > base
                    and volume > base
                    and 2 * (trough - base) < min(peak, volume) - base
                    and now - when >= apart
                ):
                    peaks[count, 0], peaks[count, 1], count, peak = peak, when, count + 1, base
                if volume > peak:
                    peak, when, trough = volume, now, volume
        tops[stretch], ends[stretch] = top, volume
    if peak > base:
        peaks[count, 0], peaks[count, 1], count = peak, when, count + 1
    return tops, ends, peaks[:count], np.array([out, spilled, over])


def table_of(volumes: Floats, flows: Floats, spills: Floats) -> Floats:
    slopes = [np.append(np.diff(each) / np.diff(volumes), 0) for each in (flows, spills)]
    return np.column_stack([volumes, flows, spills, *slopes])
