"""Level-pool routing: dV/dt = I − Q(V), equation 2 of Etoh and Murota.

The outflow Q is linear in the volume V between the rows of a table. Under a constant inflow I the
equation then has an exact solution within each row, so a step of any length adds no error.

The kernels share these arguments:

table
    The routing table, from `table_of`.
flow
    The inflow in m³/s. It holds through each step, or if `linear` runs straight to the next value.
step, ticks
    The seconds of a step, and the time of each flow in such steps. For even steps, give `EVEN`.
volume
    The volume at the start, in m³.
dead
    The volume below which no water leaves.
"""

import math

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import inline, kernel

EVEN = np.empty(0)
"""The `ticks` of an inflow whose steps are all alike."""

VOLUME, OUTFLOW, SPILL, OUTFLOW_SLOPE, SPILL_SLOPE = range(5)
"""The columns of a routing table."""

_WATER_IN, _WATER_OUT, _MAX_VOLUME, _END_VOLUME, _OVERFLOW = range(5)
"""The columns that `sample` returns."""

# A linear inflow is cut into constant pieces: this many, for a rise from nothing.
_RECORD_PIECES = 256
_FLOOD_PIECES = 4096


def table_of(volumes: Floats, flows: Floats, spills: Floats) -> Floats:
    """A routing table, from rising volumes, the outflow at each, and the part of it that spills.

    Two further columns have the slopes of outflow and spill against volume, up to the next row.
    """
    widths = np.diff(volumes)
    flow_slopes = np.append(np.diff(flows) / widths, 0)
    spill_slopes = np.append(np.diff(spills) / widths, 0)
    return np.column_stack([volumes, flows, spills, flow_slopes, spill_slopes])


@inline
def _time_to_change(change: float, net: float, slope: float) -> float:
    """The time in which the volume changes by so much: the inverse of `_change_in`."""
    if slope > 0:
        return -math.log1p(-slope * change / net) / slope
    return change / net


@inline
def _change_in(time: float, net: float, slope: float) -> float:
    """ΔV = (I − Q₀) (1 − e^(−k t)) / k, where I − Q₀ is the `net` inflow and k = dQ/dV."""
    if slope > 0:
        return -net * math.expm1(-slope * time) / slope
    return net * time


@inline
def _advance(
    table: Floats, row: int, volume: float, inflow: float, seconds: float
) -> tuple[int, float, float, float]:
    """Route a constant inflow for so many seconds, from one row of the table to the next.

    Returns the row and the volume at the end, the water that left, and the part that spilled.
    """
    water_out = 0.0
    spilled = 0.0
    last_row = table.shape[0] - 2
    while seconds > 0:
        slope = table[row, OUTFLOW_SLOPE]
        above_row = volume - table[row, VOLUME]
        outflow = table[row, OUTFLOW] + slope * above_row
        net = inflow - outflow
        edge = row + 1 if net > 0 else row
        overflows = edge > last_row and volume >= table[edge, VOLUME]
        if net == 0 or overflows:  # the level stays, so all that comes in goes out
            spill = table[row, SPILL] + table[row, SPILL_SLOPE] * above_row
            water_out += inflow * seconds
            spilled += (spill + net) * seconds
            break

        # Go to the edge of the row, unless time runs out or the outflow meets the inflow first.
        to_edge = table[edge, VOLUME] - volume
        time = seconds
        if abs(to_edge) < abs(net) * seconds and slope * to_edge / net < 1:
            time = min(_time_to_change(to_edge, net, slope), seconds)
        reaches_edge = time < seconds
        change = to_edge if reaches_edge else _change_in(seconds, net, slope)

        released = inflow * time - change
        water_out += released
        spill = table[row, SPILL] * time
        if slope > 0:  # within a row, spill and outflow rise in proportion
            proportion = table[row, SPILL_SLOPE] / slope
            spill += proportion * (released - table[row, OUTFLOW] * time)
        spilled += spill

        if reaches_edge:
            volume = table[edge, VOLUME]
            if edge == 0:
                break
            row = min(row + 1, last_row) if net > 0 else row - 1
        else:
            volume += change
        seconds -= time
    return row, volume, water_out, spilled


@inline
def _step(flow: Floats, ticks: Floats, linear: bool, index: int) -> tuple[float, float, float, int]:
    """When a step begins and how long it is, the rise of its inflow, and its number of pieces.

    The pieces depend on this step alone, so that a record is routed alike in one run or in several.
    """
    begins = float(index)
    length = 1.0
    most_pieces = _RECORD_PIECES
    if ticks.size:
        begins = ticks[index]
        length = ticks[index + 1] - begins
        most_pieces = _FLOOD_PIECES
    rise = flow[index + 1] - flow[index] if linear else 0.0
    if rise == 0:
        return begins, length, rise, 1
    larger = max(flow[index], flow[index + 1])
    pieces = 1 + int(most_pieces * abs(rise) / larger)
    return begins, length, rise, pieces


