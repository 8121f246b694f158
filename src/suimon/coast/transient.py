"""The section in time. Heads take implicit steps, between which the salt takes explicit ones."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from suimon.coast import equations
from suimon.coast.cells import POROSITY, SALINITY, WATER, WELLS, Cells
from suimon.coast.multirate import carry_salt, halvings
from suimon.coast.partition import salt_at
from suimon.coast.section import Section
from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError, InputError
from suimon.numerics.lanes import kernel
from suimon.numerics.sparse import factorise

MOST_WORK = 3e10
"""The limit of cells times steps, which takes about an hour."""

_HEAD_STEP_WORK = 3  # a step of the heads costs as much as so many of the salt
_MOST_HALVINGS = 12
_KEPT_FACTORISATIONS = 6
_FIRST_STEP = 0.002  # after a jump, as a share of the time in which the section's water is renewed
_STEP_GROWTH = 0.025  # later, as a share of the time since the jump


@kernel
def _overturning_rate(g: Cells, c: Floats, kx: Floats, kz: Floats) -> float:
    """The fastest rate, in 1/d, at which tilted isochlors drive the flow that changes them."""
    dx = g.dx
    dz = g.dz
    density_slope = g.buoyancy / (1 - g.fresh)
    fastest = 1e-100
    for k in range(dz.size):
        below = max(k - 1, 0)
        conductivity = math.sqrt(kx[k] * kz[k])
        for i in range(dx.size):
            west = max(i - 1, 0)
            jump_x = abs(c[i, k] - c[west, k])
            jump_z = abs(c[i, k] - c[i, below])
            two_widths = dx[i] + dx[west]
            two_heights = dz[k] + dz[below]
            # Each of these is a conductivity times a gradient of salinity, in 1/d.
            horizontal = g.open[i, k] * conductivity * jump_x / two_widths
            vertical = 2 * kz[k] * jump_z / two_heights
            vertical = min(vertical, conductivity / dx[i])
            rate = density_slope * (horizontal + vertical) / g.rows[k, POROSITY]
            fastest = max(fastest, rate)
    return fastest


class Course:
    """A section on its way through time.

    Parameters
    ----------
    section : Section
        The cells and their drivers.
    h, c : array
        The heads and the salinities at the start.
    highest : array, optional
        The highest salinity that each cell has known. By default it is the present one.
    water : array, optional
        The water in each cell. By default it fills the pores.

    Attributes
    ----------
    time : float
        The present day.
    h : array
        The present heads.
    state : array
        The fields SALINITY, SALT, WATER and HIGHEST.
    totals : array
        The salt and the water that have passed each boundary since the start.
    work : float
        The cells times the steps so far.
    """

    def __init__(
        self,
        section: Section,
        h: Floats,
        c: Floats,
        *,
        highest: Floats | None = None,
        water: Floats | None = None,
    ) -> None:
        highest = c if highest is None else np.maximum(highest, c)
        if water is None:
            water = section.pores
        salt = salt_at(section.cells, c, water, highest)
        self.section = section
        self.time = section.drivers.begin
        self.h = h.copy()
        self.state = np.array([c, salt, water, highest])
        self.totals = section.no_totals()
        self.work = 0.0
        self._factors: dict[float, Any] = {}
        self._jumps = section.drivers.jumps()

    @property
    def c(self) -> Floats:
        """The present salinities."""
        return np.asarray(self.state[SALINITY])

    @property
    def books(self) -> Floats:
        """`totals`, under its name of the first release."""
        return self.totals

    def steps(self, until: float) -> Iterator[float]:
        """Go to a day before which no driver changes, and give the day after each step."""
        span = until - self.time
        while self.time < until:
            step = _on_ladder(self._longest_step(span))
            remaining = until - self.time
            if remaining < step * (1 + 1e-6):
                self._step(remaining)
                self.time = until
            else:
                step = min(step, remaining / 2)  # which leaves no sliver for the last step
                self._step(step)
                self.time += step
            yield self.time

    def advance(self, until: float, duration: float | None = None) -> None:
        """Take all the `steps` to that day.

        Callers of the first release also give the run's `duration`, on which no step now depends.
        """
        for _ in self.steps(until):
            pass

    def _longest_step(self, span: float) -> float:
        """The step of the heads, within a `span` between two changes of the drivers.

        It shrinks with the cells, so that a run on another grid shows the error in time as well as
        in space. It starts small after a driver jumps, and stays short enough that flows driven by
        density do not oscillate. It does not depend on the length of the run, so a resumed run
        takes the same steps as an unbroken one.
        """
        section = self.section
        now = self.time + 1e-6 * span
        last_jump = self._jumps[np.searchsorted(self._jumps, now) - 1]
        well_rates = [float(schedule.at(now)) for schedule in section.series[WELLS:]]
        pumped = sum(map(abs, well_rates))
        through_land = np.abs(section.qx[0]).sum()
        through_sea = np.abs(section.qx[-1]).sum()
        throughflow = pumped + through_land + through_sea + 1e-100

        first = _FIRST_STEP * section.pores.sum() / throughflow
        grown = _STEP_GROWTH * (now - last_jump)
        accurate = min(max(first, grown), span / 2) / section.fineness
        overturning = _overturning_rate(section.cells, self.c, section.kx, section.kz)
        stable = min(section.fineness**-0.5, 1.5) / overturning
        return float(min(accurate, stable))

    def _step(self, step: float) -> None:
        section = self.section
        water = self.state[WATER]
        drivers = section.drivers.at(self.time + step / 2)
        swelling = self._move_heads(step, drivers)
        if not (water + step * swelling).min() > 0:
            raise InputError(
                "By day {day:.4g} the heads have fallen so far that the ground has given up all "
                "its water. Check the rates, the levels and specific_storage.",
                day=self.time + step,
            )
        equations.mixing(section.cells, *section.faces)
        rates = equations.turnover(section.cells, section.faces, water)
        if not np.isfinite(rates).all():
            raise ComputationError(
                "On day {day:.4g} the flows are not finite. Check the conductivities.",
                day=self.time,
            )

        # The salt takes `count` steps within this one. Their length suits the median cell, unless
        # the fastest cell would then have to halve it too often.
        median_rate = float(np.median(rates[::3, ::3]))  # A ninth of the cells is sample enough.
        least_rate = rates.max() / 2**_MOST_HALVINGS
        count = math.ceil(step * max(least_rate, median_rate, 1e-300))
        levels = halvings(rates, step / count)
        substeps = 1 << levels.of_cells  # 2 to the power of each cell's level
        cell_steps = count * float(substeps.sum())
        self.work += cell_steps + _HEAD_STEP_WORK * rates.size
        self._check_work(rates)
        carry_salt(
            g=section.cells,
            state=self.state,
            drivers=drivers,
            swelling=swelling,
            faces=section.faces,
            levels=levels,
            step=step / count,
            count=count,
            totals=self.totals,
        )

    def _move_heads(self, step: float, drivers: Floats) -> Floats:
        """Take an implicit step of the heads. Returns the water that each cell gains in a day."""
        section = self.section
        rate = 0.0
        if section.elastic.any():
            rate = float(f"{1 / step:.12g}")  # rounded, so that equal steps share their factors
        gain = section.water_gain(self.h, self.c, drivers)
        rise = self._factorised(rate).solve(gain.ravel()).reshape(section.shape)
        self.h += rise
        section.water_gain(self.h, self.c, drivers)
        return np.asarray(rate * section.elastic * rise)

    def _factorised(self, rate: float) -> Any:
        if rate not in self._factors:
            if len(self._factors) == _KEPT_FACTORISATIONS:
                oldest = next(iter(self._factors))
                del self._factors[oldest]
            self._factors[rate] = factorise(self.section.conductances(rate))
        return self._factors[rate]

    def _check_work(self, rates: Floats) -> None:
        """Refuse a run that has taken too long, or will at these rates of turnover."""
        ahead = rates.sum() * (self.section.drivers.end - self.time)
        work = max(self.work, ahead)
        if work > MOST_WORK:
            raise InputError(
                "The run would take {work:.1e} cell steps, and the limit is {most:.0e}. Lower "
                "grid.refine, or shorten run.duration; a steady state needs none.",
                work=work,
                most=MOST_WORK,
            )


def _on_ladder(step: float) -> float:
    """A step, rounded down to a power of √2. Steps of equal length can share their LU factors."""
    rung = math.floor(2 * math.log2(step) + 1e-6)
    return float(2 ** (rung / 2))
