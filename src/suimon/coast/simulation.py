"""One run of a section on one grid: what its gauges read after each step, and its balances."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from suimon.coast.cells import HIGHEST, SALT_IN, SALT_OUT, WATER, WATER_IN, WATER_OUT, WELLS
from suimon.coast.drivers import INSTANT
from suimon.coast.gauges import SHARES, Gauges
from suimon.coast.grid import Steepness
from suimon.coast.partition import salt_at, sorbed
from suimon.coast.section import Section
from suimon.coast.state import State
from suimon.coast.transient import Course
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.messages import Message
from suimon.core.progress import Progress, silent
from suimon.numerics.grading import centres


@dataclass(frozen=True, eq=False)
class Frame:
    """The fields on one day, by column and row.

    `c` and `highest` are salinities over the sea's. `velocities` are Darcy's, seaward and upward.
    """

    time: float
    c: Floats
    highest: Floats
    h: Floats
    velocities: Floats


@dataclass(frozen=True, eq=False)
class Simulation:
    """A finished run on one grid.

    Attributes
    ----------
    section : Section
        The grid.
    history : DataFrame
        The toes and the wells' salinities after every step, by ``time_d``.
    frames : tuple of Frame
        The fields that were kept, from the start to the end.
    lowest_heads : array
        Each cell's lowest head.
    water : array
        Each cell's water at the end.
    steepness : Steepness
        Where the salinity was steep.
    balance, salt_balance : Balance
        The balances of water and of salt.
    work : float
        The cells times the steps.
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
        """Its end, from which another run can go on."""
        section = self.section
        end = self.frames[-1]
        sea_salinity = section.case.sea.salinity
        sorbed_kg_m = float(sorbed(section.cells, end.c, end.highest).sum() * sea_salinity)
        origin = section.drivers.origin
        has_storage = section.elastic.any()
        return State(
            time_d=end.time,
            origin=None if origin is None else origin.to_pydatetime(),
            sorbed_kg_m=sorbed_kg_m,
            fineness=section.fineness,
            grid=section.case.grid,
            x_m=_listed(section.x),
            z_m=_listed(section.z),
            salinity_kg_m3=_listed(end.c * sea_salinity),
            head_m=_listed(end.h),
            highest_kg_m3=_listed(end.highest * sea_salinity) if sorbed_kg_m else (),
            water_over_pores=_listed(self.water / section.pores) if has_storage else (),
        )


def _listed(values: Floats) -> tuple[float, ...]:
    return tuple(values.ravel().tolist())


def _frame(course: Course) -> Frame:
    """The present fields. A cell's velocity, in m/d, is the mean of those at its opposite faces."""
    section = course.section
    qx = section.qx
    qz = section.qz
    mean_qx = (qx[1:] + qx[:-1]) / 2
    mean_qz = (qz[:, 1:] + qz[:, :-1]) / 2
    seaward = mean_qx / section.cells.dz
    upward = mean_qz / section.cells.dx[:, None]
    return Frame(
        time=course.time,
        c=np.maximum(course.c, 0),
        highest=np.maximum(course.state[HIGHEST], 0),
        h=course.h.copy(),
        velocities=np.array([seaward, upward]),
    )


def _terms(
    section: Section, amounts: Floats, water: Floats, scale: float = 1.0
) -> dict[str, float]:
    """The boundaries' amounts by name. Salt has a term wherever water passes, even if fresh."""
    terms = {}
    for name, amount, water_amount in zip(section.accounts, amounts, water, strict=True):
        if amount or water_amount:
            terms[name] = float(amount * scale)
    return terms


def _water_balance(
    section: Section, totals: Floats, change: float, storage: float, unit: str
) -> Balance:
    return Balance(
        inflows=_terms(section, totals[WATER_IN], totals[WATER_IN]),
        outflows=_terms(section, totals[WATER_OUT], totals[WATER_OUT]),
        storage_change=change,
        unit=unit,
        storage=storage,
        names=frozenset(section.accounts[WELLS:]),
    )


def _salt_balance(
    section: Section, totals: Floats, change: float, water_storage: float, unit: str
) -> Balance:
    sea_salinity = section.case.sea.salinity
    return Balance(
        inflows=_terms(section, totals[SALT_IN], totals[WATER_IN], sea_salinity),
        outflows=_terms(section, totals[SALT_OUT], totals[WATER_OUT], sea_salinity),
        storage_change=change,
        unit=unit,
        storage=water_storage * sea_salinity,
        names=frozenset(section.accounts[WELLS:]),
    )


