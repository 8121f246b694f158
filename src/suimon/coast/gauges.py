"""What is read off a section: the toes of three isochlors, the wells' salinities, and the figures that follow."""

from typing import Any

import numpy as np
import pandas as pd

from suimon.coast.case import Case
from suimon.coast.section import Section
from suimon.core.arrays import Floats
from suimon.numerics.accuracy import Figure, Figures
from suimon.numerics.grading import centres

SHARES = (25, 50, 75)
"""The isochlors whose toes are given, in per cent of the way from the land's water to the sea's."""


def reach(x: Floats, shares: Floats, level: float) -> float:
    """The x at which a row of cells first has a share of sea water, coming from the land; NaN if it never does."""
    at = int((shares >= level).argmax())
    if not shares[at] >= level:
        return np.nan
    if not at:
        return 0.0
    return float(
        x[at - 1] + (x[at] - x[at - 1]) * (level - shares[at - 1]) / (shares[at] - shares[at - 1])
    )


class Gauges:
    """The toes in m from the sea, then the wells' salinities in kg/m³, under the names `columns`."""

    def __init__(self, section: Section) -> None:
        self._section = section
        self.columns = [f"toe_{share}_m" for share in SHARES] + [
            f"{well.name}_kg_m3" for well in section.case.well
        ]
        low, high = centres(section.z)[:2] ** 2
        self._bend = low / (
            high - low
        )  # no salt crosses the base, so the profile is a parabola there
        # Each cell's value reaches as far as a tight wall beside it, and the last column's to the sea.
        walls = np.flatnonzero(section.cells.open[1:-1, 0] == 0) + 1
        count = section.shape[0]
        places = np.concatenate(
            [section.x[walls], section.x[walls], centres(section.x), section.x[-1:]]
        )
        order = np.argsort(places, kind="stable")
        self._x = places[order]
        self._column = np.concatenate([walls - 1, walls, np.arange(count), [count - 1]])[order]
        self._screens = section.cells.screens.reshape(len(section.case.well), section.pores.size)

    def read(self, c: Floats) -> Floats:
        section = self._section
        fresh = section.cells.fresh
        base = ((c[:, 0] + (c[:, 0] - c[:, 1]) * self._bend - fresh) / (1 - fresh))[self._column]
        if section.cells.sea_fixed:
            base[-1] = 1.0
        toes = [section.x[-1] - reach(self._x, base, share / 100) for share in SHARES]
        return np.append(
            toes, np.round(np.maximum(self._screens @ c.ravel(), 0) * section.case.sea.salinity, 9)
        )


def well_figures(case: Case, history: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Each well's last and highest salinity, the day it first passes the limit, and the day it last recovers."""
    limit = case.run.salinity_limit
    days = history.index.to_numpy()
    found = {}
    for well in case.well:
        salinity = history[f"{well.name}_kg_m3"].to_numpy()
        over = salinity > limit
        at = np.flatnonzero(np.diff(over))
        crossings = list(
            days[at] + np.diff(days)[at] * (limit - salinity[at]) / np.diff(salinity)[at]
        )
        found[well.name] = {
            "end_kg_m3": salinity[-1],
            "highest_kg_m3": salinity.max(),
            "over_limit_d": days[0] if over[0] else crossings[0] if crossings else None,
            "recovered_d": crossings[-1] if crossings and not over[-1] else None,
        }
    return found


def headline_figures(case: Case, history: pd.DataFrame) -> Figures:
    """The figures whose error is estimated.

    A toe counts as at least a twentieth of the height, a salinity as at least the limit, and a time as at least a
    hundredth of the run.
    """
    figures = {}
    for share in SHARES:
        toe = float(np.nan_to_num(history[f"toe_{share}_m"].iloc[-1]))
        figures[f"the {share} % toe"] = Figure(toe, case.height / 20)
    limit = min(case.run.salinity_limit, case.sea.salinity / 20) or case.sea.salinity / 100
    for name, well in well_figures(case, history).items():
        figures[f"the salinity of {name}"] = Figure(well["end_kg_m3"], limit)
        if not case.run.duration:
            continue
        figures[f"the highest salinity of {name}"] = Figure(well["highest_kg_m3"], limit)
        for key, label in (
            ("over_limit_d", f"the salting of {name}"),
            ("recovered_d", f"the recovery of {name}"),
        ):
            day = np.nan if well[key] is None else well[key] - history.index[0]
            figures[label] = Figure(day, case.run.duration / 100)
    return figures
