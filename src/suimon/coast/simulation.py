"""One run of a section on one grid: where it starts, what its gauges read after each step, and its balances."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from suimon.coast import equations
from suimon.coast.gauges import SHARES, Gauges
from suimon.coast.grid import Steepness, resampled
from suimon.coast.section import Section
from suimon.coast.state import State
from suimon.coast.transient import Course
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.progress import Progress, silent
from suimon.numerics.grading import centres


def _listed(values: Floats) -> tuple[float, ...]:
    return tuple(values.ravel().tolist())


@dataclass(frozen=True, eq=False)
class Frame:
    """The fields at one time, by column and row. `c` and `highest` are salinities over the sea's."""

    time: float
    c: Floats
    highest: Floats
    h: Floats
    velocities: Floats


@dataclass(frozen=True, eq=False)
class Simulation:
    """`history` has the toes and the wells' salinities after every step, by `time_d`.

    `lowest_heads` has each cell's lowest head, `water` its water at the end, and `work` counts cells times steps.
    """

    section: Section
    history: pd.DataFrame
    frames: tuple[Frame, ...]
    lowest_heads: Floats
    water: Floats
    steepness: Steepness
    balance: Balance
    salt_balance: Balance
    work: float

    def state(self) -> State:
        """Its end, to resume from."""
        section = self.section
        end = self.frames[-1]
        salinity = section.case.sea.salinity
        sorbed = float(equations.sorbed(section.cells, end.c, end.highest).sum() * salinity)
        origin = section.drivers.origin
        return State(
            time_d=end.time,
            origin=None if origin is None else origin.to_pydatetime(),
            sorbed_kg_m=sorbed,
            fineness=section.fineness,
            grid=section.case.grid,
            x_m=_listed(section.x),
            z_m=_listed(section.z),
            salinity_kg_m3=_listed(end.c * salinity),
            head_m=_listed(end.h),
            highest_kg_m3=_listed(end.highest * salinity) if sorbed else (),
            water_over_pores=_listed(self.water / section.pores) if section.elastic.any() else (),
        )


def uniform(section: Section, water: str) -> Course:
    """A start at which all the ground holds "fresh" or "sea" water."""
    c = np.full(section.shape, section.cells.fresh if water == "fresh" else 1.0)
    return Course(section, section.heads(c, section.drivers.first()), c)


def resumed(section: Section, state: State) -> Course:
    """A start from a saved state, which may be of another grid."""

    def field(name: str, scale: Floats | float) -> Floats | None:
        saved = state.field(name)
        return (
            None if saved is None else scale * resampled(saved, state.edges, (section.x, section.z))
        )

    share = 1 / section.case.sea.salinity
    h = field("head_m", 1.0)
    c = field("salinity_kg_m3", share)
    assert h is not None and c is not None
    return Course(
        section,
        h,
        c,
        highest=field("highest_kg_m3", share),
        water=field("water_over_pores", section.pores),
    )


def _frame(course: Course) -> Frame:
    section = course.section
    across = (section.qx[1:] + section.qx[:-1]) / 2 / section.cells.dz
    up = (section.qz[:, 1:] + section.qz[:, :-1]) / 2 / section.cells.dx[:, None]
    c, _, _, highest = np.maximum(course.state, 0)
    return Frame(
        time=course.time, c=c, highest=highest, h=course.h.copy(), velocities=np.array([across, up])
    )