def _steady_balances(section: Section, totals: Floats, frame: Frame) -> tuple[Balance, Balance]:
    """The balances of water and of salt, as rates."""
    # Nothing is stored, so rounding is judged against a conductance times a head. The flow through
    # either side is the difference of two such products.
    to_land = section.cells.along[0].sum()
    to_sea = section.cells.along[-1].sum()
    largest_head = np.abs(frame.h).max()
    scale = float(largest_head * (to_land + to_sea))
    return (
        _water_balance(section, totals, change=0.0, storage=scale, unit="m2_d"),
        _salt_balance(section, totals, change=0.0, water_storage=scale, unit="kg_m_d"),
    )


def _timed_balances(
    section: Section, totals: Floats, start: Frame, end: Frame, start_water: Floats
) -> tuple[Balance, Balance]:
    """The balances of water and of salt. What is stored comes from the frames that are reported."""
    cells = section.cells
    sea_salinity = section.case.sea.salinity
    water_gained = section.elastic * (end.h - start.h)
    end_water = start_water + water_gained
    salt_before = salt_at(cells, start.c, start_water, start.highest) * sea_salinity
    salt_after = salt_at(cells, end.c, end_water, end.highest) * sea_salinity
    water_change = float(water_gained.sum())
    salt_change = float((salt_after - salt_before).sum())
    stored = float(start_water.sum())
    return (
        _water_balance(section, totals, change=water_change, storage=stored, unit="m2"),
        _salt_balance(section, totals, change=salt_change, water_storage=stored, unit="kg_m"),
    )


class _Log:
    """What is kept of every step: the readings, the lowest heads, and the steepest salinities."""

    def __init__(self, section: Section) -> None:
        columns, rows = section.shape
        self.lowest_heads = np.full(section.shape, np.inf)
        self._section = section
        self._gauges = Gauges(section)
        self._times: list[float] = []
        self._readings: list[Floats] = []
        self._jumps_along = np.zeros((columns - 1, rows))
        self._jumps_up = np.zeros((columns, rows - 1))

    def add(self, course: Course) -> None:
        c = course.c
        self._times.append(course.time)
        self._readings.append(self._gauges.read(c))
        np.minimum(self.lowest_heads, course.h, out=self.lowest_heads)
        between_columns = np.abs(c[1:] - c[:-1])
        between_rows = np.abs(c[:, 1:] - c[:, :-1])
        np.maximum(self._jumps_along, between_columns, out=self._jumps_along)
        np.maximum(self._jumps_up, between_rows, out=self._jumps_up)

    def history(self) -> pd.DataFrame:
        index = pd.Index(self._times, name="time_d")
        return pd.DataFrame(self._readings, index=index, columns=self._gauges.columns)

    def steepness(self) -> Steepness:
        section = self._section
        contrast = 1 - section.cells.fresh
        # A jump in salinity across a wall is real, and finer cells would not smooth it.
        open_jumps = self._jumps_along * section.cells.open[1:-1]
        last_toes = self._readings[-1][: len(SHARES)]
        return Steepness(
            x=section.x,
            z=section.z,
            along=open_jumps.max(axis=1) / contrast / np.diff(centres(section.x)),
            down=self._jumps_up.max(axis=0) / contrast / np.diff(centres(section.z)),
            toes=section.x[-1] - last_toes,
        )


def _stops(section: Section, frame_days: Floats) -> Floats:
    """The days on which a step must end: those of the frames, and of the drivers' changes."""
    changes = section.drivers.changes()
    to_nearest_frame = np.abs(changes[:, None] - frame_days).min(axis=1)
    is_own_stop = to_nearest_frame > 1e-9 * section.drivers.end
    return np.union1d(frame_days[1:], changes[is_own_stop])


def simulate(course: Course, frame_days: Floats, progress: Progress = silent) -> Simulation:
    """Run from a start to the last of `frame_days`, and keep the fields on each of them.

    A steady run has one such day, and its start is its result.
    """
    section = course.section
    drivers = section.drivers
    is_resumed = section.case.run.state is not None and not drivers.is_steady
    first_drivers = drivers.at(drivers.begin + INSTANT) if is_resumed else drivers.first()
    section.water_gain(course.h, course.c, first_drivers)
    start_water = course.state[WATER].copy()
    frames = [_frame(course)]
    log = _Log(section)
    log.add(course)

    if drivers.is_steady:
        _, totals = section.salt_gain(course.c, first_drivers)
        balance, salt_balance = _steady_balances(section, totals, frames[0])
    else:
        for stop in _stops(section, frame_days):
            for _ in course.steps(float(stop)):
                log.add(course)
            if stop in frame_days:
                frames.append(_frame(course))
            progress(Message("Solving"), (stop - drivers.begin) / (drivers.end - drivers.begin))
        balance, salt_balance = _timed_balances(
            section, course.totals, frames[0], frames[-1], start_water
        )
    return Simulation(
        section=section,
        history=log.history(),
        frames=tuple(frames),
        lowest_heads=log.lowest_heads,
        water=course.state[WATER],
        steepness=log.steepness(),
        balance=balance,
        salt_balance=salt_balance,
        work=course.work,
    )
