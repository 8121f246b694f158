"""Level-pool routing. Outflow is linear in volume between the rows of a table, so each step is solved exactly."""

import math

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import inline, kernel

EVEN = np.empty(0)
"""The `ticks` of an inflow whose steps are all alike."""

# A linear inflow is cut into constant pieces: this many, for a rise from nothing.
_RECORD_PIECES = 256
_FLOOD_PIECES = 4096


@inline
def _advance(
    table: Floats, row: int, volume: float, inflow: float, left: float
) -> tuple[int, float, float, float]:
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
        spilled += table[row, 2] * time + (
            table[row, 4] / slope * (gone - table[row, 1] * time) if slope > 0 else 0.0
        )
        if time < left:
            volume = table[edge, 0]
            if edge == 0:
                break
            row = min(row + 1, last) if net > 0 else row - 1
        else:
            volume += change
        left -= time
    return row, volume, out, spilled


@inline
def _step(flow: Floats, ticks: Floats, linear: bool, at: int) -> tuple[float, float, float, int]:
    """When a step begins and how long it is, in steps; the rise of its inflow; and its number of pieces.

    The pieces depend on this step alone, so that a record is routed alike in one run or in several.
    """
    begins = ticks[at] if ticks.size else float(at)
    length = ticks[at + 1] - begins if ticks.size else 1.0
    rise = flow[at + 1] - flow[at] if linear else 0.0
    if rise == 0:
        return begins, length, rise, 1
    most = _FLOOD_PIECES if ticks.size else _RECORD_PIECES
    return begins, length, rise, 1 + int(most * abs(rise) / max(flow[at], flow[at + 1]))


@inline
def _row(table: Floats, volume: float) -> int:
    return int(min(max(np.searchsorted(table[:, 0], volume, "right") - 1, 0), table.shape[0] - 2))


@inline
def _drained(table: Floats, volume: float, inflow: float, dead: float) -> bool:
    """Whether all but a trace has left, which would otherwise decay for ever."""
    return bool(inflow == 0 and dead < volume < dead + 1e-9 * table[1, 0])


@kernel
def route_steps(
    table: Floats,
    flow: Floats,
    ticks: Floats,
    step: float,
    linear: bool,
    volume: float,
    bounds: Array,
    dead: float,
    base: float,
    apart: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Route `flow` through a table of volume, outflow, its spilling part, and the slopes of those two.

    `ticks` has the time of each flow, counted in `step`, or is `EVEN`.
    Returns the highest and the last volume of each stretch of flows between `bounds`; the volume and the time in
    steps of each event's peak; and the water that left, that spilled, and the highest outflow over the top.
    Two peaks are one event unless they are `apart` steps apart and the water above `base` halves between them.
    Below `dead` none leaves.
    """
    tops, ends, count = np.zeros(bounds.size - 1), np.zeros(bounds.size - 1), 0
    span = ticks[-1] if ticks.size else bounds[-1] - bounds[0]
    peaks = np.zeros((int(span / apart) + 2, 2))
    row = _row(table, volume)
    out = spilled = over = 0.0
    peak, when, trough = base, -apart, base
    for stretch in range(bounds.size - 1):
        top = volume
        for at in range(bounds[stretch], bounds[stretch + 1]):
            if flow[at] == 0 and volume <= dead and not (linear and flow[at + 1]):
                continue
            begins, length, rise, pieces = _step(flow, ticks, linear, at)
            for piece in range(pieces):
                before, inflow = volume, flow[at] + rise * (piece + 0.5) / pieces
                row, volume, gone, lost = _advance(
                    table, row, volume, inflow, step * length / pieces
                )
                out, spilled, top = out + gone, spilled + lost, max(top, volume)
                if volume >= table[-1, 0]:
                    over = max(over, inflow)
                if _drained(table, volume, inflow, dead):
                    out, volume = out + volume - dead, dead
                if volume <= before * (1 + 1e-12):
                    trough = min(trough, volume)
                    continue
                now = begins + length * (piece + 1) / pieces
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
    """`route_steps` for even steps."""
    return route_steps(table, flow, EVEN, step, linear, volume, bounds, dead, base, apart)


@kernel
def sample(
    table: Floats,
    flow: Floats,
    ticks: Floats,
    step: float,
    linear: bool,
    volume: float,
    first: int,
    marks: Floats,
    dead: float,
) -> Floats:
    """The passage of `route_steps` from the flow numbered `first`, cut at the times `marks`, which leave it as it is.

    There is a row for the stretch up to each mark: the water that came and that left, the highest and the last
    volume, and the highest outflow over the top.
    """
    found = np.zeros((marks.size, 5))
    row = _row(table, volume)
    mark = 0
    found[0, 2] = volume
    for at in range(first, flow.size - linear):
        now, length, rise, pieces = _step(flow, ticks, linear, at)
        begins = now
        for piece in range(pieces):
            inflow = flow[at] + rise * (piece + 0.5) / pieces
            ends = begins + length * ((piece + 1) / pieces)
            while True:
                until = min(marks[mark], ends)
                seconds = (until - now) * step
                now = until
                if seconds > 0 and (inflow > 0 or volume > dead):
                    row, volume, gone, _ = _advance(table, row, volume, inflow, seconds)
                    if _drained(table, volume, inflow, dead):
                        gone += volume - dead
                        volume = dead
                    found[mark, 0] += inflow * seconds
                    found[mark, 1] += gone
                    found[mark, 2] = max(found[mark, 2], volume)
                    if volume >= table[-1, 0]:
                        found[mark, 4] = max(found[mark, 4], inflow)
                found[mark, 3] = volume
                if marks[mark] > ends:
                    break
                mark += 1
                if mark == marks.size:
                    return found
                found[mark, 2] = volume
    return found


def table_of(volumes: Floats, flows: Floats, spills: Floats) -> Floats:
    slopes = [np.append(np.diff(each) / np.diff(volumes), 0) for each in (flows, spills)]
    return np.column_stack([volumes, flows, spills, *slopes])