@inline
def _row_of(table: Floats, volume: float) -> int:
    row = np.searchsorted(table[:, VOLUME], volume, "right") - 1
    last_row = table.shape[0] - 2
    return int(min(max(row, 0), last_row))


@inline
def _is_drained(table: Floats, volume: float, inflow: float, dead: float) -> bool:
    """Whether all but a trace has left, which would otherwise decay for ever."""
    return bool(inflow == 0 and dead < volume < dead + 1e-9 * table[1, VOLUME])


@inline
def _has_halved(peak: float, trough: float, volume: float, base: float) -> bool:
    """Whether the water above `base` halved between a peak and the volume of a new rise."""
    return peak > base and volume > base and 2 * (trough - base) < min(peak, volume) - base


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
    """Route an inflow, and keep its maxima.

    `bounds` are the indices of the flows that begin each period, such as a year, and end the last.
    Two peaks are separate events if they are `apart` steps apart, and the water above the volume
    `base` halves between them.

    Returns
    -------
    max_volumes, end_volumes : array
        The largest and the last volume of each period.
    peaks : array
        A row for each event, with its largest volume and the time of that in steps.
    totals : array
        The water that left, the part that spilled, and the largest outflow over the top.
    """
    periods = bounds.size - 1
    max_volumes = np.zeros(periods)
    end_volumes = np.zeros(periods)
    span = ticks[-1] if ticks.size else bounds[-1] - bounds[0]
    peaks = np.zeros((int(span / apart) + 2, 2))
    events = 0
    peak = base
    peak_time = -apart
    trough = base
    water_out = 0.0
    spilled = 0.0
    overflow = 0.0
    row = _row_of(table, volume)
    for period in range(periods):
        max_volume = volume
        for index in range(bounds[period], bounds[period + 1]):
            if flow[index] == 0 and volume <= dead and not (linear and flow[index + 1]):
                continue  # a dry step in an empty pond
            begins, length, rise, pieces = _step(flow, ticks, linear, index)
            seconds = step * length / pieces
            for piece in range(pieces):
                before = volume
                inflow = flow[index] + rise * (piece + 0.5) / pieces
                row, volume, released, spill = _advance(table, row, volume, inflow, seconds)
                water_out += released
                spilled += spill
                max_volume = max(max_volume, volume)
                if volume >= table[-1, VOLUME]:
                    overflow = max(overflow, inflow)
                if _is_drained(table, volume, inflow, dead):
                    water_out = water_out + volume - dead
                    volume = dead

                if volume <= before * (1 + 1e-12):
                    trough = min(trough, volume)
                    continue
                now = begins + length * (piece + 1) / pieces
                if _has_halved(peak, trough, volume, base) and now - peak_time >= apart:
                    peaks[events, 0] = peak
                    peaks[events, 1] = peak_time
                    events += 1
                    peak = base
                if volume > peak:
                    peak = volume
                    peak_time = now
                    trough = volume
        max_volumes[period] = max_volume
        end_volumes[period] = volume
    if peak > base:
        peaks[events, 0] = peak
        peaks[events, 1] = peak_time
        events += 1
    return max_volumes, end_volumes, peaks[:events], np.array([water_out, spilled, overflow])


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
    return route_steps(
        table=table,
        flow=flow,
        ticks=EVEN,
        step=step,
        linear=linear,
        volume=volume,
        bounds=bounds,
        dead=dead,
        base=base,
        apart=apart,
    )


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
    """Route as `route_steps` does, from the flow of index `first`, and report at the times `marks`.

    There is a row for the interval up to each mark. It has the water that came and that left, the
    largest and the last volume, and the largest outflow over the top. The marks do not change the
    routing.
    """
    report = np.zeros((marks.size, 5))
    row = _row_of(table, volume)
    mark = 0
    report[mark, _MAX_VOLUME] = volume
    steps = flow.size - 1 if linear else flow.size
    for index in range(first, steps):
        begins, length, rise, pieces = _step(flow, ticks, linear, index)
        now = begins
        for piece in range(pieces):
            inflow = flow[index] + rise * (piece + 0.5) / pieces
            piece_ends = begins + length * ((piece + 1) / pieces)
            while True:  # once for each mark within the piece, and once for the rest of it
                until = min(marks[mark], piece_ends)
                seconds = (until - now) * step
                now = until
                if seconds > 0 and (inflow > 0 or volume > dead):
                    row, volume, released, _ = _advance(table, row, volume, inflow, seconds)
                    if _is_drained(table, volume, inflow, dead):
                        released += volume - dead
                        volume = dead
                    report[mark, _WATER_IN] += inflow * seconds
                    report[mark, _WATER_OUT] += released
                    report[mark, _MAX_VOLUME] = max(report[mark, _MAX_VOLUME], volume)
                    if volume >= table[-1, VOLUME]:
                        report[mark, _OVERFLOW] = max(report[mark, _OVERFLOW], inflow)
                report[mark, _END_VOLUME] = volume
                if marks[mark] > piece_ends:
                    break
                mark += 1
                if mark == marks.size:
                    return report
                report[mark, _MAX_VOLUME] = volume
    return report