def _balances(
    section: Section, books: Floats, start: Frame, end: Frame, water: Floats
) -> tuple[Balance, Balance]:
    """Of water and of salt. What is stored comes from the frames that are reported, and the `water` at the start."""
    cells = section.cells
    salinity = section.case.sea.salinity

    def terms(row: int, scale: float) -> dict[str, float]:
        # Salt has a term wherever water goes that way, be it fresh.
        listed = (books[row] != 0) | (books[2 + row % 2] != 0)
        return {
            name: float(books[row, at] * scale)
            for at, name in enumerate(section.accounts)
            if listed[at]
        }

    if end is start:
        # A flow is a conductance times a difference of heads, and the flux of salt a flow times a salinity.
        conveyed = float(np.abs(end.h).max() * (cells.along[0].sum() + cells.along[-1].sum()))
        return (
            Balance(terms(2, 1), terms(3, 1), 0.0, "m2_d", storage=conveyed),
            Balance(
                terms(0, salinity), terms(1, salinity), 0.0, "kg_m_d", storage=conveyed * salinity
            ),
        )
    swollen = section.elastic * (end.h - start.h)
    before = equations.salt_at(cells, start.c, water, start.highest) * salinity
    after = equations.salt_at(cells, end.c, water + swollen, end.highest) * salinity
    stored = float(water.sum())
    return (
        Balance(terms(2, 1), terms(3, 1), float(swollen.sum()), "m2", storage=stored),
        Balance(
            terms(0, salinity),
            terms(1, salinity),
            float((after - before).sum()),
            "kg_m",
            stored * salinity,
        ),
    )


class _Extremes:
    """The lowest head of each cell so far, and the largest steps in salinity between neighbours."""

    def __init__(self, section: Section) -> None:
        self._section = section
        self.heads = np.full(section.shape, np.inf)
        self._along = np.zeros(section.cells.open[1:-1].shape)
        self._down = np.zeros((section.shape[0], section.shape[1] - 1))

    def watch(self, course: Course) -> None:
        c = course.state[0]
        np.minimum(self.heads, course.h, out=self.heads)
        np.maximum(self._along, np.abs(c[1:] - c[:-1]), out=self._along)
        np.maximum(self._down, np.abs(c[:, 1:] - c[:, :-1]), out=self._down)

    def steepness(self, toes: Floats) -> Steepness:
        section = self._section
        contrast = 1 - section.cells.fresh
        along = (self._along * section.cells.open[1:-1]).max(
            axis=1
        )  # the jump at a wall needs no cells
        return Steepness(
            x=section.x,
            z=section.z,
            along=along / contrast / np.diff(centres(section.x)),
            down=self._down.max(axis=0) / contrast / np.diff(centres(section.z)),
            toes=section.x[-1] - toes,
        )


def simulate(course: Course, framed: Floats, progress: Progress = silent) -> Simulation:
    """Run from a start to the last of the times `framed`, and keep the fields at each. With one time, it is steady."""
    section = course.section
    drivers = section.drivers
    duration = drivers.end - drivers.begin
    gauges = Gauges(section)
    first = (
        drivers.at(drivers.begin + 1e-10)
        if section.case.run.state and duration
        else drivers.first()
    )
    section.water_gain(course.h, course.state[0], first)
    books = course.books if duration else section.salt_gain(course.state[0], first)[1]
    water = course.state[2].copy()
    extremes = _Extremes(section)
    extremes.watch(course)
    frames = [_frame(course)]
    times = [course.time]
    readings = [gauges.read(course.state[0])]

    changes = drivers.changes()
    apart = np.abs(changes[:, None] - framed).min(axis=1) > 1e-9 * drivers.end
    for stop in np.union1d(framed[1:], changes[apart]):
        for time in course.steps(float(stop)):
            times.append(time)
            readings.append(gauges.read(course.state[0]))
            extremes.watch(course)
        if stop in framed:
            frames.append(_frame(course))
        progress("Solving", (stop - drivers.begin) / duration)

    balance, salt_balance = _balances(section, books, frames[0], frames[-1], water)
    return Simulation(
        section=section,
        history=pd.DataFrame(readings, pd.Index(times, name="time_d"), gauges.columns),
        frames=tuple(frames),
        lowest_heads=extremes.heads,
        water=course.state[2],
        steepness=extremes.steepness(readings[-1][: len(SHARES)]),
        balance=balance,
        salt_balance=salt_balance,
        work=course.work,
    )
