"""What is read off a section: the toes of three isochlors, and the wells' salinities."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.coast.case import Case, Well
from suimon.coast.section import Section
from suimon.core.arrays import Array, Floats
from suimon.core.messages import Message
from suimon.numerics.accuracy import Figure, Figures
from suimon.numerics.grading import centres

SHARES = (25, 50, 75)
"""The isochlors whose toes are given, in per cent of the way from the land's water to the sea's."""


def toe_column(share: int) -> str:
    """The column of the series that has this isochlor's toe."""
    return f"toe_{share}_m"


def well_column(well: Well) -> str:
    """The column of the series that has this well's salinity."""
    return f"{well.name}_kg_m3"


def shortest_toe(case: Case) -> float:
    """A toe's relative error is taken over at least this length."""
    return case.height / 20


def isochlor_position(x: Floats, shares: Floats, level: float) -> float:
    """The x at which a row of cells first reaches a level, coming from the land; or else NaN."""
    has_reached = shares >= level
    if not has_reached.any():
        return np.nan
    after = int(has_reached.argmax())
    if after == 0:
        return 0.0
    before = after - 1
    spacing = x[after] - x[before]
    rise_to_level = level - shares[before]
    whole_rise = shares[after] - shares[before]
    return float(x[before] + spacing * rise_to_level / whole_rise)


def _profile_places(section: Section) -> tuple[Floats, Array]:
    """The x of each point of the salinity profile along the base, and the column that gives its c.

    There is a point at the centre of each column, and one at the sea. A tight wall has two points,
    one for the column on either side, so that nothing is interpolated across it.
    """
    x = section.x
    is_tight = section.cells.open[1:-1, 0] == 0  # for the inner faces of the lowest row
    wall_faces = np.flatnonzero(is_tight) + 1
    wall_x = x[wall_faces]
    columns = np.arange(x.size - 1)
    places = np.concatenate([wall_x, wall_x, centres(x), x[-1:]])
    place_columns = np.concatenate([wall_faces - 1, wall_faces, columns, columns[-1:]])
    order = np.argsort(places, kind="stable")
    return places[order], place_columns[order]


class Gauges:
    """Reads the toes in m from the sea, and then the wells' salinities in kg/m³.

    `columns` has the name of each reading.
    """

    def __init__(self, section: Section) -> None:
        wells = section.case.well
        self.columns = [*map(toe_column, SHARES), *map(well_column, wells)]
        self._section = section
        self._screens = section.cells.screens.reshape(len(wells), section.pores.size)

        # No salt crosses the base, so the profile is a parabola there: c = c₀ + b z².
        lowest, second = centres(section.z)[:2] ** 2
        self._extrapolation = lowest / (second - lowest)

        self._places, self._place_columns = _profile_places(section)

    def read(self, c: Floats) -> Floats:
        """The readings at these salinities."""
        section = self._section
        fresh = section.cells.fresh
        lowest_row = c[:, 0]
        second_row = c[:, 1]
        on_base = lowest_row + (lowest_row - second_row) * self._extrapolation
        sea_shares = (on_base - fresh) / (1 - fresh)
        profile = sea_shares[self._place_columns]
        if section.cells.sea_fixed:
            profile[-1] = 1.0
        positions = [isochlor_position(self._places, profile, share / 100) for share in SHARES]
        toes = section.x[-1] - np.array(positions)
        salinities = np.maximum(self._screens @ c.ravel(), 0) * section.case.sea.salinity
        return np.append(toes, np.round(salinities, 9))


class WellFigures(NamedTuple):
    """What a run shows of one well."""

    end_kg_m3: float
    """Its salinity at the end."""
    highest_kg_m3: float
    """Its highest salinity."""
    over_limit_d: float | None
    """The day on which it first passes ``run.salinity_limit``, if it does."""
    recovered_d: float | None
    """The day on which it last falls below that limit, if it ends below it."""


def well_figures(case: Case, history: pd.DataFrame) -> dict[str, WellFigures]:
    """The figures of each well, by its name."""
    days = history.index.to_numpy()
    limit = case.run.salinity_limit
    return {
        well.name: _figures_of(days, history[well_column(well)].to_numpy(), limit)
        for well in case.well
    }


def _figures_of(days: Floats, salinity: Floats, limit: float) -> WellFigures:
    is_over = salinity > limit
    before = np.flatnonzero(np.diff(is_over))  # the rows after which it crosses the limit
    lengths = np.diff(days)[before]
    rises = np.diff(salinity)[before]
    crossings = days[before] + lengths * (limit - salinity[before]) / rises

    over_limit_d = None
    if is_over[0]:
        over_limit_d = float(days[0])
    elif crossings.size:
        over_limit_d = float(crossings[0])
    recovered_d = None
    if crossings.size and not is_over[-1]:
        recovered_d = float(crossings[-1])
    return WellFigures(
        end_kg_m3=float(salinity[-1]),
        highest_kg_m3=float(salinity.max()),
        over_limit_d=over_limit_d,
        recovered_d=recovered_d,
    )


def headline_figures(case: Case, history: pd.DataFrame) -> Figures:
    """The figures whose error is estimated.

    A toe counts as at least a twentieth of the height, a salinity as at least the limit, and a time
    as at least a hundredth of the run.
    """
    figures: dict[str, Figure] = {}
    for share in SHARES:
        toe = float(np.nan_to_num(history[toe_column(share)].iloc[-1]))
        figures[Message("the {share} % toe", share=share)] = Figure(toe, shortest_toe(case))

    least_salinity = min(case.run.salinity_limit, case.sea.salinity / 20)
    if not least_salinity:
        least_salinity = case.sea.salinity / 100
    duration = case.run.duration
    for name, well in well_figures(case, history).items():
        end = Figure(well.end_kg_m3, least_salinity)
        figures[Message("the salinity of {well}", well=name)] = end
        if not duration:
            continue
        highest = Figure(well.highest_kg_m3, least_salinity)
        salting = _time_figure(well.over_limit_d, history.index[0], duration)
        recovery = _time_figure(well.recovered_d, history.index[0], duration)
        figures[Message("the highest salinity of {well}", well=name)] = highest
        figures[Message("the salting of {well}", well=name)] = salting
        figures[Message("the recovery of {well}", well=name)] = recovery
    return figures


def _time_figure(day: float | None, first_day: float, duration: float) -> Figure:
    elapsed = np.nan if day is None else day - first_day
    return Figure(elapsed, duration / 100)
