"""The section in time. Heads are implicit; between their steps, salt moves in explicit two-stage steps that stay
bounded.
"""

import math
from typing import Any

import numpy as np

from suimon.coast import equations
from suimon.coast.equations import Cells
from suimon.coast.section import Section
from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.numerics.lanes import kernel
from suimon.numerics.sparse import factorise

MOST_WORK = 3e10
"""Cells times steps: about an hour."""


@kernel
def _carry(
    g: Cells, state: Floats, drivers: Floats, swelling: Floats, qx: Floats, qz: Floats, mx: Floats, mz: Floats,
    step: float, count: int, books: Floats,
) -> None:  # fmt: skip
    c, mass, water, highest = state[0], state[1], state[2], state[3]
    first, second, ahead, tally = np.empty(c.shape), np.empty(c.shape), np.empty(c.shape), np.zeros(books.shape)
    for _ in range(count):
        equations.salting(g, c, drivers, qx, qz, mx, mz, first, tally)
        water += step * swelling
        equations.settle(g, mass + step * first, water, highest, ahead)
        equations.salting(g, ahead, drivers, qx, qz, mx, mz, second, tally)
        mass += 0.5 * step * (first + second)
        equations.settle(g, mass, water, highest, c)
        np.maximum(highest, c, highest)
    books += 0.5 * step * tally


class Course:
    """`state` has each cell's salinity, salt, water and highest salinity so far. `books` has totals since the start."""

    def __init__(self, section: Section, h: Floats, c: Floats) -> None:
        self.section, self.h, self.time = section, h.copy(), 0.0
        self.state = np.array([c, equations.salt_at(section.cells, c, section.pores), section.pores, c])
        self.books = np.zeros((4, len(section.series)))
        self._factors: dict[float, Any] = {}

    def _flow(self, step: float, drivers: Floats) -> Floats:
        """Move the heads on, and give each cell's rate of swelling."""
        section, rate = self.section, float(f"{1 / step:.9g}") * bool(self.section.elastic.any())
        if rate not in self._factors:
            self._factors = dict(list(self._factors.items())[-3:]) | {rate: factorise(section.conductances(rate))}
        move = (
            self._factors[rate].solve(section.water_gain(self.h, self.state[0], drivers).ravel()).reshape(section.shape)
        )
        self.h += move
        section.water_gain(self.h, self.state[0], drivers)
        return np.asarray(rate * section.elastic * move)

    def advance(self, until: float, duration: float) -> None:
        """To a time before which no driver jumps. Flows are renewed before salt can move a cell by its own weight."""
        section = self.section
        parts = math.ceil((until - self.time) / min(0.5 * section.buoyant_days, duration / 400) - 1e-9)
        step = (until - self.time) / max(parts, 1)
        for part in range(parts):
            drivers = np.array([each.at(self.time + (part + 0.5) * step) for each in section.series], float)
            swelling = self._flow(step, drivers)
            faces = section.qx, section.qz, section.mx, section.mz
            equations.mixing(section.cells, *faces)
            count = math.ceil(step / equations.longest_step(section.cells, *faces, self.state[2]))
            if (work := (count + 3) * duration / step * swelling.size) > MOST_WORK:
                raise InputError(
                    f"The run would take {work:.1e} cell steps, and the limit is {MOST_WORK:.0e}. Lower grid.refine, "
                    "or shorten run.duration; a steady state needs none."
                )
            _carry(section.cells, self.state, drivers, swelling, *faces, step / count, count, self.books)
        self.time = until
